r"""The outage limit: how often the fading leaves a burst less capacity than its packets need.

On subcarrier k, relay j hears the source through f_jk and reaches the destination through g_jk, each scaled so that
its square is an SNR. The relay sets one gain for the whole burst, and forwards its noise too:

.. math::

    a_j = (1 + \overline{|f_{jk}|^2})^{-1/2}, \qquad
    h_{jk} = a_j f_{jk} g_{jk} \Big/ \sqrt{1 + \sum_i |a_i g_{ik}|^2}

A Clifford code's relay matrices split a cycle into Walsh branches. Branch b has the SNR
:math:`|(W h')_b|^2 + |(W h'')_b|^2`, with h' for the plain relays and h'' for the conjugating ones. Any other code is
granted :math:`\sum_j |h_{jk}|^2`, which no relay matrices exceed. A direct path adds its own SNR. With Gaussian signals
and a known channel, a burst carries the mean of :math:`\log_2(1 + \mathrm{SNR})` bits on each subcarrier and symbol.

The fading stands still for a burst, and there is no interference and no fault in any radio. In air format 2
the burst is a full one, and every relay reads its header.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..codes.clifford import CliffordCode
from ..codes.signal_sets import walsh
from ..link.burst.ofdm import BurstFormat
from .air import Path
from .scene import HEADROOM, Scene
from .testbed import Testbed

DRAWS, DRAWS_AT_ONCE = 40_000, 500
MOST_CARRIERS = 96
SECANT_STEPS = 5


class Channels(NamedTuple):
    """Each path's response at a power of 0 dB. The hops have the shape (relays, bursts, carriers)."""

    first: Array
    second: Array
    direct: Array


class Outage:
    """For one testbed, whose own power does not count, and one of the destination's `direct` modes."""

    def __init__(self, testbed: Testbed, direct: str = "ignore", active: Sequence[bool] | None = None) -> None:
        self._scene, self._code, layout = Scene(testbed), testbed.profile.code, testbed.profile.full_layout
        bins = BurstFormat(layout, None).data_bins
        self._frequencies = np.fft.fftfreq(layout.fft_size, 1.0)[bins[:: -(-len(bins) // MOST_CARRIERS)]]
        self._in_band = (layout.fft_size / layout.used_carriers) ** 0.5
        self._sending = np.array(active or [True] * self._code.relays) & (direct != "only")
        self._direct = None if direct == "ignore" else self._scene.direct_path
        self._random = np.random.default_rng(testbed.seed)
        self.rate = 8 * layout.packet_bytes / (layout.data_carriers * (layout.cycles - 1) * layout.cycle_symbols)

    def powers_db(self, probabilities: Sequence[float], draws: int = DRAWS) -> Array:
        """The power at which each outage probability is reached."""
        needed = [self._needed_db(self.draw(DRAWS_AT_ONCE)) for _ in range(draws // DRAWS_AT_ONCE)]
        return np.asarray(np.quantile(np.concatenate(needed), 1 - np.array(probabilities)))

    def draw(self, bursts: int) -> Channels:
        scene = self._scene
        first = np.array([self._response(path, bursts) for path in scene.first_hop])
        second = np.array([self._response(path, bursts) for path in scene.second_hop])
        first[self._code.conjugates] = first[self._code.conjugates].conj()
        direct = self._response(self._direct, bursts) if self._direct else np.zeros_like(first[0])
        return Channels(first, second * self._sending[:, None, None], direct)

    def capacity(self, channels: Channels, power_db: Array) -> Array:
        """Bits on each subcarrier and symbol, for each burst at its own power."""
        first, second, direct = channels
        power = (10 ** (power_db / 10)).astype(np.float32)[:, None]
        gains = power / (1 + power * _squared(first).mean(axis=2, keepdims=True))
        noise = 1 + (gains * _squared(second)).sum(axis=0)
        ends = first * second * np.sqrt(gains)
        if isinstance(self._code, CliffordCode):
            branches = self._code.block_length // 2
            ends = np.concatenate([ends, np.zeros((2 * branches - len(ends), *ends.shape[1:]), ends.dtype)])
            halves = ends.view(np.float32).reshape(2, branches, -1)
            mixed = np.einsum("bj,hjn->hbn", walsh(np.eye(branches)).astype(np.float32), halves)
            signal = _squared(mixed.view(np.complex64)).sum(axis=0).reshape(branches, *noise.shape)
        else:
            signal = _squared(ends).sum(axis=0, keepdims=True)
        return np.asarray(np.log1p(power * (signal / noise + _squared(direct))).mean(axis=(0, 2)) / np.log(2))

    def _needed_db(self, channels: Channels) -> Array:
        """Each burst's least power. The SNR that its capacity stands for is nearly linear in it, in dB."""
        power_db, slope = np.full(len(channels.direct), 10.0), np.ones(len(channels.direct))
        last: tuple[Array, Array] | None = None
        for _ in range(SECANT_STEPS):
            capacity = np.maximum(self.capacity(channels, power_db).astype(float), 1e-30)
            excess_db = 10 * np.log10(np.expm1(capacity * np.log(2)) / (2**self.rate - 1))
            if last:
                np.divide(excess_db - last[1], power_db - last[0], out=slope, where=abs(power_db - last[0]) > 0.01)
            last = power_db, excess_db
            power_db = np.clip(power_db - excess_db / np.clip(slope, 0.3, 2), -150, 150)
        return power_db

    def _response(self, path: Path, bursts: int) -> Array:
        multipath, random = path.multipath, self._random
        taps = random.standard_normal((bursts, len(multipath.delays), 2)).view(complex)[..., 0] / 2**0.5
        scattered = 1 / (1 + multipath.rician_k)
        sight = np.exp(2j * np.pi * random.random(bursts))
        taps[:, 0] = scattered**0.5 * taps[:, 0] + (1 - scattered) ** 0.5 * sight
        taps *= np.sqrt(multipath.powers) * self._in_band * path.gain / HEADROOM
        ramps = np.exp(-2j * np.pi * np.outer(multipath.delays + path.delay, self._frequencies))
        return np.einsum("bt,tk->bk", taps.astype(np.complex64), ramps.astype(np.complex64))


def _squared(values: Array) -> Array:
    return values.real**2 + values.imag**2
