"""Runs a sweep over powers until each point is precise enough."""

import collections
import contextlib
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from .. import files, validation
from ..codes.base import Code, require_code
from ..modem import frames
from ..modem.channels import Links
from .results import Point, Result, load_result
from .scenario import NETWORKS, Scenario
from .statistics import Counts
from .workers import Workers, open_workers

MAX_POWERS = 1000
MAX_BLOCKS = 10**12
CHECKPOINT_SECONDS = 0.5


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, with the work that was finished."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result


@dataclass(frozen=True)
class Sweep:
    """A scenario, its powers, and when to stop: after `most_blocks`, or sooner at `precision` if that is given."""

    scenario: Scenario
    powers: tuple[float, ...]
    most_blocks: int
    precision: float | None

    def empty_result(self) -> Result:
        scenario = self.scenario
        stop = {"power_db": list(self.powers), "most_blocks": self.most_blocks, "precision": self.precision}
        label = f"{scenario.code.name}, {scenario.receiver}" + ", collocated" * (scenario.network == "mimo")
        return Result(label, scenario.describe() | stop, scenario.seed, [], complete=False)

    def progress(self, point: Point) -> float:
        """From 0 to 1, which means that the point is done."""
        share = point.blocks / self.most_blocks
        if self.precision and point.codeword_errors:
            share = max(share, (2 * self.precision * point.cer / (point.cer_high - point.cer_low or 1e-300)) ** 2)
        return min(share, 1.0)


def simulate(
    code: Code,
    power_db: float | Sequence[float],
    *,
    receiver: str = "two-cycle",
    blocks: int | None = None,
    precision: float = 0.1,
    max_blocks: int = 2_000_000,
    seed: int = 0,
    frame_cycles: int | None = None,
    network: str = "relay",
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: files.PathLike | None = None,
    progress: bool = False,
    **channel: Any,
) -> Result:
    """Measures codeword and bit error rates, with the kernels that the blocks use.

    The same seed gives the same counts for any number of workers.

    Args:
        code: Any code.
        power_db: The total power P over the noise; for the "mimo" network, the SNR at each antenna.
        receiver: "two-cycle", "feedback", "sequence", or "coherent", which knows the channel.
        blocks: The exact number of fading blocks at each power. Without it, the next two decide.
        precision: Stop when the 95% interval of the codeword error rate is this share of it on each side.
        max_blocks: Stop here in any case.
        seed: Seeds the data, the fading and the noise.
        frame_cycles: A frame's length, with its reference cycle. The default is `coherence_cycles`, or 100.
        network: "relay", or "mimo" for collocated antennas.
        workers: Threads; by default one for each core.
        scheduler: The address of a Dask scheduler, to run there instead.
        checkpoint: A file that keeps finished work. The same call resumes from it, and removes it at the end.
        progress: Show a progress bar on standard error.
        **channel: The options of `relay_network`: coherence_cycles, rician_k, doppler, power_split,
            first_hop_gains_db, second_hop_gains_db, active and antennas.

    >>> from gr_ddstc import clifford_code
    >>> point = simulate(clifford_code(4, 4), 20, blocks=5000).results[0]
    >>> point.codewords, round(point.cer, 2)
    (495000, 0.04)
    """
    sweep = plan(code, power_db, receiver, blocks, precision, max_blocks, seed, frame_cycles, network, channel)
    with open_workers(workers, scheduler) as pool:
        result = run(sweep, pool, checkpoint, progress)
    if checkpoint is not None:
        Path(checkpoint).unlink(missing_ok=True)
    return result


