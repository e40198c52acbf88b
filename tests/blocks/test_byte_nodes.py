"""A stream of bytes through the packet link, between stock blocks."""

import os
import time
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import blocks, gr
from support.flowgraphs import Tap, through, wait_until
from support.readings import READING
from support.rigs import PROFILE

import gr_ddstc as dd
from gr_ddstc.blocks.runtime.block import BUFFER_ITEMS
from gr_ddstc.link.metrics.losses import LossCounter
from gr_ddstc.link.nodes.byte_stream import ByteStream
from gr_ddstc.link.nodes.source import Source
from gr_ddstc.link.packet.framing import SEQUENCE_NUMBERS, Packet

SIZE, SLOT = PROFILE.payload_bytes, PROFILE.slot_samples
TESTBED = dd.Testbed(PROFILE, 45, rician_k=10)


def hops(graph):
    first, second = dd.virtual_first_hop(TESTBED), dd.virtual_second_hop(TESTBED)
    for port in (1, 2):
        graph.connect((first, port), dd.relay_node(PROFILE, port - 1, live=False), (second, port))
    return first, second


# What lies between the nodes, and `direct`. With "combine" and no relays, only the stream's end lets the last one out.
LINKS = {
    "straight": (lambda graph: [], "only"),
    "no relays": (lambda graph: [], "combine"),
    "one relay": (lambda graph: [dd.relay_node(PROFILE, live=False)], "ignore"),
    "network": (lambda graph: [dd.virtual_network(TESTBED)], "ignore"),
    "hops": (hops, "ignore"),
}


