"""Runs any experiment over a list of powers until each point is precise enough, and resumes it."""

import collections
import io
import re
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Generic, Protocol, TextIO, TypeVar

import numpy as np
from tqdm import tqdm

from ... import files, validation
from ..results.files import read_result
from ..results.tables import ResultTable
from .stopping import StoppingRule
from .workers import Workers, WorkersLost, open_workers

MAX_POWERS = 1000
CHECKPOINT_SECONDS = 0.5

TableT = TypeVar("TableT", bound=ResultTable[Any])
# Takes the first trial and the end, and returns the counts of each batch between them.
Counter = Callable[[int, int], Sequence[Any]]


class Experiment(Protocol):
    """Independent trials, each of which depends on the seed, the power and its number alone.

    It goes to the workers by pickle, and several threads use it at once.
    """

    @property
    def batch_trials(self) -> int:
        """The trials between two looks at the precision. It must not depend on the machine."""

    def counter(self, power_db: float) -> Counter:
        """Runs on a worker, once for each power, so it may take its time. What it returns must pickle too."""

    def add(self, power_db: float, point: Any | None, counted: Any) -> Any:
        """The point after one more batch. `point` is None before the first, and may come from a checkpoint."""

    def trials(self, point: Any) -> int:
        """How many trials the point holds."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, with the work that was finished."""

    def __init__(self, result: ResultTable[Any]) -> None:
        super().__init__()
        self.result = result


class Unfinished(Exception):
    """`result` has the work that was finished."""

    def __init__(self, reason: str, result: ResultTable[Any]) -> None:
        super().__init__(reason)
        self.result = result


class Refused(Unfinished, ValueError):
    """The experiment cannot run at some powers."""


class Abandoned(Unfinished, RuntimeError):
    """The workers are gone."""


class OutOfMemory(Abandoned, MemoryError):
    """As `Abandoned`."""


@dataclass(frozen=True)
class Sweep(Generic[TableT]):
    """An experiment, its powers, and when to stop.

    `empty` is the result before any point. Its configuration and seed tell this run's checkpoint from others.
    `processes` is for trials that hold the GIL, which threads would not speed up. `since` is the first release
    whose counts are those of today.
    """

    experiment: Experiment
    empty: TableT
    powers: tuple[float, ...]
    rule: StoppingRule
    processes: bool = False
    since: tuple[int, int] = (0, 0)

    def progress(self, point: Any) -> float:
        """From 0 to 1, which means that the point is done."""
        rate, low, high = (getattr(point, self.empty.RATES[0] + end) for end in ("", "_low", "_high"))
        is_doubtful = self.rule.precision and rate and replace(self.empty, results=[point]).warnings()
        return self.rule.progress(self.experiment.trials(point), 0 if is_doubtful else rate, high - low)

    def unfinished(self, result: ResultTable[Any]) -> list[float]:
        """The powers that `result` lacks, or has not brought to their end."""
        points = self.placed(result.results)
        return [power for at, power in enumerate(self.powers) if at not in points or self.progress(points[at]) < 1]

    def placed(self, points: Sequence[Any]) -> dict[int, Any]:
        """By the index of their power. A power that was refused has none."""
        indices = iter(range(len(self.powers)))
        places = [next((at for at in indices if self.powers[at] == point.power_db), None) for point in points]
        return {at: point for at, point in zip(places, points, strict=True) if at is not None}

    def resumes_from(self, saved: ResultTable[Any]) -> bool:
        is_same_run = (saved.configuration, saved.seed) == (self.empty.configuration, self.empty.seed)
        return is_same_run and not saved.complete and self.trusts(saved)

    def trusts(self, saved: ResultTable[Any]) -> bool:
        return tuple(map(int, re.findall(r"\d+", saved.version)[:2])) >= self.since or not any(self.since)


def checked_powers(power_db: Any) -> tuple[float, ...]:
    powers = validation.reals(
        "power_db", np.ravel(power_db).tolist() if _is_one(power_db) else power_db, None, -150, 150
    )
    if len(powers) > MAX_POWERS:
        raise ValueError(f"power_db has {len(powers)} values; give at most {MAX_POWERS}")
    return powers


def _is_one(value: Any) -> bool:
    return np.isscalar(value) or getattr(value, "ndim", None) == 0


def run_to_end(
    sweep: Sweep[TableT], workers: int | None, scheduler: str | None, checkpoint: files.PathLike | None, progress: bool
) -> TableT:
    """For a public function: opens the workers, runs, and removes the checkpoint."""
    with open_workers(workers, scheduler, sweep.processes) as pool:
        result = run(sweep, pool, checkpoint, sys.stderr if progress else None)
    if checkpoint is not None:
        Path(checkpoint).unlink(missing_ok=True)
    return result


