"""Ways to time a kernel and a flowgraph, and to print the outcome."""

import statistics
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from gnuradio import blocks, gr

from gr_ddstc.blocks.paper.cycles import FRAME_BUFFER_ITEMS

ROUNDS, SECONDS = 5, 0.3
PICTURES = Path(__file__).parents[1] / "build" / "bench"
Measure = Callable[[], float]


def alternate(*measures: Measure, rounds: int = ROUNDS) -> list[float]:
    """The median of each, taken in turns so that a busy machine slows all alike."""
    results = [[measure() for measure in measures] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*results, strict=True)]


def calls(action: Callable[[], Any], items: int, seconds: float = SECONDS) -> Measure:
    """Items a second, for an action that handles `items`."""

    def measure() -> float:
        count, started = 0, time.perf_counter()
        while (elapsed := time.perf_counter() - started) < seconds:
            action()
            count += items
        return count / elapsed

    return measure


def large(block: Any) -> Any:
    """Gives a stock block the buffers that ours have."""
    if hasattr(block, "nitems_written"):
        block.set_min_output_buffer(0, FRAME_BUFFER_ITEMS)
    return block


def flowgraph(build: Callable[[Any], Any], samples_per_item: float = 1) -> Measure:
    """Samples a second in a steady state. `build` fills a top block and returns its last block."""

    def measure() -> float:
        graph = gr.top_block()
        last = build(graph)
        sink = blocks.null_sink(last.output_signature().sizeof_stream_item(0))
        graph.connect(last, sink)
        graph.start()
        while not sink.nitems_read(0):
            time.sleep(0.05)
        first, started = _next_arrival(sink)
        time.sleep(SECONDS)
        count, ended = _next_arrival(sink)
        graph.stop()
        graph.wait()
        return (count - first) * samples_per_item / (ended - started)

    return measure


def _next_arrival(sink: Any) -> tuple[int, float]:
    """A slow flowgraph delivers in large steps, so time it from step to step."""
    count = sink.nitems_read(0)
    while sink.nitems_read(0) == count:
        time.sleep(0.0005)
    return sink.nitems_read(0), time.perf_counter()


def row(*cells: Any) -> None:
    print(
        "| " + " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells) + " |", flush=True
    )


def header(*titles: str) -> None:
    row(*titles)
    print("|---" * len(titles) + "|")


def picture(name: str) -> Path:
    PICTURES.mkdir(parents=True, exist_ok=True)
    print(f"\nWrote {PICTURES / name}")
    return PICTURES / name


def chain(graph: Any, stages: Sequence[Any]) -> Any:
    graph.connect(*stages)
    vars(graph).setdefault("stages", []).extend(stages)  # GNU Radio does not keep Python blocks alive.
    return stages[-1]
