"""ddstc plot"""

import argparse

from .. import files
from ..recordings.burst_log import is_error_log, is_log
from ..sim.figures.drawing import names_of
from ..sim.figures.log_plots import plot_log
from ..sim.figures.measured import load_measurement
from ..sim.figures.plots import outputs_of, plot_results
from ..sim.figures.quantities import OUR_RATES
from ..sim.figures.sheets import WIDTH_HELP, width_of
from .streams import output_path, whole_input_path
from .terminal import say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    read = "a result, your own table, a figure's data or a log; - for standard input"
    add("results", type=whole_input_path, nargs="+", metavar="RESULT", help=read)
    written = "PNG, SVG or PDF, with the data in FILE.csv; - for PNG on standard output"
    add("--output", type=output_path, default="curves.png", metavar="FILE", help=written)
    add("--rate", type=str.lower, choices=OUR_RATES, help="(default: cer, or the one that the files hold)")
    add("--label", action="append", metavar="TEXT", help="a curve's name; give it once for each file")
    add("--against", metavar="AXIS", help="power_db or ebn0_db (default: what the files have)")
    add("--width", type=width_of, metavar="WIDTH", help=WIDTH_HELP)


def run(options: argparse.Namespace) -> None:
    files.check_outputs([options.output], options.results)
    logs = [path for path in options.results if is_log(path) and not is_error_log(path)]
    if not logs:
        measured = {path: load_measurement(path) for path in options.results if is_error_log(path)}
        files.check_outputs(outputs_of(options.output), measured)
        inputs = [measured.get(path, path) for path in options.results]
        chosen = {"labels": options.label, "against": options.against, "width": options.width}
        plot_results(inputs, options.output, options.rate, **chosen)
        for measurement in measured.values():
            say(str(measurement))
        say(f"Wrote {names_of(options.output)}")
    elif logs != options.results:
        raise ValueError(f"{logs[0]} is a packet node's log, and other files are not; plot logs and results apart")
    elif options.rate or options.label or options.against or options.width is not None:
        raise ValueError("--rate, --label, --against and --width are for results, not for logs; leave them out")
    else:
        plot_log(logs, options.output)
        say(f"Wrote {options.output}")
