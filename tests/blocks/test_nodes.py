"""The node blocks and the virtual testbed under the real scheduler."""

import threading
import time
from dataclasses import replace
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio.pdu import tagged_stream_to_pdu
from support.air import answers, source_slots
from support.flowgraphs import EPOCH, PDUS, Tap, pdu, source_of, stored_pdus, tag, through, time_tag, wait_until

import gr_ddstc as dd
from gr_ddstc.blocks.radio import driver, packet_ends, source_node
from gr_ddstc.link.burst.layout import PAD_SAMPLES
from gr_ddstc.link.nodes.destination import Destination
from gr_ddstc.link.packet.framing import Packet

PROFILE = dd.Profile(payload_bytes=100, turnaround=0.002)


class Network:
    def __init__(self, power_db=35, **faults):
        testbed = dd.Testbed(PROFILE, power_db, **faults)
        self.graph, self.store = gr.top_block(), blocks.message_debug()
        self.source, self.destination = dd.source_node(PROFILE), dd.destination_node(PROFILE)
        self.first, self.second = dd.virtual_first_hop(testbed), dd.virtual_second_hop(testbed)
        self.relays = [dd.relay_node(PROFILE, index, live=False) for index in range(4)]
        self.graph.connect(self.source, self.first, self.second, self.destination)
        for port, relay in enumerate(self.relays, 1):
            self.graph.connect((self.first, port), relay, (self.second, port))
        self.graph.msg_connect(self.destination, "pdus", self.store, "store")

    def carry(self, count):
        """Returns the numbers of the packets that arrived."""
        self.graph.start()
        for number in range(count):
            self.source.send(bytes([number]) * number)
        self.source.close()
        self.graph.wait()
        assert all(payload == bytes([meta["sequence"]]) * meta["sequence"] for meta, payload in stored_pdus(self.store))
        return [meta["sequence"] for meta, _ in stored_pdus(self.store)]


def slots(count, profile=PROFILE):
    return source_slots(profile, [b"x"] * count)


def seconds(value):
    return value[0] + Fraction(value[1])


def test_a_finite_flowgraph_ends_with_the_last_packet_delivered():
    network = Network(direct_path_db=0, dc_offset=0.02, tone_db=0, start_times=[EPOCH + 0.99] * 6)
    assert network.carry(30) == list(range(30))
    assert network.destination.counts() == {"delivered": 30, "crc_failures": 0, "missing": 0, "overflows": 0}
    assert all(relay.counts()["heard"] == relay.counts()["forwarded"] == 30 for relay in network.relays)
    assert network.second.counts() == {"bursts": 120, "late": 0}
    metadata = stored_pdus(network.store)[0][0]
    assert len(metadata["relay_strengths_db"]) == 4 and 20 < metadata["snr_db"] < 40
    assert abs(metadata["carrier_offset_hz"]) <= 12_100


def test_a_single_packet_followed_by_silence_arrives_and_relays_may_switch():
    network = Network()
    network.graph.start()
    for count, active in enumerate(([1, 1, 1, 1], [0, 0, 1, 0], [1, 0, 0, 1]), 1):
        network.second.set_active(active)
        network.source._post(PDUS, pdu(b"alone"))
        wait_until(lambda count=count: network.store.num_messages() == count)
        strengths = stored_pdus(network.store)[-1][0]["relay_strengths_db"]
        assert (strengths > strengths.max() - 20).tolist() == active
    network.graph.stop()
    network.graph.wait()


def test_an_overflow_loses_only_the_bursts_that_it_touches():
    slot, answer = PROFILE.slot_samples, PROFILE.relay_delay_samples
    at_relays = [(node, 2 * slot + 1000, 300) for node in range(1, 5)] + [(1, 4 * slot + 1000, 3 * slot)]
    at_destination = [(5, 8 * slot + answer + 1500, 200), (5, 10 * slot + answer - 900, 500)]
    network = Network(overflows=at_relays + at_destination)
    assert network.carry(12) == [0, 1, 3, 4, 5, 6, 7, 9, 10, 11]
    assert (network.destination.counts()["missing"], network.destination.counts()["overflows"]) == (2, 2)
    assert (network.relays[0].counts()["forwarded"], network.relays[0].counts()["overflows"]) == (7, 2)


