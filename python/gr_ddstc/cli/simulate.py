"""ddstc simulate"""

import argparse

from ..codes.options import CODE_OPTIONS
from ..modem.options import CHANNEL_OPTIONS
from ..options import Option, choice
from ..sim import runner
from ..sim.engine.variation import checked_levels
from ..sim.schemes.baselines import baseline
from ..sim.schemes.layout import LAYOUT_OPTIONS
from ..sim.schemes.paper import FRAME_CYCLES, NETWORK, RECEIVER, STOPPING
from ..sim.schemes.strategies import STRATEGIES
from . import sweeps
from .arguments import add_code_options, add_flags, code_of, numbers_or_ranges, values_of

STRATEGY = Option(
    "code",
    choice({name: each.LABEL for name, each in STRATEGIES.items()}),
    "the paper's relays, or a baseline; direct, selection and repetition take only --psk and --relays",
)
POWERS = "10:30:5"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Any one option that takes a number may be swept, as --power 25 --doppler 0:0.05:0.01."
    add_flags(parser, {"strategy": STRATEGY})
    add_code_options(parser, sweepable=True)
    group = parser.add_argument_group("link and channel")
    add_flags(group, {"receiver": RECEIVER})
    add = group.add_mutually_exclusive_group().add_argument
    add("--power", type=numbers_or_ranges, metavar="DB", help=f"as 15,20,25 or {POWERS}, the default")
    add("--ebn0", type=numbers_or_ranges, metavar="DB", help="P over the bits per channel use, in place of --power")
    options = {"network": NETWORK, "frame_cycles": FRAME_CYCLES} | CHANNEL_OPTIONS
    add_flags(group, options, True, frame_cycles=str(FRAME_CYCLES.default), coherence_cycles="one frame")
    add_flags(parser.add_argument_group("geometry, direct path and feedback"), LAYOUT_OPTIONS, True)
    group = parser.add_argument_group("sampling")
    group.add_argument(
        "--importance-sampling", action="store_true", help="draw errors more often and weigh them back, for low rates"
    )
    add_flags(group, STOPPING.options)
    sweeps.add_sweep_options(parser)


def run(options: argparse.Namespace) -> int:
    powers = numbers_or_ranges(POWERS) if options.power is None and options.ebn0 is None else options.power
    values = values_of(options, [*runner.OPTIONS, "receiver", "network", "seed"])
    sweep = runner.plan(
        _subjects(options),
        checked_levels(powers, options.ebn0),
        values,
        STOPPING.rule(vars(options)),
        options.importance_sampling,
        options.label,
    )
    return sweeps.run_sweep(sweep, options, [options.codebook])


def _subjects(options: argparse.Namespace) -> object:
    """The code or the baseline, or a list of them if a code option is swept."""
    numbers = [name for name, each in CODE_OPTIONS.items() if each.kind.form == "whole"]
    if not (swept := [name for name in numbers if isinstance(getattr(options, name), list)]):
        return _subject(options)
    if len(swept) > 1:
        raise ValueError(f"{swept[0]} and {swept[1]} both have several values; a run sweeps one option")
    return [_subject(argparse.Namespace(**vars(options) | {swept[0]: value})) for value in getattr(options, swept[0])]


def _subject(options: argparse.Namespace) -> object:
    if not STRATEGIES[options.strategy].SENDS_DPSK:
        return code_of(options) if options.strategy == "code" else baseline(options.strategy, code_of(options))
    given = {name: value for name, value in values_of(options, CODE_OPTIONS).items() if value is not None}
    if stray := [name for name in given if name not in ("psk", "relays")]:
        raise ValueError(f"{stray[0]} does not apply to {options.strategy}, which sends DPSK and takes psk and relays")
    return baseline(options.strategy, **given)
