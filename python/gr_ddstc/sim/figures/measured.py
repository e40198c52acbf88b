"""Turns the error meter's log into a curve: a point for each setting of the testbed, at its mean SNR."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ... import files
from ...arrays import Array
from ...link.burst.header import BURST_NUMBERS
from ...link.burst.levels import decibels
from ...link.metrics.losses import LossCounter
from ...recordings.log_tables import count_losses, tables_of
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
    tables = list(tables_of(path, is_error_log=True))
    if not tables:
        raise ValueError(f"{path} holds no burst, so there is nothing to draw")
    rows = np.concatenate(tables)
    tables.clear()
    rows = rows[np.lexsort([rows["start"], rows["host_time"], rows["point"]])]  # A spreadsheet may have sorted them.
    # Logs that were joined have the same numbers for their points.
    runs = np.split(rows, 1 + np.flatnonzero((np.diff(rows["point"]) != 0) | (np.diff(rows["start"]) < 0)))
    points = [_point_of(run[span]) for run in runs for span in steady_spans(_snrs_db(run))]
    return Measurement(Path(path).name, points, len(rows) - sum(point.bursts for point in points))


def _snrs_db(rows: Array) -> Array:
    return np.asarray(np.maximum(rows["snr_db"], LEAST_SNR_DB))


def _point_of(rows: Array) -> MeasuredPoint:
    """Errors come in fades, so the trial is a burst, or as many bursts as share a fade."""
    time = correlation_time(_snrs_db(rows))
    # A run of only a few fades makes them look shorter than they are.
    drifts = time > 4 and len(rows) < 2 * LEAST_TRIALS * time
    size = 1 if time < 1.5 else math.ceil((4 if drifts else 2) * time)
    firsts = np.arange(max(len(rows) // size, 1)) * size
    rates, intervals = {}, {}
    for name, columns in {"cer": ("codeword_errors", "codewords"), "ber": ("bit_errors", "bits")}.items():
        errors, items = (np.add.reduceat(rows[column], firsts) for column in columns)
        rates[name] = errors.sum() / items.sum()
        intervals[name] = interval(int(errors.sum()), int(errors @ errors), len(firsts), math.ceil(items.mean()))
    # The mean signal over the mean noise, as P is. A mean of the ratios would be raised by the noise's scatter.
    noises = 10 ** (rows["noise_db"] / 10)
    signals = noises * 10 ** (rows["snr_db"] / 10)
    losses = LossCounter(modulus=BURST_NUMBERS)
    count_losses(losses, rows)
    snr_db = decibels(signals.sum() / noises.sum())
    return MeasuredPoint(snr_db, len(rows), losses.lost, losses.is_exact, drifts, rates, intervals)
