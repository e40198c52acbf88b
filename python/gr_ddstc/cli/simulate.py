"""ddstc simulate"""

import argparse

from ..modem.options import CHANNEL_OPTIONS, SIMULATED_RECEIVERS
from ..sim import runner
from ..sim.schemes.paper import NETWORKS
from . import arguments, sweeps
from .arguments import number


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_code_options(parser)
    add = parser.add_argument_group("link and channel").add_argument
    add("--receiver", type=str.lower, choices=SIMULATED_RECEIVERS, default="two-cycle", help="(default: two-cycle)")
    add("--power", type=arguments.numbers_or_ranges, default="10:30:5", metavar="DB", help="as 15,20,25 or 10:30:5")
    add("--network", type=str.lower, choices=NETWORKS, default="relay", help="mimo is collocated antennas")
    add("--frame-cycles", type=number, metavar="N", help="a frame, with its reference cycle (default: 100)")
    arguments.add_link_options(add, coherence_cycles="one frame")
    add = parser.add_argument_group("sampling").add_argument
    add("--importance-sampling", action="store_true", help="draw errors more often and weigh them back, for low rates")
    add("--blocks", type=number, metavar="N", help="exactly this many fading blocks for each power")
    add("--precision", type=number, default=0.1, metavar="SHARE", help="else stop at this precision (default: 0.1)")
    add("--max-blocks", type=number, default=2_000_000, metavar="N", help="or at this many blocks (default: 2e6)")
    sweeps.add_sweep_options(parser)


def run(options: argparse.Namespace) -> int:
    channel = {name: getattr(options, name) for name in CHANNEL_OPTIONS}
    scenario = runner.checked_scenario(
        arguments.code_of(options), options.receiver, options.frame_cycles, options.network, options.seed, channel
    )
    sweep = runner.plan(
        scenario,
        options.power,
        options.blocks,
        options.precision,
        options.max_blocks,
        options.importance_sampling,
        options.label,
    )
    return sweeps.run_sweep(sweep, options, [options.codebook])
