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
from ...link.packet_layout import POINTS
from ...recordings.log_tables import (
    channel_of,
    count_losses,
    failures_in,
    has_outcome,
    has_packets,
    is_from_source,
    packets_in,
    schedule_of,
    tables_of,
)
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
PARTLY = "partly delivered"
POINT_STYLES = {"points": ("C0.", "points sent"), "best_points": ("C1_", "best points")}
K = TypeVar("K")


def plot_log(logs: Sequence[files.PathLike], path: files.PathLike) -> None:
    """A column for each log in a PNG, SVG or PDF file, or two rows of panels for one. Air format 2 adds two panels."""
    if len(logs) > MOST_LOGS:
        raise ValueError(f"there are {len(logs)} logs; give at most {MOST_LOGS} at a time")
    format_of(path)
    runs = [_LoggedRun(log) for log in logs]
    alone = len(runs) == 1
    pairs = 3 if any(run.has_packets for run in runs) else 2
    figure = Figure((5.5 * pairs, 7) if alone else (5 * len(runs), 5.5 * pairs), layout="constrained")
    columns = [figure.subplots(2, pairs).T.ravel()] if alone else figure.subplots(2 * pairs, len(runs), sharey="row").T
    for log, run, (snr, strengths, in_time, against_snr, *more) in zip(logs, runs, columns, strict=True):
        _draw_snr(snr, run)
        _draw_strengths(strengths, run)
        _draw_rates_in_time(in_time, run)
        _draw_rates_against_snr(against_snr, run)
        snr.set_title(f"{Path(log).name}: {_summary(run)}", fontsize="medium")
        for axes in (strengths, in_time):
            axes.sharex(snr)
        if run.has_packets:
            points, subcarriers = more
            _draw_points(points, run)
            _draw_subcarriers(subcarriers, run)
            points.sharex(snr)
        else:
            for axes in more:
                axes.set_axis_off()
    for axes in figure.axes:
        axes.grid(alpha=0.25)
        if axes.get_legend_handles_labels()[0]:
            place = {"loc": "upper left", "bbox_to_anchor": (0, -0.2), "ncols": 4 if pairs == 2 else 2}
            axes.legend(fontsize="small", frameon=False, **place)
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
    """Over bursts that the node used. `lost` and `packets` are what the count of losses gained with them.

    `carried` are the packets that the bursts' headers tell of, and `failed` those of them that failed their CRC.
    """

    def __init__(self) -> None:
        self.bursts = self.bad = self.late = self.lost = self.packets = 0
        self.carried = self.failed = self.unreadable = 0
        self.seconds = self.bit_errors = self.bits = 0.0

    def add(self, rows: Array, origin: float = 0.0) -> None:
        self.bursts += len(rows)
        self.bad += int(has_outcome(rows, *BAD).sum())
        self.late += int(has_outcome(rows, "late").sum())
        self.carried += int(packets_in(rows).sum())
        self.failed += int(failures_in(rows).sum())
        self.unreadable += int((packets_in(rows) == 0).sum())
        self.seconds += float(np.sum(rows["time"] - origin))
        self.bit_errors += float(np.nansum(rows["bit_errors"]))
        self.bits += float(np.nansum(rows["bits"]))


class _SubcarrierSnrs:
    """Over the bursts that have them. The mean is of powers."""

    def __init__(self, subcarriers: int) -> None:
        self.lowest, self.highest = np.full((2, subcarriers), np.nan)
        self.sums, self.counts = np.zeros((2, subcarriers))

    def add(self, snrs_db: Array) -> None:
        self.lowest = np.fmin(self.lowest, np.fmin.reduce(snrs_db, initial=np.nan))
        self.highest = np.fmax(self.highest, np.fmax.reduce(snrs_db, initial=np.nan))
        self.sums += np.nansum(10 ** (snrs_db / 10), axis=0)
        self.counts += np.isfinite(snrs_db).sum(axis=0)

    def means_db(self) -> Array:
        return np.asarray(10 * np.log10(np.where(self.counts, self.sums, np.nan) / np.maximum(self.counts, 1)))


