"""Speed beside each peer, in millions of samples a second, for 4 relays and 4 points."""

import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from gnuradio import blocks, gr

import gr_ddstc as dd
from gr_ddstc import _kernels
from gr_ddstc.blocks.runtime import tricks
from gr_ddstc.modem.frames import make_decoder

from . import peers, signals
from .timing import Measure, alternate, calls, chain, flowgraph, header, large, row

CODE = dd.clifford_code(4, 4)
FRAME_SAMPLES = signals.FRAME_CYCLES * CODE.block_length
SAMPLES_PER_BYTE = FRAME_SAMPLES / (signals.FRAME_CYCLES - 1)
PACKETS = 150
DOPPLER = 4e-4  # turns a cycle
UNTAGGED = ", no frame tags on either side"
IN_PYTHON = ", tags read in Python"
Row = tuple[str, Measure, str, Measure]


def main() -> None:
    header("ours", "M/s", "peer", "M/s", "ratio")
    with tempfile.TemporaryDirectory() as folder:
        for name, ours, peer_name, peer in [*block_rows(Path(folder)), *kernel_rows(), *node_rows(Path(folder))]:
            speed, peer_speed = alternate(ours, peer)
            row(name, f"{speed / 1e6:.0f}", peer_name, peer_speed / 1e6, speed / peer_speed)


def played(path: Path, samples: Any, repeat: bool) -> Callable[[], Any]:
    samples.tofile(path)
    return lambda: large(blocks.file_source(samples.itemsize, str(path), repeat))


def without_compiled_tags(measure: Measure) -> Measure:
    return mock.patch.object(tricks, "enabled", tricks.enabled - {"tags"})(measure)


def block_rows(folder: Path) -> Iterator[Row]:
    heard = signals.received(CODE, 640)
    samples = played(folder / "heard", heard, True)
    data = played(folder / "data", np.random.default_rng(0).integers(0, 256, 1 << 20, np.uint8), True)

    def framed(graph: Any, tags: bool = True) -> Any:
        """The samples as our encoder gives them, with a tag on each frame."""
        tagger = large(blocks.stream_to_tagged_stream(8, 1, FRAME_SAMPLES, "frame_start"))
        return chain(graph, [samples(), tagger]) if tags else samples()

    def fed(stages: Callable[[], list[Any]], samples_per_item: float = 1, tags: bool = True) -> Measure:
        return flowgraph(lambda graph: chain(graph, [framed(graph, tags), *stages()]), samples_per_item)

    def stock_network(fade: Callable[..., Any], **settings: float) -> Measure:
        # Without tags, which the stock adder would pass on once for each relay.
        return flowgraph(lambda graph: peers.stock_network(graph, samples(), CODE, partial(fade, **settings)))

    def separate_relays(graph: Any) -> Any:
        first, second = dd.first_hop(CODE, 25), dd.second_hop(CODE, 25)
        graph.connect(data(), dd.encoder(CODE), first)
        for index in range(CODE.relays):
            graph.connect((first, index), dd.relay(CODE, index), (second, index))
        return chain(graph, [second, dd.decoder(CODE)])

    def copy(tags: bool = True) -> Measure:
        return fed(lambda: [large(peers.python_copy())], 1, tags)

    yield "`encoder`", flowgraph(lambda graph: chain(graph, [data(), dd.encoder(CODE)])), "Python copy block", copy()
    for tags, note in ((True, ""), (False, UNTAGGED)):
        yield f"`relay`{note}", fed(lambda: [dd.relay(CODE, 3)], 1, tags), "Python copy block", copy(tags)
        decoder = fed(lambda: [dd.decoder(CODE)], SAMPLES_PER_BYTE, tags)
        yield f"`decoder`{note}", decoder, "DQPSK blocks", fed(peers.dqpsk_receiver, 1, tags)
    for snr_tags, note in ((True, ""), (False, " without SNR tags")):
        soft = fed(lambda snr_tags=snr_tags: [dd.soft_decoder(CODE, snr_tags=snr_tags)], SAMPLES_PER_BYTE / 8)
        yield f"`soft_decoder`{note}", soft, "QPSK soft decoder", fed(peers.soft_qpsk_receiver, 1 / 2)

    still = stock_network(peers.block_fading, samples=FRAME_SAMPLES)
    yield "`relay_network`", fed(lambda: [dd.relay_network(CODE, 25)]), "stock network, block fading", still
    apart = flowgraph(separate_relays, SAMPLES_PER_BYTE)
    yield "four separate relays, encoder to decoder", apart, "stock network, block fading", still
    yield f"four separate relays{IN_PYTHON}", without_compiled_tags(apart), "stock network, block fading", still
    decoder = without_compiled_tags(fed(lambda: [dd.decoder(CODE)], SAMPLES_PER_BYTE))
    yield f"`decoder`{IN_PYTHON}", decoder, "DQPSK blocks", fed(peers.dqpsk_receiver)
    for hold, unit, tags in ((CODE.block_length, "cycle", True), (1, "sample", True), (1, "sample", False)):
        moving = fed(lambda: [dd.relay_network(CODE, 25, doppler=DOPPLER)], 1, tags)
        stock = stock_network(peers.doppler_fading, doppler=DOPPLER / CODE.block_length, samples=hold)
        name = "`relay_network` with Doppler" + ("" if tags else UNTAGGED)
        yield name, moving, f"stock network, a gain for each {unit}", stock


