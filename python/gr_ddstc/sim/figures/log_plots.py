"""Draws the logs of nodes against time and against SNR."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ... import files
from ...link.metrics.losses import LossCounter
from ...link.metrics.readings import Reading
from ...link.metrics.summary import ReadingSummary
from ...recordings.burst_log import read_log
from .drawing import MARKERS
from .sheets import save

MOST_LOGS = 6
TIME_BINS, LEAST_BIN_BURSTS = 60, 10
SNR_BIN_DB, LEAST_SNR_DB = 1, -20
BAD = ("crc_failure", "late")
GOOD = ("delivered", "forwarded")
# More points than this make a slow SVG or PDF.
MOST_VECTOR_POINTS = 5000


def plot_log(logs: Sequence[files.PathLike], path: files.PathLike) -> None:
    """A column for each log in a PNG, SVG or PDF file, or a square of four panels for one."""
    if len(logs) > MOST_LOGS:
        raise ValueError(f"there are {len(logs)} logs; give at most {MOST_LOGS} at a time")
    runs = [read_log(log) for log in logs]
    for log, readings in zip(logs, runs, strict=True):
        if not readings:
            raise ValueError(f"{log} holds no burst, so there is nothing to draw")
    alone = len(runs) == 1
    figure = Figure((11, 7) if alone else (5 * len(runs), 11), layout="constrained")
    columns = [figure.subplots(2, 2).T.ravel()] if alone else figure.subplots(4, len(runs), sharey="row").T
    for log, readings, (snr, strengths, in_time, against_snr) in zip(logs, runs, columns, strict=True):
        used = [reading for reading in readings if reading.outcome in GOOD + BAD]
        origin = min(reading.time or 0 for reading in readings)
        _draw_snr(snr, readings, origin)
        _draw_strengths(strengths, readings, origin)
        _draw_rates_in_time(in_time, used, origin)
        _draw_rates_against_snr(against_snr, used)
        snr.set_title(f"{Path(log).name}: {_summary(used)}", fontsize="medium")
        for axes in (strengths, in_time):
            axes.sharex(snr)
    for axes in figure.axes:
        axes.grid(alpha=0.25)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(fontsize="small", loc="upper left", bbox_to_anchor=(0, -0.2), ncols=4, frameon=False)
    save(figure, path)


def _is_relay(readings: Sequence[Reading]) -> bool:
    return any(reading.outcome in ("forwarded", "late") for reading in readings)


def _summary(used: Sequence[Reading]) -> str:
    if _is_relay(used):
        return f"{sum(reading.outcome == 'late' for reading in used)} of {len(used)} bursts late"
    losses, ber = LossCounter(used), ReadingSummary(used).ber
    text = f"{losses.lost} of {losses.packets} packets lost" + ("" if losses.is_exact else " (not exact)")
    return text + ("" if ber is None else f", BER {ber:.2g}")


def _snr_db(reading: Reading) -> float:
    """A burst in which no signal was measured reads far below any true SNR."""
    return max(reading.snr_db, LEAST_SNR_DB)


def _times(readings: Sequence[Reading], origin: float) -> list[float]:
    return [(reading.time or 0) - origin for reading in readings]


def _draw_snr(axes: Axes, readings: Sequence[Reading], origin: float) -> None:
    styles = {"heard": ".", "duplicate": "+", "delivered": ".", "forwarded": ".", "crc_failure": "x", "late": "x"}
    for outcome, marker in styles.items():
        if chosen := [reading for reading in readings if reading.outcome == outcome]:
            axes.plot(
                _times(chosen, origin),
                [_snr_db(reading) for reading in chosen],
                marker,
                color="C3" if outcome in BAD else "C0" if outcome in GOOD else "0.65",
                markersize=4,
                label={"heard": "source's slot", "crc_failure": "failed its CRC"}.get(outcome, outcome),
                rasterized=len(readings) > MOST_VECTOR_POINTS,
            )
    axes.set(xlabel="time (s)", ylabel="SNR (dB)")


def _draw_strengths(axes: Axes, readings: Sequence[Reading], origin: float) -> None:
    direct = [reading for reading in readings if reading.slot == "source"]
    relayed = [reading for reading in readings if reading.slot != "source"]
    relays = max((len(reading.strengths_db) for reading in relayed), default=0)
    traces = [("source", "k+", direct, 0)]
    traces += [(f"relay {n}", f"C{n % 10}{MARKERS[n % len(MARKERS)]}", relayed, n) for n in range(relays)]
    # A silent relay's estimate is only noise, and may be hundreds of decibels down.
    floor = min(reading.level_db for reading in readings) - 20
    for label, style, chosen, index in traces:
        if chosen := [reading for reading in chosen if index < len(reading.strengths_db)]:
            values = np.maximum([reading.strengths_db[index] for reading in chosen], floor)
            many = len(readings) > MOST_VECTOR_POINTS
            axes.plot(_times(chosen, origin), values, style, markersize=2.5, label=label, rasterized=many)
    axes.set(xlabel="time (s)", ylabel="strength (dB of full scale)")


def _draw_rates_in_time(axes: Axes, used: Sequence[Reading], origin: float) -> None:
    """Bins hold equal numbers of bursts. Lost packets include those that only a gap in the numbers shows."""
    size = max(-(-len(used) // TIME_BINS), LEAST_BIN_BURSTS)
    bins = [used[first : first + size] for first in range(0, len(used), size)]
    losses, shares = LossCounter(), []
    for readings in bins:
        lost, packets = losses.lost, losses.packets
        for reading in readings:
            losses.add(reading)
        counted = losses.packets > packets
        shares.append(max(losses.lost - lost, 0) / (losses.packets - packets) if counted else _bad_share(readings))
    middles = [float(np.mean(_times(readings, origin))) for readings in bins]
    _draw_rates(axes, middles, shares, bins, "late bursts" if _is_relay(used) else "lost packets")
    axes.set_xlabel("time (s)")


def _draw_rates_against_snr(axes: Axes, used: Sequence[Reading]) -> None:
    """A burst that was never found has no SNR, so it is not here."""
    by_snr: dict[float, list[Reading]] = {}
    for reading in sorted(used, key=_snr_db):
        by_snr.setdefault(round(_snr_db(reading) / SNR_BIN_DB) * SNR_BIN_DB, []).append(reading)
    bins = list(by_snr.values())
    label = "late bursts" if _is_relay(used) else "bursts that fail their CRC"
    _draw_rates(axes, list(by_snr), [_bad_share(readings) for readings in bins], bins, label)
    axes.set_xlabel("SNR (dB)")


def _bad_share(readings: Sequence[Reading]) -> float:
    return sum(reading.outcome in BAD for reading in readings) / len(readings)


def _draw_rates(
    axes: Axes, places: Sequence[float], shares: Sequence[float], bins: Sequence[Sequence[Reading]], label: str
) -> None:
    """The axis is logarithmic down to a floor, and linear from there so that it shows a rate of 0."""
    summaries = [ReadingSummary(readings) for readings in bins]
    axes.plot(places, shares, "o-", color="C3", markersize=4, linewidth=1, label=label, clip_on=False)
    bers = [np.nan if summary.ber is None else summary.ber for summary in summaries]
    if any(summary.bits for summary in summaries):
        axes.plot(places, bers, "s--", markersize=3, linewidth=1, label="bit errors before correction", clip_on=False)
    decades = math.ceil(-math.log10(min([1e-2, *(rate for rate in [*shares, *bers] if rate > 0)])))
    axes.set_yscale("symlog", linthresh=10.0**-decades, linscale=0.5)
    axes.set(ylabel="rate", yticks=[0, *np.logspace(-decades, 0, decades + 1)], ylim=(0, 1))
