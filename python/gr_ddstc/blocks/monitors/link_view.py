"""The link monitor's charts and counts."""

import math
import time

from ...link.metrics import diagnosis
from ...link.metrics.readings import Reading
from ...link.metrics.summary import ReadingSummary
from ...link.profile import Profile
from ...units import format_number
from ..widgets import QtWidgets, pyqtgraph
from ..widgets.view import BLUE, GREY, RED, View, chart, draw_line, time_chart
from .link_history import BURSTS_IN_A_BAR, ChartPoint, LinkHistory, mean_strengths_db

BAR_RANGE_DB = 40
# After so long without a burst, the bars and the last readings describe nothing any more.
SILENT_SECONDS = 2.0
MARKS = {"delivered": ("o", BLUE), "failed": ("x", RED), "other": ("o", GREY)}
MARK_OF = {"delivered": "delivered", "forwarded": "delivered", "crc_failure": "failed", "late": "failed"}


class LinkView(View):
    def __init__(self, history: LinkHistory, profile: Profile, window: int, seconds: float) -> None:
        super().__init__(960, 500)
        self._history, self._profile, self._seconds = history, profile, seconds
        errors = time_chart(f"Packet error rate (%) of the last {window}", seconds)
        errors.setYRange(0, 100, padding=0.08)
        errors.getAxis("left").setTickSpacing(25, 25)
        self.error_curve = errors.plot(pen=pyqtgraph.mkPen(RED, width=2))
        key = f'<span style="color: {BLUE}">● good</span>, <span style="color: {RED}">✕ failed</span>'
        self._snr = time_chart(f"SNR (dB) of each burst: {key}", seconds)
        self.snr_marks = {name: pyqtgraph.ScatterPlotItem() for name in MARKS}
        for name, (symbol, colour) in MARKS.items():
            self.snr_marks[name].setData(symbol=symbol, brush=colour, pen=None, size=8 if symbol == "x" else 5)
            self._snr.addItem(self.snr_marks[name])
        self._strengths, self._top_db = chart("Strength (dBFS)"), 0
        self._strengths.setYRange(-BAR_RANGE_DB, 0, padding=0.03)
        self._strengths.setLabel("bottom", "Relay", color="k")
        self.bars = pyqtgraph.BarGraphItem(x=[0], y0=0, height=[0], width=0.7, pen=None)
        self._strengths.addItem(self.bars)
        self._subcarriers = chart("SNR (dB) in the last burst")
        self._subcarriers.setLabel("bottom", "Data subcarrier", color="k")
        self.subcarrier_curve = self._subcarriers.plot(pen=pyqtgraph.mkPen(BLUE, width=2))
        self._subcarriers.hide()
        self.status, reset = QtWidgets.QLabel(), QtWidgets.QPushButton("Reset")
        # A long line must not widen the window.
        self.status.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Preferred)
        reset.clicked.connect(lambda: history.reset())

        grid = QtWidgets.QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.addWidget(errors, 0, 0)
        grid.addWidget(self._snr, 1, 0)
        grid.addLayout(side := QtWidgets.QVBoxLayout(), 0, 1, 2, 2)
        side.addWidget(self._strengths, 1)
        side.addWidget(self._subcarriers, 1)
        grid.addWidget(self.status, 2, 0, 1, 2)
        grid.addWidget(reset, 2, 2)
        grid.setColumnStretch(0, 3)
        grid.setColumnStretch(1, 1)

    def refresh(self) -> None:
        now, points = time.monotonic(), self._history.points()
        shown = [point for point in points if now - point.seconds <= self._seconds]
        fresh = [point for point in shown if now - point.seconds <= SILENT_SECONDS]
        self._draw_errors(shown, now)
        self._draw_snr(shown, now)
        self._draw_bars(fresh)
        self._draw_subcarriers(fresh)
        if fresh:
            latest = _describe(fresh[-1])
        else:
            latest = f"No burst for {now - points[-1].seconds:.0f} s" if points else "No burst yet"
        fault = self._diagnose([point.reading for point in fresh])
        warning = f'<b style="color: {RED}">{fault.stage}.</b> ' if fault else ""
        last = fresh[-BURSTS_IN_A_BAR:]
        summary = ReadingSummary(reading for point in last for reading in (*point.of_antennas, point.reading))
        antennas = ", ".join(summary.describe_antennas())
        parts = [self._describe_counts(), summary.describe_points().capitalize(), antennas[:1].upper() + antennas[1:]]
        counts = ". ".join(filter(None, parts))
        self.status.setText(f"<p>{counts}<br>{warning}{latest}</p>")
        self.status.setToolTip(f"<p>{fault}</p>" if fault else "")

    def _diagnose(self, readings: list[Reading]) -> diagnosis.Diagnosis | None:
        if any(map(_is_a_relays, readings)):
            for index in _relays_among(readings):
                if fault := diagnosis.at_relay(self._profile, [each for each in readings if each.relay == index]):
                    return fault.of_relay(index)
            return None
        return diagnosis.at_destination(self._profile, "ignore", readings)

    def _draw_errors(self, points: list[ChartPoint], now: float) -> None:
        times: list[float] = []
        rates: list[float] = []
        for point in points:
            if point.reading.outcome in ("delivered", "crc_failure"):
                if times and point.seconds - now - times[-1] > SILENT_SECONDS:  # No line crosses a silence.
                    times.append(times[-1])
                    rates.append(math.nan)
                times.append(point.seconds - now)
                rates.append(100 * point.packet_error_rate)
        draw_line(self.error_curve, times, rates)

    def _draw_snr(self, points: list[ChartPoint], now: float) -> None:
        for name, marks in self.snr_marks.items():
            own = [point for point in points if _mark_of(point.reading) == name]
            marks.setData([point.seconds - now for point in own], [_on_axis(point.reading.snr_db) for point in own])
        _fit_snr_axis(self._snr, [point.reading.snr_db for point in points])

    def _draw_subcarriers(self, points: list[ChartPoint]) -> None:
        """The chart appears with the first reading that has them. Its axis holds those of all these bursts."""
        rows = [snrs for point in points if (snrs := point.reading.subcarrier_snr_db)]
        self.subcarrier_curve.setVisible(bool(rows))
        if rows:
            self._subcarriers.show()
            self.subcarrier_curve.setData(list(map(_on_axis, rows[-1])))
            _fit_snr_axis(self._subcarriers, [end(row) for row in rows for end in (min, max)])

    def _draw_bars(self, points: list[ChartPoint]) -> None:
        relays, source = mean_strengths_db(points, from_source=False), list[float]()
        names = [str(index) for index in range(max(self._profile.code.relays, len(relays)))]
        for index in _relays_among([point.reading for point in points]):
            if own := mean_strengths_db([point for point in points if point.reading.relay == index], from_source=True):
                source.append(own[0])
                names.append("source" if index is None else f"at {index}")
        places, strengths = [*range(len(relays)), *range(len(names) - len(source), len(names))], relays + source
        self._strengths.getAxis("bottom").setTicks([list(enumerate(names))])
        self._strengths.setXRange(-0.6, len(names) - 0.4, padding=0)
        self.bars.setVisible(bool(strengths))
        if strengths:
            if not self._top_db - BAR_RANGE_DB / 2 < max(strengths) <= self._top_db:  # Or it would jump about.
                self._top_db = 10 * math.ceil(max(strengths) / 10 + 0.5)
            self._strengths.setYRange(bottom := self._top_db - BAR_RANGE_DB, self._top_db, padding=0.03)
            heights = [max(strength - bottom, 0) for strength in strengths]
            self.bars.setOpts(x=places, y0=bottom, height=heights, brushes=[BLUE] * len(relays) + [GREY] * len(source))

    def _describe_counts(self) -> str:
        counts = self._history.counts()
        lost = counts["lost"]
        if not lost + counts["delivered"]:
            return f"Bursts {counts['bursts']}"
        doubt = "" if self._history.lost_is_exact() else ", not exact"
        text = (
            f"Delivered {counts['delivered']}, lost {lost} ({100 * lost / (lost + counts['delivered']):.3g}%{doubt}), "
            f"CRC failures {counts['crc_failures']}"
        )
        return text + (
            f". Uncoded bit error rate {counts['bit_errors'] / counts['bits']:.2e}" if counts["bits"] else ""
        )


