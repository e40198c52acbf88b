"""What the iterative receiver learns of its bursts: their power, their noise, and how their channels move.

Each burst is a chain. Arrays have the chain first and the subcarrier last, and a burst's mean power is 1.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ..burst.levels import decibels
from ..burst.received import Burst
from .branches import RealBranches

# Below these levels, rounding in the scores would outweigh what they add.
NOISE_RANGE, MOTION_RANGE = (1e-4, 1e4), (2e-4, 0.4)
# How far one cycle may lie from the usual one. Pulses are far stronger than the signal; motion comes in mild spells.
NOISE_SPELLS, MOTION_SPELLS = (0.25, 1e4), (0.25, 4.0)
# The feedback receiver takes the nearest codeword for the true one, and so sees too little noise where it fails.
FIRST_NOISE_FACTOR = 1.5
# This costs a still channel nothing measurable, and grows to any motion within a few iterations.
FIRST_MOTION = 0.02
# A cycle or a subcarrier gets a level of its own when it is this many standard errors from the usual one.
SIGNIFICANCE = 3.0
# The noise that relays forward follows their channels, which change little over this many subcarriers.
NEIGHBOURS = 7
# What a notch leaves below this share is the interferer's rather than the signal's.
LEAST_NOTCH_WEIGHT = 0.05
# The curvature assumes known codewords and so is too high. Steps beyond 2 can diverge.
TURN_STEP, MOST_TURN_STEP = 1.5, 0.3


@dataclass(frozen=True)
class DiversityBranch:
    """A burst, its SNR from end to end, and the feedback receiver's noise power on each of its subcarriers."""

    burst: Burst
    snr_db: float
    noise: Array


class Level:
    """A variance for each chain, cycle and subcarrier: a value for the subcarrier times a factor for the cycle."""

    def __init__(self, by_carrier: Array, by_cycle: Array, limits: tuple[float, float], spells: tuple[float, float]):
        self.by_carrier, self.by_cycle = _within(by_carrier, limits), _within(by_cycle, spells)
        self._limits, self._spells = limits, spells

    def values(self) -> Array:
        return _within(self.by_cycle[:, :, None] * self.by_carrier[:, None, :], self._limits)

    def refine(self, observed: Array, expected: Array, pooling: Array) -> None:
        """Scales each cycle, then each subcarrier, by its observed energy over the expected.

        That stands still at the likelihood's peak. An expected energy is also the estimate's degrees of freedom.
        """
        counts = np.maximum(expected.sum(2), 1e-3)
        wanted = np.log(self.by_cycle * _within(observed.sum(2) / counts, (0.1, 100)))
        by_cycle = _within(np.exp(_significant(wanted - _median(wanted), counts)), self._spells)
        by_cycle[:, 0] = self.by_cycle[:, 0]  # the reference cycle has no evidence of its own

        counts = np.maximum(expected.sum(1), 1e-3)
        ratios = np.einsum("cnk,cn->ck", observed, self.by_cycle / by_cycle) / counts
        self.by_carrier = _within(_pooled(self.by_carrier * _within(ratios, (0.1, 10)), counts, pooling), self._limits)
        self.by_cycle = by_cycle


class Estimates:
    """The samples of some chains, and the levels that the smoother needs.

    Attributes:
        samples: Shape (chains, branches, cycles, reals, carriers).
        noise: The variance of a sample's noise.
        motion: The share of the signal's power that is renewed from one cycle to the next.
        turns: Shape (chains, cycles); the phase by which all subcarriers turn from one cycle to the next.
    """

    def __init__(self, branches: RealBranches, chains: Sequence[DiversityBranch]) -> None:
        notches = np.array([_left_by_notch(chain.burst) for chain in chains])
        samples = np.nan_to_num(
            np.array([branches.split(chain.burst.grid) for chain in chains]), copy=False, posinf=0, neginf=0
        )
        samples /= np.sqrt(notches)[:, None, None, None]
        _, count, cycles, reals, carriers = samples.shape
        cycle_length = count * reals // 2
        energies = np.einsum("cbnrk,cbnrk->cbnk", samples, samples) * (2 / reals)
        by_cycle = energies.mean((1, 3))
        scale = np.maximum(np.maximum(_median(by_cycle), 1e-3 * by_cycle.mean(1, keepdims=True)), 1e-30)
        self.samples = samples / np.sqrt(scale)[:, :, None, None, None]

        # Blanking a share e leaves 1 - e of the signal, and adds e (1 - e) of its power as noise.
        erased = np.array([_erased_by_cycle(chain.burst, cycles) for chain in chains])
        self._restoring = 1 / np.maximum(1 - erased, 1e-2)
        self._energies = energies * (self._restoring**2 / scale)[:, None, :, None]

        distances = np.abs(np.arange(carriers) - np.arange(carriers)[:, None])
        self._nearby = _rows_to_one(distances <= NEIGHBOURS // 2)
        self._everywhere = _rows_to_one(distances >= 0)
        first = _within(FIRST_NOISE_FACTOR * np.array([chain.noise for chain in chains]) / notches / scale, NOISE_RANGE)
        first = _pooled(first, np.float32(cycles * cycle_length / 2), self._nearby)
        # In a burst that is mostly noise, decisions find a signal that is not there. Known signals do not.
        known = _within(1 / (1 + 10 ** (np.array([[chain.snr_db] for chain in chains], np.float32) / 10)), NOISE_RANGE)
        first *= np.maximum(known / first.mean(1, keepdims=True), 1)
        # A cycle with twice the usual power holds a pulse that nobody blanked.
        excess = np.maximum(by_cycle / scale - 2, 0) + erased
        spells = (1 + excess / _median(first)) * self._restoring
        self.noise = Level(first, spells, NOISE_RANGE, NOISE_SPELLS)
        self.motion = Level(np.full_like(first, FIRST_MOTION), np.ones_like(spells), MOTION_RANGE, MOTION_SPELLS)
        self.turns = np.zeros_like(spells)

    def gains(self) -> Array:
        """Shape (chains, cycles); they undo the turns and the blanking's loss of amplitude."""
        return np.asarray(self._restoring * np.exp(-1j * np.cumsum(self.turns, axis=1)))

    def powers(self) -> Array:
        """Shape (chains, branches, carriers); the signal's, from the cycles that are free of pulses."""
        weights = _rows_to_one(np.maximum(self.noise.by_cycle, 1) ** -2)
        noise = (self.noise.by_carrier * (weights * self.noise.by_cycle).sum(1, keepdims=True))[:, None]
        return np.asarray(np.maximum(np.einsum("cbnk,cn->cbk", self._energies, weights) - noise, 0.02 * noise))

    def snr_db(self) -> float:
        """Of the last chain, apart from its pulses."""
        return decibels(float(self.powers()[-1].mean() / self.noise.by_carrier[-1].mean()))

    def refine(self, evidence: Array) -> None:
        """Takes the smoother's evidence, of shape (3, 2, chains, cycles, carriers)."""
        self.noise.refine(evidence[0, 0], evidence[0, 1], self._nearby)
        self.motion.refine(evidence[1, 0], evidence[1, 1], self._everywhere)
        slopes, curvatures = evidence[2].sum(3)
        curvatures = np.maximum(curvatures, np.maximum(_median(curvatures) / 2, 1e-3))
        self.turns += _within(TURN_STEP * slopes / curvatures, (-MOST_TURN_STEP, MOST_TURN_STEP))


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
