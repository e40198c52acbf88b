"""ddstc plot"""

import argparse
from dataclasses import replace
from pathlib import Path

from .. import files
from ..sim.plots import plot_results
from ..sim.results import load_result
from .arguments import say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("results", type=Path, nargs="+", metavar="RESULT", help="JSON or CSV from ddstc simulate")
    parser.add_argument("--output", type=Path, default="curves.png", metavar="FILE", help="PNG, SVG or PDF")
    parser.add_argument("--rate", type=str.lower, choices=("cer", "ber"), default="cer", help="(default: cer)")


def run(options: argparse.Namespace) -> None:
    files.check_outputs([options.output], options.results)
    results = [load_result(path) for path in options.results]
    labels = [result.label for result in results]
    distinct = [
        replace(result, label=f"{result.label} ({path.stem})") if labels.count(result.label) > 1 else result
        for result, path in zip(results, options.results, strict=True)
    ]
    plot_results(distinct, options.output, options.rate)
    say(f"Wrote {options.output}")
