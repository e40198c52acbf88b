"""The paper's channels. Each maps whole cycles, which start at a given cycle, to one stream an output."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import _kernels, validation
from ..arrays import Array, Samples
from ..codes.base import Code, require_code
from ..options import checked
from .fading import Fading, Scratch, Stream
from .options import CHANNEL_OPTIONS, ChannelOptions

Outputs = Sequence[Samples | None]


def checked_gains(name: str, gains_db: Sequence[float] | None, code: Code) -> Sequence[float] | None:
    """Either hop's, under the name that the caller's argument has."""
    return CHANNEL_OPTIONS["first_hop_gains_db"].check(name, gains_db, require_code(code))


class MeanGains(NamedTuple):
    """The amplitudes, shape (R,), that multiply each hop's fades of mean power 1."""

    first_hop: Array | None
    second_hop: Array


class Budget(NamedTuple):
    """A cycle has `slots` slots of mean power P, and `senders` relays share the relays' part of that energy.

    A relay that `amplifies` spends some of its power on the noise that it heard.
    """

    slots: int
    senders: int
    amplifies: bool = True


class Channel(ABC):
    """Noise has variance 1 at every receiver. The power and the live relays may change between calls."""

    inputs: int
    outputs: int

    def __init__(self, code: Code, power_db: float, options: ChannelOptions, seed: int) -> None:
        self.code = require_code(code)
        options = ChannelOptions(**checked(options, code))
        self.fading = Fading(options.coherence_cycles, options.rician_k, options.doppler, seed)
        self.antennas = options.antennas
        self.budget = Budget(2, code.relays)
        self._split = options.power_split
        self._first_amplitudes = self._amplitudes(options.first_hop_gains_db)
        self._second_amplitudes = self._amplitudes(options.second_hop_gains_db)
        self._fades, self._gains = Scratch(), Scratch()
        self.set_power_db(power_db)
        self.set_active(options.active)

    def set_power_db(self, power_db: float) -> None:
        self._power = 10 ** (validation.decibels("power_db", power_db) / 10)

    def set_first_hop_gains_db(self, gains_db: Sequence[float] | None) -> None:
        self._first_amplitudes = self._amplitudes(checked_gains("first_hop_gains_db", gains_db, self.code))

    def set_active(self, active: Sequence[bool] | None) -> None:
        self._active = np.array(validation.flags("active", active, self.code.relays))

    @property
    def source_power(self) -> float:
        """pi_1 P. With one slot the source is alone."""
        return self._power if self.budget.slots == 1 else self.budget.slots * self._split * self._power

    def mean_gains(self) -> MeanGains:
        """sqrt(pi_1 P) and G_j, with pi_1 + R pi_2 = 2, times each link's own gain. A relay that is off has 0.

        G_j = sqrt(pi_2 P / (pi_1 P s_j + 1)) holds relay j to its share of P, whatever its first hop's mean gain s_j.
        """
        relay_power = self.budget.slots * (1 - self._split) * self._power / self.budget.senders
        first_hop = np.sqrt(self.source_power) * self._first_amplitudes
        heard_power = self.source_power * self._first_amplitudes**2 + 1
        amplification = np.sqrt(relay_power / (heard_power if self.budget.amplifies else 1))
        return MeanGains(first_hop, amplification * self._second_amplitudes * self._active)

    @abstractmethod
    def process(self, streams: Sequence[Samples], first_cycle: int, outs: Outputs, noisy: bool = True) -> list[Samples]:
        """`outs` holds a buffer or None for each output. The last may be an input, which it then replaces."""

    def _amplitudes(self, gains_db: Sequence[float] | None) -> Array:
        if gains_db is None:
            return np.ones(self.code.relays)
        return np.asarray(10 ** (np.array(gains_db) / 20))

    def _fade(
        self, stream: Stream, count: int, streams: Sequence[Samples], first_cycle: int, scratch: Scratch
    ) -> Array:
        """Shape (count, rows)."""
        return self.fading.gains(stream, count, first_cycle, streams[0].size // self.code.block_length, scratch).T

    def _combine(
        self,
        combiner: _kernels.LinearCombiner,
        streams: Sequence[Samples],
        gains: Array,
        first_cycle: int,
        noise_stream: int | None,
        out: Samples | None,
    ) -> Samples:
        """`gains` has the shape (paths + 1, rows). Its last line is the noise's deviation."""
        timing = self.fading.timing(first_cycle)
        noise = None if noise_stream is None else (self.fading.seed, noise_stream, first_cycle)
        return combiner.combine(streams, gains, timing.hold, timing.elapsed, noise, out)

    def _hear_at_relays(
        self,
        combiner: _kernels.LinearCombiner,
        streams: Sequence[Samples],
        first_cycle: int,
        outs: Outputs,
        noisy: bool,
    ) -> list[Samples]:
        scales = self.mean_gains().first_hop
        assert scales is not None
        fades = self._fade(Stream.FIRST_HOP, self.code.relays, streams, first_cycle, self._fades)
        heard = []
        for j, out in enumerate(outs):
            gains = self._with_unit_noise(fades[j : j + 1], scales[j : j + 1])
            heard.append(
                self._combine(combiner, streams, gains, first_cycle, Stream.RELAY_NOISE + j if noisy else None, out)
            )
        return heard

    def _hear_at_antennas(
        self,
        combiner: _kernels.LinearCombiner,
        streams: Sequence[Samples],
        first_cycle: int,
        outs: Outputs,
        noisy: bool,
    ) -> list[Samples]:
        relays, scales = self.code.relays, self.mean_gains().second_hop
        fades = self._fade(Stream.SECOND_HOP, self.antennas * relays, streams, first_cycle, self._fades)
        heard = []
        for n, out in enumerate(outs):
            gains = self._with_unit_noise(fades[n * relays : (n + 1) * relays], scales)
            noise = Stream.DESTINATION_NOISE + n if noisy else None
            heard.append(self._combine(combiner, streams, gains, first_cycle, noise, out))
        return heard

    def _with_unit_noise(self, fades: Array, scales: Array) -> Samples:
        """The gains for one call of `_combine`."""
        gains = self._gains.take(fades.size + fades.shape[1]).reshape(len(fades) + 1, fades.shape[1])
        np.multiply(fades, scales.astype(np.float32)[:, None], out=gains[:-1])
        gains[-1] = 1
        return gains


def plain_combiner(code: Code, paths: int) -> _kernels.LinearCombiner:
    return _kernels.LinearCombiner(
        np.tile(np.eye(code.block_length), (paths, 1, 1)), np.zeros(paths, bool), shared_input=False
    )


class FirstHop(Channel):
    """r_j = sqrt(pi_1 P) f_j x + v_j."""

    def __init__(self, code: Code, power_db: float, options: ChannelOptions, seed: int) -> None:
        super().__init__(code, power_db, options, seed)
        self.inputs, self.outputs = 1, code.relays
        self._combiner = plain_combiner(code, 1)

    def process(self, streams: Sequence[Samples], first_cycle: int, outs: Outputs, noisy: bool = True) -> list[Samples]:
        return self._hear_at_relays(self._combiner, streams, first_cycle, outs, noisy)


class SecondHop(Channel):
    """y = sum G_j g_j t_j + w. G_j belongs to the power, so relays of gain 1 give the paper's network."""

    def __init__(self, code: Code, power_db: float, options: ChannelOptions, seed: int) -> None:
        super().__init__(code, power_db, options, seed)
        self.inputs, self.outputs = code.relays, self.antennas
        self._combiner = plain_combiner(code, code.relays)

    def process(self, streams: Sequence[Samples], first_cycle: int, outs: Outputs, noisy: bool = True) -> list[Samples]:
        return self._hear_at_antennas(self._combiner, streams, first_cycle, outs, noisy)


class RelayNetwork(Channel):
    """Both hops and all relays. One seed gives it the same fading as FirstHop and SecondHop."""

    def __init__(self, code: Code, power_db: float, options: ChannelOptions, seed: int) -> None:
        super().__init__(code, power_db, options, seed)
        self.inputs, self.outputs = 1, self.antennas
        self._first_hop = plain_combiner(code, 1)
        self._relays = _kernels.LinearCombiner(code.relay_matrices, code.conjugates, shared_input=self.antennas == 1)

    def process(self, streams: Sequence[Samples], first_cycle: int, outs: Outputs, noisy: bool = True) -> list[Samples]:
        if self.antennas > 1:  # The antennas share the relays' noise, so it must be drawn at the relays.
            heard = self._hear_at_relays(self._first_hop, streams, first_cycle, [None] * self.code.relays, noisy)
            return self._hear_at_antennas(self._relays, heard, first_cycle, outs, noisy)
        # Each gain replaces its first hop's fade, which spares the cache.
        first = self._fade(Stream.FIRST_HOP, self.code.relays, streams, first_cycle, self._gains)
        second = self._fade(Stream.SECOND_HOP, self.code.relays, streams, first_cycle, self._fades)
        mean = self.mean_gains()
        assert mean.first_hop is not None
        out = self._gains.take(first.size + first.shape[1])
        gains = _kernels.cascade_hops(first, second, mean.first_hop, mean.second_hop, self.code.conjugates, out)
        noise = Stream.DESTINATION_NOISE if noisy else None
        return [self._combine(self._relays, streams, gains, first_cycle, noise, outs[0])]


class MimoChannel(Channel):
    """y_n = sqrt(rho) sum h_jn x_j + w_n, from collocated antennas whose powers add up to 1.

    With `from_source` it takes the encoder's one stream and forms the antennas' signals itself.
    """

    def __init__(
        self, code: Code, power_db: float, options: ChannelOptions, seed: int, from_source: bool = False
    ) -> None:
        super().__init__(code, power_db, options, seed)
        self.inputs, self.outputs = 1 if from_source else code.relays, self.antennas
        self._combiner = plain_combiner(code, code.relays)
        if from_source:
            self._combiner = _kernels.LinearCombiner(code.relay_matrices, code.conjugates, shared_input=True)
        self._antenna_share = 1 / code.relays if from_source else 1.0

    def mean_gains(self) -> MeanGains:
        """There is no first hop. `from_source` includes each antenna's share of the power."""
        return MeanGains(None, np.sqrt(self._power * self._antenna_share) * self._second_amplitudes * self._active)

    def process(self, streams: Sequence[Samples], first_cycle: int, outs: Outputs, noisy: bool = True) -> list[Samples]:
        return self._hear_at_antennas(self._combiner, streams, first_cycle, outs, noisy)