def run(
    sweep: Sweep[TableT],
    workers: Workers,
    checkpoint: files.PathLike | None,
    progress: TextIO | io.TextIOBase | None,
    skips_refused: bool = False,
) -> TableT:
    """Raises `Interrupted`, `Refused` or `Abandoned`, each with the finished work.

    `progress` takes the bar. With `skips_refused`, a power that is refused does not stop the others. The checkpoint,
    if one was written, is the caller's to remove.
    """
    points, keeper = sweep.placed(_saved_points(sweep, checkpoint)), Checkpoint(checkpoint)
    refusals: list[str] = []

    def so_far() -> TableT:
        return replace(sweep.empty, results=[points[index] for index in sorted(points)], complete=False)

    layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}"
    try:
        with tqdm(total=len(sweep.powers), bar_format=layout, file=progress, disable=not progress, leave=False) as bar:
            for index, preparation in _counters(sweep, workers, points):
                bar.set_description_str(f"{sweep.powers[index]:g} dB", refresh=False)
                try:
                    counter = workers.result(preparation)
                    for point in _refinements(sweep, workers, sweep.powers[index], counter, points.get(index)):
                        points[index] = point
                        bar.update(max(0, index + sweep.progress(point) - bar.n - 1e-9))
                        if keeper.is_due():
                            keeper.save(so_far())
                except ValueError as error:
                    refusals.append(str(error))
                    if not skips_refused:
                        break
        if refusals:
            raise Refused("; and ".join(dict.fromkeys(refusals)), so_far())
    except BaseException as error:
        keeper.save(so_far())
        if isinstance(error, KeyboardInterrupt):
            raise Interrupted(so_far()) from None
        if isinstance(error, WorkersLost):
            raise Abandoned(str(error), so_far()) from error
        if isinstance(error, MemoryError):
            raise OutOfMemory("the memory ran out; use fewer workers", so_far()) from error
        raise
    return replace(so_far(), complete=True)


class Checkpoint:
    """A run goes on if its checkpoint cannot be written."""

    def __init__(self, path: files.PathLike | None) -> None:
        self._path, self._saved_at, self._has_failed = path, time.monotonic(), False

    def is_due(self) -> bool:
        return self._path is not None and time.monotonic() - self._saved_at >= CHECKPOINT_SECONDS

    def save(self, result: ResultTable[Any]) -> None:
        try:
            if self._path is not None and result.results:
                files.write_text(self._path, replace(result, complete=False).to_json())
        except OSError as error:
            if not self._has_failed:
                advice = "a run that is stopped would lose the work since it was last written"
                warnings.warn(
                    f"the checkpoint {self._path} cannot be written ({error.strerror}); {advice}", stacklevel=1
                )
            self._has_failed = True
        self._saved_at = time.monotonic()


def _saved_points(sweep: Sweep[Any], checkpoint: files.PathLike | None) -> list[Any]:
    files.check_outputs([checkpoint])
    if checkpoint is None or not Path(checkpoint).exists():
        return []
    saved = read_result(checkpoint, [type(sweep.empty)])
    if not (saved.complete or sweep.trusts(saved)):
        raise ValueError(
            f"{checkpoint} is from release {saved.version}, which counted such a run wrongly; name another file"
        )
    if not sweep.resumes_from(saved):
        raise ValueError(f"{checkpoint} is not a checkpoint of this run; repeat its options, or name another file")
    return saved.results


def _counters(sweep: Sweep[Any], workers: Workers, saved: dict[int, Any]) -> Iterator[tuple[int, Future[Counter]]]:
    """The counter of each unfinished power. The next few are prepared meanwhile."""
    todo = [index for index in range(len(sweep.powers)) if index not in saved or sweep.progress(saved[index]) < 1]
    ahead: collections.deque[Future[Counter]] = collections.deque()
    for done, index in enumerate(todo):
        for later in todo[done + len(ahead) : done + workers.tasks_in_flight // 2]:
            ahead.append(workers.submit(sweep.experiment.counter, sweep.powers[later]))
        yield index, ahead.popleft()


def _refinements(sweep: Sweep[Any], workers: Workers, power: float, counter: Counter, point: Any) -> Iterator[Any]:
    """The point after each further batch, until it is done. Batches count in order, whoever ran them."""
    experiment, batch, most = sweep.experiment, sweep.experiment.batch_trials, sweep.rule.most_trials
    tasks: collections.deque[Future[Sequence[Any]]] = collections.deque()
    next_trial = experiment.trials(point) if point else 0
    try:
        while True:
            while len(tasks) < workers.tasks_in_flight and next_trial < most:
                # Tasks grow with the run and shrink towards its end, so little is wasted and no core idles.
                margin = min(next_trial, most - next_trial) // (4 * workers.tasks_in_flight)
                batches = min(1 + margin // batch, workers.most_batches_per_task)
                end = min(next_trial + batches * batch, most)
                tasks.append(workers.submit(counter, next_trial, end))
                next_trial = end
            for counted in workers.result(tasks.popleft()):
                point = experiment.add(power, point, counted)
                yield point
                if sweep.progress(point) >= 1:
                    return
    finally:
        for task in tasks:
            task.cancel()
