"""A relay's delay in milliseconds, from a burst's last sample to its hand-over, with samples in real time."""

import tempfile
import time

import numpy as np
from gnuradio import blocks, gr

import gr_ddstc as dd
from gr_ddstc.link.nodes.relay_radio import RelayRadio, Transmission
from tests.support.air import relay_of

from . import signals
from .timing import chain, header, row

BURSTS = 400
DRIVER_SAMPLES = 500  # about what a USRP delivers at a time


class timed_relay(dd.relay_node):
    def __init__(self, profile: dd.Profile) -> None:
        super().__init__(profile)
        self.delays: list[float] = []
        self._radio = self._node = RelayRadio([relay_of(profile)])  # It finds none late, so the slowest are timed too.

    def _hear(self, item: Transmission) -> None:
        super()._hear(item)
        timeline = self._timeline
        self.delays.append(float(timeline.clock.now() - timeline.time_of(item.due)) + self._profile.turnaround)


def main() -> None:
    profile = dd.Profile()
    with tempfile.NamedTemporaryFile() as file:
        signals.slots(profile, 10)[0].tofile(file.name)
        graph, pace, relay = gr.top_block(), blocks.throttle(8, profile.sample_rate), timed_relay(profile)
        pace.set_max_noutput_items(DRIVER_SAMPLES)
        chain(graph, [blocks.file_source(8, file.name, True), pace, relay, blocks.null_sink(8)])
        graph.start()
        while len(relay.delays) < BURSTS:
            time.sleep(0.5)
        graph.stop()
        graph.wait()
    header("bursts", "median", "99th percentile", "longest", "default turn-around")
    row(len(relay.delays), *(1e3 * np.percentile(relay.delays, [50, 99, 100])).tolist(), 1e3 * profile.turnaround)
