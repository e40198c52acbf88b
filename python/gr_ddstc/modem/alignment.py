"""Finds how far a stream's frames lie from where a block takes them to be. docs/stock-blocks.md has the method."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from ..arrays import Array, Samples
from ..codes.base import Code
from .frames import make_decoder

# The samples to judge by. A code with a long search gets fewer, so that it tries no more labels than this.
MOST_SAMPLES, MOST_LABELS = 1 << 15, 1 << 22
# Each stretch of this many cycles is one trial of the cycles' places.
TRIAL_CYCLES, LEAST_TRIALS, LEAST_FRAMES = 32, 4, 2
# The chance that noise alone makes a wrong place look better, and a gain that needs no such test.
FALSE_ALARMS, SURE_RATIO = 1e-9, 20
# A frame's start leaves a residual this many deviations above the other cycles'.
OUTLIER_DEVIATIONS = 8
# It also does so frame after frame, at this level. That is a second test, and long frames give it few trials.
FRAME_LEVEL = 1e-4
# Shares of the power. Below the first, rounding decides; the second keeps a noiseless stream's deviation above 0.
LEAST_RESIDUAL, LEAST_DEVIATION = 1e-4, 2e-3
DEVIATIONS_PER_MEDIAN_DISTANCE = 1.4826
# The decoder's estimate of the noise leaves out jumps, so whole frames can fit alike from a right and a wrong start.
SAME_NOISE = 1.03
# The share of the mean power below which a stream has not begun.
SILENCE = 1e-3


class Shift(NamedTuple):
    """The frames come so many `samples` late, or early if that is negative. Unless `is_whole`, modulo a cycle."""

    samples: int
    is_whole: bool


def samples_to_judge(code: Code) -> int:
    return min(MOST_SAMPLES, MOST_LABELS // (code.groups * code.labels) * code.block_length)


def find_shift(code: Code, samples: Samples, frame_samples: int | None) -> Shift | None:
    """None if the frames start with the first sample, or if the samples do not tell."""
    length = code.block_length
    late = _cycle_offset(code, samples)
    if late is None:
        return None
    start = None
    if frame_samples and frame_samples > length and frame_samples % length == 0:
        start = _frame_start(code, samples[late:], frame_samples // length, suspected=bool(late))
    if frame_samples and start is not None:
        half = frame_samples // 2
        nearest = (late + start * length + half) % frame_samples - half
        return Shift(_past_silence(samples, nearest, frame_samples), True)
    return Shift(late, False) if late else None


def _past_silence(samples: Samples, start: int, frame_samples: int) -> int:
    """The frames give their start only modulo a frame. The silence that a long filter puts first tells the rest."""
    energy = np.cumsum(np.abs(samples) ** 2, dtype=float)
    limit = SILENCE * energy[-1] / len(samples)
    while (later := start + frame_samples) < len(samples) and energy[later - 1] < limit * later:
        start = later
    return start


def _levels(code: Code, frames: Samples) -> Array:
    """The power of each of these frames, of the shape (frames, cycles, T), and the part that no codewords explain."""
    return make_decoder(code, frames.shape[1], "two-cycle", measure=True).decode([frames]).levels.T.astype(float)


def _residuals(code: Code, frames: Samples) -> Array:
    """That part as a share."""
    received, noise = _levels(code, frames)
    with np.errstate(all="ignore"):  # A silent frame explains nothing.
        return np.asarray(np.fmax(np.fmin(noise / received, 1), LEAST_RESIDUAL))


def _is_clear(gains: Array, level: float) -> bool:
    """Whether a place wins by more than chance. `gains` has the logarithm of a ratio for each trial."""
    student = gains.mean() / (gains.std(ddof=1) + 0.01) * len(gains) ** 0.5
    is_sure = np.sort(gains)[len(gains) // 4] > np.log(SURE_RATIO)
    return bool(is_sure or stdtr(len(gains) - 1, -student) < level)


def _cycle_offset(code: Code, samples: Samples) -> int | None:
    """Where the first whole cycle starts, if the codewords clearly fit better from there than from any other sample."""
    length = code.block_length
    trials = (len(samples) - length) // (TRIAL_CYCLES * length)
    if trials < LEAST_TRIALS:
        return None
    shape = (trials, TRIAL_CYCLES, length)
    fits = np.log([_residuals(code, samples[first:][: np.prod(shape)].reshape(shape)) for first in range(length)])
    best, *others = np.argsort(fits.mean(1))
    wins = all(_is_clear(fits[other] - fits[best], FALSE_ALARMS / length) for other in others)
    return int(best) if wins else None


def _frame_start(code: Code, samples: Samples, frame_cycles: int, suspected: bool) -> int | None:
    """The cycle that follows from the one before it by no codeword, in frame after frame."""
    length = code.block_length
    frames = (len(samples) // length - 1) // frame_cycles
    if frames < LEAST_FRAMES:
        return None
    cycles = samples[: (frames * frame_cycles + 1) * length].reshape(-1, length)
    pairs = np.stack([cycles[:-1], cycles[1:]], axis=1)
    residuals = np.roll(_residuals(code, pairs).reshape(frames, frame_cycles), 1, axis=1)
    excess = residuals.mean(0) - np.median(residuals.mean(0))
    deviation = max(DEVIATIONS_PER_MEDIAN_DISTANCE * float(np.median(np.abs(excess))), LEAST_DEVIATION)
    second, best = np.argsort(excess)[-2:]
    # A channel that jumps within the frames gives several such cycles.
    if excess[best] <= max(OUTLIER_DEVIATIONS * deviation, 2 * excess[second]):
        return None
    if not best:
        return 0 if suspected else None
    # One jump of the channel can lift a mean over a few frames.
    if not _is_clear(np.log(residuals[:, best] / np.median(residuals, axis=1)), FRAME_LEVEL):
        return None
    # A pair's first amplitude is not known, so data that repeats with the frames can feign a start. Whole frames tell.
    shape = (frames - 1, frame_cycles, length)
    assumed, found = (_levels(code, cycles[at:][: shape[0] * shape[1]].reshape(shape))[1].sum() for at in (0, best))
    return int(best) if found < SAME_NOISE * assumed else None
