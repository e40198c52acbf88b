"""Decoding time in nanoseconds a sample, for the group decoder and for exhaustive search."""

import math

from matplotlib.figure import Figure

import gr_ddstc as dd
from gr_ddstc.modem.frames import make_decoder

from . import signals
from .timing import Measure, alternate, calls, header, picture, row

SAMPLES = 1 << 17


def decoding(code: dd.Code) -> Measure:
    heard = signals.received(code, max(16, SAMPLES // (signals.FRAME_CYCLES * code.block_length) // 16 * 16))
    kernel = make_decoder(code, signals.FRAME_CYCLES, "two-cycle")
    return calls(lambda: kernel.decode([heard]), len(heard), 0.03)


def times(relays: int, points: int) -> list[float]:
    """For groups, and for the same codewords as a plain list, if that is within the limits."""
    code = dd.clifford_code(relays, points)
    measures = [decoding(code)]
    if relays <= 16 and points <= 16:
        words = [code.codeword(index) for index in range(points**4)]
        measures.append(decoding(dd.custom_code(words, code.relay_matrices, code.conjugates, code.initial_vector)))
    return [1e9 / speed for speed in alternate(*measures)] + [math.nan] * (2 - len(measures))


def main() -> None:
    by_rate = {math.log2(points) / 2: times(4, points) for points in (2, 4, 8, 16, 32, 64, 128, 256)}
    by_relays = {relays: times(relays, 4) for relays in (2, 4, 8, 16, 32, 64)}
    figure = Figure((9, 3.8), layout="constrained")
    panels = (("bits per channel use, 4 relays", by_rate), ("relays, 4 points a group", by_relays))
    for axes, (title, table) in zip(figure.subplots(1, 2, sharey=True), panels, strict=True):
        header(title, "groups", "exhaustive")
        for size, cells in table.items():
            row(size, *("" if math.isnan(cell) else cell for cell in cells))
        print()
        axes.semilogy(list(table), list(table.values()), "o-", label=["four groups", "exhaustive search"])
        axes.set(xlabel=title)
        axes.grid(alpha=0.3)
    axes.plot(list(by_relays), [by_relays[2][0] * math.log2(relays) for relays in by_relays], "k:", label="log R")
    axes.set_xscale("log", base=2)
    axes.set_xticks(list(by_relays), list(by_relays))
    axes.legend()
    figure.axes[0].set_ylabel("nanoseconds a sample")
    print(f"From 2 to 64 relays the cost grows {by_relays[64][0] / by_relays[2][0]:.1f} times, and log R 6 times.")
    figure.savefig(picture("scaling.png"), dpi=110)
