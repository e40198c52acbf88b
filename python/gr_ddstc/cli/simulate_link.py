"""ddstc simulate-link"""

import argparse
from functools import partial
from pathlib import Path

from .. import files
from ..link.nodes.destination import DIRECT_MODES
from ..link.profile import PACKET_OPTIONS, load_profile
from ..sim.results.curves import GOODPUT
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
    arguments.add_flags(group, PACKET_OPTIONS, sweepable=True)
    add("--direct", type=str.lower, choices=DIRECT_MODES, default="ignore", help="the source's own burst")
    add("--receiver", metavar="NAME", help="in place of the profile's")
    add("--active", type=arguments.flags, metavar="LIST", help="true or false for each relay")
    add("--limit", action="store_true", help="also compute the outage limit, and draw it")
    add("--rate", type=str.lower, choices=("per", GOODPUT), help="what --plot draws (default: per)")
    most = f"those of {link.STOPPING.most} bursts"
    arguments.add_flags(parser.add_argument_group("when to stop"), link.STOPPING.options, max_packets=most)
    group = parser.add_argument_group("testbed", "Lists have commas, and a row's numbers colons: 0:0,1us:-6")
    arguments.add_flags(group, link.TESTBED_OPTIONS, sweepable=True)
    sweeps.add_sweep_options(parser)


def run(options: argparse.Namespace) -> int:
    if options.direct != "ignore" and options.direct_path_db is None:
        advice = "there is no direct path; give its strength, as --direct-path-db 0"
        if options.direct == "only":
            raise ValueError(f"--direct is only, but {advice}")
        say(f"Note: --direct combine gains nothing, since {advice}.")
    if options.rate and not options.plot:
        raise ValueError(f"--rate is {options.rate}, but nothing is drawn; add --plot FILE, or leave --rate out")
    sweepable = arguments.values_of(options, link.SWEEPABLE)
    if options.scheduler is not None and options.recording and files.is_stream(options.recording):
        raise ValueError(f"a cluster's workers cannot read {options.recording}; give --recording a file that they have")
    profile = load_profile(options.profile)  # Once for all points, since it may come from a pipe.
    make = partial(link.experiment_of, profile, options.direct, options.receiver, options.active, options.seed)
    sweep = link.plan(make, sweepable, options.power, vars(options), options.limit, options.label)
    if options.recording:
        say("\n".join(recorded(options.recording, profile.sample_rate).notes))
    return sweeps.run_sweep(sweep, options, [Path(options.profile), options.recording], options.rate)
