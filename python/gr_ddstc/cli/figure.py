"""ddstc figure"""

import argparse
import contextlib
from pathlib import Path

from tqdm import tqdm

from .. import files, validation
from ..sim.figures import comparison, drawing, low_rates, paper_signal_sets, sheets
from .arguments import number
from .streams import output_path
from .sweeps import long_run
from .terminal import MESSAGES, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--low-rates", action="store_true", help="draw the diversity and the lead over cyclic codes, down to 1e-12")
    add("--paper-only", action="store_true", help="draw only the six curves that the paper has, in one panel")
    add("--signal-sets", type=output_path, metavar="FILE", help="also draw the paper's signal sets, in this file")
    add("--width", type=sheets.width_of, metavar="WIDTH", help=sheets.WIDTH_HELP)
    add("--output", type=output_path, metavar="FILE", help="PNG, SVG or PDF (default: comparison.png or low-rates.png)")
    add("--precision", type=number, default=0.2, metavar="SHARE", help="of each point (default: 0.2)")
    add("--seed", type=number, default=0, metavar="S", help="(default: 0)")
    add("--workers", type=number, metavar="N", help="threads (default: one for each core)")


def run(options: argparse.Namespace) -> None:
    output = options.output or Path("low-rates.png" if options.low_rates else "comparison.png")
    if options.low_rates and options.paper_only:
        raise ValueError("the paper has no curves at low rates; leave out --paper-only or --low-rates")
    files.check_outputs([*drawing.outputs_of(output), options.signal_sets])
    sheets.inches_of(options.width, output, "page")
    precision = validation.real("precision", options.precision, 0.01, 1)
    study = low_rates if options.low_rates else comparison
    entries = [entry for entry in study.entries() if not options.paper_only or entry.label in comparison.IN_THE_PAPER]
    if options.signal_sets:
        with contextlib.suppress(BrokenPipeError):  # The curves are still wanted.
            paper_signal_sets.draw(options.signal_sets, options.width)
            say(f"Wrote {options.signal_sets}")
    with long_run(outlives_terminal=True):
        measured = [
            (entry, entry.measure(precision, options.seed, options.workers))
            for entry in tqdm(entries, unit="curve", file=MESSAGES, leave=False)
        ]
    try:
        study.draw(measured, output, options.width)
        say(f"Wrote {drawing.names_of(output)}")
    finally:
        print(study.table(measured))
