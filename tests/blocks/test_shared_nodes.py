"""The packet nodes in air format 2, under the real scheduler."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import blocks, gr
from support.air import random_packets, shared_slots
from support.flowgraphs import PDUS, Tap, pdu, source_of, stored_pdus, through, wait_until

import gr_ddstc as dd
from gr_ddstc.link.packet import aggregation

NETWORK = dd.load_profile("network")


def network(source, destination, separate=False):
    graph, testbed = gr.top_block(), dd.Testbed(NETWORK, 45, 1)
    if not separate:
        graph.connect(source, dd.virtual_network(testbed), destination)
        return graph
    first, second = dd.virtual_first_hop(testbed), dd.virtual_second_hop(testbed)
    graph.connect(source, first, second, destination)
    for index in range(4):
        graph.connect((first, index + 1), dd.relay_node(NETWORK, index, live=False), (second, index + 1))
    return graph


@pytest.mark.parametrize("separate", [False, True])
def test_the_rate_changes_while_running_and_only_the_source_is_told(separate):
    source, destination, readings, payloads = (
        dd.source_node("network", points=2),
        dd.destination_node("network"),
        [],
        [],
    )
    destination.set_on_reading(readings.append)
    destination.set_on_packet(lambda packet: payloads.append(packet.payload))
    graph = network(source, destination, separate)
    sent = [packet.payload for packet in random_packets([40, 3000, 7])]
    graph.start()
    for count, (points, payload) in enumerate(zip([2, 64, 8], sent, strict=True), 1):
        source.set_points(points)
        source.send(payload)
        wait_until(lambda count=count: source.counts()["sent"] == count)
    source.close()
    graph.wait()
    assert payloads == sent and [reading.points for reading in readings] == [2, 64, 8]


def test_a_lone_packet_goes_at_once_and_those_that_wait_share_a_burst():
    graph, source, store = gr.top_block(), dd.source_node("network"), blocks.message_debug()
    relay = dd.relay_node("network", live=False)
    graph.connect(source, blocks.throttle(8, 1e6), relay, blocks.null_sink(8))
    graph.connect(source, destination := dd.destination_node("network", "only"))
    graph.msg_connect(destination, "pdus", store, "store")
    graph.start()
    source._post(PDUS, pdu(b"alone"))
    wait_until(lambda: store.num_messages() == 1)
    for number in range(200):
        source._post(PDUS, pdu(bytes([number]) * 40))
    source.close()
    graph.wait()
    assert [data for _, data in stored_pdus(store)] == [b"alone", *(bytes([n]) * 40 for n in range(200))]
    assert source.counts()["bursts"] == relay.counts()["forwarded"] < 8 and relay.counts()["foreign"] == 0


def test_a_source_builds_no_burst_long_before_its_turn():
    """Otherwise packets that come one by one would each take a slot, in a buffer that is seconds long."""
    graph, source = gr.top_block(), dd.source_node("network")
    graph.connect(source, blocks.throttle(8, 2e4), blocks.null_sink(8))
    graph.start()
    for _ in range(5):
        source.send(b"x" * 40)
        wait_until(lambda: source.counts()["bursts"])
    graph.stop()
    graph.wait()
    assert source.max_output_buffer(0) < 2 * 11_000 and source.counts()["bursts"] <= 2


@pytest.mark.parametrize("size", [1, 1500, 40_001])
def test_a_file_of_any_size_crosses_in_full_bursts(size):
    data = np.random.default_rng(0).integers(0, 256, size, np.uint8)
    source, destination = dd.byte_source_node("network", points=16), dd.byte_destination_node("network")
    graph = network(source, destination)
    graph.connect(source_of(data), source)
    tap = Tap(graph, destination)
    graph.run()
    np.testing.assert_array_equal(tap.items, data)
    assert source.counts()["sent"] == -(-size // 1500) and source.counts()["bursts"] <= 2 + size // 12_000


def test_a_relay_that_cannot_read_a_header_stays_silent_and_is_not_late(capfd):
    sent = shared_slots(NETWORK, [random_packets([40], n) for n in range(2)])
    sent[1000:2200] = 0
    relay, readings = dd.relay_node("network", live=False), []
    relay.set_on_reading(readings.append)
    assert len(through(sent + 1e-3 * np.random.default_rng(0).normal(size=len(sent)), relay).tags("tx_time")) == 1
    assert [(each.outcome, each.packets) for each in readings] == [("heard", 0), ("forwarded", 1)]
    assert "late" not in capfd.readouterr().out


def test_a_relay_with_a_fast_crystal_waits_longer_by_it():
    sent = shared_slots(NETWORK, [random_packets([1500] * 4)])
    plain, fast = (
        sum(through(sent, dd.relay_node("network", live=False, ppm=ppm)).tags("tx_time")[0][1]) for ppm in (0, 100)
    )
    assert fast - plain == pytest.approx(1e-4 * plain, abs=1e-6)


@pytest.mark.parametrize(
    ("sender", "listener", "said"),
    [
        (NETWORK, dd.Profile(), "Another air format: bursts in air format 2"),
        (dd.Profile(), NETWORK, "Another air format: bursts in air format 1"),
        (replace(NETWORK, link_id=4), NETWORK, "Another link: bursts of link 4"),
    ],
)
def test_a_node_says_what_it_leaves_out(sender, listener, said, capfd):
    relay = dd.relay_node(listener, live=False)
    assert not len(through(shared_slots(sender, [random_packets([40], n) for n in range(3)]), relay).items)
    assert capfd.readouterr().out.count(said) == 1 and said in str(relay.left_out)


def test_a_relay_of_burst_blocks_keeps_the_link_id():
    profile, data = dd.Profile(link_id=5), np.arange(200, dtype=np.uint8)
    code, hearing = profile.code, dd.burst_demodulator(profile, hears="source")
    relay = hearing, dd.relay(code, 1), dd.burst_modulator(profile, relay=1, live=False)
    stages = dd.encoder(code), dd.burst_modulator(profile), *relay, dd.burst_demodulator(profile), dd.decoder(code)
    np.testing.assert_array_equal(through(data, *stages).items, data)


@pytest.mark.parametrize("damaged", [0, 2])
def test_a_stream_whose_last_packet_is_damaged_is_said_to_lack_its_end(damaged, monkeypatch, capfd):
    split = aggregation.split
    monkeypatch.setattr(aggregation, "split", lambda *burst: {n: p for n, p in split(*burst).items() if n != damaged})
    sent = shared_slots(NETWORK, [random_packets([40] * 3)])
    assert len(through(sent, dd.byte_destination_node("network", "only")).items) == 80
    assert ("may lack its end" in capfd.readouterr().out) == (damaged == 2)
