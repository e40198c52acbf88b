"""Plots of error rates and signal sets."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ... import files
from ...codes.base import Code
from ...codes.clifford import CliffordCode
from . import drawing, headings, sheets
from .drawing import outputs_of as outputs_of
from .overlay import Plottable, overlay_of
from .quantities import same_axis, x_label


def plot_results(
    results: Plottable | Iterable[Plottable],
    path: files.PathLike | None = None,
    rate: str | None = None,
    *,
    labels: str | Sequence[str | None] | None = None,
    axes: Axes | None = None,
    against: str | None = None,
    width: str | float | None = None,
) -> Figure:
    """Draws error rates or goodputs against the power or the swept option, with their 95% intervals as error bars.

    An error rate with no errors is an arrow down from its upper bound. A warning names what was left out of a file,
    and curves that are not comparable.

    Args:
        results: One or many. Each is a result, or the name of a file: a saved result, a log that `error_rate`
            wrote, a figure's data, or a text table of your own.
        path: A PNG, SVG or PDF file to write as well. The curves' data goes beside it, with ".csv" added to the name.
        rate: "cer", "ber", or for the packet link "per" or "goodput". By default the one that the files name, or else
            the first that all the results have. Strategies whose codewords differ in size are compared by "ber".
        labels: One for each result. None keeps its own, and adds the options that tell equal labels apart.
        axes: Draw into these axes, not into a new figure. Curves that are there already decide the defaults of
            `rate` and `against`.
        against: "power_db" or "ebn0_db". By default what the inputs have.
        width: "column" (3.5 inches), "page" (7.16) or a number of inches, with text for print; or "screen". By
            default "column" for a PDF or SVG file, and otherwise "screen".

    Returns:
        The figure, which Jupyter shows.

    Raises:
        ValueError: A file cannot be read, the inputs share no rate or no axis, or the labels are too many or too few.

    Example:
        >>> from gr_ddstc import clifford_code, simulate
        >>> results = [simulate(clifford_code(relays, 4), [10, 20], blocks=200) for relays in (2, 4)]
        >>> figure = plot_results(results, labels=["two relays", "four relays"])
        >>> figure.axes[0].get_ylabel()
        'codeword error rate'
    """
    outputs_of(path)
    if not isinstance(axes, Axes | None):
        raise ValueError(f"axes is {axes!r}; give one Matplotlib Axes")
    if axes is not None and width is not None:
        raise ValueError(f"width is {width!r}, but the figure of the given axes has its size; leave one of them out")
    inches = sheets.inches_of(width, path, "column")
    overlay = overlay_of(results, rate, labels, against, drawing.drawn_in(axes) if axes else [])
    if axes is None:
        with sheets.panels(inches, (7.5, 5.2), (1,)) as (_, row):
            axes = row[0]
    for note in overlay.notes + _relabelling_notes(axes, overlay.series[0].axis):
        warnings.warn(note, stacklevel=2)
    figure = drawing.figure_of(axes)
    with sheets.settings_of(figure):
        for series in overlay.series:
            drawing.draw_series(axes, series)
        drawing.label_axes(axes)
        drawing.add_legends([axes])
    if path is not None:
        drawing.save_with_data(figure, path, overlay.files)
    return figure


def _relabelling_notes(axes: Axes, axis: str) -> list[str]:
    """The axes may hold curves that their owner drew against something else."""
    label = axes.get_xlabel()
    if not label or drawing.drawn_in(axes) or same_axis(headings.axis_of(label) or axis, axis):
        return []
    return [
        f"the x axis said {label!r}, and now says {x_label(axis)!r}; check that its other curves fit, or set against"
    ]


def plot_signal_set(code: Code, path: files.PathLike) -> None:
    """A Clifford code's points, as sent and in the Walsh domain; for other codes, the codewords' eigenvalues."""
    inches = sheets.inches_of(None, path, "page")
    with sheets.new_sheet((9, 4.6) if inches is None else (inches, inches / 2), inches is not None) as figure:
        _draw_signal_set(figure, code)
    sheets.save(figure, path)


def _draw_signal_set(figure: Figure, code: Code) -> None:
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
