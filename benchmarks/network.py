"""The packet nodes in air format 2: what gets through, a lone packet's delay, and each node's load at 20 MS/s."""

import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, gr

import gr_ddstc as dd
from gr_ddstc.link.nodes.destination import Destination
from gr_ddstc.link.nodes.source import Source
from gr_ddstc.testbed.network import VirtualFirstHop, VirtualNetwork
from tests.support.air import random_packets

from .timing import alternate, chain, header, large, row

NETWORK = dd.load_profile("network")
HIGH_RATE, SLOTS, TIMED_SECONDS, LIVE_SECONDS = 20e6, 4, 2, 10
# What `set_up_usrp` asks of a relay's radio at 1 MS/s, and a tenth of the turn-around at any rate.
PIECE_SECONDS = 0.001


class Air:
    """Files of what a relay and the destination hear from free-running radios, with packets always waiting."""

    def __init__(self, profile: dd.Profile, folder: Path, packets: int) -> None:
        self.profile, self.folder, self.packets = profile, folder, packets
        source, testbed = Source(profile), dd.Testbed(profile, 35)
        shares = [random_packets([profile.payload_bytes] * packets, n * packets) for n in range(SLOTS)]
        self.slot = source.slot_samples(shares[0])
        first_hop, network = VirtualFirstHop(testbed), VirtualNetwork(testbed)
        for number, share in enumerate(shares):
            for each in (first_hop, network):
                each.broadcast(source.burst(*share), 300 + number * self.slot)
        first_hop.run_relays(SLOTS * self.slot)
        np.concatenate([run.samples for index, run in first_hop.heard if index == 3]).tofile(folder / "relay")
        np.concatenate([run.samples for run in network.advance(SLOTS * self.slot)]).tofile(folder / "destination")

    def heard_by(self, node: str) -> Any:
        return large(blocks.file_source(8, str(self.folder / node), True))


def core_share(air: Air, name: str) -> float:
    """The process's CPU time for each second of air, with a file as the radio. It includes reading that file."""
    profile, graph = air.profile, gr.top_block()
    slots = round(TIMED_SECONDS * profile.sample_rate / air.slot)
    enough, sink = large(blocks.head(8, slots * air.slot)), blocks.null_sink(8)
    if name == "source":
        node = dd.byte_source_node(profile)
        stages = [blocks.null_source(1), blocks.head(1, slots * air.packets * profile.payload_bytes), node, sink]
    elif name == "relay":
        stages = [air.heard_by(name), enough, node := dd.relay_node(profile, 3, live=False), sink]
    else:
        stages = [air.heard_by(name), enough, node := dd.byte_destination_node(profile), blocks.null_sink(1)]
    chain(graph, stages)
    started = time.process_time()
    graph.run()
    counts = node.counts()
    done = counts["forwarded"] * air.packets if name == "relay" else counts.get("sent") or counts["delivered"]
    assert done >= 0.95 * slots * air.packets, f"the {name} lost packets, so its load means nothing"
    return (time.process_time() - started) * profile.sample_rate / (slots * air.slot)


def paced(rate: float) -> Any:
    radio = large(blocks.throttle(8, rate))
    radio.set_max_noutput_items(round(PIECE_SECONDS * rate))
    return radio


def late_bursts(air: Air) -> str:
    graph, relay = gr.top_block(), dd.relay_node(air.profile, 3)
    chain(graph, [air.heard_by("relay"), paced(air.profile.sample_rate), relay, blocks.null_sink(8)])
    graph.start()
    time.sleep(LIVE_SECONDS)
    graph.stop()
    graph.wait()
    return "{late} of {heard}".format(**relay.counts())


def carried(profile: dd.Profile) -> float:
    """Packets delivered for each second of air, through the blocks and four relays on the virtual testbed."""
    graph, source, destination = gr.top_block(), dd.source_node(profile, 1 << 12), dd.destination_node(profile)
    graph.connect(source, dd.virtual_network(dd.Testbed(profile, 35)), destination)
    for packet in random_packets([profile.payload_bytes] * (10 * profile.packets_per_burst)):
        source.send(packet.payload)
    source.close()
    graph.run()
    return destination.counts()["delivered"] / source.air_seconds


def lone_delay_ms(folder: Path) -> list[float]:
    """From the source's first sample until the packet is out: on the air, and with the ends' computing as well."""
    air, packet = Air(NETWORK.with_packets(40, None), folder, 1), random_packets([40])
    heard, source, destination = (
        np.fromfile(folder / "destination", np.complex64),
        Source(NETWORK),
        Destination(NETWORK),
    )
    delays, piece = [], 100
    for at in range(0, 50 * len(heard), piece):
        samples, started = heard.take(range(at, at + piece), mode="wrap"), time.perf_counter()
        if any(each.packets for each in destination.push(samples)):
            source.burst(*packet)
            on_air = ((at + piece) % len(heard) % air.slot - 300) / NETWORK.sample_rate
            delays.append([on_air, on_air + time.perf_counter() - started])
    return (1e3 * np.median(delays, axis=0)).tolist()


def main() -> None:
    header("MS/s", "points", "bytes", "packets a burst", "packets a second", "kbit/s")
    for rate, points, size in ((1e6, 4, 1500), (1e6, 64, 1500), (1e6, 4, 40), (HIGH_RATE, 64, 1500)):
        profile = replace(NETWORK, sample_rate=rate).with_packets(size, points)
        packets = carried(profile)
        row(f"{rate / 1e6:g}", points, size, profile.packets_per_burst, round(packets), round(8e-3 * size * packets))
    with tempfile.TemporaryDirectory() as folder:
        print(
            "\nA lone packet of 40 bytes takes {:.2f} ms, and {:.2f} ms with computing.\n".format(
                *lone_delay_ms(Path(folder))
            )
        )
        header("MS/s", "longest burst, ms", "Mbit/s", "source", "relay", "destination", "late bursts")
        for rate, longest in ((1e6, 0), (HIGH_RATE, 0), (HIGH_RATE, 0.013), (HIGH_RATE, 0.03)):
            profile = replace(NETWORK, sample_rate=rate, longest_burst=longest).with_packets(None, 64)
            air = Air(profile, Path(folder), profile.packets_per_burst)
            nodes = (lambda name=name, air=air: core_share(air, name) for name in ("source", "relay", "destination"))
            shares = alternate(*nodes, rounds=3)
            milliseconds = 1e3 * profile.shared_burst_samples / rate
            row(f"{rate / 1e6:g}", milliseconds, profile.net_bit_rate / 1e6, *shares, late_bursts(air))
