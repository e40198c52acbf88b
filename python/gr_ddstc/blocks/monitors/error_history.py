"""The block that draws error rates over time."""

import collections
import math
import threading
from collections.abc import Sequence
from time import monotonic
from typing import TYPE_CHECKING

import numpy as np

from ... import validation
from ...arrays import Array
from ..runtime.block import Block

if TYPE_CHECKING:
    from .error_view import ErrorView

# The most points on the time axis. Values that come closer together are added up.
MOST_POINTS = 600


class error_history(Block):
    """Draws error rates, as `error_rate` gives them for each window, against time on a logarithmic axis.

    `widget()` makes the plot. Without it the block needs no Qt.

    Args:
        labels: A name for each input.
        seconds: The length of the time axis.
        average: Each point is the mean of the values that came in so many seconds, so a change shows in full after
            that time.
        floor: The bottom of the axis, where a rate of 0 is drawn.

    Raises:
        ValueError: If there is no label, or a number is out of range.

    Example:
        >>> import gr_ddstc as dd
        >>> from gnuradio import blocks, gr
        >>> graph, history = gr.top_block(), dd.error_history(["Bits"])
        >>> graph.connect(blocks.vector_source_f([0.0, 0.5]), history)
        >>> graph.run()
        >>> history.rates()
        [0.25]
    """

    def __init__(
        self,
        labels: Sequence[str] = ("Bits", "Codewords"),
        seconds: float = 30,
        average: float = 0.5,
        floor: float = 1e-5,
    ) -> None:
        self._labels = [str(label) for label in validation.as_list("labels", labels)]
        inputs = validation.whole("the number of labels", len(self._labels), 1, 8)
        self._seconds = validation.real("seconds", seconds, 1, 3600)
        self._average = validation.real("average", average, 0.01, self._seconds)
        self._floor = validation.real("floor", floor, 1e-12, 0.1)
        super().__init__("ddstc_error_history", [np.float32] * inputs, [])
        self._lock = threading.Lock()
        # Each row: the time, the number of values, and each input's sum.
        self._rows: collections.deque[Array] = collections.deque(maxlen=MOST_POINTS)

    def history(self) -> tuple[Array, Array]:
        """The points' times on the clock of `time.monotonic`, shape (n,), and their rates, shape (n, inputs)."""
        with self._lock:
            rows = np.array(self._rows).reshape(-1, 2 + len(self._labels))
        times, running = rows[:, 0], np.pad(np.cumsum(rows[:, 1:], axis=0), ((1, 0), (0, 0)))
        sums = running[1:] - running[np.searchsorted(times, times - self._average, side="right")]
        return times, sums[:, 1:] / sums[:, :1]

    def rates(self) -> list[float]:
        """The latest point of each input; NaN before the first."""
        _, rates = self.history()
        return rates[-1].tolist() if len(rates) else [math.nan] * len(self._labels)

    def widget(self) -> "ErrorView":
        """A new PyQt5 widget that follows this block. A QApplication has to exist."""
        from .error_view import ErrorView

        return ErrorView(self.history, self._labels, self._seconds, self._floor)

    def _take(self, inputs: list[Array], space: int) -> int:
        sums = [np.nan_to_num(values, posinf=1, neginf=0).sum(dtype=float) for values in inputs]
        row = np.array([monotonic(), len(inputs[0]), *sums])
        with self._lock:
            if self._rows and row[0] - self._rows[-1][0] < self._seconds / MOST_POINTS:
                self._rows[-1][1:] += row[1:]
            else:
                self._rows.append(row)
        return len(inputs[0])
