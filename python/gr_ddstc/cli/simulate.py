"""ddstc simulate"""

import argparse

from ..modem.options import CHANNEL_OPTIONS
from ..sim import runner
from ..sim.schemes.paper import FRAME_CYCLES, NETWORK, RECEIVER, STOPPING
from . import sweeps
from .arguments import add_code_options, add_flags, code_of, numbers_or_ranges, values_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_code_options(parser)
    group = parser.add_argument_group("link and channel")
    add_flags(group, {"receiver": RECEIVER})
    group.add_argument(
        "--power", type=numbers_or_ranges, default="10:30:5", metavar="DB", help="as 15,20,25 or 10:30:5"
    )
    options = {"network": NETWORK, "frame_cycles": FRAME_CYCLES} | CHANNEL_OPTIONS
    add_flags(group, options, frame_cycles=str(FRAME_CYCLES.default), coherence_cycles="one frame")
    group = parser.add_argument_group("sampling")
    group.add_argument(
        "--importance-sampling", action="store_true", help="draw errors more often and weigh them back, for low rates"
    )
    add_flags(group, STOPPING.options)
    sweeps.add_sweep_options(parser)


def run(options: argparse.Namespace) -> int:
    channel = values_of(options, CHANNEL_OPTIONS)
    scenario = runner.checked_scenario(
        code_of(options), options.receiver, options.frame_cycles, options.network, options.seed, channel
    )
    rule = STOPPING.rule(options.blocks, options.precision, options.max_blocks)
    sweep = runner.plan(scenario, options.power, rule, options.importance_sampling, options.label)
    return sweeps.run_sweep(sweep, options, [options.codebook])
