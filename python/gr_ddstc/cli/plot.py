"""ddstc plot"""

import argparse
from pathlib import Path

from .. import files
from ..recordings.burst_log import is_error_log, is_log
from ..sim.figures.log_plots import plot_log
from ..sim.figures.measured import load_measurement
from ..sim.figures.overlay import RATE_NAMES
from ..sim.figures.plots import plot_results
from .terminal import say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("results", type=Path, nargs="+", metavar="RESULT", help="a result, a table of powers and rates, or a log")
    add("--output", type=Path, default="curves.png", metavar="FILE", help="PNG, SVG or PDF")
    add("--rate", type=str.lower, choices=RATE_NAMES, help="(default: cer, or the one that the files hold)")
    add("--label", action="append", metavar="TEXT", help="a curve's name; give it once for each file")


def run(options: argparse.Namespace) -> None:
    files.check_outputs([options.output], options.results)
    logs = [path for path in options.results if is_log(path) and not is_error_log(path)]
    if not logs:
        measured = {path: load_measurement(path) for path in options.results if is_error_log(path)}
        plot_results(
            [measured.get(path, path) for path in options.results], options.output, options.rate, labels=options.label
        )
        for measurement in measured.values():
            say(str(measurement))
    elif logs != options.results:
        raise ValueError(f"{logs[0]} is a packet node's log, and other files are not; plot logs and results apart")
    elif options.rate or options.label:
        raise ValueError("--rate and --label are for results, not for logs; leave them out")
    else:
        plot_log(logs, options.output)
    say(f"Wrote {options.output}")
