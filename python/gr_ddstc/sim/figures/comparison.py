"""The paper's comparison of three codes at two rates, with the best known cyclic codes and our extensions."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from matplotlib.figure import Figure

from ... import files
from ...codes.base import Code
from ...codes.baselines import circulant_code
from ...codes.clifford import clifford_code
from ...codes.diagonal import BEST_KNOWN_EXPONENTS, PAPER_EXPONENTS, cyclic_code
from ..results.code_results import Result
from ..runner import simulate
from . import plots

LOWEST_RATE = 1e-4
STEP_DB = 2.5


@dataclass(frozen=True)
class Entry:
    bits_per_channel_use: float
    label: str
    code: Code
    receiver: str
    frame_cycles: int
    first_power_db: float
    colour: str
    line: str = "-"


def entries() -> Iterator[Entry]:
    for rate, points, size, start, circulant_start in ((1.0, 4, 256, 12.5, 20.0), (1.5, 8, 4096, 17.5, 42.5)):
        axial, lattice = clifford_code(4, points), clifford_code(4, points, signal_set="lattice")
        # With unitary codewords no decision depends on an earlier one, so frames of two cycles give the
        # same rate as long ones, from far fewer searches.
        yield Entry(rate, "circulant", circulant_code(4, size // 4), "two-cycle", 2, circulant_start, "C7")
        yield Entry(rate, "cyclic, the paper's", cyclic_code(size, PAPER_EXPONENTS[size]), "two-cycle", 2, start, "C1")
        best = cyclic_code(size, BEST_KNOWN_EXPONENTS[size])
        yield Entry(rate, "cyclic, best known", best, "two-cycle", 2, start, "C5")
        yield Entry(rate, "Clifford, the paper's", axial, "two-cycle", 100, start, "C0")
        yield Entry(rate, "ours: lattice, feedback", lattice, "feedback", 100, start, "C2")
        yield Entry(rate, "ours: lattice, sequence", lattice, "sequence", 100, start, "C3")
        yield Entry(rate, "bound: lattice, channel known", lattice, "coherent", 100, start, "black", ":")


def measure(entry: Entry, precision: float, seed: int, workers: int | None) -> Result:
    def at(power_db: float) -> Result:
        return simulate(
            entry.code,
            power_db,
            receiver=entry.receiver,
            frame_cycles=entry.frame_cycles,
            precision=precision,
            max_blocks=round(12 / (precision**2 * LOWEST_RATE * entry.frame_cycles**0.5)),
            seed=seed,
            workers=workers,
        )

    return replace(descend(at, entry.first_power_db, STEP_DB, LOWEST_RATE), label=entry.label)


def descend(at: Callable[[float], Result], first_power_db: float, step_db: float, lowest_rate: float) -> Result:
    """Raises the power until the error rate is below `lowest_rate`."""
    result = at(first_power_db)
    while result.results[-1].cer > lowest_rate:
        result.results.extend(at(result.results[-1].power_db + step_db).results)
    result.configuration["power_db"] = result.power_db.tolist()
    return result


def power_cells(result: Result, rates: Sequence[float]) -> str:
    return "".join(f"{'-':>7}" if power is None else f"{power:7.1f}" for power in map(result.power_at, rates))


def table(measured: list[tuple[Entry, Result]]) -> str:
    lines = [f"{'bits':>4}  {'power in dB for a codeword error rate of':42}{'1e-2':>7}{'1e-3':>7}{'1e-4':>7}"]
    for entry, result in measured:
        lines.append(f"{entry.bits_per_channel_use:4g}  {entry.label:42}{power_cells(result, (1e-2, 1e-3, 1e-4))}")
    return "\n".join(lines)


def draw(measured: list[tuple[Entry, Result]], path: files.PathLike) -> None:
    figure = Figure((12, 4.6), layout="constrained")
    for axes, rate in zip(figure.subplots(1, 2), (1.0, 1.5), strict=True):
        shown = [(entry, result) for entry, result in measured if entry.bits_per_channel_use == rate]
        for marker, (entry, result) in zip(plots.MARKERS, shown, strict=False):
            plots.draw_curve(axes, result.curves("cer")[0], color=entry.colour, linestyle=entry.line, marker=marker)
        plots.label_axes(axes, "cer")
        axes.set(title=f"four relays, {rate:g} bit{'s' * (rate > 1)} per channel use", ylim=(LOWEST_RATE / 2, 1))
    figure.axes[0].get_legend().remove()
    figure.axes[1].legend(fontsize="small", loc="upper left", bbox_to_anchor=(1.01, 1))
    plots.save(figure, path)
