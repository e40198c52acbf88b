"""Draws error curves and their legend, and saves them with their data."""

import re
import textwrap
import weakref
from collections.abc import Sequence
from pathlib import Path
from typing import Any, cast

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser
from matplotlib.ticker import EngFormatter, LogFormatterSciNotation, MaxNLocator

from ... import files
from ...arrays import Array
from ..results.curves import GOODPUT, Curve
from . import sheets
from .figure_data import data_path, data_text
from .quantities import RATE_NAMES, Series, x_label

MARKERS = "os^vD<>ph"
# In line widths. Plain dots are kept for limits.
DASHES = (
    (),
    (5, 2),
    (6, 1.5, 1, 1.5),
    (2.5, 1.5),
    (10, 2),
    (5, 1.5, 1, 1.5, 1, 1.5),
    (8, 1.5, 3, 1.5),
    (3, 4),
    (3, 1.5, 1, 1.5),
    (10, 1.5, 1, 1.5, 1, 1.5, 1, 1.5),
)
LEGEND_LETTERS = 70
LEAST_LOGARITHMIC_SPAN = 30
# At a journal's size, in inches: a letter of a legend and of an axis, the labels beside a panel, a sample of a line.
LETTER, AXIS_LETTER, Y_LABELS, SAMPLE = 0.053, 0.06, 0.55, 0.5

# Keyed by line, so that clearing the axes forgets them.
_drawn: weakref.WeakKeyDictionary[Artist, Series] = weakref.WeakKeyDictionary()


def drawn_in(axes: Axes) -> list[Series]:
    return [_drawn[line] for line in axes.lines if line in _drawn]


def style_of(number: int) -> dict[str, Any]:
    """Marker and dashes tell curves apart in grey."""
    dashes = DASHES[number % len(DASHES)]
    return {
        "color": f"C{number}",
        "marker": MARKERS[number % len(MARKERS)],
        "markerfacecolor": "white" if number % 2 else None,
        "linestyle": (0, dashes) if dashes else "-",
    }


def draw_series(axes: Axes, series: Series, **style: Any) -> None:
    """`style` changes the one that is next in turn."""
    style = style_of(sum(not (bars.get_label() or "_").startswith("_") for bars in axes.containers)) | style
    lines = [_draw_curve(axes, curve, style, series.rate == GOODPUT) for curve in series.curves]
    _drawn[lines[0]] = series


def _draw_curve(axes: Axes, curve: Curve, style: dict[str, Any], linear: bool) -> Artist:
    order = np.argsort(curve.x, kind="stable")
    seen, empty = (order, order[:0]) if linear else (order[curve.rate[order] > 0], order[curve.rate[order] == 0])
    x, rate, label = curve.x[seen], curve.rate[seen], _drawable(curve.label, _legend_letters(axes))
    if curve.limit:
        return axes.plot(x, rate, ":", color=style["color"], label=label)[0]
    bars = None if curve.low is None or curve.high is None else np.abs([curve.low[seen], curve.high[seen]] - rate)
    line: Artist = axes.errorbar(x, rate, bars, capsize=2, label=label, **style)[0]
    if len(empty) and curve.high is not None:
        x, high = curve.x[empty], curve.high[empty]
        axes.errorbar(x, high, high / 2, uplims=True, linestyle="none", marker="_", color=style["color"])
    return line


def figure_of(axes: Axes) -> Figure:
    return cast(Figure, axes.figure.figure)  # The axes may lie in a subfigure.


def _panel_inches(axes: Axes) -> float:
    spec = axes.get_subplotspec()
    return figure_of(axes).get_figwidth() / (spec.get_gridspec().ncols if spec else 1) - Y_LABELS


def _legend_letters(axes: Axes) -> int:
    return int((_panel_inches(axes) - SAMPLE) / LETTER) if sheets.is_printed(axes.figure) else LEGEND_LETTERS


def _drawable(label: str, letters: int) -> str:
    """Matplotlib hides a label that starts with an underscore, and fails on bad mathematics between dollars."""
    label = "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in label)
    label = label.lstrip("_ ") or "unnamed"
    try:
        if label.count("$") > 1:
            MathTextParser("path").parse(label)
    except ValueError:
        label = label.replace("$", r"\$")
    if "$" not in label:
        return textwrap.fill(label, letters, break_on_hyphens=False)
    unbroken = re.sub(r"\$.*?\$", lambda match: match[0].replace(" ", "\0"), label)
    return textwrap.fill(unbroken, letters, break_long_words=False, break_on_hyphens=False).replace("\0", " ")