def _is_a_relays(reading: Reading) -> bool:
    is_undecoded = reading.outcome == "heard" and reading.iterations is not None
    return reading.outcome in ("forwarded", "late") or reading.relay is not None or is_undecoded


def _relays_among(readings: list[Reading]) -> list[int | None]:
    """None stands for a node that is alone in its radio."""
    return sorted({reading.relay for reading in readings}, key=lambda index: index or 0)


def _mark_of(reading: Reading) -> str:
    """A burst has failed if any of its packets has."""
    is_partial = reading.outcome == "delivered" and reading.delivered != reading.packets
    return "failed" if is_partial else MARK_OF.get(reading.outcome, "other")


def _fit_snr_axis(plot: pyqtgraph.PlotWidget, snrs_db: list[float]) -> None:
    values = [0, 20, *map(_on_axis, snrs_db)]
    plot.setYRange(5 * math.floor(min(values) / 5), 5 * math.ceil(max(values) / 5), padding=0.08)


def _on_axis(snr_db: float) -> float:
    """One ruined or noiseless burst must not squeeze the others into a line."""
    return min(max(snr_db, -5), 60)


def _describe(point: ChartPoint) -> str:
    reading = point.reading
    carrier = format_number(round(reading.carrier_offset_hz), "Hz", 3)
    parts = [f"Last burst: {reading.level_db:.0f} dBFS", f"carrier {carrier}"]
    if reading.clipped:
        parts.append("CLIPPED")
    if reading.pulse_share:
        parts.append(f"{reading.pulse_share:.0%} blanked")
    if reading.narrowband_hz is not None:
        parts.append(f"notch at {format_number(reading.narrowband_hz, 'Hz', 3)}")
    if reading.iterations:
        parts.append(f"iterations {reading.iterations}")
    return ", ".join(parts)
