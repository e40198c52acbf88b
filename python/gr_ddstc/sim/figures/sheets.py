"""A figure's size, text and file, for a screen or for a journal. Figures are drawn without a display."""

import contextlib
import io
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from ... import files, validation

FORMATS = ("png", "svg", "pdf")
# In inches, as in the IEEE's journals.
WIDTHS = {"column": 3.5, "page": 7.16}
LEAST_WIDTH, MOST_WIDTH = 2.5, 20
# Narrower than this, panels stand above each other.
LEAST_WIDTH_OF_A_ROW = 5.5
SCREEN_DPI, PRINT_DPI = 130, 600
# Matplotlib's default is Type 3, which publishers refuse.
TRUETYPE = {"pdf.fonttype": 42, "ps.fonttype": 42}
SCREEN = {"legend.fontsize": "small", "lines.linewidth": 1.3, "lines.markersize": 4.5}
PRINT = {
    "font.size": 8,
    **dict.fromkeys(["axes.labelsize", "axes.titlesize", "figure.titlesize", "xtick.labelsize", "ytick.labelsize"], 8),
    "legend.fontsize": 7,
    "lines.linewidth": 0.9,
    "lines.markersize": 3.5,
    "lines.markeredgewidth": 0.7,
    "axes.linewidth": 0.6,
    "grid.linewidth": 0.4,
}

WIDTH_HELP = "column, page, screen or inches (default: screen for PNG, and a journal's for PDF and SVG)"

Width = str | float | None


class Sheet(Figure):
    """A figure that keeps its settings to itself. `printed` is true at a journal's size."""

    printed = False

    def savefig(self, fname: Any, **options: Any) -> None:
        if self.printed:
            options.setdefault("dpi", PRINT_DPI)
        # PdfPages embeds its fonts as it closes, and garbles text that was set for another type.
        with settings_of(self), matplotlib.rc_context({} if isinstance(fname, PdfPages) else TRUETYPE):
            super().savefig(fname, **options)

    def _repr_png_(self) -> bytes:
        """Jupyter shows a plain figure only after pyplot was used, and pyplot would keep every figure alive."""
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=2 * self.dpi if self.printed else self.dpi)
        return picture.getvalue()


def is_printed(figure: object) -> bool:
    return isinstance(figure, Sheet) and figure.printed


def settings_of(figure: Figure) -> contextlib.AbstractContextManager[None]:
    return matplotlib.rc_context(PRINT if is_printed(figure) else SCREEN)


def format_of(path: files.PathLike) -> str:
    if files.is_terminal(path):
        raise ValueError(f"{path} is a terminal; pipe the picture to a program, or name a file")
    if files.is_bare_stream(path):
        return "png"
    return validation.choice(f"the ending of {path}", Path(path).suffix[1:], FORMATS)


def width_of(text: str) -> Width:
    """A width as it is typed: a name, or a number with or without "in"."""
    try:
        return float(text.removesuffix("in"))
    except ValueError:
        return text


def inches_of(width: Width, path: files.PathLike | None, usual: str) -> float | None:
    """None stands for the screen, which is the default unless `path` is a PDF or SVG file. Then it is `usual`."""
    if width is None:
        width = "screen" if path is None or format_of(path) == "png" else usual
    if isinstance(width, str) and width.lower() in (*WIDTHS, "screen"):
        return WIDTHS.get(width.lower())
    try:
        return validation.real("width", width, LEAST_WIDTH, MOST_WIDTH)
    except ValueError:
        raise ValueError(
            f"width is {width!r}; give column, page, screen, or a number of inches from {LEAST_WIDTH} to {MOST_WIDTH}"
        ) from None


@contextlib.contextmanager
def new_sheet(size: tuple[float, float], printed: bool = False) -> Iterator[Sheet]:
    """Draw inside the block, where the sheet's settings hold."""
    sheet = Sheet(size, layout="constrained")
    sheet.printed = printed
    with settings_of(sheet):
        yield sheet


@contextlib.contextmanager
def panels(
    inches: float | None, screen_size: tuple[float, float], shares: Sequence[int]
) -> Iterator[tuple[Sheet, list[Axes]]]:
    """A new sheet with a row of panels, each with its share of the width. On a narrow sheet they are stacked."""
    stacked = inches is not None and inches < LEAST_WIDTH_OF_A_ROW
    rows, shares = (len(shares), [1]) if stacked else (1, shares)
    size = screen_size if inches is None else (inches, rows * (0.45 * inches / len(shares) + 1.2))
    with new_sheet(size, printed=inches is not None) as sheet:
        yield sheet, list(np.ravel(sheet.subplots(rows, len(shares), width_ratios=shares, squeeze=False)))


def save(figure: Figure, path: files.PathLike) -> None:
    kind = format_of(path)
    with files.replacing(path) as file, matplotlib.rc_context(TRUETYPE):
        figure.savefig(file, format=kind, dpi=PRINT_DPI if is_printed(figure) else SCREEN_DPI)
