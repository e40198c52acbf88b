"""A relay's delay in milliseconds, from a burst's last sample to its hand-over, with samples in real time."""

import tempfile
import time
from dataclasses import replace

import numpy as np
from gnuradio import blocks, gr

import gr_ddstc as dd
from gr_ddstc.link.nodes.relay_radio import RelayRadio, Transmission
from tests.support.air import noisy, random_packets, relay_of, shared_slots

from . import signals
from .timing import chain, header, large, row

BURSTS, DECODING_SECONDS = 400, 20
# The profile, its turn-around, the radio's relays, and the SNR in dB.
DECODING = [
    ("default", 0.01, 0, 15),
    ("default", 0.01, 0, 5),
    ("default", 0.03, 0, 4),
    ("default", 0.01, [0, 1], 6),
    ("network", 0.01, 0, 15),
    ("network", 0.03, 0, 5),
]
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


def late_bursts(profile: dd.Profile, index: int | list[int], snr_db: float) -> tuple[str, str]:
    """Of a live relay that decodes, or two in one radio. Below about 8 dB a burst needs iterations."""
    shares = [random_packets([profile.payload_bytes] * profile.packets_per_burst, 128 * n) for n in range(20)]
    graph, relay = gr.top_block(), dd.relay_node(profile, index, mode="decode")
    with tempfile.NamedTemporaryFile() as file:
        noisy(shared_slots(profile, shares), snr_db).tofile(file.name)
        pace = large(blocks.throttle(8, profile.sample_rate))
        pace.set_max_noutput_items(2 * DRIVER_SAMPLES)
        chain(graph, [blocks.file_source(8, file.name, True), pace])
        for port in range(np.size(index)):
            graph.connect(pace, (relay, port))
            graph.connect((relay, port), blocks.null_sink(8))
        graph.start()
        time.sleep(DECODING_SECONDS)
        graph.stop()
        graph.wait()
    return "{late} of {heard}".format(**relay.counts()), "{undecoded}".format(**relay.counts())


def decoding_relays() -> None:
    header("air format", "turn-around, ms", "relays in the radio", "SNR, dB", "late bursts", "undecoded")
    for name, turnaround, index, snr_db in DECODING:
        profile = replace(dd.load_profile(name), turnaround=turnaround, longest_burst=0.088 * (name == "network"))
        row(profile.air_format, 1e3 * turnaround, np.size(index), snr_db, *late_bursts(profile, index, snr_db))


def main() -> None:
    amplifying_relay()
    print()
    decoding_relays()


def amplifying_relay() -> None:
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