def plan(
    code: Code,
    power_db: Any,
    receiver: str,
    blocks: int | None,
    precision: float,
    max_blocks: int,
    seed: int,
    frame_cycles: int | None,
    network: str,
    channel: dict[str, Any],
) -> Sweep:
    """Checks the arguments of `simulate`."""
    channel = validation.known_keys("the call", channel, Links.__dataclass_fields__)
    channel = {name: value for name, value in channel.items() if value is not None}
    if frame_cycles is not None:
        frame_cycles = frames.checked_frame_cycles(code, frame_cycles)
    coherence = validation.whole("coherence_cycles", channel.get("coherence_cycles", frame_cycles or 100), 2, 2**31)
    channel["coherence_cycles"] = coherence
    scenario = Scenario(
        require_code(code),
        validation.choice("receiver", receiver, frames.SIMULATED_RECEIVERS),
        frame_cycles or coherence,
        validation.choice("network", network, NETWORKS),
        Links(**channel),
        validation.random_seed(seed),
    )
    powers = validation.reals("power_db", [power_db] if np.isscalar(power_db) else power_db, None, -150, 150)
    if len(powers) > MAX_POWERS:
        raise ValueError(f"power_db has {len(powers)} values; give at most {MAX_POWERS}")
    if blocks is not None:
        return Sweep(scenario, powers, validation.whole("blocks", blocks, 1, MAX_BLOCKS), None)
    most_blocks = validation.whole("max_blocks", max_blocks, 1, MAX_BLOCKS)
    return Sweep(scenario, powers, most_blocks, validation.real("precision", precision, 1e-4, 1))


def run(sweep: Sweep, workers: Workers, checkpoint: files.PathLike | None, progress: bool) -> Result:
    """Raises `Interrupted` on Ctrl-C. The checkpoint, if one was written, is the caller's to remove."""
    result = _resumed(sweep.empty_result(), checkpoint)
    points = result.results
    save = _throttled(lambda: result.save(checkpoint) if checkpoint is not None else None)
    layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}"
    try:
        with tqdm(total=len(sweep.powers), bar_format=layout, disable=not progress, leave=False) as bar:
            for index, power in enumerate(sweep.powers):
                bar.set_description_str(f"{power:g} dB", refresh=False)
                for point in _refinements(sweep, workers, power, points[index] if index < len(points) else None):
                    points[index : index + 1] = [point]
                    bar.update(max(0, index + sweep.progress(point) - bar.n - 1e-9))
                    save()
    except BaseException as error:
        if checkpoint is not None and points:
            with contextlib.suppress(OSError):  # The first failure is the one to report.
                result.save(checkpoint)
        if isinstance(error, KeyboardInterrupt):
            raise Interrupted(result) from None
        raise
    return replace(result, complete=True)


def _resumed(empty: Result, checkpoint: files.PathLike | None) -> Result:
    files.check_outputs([checkpoint])
    if checkpoint is None or not Path(checkpoint).exists():
        return empty
    saved = load_result(checkpoint)
    if replace(saved, results=[]) != empty:
        raise ValueError(f"{checkpoint} is not a checkpoint of this run; repeat its options, or name another file")
    return saved


def _throttled(action: Callable[[], None]) -> Callable[[], None]:
    last = time.monotonic()

    def maybe() -> None:
        nonlocal last
        if time.monotonic() - last >= CHECKPOINT_SECONDS:
            action()
            last = time.monotonic()

    return maybe


def _refinements(sweep: Sweep, workers: Workers, power: float, start: Point | None) -> Iterator[Point]:
    """The point after each further batch, until it is done. Batches count in order, whoever ran them."""
    if start and sweep.progress(start) >= 1:
        return
    scenario = sweep.scenario
    counts = start._counts() if start else Counts()
    tasks: collections.deque[Future[list[Counts]]] = collections.deque()
    next_block = counts.blocks
    try:
        while True:
            while len(tasks) < workers.tasks_in_flight and next_block < sweep.most_blocks:
                # Tasks grow with the run and shrink towards its end, so little is wasted and no core idles.
                margin = min(next_block, sweep.most_blocks - next_block) // (4 * workers.tasks_in_flight)
                batches = min(1 + margin // scenario.batch_blocks, workers.most_batches_per_task)
                end = min(next_block + batches * scenario.batch_blocks, sweep.most_blocks)
                tasks.append(workers.executor.submit(scenario.count_batches, power, next_block, end))
                next_block = end
            for batch in tasks.popleft().result():
                counts += batch
                point = Point._of(power, counts, scenario.codewords_per_block, scenario.code.bits_per_codeword)
                yield point
                if sweep.progress(point) >= 1:
                    return
    finally:
        for task in tasks:
            task.cancel()