@pytest.mark.parametrize("chunk", [None, 333])
def test_times_are_exact_at_todays_epoch_and_across_a_second(chunk):
    lead, slot = 777, PROFILE.slot_samples
    samples = np.pad(slots(4), (lead, 0))
    start = EPOCH + Fraction(0.985)
    repeated = start + Fraction(slot + 2000, 10**6)  # It agrees with the count, so it is no gap.
    tags = [
        time_tag(0, "rx_time", EPOCH, 0.985),
        time_tag(slot + 2000, "rx_time", EPOCH, float(repeated - EPOCH)),
        time_tag(3 * slot, "rx_time", EPOCH + 5, 0.25),
    ]
    relay = dd.relay_node(PROFILE, 1, delay=150e-6, live=False)
    tap = through(samples, relay, tags=tags, chunk=chunk)
    wait = Fraction(lead + PROFILE.relay_delay_samples - 150, 10**6)
    expected = [start + wait + Fraction(n * slot, 10**6) for n in range(3)] + [EPOCH + Fraction(21, 4) + wait]
    times = [value for _, value in tap.tags("tx_time")]
    assert [whole - EPOCH for whole, _ in times] == [0, 0, 1, 5] and all(0 <= part < 1 for _, part in times)
    assert max(abs(seconds(value) - due) for value, due in zip(times, expected, strict=True)) < 1e-12
    assert tap.tags("packet_len") == [(n * PROFILE.burst_samples, PROFILE.burst_samples) for n in range(4)]
    assert len(tap.items) == 4 * PROFILE.burst_samples and relay.counts()["overflows"] == 1


def test_a_relay_that_falls_behind_its_samples_finds_its_bursts_late():
    relay = dd.relay_node(replace(PROFILE, turnaround=0))
    assert len(through(slots(3), relay).items) == 0
    assert relay.counts()["late"] == 3


def test_the_relay_counts_what_the_radio_reports():
    graph, relay = gr.top_block(), dd.relay_node(PROFILE)
    graph.connect(blocks.null_source(8), blocks.throttle(8, 1e6), relay, blocks.null_sink(8))
    graph.start()
    for odd in (pmt.intern("text"), pmt.cons(pmt.PMT_T, pmt.cons(pmt.PMT_T, pmt.PMT_T))):
        relay._post(pmt.intern("async_msgs"), odd)
    for event in ("burst_ack", "underflow", "time_error"):
        body = pmt.dict_add(pmt.make_dict(), pmt.intern("event_code"), pmt.list1(pmt.intern(event)))
        relay._post(pmt.intern("async_msgs"), pmt.cons(pmt.intern("uhd_async_msg"), body))
    wait_until(lambda: relay.counts()["time_errors"])
    graph.stop()
    graph.wait()
    assert (relay.counts()["time_errors"], relay.counts()["underflows"]) == (1, 1)


def test_a_radio_at_the_wrong_rate_ends_the_flowgraph_with_a_message(capfd):
    through(slots(1), dd.relay_node(PROFILE), tags=[tag(0, "rx_rate", pmt.from_double(2e6))])
    assert "runs at 2000000 samples a second and the profile at 1000000" in capfd.readouterr().out


def test_text_is_sent_as_utf_8():
    graph, source, destination = gr.top_block(), dd.source_node(PROFILE), dd.destination_node(PROFILE, direct="only")
    payloads = []
    destination.set_on_packet(lambda packet: payloads.append(packet.payload))
    graph.connect(source, destination)
    graph.start()
    for message in (pmt.intern("grüß"), pmt.intern("ü" * 51), pmt.cons(pmt.intern("key"), pmt.intern("dich"))):
        source._post(PDUS, message)
    source.close()
    graph.wait()
    assert payloads == [b"gr\xc3\xbc\xc3\x9f", b"dich"] and source.counts()["refused"] == 1


