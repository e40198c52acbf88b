"""Some whole frames on their way: the gains that they meet, and the arithmetic on their streams."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from functools import cached_property

import numpy as np

from ... import _kernels
from ...arrays import Array, Samples
from ...modem.channels import Channel, plain_combiner
from ...modem.fading import Scratch, Stream

Gains = Sequence[Array | float]


class Stage:
    """What the stretches of one worker share. A buffer is used again by the next call that gives its name."""

    def __init__(self, channel: Channel, power_db: float, frame_cycles: int, direct_path_db: float) -> None:
        self.channel, self.power_db, self.frame_cycles = channel, power_db, frame_cycles
        self.mean_gains = channel.mean_gains()
        self.direct_amplitude = np.sqrt(channel.source_power) * 10 ** (direct_path_db / 20)
        self.buffers: defaultdict[Hashable, Scratch] = defaultdict(Scratch)
        self.adder = plain_combiner(channel.code, 2)
        self.inverses: dict[range, _kernels.LinearCombiner] = {}


class Stretch:
    """Gains include the powers, and have one column for each frame, or under Doppler for each cycle."""

    def __init__(self, stage: Stage, first_cycle: int, frames: int) -> None:
        self.stage, self.first_cycle, self.frames = stage, first_cycle, frames
        self.code, self.antennas, self._fading = stage.channel.code, stage.channel.antennas, stage.channel.fading
        self.cycles = frames * stage.frame_cycles
        self.shape = frames, stage.frame_cycles, self.code.block_length
        self._hold = 1 if self._fading.timing(0).hold == 1 else stage.frame_cycles
        self.heard_directly: Array | None = None  # the direct path's gains, once it is in use

    @cached_property
    def rng(self) -> np.random.Generator:
        """For a user's relay and receiver."""
        return np.random.default_rng([self._fading.seed, 1, self.first_cycle])

    @cached_property
    def first_hop(self) -> Array:
        """sqrt(pi_1 P) f_j, shape (R, columns)."""
        return self.first_hop_at(None)

    @cached_property
    def second_hop(self) -> Array:
        """G_j g_j, shape (antennas, R, columns)."""
        return self.second_hop_at(None)

    def first_hop_at(self, earlier: int | None) -> Array:
        """With `earlier`, there is one column for each frame: the gains so many cycles before its start."""
        assert self.stage.mean_gains.first_hop is not None
        return _scaled(self._fades(Stream.FIRST_HOP, self.code.relays, earlier), self.stage.mean_gains.first_hop)

    def second_hop_at(self, earlier: int | None) -> Array:
        fades = self._fades(Stream.SECOND_HOP, self.antennas * self.code.relays, earlier)
        return _scaled(fades.reshape(self.antennas, self.code.relays, -1), self.stage.mean_gains.second_hop)

    def silence(self, sends: Array) -> None:
        """`sends` has the shape (R, frames), and is false where a relay is silent."""
        self.second_hop *= np.repeat(sends, self.stage.frame_cycles // self._hold, axis=1)

    def hear_directly(self, sent: Samples, weight: float) -> list[Samples]:
        """What each antenna hears of the source, times `weight`."""
        gains = self._fades(Stream.DIRECT_PATH, self.antennas, None) * np.float32(self.stage.direct_amplitude * weight)
        self.heard_directly = gains
        return [self.hear(sent, gain, Stream.DIRECT_NOISE + n, weight) for n, gain in enumerate(gains)]

    def hear(
        self, signal: Samples, gain: Array | float, stream: int, deviation: Array | float = 1, buffer: Hashable = None
    ) -> Samples:
        """The signal times its gain, and a stream of noise. It lies in the stream's buffer, unless another is named."""
        length = self.code.block_length
        noise, gains = (self._fading.seed, stream, self.first_cycle * length), self._table([gain, deviation])[:2]
        return _kernels.add_white_noise(signal, gains, self._hold * length, noise, self.buffer(buffer or stream))

    def buffer(self, name: Hashable) -> Samples:
        return self.stage.buffers[name].take(self.cycles * self.code.block_length)

    def noise(self, stream: int) -> Samples:
        """That of `hear` alone."""
        out = self.buffer(stream)
        return _kernels.white_noise(self._fading.seed, stream, self.first_cycle * self.code.block_length, len(out), out)

    def channel_noise(self, stream: int) -> Samples:
        """The very noise that the paper's channels draw for this stream."""
        length = self.code.block_length
        return _kernels.gaussian(self._fading.seed, stream, self.first_cycle, self.cycles, length).ravel()

    def add(self, streams: Sequence[Samples], gains: Gains, out: Samples | None) -> Samples:
        """The sum of two streams, each times its gains. `out` may be one of them."""
        return self.combine(self.stage.adder, streams, gains, out)

    def combine(
        self, combiner: _kernels.LinearCombiner, streams: Sequence[Samples], gains: Gains, out: Samples | None
    ) -> Samples:
        return combiner.combine(streams, self._table(gains), self._hold, 0, None, out)

    def unfold(self, sent: Samples, relays: range, total: Samples) -> Samples:
        """What the relays hear, shape (relays, n), with noises that our relays would add up to the noise `total`.

        That becomes the destination's own noise. lib/sim/unfolding.h has the equations.
        """
        if relays not in self.stage.inverses:
            matrices, conjugates = self.code.relay_matrices[relays], self.code.conjugates[relays]
            # The inverse of A r is A^H t, and that of A conj(r) is A^T conj(t).
            inverses = np.where(conjugates[:, None, None], matrices, matrices.conj()).transpose(0, 2, 1)
            self.stage.inverses[relays] = _kernels.LinearCombiner(inverses, conjugates, shared_input=False)
        gains = self._table([*self.first_hop[relays], *self.second_hop[0, relays]])
        spares = self._fading.seed, Stream.RELAY_NOISE + relays.start, self.first_cycle
        return _kernels.unfold_noise(self.stage.inverses[relays], sent, gains, self._hold, spares, total)

    def _table(self, gains: Gains) -> Array:
        table = np.empty((len(gains) + 1, self.cycles // self._hold), np.complex64)
        for row, gain in enumerate([*gains, 0]):
            table[row] = gain
        return table

    def _fades(self, stream: Stream, links: int, earlier: int | None) -> Array:
        if earlier is None and self._hold == 1:
            return self._fading.gains(stream, links, self.first_cycle, self.cycles).T
        starts = self.first_cycle + self.stage.frame_cycles * np.arange(self.frames)
        return self._fading.gains_at(stream, links, starts, earlier or 0).T.astype(np.complex64, order="C")


def _scaled(fades: Array, amplitudes: Array) -> Array:
    return np.asarray(fades * amplitudes.astype(np.float32)[:, None])
