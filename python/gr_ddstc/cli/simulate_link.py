"""ddstc simulate-link"""

import argparse
from pathlib import Path

from ..link.nodes.destination import DIRECT_MODES
from ..sim.schemes import link
from ..testbed.interferers import recorded
from . import arguments, sweeps
from .link_options import add_profile
from .terminal import say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("link")
    add_profile(group)
    add = group.add_argument
    add("--power", type=arguments.numbers_or_ranges, required=True, metavar="DB", help="as 10,11,12 or 8:16:2")
    add("--direct", type=str.lower, choices=DIRECT_MODES, default="ignore", help="the source's own burst")
    add("--receiver", metavar="NAME", help="in place of the profile's")
    add("--active", type=arguments.flags, metavar="LIST", help="true or false for each relay")
    add("--limit", action="store_true", help="also compute the outage limit, and draw it")
    arguments.add_flags(parser.add_argument_group("when to stop"), link.STOPPING.options)
    group = parser.add_argument_group("testbed", "Lists have commas, and a row's numbers colons: 0:0,1us:-6")
    arguments.add_flags(group, link.TESTBED_OPTIONS)
    sweeps.add_sweep_options(parser)


def run(options: argparse.Namespace) -> int:
    if options.direct != "ignore" and options.direct_path_db is None:
        advice = "there is no direct path; give its strength, as --direct-path-db 0"
        if options.direct == "only":
            raise ValueError(f"--direct is only, but {advice}")
        say(f"Note: --direct combine gains nothing, since {advice}.")
    testbed = arguments.values_of(options, link.TESTBED_OPTIONS)
    experiment = link.experiment_of(
        options.profile, options.direct, options.receiver, options.active, options.seed, testbed
    )
    if options.recording:
        say("\n".join(recorded(options.recording, experiment.testbed.profile.sample_rate).notes))
    rule = link.STOPPING.rule(options.packets, options.precision, options.max_packets)
    sweep = link.plan(experiment, options.power, rule, options.limit, options.label)
    return sweeps.run_sweep(sweep, options, [Path(options.profile), options.recording])
