"""What the iterative receiver learns of its bursts: their power, their noise, and how their channels move.

Each burst is a diversity branch. Arrays have the burst first and the subcarrier last, and a burst's mean power is 1.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ..burst.levels import decibels
from ..burst.received import Burst
from .branches import RealBranches

# Below these levels, rounding in the scores would outweigh what they add.
NOISE_RANGE, PROCESS_NOISE_RANGE = (1e-4, 1e4), (2e-4, 0.4)
# How far one cycle may lie from the usual one. Pulses are far stronger than the signal; Doppler varies mildly.
NOISE_CYCLE_FACTOR_LIMITS, PROCESS_CYCLE_FACTOR_LIMITS = (0.25, 1e4), (0.25, 4.0)
# The feedback receiver takes the nearest codeword for the true one, and so sees too little noise where it fails.
FIRST_NOISE_FACTOR = 1.5
# This costs a still channel nothing measurable, and grows to any Doppler within a few iterations.
FIRST_PROCESS_NOISE = 0.02
# A cycle or a subcarrier gets a level of its own when it is this many standard errors from the usual one.
SIGNIFICANCE = 3.0
# The noise that relays forward follows their channels, which change little over this many subcarriers.
NEIGHBOURS = 7
# What a notch leaves below this share is the interferer's rather than the signal's.
LEAST_NOTCH_WEIGHT = 0.05
# The curvature assumes known codewords and so is too high. Steps beyond 2 can diverge.
PHASE_STEP_GAIN, MOST_PHASE_CORRECTION = 1.5, 0.3


@dataclass(frozen=True)
class DiversityBranch:
    """A burst, its SNR from end to end, and the feedback receiver's noise power on each of its subcarriers."""

    burst: Burst
    snr_db: float
    noise: Array


class Variance:
    """A variance for each burst, cycle and subcarrier: a value for the subcarrier times a factor for the cycle."""

    def __init__(
        self, by_carrier: Array, by_cycle: Array, limits: tuple[float, float], cycle_limits: tuple[float, float]
    ):
        self.by_carrier, self.by_cycle = _within(by_carrier, limits), _within(by_cycle, cycle_limits)
        self._limits, self._cycle_limits = limits, cycle_limits

    def values(self) -> Array:
        return _within(self.by_cycle[:, :, None] * self.by_carrier[:, None, :], self._limits)

    def refine(self, observed: Array, expected: Array, pooling: Array) -> None:
        """Scales each cycle, then each subcarrier, by its observed energy over the expected.

        That stands still at the likelihood's peak. An expected energy is also the estimate's degrees of freedom.
        """
        counts = np.maximum(expected.sum(2), 1e-3)
        wanted = np.log(self.by_cycle * _within(observed.sum(2) / counts, (0.1, 100)))
        by_cycle = _within(np.exp(_significant(wanted - _median(wanted), counts)), self._cycle_limits)
        by_cycle[:, 0] = self.by_cycle[:, 0]  # the reference cycle has no evidence of its own

        counts = np.maximum(expected.sum(1), 1e-3)
        ratios = np.einsum("cnk,cn->ck", observed, self.by_cycle / by_cycle) / counts
        self.by_carrier = _within(_pooled(self.by_carrier * _within(ratios, (0.1, 10)), counts, pooling), self._limits)
        self.by_cycle = by_cycle


