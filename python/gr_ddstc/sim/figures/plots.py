"""Plots of error rates and signal sets. They are drawn without a display."""

import io
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser

from ... import files, validation
from ...codes.base import Code
from ...codes.clifford import CliffordCode
from ..results.curves import Curve
from .overlay import RATE_NAMES, Plottable, overlay_of

FORMATS = ("png", "svg", "pdf")
MARKERS = "os^vD<>ph"
LEGEND_COLUMNS = 70


class NotebookFigure(Figure):
    """Jupyter shows a plain figure only after pyplot was used, and pyplot would keep every figure alive."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def format_of(path: files.PathLike) -> str:
    return validation.choice(f"the ending of {path}", Path(path).suffix[1:], FORMATS)


def save(figure: Figure, path: files.PathLike) -> None:
    kind = format_of(path)
    with files.replacing(path) as file:
        figure.savefig(file, format=kind, dpi=130)


def plot_results(
    results: Plottable | Iterable[Plottable],
    path: files.PathLike | None = None,
    rate: str | None = None,
    *,
    labels: str | Sequence[str | None] | None = None,
    axes: Axes | None = None,
) -> Figure:
    """Draws error rates against power, with their 95% intervals as error bars.

    A point with no errors is an arrow down from its upper bound.

    Args:
        results: One or many. Each is a result, the name of a saved one, the name of a log that `error_rate`
            wrote, or the name of a text file with a power column and a rate column.
        path: A PNG, SVG or PDF file to write as well.
        rate: "cer", "ber", or "per" for the packet link. By default the first that all the results have.
        labels: One for each result. None keeps its own, and adds the options that tell equal labels apart.
        axes: Draw into these axes, not into a new figure.

    Returns:
        The figure, which Jupyter shows.

    Raises:
        ValueError: A file cannot be read, the results share no rate, or the labels are too many or too few.

    Example:
        >>> from gr_ddstc import clifford_code, simulate
        >>> results = [simulate(clifford_code(relays, 4), [10, 20], blocks=200) for relays in (2, 4)]
        >>> figure = plot_results(results, labels=["two relays", "four relays"])
        >>> figure.axes[0].get_ylabel()
        'codeword error rate'
    """
    if path is not None:
        format_of(path)
    if not isinstance(axes, Axes | None):
        raise ValueError(f"axes is {axes!r}; give one Matplotlib Axes")
    overlay = overlay_of(results, rate, labels)
    if axes is None:
        axes = NotebookFigure((7.5, 5.2), layout="constrained").add_subplot()
    for curves in overlay.curves:
        number = sum(not (bars.get_label() or "_").startswith("_") for bars in axes.containers)
        for curve in curves:
            draw_curve(axes, curve, color=f"C{number}", marker=MARKERS[number % len(MARKERS)])
    label_axes(axes, overlay.rate)
    if overlay.has_measurement:
        axes.set_xlabel("mean SNR on a subcarrier: total power P, or as measured on the last hop (dB)")
    figure = cast(Figure, axes.figure.figure)  # The axes may lie in a subfigure.
    if path is not None:
        save(figure, path)
    return figure


def draw_curve(axes: Axes, curve: Curve, **style: Any) -> None:
    order = np.argsort(curve.x, kind="stable")
    seen, empty = order[curve.rate[order] > 0], order[curve.rate[order] == 0]
    power, rate, label = curve.x[seen], curve.rate[seen], _drawable(curve.label)
    if curve.limit:
        axes.plot(power, rate, ":", color=style["color"], linewidth=1.3, label=label)
        return
    bars = None if curve.low is None or curve.high is None else np.abs([curve.low[seen], curve.high[seen]] - rate)
    axes.errorbar(power, rate, bars, markersize=4, linewidth=1.3, capsize=2, label=label, **style)
    if len(empty) and curve.high is not None:
        power, high = curve.x[empty], curve.high[empty]
        axes.errorbar(power, high, high / 2, uplims=True, linestyle="none", marker="_", color=style["color"])


def _drawable(label: str) -> str:
    """Matplotlib hides a label that starts with an underscore, and fails on bad mathematics between dollars."""
    label = "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in label)
    label = label.lstrip("_ ") or "unnamed"
    try:
        if label.count("$") > 1:
            MathTextParser("path").parse(label)
    except ValueError:
        label = label.replace("$", r"\$")
    return label if "$" in label else textwrap.fill(label, LEGEND_COLUMNS)


def label_axes(axes: Axes, rate: str | None) -> None:
    axes.set(yscale="log", xlabel="total power P (dB)", ylabel=RATE_NAMES.get(rate or "", "error rate"))
    axes.grid(True, which="both", alpha=0.25)
    axes.legend(fontsize="small")


def plot_signal_set(code: Code, path: files.PathLike) -> None:
    """A Clifford code's points, as sent and in the Walsh domain; for other codes, the codewords' eigenvalues."""
    figure = Figure((9, 4.6), layout="constrained")
    figure.suptitle(code.name)
    if isinstance(code, CliffordCode):
        views = ((code.points, "axis", "one group's points"), (2 * code.branch_points, "branch", "Walsh domain"))
        for axes, (points, unit, title) in zip(figure.subplots(1, 2), views, strict=True):
            _draw_points(axes, points, unit)
            axes.set_title(title)
    else:
        words = [code.codeword(index) for index in range(min(1 << code.bits_per_codeword, 4096))]
        eigenvalues = np.linalg.eigvals(words).ravel()
        axes = figure.add_subplot(aspect="equal", xlabel="real", ylabel="imaginary")
        axes.plot(eigenvalues.real, eigenvalues.imag, ".")
        axes.set_title(f"eigenvalues of {len(words)} codewords")
    save(figure, path)


def _draw_points(axes: Axes, points: Any, unit: str) -> None:
    """Two dimensions fit a plane. More are drawn as one column of values for each."""
    count, dimensions = points.shape
    axes.grid(alpha=0.25)
    if dimensions != 2:
        axes.plot(points.T, ".")
        axes.set(xlabel=unit, ylabel="value", xticks=range(0, dimensions, 1 + dimensions // 17))
        return
    reach = 1.25 * np.abs(points).max()
    axes.plot(*points.T, "o", markersize=4)
    axes.set(xlabel=f"{unit} 0", ylabel=f"{unit} 1", aspect="equal", xlim=(-reach, reach), ylim=(-reach, reach))
    for label, point in enumerate(points if count <= 16 else []):
        axes.annotate(f"{label:0{count.bit_length() - 1}b}", point, xytext=(3, 5), textcoords="offset points", size=8)
