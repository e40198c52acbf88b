"""How the source's frames reach the destination under each strategy. docs/strategies.md has the equations."""

from collections.abc import Callable, Iterable
from typing import ClassVar, NamedTuple

import numpy as np

from ... import _kernels
from ...arrays import Array, Samples, Words
from ...modem import frames
from ...modem.channels import Budget
from ...modem.fading import Stream
from .stretch import Stage, Stretch

# Takes a relay's index and what it heard, and gives what it sends before its fixed gain.
Forwarder = Callable[[Stretch, int, Samples], Samples]
# Keeps apart the noise of the destination's slots.
SLOT_STREAMS = 0x1000


class Rules(NamedTuple):
    """A user's relay or None, the receiver of a relay that decodes, and the cycles that a choice takes to arrive."""

    forward: Forwarder | None
    receiver: str
    feedback_delay: int


class Strategy:
    """The paper's: all relays amplify at once, each through its matrix. Each worker has its own instance."""

    LABEL: ClassVar[str] = "The paper's relays"
    SENDS_DPSK: ClassVar[bool] = False
    # Whether a user's relay can take the place of its relays.
    HAS_FORWARDERS: ClassVar[bool] = True

    def __init__(self, stage: Stage, rules: Rules) -> None:
        self._stage, self._rules = stage, rules

    @staticmethod
    def budget(relays: int) -> Budget:
        return Budget(2, relays)

    def direct_weight(self) -> float:
        """It brings the direct path's noise to the mean variance of the relays' slot, which needs no fade known."""
        forwarded = self._stage.mean_gains.second_hop**2
        return float(np.sqrt(1 + forwarded.sum() * self._stage.channel.budget.senders / len(forwarded)))

    def carry(self, stretch: Stretch, words: Words, sent: Samples) -> list[Samples]:
        """One stream for each antenna, in each of the relays' slots."""
        antennas, relays = range(stretch.antennas), range(stretch.code.relays)
        if self._rules.forward is None:
            return self._stage.channel.process([sent], stretch.first_cycle, [stretch.buffer(n) for n in antennas])
        noises = [stretch.channel_noise(Stream.DESTINATION_NOISE + n) for n in antennas]
        return self._hop_by_hop(stretch, sent, relays, noises, stretch.channel_noise)

    def _hop_by_hop(
        self, stretch: Stretch, sent: Samples, relays: range, outs: list[Samples], draw: Callable[[int], Samples]
    ) -> list[Samples]:
        """`outs` holds each antenna's noise, to which the relays add. A user may keep what a relay heard."""
        if stretch.antennas == 1:
            heard: Iterable[Samples] = stretch.unfold(sent, relays, outs[0])
        else:
            heard = (stretch.add([sent, draw(Stream.RELAY_NOISE + j)], [stretch.first_hop[j], 1], None) for j in relays)
        for j, own in zip(relays, heard, strict=True):
            forwarded = self._rules.forward(stretch, j, own) if self._rules.forward else own
            for out, gains in zip(outs, stretch.second_hop, strict=True):
                stretch.add([out, forwarded], [1, gains[j]], out)
        return outs

    def _dpsk_slot(self, stretch: Stretch, sent: Samples, relays: range, slot: int) -> list[Samples]:
        streams = [Stream.DESTINATION_NOISE + slot * SLOT_STREAMS + n for n in range(stretch.antennas)]
        if self._rules.forward or stretch.antennas > 1:
            return self._hop_by_hop(stretch, sent, relays, list(map(stretch.noise, streams)), stretch.noise)
        first, second = (gains[relays.start : relays.stop] for gains in (stretch.first_hop, stretch.second_hop[0]))
        deviation = np.sqrt(1 + _power(second).sum(0))  # with the noise that the relays forward
        return [stretch.hear(sent, (first * second).sum(0), streams[0], deviation)]


class DirectLink(Strategy):
    LABEL, SENDS_DPSK, HAS_FORWARDERS = "No relay", True, False

    @staticmethod
    def budget(relays: int) -> Budget:
        return Budget(1, relays)

    def direct_weight(self) -> float:
        return 1

    def carry(self, stretch: Stretch, words: Words, sent: Samples) -> list[Samples]:
        stretch.second_hop = np.zeros((stretch.antennas, stretch.code.relays, stretch.frames), np.complex64)
        return []


class Selection(Strategy):
    LABEL, SENDS_DPSK = "The best relay", True

    @staticmethod
    def budget(relays: int) -> Budget:
        return Budget(2, 1)

    def carry(self, stretch: Stretch, words: Words, sent: Samples) -> list[Samples]:
        relays, delay = range(stretch.code.relays), self._rules.feedback_delay
        forwarded = _power(stretch.second_hop_at(delay)).sum(0)
        snr = _power(stretch.first_hop_at(delay)) * forwarded / (1 + forwarded)
        stretch.silence(snr.argmax(0) == np.array(relays)[:, None])
        return self._dpsk_slot(stretch, sent, relays, 0)


class Repetition(Strategy):
    LABEL, SENDS_DPSK = "Each relay in turn", True

    @staticmethod
    def budget(relays: int) -> Budget:
        return Budget(relays + 1, relays)

    def direct_weight(self) -> float:
        return 1

    def carry(self, stretch: Stretch, words: Words, sent: Samples) -> list[Samples]:
        slots = (self._dpsk_slot(stretch, sent, range(j, j + 1), j) for j in range(stretch.code.relays))
        return [stream for slot in slots for stream in slot]


class DecodeAndForward(Strategy):
    """A relay that has the whole frame right would encode the source's very samples, so those are what it sends."""

    LABEL, HAS_FORWARDERS = "Relays that decode", False

    def __init__(self, stage: Stage, rules: Rules) -> None:
        super().__init__(stage, rules)
        code = stage.channel.code
        self._decoder = frames.make_decoder(code, stage.frame_cycles, rules.receiver)
        self._relays = _kernels.LinearCombiner(code.relay_matrices, code.conjugates, shared_input=True)

    @staticmethod
    def budget(relays: int) -> Budget:
        return Budget(2, relays, amplifies=False)

    def direct_weight(self) -> float:
        return 1

    def carry(self, stretch: Stretch, words: Words, sent: Samples) -> list[Samples]:
        stretch.silence(np.array([self._has_frames(stretch, j, words, sent) for j in range(stretch.code.relays)]))
        heard = []
        for n, gains in enumerate(stretch.second_hop):
            signal = stretch.combine(self._relays, [sent], list(gains), stretch.buffer("heard"))
            heard.append(stretch.hear(signal, 1, Stream.DESTINATION_NOISE + n))
        return heard

    def _has_frames(self, stretch: Stretch, relay: int, words: Words, sent: Samples) -> Array:
        heard = stretch.hear(sent, stretch.first_hop[relay], Stream.RELAY_NOISE + relay, buffer="heard")
        decided = self._decoder.decode([heard]).words
        return np.asarray(_kernels.count_errors(words.reshape(stretch.frames, -1), decided)[0] == 0)


STRATEGIES: dict[str, type[Strategy]] = {
    "code": Strategy,
    "direct": DirectLink,
    "selection": Selection,
    "repetition": Repetition,
    "decode": DecodeAndForward,
}


def _power(gains: Array) -> Array:
    return np.asarray(gains.real**2 + gains.imag**2)