class Estimates:
    """The samples of some bursts, and the levels that the smoother needs.

    Attributes:
        samples: Shape (bursts, branches, cycles, reals, carriers).
        noise: The variance of a sample's noise.
        process_noise: The share of the signal's power that is renewed from one cycle to the next.
        phase_steps: Shape (bursts, cycles); the change of the common phase error from one cycle to the next.
    """

    def __init__(self, branches: RealBranches, inputs: Sequence[DiversityBranch]) -> None:
        notches = np.array([_left_by_notch(each.burst) for each in inputs])
        samples = np.nan_to_num(
            np.array([branches.split(each.burst.grid) for each in inputs]), copy=False, posinf=0, neginf=0
        )
        samples /= np.sqrt(notches)[:, None, None, None]
        _, count, cycles, reals, carriers = samples.shape
        cycle_length = count * reals // 2
        energies = np.einsum("cbnrk,cbnrk->cbnk", samples, samples) * (2 / reals)
        by_cycle = energies.mean((1, 3))
        scale = np.maximum(np.maximum(_median(by_cycle), 1e-3 * by_cycle.mean(1, keepdims=True)), 1e-30)
        self.samples = samples / np.sqrt(scale)[:, :, None, None, None]

        # Blanking a share e leaves 1 - e of the signal, and adds e (1 - e) of its power as noise.
        erased = np.array([_erased_by_cycle(each.burst, cycles) for each in inputs])
        self._restoring = 1 / np.maximum(1 - erased, 1e-2)
        self._energies = energies * (self._restoring**2 / scale)[:, None, :, None]

        self._nearby, self._everywhere = _pooling(carriers, NEIGHBOURS // 2), _pooling(carriers, carriers)
        first = _within(FIRST_NOISE_FACTOR * np.array([each.noise for each in inputs]) / notches / scale, NOISE_RANGE)
        first = _pooled(first, np.float32(cycles * cycle_length / 2), self._nearby)
        # In a burst that is mostly noise, decisions find a signal that is not there. Known signals do not.
        known = _within(1 / (1 + 10 ** (np.array([[each.snr_db] for each in inputs], np.float32) / 10)), NOISE_RANGE)
        first *= np.maximum(known / first.mean(1, keepdims=True), 1)
        # A cycle with twice the usual power holds a pulse that nobody blanked.
        excess = np.maximum(by_cycle / scale - 2, 0) + erased
        factors = (1 + excess / _median(first)) * self._restoring
        self.noise = Variance(first, factors, NOISE_RANGE, NOISE_CYCLE_FACTOR_LIMITS)
        self.process_noise = Variance(
            np.full_like(first, FIRST_PROCESS_NOISE),
            np.ones_like(factors),
            PROCESS_NOISE_RANGE,
            PROCESS_CYCLE_FACTOR_LIMITS,
        )
        self.phase_steps = np.zeros_like(factors)

    def gains(self) -> Array:
        """Shape (bursts, cycles); they undo the common phase error and the blanking's loss of amplitude."""
        return np.asarray(self._restoring * np.exp(-1j * np.cumsum(self.phase_steps, axis=1)))

    def powers(self) -> Array:
        """Shape (bursts, branches, carriers); the signal's, from the cycles that are free of pulses."""
        weights = _rows_to_one(np.maximum(self.noise.by_cycle, 1) ** -2)
        noise = (self.noise.by_carrier * (weights * self.noise.by_cycle).sum(1, keepdims=True))[:, None]
        return np.asarray(np.maximum(np.einsum("cbnk,cn->cbk", self._energies, weights) - noise, 0.02 * noise))

    def snr_db(self, burst: int = -1) -> float:
        """Apart from its pulses."""
        return decibels(float(self.powers()[burst].mean() / self.noise.by_carrier[burst].mean()))

    def refine(self, evidence: Array) -> None:
        """Takes the smoother's evidence, of shape (3, 2, bursts, cycles, carriers)."""
        self.noise.refine(evidence[0, 0], evidence[0, 1], self._nearby)
        self.process_noise.refine(evidence[1, 0], evidence[1, 1], self._everywhere)
        slopes, curvatures = evidence[2].sum(3)
        curvatures = np.maximum(curvatures, np.maximum(_median(curvatures) / 2, 1e-3))
        self.phase_steps += _within(
            PHASE_STEP_GAIN * slopes / curvatures, (-MOST_PHASE_CORRECTION, MOST_PHASE_CORRECTION)
        )


def pooled_noise(noise: Array) -> Array:
    """Each subcarrier's noise as the mean of its neighbours', since a short burst tells little of one alone."""
    return np.asarray(np.einsum("k,jk->j", noise, _pooling(len(noise), NEIGHBOURS // 2)))


@functools.cache
def _pooling(carriers: int, reach: int) -> Array:
    return _rows_to_one(np.abs(np.arange(carriers) - np.arange(carriers)[:, None]) <= reach)


def _erased_by_cycle(burst: Burst, cycles: int) -> Array:
    if burst.erased is None:
        return np.zeros(cycles, np.float32)
    return np.asarray(burst.erased.reshape(cycles, -1).mean(1), np.float32)


def _left_by_notch(burst: Burst) -> Array:
    """Undoing a notch's slopes brings the noise there back in line with its neighbours'."""
    if burst.carrier_weights is None:
        return np.ones(len(burst.grid), np.float32)
    return np.maximum(burst.carrier_weights, LEAST_NOTCH_WEIGHT).astype(np.float32)


def _pooled(levels: Array, counts: Array | np.float32, pooling: Array) -> Array:
    """Each subcarrier takes the mean of its pool, unless it clearly differs."""
    logarithms = np.log(levels)
    weights = np.broadcast_to(counts, levels.shape)
    usual = np.einsum("ck,jk->cj", logarithms * weights, pooling) / np.einsum("ck,jk->cj", weights, pooling)
    return np.asarray(np.exp(usual + _significant(logarithms - usual, counts)))


def _significant(deviations: Array, counts: Array | np.float32) -> Array:
    """Breiman's garrote: small deviations vanish and large ones stay. Their variance is 1 / `counts`."""
    return np.asarray(deviations * np.maximum(1 - SIGNIFICANCE**2 / (counts * deviations**2 + 1e-9), 0))


def _rows_to_one(weights: Array) -> Array:
    return np.asarray(weights / weights.sum(1, keepdims=True), np.float32)


# np.clip and np.median each take as long as ten other calls on arrays this small.
def _within(values: Array, limits: tuple[float, float]) -> Array:
    return np.asarray(np.fmin(np.fmax(values, limits[0]), limits[1]))


def _median(rows: Array) -> Array:
    return np.sort(rows, axis=1)[:, rows.shape[1] // 2, None]
