"""ddstc simulate"""

import argparse
import contextlib
import hashlib
import os
from pathlib import Path

from .. import files, validation
from ..modem.channels import Links
from ..modem.frames import SIMULATED_RECEIVERS
from ..sim import runner
from ..sim.results import Result
from ..sim.scenario import NETWORKS
from ..sim.workers import open_workers
from . import arguments
from .arguments import number, numbers, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_code_options(parser)
    add = parser.add_argument_group("link and channel").add_argument
    add("--receiver", type=str.lower, choices=SIMULATED_RECEIVERS, default="two-cycle", help="(default: two-cycle)")
    add("--power", type=arguments.numbers_or_ranges, default="10:30:5", metavar="DB", help="as 15,20,25 or 10:30:5")
    add("--network", type=str.lower, choices=NETWORKS, default="relay", help="mimo is collocated antennas")
    add("--frame-cycles", type=number, metavar="N", help="a frame, with its reference cycle (default: 100)")
    add("--coherence-cycles", type=number, metavar="N", help="a fading block, of whole frames (default: one)")
    add("--rician-k", type=number, metavar="K", help="line of sight over scattered power (default: 0)")
    add("--doppler", type=number, metavar="F", help="the highest shift, in turns for each cycle (default: 0)")
    add("--power-split", type=number, metavar="SHARE", help="the source's share of the power (default: 0.5)")
    add("--first-hop-gains-db", type=numbers, metavar="LIST", help="the mean gain to each relay")
    add("--second-hop-gains-db", type=numbers, metavar="LIST", help="the mean gain from each relay")
    add("--active", type=numbers, metavar="LIST", help="1 or 0 for each relay")
    add("--antennas", type=number, metavar="N", help="at the destination (default: 1)")
    add = parser.add_argument_group("run").add_argument
    add("--blocks", type=number, metavar="N", help="exactly this many fading blocks for each power")
    add("--precision", type=number, default=0.1, metavar="SHARE", help="else stop at this precision (default: 0.1)")
    add("--max-blocks", type=number, default=2_000_000, metavar="N", help="or at this many blocks (default: 2e6)")
    add("--seed", type=number, default=0, metavar="S", help="(default: 0)")
    add("--workers", type=number, metavar="N", help="threads (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    add("--checkpoint", type=Path, metavar="FILE", help="keep finished work here (default: in ~/.local/state)")
    add = parser.add_argument_group("results").add_argument
    add("--json", action="store_true", help="print one JSON object instead of the table")
    add("--output", type=Path, action="append", default=[], metavar="FILE", help="save as .json or .csv; repeatable")
    add("--plot", type=Path, metavar="FILE", help="draw the curve as PNG, SVG or PDF")


def run(options: argparse.Namespace) -> None:
    for path in options.output:
        validation.choice(f"the ending of {path}", path.suffix[1:], ("json", "csv"))
    files.check_outputs([*options.output, options.plot, options.checkpoint], [options.codebook])
    if options.plot:
        from ..sim import plots

        plots.format_of(options.plot)
    sweep = runner.plan(
        arguments.code_of(options),
        options.power,
        options.receiver,
        options.blocks,
        options.precision,
        options.max_blocks,
        options.seed,
        options.frame_cycles,
        options.network,
        {name: getattr(options, name) for name in Links.__dataclass_fields__},
    )
    checkpoint = options.checkpoint or _default_checkpoint(sweep)
    if checkpoint and checkpoint.exists():
        say(f"Resuming from {checkpoint}")
    try:
        with open_workers(options.workers, options.scheduler) as workers:
            result = runner.run(sweep, workers, checkpoint, progress=True)
    except runner.Interrupted as stop:
        _show(stop.result, options.json)
        if checkpoint and checkpoint.exists():
            say(f"Finished work is kept in {checkpoint}. Repeat the command to resume.")
        raise
    _show(result, options.json)
    for path in options.output:
        result.save(path)
    if options.plot:
        plots.plot_results([result], options.plot)
    if checkpoint:
        checkpoint.unlink(missing_ok=True)


def _default_checkpoint(sweep: runner.Sweep) -> Path | None:
    with contextlib.suppress(OSError, RuntimeError):
        folder = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state", "gr-ddstc")
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            return folder / f"{hashlib.sha256(sweep.empty_result().to_json().encode()).hexdigest()[:16]}.json"
    say("The state folder cannot be written, so this run cannot be resumed; --checkpoint names another place.")
    return None


def _show(result: Result, as_json: bool) -> None:
    if as_json:
        print(result.to_json(), end="")
        return
    print(result.label)
    print(f"{'P (dB)':>7}{'blocks':>11}{'errors':>11}{'CER':>12}{'95% interval':>22}{'BER':>12}{'95% interval':>22}")
    for point in result.results:
        rates = _rate(point.cer, point.cer_low, point.cer_high) + _rate(point.ber, point.ber_low, point.ber_high)
        print(f"{point.power_db:7g}{point.blocks:11}{point.codeword_errors:11}{rates}")


def _rate(value: float, low: float, high: float) -> str:
    return f"{value:12.3e}{f'{low:.2e} to {high:.2e}':>22}" if value else f"{f'< {high:.2e}':>12}{'upper bound':>22}"
