"""The paper's comparison of three codes at two rates, with the best known cyclic codes and our extensions."""

from collections.abc import Iterator
from functools import partial

from matplotlib.figure import Figure

from ... import files
from ...codes.baselines import circulant_code
from ...codes.clifford import clifford_code
from ...codes.diagonal import BEST_KNOWN_EXPONENTS, PAPER_EXPONENTS, cyclic_code
from ..results.code_results import Result
from . import plots
from .study import Entry, power_cells

LOWEST_RATE = 1e-4
STEP_DB = 2.5


def entries() -> Iterator[Entry]:
    for rate, points, size, start, circulant_start in (("1", 4, 256, 12.5, 20.0), ("1.5", 8, 4096, 17.5, 42.5)):
        axial, lattice = clifford_code(4, points), clifford_code(4, points, signal_set="lattice")
        entry = partial(Entry, rate, step_db=STEP_DB, lowest_rate=LOWEST_RATE)
        yield entry("circulant", circulant_code(4, size // 4), 2, circulant_start, colour="C7")
        yield entry("cyclic, the paper's", cyclic_code(size, PAPER_EXPONENTS[size]), 2, start, colour="C1")
        yield entry("cyclic, best known", cyclic_code(size, BEST_KNOWN_EXPONENTS[size]), 2, start, colour="C5")
        yield entry("Clifford, the paper's", axial, 100, start, colour="C0")
        yield entry("ours: lattice, feedback", lattice, 100, start, receiver="feedback", colour="C2")
        yield entry("ours: lattice, sequence", lattice, 100, start, receiver="sequence", colour="C3")
        yield entry("bound: lattice, channel known", lattice, 100, start, receiver="coherent", colour="black", line=":")


def table(measured: list[tuple[Entry, Result]]) -> str:
    lines = [f"{'bits':>4}  {'power in dB for a codeword error rate of':42}{'1e-2':>7}{'1e-3':>7}{'1e-4':>7}"]
    for entry, result in measured:
        lines.append(f"{entry.panel:>4}  {entry.label:42}{power_cells(result, (1e-2, 1e-3, 1e-4))}")
    return "\n".join(lines)


def draw(measured: list[tuple[Entry, Result]], path: files.PathLike) -> None:
    figure = Figure((12, 4.6), layout="constrained")
    for axes, rate in zip(figure.subplots(1, 2), ("1", "1.5"), strict=True):
        shown = [(entry, result) for entry, result in measured if entry.panel == rate]
        for marker, (entry, result) in zip(plots.MARKERS, shown, strict=False):
            plots.draw_curve(axes, result.curves("cer")[0], color=entry.colour, linestyle=entry.line, marker=marker)
        plots.label_axes(axes, "cer")
        axes.set(title=f"four relays, {rate} bit{'s' * (rate != '1')} per channel use", ylim=(LOWEST_RATE / 2, 1))
    figure.axes[0].get_legend().remove()
    figure.axes[1].legend(fontsize="small", loc="upper left", bbox_to_anchor=(1.01, 1))
    plots.save(figure, path)
