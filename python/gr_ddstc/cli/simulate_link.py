"""ddstc simulate-link"""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

from ..link.nodes.destination import DIRECT_MODES
from ..link.profile import SHIPPED
from ..sim.schemes import link
from ..testbed.interferers import recorded
from ..testbed.testbed import Option
from . import arguments, sweeps
from .arguments import number
from .terminal import say

METAVARS = {"dB": "DB", "Hz": "HZ", "s": "SECONDS", None: "N"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("link").add_argument
    add("--profile", default="default", help=f"a TOML file, or one of {', '.join(SHIPPED)}")
    add("--power", type=arguments.numbers_or_ranges, required=True, metavar="DB", help="as 10,11,12 or 8:16:2")
    add("--direct", type=str.lower, choices=DIRECT_MODES, default="ignore", help="the source's own burst")
    add("--receiver", metavar="NAME", help="in place of the profile's")
    add("--active", type=arguments.flags, metavar="LIST", help="true or false for each relay")
    add("--limit", action="store_true", help="also compute the outage limit, and draw it")
    add = parser.add_argument_group("when to stop").add_argument
    add("--packets", type=number, metavar="N", help="exactly this many for each power")
    add("--precision", type=number, default=link.PRECISION, metavar="SHARE", help="else at this (default: %(default)s)")
    add("--max-packets", type=number, default=link.MAX_PACKETS, metavar="N", help="or this many (default: %(default)s)")
    add = parser.add_argument_group("testbed", "Lists have commas, and a row's numbers colons: 0:0,1us:-6").add_argument
    for name, option in link.TESTBED_OPTIONS.items():
        add(f"--{name.replace('_', '-')}", **_flag_of(option))
    sweeps.add_sweep_options(parser)


def run(options: argparse.Namespace) -> int:
    if options.direct != "ignore" and options.direct_path_db is None:
        advice = "there is no direct path; give its strength, as --direct-path-db 0"
        if options.direct == "only":
            raise ValueError(f"--direct is only, but {advice}")
        say(f"Note: --direct combine gains nothing, since {advice}.")
    testbed = {name: getattr(options, name) for name in link.TESTBED_OPTIONS}
    experiment = link.experiment_of(
        options.profile, options.direct, options.receiver, options.active, options.seed, testbed
    )
    if options.recording:
        say("\n".join(recorded(options.recording, experiment.testbed.profile.sample_rate).notes))
    stop = link.Stop(options.packets, options.precision, options.max_packets)
    sweep = link.plan(experiment, options.power, stop, options.limit, options.label)
    return sweeps.run_sweep(sweep, options, [Path(options.profile), options.recording])


def _flag_of(option: Option) -> dict[str, Any]:
    read = partial(number, unit=option.kind.unit)
    forms: dict[str, dict[str, Any]] = {
        "number": {"type": read, "metavar": METAVARS[option.kind.unit]},
        "numbers": {"type": lambda text: [read(part) for part in text.split(",")], "metavar": "LIST"},
        "rows": {"type": _rows, "metavar": "ROWS"},
        "taps": {"type": lambda text: text if text[:1].isalpha() else _rows(text), "metavar": "NAME|ROWS"},
        "flag": {"action": "store_true"},
        "file": {"type": Path, "metavar": "FILE"},
    }
    default = ",".join(f"{value:g}" for value in option.default) if isinstance(option.default, tuple) else None
    default = f"{option.default:g}" if isinstance(option.default, float) else default
    return forms[option.kind.form] | {"help": option.help + (f" (default: {default})" if default else "")}


def _rows(text: str) -> list[list[float]]:
    return [[number(part) for part in row.split(":")] for row in text.split(",")]
