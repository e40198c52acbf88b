"""Blanks pulses of interference, such as Wi-Fi frames."""

import numpy as np

from ... import _kernels
from ...arrays import Array, Samples

SEGMENT = 16  # samples that are blanked together
WINDOW = 4  # segments whose mean power is judged together
# A window of 64 samples of a burst has 20 or more degrees of freedom, and gets this far above its median with a
# probability under 1e-9.
TRIGGER = 3
# Blanking costs the signal, so it pays where the interference is the stronger: at twice the signal's power.
WORTHWHILE = 2
# A pulse's power steps by this factor at both ends. The top of a fade rises and falls gently.
STEP = 2
# A code may gather a cycle's energy in a few symbols, but only a pulse adds to it, and to the cycles around.
CYCLE_RISE = 1.5
# A pulse on top of a fade stands out only from a higher level.
LEVELS = (1, 2, 4)


def blank(samples: Samples, typical_power: float, preamble: slice, cycle_samples: int) -> Array | None:
    """Sets pulses to zero in place. Returns which segments it blanked, or None."""
    cycle = cycle_samples // SEGMENT + 1
    powers = _kernels.measure_segments(samples, SEGMENT).powers
    windows = np.convolve(powers, np.full(WINDOW, 1 / WINDOW, np.float32), "valid")
    # What covers all of a detected preamble is no pulse, but a burst that broke off.
    least = max(typical_power, float(windows[preamble.start // SEGMENT : preamble.stop // SEGMENT - WINDOW].min()))
    if not least > 0:
        return None
    blanked = np.zeros(len(powers), bool)
    for level in (least * factor for factor in LEVELS):
        edges = np.flatnonzero(np.diff(windows > WORTHWHILE * level, prepend=False, append=False))
        for first, end in edges.reshape(-1, 2).tolist():
            if blanked[first : end + WINDOW].any() or windows[first:end].max() <= TRIGGER * level:
                continue
            loud = first + np.flatnonzero(powers[first : end + WINDOW - 1] > WORTHWHILE * level)
            around = powers[max(loud[0] - cycle, 0) : loud[-1] + 1 + cycle]
            if around.mean() > CYCLE_RISE * level and _has_steep_ends(powers, loud[0], loud[-1] + 1, level):
                blanked[loud[0] : loud[-1] + 1] = True
    if not blanked.any():
        return None
    samples[: len(powers) * SEGMENT].reshape(-1, SEGMENT)[blanked] = 0
    return blanked


def _has_steep_ends(powers: Array, first: int, end: int, level: float) -> bool:
    inside = powers[first:end].tolist()
    before, after = powers[max(first - 2 * WINDOW, 0) : first].tolist(), powers[end : end + 2 * WINDOW].tolist()
    return all(
        sum(inner) / len(inner) > STEP * max(sum(outer) / (2 * WINDOW), level)
        for inner, outer in ((inside[: 2 * WINDOW], before), (inside[-2 * WINDOW :], after))
    )


def blanked_shares(blanked: Array, firsts: Array, length: int) -> Array:
    """The share blanked of the `length` samples from each of `firsts`."""
    edges, totals = SEGMENT * np.arange(len(blanked) + 1), SEGMENT * np.concatenate([[0], np.cumsum(blanked)])
    return np.asarray(np.interp(firsts + length, edges, totals) - np.interp(firsts, edges, totals), np.float32) / length
