"""The way from codewords to decisions, with the kernels and buffers of one worker."""

from collections.abc import Callable
from functools import partial
from typing import Protocol

import numpy as np

from ... import _kernels
from ...arrays import Samples, Words
from ...modem import frames
from ...modem.channels import Channel
from .parts import Part
from .strategies import Rules, Strategy
from .stretch import Stage, Stretch


class WordChain(Protocol):
    def decided(self, words: Words) -> Words:
        """Each call goes on where the last one ended."""


class PapersChain:
    """The paper's scheme in three kernels. It takes any number of words, up to `most_cycles`."""

    def __init__(self, channel: Channel, frame_cycles: int, receiver: str, first_cycle: int, most_cycles: int) -> None:
        self._channel, self._next_cycle, self._coherent = channel, first_cycle, receiver == "coherent"
        self._encoder = frames.make_encoder(channel.code, frame_cycles)
        self._decoder = frames.make_decoder(channel.code, frame_cycles, receiver, channel.outputs)
        shape = (1 + self._coherent, channel.outputs, most_cycles * channel.code.block_length)
        self._buffers = np.empty(shape, np.complex64)

    def decided(self, words: Words) -> Words:
        buffers, first_cycle = self._buffers[:, :, : self._encoder.samples_for(len(words))], self._next_cycle
        self._next_cycle += buffers.shape[2] // self._channel.code.block_length
        # The last antenna's samples replace those sent, which halves what the cache must hold.
        sent = self._encoder.encode(words, buffers[0, -1], buffers[1, -1] if self._coherent else None)
        heard = self._channel.process([sent], first_cycle, list(buffers[0]))
        if self._coherent:
            heard += self._channel.process([buffers[1, -1]], first_cycle, list(buffers[1]), noisy=False)
        return self._decoder.decode(heard).words


class StagedChain:
    """Any strategy, with the direct path and a user's parts. It takes whole frames."""

    def __init__(
        self,
        stage: Stage,
        strategy: type[Strategy],
        relay: Part | None,
        receiver: Part | str,
        *,
        hears_directly: bool,
        feedback_delay: int,
        first_cycle: int,
    ) -> None:
        self._stage, self._next_cycle, self._hears_directly = stage, first_cycle, hears_directly
        self._own_receiver = receiver if isinstance(receiver, Part) else None
        ours = receiver if isinstance(receiver, str) else "two-cycle"
        self._strategy = strategy(stage, Rules(relay.relayed if relay else None, ours, feedback_delay))
        self._encode: Callable[..., Samples]
        self._decode: Callable[[list[Samples]], Words]
        code, frame_cycles = stage.channel.code, stage.frame_cycles
        if strategy.SENDS_DPSK:
            self._encode = partial(_kernels.encode_dpsk, frame_cycles=frame_cycles, bits=code.bits_per_codeword)
            self._decode = partial(_kernels.detect_dpsk, frame_cycles=frame_cycles, bits=code.bits_per_codeword)
        else:
            # The direct path obeys the same differential relation, so to the decoder it is one more antenna.
            decoder = frames.make_decoder(code, frame_cycles, ours, stage.channel.antennas * (1 + hears_directly))
            self._encode = frames.make_encoder(code, frame_cycles).encode
            self._decode = lambda heard: decoder.decode(heard).words

    def decided(self, words: Words) -> Words:
        stretch = Stretch(self._stage, self._next_cycle, len(words) // (self._stage.frame_cycles - 1))
        self._next_cycle += stretch.cycles
        sent = self._encode(words, out=stretch.buffer("source"))
        heard = self._strategy.carry(stretch, words, sent)
        if self._hears_directly:
            heard += stretch.hear_directly(sent, self._strategy.direct_weight())
        return self._own_receiver.decided(stretch, heard) if self._own_receiver else self._decode(heard)
