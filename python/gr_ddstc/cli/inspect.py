"""ddstc inspect"""

import argparse
import dataclasses
import json

from .. import files
from ..codes.checks import check_code
from ..modem.frames import peak_to_average_db
from . import arguments
from .streams import output_path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_code_options(parser)
    parser.add_argument("--plot", type=output_path, metavar="FILE", help="draw the signal set as PNG, SVG or PDF")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(options: argparse.Namespace) -> None:
    files.check_outputs([options.plot], [options.codebook])
    code = arguments.code_of(options)
    if options.plot:
        from ..sim.figures import plots

        plots.plot_signal_set(code, options.plot)
    report, peak = check_code(code), peak_to_average_db(code)
    sizes = {"relays": code.relays, "block_length": code.block_length, "bits_per_codeword": code.bits_per_codeword}
    if options.json:
        print(json.dumps({"name": code.name, **sizes, **dataclasses.asdict(report), "peak_to_average_db": peak}))
        return
    rows = {
        "relays": code.relays,
        "block length": code.block_length,
        "rate": f"{code.bits_per_codeword} bits a codeword; {report.bits_per_channel_use:g} per channel use, of 2T",
        "search size": f"{report.search_size}, for {1 << code.bits_per_codeword} codewords",
        "scaled unitary": report.scaled_unitary or (report.branch_unitary and "on each Walsh branch"),
        "mean power": report.mean_power,
        "relay matrices unitary": report.relay_matrices_unitary,
        "plain relays: A U = U A": report.plain_relays_commute,
        "conjugating relays: A conj(U) = U A": report.conjugating_relays_commute,
        "initial matrix unitary": report.initial_matrix_unitary,
        "group decodable": report.group_decodable and f"yes, in {report.groups} groups",
        "full diversity": report.full_diversity,
        "coding gain": report.coding_gain,
        "diversity product": report.diversity_product,
        "peak-to-average power": f"{peak:.1f} dB",
    }
    print(code.name)
    for name, value in rows.items():
        print(f"  {name:37}{_shown(value)}")


def _shown(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is None:
        return "not found: too many pairs to compare"
    return f"{value:.4g}" if isinstance(value, float) else str(value)
