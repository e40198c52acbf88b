"""Runs any experiment at each value of a swept option until each point is precise enough, and resumes it."""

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
from typing import Any, Generic, NamedTuple, Protocol, TextIO, TypeVar

from tqdm import tqdm

from ... import files
from ..results.curves import EBN0, POWER, setting
from ..results.files import read_result
from ..results.tables import DERIVED, ResultTable
from .stopping import StoppingRule
from .workers import Workers, WorkersLost, open_workers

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
    """The experiment cannot run at some points."""


class Abandoned(Unfinished, RuntimeError):
    """The workers are gone."""


class OutOfMemory(Abandoned, MemoryError):
    """As `Abandoned`."""


class SweepStep(NamedTuple):
    """What one point measures, and its value of the swept option. `most_trials` takes the place of the rule's."""

    experiment: Experiment
    power_db: float
    value: float
    most_trials: int | None = None


@dataclass(frozen=True)
class Sweep(Generic[TableT]):
    """The points to measure, and when to stop.

    `empty` is the result before any point. Its configuration and seed tell this run's checkpoint from others.
    `processes` is for trials that hold the GIL, which threads would not speed up. `since` is the first release
    whose counts are those of today.
    """

    steps: tuple[SweepStep, ...]
    empty: TableT
    rule: StoppingRule
    processes: bool = False
    since: tuple[int, int] = (0, 0)

    def rule_of(self, step: SweepStep) -> StoppingRule:
        return self.rule._replace(most_trials=step.most_trials or self.rule.most_trials)

    def progress(self, step: SweepStep, point: Any) -> float:
        """From 0 to 1, which means that the point is done."""
        rate, low, high = (getattr(point, self.empty.RATES[0] + end) for end in ("", "_low", "_high"))
        is_doubtful = self.rule.precision and rate and self.empty.with_points([(0, point)]).warnings()
        return self.rule_of(step).progress(step.experiment.trials(point), 0 if is_doubtful else rate, high - low)

    def unfinished(self, points: dict[int, Any]) -> list[int]:
        """The steps that lack a point or have not brought it to its end, up to one that is past the target."""
        done = {at for at, point in points.items() if self.progress(self.steps[at], point) >= 1}
        # A rising power only lowers the rate. Any other curve may cross either way, so its first point tells.
        only_falls = self.empty.swept in (POWER, EBN0) and self.steps[0].value <= self.steps[-1].value
        starts_below = not only_falls and 0 in done and self.rule.meets_target(points[0])
        past = (at for at in done if (only_falls or 0 in done) and self.rule.meets_target(points[at]) != starts_below)
        end = min(past, default=len(self.steps))
        return [at for at in range(end) if at not in done]

    def placed(self, result: ResultTable[Any]) -> dict[int, Any]:
        """The points by the index of their step. A step that was refused has none."""
        indices = iter(range(len(self.steps)))
        places = [next((at for at in indices if self.steps[at].value == value), None) for value in result.values]
        return {at: point for at, point in zip(places, result.results, strict=True) if at is not None}

    def name_of(self, *indices: int) -> str:
        return setting(self.empty.swept, ", ".join(f"{self.steps[at].value:g}" for at in indices))

    def differences(self, saved: ResultTable[Any]) -> list[str]:
        """The options in which another run is not this one."""
        ours, theirs = (each.configuration | {"seed": each.seed, "swept": each.swept} for each in (self.empty, saved))
        return [name for name in ours | theirs if name not in DERIVED and ours.get(name) != theirs.get(name)]

    def resumes_from(self, saved: ResultTable[Any]) -> bool:
        return not self.differences(saved) and not saved.complete and self.trusts(saved)

    def trusts(self, saved: ResultTable[Any]) -> bool:
        return tuple(map(int, re.findall(r"\d+", saved.version)[:2])) >= self.since or not any(self.since)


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

    `progress` takes the bar. With `skips_refused`, a point that is refused does not stop the others. The checkpoint,
    if one was written, is the caller's to remove.
    """
    points, keeper = _saved_points(sweep, checkpoint), Checkpoint(checkpoint)
    refusals: list[ValueError] = []

    def so_far() -> TableT:
        return sweep.empty.with_points(((sweep.steps[at].value, points[at]) for at in sorted(points)), complete=False)

    layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}"
    try:
        with tqdm(total=len(sweep.steps), bar_format=layout, file=progress, disable=not progress, leave=False) as bar:
            for index, preparation in _counters(sweep, workers, points):
                bar.set_description_str(sweep.name_of(index), refresh=False)
                try:
                    counter = workers.result(preparation)
                    for point in _refinements(sweep, workers, sweep.steps[index], counter, points.get(index)):
                        points[index] = point
                        bar.update(max(0, index + sweep.progress(sweep.steps[index], point) - bar.n - 1e-9))
                        if keeper.is_due():
                            keeper.save(so_far())
                    if sweep.rule.target and not any(at > index for at in sweep.unfinished(points)):
                        break
                except ValueError as error:
                    refusals.append(error)
                    if not skips_refused:
                        break
        if refusals:
            raise Refused("; and ".join(dict.fromkeys(map(str, refusals))), so_far()) from refusals[0]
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


def _saved_points(sweep: Sweep[Any], checkpoint: files.PathLike | None) -> dict[int, Any]:
    files.check_outputs([checkpoint])
    if checkpoint is None or not Path(checkpoint).exists():
        return {}
    saved = read_result(checkpoint, [type(sweep.empty)])
    if not (saved.complete or sweep.trusts(saved)):
        raise ValueError(
            f"{checkpoint} is from release {saved.version}, which counted such a run wrongly; name another file"
        )
    if not sweep.resumes_from(saved):
        differences = ", ".join(sweep.differences(saved))
        reason = f"it differs in {differences}" if differences else "it is a finished result"
        raise ValueError(
            f"{checkpoint} is not a checkpoint of this run: {reason}; repeat its options, or name another file"
        )
    return sweep.placed(saved)


def _counters(sweep: Sweep[Any], workers: Workers, saved: dict[int, Any]) -> Iterator[tuple[int, Future[Counter]]]:
    """The counter of each unfinished step. The next few are prepared meanwhile."""
    todo = sweep.unfinished(saved)
    ahead: collections.deque[Future[Counter]] = collections.deque()
    for done, index in enumerate(todo):
        for later in todo[done + len(ahead) : done + workers.tasks_in_flight // 2]:
            ahead.append(workers.submit(sweep.steps[later].experiment.counter, sweep.steps[later].power_db))
        yield index, ahead.popleft()


def _refinements(sweep: Sweep[Any], workers: Workers, step: SweepStep, counter: Counter, point: Any) -> Iterator[Any]:
    """The point after each further batch, until it is done. Batches count in order, whoever ran them."""
    experiment, batch, most = step.experiment, step.experiment.batch_trials, sweep.rule_of(step).most_trials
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
                point = experiment.add(step.power_db, point, counted)
                yield point
                if sweep.progress(step, point) >= 1:
                    return
    finally:
        for task in tasks:
            task.cancel()