def kernel_rows() -> Iterator[Row]:
    heard = signals.received(CODE, 640)

    def receiver(name: str) -> Measure:
        kernel = make_decoder(CODE, signals.FRAME_CYCLES, name)
        return calls(lambda: kernel.decode([heard]), len(heard))

    for name in ("feedback", "sequence"):
        yield f"{name} kernel", receiver(name), "two-cycle kernel", receiver("two-cycle")
    generator, values = np.random.default_rng(0), 1 << 16
    noise = calls(lambda: _kernels.gaussian(0, 0, 0, values // 32, 16), values)
    yield "Gaussian noise, real values", noise, "NumPy", calls(lambda: generator.standard_normal(values, "f"), values)
    if peers.has_komm():
        simulator = calls(lambda: dd.simulate(CODE, 25, blocks=100_000, workers=1), 100_000 * FRAME_SAMPLES)
        yield "simulator, one core", simulator, "komm's QPSK link", peers.komm_link


def node_rows(folder: Path) -> Iterator[Row]:
    def per_cpu_second(name: str, samples: Any, make: Callable[[], Any], packets: Callable[[Any, Any], int]) -> Measure:
        source = played(folder / name, samples, False)

        def measure() -> float:
            graph, node = gr.top_block(), make()
            outputs = node.output_signature()
            sinks = [blocks.null_sink(outputs.sizeof_stream_item(0))] if outputs.max_streams() else []
            chain(graph, [source(), node, *sinks])
            started = time.process_time()
            graph.run()
            speed = len(samples) / (time.process_time() - started)
            assert packets(node, sinks) >= 0.95 * PACKETS, f"{name} lost packets, so its speed means nothing"
            return speed

        return measure

    profile = dd.Profile(error_correction=False)
    idle_share = 1 - profile.burst_samples / profile.slot_samples
    recording = signals.with_noise(peers.ofdm_recording(PACKETS, idle_share))
    peer = per_cpu_second(
        "ofdm_rx", recording, peers.ofdm_receiver, lambda _, sinks: sinks[0].nitems_read(0) // peers.OFDM_PACKET_BYTES
    )

    def relay(samples: Any, profile: dd.Profile) -> Measure:
        return per_cpu_second("relay", samples, lambda: dd.relay_node(profile, live=False), counted("forwarded"))

    def destination(samples: Any, profile: dd.Profile) -> Measure:
        name = f"destination {profile.error_correction}"
        return per_cpu_second(name, samples, lambda: dd.destination_node(profile), counted("delivered"))

    def counted(name: str) -> Callable[[Any, Any], int]:
        return lambda node, _: node.counts()[name]

    first, second = signals.slots(profile, PACKETS)
    yield "relay node, for each CPU-second", relay(first, profile), "`ofdm_rx`", peer
    yield "destination node, for each CPU-second", destination(second, profile), "`ofdm_rx`", peer
    coded = destination(signals.slots(dd.Profile(), PACKETS)[1], dd.Profile())
    yield "destination node with error correction", coded, "`ofdm_rx`", peer