class _LoggedRun:
    """All that is drawn of one log. The first reading finds its size and ranges, which the bins and grids need."""

    def __init__(self, log: files.PathLike) -> None:
        self.bursts, self.is_relay, self.used, self.losses = 0, False, _BurstSums(), LossCounter()
        self.times, self._snrs, self._strengths, self._levels = _Range(), _Range(), _Range(), _Range()
        self.by_snr: dict[float, _BurstSums] = {}
        self.by_points: dict[int, dict[float, _BurstSums]] = {}  # and then by SNR
        self.in_time: list[_BurstSums] = []
        self.snr_traces: dict[str, _Trace] = {}
        self.strength_traces: dict[int | None, _Trace] = {}  # None is the source.
        # Of version 4, by their labels: each antenna's or relay's SNR, and the source's strength at each relay.
        self.channel_traces: dict[str, _Trace] = {}
        self.source_traces: dict[str, _Trace] = {}
        self.by_relay: dict[int, _BurstSums] = {}
        self.point_traces: dict[str, _Trace] = {}
        self.has_packets, self.subcarriers, self._points = False, _SubcarrierSnrs(0), _Range()
        self._uses_relays = False
        self._points.add(np.log2([1, max(POINTS)]))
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
        if not self.bursts:
            self.has_packets, self.losses = has_packets(rows), LossCounter(schedule=schedule_of(rows))
            self.subcarriers = _SubcarrierSnrs(rows["subcarrier_snr_db"].shape[1])
        self.bursts += len(rows)
        self.is_relay |= bool(has_outcome(rows, "forwarded", "late").any())
        self.is_relay |= bool((has_outcome(rows, "heard") & (rows["iterations"] >= 0)).any())  # It decoded in vain.
        for index, own in _by_channel(rows, "relay"):
            self.is_relay = True
            self.by_relay.setdefault(index, _BurstSums()).add(rows[own & has_outcome(rows, *GOOD, *BAD)])
        self.times.add(rows["time"])
        self._snrs.add(_snrs_db(rows))
        self._strengths.add(rows["strengths_db"])
        self._levels.add(rows["level_db"])
        used = rows[has_outcome(rows, *GOOD, *BAD)]
        self.used.add(used)
        self._uses_relays |= not is_from_source(used).all()
        self.subcarriers.add(used["subcarrier_snr_db"])
        _bin_by_snr(self.by_snr, used)
        for points in np.unique(used["points"][used["points"] > 0]) if self.has_packets else ():
            _bin_by_snr(self.by_points.setdefault(int(points), {}), used[used["points"] == points])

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

        for name in ("antenna", "relay"):
            for index, own in _by_channel(rows, name):
                chosen = own & ~is_from_source(rows) if name == "antenna" and self._uses_relays else own
                add(self.channel_traces, f"{name} {index}", self._snrs, _snrs_db(rows), chosen)
        rows = rows[np.isnan(channel_of(rows, "antenna"))]  # An antenna's own rows are no bursts.
        for index, own in _by_channel(rows, "relay"):
            strengths = np.maximum(rows["strengths_db"][:, 0], self._floor)
            add(self.source_traces, f"source at relay {index}", self._strengths, strengths, own)
        is_partial = has_outcome(rows, "delivered") & (failures_in(rows) > 0)
        for outcome in MARKS:
            add(self.snr_traces, outcome, self._snrs, _snrs_db(rows), has_outcome(rows, outcome) & ~is_partial)
        add(self.snr_traces, PARTLY, self._snrs, _snrs_db(rows), is_partial)
        for name in POINT_STYLES if self.has_packets else ():
            bits = np.log2(np.maximum(rows[name], 1))
            add(self.point_traces, name, self._points, bits, has_outcome(rows, *GOOD, *BAD))
        is_direct = is_from_source(rows)
        for index, values in enumerate(np.maximum(rows["strengths_db"], self._floor).T):
            if not (index or self.by_relay):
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


def _by_channel(rows: Array, name: str) -> Iterator[tuple[int, Array]]:
    """Each antenna or relay, and which rows are its own."""
    indices = channel_of(rows, name)
    return ((int(index), indices == index) for index in np.unique(indices[indices >= 0]))


def _bin_by_snr(bins: dict[float, _BurstSums], rows: Array) -> None:
    places = np.round(_snrs_db(rows) / SNR_BIN_DB) * SNR_BIN_DB
    for place in np.unique(places).tolist():
        bins.setdefault(place, _BurstSums()).add(rows[places == place])


def _summary(run: _LoggedRun) -> str:
    used, losses = run.used, run.losses
    if run.by_relay:
        late = (f"{sums.late} of {sums.bursts} at relay {index}" for index, sums in sorted(run.by_relay.items()))
        return f"late bursts: {', '.join(late)}"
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
        color = "C3" if outcome in BAD else "C0" if outcome in GOOD else "C1" if outcome == PARTLY else "0.65"
        heard = "not answered" if run.is_relay else "source's slot"
        label = {"heard": heard, "crc_failure": "failed its CRC"}.get(outcome, outcome)
        _draw_trace(axes, run, trace, MARKS.get(outcome, "x"), color=color, markersize=4, label=label)
    for n, (label, trace) in enumerate(sorted(run.channel_traces.items())):
        _draw_trace(
            axes, run, trace, f"C{2 + 2 * n}{'os'[n % 2]}", fillstyle="none", markersize=6, zorder=1, label=label
        )
    axes.set(xlabel="time (s)", ylabel="SNR (dB)")


