"""What the commands that sweep an option share: their options, their checkpoint and their output."""

import argparse
import contextlib
import hashlib
import json
import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from tqdm import tqdm

from .. import files
from ..sim.engine import sweep as sweeps
from ..sim.engine.sweep import Sweep
from ..sim.engine.workers import open_workers
from ..sim.results.files import read_result
from ..sim.results.tables import ResultTable, ending_of
from . import BAD_INPUT, INTERRUPTED
from .arguments import number
from .streams import output_path, rewritten_path
from .terminal import MESSAGES, abandon, reason_of, say


def add_sweep_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("run").add_argument
    add("--seed", type=number, default=0, metavar="S", help="(default: 0)")
    add("--workers", type=number, metavar="N", help="(default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    add("--checkpoint", type=rewritten_path, metavar="FILE", help="keeps finished work (default: in ~/.local/state)")
    add = parser.add_argument_group("results").add_argument
    add("--label", metavar="TEXT", help="the curve's name (default: from the options)")
    add("--json", action="store_true", help="print one JSON object instead of the table")
    saved = ".json, .csv or .mat, or - for CSV on standard output; repeatable"
    add("--output", type=output_path, action="append", default=[], metavar="FILE", help=saved)
    add("--plot", type=output_path, metavar="FILE", help="draw the curve as PNG, SVG or PDF; - for PNG")


def run_sweep(
    sweep: Sweep[Any],
    options: argparse.Namespace,
    inputs: Sequence[files.PathLike | None] = (),
    rate: str | None = None,
) -> int:
    """Runs or resumes it, prints the result, writes the files, and returns the exit status.

    No output may replace one of `inputs`. `rate` is what the plot shows.
    """
    for path in options.output:
        ending_of(path)
    files.check_outputs([*options.output, options.plot, options.checkpoint], inputs)
    if options.plot:
        from ..sim.figures import plots

        files.check_outputs([*options.output, *plots.outputs_of(options.plot), options.checkpoint], inputs)
    checkpoint = options.checkpoint or _default_checkpoint(sweep)
    if checkpoint and checkpoint.exists():
        say(f"Resuming from {checkpoint}")
    with long_run(outlives_terminal=bool(options.output or options.plot)):
        try:
            with open_workers(options.workers, options.scheduler, sweep.processes) as workers:
                result = sweeps.run(sweep, workers, checkpoint, MESSAGES, skips_refused=True)
        except sweeps.Interrupted as stop:
            _deliver([partial(_show, stop.result, options.json)])
            say(_how_to_resume(checkpoint))
            raise
        except sweeps.Unfinished as stop:
            say(f"ddstc: error: {stop}")
            if stop.result.results:
                _deliver(_deliveries(stop.result, options, rate))
                lacking = sweep.name_of(*sweep.unfinished(sweep.placed(stop.result)))
                say(f"The result is not complete: {lacking} is missing or not finished.")
            if isinstance(stop, sweeps.Refused):
                return BAD_INPUT
            say(_how_to_resume(checkpoint))
            return 1
        if not _deliver(_deliveries(result, options, rate)):
            sweeps.Checkpoint(checkpoint).save(result)
            say(_how_to_resume(checkpoint))
            return BAD_INPUT
    if checkpoint:
        checkpoint.unlink(missing_ok=True)
    return 0


@contextlib.contextmanager
def long_run(outlives_terminal: bool) -> Iterator[None]:
    """A second Ctrl-C ends the process. A hang-up acts as the first, unless the run has files to write."""

    def interrupt(*_: object) -> None:
        signal.signal(signal.SIGINT, lambda *_: os._exit(INTERRUPTED))
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
        raise KeyboardInterrupt

    before = {kind: signal.getsignal(kind) for kind in (signal.SIGINT, signal.SIGHUP)}
    for kind, handler in before.items():
        if handler is not signal.SIG_IGN:  # as in a background job, or under nohup
            signal.signal(kind, signal.SIG_IGN if kind == signal.SIGHUP and outlives_terminal else interrupt)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda note, *_, **__: tqdm.write(f"Note: {note}.", MESSAGES)  # It clears the bar.
            yield
    finally:
        for kind, handler in before.items():
            signal.signal(kind, handler)


def _deliveries(result: ResultTable[Any], options: argparse.Namespace, rate: str | None) -> list[Callable[[], object]]:
    """The files come first, since a pipe may block."""
    steps: dict[Path, Callable[[], object]] = {path: partial(result.save, path) for path in options.output}
    if options.plot:
        from ..sim.figures.plots import plot_results

        steps[options.plot] = partial(plot_results, result, options.plot, rate)
    return [*map(steps.__getitem__, sorted(steps, key=files.is_stream)), partial(_show, result, options.json)]


def _deliver(steps: Iterable[Callable[[], object]]) -> bool:
    """Tries each, and returns whether all worked."""
    failures = []
    for step in steps:
        try:
            with contextlib.suppress(BrokenPipeError):  # Its reader has had all that it wants.
                step()
        except (OSError, ValueError) as error:
            failures.append(reason_of(error) if isinstance(error, OSError) else str(error))
            say(f"ddstc: error: not written: {failures[-1]}")
    return not failures


def _how_to_resume(checkpoint: Path | None) -> str:
    if checkpoint and checkpoint.exists():
        return f"Finished work is kept in {checkpoint}. Repeat the command to resume."
    return "No work is kept. Repeat the command to start again."


def _default_checkpoint(sweep: Sweep[Any]) -> Path | None:
    with contextlib.suppress(OSError, RuntimeError):
        folder = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state", "gr-ddstc")
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            identity = json.dumps([sweep.empty.configuration, sweep.empty.seed, sweep.since])
            own = folder / f"{hashlib.sha256(identity.encode()).hexdigest()[:16]}.json"
            # Other releases name their checkpoints otherwise, so the contents decide.
            return next((path for path in [own, *sorted(folder.glob("*.json"))] if _resumes(sweep, path)), own)
    say("The state folder cannot be written, so this run cannot be resumed; --checkpoint names another place.")
    return None


def _resumes(sweep: Sweep[Any], path: Path) -> bool:
    try:
        return sweep.resumes_from(read_result(path, [type(sweep.empty)]))
    except (OSError, ValueError):
        return False


def _show(result: ResultTable[Any], as_json: bool) -> None:
    try:
        print(result.to_json() if as_json else result.to_text(), end="", flush=True)
    except OSError as error:
        abandon(sys.stdout.fileno())
        error.filename = "standard output"
        if not isinstance(error, BrokenPipeError):  # The warnings are still due.
            raise
    for warning in result.warnings():
        say(f"Warning: {warning}")