def test_a_flood_of_pdus_is_bounded_and_every_drop_is_counted(capfd):
    graph, source, destination = gr.top_block(), dd.source_node(PROFILE, 50), dd.destination_node(PROFILE)
    graph.connect(source, dd.relay_node(PROFILE, live=False), destination)
    graph.start()
    message, longest = pdu(bytes(100)), 0
    for refused in (pdu(bytes(101)), pmt.from_long(1)):
        source._post(PDUS, refused)
    for _ in range(20_000):
        source._post(PDUS, message)
        longest = max(longest, len(source._queue))
    wait_until(lambda: source.counts()["sent"] + source.counts()["dropped"] == 20_000)
    source.close()
    graph.wait()
    assert longest <= 50 and source.counts()["dropped"] > 0 and source.counts()["refused"] == 2
    assert destination.counts()["delivered"] + source.counts()["dropped"] == 20_000
    messages = capfd.readouterr().out
    assert "has 101 bytes, and the profile carries 100" in messages and len(messages.splitlines()) < 20


def test_sending_to_a_full_queue_that_nothing_empties_is_an_error():
    source = dd.source_node(PROFILE, queue_packets=1)
    source.send(b"first")
    with pytest.raises(ValueError, match="not running"):
        source.send(b"second")


def test_the_source_keeps_the_relays_slot_free_and_ends_with_its_pdus():
    graph, source = gr.top_block(), dd.source_node(PROFILE)
    packets = tagged_stream_to_pdu(gr.types.byte_t, "length")
    graph.connect(
        source_of(np.arange(250, dtype=np.uint8)), blocks.stream_to_tagged_stream(1, 1, 10, "length"), packets
    )
    graph.msg_connect(packets, "pdus", source, "pdus")
    tap = Tap(graph, source)
    graph.run()
    sent = tap.items.reshape(25, PROFILE.slot_samples)
    assert tap.tags("packet_len") == [(n * PROFILE.slot_samples, PROFILE.slot_samples) for n in range(25)]
    assert not sent[:, PROFILE.burst_samples :].any()
    assert np.std(sent[:, : PROFILE.burst_samples]) == pytest.approx(PROFILE.level, rel=0.05)


def answer(count, profile=PROFILE):
    """Relay 0's bursts alone, back to back."""
    return np.concatenate(answers(profile, [slots(count, profile)]))


def listen(node, samples, tags=(), port="readings"):
    """Runs a node on samples, and returns the messages of a port."""
    graph, store = gr.top_block(), blocks.message_debug()
    graph.connect(source_of(samples, tags), node, *[blocks.null_sink(8)] * node.output_signature().max_streams())
    graph.msg_connect(node, port, store, "store")
    graph.run()
    return [store.get_message(index) for index in range(store.num_messages())]


@pytest.mark.parametrize(("spare", "outcome"), [(600, "forwarded"), (400, "late"), (-400, "late")])
def test_a_burst_needs_half_a_millisecond_to_reach_the_radio(spare, outcome, monkeypatch, capfd):
    """The host's clock stands still, so the radio's time is that of the newest sample: `spare` before the answer's."""
    monkeypatch.setattr(driver, "time", SimpleNamespace(monotonic=lambda: 0.0))
    relay, readings = dd.relay_node(PROFILE), []
    relay.set_on_reading(readings.append)
    graph = gr.top_block()
    source = source_of(slots(1)[: PROFILE.relay_delay_samples - spare], [time_tag(0, "rx_time", EPOCH, 0)])
    source.set_min_output_buffer(0, 1 << 16)  # So that all its samples come at once.
    graph.connect(source, relay)
    tap = Tap(graph, relay)
    graph.run()
    assert [reading.outcome for reading in readings] == [outcome]
    assert relay.counts()["heard"] == relay.counts()[outcome] == 1
    assert len(tap.items) == (PROFILE.burst_samples if outcome == "forwarded" else 0)
    assert ("raise the profile's turnaround" in capfd.readouterr().out) == (outcome == "late")


