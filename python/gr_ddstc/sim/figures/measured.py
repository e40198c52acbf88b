"""Turns the error meter's log into a curve: a point for each setting of the testbed, at its mean SNR."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ... import files
from ...arrays import Array
from ...link.burst.header import BURST_NUMBERS
from ...link.burst.levels import decibels
from ...link.metrics.losses import LossCounter
from ...recordings.burst_log import Measured, read_error_log
from ..results.curves import Curve
from ..results.statistics import Interval, interval
from .steps import correlation_time, steady_spans

# Below this a burst's SNR is mostly the error of its estimate, which must not pass for a step.
LEAST_SNR_DB = -10
LEAST_TRIALS = 20
DRIFTS = (
    "\n  Its SNR drifts. If that is fading, measure for longer; if you changed a gain, make one run for each setting."
)


@dataclass(frozen=True)
class MeasuredPoint:
    """`snr_db` and the rates are over the `bursts` that arrived. The keys of the dictionaries are "cer" and "ber"."""

    snr_db: float
    bursts: int
    lost: int
    lost_is_exact: bool
    drifts: bool  # The SNR has too few independent values, as with a slow fade or a hidden step.
    rates: dict[str, float]
    intervals: dict[str, Interval]

    def __str__(self) -> str:
        rates = (
            f"{name} {self.rates[name]:.2e} ({low:.1e} to {high:.1e})" for name, (low, high) in self.intervals.items()
        )
        lost = f"{self.lost} more lost" + ("" if self.lost_is_exact else " (not exact: the numbers are out of order)")
        return f"{self.snr_db:5.1f} dB: {', '.join(rates)}, bursts: {self.bursts}, and {lost}" + DRIFTS * self.drifts


@dataclass(frozen=True)
class Measurement:
    name: str
    points: list[MeasuredPoint]
    left_out: int  # the bursts next to steps

    def __str__(self) -> str:
        lines = [f"The points of {self.name}, with 95% intervals:", *map(str, self.points)]
        if self.left_out:
            lines.append(
                f"The SNR steps within a run, and {self.left_out} bursts next to the steps are left out. If these "
                "are not the settings that you made, make one run for each."
            )
        return "\n".join(lines)

    def curve(self, rate: str, label: str | None) -> Curve:
        lost, bursts = (sum(getattr(point, name) for point in self.points) for name in ("lost", "bursts"))
        about = "" if all(point.lost_is_exact for point in self.points) else "about "
        low, high = np.array([point.intervals[rate] for point in self.points]).T
        return Curve(
            f"{label or self.name} ({about}{lost} of {lost + bursts} bursts lost)",
            np.array([point.snr_db for point in self.points]),
            np.array([point.rates[rate] for point in self.points]),
            low,
            high,
        )


def load_measurement(path: files.PathLike) -> Measurement:
    rows = read_error_log(path)
    if not rows:
        raise ValueError(f"{path} holds no burst, so there is nothing to draw")
    rows.sort(key=lambda row: (row.point, row.host_time, row.reading.start))  # A spreadsheet may have sorted them.
    runs = [[rows[0]]]
    for before, row in itertools.pairwise(rows):
        # Logs that were joined have the same numbers for their points.
        if row.point != before.point or row.reading.start < before.reading.start:
            runs.append([])
        runs[-1].append(row)
    points = [_point_of(run[span]) for run in runs for span in steady_spans(_snrs_db(run))]
    return Measurement(Path(path).name, points, len(rows) - sum(point.bursts for point in points))


def _snrs_db(rows: Sequence[Measured]) -> Array:
    return np.maximum([row.reading.snr_db for row in rows], LEAST_SNR_DB)


def _point_of(rows: Sequence[Measured]) -> MeasuredPoint:
    """Errors come in fades, so the trial is a burst, or as many bursts as share a fade."""
    time = correlation_time(_snrs_db(rows))
    # A run of only a few fades makes them look shorter than they are.
    drifts = time > 4 and len(rows) < 2 * LEAST_TRIALS * time
    size = 1 if time < 1.5 else math.ceil((4 if drifts else 2) * time)
    firsts = np.arange(max(len(rows) // size, 1)) * size
    counts = {
        "cer": [(row.codeword_errors, row.codewords) for row in rows],
        "ber": [(row.reading.bit_errors or 0, row.reading.bits or 0) for row in rows],
    }
    rates, intervals = {}, {}
    for name, pairs in counts.items():
        errors, items = np.add.reduceat(np.array(pairs, float), firsts).T
        rates[name] = errors.sum() / items.sum()
        intervals[name] = interval(int(errors.sum()), int(errors @ errors), len(firsts), math.ceil(items.mean()))
    # The mean signal over the mean noise, as P is. A mean of the ratios would be raised by the noise's scatter.
    noises = np.array([10 ** ((row.reading.noise_db or 0) / 10) for row in rows])
    signals = noises * np.array([10 ** (row.reading.snr_db / 10) for row in rows])
    losses = LossCounter((row.reading for row in rows), modulus=BURST_NUMBERS)
    snr_db = decibels(signals.sum() / noises.sum())
    return MeasuredPoint(snr_db, len(rows), losses.lost, losses.is_exact, drifts, rates, intervals)
