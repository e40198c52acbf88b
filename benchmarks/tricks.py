"""What each of the blocks' tricks saves: the relay block's speed with and without it, on its own thread's clock."""

import time
from typing import Any

from gnuradio import blocks, gr

import gr_ddstc as dd
from gr_ddstc.blocks.runtime import tricks

from .timing import Measure, alternate, header, large, row

CODE = dd.clifford_code(4, 4)


class TimedRelay(dd.relay):
    def stop(self) -> bool:
        self.seconds = time.thread_time()
        return super().stop()


class HalvingRelay(TimedRelay):
    """Lets the scheduler halve the output space again and again while the input is short."""

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        self._forecasts = 0
        return super().forecast(noutput_items, ninputs)


def relay_speed(without: str | None, sized: Any, samples: int, rate: float | None) -> Measure:
    def measure() -> float:
        all_tricks = tricks.enabled
        tricks.enabled = all_tricks - {without}
        graph, relay = gr.top_block(), (HalvingRelay if without == "output multiple" else TimedRelay)(CODE, 3)
        source = sized(blocks.null_source(gr.sizeof_gr_complex)), sized(blocks.head(gr.sizeof_gr_complex, samples))
        if rate:
            source += (throttle := blocks.throttle(gr.sizeof_gr_complex, rate),)
            throttle.set_max_noutput_items(1000)
        graph.connect(*source, relay, blocks.null_sink(gr.sizeof_gr_complex))
        graph.run()
        tricks.enabled = all_tricks
        return samples / relay.seconds

    return measure


def main() -> None:
    header("input buffer", "without", "M/s", "M/s with all", "cost")
    for name, sized, samples, rate in (
        ("GNU Radio's", lambda block: block, 1 << 21, None),
        ("large", large, 1 << 24, None),
        ("at 1 MS/s, as from a radio", lambda block: block, 1 << 19, 1e6),
    ):
        missing = ("buffers", "thread-state", "output multiple")
        best, *speeds = alternate(*(relay_speed(trick, sized, samples, rate) for trick in (None, *missing)), rounds=9)
        for trick, speed in zip(missing, speeds, strict=True):
            row(name, trick, speed / 1e6, best / 1e6, f"{1 - speed / best:.0%}")


if __name__ == "__main__":
    main()