@pytest.mark.parametrize(("error", "overflows"), [(-2, 0), (-1, 0), (1, 0), (2, 0), (3, 1), (-3, 1)])
def test_a_time_tag_a_sample_or_two_off_costs_no_burst(error, overflows):
    relay, middle = dd.relay_node(PROFILE, live=False), PROFILE.burst_samples // 2
    through(slots(1), relay, tags=[time_tag(0, "rx_time", 5, 0), time_tag(middle + error, "rx_time", 5, middle / 1e6)])
    assert (relay.counts()["forwarded"], relay.counts()["overflows"]) == (1 - overflows, overflows)


def test_a_repeated_rate_without_a_time_is_an_overflow():
    """As gr-soapy tags it, on a radio that has no clock."""
    node, size, rate = dd.destination_node(PROFILE), PROFILE.burst_samples, pmt.from_double(1e6)
    tags = [tag(at, "rx_rate", rate) for at in (0, size // 2, size * 5 // 2)]
    pdus = listen(node, answer(3), [*tags, time_tag(size * 5 // 2, "rx_time", 0, size * 5 // 2 / 1e6)], "pdus")
    assert [pmt.to_python(pmt.car(message))["sequence"] for message in pdus] == [1, 2]
    assert node.counts()["overflows"] == 1


@pytest.mark.parametrize("relays", [True, False])
def test_readings_place_each_burst_in_the_whole_input_and_in_time(relays):
    node = dd.relay_node(PROFILE, live=False) if relays else dd.destination_node(replace(PROFILE, receiver="feedback"))
    good = 0.1 * (slots(1) if relays else answer(1))[: PROFILE.burst_samples]
    bad = np.concatenate([good[:1500], good[:1499:-1]])
    samples = np.concatenate([np.zeros(500), good, np.zeros(3000), bad, np.zeros(3000)])
    gap, called = PROFILE.burst_samples + 2500, []
    node.set_on_reading(called.append)
    tags = [time_tag(0, "rx_time", 7, 0), time_tag(gap, "rx_time", 9, 0.5)]
    readings = [pmt.to_python(message) for message in listen(node, samples, tags)]
    assert readings == [{key: value for key, value in vars(one).items() if value is not None} for one in called]
    assert [one["outcome"] for one in readings] == (["forwarded"] * 2 if relays else ["delivered", "crc_failure"])
    starts = np.array([500, gap + 1000]) + PAD_SAMPLES
    times = (starts - [0, gap]) / 1e6 + [7, 9.5]
    np.testing.assert_allclose([one["start"] for one in readings], starts, atol=2)
    np.testing.assert_allclose([one["time"] for one in readings], times, atol=2e-6, rtol=0)
    assert ("sequence" in readings[0], "sequence" in readings[1]) == (not relays, False)


def test_a_callback_that_fails_ends_the_flowgraph_with_a_message(capfd):
    node = dd.destination_node(PROFILE)
    node.set_on_packet(lambda packet: 1 / 0)
    assert listen(node, answer(2), port="pdus") == []
    assert isinstance(node.failure, ZeroDivisionError) and "division by zero" in capfd.readouterr().out


def test_the_input_level_is_that_of_the_latest_samples():
    node = dd.relay_node(replace(PROFILE, sample_rate=100_000), live=False)
    assert node.input_level().mean_db == -200
    recent = np.full(40_001, 0.06 + 0.08j)
    recent[[7, 20_000, 40_000]] = 1 + 1j, -1j, 0.8 + 0.8j
    through(np.concatenate([np.full(25_000, 3 + 0j), recent]), node)
    level = node.input_level()
    assert level.mean_db == pytest.approx(10 * np.log10(np.mean(np.abs(recent) ** 2)), abs=1e-3)
    assert (level.peak_db, level.clipped_share) == (pytest.approx(10 * np.log10(2)), 2 / len(recent))


@pytest.mark.parametrize("direct", ["ignore", "combine", "only"])
def test_a_burst_on_the_streams_last_samples_is_delivered(direct):
    """Under "combine" the destination is still waiting for the relays' burst."""
    burst = answer(1) if direct == "ignore" else slots(1)
    (message,) = listen(dd.destination_node(PROFILE, direct), burst[: PROFILE.burst_samples - PAD_SAMPLES], port="pdus")
    assert pmt.u8vector_elements(pmt.cdr(message)) == list(b"x")


@pytest.mark.parametrize("chunk", [None, 50])
def test_a_relay_answers_and_reports_a_burst_on_its_inputs_last_samples(chunk):
    graph, relay, store = gr.top_block(), dd.relay_node(PROFILE, live=False), blocks.message_debug()
    graph.connect(source_of(slots(2)[: PROFILE.slot_samples + PROFILE.burst_samples - PAD_SAMPLES]), relay)
    graph.msg_connect(relay, "readings", store, "store")
    tap = Tap(graph, relay)
    graph.run(*[chunk] if chunk else [])
    np.testing.assert_allclose(tap.items, answer(2), atol=1e-3)
    assert store.num_messages() == 2


def test_a_subscriber_that_is_disconnected_hears_no_more():
    graph, source, node = gr.top_block(), dd.source_node(PROFILE), dd.destination_node(PROFILE, "only")
    stores = blocks.message_debug(), blocks.message_debug()
    graph.connect(source, node)
    graph.msg_connect(node, "pdus", stores[0], "store")
    graph.start()
    source.send(b"first")
    wait_until(stores[0].num_messages)
    graph.lock()
    graph.msg_disconnect(node, "pdus", stores[0], "store")
    graph.msg_connect(node, "pdus", stores[1], "store")
    graph.unlock()
    source.send(b"second")
    source.close()
    graph.wait()
    assert [[payload for _, payload in stored_pdus(store)] for store in stores] == [[b"first"], [b"second"]]
    assert stores[0].nmsgs(pmt.intern("store")) == 0


@pytest.mark.parametrize("live", [False, True])
def test_only_a_live_destination_hurries_and_only_while_samples_pile_up(live, monkeypatch):
    """The first call is held up until the samples wait, which only a large input buffer allows."""
    hurried, total = [], packet_ends.LIVE_BUFFER_SAMPLES * 3 // 4
    graph, head, node = gr.top_block(), blocks.head(8, total), dd.destination_node(PROFILE, live=live)
    if not live:
        head.set_min_output_buffer(0, 2 * total)

    def push(self, samples):
        wait_until(lambda: head.nitems_written(0) == total, 20)
        hurried.append(self.low_budget)
        return []

    monkeypatch.setattr(Destination, "push", push)
    graph.connect(blocks.null_source(8), head, node)
    for _ in range(2 if live else 1):
        hurried.clear()
        head.reset()
        graph.run()
        assert node.failure is None and any(hurried) == live and not any(hurried[-3:])
        assert ("hurried" in node.counts()) == live


def test_a_packets_header_reaches_the_callback_and_the_pdu():
    graph, store, packets = gr.top_block(), blocks.message_debug(), []
    source, node = dd.source_node(PROFILE), dd.destination_node(PROFILE, "only")
    node.set_on_packet(packets.append)
    graph.connect(source, node)
    graph.msg_connect(node, "pdus", store, "store")
    source.send(bytes(range(156, 256)), sequence=7, total=9, transfer=2**32 - 1)
    source.send(np.array([1, 2], "<u2"))
    source.send(b"")
    source.close()
    graph.run()
    assert packets == [Packet(bytes(range(156, 256)), 7, 9, 2**32 - 1), Packet(b"\1\0\2\0", 8), Packet(b"", 9)]
    in_pdus = [Packet(data, meta["sequence"], meta["total"], meta["transfer"]) for meta, data in stored_pdus(store)]
    assert in_pdus == packets


@pytest.mark.parametrize(
    ("payload", "options", "reason"),
    [
        (np.zeros(26, np.float32), {}, "has 104 bytes"),
        ("text", {}, "payload is 'text'; give bytes"),
        (5, {}, "payload is 5"),
        ([256], {}, "give bytes"),
        (b"", {"sequence": 2**32}, "sequence is 4294967296"),
        (b"", {"sequence": 3, "total": 3}, "sequence is 3.*0 to 2"),
        (b"", {"transfer": -1}, "transfer is -1"),
    ],
)
def test_send_refuses_what_would_not_arrive_and_the_next_packet_goes(payload, options, reason):
    graph, source = gr.top_block(), dd.source_node(PROFILE)
    with pytest.raises(ValueError, match=reason):
        source.send(payload, **options)
    source.send(b"x")
    source.close(silence=0.001)
    with pytest.raises(ValueError, match="closed"):
        source.send(b"too late")
    tap = Tap(graph, source)
    graph.run()
    np.testing.assert_array_equal(tap.items, np.pad(slots(1), (0, 1000)))
    assert tap.tags("packet_len") == [(0, PROFILE.slot_samples), (PROFILE.slot_samples, 1000)]


def test_a_source_that_is_stopped_in_mid_burst_starts_with_a_whole_one():
    source = dd.source_node(PROFILE)
    source.set_max_output_buffer(2048)
    for number in range(2):
        source.send(b"x")
        graph, head = gr.top_block(), blocks.head(8, 1000)
        graph.connect(source, head)
        tap = Tap(graph, head)
        graph.run()
        np.testing.assert_array_equal(tap.items, slots(2)[number * PROFILE.slot_samples :][:1000])
        assert tap.tags("packet_len") == [(0, PROFILE.slot_samples)]


def test_a_closed_source_sends_again_in_the_next_run_or_else_ends_it(monkeypatch, capfd):
    monkeypatch.setattr(source_node, "GRACE_SECONDS", 60)
    network = Network()
    assert network.carry(1) == [0]
    network.graph.start()
    time.sleep(0.3)  # The source has been called, and has found itself closed.
    network.source.send(b"\1")
    network.source.close()
    network.graph.wait()
    assert network.store.num_messages() == 2 and capfd.readouterr().out == ""
    monkeypatch.setattr(source_node, "GRACE_SECONDS", 0)
    network.graph.run()
    assert "still closed" in capfd.readouterr().out


def test_a_sender_waits_through_a_rewiring(monkeypatch):
    monkeypatch.setattr(source_node, "GRACE_SECONDS", 60)
    graph, source = gr.top_block(), dd.source_node(PROFILE, queue_packets=1)
    graph.connect(source, blocks.null_sink(8))
    graph.start()
    graph.lock()
    wait_until(lambda: not source.running)
    source.send(b"fills the queue")
    threading.Timer(0.2, graph.unlock).start()
    source.send(b"waits")
    source.close()
    graph.wait()
    assert source.counts()["sent"] == 2


@pytest.mark.parametrize("runs", [1, 2])
def test_a_live_relay_follows_a_radio_whose_clock_is_set_back(runs, monkeypatch):
    """In the middle of a run, or between two."""
    monkeypatch.setattr(driver, "time", SimpleNamespace(monotonic=lambda: 0.0))
    relay, lead = dd.relay_node(replace(PROFILE, turnaround=0.1)), 1000
    if runs == 2:
        through(np.zeros(lead, complex), relay, tags=[time_tag(0, "rx_time", 60, 0)])
        through(slots(1), relay, tags=[time_tag(0, "rx_time", 5, 0)])
    else:
        through(
            np.pad(slots(1), (lead, 0)), relay, tags=[time_tag(0, "rx_time", 60, 0), time_tag(lead, "rx_time", 5, 0)]
        )
    assert (relay.counts()["forwarded"], relay.counts()["late"]) == (1, 0)


def test_a_last_pdu_that_comes_with_its_senders_end_is_sent():
    """It arrives after the scheduler has emptied the port and read the notice of the end."""

    class Overtaken(dd.source_node):
        waiting = [pdu(b"last")]

        def general_work(self, inputs, outputs):
            while self.waiting:
                self._post(PDUS, self.waiting.pop())
            return super().general_work(inputs, outputs)

    graph, source = gr.top_block(), Overtaken(PROFILE)
    graph.connect(source, blocks.null_sink(8))
    source._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    graph.run()
    assert source.counts()["sent"] == 1