def label_axes(axes: Axes) -> None:
    """Names what the curves show. The rate is named only if they all show the same."""
    drawn = drawn_in(axes)
    rates = {series.rate for series in drawn}
    letters = int(_panel_inches(axes) / AXIS_LETTER) if sheets.is_printed(axes.figure) else 100
    axes.set_xlabel(_drawable(x_label(drawn[-1].axis), letters))
    if rates == {GOODPUT}:
        axes.set(yscale="linear", ylabel="goodput (bit/s)")
        axes.yaxis.set_major_formatter(EngFormatter())
        axes.update_datalim([(1, 0)], updatex=False)  # From zero, so that heights compare.
        axes.autoscale_view(scalex=False)
    else:
        name = RATE_NAMES.get(rates.pop() or "", "error rate") if len(rates) == 1 else "error rate"
        axes.set(yscale="log", ylabel=name)
        low, high = np.log10(sorted(axes.get_ylim()))
        if np.floor(high) <= np.ceil(low):  # One labelled decade gives no scale.
            axes.yaxis.set_minor_formatter(LogFormatterSciNotation(minor_thresholds=(2, 0.4)))
    axes.grid(True, which="both", alpha=0.25)
    if not re.search(r"(?i)(?<![a-z])db[mw]?\b", x_label(drawn[-1].axis)):
        x = np.unique(np.concatenate([curve.x for series in drawn for curve in series.curves]))
        _scale_x(axes, x)
        if drawn[-1].axis == "points":  # Powers of two fall between the usual ticks.
            axes.set_xticks(x, [f"{value:g}" for value in x])
            axes.set_xticks([], minor=True)


def _scale_x(axes: Axes, x: Array) -> None:
    """Values that rise by factors get a logarithmic axis, and counts get whole ticks. `x` is sorted."""
    positive, least = x[x > 0], min([axes.dataLim.x0, *x[:1]])  # The axes may hold their owner's curves too.
    wide = len(positive) > 2 and positive[-1] >= LEAST_LOGARITHMIC_SPAN * positive[0]
    by_factors = wide and least >= 0 and np.median(positive) < positive[-1] / 4
    scale = axes.get_xscale()
    if scale == "linear" and by_factors and least > 0:
        axes.set_xscale("log")
    elif len(positive) and ((scale == "linear" and by_factors) or (scale == "log" and least <= 0)):
        # Zero has no logarithm, so the axis is linear up to the first decade.
        axes.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(positive[0])), linscale=0.5)
        axes.autoscale_view(scaley=False)
    elif scale == "linear" and isinstance(locator := axes.xaxis.get_major_locator(), MaxNLocator):
        locator.set_params(integer=bool((x == x.round()).all()))


def add_legends(panels: Sequence[Axes]) -> None:
    """In print a legend has no room beside the curves, so it stands below them, and the figure grows by its height."""
    figure = figure_of(panels[0])
    if not sheets.is_printed(figure):
        for axes in panels:
            axes.legend(handlelength=3.5)
        return
    before = _legend_inches(figure)
    for axes in panels:
        labels = axes.get_legend_handles_labels()[1]
        longest = max(len(line) for label in labels for line in label.split("\n"))
        axes.legend(
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            borderaxespad=4.3 + 1.4 * axes.get_xlabel().count("\n"),  # in font sizes, to clear the axis's label
            ncols=max(1, int(_panel_inches(axes) / (SAMPLE + LETTER * longest))),
            handlelength=3.5,
            columnspacing=1,
            frameon=False,
        )
    figure.set_figheight(figure.get_figheight() + _legend_inches(figure) - before)


def _legend_inches(figure: Figure) -> float:
    """The height that the legends add: that of the tallest in each row of panels."""
    rows: dict[int, float] = {}
    for axes in figure.axes:
        if (legend := axes.get_legend()) and (spec := axes.get_subplotspec()):
            rows[spec.rowspan.start] = max(rows.get(spec.rowspan.start, 0), legend.get_window_extent().height)
    return sum(rows.values()) / figure.dpi


def outputs_of(path: files.PathLike | None) -> list[Path]:
    """The files that a figure of curves takes: the picture and its data. Nothing lies beside standard output."""
    if path is None:
        return []
    sheets.format_of(path)
    return [Path(path)] if files.is_bare_stream(path) else [Path(path), data_path(path)]


def names_of(path: files.PathLike) -> str:
    """Those files, for a message."""
    return ", with its data in ".join(map(str, outputs_of(path)))


def save_with_data(figure: Figure, path: files.PathLike, inputs: Sequence[files.PathLike] = ()) -> None:
    """Neither file may replace one of `inputs`. A figure may still be redrawn from its own data, unchanged."""
    panels = [axes for axes in figure.axes if drawn_in(axes)]
    titles = [axes.get_title() or f"panel {number}" * (len(panels) > 1) for number, axes in enumerate(panels, 1)]
    text = data_text([(title, drawn_in(axes)) for title, axes in zip(titles, panels, strict=True)])
    picture, *beside = outputs_of(path)
    changed = [data for data in beside if not (data.is_file() and data.read_bytes() == text.encode())]
    files.check_outputs([picture, *changed], inputs)
    sheets.save(figure, picture)
    for data in changed:
        files.write_text(data, text)
