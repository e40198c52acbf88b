"""Error rates against time, on a logarithmic axis."""

import math
import time
from collections.abc import Callable

import numpy as np

from ...arrays import Array
from ..widgets import QtWidgets, pyqtgraph
from ..widgets.view import COLOURS, View, draw_line, time_chart

SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class ErrorView(View):
    def __init__(
        self, history: Callable[[], tuple[Array, Array]], labels: list[str], seconds: float, floor: float
    ) -> None:
        super().__init__(640, 460)
        self._history, self._labels, self._floor = history, labels, floor
        plot = time_chart("Error rate", seconds)
        plot.setYRange(math.log10(floor), 0, padding=0.03)
        decades = range(math.floor(math.log10(floor)), 1)
        major = [(decade, "10" + str(decade).translate(SUPERSCRIPTS) if decade else "1") for decade in decades]
        minor = [(decade + math.log10(step), "") for decade in decades[:-1] for step in range(2, 10)]
        plot.getAxis("left").setTicks([major, minor])
        self.curves = [plot.plot(pen=pyqtgraph.mkPen(colour, width=2)) for colour in COLOURS[: len(labels)]]
        self.status = QtWidgets.QLabel("No values yet")
        layout = QtWidgets.QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(plot, 1)
        layout.addWidget(self.status)

    def refresh(self) -> None:
        times, rates = self._history()
        if not len(times):
            return
        for curve, column in zip(self.curves, rates.T, strict=True):
            draw_line(curve, times - time.monotonic(), np.log10(np.maximum(column, self._floor)))
        entries = (
            f'<b style="color: {colour}">■ {label}</b> {f"{rate:.2e}" if rate else "no errors"}'
            for colour, label, rate in zip(COLOURS, self._labels, rates[-1], strict=False)
        )
        self.status.setText("&emsp;".join(entries))
