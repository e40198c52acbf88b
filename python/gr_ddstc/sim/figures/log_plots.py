"""Draws the logs of nodes against time and against SNR. A log is read twice, in pieces, so it may have any length."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ... import files
from ...arrays import Array
from ...link.metrics.losses import LossCounter
from ...recordings.log_tables import count_losses, has_outcome, is_from_source, tables_of
from .drawing import MARKERS
from .sheets import format_of, save

MOST_LOGS = 6
TIME_BINS, LEAST_BIN_BURSTS = 60, 10
SNR_BIN_DB, LEAST_SNR_DB = 1, -20
BAD = ("crc_failure", "late")
GOOD = ("delivered", "forwarded")
# More points than this make a slow SVG or PDF.
MOST_VECTOR_POINTS = 5000
# Of a log with more bursts, a trace keeps one point in each cell of this grid, which is as fine as a panel's pixels.
MOST_POINTS, GRID = 50_000, (640, 320)
MARKS = {"heard": ".", "duplicate": "+", "delivered": ".", "forwarded": ".", "crc_failure": "x", "late": "x"}
K = TypeVar("K")


def plot_log(logs: Sequence[files.PathLike], path: files.PathLike) -> None:
    """A column for each log in a PNG, SVG or PDF file, or a square of four panels for one."""
    if len(logs) > MOST_LOGS:
        raise ValueError(f"there are {len(logs)} logs; give at most {MOST_LOGS} at a time")
    format_of(path)
    runs = [_LoggedRun(log) for log in logs]
    alone = len(runs) == 1
    figure = Figure((11, 7) if alone else (5 * len(runs), 11), layout="constrained")
    columns = [figure.subplots(2, 2).T.ravel()] if alone else figure.subplots(4, len(runs), sharey="row").T
    for log, run, (snr, strengths, in_time, against_snr) in zip(logs, runs, columns, strict=True):
        _draw_snr(snr, run)
        _draw_strengths(strengths, run)
        _draw_rates_in_time(in_time, run)
        _draw_rates_against_snr(against_snr, run)
        snr.set_title(f"{Path(log).name}: {_summary(run)}", fontsize="medium")
        for axes in (strengths, in_time):
            axes.sharex(snr)
    for axes in figure.axes:
        axes.grid(alpha=0.25)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(fontsize="small", loc="upper left", bbox_to_anchor=(0, -0.2), ncols=4, frameon=False)
    save(figure, path)


class _Range:
    def __init__(self) -> None:
        self.low, self.high = math.inf, -math.inf

    def add(self, values: Array) -> None:
        self.low = float(np.fmin.reduce(values, axis=None, initial=self.low))
        self.high = float(np.fmax.reduce(values, axis=None, initial=self.high))

    def cells(self, values: Array, count: int) -> Array:
        return np.clip((values - self.low) / (self.high - self.low or 1) * count, 0, count - 1).astype(int)


class _Trace:
    """Points against time. With a range for both axes, it leaves out those that earlier ones would cover."""

    def __init__(self, ranges: tuple[_Range, _Range] | None) -> None:
        self.parts: list[Array] = []
        self._ranges, self._is_taken = ranges, np.zeros(math.prod(GRID), bool)

    def add(self, times: Array, values: Array) -> None:
        points = np.column_stack([times, values])[~np.isnan(values)]
        if self._ranges:
            across, up = map(_Range.cells, self._ranges, points.T, GRID)
            cells, firsts = np.unique(across * GRID[1] + up, return_index=True)
            points = points[np.sort(firsts[~self._is_taken[cells]])]
            self._is_taken[cells] = True
        if len(points):
            self.parts.append(points)


class _BurstSums:
    """Over bursts that the node used. `lost` and `packets` are what the count of losses gained with them."""

    def __init__(self) -> None:
        self.bursts = self.bad = self.late = self.lost = self.packets = 0
        self.seconds = self.bit_errors = self.bits = 0.0

    def add(self, rows: Array, origin: float = 0.0) -> None:
        self.bursts += len(rows)
        self.bad += int(has_outcome(rows, *BAD).sum())
        self.late += int(has_outcome(rows, "late").sum())
        self.seconds += float(np.sum(rows["time"] - origin))
        self.bit_errors += float(np.nansum(rows["bit_errors"]))
        self.bits += float(np.nansum(rows["bits"]))


class _LoggedRun:
    """All that is drawn of one log. The first reading finds its size and ranges, which the bins and grids need."""

    def __init__(self, log: files.PathLike) -> None:
        self.bursts, self.is_relay, self.used, self.losses = 0, False, _BurstSums(), LossCounter()
        self.times, self._snrs, self._strengths, self._levels = _Range(), _Range(), _Range(), _Range()
        self.by_snr: dict[float, _BurstSums] = {}
        self.in_time: list[_BurstSums] = []
        self.snr_traces: dict[str, _Trace] = {}
        self.strength_traces: dict[int | None, _Trace] = {}  # None is the source.
        for rows in tables_of(log):
            self._survey(rows)
        if not self.bursts:
            raise ValueError(f"{log} holds no burst, so there is nothing to draw")
        # A silent relay's estimate is only noise, and may be hundreds of decibels down.
        self._floor = self._levels.low - 20
        self._strengths.low = max(self._strengths.low, self._floor)
        for rows in self._again(log):
            self._trace(rows)
            self._bin_in_time(rows[has_outcome(rows, *GOOD, *BAD)])

    def _survey(self, rows: Array) -> None:
        self.bursts += len(rows)
        self.is_relay |= bool(has_outcome(rows, "forwarded", "late").any())
        self.times.add(rows["time"])
        self._snrs.add(_snrs_db(rows))
        self._strengths.add(rows["strengths_db"])
        self._levels.add(rows["level_db"])
        used = rows[has_outcome(rows, *GOOD, *BAD)]
        self.used.add(used)
        places = np.round(_snrs_db(used) / SNR_BIN_DB) * SNR_BIN_DB
        for place in np.unique(places).tolist():
            self.by_snr.setdefault(place, _BurstSums()).add(used[places == place])

    def _again(self, log: files.PathLike) -> Iterator[Array]:
        """A node may have added rows meanwhile."""
        left = self.bursts
        for rows in tables_of(log):
            yield rows[:left]
            if (left := left - len(rows)) <= 0:
                return
        raise ValueError(f"{log} became shorter while it was read; plot a copy of it")

    def _trace(self, rows: Array) -> None:
        def add(traces: dict[K, _Trace], key: K, span: _Range, values: Array, chosen: Array) -> None:
            if key not in traces:
                traces[key] = _Trace((self.times, span) if self.bursts > MOST_POINTS else None)
            traces[key].add(rows["time"][chosen], values[chosen])

        for outcome in MARKS:
            add(self.snr_traces, outcome, self._snrs, _snrs_db(rows), has_outcome(rows, outcome))
        is_direct = is_from_source(rows)
        for index, values in enumerate(np.maximum(rows["strengths_db"], self._floor).T):
            if not index:
                add(self.strength_traces, None, self._strengths, values, is_direct)
            add(self.strength_traces, index, self._strengths, values, ~is_direct)

    def _bin_in_time(self, used: Array) -> None:
        """Bins hold equal numbers of bursts."""
        size = max(-(-self.used.bursts // TIME_BINS), LEAST_BIN_BURSTS)
        while len(used):
            if not self.in_time or self.in_time[-1].bursts == size:
                self.in_time.append(_BurstSums())
            sums, lost, packets = self.in_time[-1], self.losses.lost, self.losses.packets
            rows, used = np.split(used, [size - sums.bursts])
            sums.add(rows, self.times.low)
            count_losses(self.losses, rows)
            sums.lost += self.losses.lost - lost
            sums.packets += self.losses.packets - packets


def _summary(run: _LoggedRun) -> str:
    used, losses = run.used, run.losses
    if run.is_relay:
        return f"{used.late} of {used.bursts} bursts late"
    text = f"{losses.lost} of {losses.packets} packets lost" + ("" if losses.is_exact else " (not exact)")
    return text + (f", BER {used.bit_errors / used.bits:.2g}" if used.bits else "")


def _snrs_db(rows: Array) -> Array:
    """A burst in which no signal was measured reads far below any true SNR."""
    return np.asarray(np.maximum(rows["snr_db"], LEAST_SNR_DB))


def _draw_trace(axes: Axes, run: _LoggedRun, trace: _Trace, style: str, **how: Any) -> None:
    if trace.parts:
        times, values = np.concatenate(trace.parts).T
        axes.plot(times - run.times.low, values, style, rasterized=run.bursts > MOST_VECTOR_POINTS, **how)


def _draw_snr(axes: Axes, run: _LoggedRun) -> None:
    for outcome, trace in run.snr_traces.items():
        color = "C3" if outcome in BAD else "C0" if outcome in GOOD else "0.65"
        label = {"heard": "source's slot", "crc_failure": "failed its CRC"}.get(outcome, outcome)
        _draw_trace(axes, run, trace, MARKS[outcome], color=color, markersize=4, label=label)
    axes.set(xlabel="time (s)", ylabel="SNR (dB)")


def _draw_strengths(axes: Axes, run: _LoggedRun) -> None:
    for n, trace in run.strength_traces.items():
        label, style = ("source", "k+") if n is None else (f"relay {n}", f"C{n % 10}{MARKERS[n % len(MARKERS)]}")
        _draw_trace(axes, run, trace, style, markersize=2.5, label=label)
    axes.set(xlabel="time (s)", ylabel="strength (dB of full scale)")


def _draw_rates_in_time(axes: Axes, run: _LoggedRun) -> None:
    """Lost packets include those that only a gap in the numbers shows."""
    bins = run.in_time
    shares = [max(sums.lost, 0) / sums.packets if sums.packets > 0 else sums.bad / sums.bursts for sums in bins]
    middles = [sums.seconds / sums.bursts for sums in bins]
    _draw_rates(axes, middles, shares, bins, "late bursts" if run.is_relay else "lost packets")
    axes.set_xlabel("time (s)")


def _draw_rates_against_snr(axes: Axes, run: _LoggedRun) -> None:
    """A burst that was never found has no SNR, so it is not here."""
    places = sorted(run.by_snr)
    bins = [run.by_snr[place] for place in places]
    label = "late bursts" if run.is_relay else "bursts that fail their CRC"
    _draw_rates(axes, places, [sums.bad / sums.bursts for sums in bins], bins, label)
    axes.set_xlabel("SNR (dB)")


def _draw_rates(
    axes: Axes, places: Sequence[float], shares: Sequence[float], bins: Sequence[_BurstSums], label: str
) -> None:
    """The axis is logarithmic down to a floor, and linear from there so that it shows a rate of 0."""
    axes.plot(places, shares, "o-", color="C3", markersize=4, linewidth=1, label=label, clip_on=False)
    bers = [sums.bit_errors / sums.bits if sums.bits else np.nan for sums in bins]
    if any(sums.bits for sums in bins):
        axes.plot(places, bers, "s--", markersize=3, linewidth=1, label="bit errors before correction", clip_on=False)
    decades = math.ceil(-math.log10(min([1e-2, *(rate for rate in [*shares, *bers] if rate > 0)])))
    axes.set_yscale("symlog", linthresh=10.0**-decades, linscale=0.5)
    axes.set(ylabel="rate", yticks=[0, *np.logspace(-decades, 0, decades + 1)], ylim=(0, 1))
