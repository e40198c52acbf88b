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

A relay that decodes sends only if the mean of :math:`\log_2(1 + |f_{jk}|^2)` holds the rate. It then has
:math:`a_j f_{jk} = 1`, and forwards no noise. With two antennas g and h are vectors, and both antennas hear the same
forwarded noise. In place of the root, each :math:`|x|^2` of an SNR is then :math:`x^H R^{-1} x`, with
:math:`R = I + \sum_i a_i^2 g_{ik} g_{ik}^H` over the relays that amplify.

The fading stands still for a burst, and there is no interference and no fault in any radio. In air format 2
the burst is a full one, and every relay reads its header.
"""

from collections.abc import Callable, Sequence
from functools import partial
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
    """Each path's response at a power of 0 dB. The hops have the shape (relays, bursts, carriers).

    `other_antenna` has the second hop and the direct path of a second antenna.
    """

    first: Array
    second: Array
    direct: Array
    other_antenna: tuple[Array, Array] | None = None


class Outage:
    """For one testbed, whose own power does not count, and one of the destination's `direct` modes."""

    def __init__(self, testbed: Testbed, direct: str = "ignore", active: Sequence[bool] | None = None) -> None:
        self._scene, self._code, layout = Scene(testbed), testbed.profile.code, testbed.profile.full_layout
        bins = BurstFormat(layout, None).data_bins
        self._frequencies = np.fft.fftfreq(layout.fft_size, 1.0)[bins[:: -(-len(bins) // MOST_CARRIERS)]]
        self._in_band = (layout.fft_size / layout.used_carriers) ** 0.5
        self._sending = np.array(active or [True] * self._code.relays) & (direct != "only")
        self._decodes = np.array(testbed.relay_modes) == "decode"
        self._direct = [] if direct == "ignore" else self._scene.direct_paths
        self._random = np.random.default_rng(testbed.seed)
        self.rate = 8 * layout.packet_bytes / (layout.data_carriers * (layout.cycles - 1) * layout.cycle_symbols)

    def powers_db(self, probabilities: Sequence[float], draws: int = DRAWS) -> Array:
        """The power at which each outage probability is reached."""
        batches = (self.draw(DRAWS_AT_ONCE) for _ in range(draws // DRAWS_AT_ONCE))
        if not self._decodes.any():
            needed = [self._needed_db(partial(self.capacity, channels)) for channels in batches]
            return np.asarray(np.quantile(np.concatenate(needed), 1 - np.array(probabilities)))
        starts, ends = np.concatenate([self._outages_db(channels) for channels in batches], axis=1)
        # From the highest power down, a burst enters an outage at its end and leaves it at its start.
        edges = np.concatenate([starts, ends])
        order = np.argsort(-edges, kind="stable")
        most = np.maximum.accumulate(np.cumsum(np.repeat([-1, 1], len(ends))[order]))
        return np.asarray(edges[order][np.searchsorted(most, np.array(probabilities) * most[-1])])

    def draw(self, bursts: int) -> Channels:
        first = np.array([self._response(path, bursts) for path in self._scene.first_hop])
        first[self._code.conjugates] = first[self._code.conjugates].conj()
        antennas = []
        for antenna, paths in enumerate(self._scene.second_hops):
            second = np.array([self._response(path, bursts) for path in paths]) * self._sending[:, None, None]
            direct = self._response(self._direct[antenna], bursts) if self._direct else np.zeros_like(first[0])
            antennas.append((second, direct))
        return Channels(first, *antennas[0], antennas[1] if len(antennas) > 1 else None)

    def capacity(self, channels: Channels, power_db: Array, decoded: Array | None = None) -> Array:
        """Bits on each subcarrier and symbol, for each burst at its own power.

        `decoded` says which of the relays that decode have each burst. By default those whose first hop holds the rate.
        """
        first, second, direct, other_antenna = channels
        power = _linear(power_db)
        gains = power / (1 + power * _squared(first).mean(axis=2, keepdims=True))
        amplitudes = np.sqrt(gains)
        if self._decodes.any():
            if decoded is None:
                decoded = _link_capacity(_squared(first[self._decodes]), power_db) >= self.rate
            first = np.where(self._decodes[:, None, None], np.complex64(1), first)
            amplitudes[self._decodes], gains[self._decodes] = decoded[..., None], 0
        noise = 1 + (gains * _squared(second)).sum(axis=0)
        snr = self._branch_powers(first * second * amplitudes) / noise + _squared(direct)
        if other_antenna:
            # Less what the first antenna tells of its noise, the second is independent of it, and the SNRs add.
            other, other_direct = other_antenna
            shared = (gains * other * second.conj()).sum(axis=0) / noise
            rest = other - shared * second
            rest_noise = 1 + _squared(shared) + (gains * _squared(rest)).sum(axis=0)
            snr += self._branch_powers(first * rest * amplitudes) / rest_noise + _squared(other_direct)
        return np.asarray(np.log1p(power * snr).mean(axis=(0, 2)) / np.log(2))

    def _branch_powers(self, ends: Array) -> Array:
        """Shape (branches, bursts, carriers), from each relay's signal at one antenna."""
        if isinstance(self._code, CliffordCode):
            branches = self._code.block_length // 2
            ends = np.concatenate([ends, np.zeros((2 * branches - len(ends), *ends.shape[1:]), ends.dtype)])
            halves = ends.view(np.float32).reshape(2, branches, -1)
            mixed = np.einsum("bj,hjn->hbn", walsh(np.eye(branches)).astype(np.float32), halves)
            return np.asarray(_squared(mixed.view(np.complex64)).sum(axis=0).reshape(branches, *ends.shape[1:]))
        return np.asarray(_squared(ends).sum(axis=0, keepdims=True))

    def _outages_db(self, channels: Channels) -> Array:
        """The starts and the ends of the spans of power in which a burst is in outage.

        Capacity jumps where one more relay decodes, and may fall there, so a burst can have several such spans.
        """
        heard = _squared(channels.first[self._decodes])
        thresholds = np.array([self._needed_db(partial(_link_capacity, each)) for each in heard])
        edges = np.pad(np.sort(thresholds, axis=0), ((1, 1), (0, 0)), constant_values=(-np.inf, np.inf))
        spans = []
        for start, stop in zip(edges[:-1], edges[1:], strict=True):
            end = np.minimum(stop, self._needed_db(partial(self.capacity, channels, decoded=thresholds <= start)))
            spans.append(np.array([start, end])[:, start < end])
        return np.concatenate(spans, axis=1)

    def _needed_db(self, capacity_at: Callable[[Array], Array]) -> Array:
        """Each burst's least power. The SNR that its capacity stands for is nearly linear in it, in dB."""
        power_db, slope = np.full(DRAWS_AT_ONCE, 10.0), np.ones(DRAWS_AT_ONCE)
        last: tuple[Array, Array] | None = None
        for _ in range(SECANT_STEPS):
            capacity = np.maximum(capacity_at(power_db).astype(float), 1e-30)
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


def _linear(power_db: Array) -> Array:
    return np.asarray(10 ** (power_db / 10), np.float32)[:, None]


def _link_capacity(gains: Array, power_db: Array) -> Array:
    """Of single paths, whose power gains have the bursts and the carriers as their last axes."""
    return np.asarray(np.log1p(_linear(power_db) * gains).mean(axis=-1) / np.log(2))


def _squared(values: Array) -> Array:
    return values.real**2 + values.imag**2
