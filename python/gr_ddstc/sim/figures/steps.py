"""Finds where the mean of a fading SNR steps, and for how long its fades last. docs/bursts.md explains the method."""

import itertools
import math

import numpy as np
import scipy.signal

from ...arrays import Array

LEAST_BURSTS = 20
# A step is this many standard errors high, and no less than a gain control's finest.
SIGNIFICANT, LEAST_STEP_DB = 5, 0.5
MOST_ROUNDS = 20


def correlation_time(values: Array) -> float:
    """How many neighbours are worth one independent value: the sum of the autocorrelation up to its first zero."""
    centred = values - values.mean()
    sums = scipy.signal.correlate(centred, centred)[len(values) - 1 :]
    if not sums[0] > 0:
        return 1.0
    return float(2 * sums[: np.argmax(np.append(sums, 0) <= 0)].sum() / sums[0] - 1)


def steady_spans(snr_db: Array) -> list[slice]:
    """The spans with one mean each. Bursts so near a step that they may belong to either side are in none."""
    # Fades that last look like steps at first. What is left about the steps then shows that, and raises the bar.
    variance = float(np.mean(np.diff(snr_db) ** 2)) / 2 if len(snr_db) > 1 else 0.0
    for _ in range(MOST_ROUNDS):
        edges = _edges(snr_db, variance)
        means = [snr_db[first:end].mean() for first, end in itertools.pairwise(edges)]
        rest = snr_db - np.repeat(means, np.diff(edges))
        time = correlation_time(rest)
        # Each mean that is fitted takes the variance of one independent value with it.
        found = float(rest.var()) * time / max(1 - len(means) * time / len(rest), 0.1)
        if found <= 1.1 * variance:
            break
        variance = found
    margins = [0, *(math.ceil(1 + 20 * variance / max(step**2, LEAST_STEP_DB**2)) for step in np.diff(means)), 0]
    spans = [
        (first + min(before, (end - first) // 4), end - min(after, (end - first) // 4))
        for (first, end), (before, after) in zip(itertools.pairwise(edges), itertools.pairwise(margins), strict=True)
    ]
    return [slice(*span) for span in spans]


def _edges(values: Array, variance: float) -> list[int]:
    """Binary segmentation. An early cut may fall between steps, so each is then placed again between its neighbours."""
    edges, pending = [0, len(values)], [(0, len(values))]
    while pending:
        first, end = pending.pop()
        if cut := _best_cut(values[first:end], variance):
            edges.append(first + cut)
            pending += [(first, first + cut), (first + cut, end)]
    edges.sort()
    kept = [0]
    for end in edges[2:]:
        if cut := _best_cut(values[kept[-1] : end], variance):
            kept.append(kept[-1] + cut)
    return [*kept, len(values)]


def _best_cut(values: Array, variance: float) -> int | None:
    count = len(values)
    if count < 2 * LEAST_BURSTS:
        return None
    cuts = np.arange(LEAST_BURSTS, count - LEAST_BURSTS + 1)
    weights = cuts * (count - cuts) / count
    steps = np.cumsum(values - values.mean())[cuts - 1] / weights
    best = int(np.argmax(weights * steps**2))
    stands_out = weights[best] * steps[best] ** 2 > SIGNIFICANT**2 * variance
    return int(cuts[best]) if stands_out and abs(steps[best]) >= LEAST_STEP_DB else None
