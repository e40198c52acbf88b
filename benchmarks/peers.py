"""What users would run instead of our blocks."""

import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, channels, digital, gr

from gr_ddstc import Code

from .timing import SECONDS, chain, large

PEERS_PYTHON = Path(sys.prefix, "peers", "bin", "python")
OFDM_PACKET_BYTES = 500  # ofdm_tx hangs on packets much longer than this.
KOMM_LINK = f"""
import time, komm, numpy as np
rng = np.random.default_rng(0)
constellation, labeling = komm.PSKConstellation(4), komm.ReflectedLabeling(2)
channel = komm.GaussianChannel(noise_power=0.1, rng=rng)
def link():
    bits = rng.integers(0, 2, 2 << 16)
    heard = channel.transmit(constellation.indices_to_symbols(labeling.bits_to_indices(bits)))
    return np.count_nonzero(labeling.indices_to_bits(constellation.closest_indices(heard)) != bits)
link()
count, started = 0, time.perf_counter()
while (elapsed := time.perf_counter() - started) < {SECONDS}:
    link()
    count += 1 << 16
print(count / elapsed)
"""


class python_copy(gr.sync_block):
    def __init__(self) -> None:
        super().__init__("python_copy", [np.complex64], [np.complex64])

    def work(self, input_items: list[Any], output_items: list[Any]) -> int:
        output_items[0][:] = input_items[0]
        return len(output_items[0])


def dqpsk_stages() -> list[Any]:
    return [digital.diff_phasor_cc(), digital.constellation_decoder_cb(digital.constellation_qpsk())]


def dqpsk_receiver() -> list[Any]:
    return [large(stage) for stage in dqpsk_stages()]


def soft_qpsk_receiver() -> list[Any]:
    return [large(digital.constellation_soft_decoder_cf(digital.constellation_qpsk()))]


def stock_network(graph: Any, source: Any, code: Code) -> Any:
    """Each relay's two fades and noise, and the destination's noise. It leaves out the relays' matrices."""
    total = large(blocks.add_cc())
    for index in range(code.relays):
        fades = [large(channels.fading_model(8, 1e-4, False, 0, 2 * index + hop)) for hop in range(2)]
        chain(graph, [source, fades[0], channels.channel_model(0.1, noise_seed=index), fades[1], (total, index)])
    return chain(graph, [total, channels.channel_model(0.1, noise_seed=code.relays)])


def ofdm_recording(packets: int, idle_share: float) -> Any:
    """Bursts of `digital.ofdm_tx`, with as much silence between them as our link has."""
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    data = blocks.vector_source_b(np.random.default_rng(0).integers(0, 256, packets * OFDM_PACKET_BYTES).tolist())
    tagger = blocks.stream_to_tagged_stream(1, 1, OFDM_PACKET_BYTES, "packet_len")
    chain(graph, [data, tagger, digital.ofdm_tx(packet_length_tag_key="packet_len", bps_payload=2), sink])
    graph.run()
    assert pmt.to_long(sink.tags()[0].value) * packets == len(sink.data())
    bursts = 0.03 * np.array(sink.data(), np.complex64).reshape(packets, -1)
    return np.pad(bursts, ((0, 0), (round(bursts.shape[1] * idle_share / (1 - idle_share)), 0))).ravel()


def ofdm_receiver() -> Any:
    return digital.ofdm_rx(packet_length_tag_key="packet_len", bps_payload=2)


def has_komm() -> bool:
    return PEERS_PYTHON.exists() and not subprocess.run([PEERS_PYTHON, "-c", "import komm"]).returncode


def komm_link() -> float:
    return float(subprocess.run([PEERS_PYTHON, "-c", KOMM_LINK], capture_output=True, text=True, check=True).stdout)