@pytest.mark.parametrize(
    ("link", "size"), [*((link, size) for link in LINKS for size in (0, 2 * SIZE + 1)), ("straight", 300 * SIZE)]
)
def test_a_file_arrives_exactly_and_the_flowgraph_ends(link, size, tmp_path):
    data, (between, direct) = np.random.default_rng(size).bytes(size), LINKS[link]
    (tmp_path / "sent").write_bytes(data)
    # The stock File Source refuses an empty file.
    file = blocks.file_source(1, str(tmp_path / "sent")) if size else blocks.vector_source_b([])
    graph, sink, readings = gr.top_block(), blocks.file_sink(1, str(tmp_path / "received")), blocks.message_debug()
    source, destination = dd.byte_source_node(PROFILE), dd.byte_destination_node(PROFILE, direct=direct)
    graph.connect(file, source, *between(graph), destination, sink)
    graph.msg_connect(destination, "readings", readings, "store")
    graph.run()
    packets = -(-size // SIZE)
    assert (tmp_path / "received").read_bytes() == data
    assert source.counts() == {"sent": packets, "bytes": size} and readings.num_messages() == packets
    assert {name: n for name, n in destination.counts().items() if n} == (
        {"delivered": packets, "bytes": size} if size else {}
    )


def test_the_bursts_are_those_of_the_source_node():
    graph, source = gr.top_block(), dd.source_node(PROFILE)
    expected, data = Tap(graph, source), bytes(range(SIZE + 3))
    source.send(data[:SIZE])
    source.send(data[SIZE:])
    source.close()
    graph.run()
    sent = through(list(data), dd.byte_source_node(PROFILE))
    assert np.array_equal(sent.items, expected.items) and sent.tags("packet_len") == [(0, SLOT), (SLOT, SLOT)]


def test_a_slow_stream_does_not_wait_for_a_full_packet():
    (reader, writer), graph, sink = os.pipe(), gr.top_block(), blocks.vector_sink_b()
    nodes = dd.byte_source_node(PROFILE), dd.byte_destination_node(PROFILE, direct="only")
    graph.connect(blocks.file_descriptor_source(1, reader), *nodes, sink)
    graph.start()
    try:
        for piece, whole in ((b"a", b"a"), (b"bc", b"abc")):
            os.write(writer, piece)
            wait_until(lambda whole=whole: bytes(sink.data()) == whole, 10)
    finally:
        os.close(writer)
        graph.wait()


def test_a_stream_in_small_pieces_still_fills_its_packets():
    """Five packets would do, and a busy machine may add some. A packet for each piece would be 50."""
    source, pace = dd.byte_source_node(PROFILE), blocks.throttle(1, 1000)
    pace.set_max_noutput_items(2)
    through([1] * 5 * SIZE, pace, source)
    assert source.counts()["bytes"] == 5 * SIZE and source.counts()["sent"] <= 12


def test_a_slow_radio_holds_an_endless_stream_back():
    graph, source, radio = gr.top_block(), dd.byte_source_node(PROFILE), blocks.throttle(8, 1000)
    radio.set_max_noutput_items(10)
    graph.connect(blocks.null_source(1), source, radio, blocks.null_sink(8))
    graph.start()
    wait_until(lambda: source.counts()["sent"] >= BUFFER_ITEMS // SLOT, 10)
    time.sleep(0.2)
    graph.stop()
    graph.wait()
    assert source.counts()["sent"] <= BUFFER_ITEMS // SLOT + 2
    assert source.nitems_read(0) == source.counts()["bytes"]


def numbered(numbers, **file):
    return [None if n is None else Packet(bytes([n]) * 2, n, **file) for n in numbers]


def received(packets, destination):
    """None is a slot of silence."""
    slots = np.zeros((len(packets), SLOT), np.complex64)
    for slot, packet in zip(slots, packets, strict=True):
        if packet:
            slot[: PROFILE.burst_samples] = Source(PROFILE).burst(packet)
    tap = through(slots, destination)
    return tap.items[::2].tolist(), tap.tags("packets_missing")


STREAMS = {
    "gaps": (numbered([0, None, None, 3, 4, None, 6]), [0, 3, 4, 6], [(2, 2), (6, 1)], 3, 0),
    "lost start": (numbered([None, None, 2, 3]), [2, 3], [(0, 2)], 2, 0),
    "repeats": (numbered([0, 0, 1, 2, 1, 3]), [0, 1, 2, 3], [], 0, 2),
    "late": (numbered([0, None, 2, 1, 3]), [0, 2, 3], [(2, 1)], 0, 1),
    "two late": (numbered([0, 3, 1, 2, 4]), [0, 3, 4], [(2, 2)], 0, 2),
    "so late that the source could have restarted": (numbered([0, None, 2, None, 1, 3]), [0, 2, 3], [(2, 1)], 1, 1),
    "empty packet": ([*numbered([0, None]), Packet(b"", 2), *numbered([None, 4])], [0, 4], [(2, 2)], 2, 0),
    "restart": ([*numbered([0, 1]), Packet(b"\7\7", 0), *numbered([1])], [0, 1, 7, 1], [(4, 0)], 0, 0),
    "rounds of a file": (numbered([None, 1, 2, 0, None, 2], total=3, transfer=9), [1, 2], [(0, 1)], 1, 2),
}


@pytest.mark.parametrize("name", STREAMS)
def test_gaps_are_tagged_and_counted_and_nothing_is_written_twice(name, capfd):
    packets, written, tags, missing, skipped = STREAMS[name]
    destination = dd.byte_destination_node(PROFILE, direct="only")
    assert received(packets, destination) == (written, tags)
    counts, log = destination.counts(), capfd.readouterr().out
    assert (counts["missing"], counts["gaps"], counts["skipped"]) == (missing, len(tags), skipped)
    assert all(f"a gap before byte {place};" in log for place, _ in tags)
    assert ("repeats or is late" in log) == bool(skipped)
    assert ("not exact" in log) == (name not in ("gaps", "lost start", "late", "empty packet", "rounds of a file"))


@pytest.mark.parametrize("live", [False, True])
def test_a_live_destination_hurries_while_samples_wait(live, monkeypatch):
    destination, steps = dd.byte_destination_node(PROFILE, direct="only", live=live), []
    node = destination._receiver.destination
    push = node.push
    monkeypatch.setattr(node, "push", lambda samples: steps.append((len(samples), node.low_budget)) or push(samples))
    slots = 2**19 // SLOT
    # The first call is held back until the buffer has filled, as when the host stalls.
    take = destination._take
    monkeypatch.setattr(destination, "_take", lambda *call: take(*call) if steps or is_backlog(call[0][0]) else 0)

    def is_backlog(waiting):
        return not live or len(waiting) > 2**18

    assert received(numbered([0, 1, *[None] * slots, 2]), destination) == ([0, 1, 2], [])
    assert ("hurried" in destination.counts(), steps[0][1], steps[-1][1]) == (live, live, False)
    assert not live or max(size for size, _ in steps) == 2**16


def stream_of(packets):
    """The first byte of each packet that is written, and its gap."""
    stream = ByteStream(LossCounter(), SLOT)
    stream.start_run()
    arrivals = [
        ([packet], replace(READING, start=at * SLOT, sequence=packet.sequence))
        for at, packet in enumerate(packets)
        if packet
    ]
    return [(piece.payload[0], piece.gap) for arrival in arrivals for piece in stream.add(*arrival)]


def test_another_transfer_is_tagged_and_disturbs_no_file():
    file, stray = numbered(range(3), total=3, transfer=1), [Packet(b"x", 0)]
    assert stream_of(file[:2] + stray + file) == [(0, None), (1, None), (120, 0), (2, 0)]
    assert stream_of(file[:1] + numbered([0], total=2, transfer=2)) == [(0, None), (0, 0)]


def test_the_same_bytes_after_a_pause_are_no_repeat():
    assert stream_of(numbered([0, 1, *[None] * 20, 0, 1])) == [(0, None), (1, None), (0, 0), (1, None)]


@pytest.mark.parametrize("between", [[None] * 20, range(3, 30)], ids=["a pause", "many packets"])
def test_a_number_from_an_old_gap_is_a_restart_and_no_late_packet(between):
    assert stream_of(numbered([0, None, 2, *between, 1]))[-1] == (1, 0)


def test_the_numbers_wrap_at_both_ends():
    source, destination = dd.byte_source_node(PROFILE), dd.byte_destination_node(PROFILE, direct="only")
    source._sequence = destination._stream._next[0, 0] = SEQUENCE_NUMBERS - 1
    tap = through([5] * 2 * SIZE, source, destination)
    assert (len(tap.items), tap.tags("packets_missing"), source._sequence) == (2 * SIZE, [], 1)


def test_bytes_that_a_stop_cuts_off_leave_a_gap(capfd):
    source, destination = dd.byte_source_node(PROFILE), dd.byte_destination_node(PROFILE, direct="only")
    source._payload = b"lost"  # as a stop leaves it
    assert through([5], source, destination).tags("packets_missing") == [(0, 1)]
    assert "4 bytes were waiting" in capfd.readouterr().out


def test_a_last_burst_that_fails_is_warned_of(capfd):
    slot = np.zeros(SLOT, np.complex64)
    slot[: PROFILE.burst_samples] = Source(PROFILE).burst(Packet(b"end", 0))
    slot[PROFILE.burst_samples // 2 :] = 0
    assert not len(through(slot, dd.byte_destination_node(PROFILE, direct="only")).items)
    assert "may lack its end" in capfd.readouterr().out


def test_the_numbers_go_on_from_run_to_run():
    destination = dd.byte_destination_node(PROFILE, direct="only")
    assert received(numbered([0, 1]), destination) == ([0, 1], [])
    assert received(numbered([None, 3]), destination) == ([3], [(0, 1)])