def _draw_strengths(axes: Axes, run: _LoggedRun) -> None:
    for n, trace in run.strength_traces.items():
        label, style = ("source", "k+") if n is None else (f"relay {n}", f"C{n % 10}{MARKERS[n % len(MARKERS)]}")
        _draw_trace(axes, run, trace, style, markersize=2.5, label=label)
    for n, (label, trace) in enumerate(sorted(run.source_traces.items())):
        _draw_trace(axes, run, trace, f"C{2 + 2 * n}+", markersize=2.5, label=label)
    axes.set(xlabel="time (s)", ylabel="strength (dB of full scale)")


def _draw_points(axes: Axes, run: _LoggedRun) -> None:
    for name, (style, label) in POINT_STYLES.items():
        _draw_trace(axes, run, run.point_traces[name], style, markersize=4 if name == "points" else 9, label=label)
    axes.set_yticks(np.log2([1, *POINTS]), ["none", *map(str, POINTS)])
    axes.set(xlabel="time (s)", ylabel="points in a group")


def _draw_subcarriers(axes: Axes, run: _LoggedRun) -> None:
    snrs = run.subcarriers
    means, lowest, highest = np.maximum([snrs.means_db(), snrs.lowest, snrs.highest], LEAST_SNR_DB)
    axes.plot(means, "C0.-", markersize=4, linewidth=1, label="mean")
    axes.fill_between(range(len(means)), lowest, highest, color="C0", alpha=0.15, lw=0, label="lowest to highest")
    axes.set(xlabel="data subcarrier, from the lowest frequency", ylabel="SNR (dB)")


def _draw_rates_in_time(axes: Axes, run: _LoggedRun) -> None:
    """Lost packets include those that only a gap in the numbers shows."""
    bins = run.in_time
    shares = [max(sums.lost, 0) / sums.packets if sums.packets > 0 else sums.bad / sums.bursts for sums in bins]
    middles = [sums.seconds / sums.bursts for sums in bins]
    _draw_rates(axes, middles, shares, bins, "late bursts" if run.is_relay else "lost packets")
    _scale_rates(axes, "time (s)")


def _draw_rates_against_snr(axes: Axes, run: _LoggedRun) -> None:
    """A burst that was never found has no SNR, so it is not here. One whose header is lost has no count of packets."""
    failing = f"{'packets' if run.has_packets else 'bursts'} that fail their CRC"
    # One curve over several signal sets would be true of none of them.
    is_mixed = len(run.by_points) > 1 and not run.is_relay
    for points, by_snr in sorted(run.by_points.items()) if is_mixed else [(0, run.by_snr)]:
        places, bins = zip(*sorted(by_snr.items()), strict=True) if by_snr else ((), ())
        if run.is_relay:
            _draw_rates(axes, places, [sums.late / sums.bursts for sums in bins], bins, "late bursts")
        else:
            shares = [sums.failed / sums.carried if sums.carried else np.nan for sums in bins]
            _draw_rates(axes, places, shares, bins, f"PER, {points} points" if points else failing, points)
    if run.used.unreadable:
        lost = [(place, sums.unreadable / sums.bursts) for place, sums in sorted(run.by_snr.items())]
        axes.plot(*np.transpose(lost), "k^:", markersize=4, linewidth=1, label="bursts with no header", clip_on=False)
    _scale_rates(axes, "SNR (dB)")


def _draw_rates(
    axes: Axes,
    places: Sequence[float],
    shares: Sequence[float],
    bins: Sequence[_BurstSums],
    label: str,
    points: int = 0,
) -> None:
    """Given `points`, both curves have that signal set's colour."""
    colors = [f"C{points.bit_length() - 2}"] * 2 if points > 1 else ["C3", "C0"]
    axes.plot(places, shares, "o-", color=colors[0], markersize=4, linewidth=1, label=label, clip_on=False)
    if any(sums.bits for sums in bins):
        bers = [sums.bit_errors / sums.bits if sums.bits else np.nan for sums in bins]
        label = f"BER before correction, {points} points" if points else "bit errors before correction"
        axes.plot(places, bers, "s--", color=colors[1], markersize=3, linewidth=1, label=label, clip_on=False)


def _scale_rates(axes: Axes, against: str) -> None:
    """The axis is logarithmic down to a floor, and linear from there so that it shows a rate of 0."""
    rates = [rate for line in axes.lines for rate in np.asarray(line.get_ydata()) if rate > 0]
    decades = math.ceil(-math.log10(min([1e-2, *rates])))
    axes.set_yscale("symlog", linthresh=10.0**-decades, linscale=0.5)
    axes.set(xlabel=against, ylabel="rate", yticks=[0, *np.logspace(-decades, 0, decades + 1)], ylim=(0, 1))
