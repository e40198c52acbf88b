"""The paper's blocks between the burst blocks, as three nodes: their load in real time, and their highest rate."""

import concurrent.futures
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, gr

import gr_ddstc as dd
from gr_ddstc.link.nodes.forwarders import StreamForwarder
from gr_ddstc.link.stream.bursts import StreamSource
from gr_ddstc.link.stream.pattern import pattern
from gr_ddstc.testbed.network import VirtualFirstHop, VirtualNetwork

from .timing import alternate, chain, header, large, row

CODE = dd.clifford_code()
BURST_BYTES = 48 * 99
SECONDS, SLOTS, TIMED_SLOTS = 40, 10, 200
DRIVER_SAMPLES = 1000  # what `set_up_usrp` asks of a relay's radio
HIGH_RATE = 15e6
NODES = ("source", "relay", "destination")


class Air:
    """Files of what a relay and the destination hear from free-running radios, with every slot in use."""

    def __init__(self, profile: dd.Profile, folder: Path) -> None:
        self.profile, self._folder = profile, folder
        source, testbed = StreamSource(profile, 100), dd.Testbed(profile, 30)
        self.slot_samples = source.slot_samples
        first_hop, network = VirtualFirstHop(testbed), VirtualNetwork(testbed)
        network.set_forwarders(StreamForwarder)
        for number in range(SLOTS):
            burst = source.burst(dd.encode(CODE, pattern(number * BURST_BYTES, BURST_BYTES, 8)), number)
            for each in (first_hop, network):
                each.broadcast(burst.samples, 300 + number * source.slot_samples)
        first_hop.run_relays(SLOTS * source.slot_samples)
        np.concatenate([run.samples for index, run in first_hop.heard if index == 3]).tofile(folder / "relay")
        np.concatenate([run.samples for run in network.advance(SLOTS * source.slot_samples)]).tofile(
            folder / "destination"
        )

    def stages(self, node: str, radio: Any, live: bool) -> tuple[list[Any], Any]:
        """A node's blocks around a stand-in for its radio, and the block whose counts show that it worked."""
        profile, sink = self.profile, blocks.null_sink(8)
        if node == "source":
            modulator = dd.burst_modulator(profile)
            return [dd.pattern_source(), dd.encoder(CODE), modulator, radio, sink], modulator
        heard = [large(blocks.file_source(8, str(self._folder / node), True)), large(radio)]
        if node == "relay":
            modulator = dd.burst_modulator(profile, relay=3, live=live)
            return [
                *heard,
                dd.burst_demodulator(profile, hears="source"),
                dd.relay(CODE, 3),
                modulator,
                sink,
            ], modulator
        demodulator = dd.burst_demodulator(profile)
        return [*heard, demodulator, dd.decoder(CODE), dd.error_rate(CODE, pattern=True)], demodulator


def bursts_of(block: Any) -> int:
    counts = block.counts()
    return next(counts[name] for name in ("sent", "heard", "delivered") if name in counts)


def radio_at(rate: float) -> Any:
    radio = blocks.throttle(8, rate)
    radio.set_max_noutput_items(DRIVER_SAMPLES)
    return radio


def core_share(stages: list[Any], seconds: float) -> float:
    graph = gr.top_block()
    chain(graph, stages)
    started = time.process_time()
    graph.start()
    time.sleep(seconds)
    graph.stop()
    graph.wait()
    return (time.process_time() - started) / seconds


def in_real_time(air: Air, node: str) -> tuple[float, dict[str, int]]:
    stages, counted = air.stages(node, radio_at(air.profile.sample_rate), True)
    share = core_share(stages, SECONDS)
    assert bursts_of(counted) > 0.95 * SECONDS * air.profile.sample_rate / air.slot_samples, f"the {node} lost bursts"
    return share, counted.counts()


def with_priority(air: Air) -> tuple[float, dict[str, int]] | None:
    """The relay as its example runs it. None where this user may not have real-time scheduling."""

    def measure() -> tuple[float, dict[str, int]] | None:
        return in_real_time(air, "relay") if gr.enable_realtime_scheduling() == gr.RT_OK else None

    with concurrent.futures.ThreadPoolExecutor(1) as own_thread:  # The priority stays with it and the flowgraph.
        return own_thread.submit(measure).result()


def of_stand_in(air: Air, node: str) -> float:
    """The share that the radio's stand-in takes by itself."""
    stages, _ = air.stages(node, radio_at(air.profile.sample_rate), True)
    alone = [blocks.null_source(8), *stages[-2:]] if node == "source" else [*stages[:2], blocks.null_sink(8)]
    return core_share(alone, SECONDS / 4)


def samples_a_cpu_second(air: Air, node: str) -> float:
    graph = gr.top_block()
    stages, counted = air.stages(node, blocks.head(8, TIMED_SLOTS * air.slot_samples), False)
    chain(graph, stages)
    started = time.process_time()
    graph.run()
    assert bursts_of(counted) > 0.95 * TIMED_SLOTS, f"the {node} lost bursts"
    return TIMED_SLOTS * air.slot_samples / (time.process_time() - started)


def main() -> None:
    header(
        "node", "share of a core at 1 MS/s", "less the radio's stand-in", "late bursts", "share of a core at 15 MS/s"
    )
    with tempfile.TemporaryDirectory() as slow_folder, tempfile.TemporaryDirectory() as fast_folder:
        slow, fast = Air(dd.Profile(CODE), Path(slow_folder)), Air(dd.Profile(CODE, HIGH_RATE), Path(fast_folder))
        for node in NODES:
            share, counts = in_real_time(slow, node)
            (speed,) = alternate(lambda node=node: samples_a_cpu_second(fast, node), rounds=3)
            late = f"{counts['late']} of {counts['heard']}" if "late" in counts else ""
            row(node, f"{share:.2f}", f"{share - of_stand_in(slow, node):.2f}", late, f"{HIGH_RATE / speed:.2f}")
        if found := with_priority(slow):
            share, counts = found
            late = f"{counts['late']} of {counts['heard']}"
            row(
                "relay with real-time scheduling", f"{share:.2f}", f"{share - of_stand_in(slow, 'relay'):.2f}", late, ""
            )
        np.random.default_rng(0).normal(0, 0.01, 1 << 21).astype(np.float32).tofile(Path(slow_folder, "relay"))
        share = core_share(slow.stages("relay", radio_at(slow.profile.sample_rate), True)[0], SECONDS / 4)
        row("relay that hears only noise", f"{share:.2f}", f"{share - of_stand_in(slow, 'relay'):.2f}", "", "")
