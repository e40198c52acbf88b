"""ddstc figure"""

import argparse
from pathlib import Path

from tqdm import tqdm

from .. import files, validation
from ..sim.figures import comparison, low_rates, plots
from .arguments import number
from .sweeps import long_run
from .terminal import MESSAGES, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--low-rates", action="store_true", help="draw the diversity and the lead over cyclic codes, down to 1e-12")
    add("--output", type=Path, metavar="FILE", help="PNG, SVG or PDF (default: comparison.png or low-rates.png)")
    add("--precision", type=number, default=0.2, metavar="SHARE", help="of each point (default: 0.2)")
    add("--seed", type=number, default=0, metavar="S", help="(default: 0)")
    add("--workers", type=number, metavar="N", help="threads (default: one for each core)")


def run(options: argparse.Namespace) -> None:
    output = options.output or Path("low-rates.png" if options.low_rates else "comparison.png")
    plots.format_of(output)
    files.check_outputs([output])
    precision = validation.real("precision", options.precision, 0.01, 1)
    study = low_rates if options.low_rates else comparison
    with long_run(outlives_terminal=True):
        measured = [
            (entry, entry.measure(precision, options.seed, options.workers))
            for entry in tqdm(list(study.entries()), unit="curve", file=MESSAGES, leave=False)
        ]
    try:
        study.draw(measured, output)
        say(f"Wrote {output}")
    finally:
        print(study.table(measured))
