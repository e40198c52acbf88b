"""The burst modulator and demodulator under the real scheduler, with the paper's blocks and a user's around them."""

import time
from dataclasses import replace
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pmt
import pytest
from gnuradio import blocks, digital, filter, gr
from support.air import STILL
from support.flowgraphs import EPOCH, Tap, send_one_packet, source_of, tag, through, time_tag, wait_until
from support.streams import VirtualRadios, random_phases

import gr_ddstc as dd
from gr_ddstc.blocks.radio import driver, handover, pacing
from gr_ddstc.link.stream.bursts import StreamSource

CODE, FRAME = dd.clifford_code(2, 4), 20
PROFILE = dd.Profile(CODE, turnaround=0.002)
# The samples of a full burst's stream. On the air it has a preamble, 4 + 14 + 40 symbols, and 64 zeros.
CAPACITY, BURST = 48 * 40, 576 + 58 * 80 + 64
SLOT = 2 * BURST + 2000 + 1000
DATA = np.random.default_rng(0).integers(0, 256, 2500, np.uint8)


def slots(count, profile=PROFILE):
    source = StreamSource(profile, FRAME)
    bursts = [source.burst(random_phases(CAPACITY, n), n).samples for n in range(count)]
    return np.concatenate([np.pad(burst, (0, source.slot_samples - BURST)) for burst in bursts])


def relay_chain(*between, profile=PROFILE, **options):
    options = {"relay": 0, "live": False} | options
    return [dd.burst_demodulator(profile, hears="source"), *between, dd.burst_modulator(profile, **options)]


def messages_of(capfd):
    return [line for line in capfd.readouterr().out.splitlines() if "ddstc" in line]


class Own(gr.sync_block):
    """A user's relay, as an Embedded Python block would be."""

    def __init__(self, change=lambda samples: samples, seconds=0.0, multiple=1):
        super().__init__("own", [np.complex64], [np.complex64])
        self.change, self.seconds = change, seconds
        self.set_output_multiple(multiple)

    def work(self, inputs, outputs):
        time.sleep(self.seconds)
        outputs[0][:] = self.change(inputs[0])
        return len(outputs[0])


class Doubling(gr.interp_block):
    """It gives each burst whole, so that the rest follows at once."""

    def __init__(self):
        super().__init__("doubling", [np.complex64], [np.complex64], 2)

    def work(self, inputs, outputs):
        outputs[0][:] = np.repeat(inputs[0][: len(outputs[0]) // 2], 2)
        return len(outputs[0])


def gate(key=None):
    block = blocks.tag_gate(8)
    if key:
        block.set_single_key(key)
    return block


@pytest.mark.parametrize("receiver", ["two-cycle", "feedback", "sequence", "soft"])
@pytest.mark.parametrize(
    "code", [dd.clifford_code(3, 8, signal_set="lattice"), dd.cyclic_code(8, [1, 3, 5]), dd.sp2_code(3, 5)], ids=str
)
def test_every_code_and_receiver_works_unchanged(code, receiver):
    radios, bits = VirtualRadios(dd.Testbed(replace(PROFILE, code=code), 50, rician_k=20), FRAME), DATA[:2436] & 1
    bits = np.tile(bits, 5)[: 84 * 140]
    soft = [dd.soft_decoder(code, FRAME), digital.binary_slicer_fb()]
    last = soft if receiver == "soft" else [dd.decoder(code, FRAME, False, receiver)]
    assert np.array_equal(through(bits, dd.encoder(code, FRAME, False), radios, *last).items, bits)


@pytest.mark.parametrize("size", [1, 41, CAPACITY - 1, CAPACITY, 2 * CAPACITY + 77])
def test_a_stream_of_any_length_comes_out_whole_with_its_frames_tagged(size):
    sent = random_phases(size)
    tap = through(sent, dd.burst_modulator(PROFILE, FRAME), *relay_chain(), dd.burst_demodulator(PROFILE), chunk=3000)
    gains = tap.items / sent
    np.testing.assert_allclose(gains, gains[np.arange(size) // 40 * 40], atol=0.01)
    np.testing.assert_allclose(np.abs(gains), 1, atol=0.01)
    assert tap.tags("frame_start") == [(offset, 40) for offset in range(0, size, 40)]
    assert [(offset, value["sequence"]) for offset, value in tap.tags("burst_start")] == [
        (offset, number) for number, offset in enumerate(range(0, size, CAPACITY))
    ]


def test_the_source_sends_whole_slots_and_numbers_each_run_from_0():
    modulator, sent = dd.burst_modulator(PROFILE, FRAME), np.concatenate([random_phases(CAPACITY, n) for n in range(3)])
    for _ in range(2):
        tap = through(sent, modulator)
        np.testing.assert_array_equal(tap.items, slots(3))
        assert tap.tags("packet_len") == [(n * SLOT, SLOT) for n in range(3)]
    assert modulator.counts() == {"sent": 6, "clipped": 0}


def test_a_loud_stream_is_turned_down_and_counted(capfd):
    modulator = dd.burst_modulator(PROFILE, FRAME, gain=10)
    tap = through(random_phases(2 * CAPACITY), modulator)
    assert np.abs(tap.items.view(np.float32)).max() <= 1 and modulator.counts() == {"sent": 2, "clipped": 2}
    (message,) = messages_of(capfd)
    assert "full scale" in message


@pytest.mark.parametrize(
    ("samples", "tags", "reason"),
    [
        (np.ones(500), [tag(0, "frame_start", pmt.from_long(200))], "frames of 40 samples, but .* have 200"),
        (np.ones(500), [tag(0, "frame_start"), tag(50, "frame_start")], "frames of 40 samples, but .* after 10"),
        (np.full(500, np.nan), [], "NaN"),
    ],
)
def test_a_stream_that_would_not_arrive_ends_the_source(samples, tags, reason):
    modulator = dd.burst_modulator(PROFILE, FRAME)
    assert len(through(samples.astype(complex), modulator, tags=tags).items) == 0
    with pytest.raises(ValueError, match=reason):
        raise modulator.failure


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: dd.burst_modulator(PROFILE, 0), "frame_cycles is 0"),
        (lambda: dd.burst_modulator(PROFILE, 7000), "frame_cycles is 7000.* 1 to 6540"),
        (lambda: dd.burst_modulator(replace(PROFILE, turnaround=10, guard=6), 6000), "a slot would have"),
        (lambda: dd.burst_modulator(PROFILE, relay=2), "relay is 2"),
        (lambda: dd.burst_modulator(PROFILE, relay=0, gain=0), "gain is 0"),
        (lambda: dd.burst_demodulator(PROFILE, hears="all"), "hears is 'all'"),
    ],
)
def test_wrong_arguments_are_named(make, reason):
    with pytest.raises(ValueError, match=reason):
        make()


def test_a_relay_answers_at_the_exact_time_and_an_overflow_costs_one_burst():
    lead, stages = 777, relay_chain(dd.relay(CODE, 1), relay=1, delay=150e-6)
    tags = [time_tag(0, "rx_time", EPOCH, 0.985), time_tag(lead + SLOT + 4000, "rx_time", EPOCH + 5, 0.25)]
    tap = through(np.pad(slots(3), (lead, 0))[: lead + 2 * SLOT + BURST - 32], *stages, tags=tags, chunk=333)
    wait = Fraction(BURST + 2000 - 150, 10**6)
    expected = [EPOCH + Fraction(0.985) + Fraction(lead, 10**6), EPOCH + Fraction(21, 4) + Fraction(SLOT - 4000, 10**6)]
    times = [whole + Fraction(part) for _, (whole, part) in tap.tags("tx_time")]
    assert max(abs(time - start - wait) for time, start in zip(times, expected, strict=True)) < 1e-12
    assert tap.tags("packet_len") == [(0, BURST), (BURST, BURST)]
    assert stages[0].counts() == {"delivered": 2, "lost": 1, "crc_failures": 0, "foreign": 0, "overflows": 1}


def test_a_relay_answers_on_the_sources_carrier():
    heard = slots(1) * np.exp(2j * np.pi * 0.0123 * np.arange(SLOT))
    tap = through(heard, *relay_chain(dd.relay(CODE, 1), relay=1), dd.burst_demodulator(PROFILE))
    assert tap.tags("burst_start")[0][1]["carrier_offset_hz"] == pytest.approx(12_300, abs=2)


@pytest.mark.parametrize(("spare", "outcome"), [(600, "forwarded"), (400, "late")])
def test_a_live_relay_drops_a_late_burst_and_reports_both_kinds(spare, outcome, monkeypatch, capfd):
    """The host's clock stands still, so the radio's time is that of the newest sample."""
    monkeypatch.setattr(driver, "time", SimpleNamespace(monotonic=lambda: 0.0))
    graph, stages, monitor = gr.top_block(), relay_chain(live=True), blocks.message_debug()
    graph.connect(source_of(slots(1)[: BURST + 2000 - spare], [time_tag(0, "rx_time", EPOCH, 0)]), *stages)
    for stage in stages:
        graph.msg_connect(stage, "readings", monitor, "store")
    tap = Tap(graph, stages[-1])
    graph.run()
    assert len(tap.items) == BURST * (outcome == "forwarded") and stages[-1].counts()[outcome] == 1
    assert sum("turnaround" in message for message in messages_of(capfd)) == (outcome == "late")
    outcomes = {pmt.to_python(monitor.get_message(n))["outcome"] for n in range(monitor.num_messages())}
    assert "delivered" in outcomes and outcomes <= {"delivered", outcome}


def test_the_relays_ports_serve_a_link_monitor_and_the_radios_reports():
    graph, stages, monitor = gr.top_block(), relay_chain(), dd.link_monitor(PROFILE)
    repeated = blocks.vector_source_c(slots(2).tolist(), True)
    graph.connect(repeated, blocks.throttle(8, 1e6), *stages, blocks.null_sink(8))
    graph.msg_connect(stages[-1], "readings", monitor, "readings")
    graph.start()
    body = pmt.dict_add(pmt.make_dict(), pmt.intern("event_code"), pmt.list1(pmt.intern("time_error")))
    stages[-1]._post(pmt.intern("async_msgs"), pmt.cons(pmt.intern("uhd_async_msg"), body))
    wait_until(lambda: stages[-1].counts()["time_errors"] == 1 and monitor.counts()["bursts"] > 3)
    graph.stop()
    graph.wait()
    assert {point.reading.outcome for point in monitor._history.points()} == {"forwarded"}


WORKING = {
    "slow": lambda: [Own(seconds=0.05)],
    "in vectors": lambda: [blocks.stream_to_vector(8, 2), blocks.vector_to_stream(8, 2)],
    "a filter": lambda: [filter.fir_filter_ccf(1, [2.0])],
    "without frame tags": lambda: [gate("frame_start")],
}
FAULTY = {
    "drops tags": (lambda: [gate()], "drops tags"),
    "decimates": (lambda: [blocks.keep_one_in_n(8, 2)], "1920 samples came back with 960"),
    "interpolates": (lambda: [blocks.repeat(8, 2)], "frames of 40 samples came back with 80"),
    "adds samples, without frame tags": (lambda: [gate("frame_start"), Doubling()], "adds samples"),
    "holds back": (lambda: [Own(multiple=1000)], "its last 920 samples came only after"),
    "gives NaN": (lambda: [Own(lambda samples: samples * np.nan)], "NaN"),
}


def across_the_testbed(own):
    """Relay 1 is the paper's, and relay 0, whose matrix is the identity, is the user's."""
    radios = VirtualRadios(dd.Testbed(PROFILE, 40, **STILL), FRAME, [own, [dd.relay(CODE, 1)]])
    assert np.array_equal(through(DATA, dd.encoder(CODE, FRAME), radios, dd.decoder(CODE, FRAME)).items, DATA)
    assert radios.hops[1].counts()["late"] == 0 and radios.sending[1].counts()["forwarded"] == 3
    return radios.sending[0].counts()


@pytest.mark.parametrize("name", WORKING)
def test_a_users_blocks_work_in_a_relay(name, capfd):
    assert across_the_testbed(WORKING[name]())["forwarded"] == 3 and messages_of(capfd) == []


@pytest.mark.parametrize("name", FAULTY)
def test_a_fault_in_a_users_blocks_gets_one_message_and_sends_nothing(name, capfd, monkeypatch):
    monkeypatch.setattr(handover, "PATIENCE_SECONDS", 1.0)
    make, cause = FAULTY[name]
    assert across_the_testbed(make())["forwarded"] == 0
    (message,) = messages_of(capfd)
    assert cause in message


def test_a_relay_that_gives_zeros_stays_silent(capfd):
    counts = across_the_testbed([blocks.multiply_const_cc(0)])
    assert (counts["heard"], counts["forwarded"], counts["late"]) == (3, 0, 0) and messages_of(capfd) == []


@pytest.mark.parametrize(
    ("between", "cause"),
    [
        (lambda: blocks.delay(8, 10), "no tag burst_start"),
        (lambda: blocks.head(8, CAPACITY), "a burst never came back"),
        (lambda: blocks.head(8, CAPACITY + 100), "came back with 100: a block before it drops samples, or holds"),
    ],
)
def test_samples_that_are_moved_or_never_come_get_one_message(between, cause, capfd):
    through(slots(2), *relay_chain(between()))
    (message,) = messages_of(capfd)
    assert cause in message


def test_a_relays_modulator_that_was_left_as_the_source_sends_nothing():
    stages = relay_chain(relay=None, frame_cycles=FRAME)
    assert len(through(slots(2), *stages).items) == 0 and "the relay's index" in str(stages[-1].failure)


def test_a_destination_with_another_number_of_relays_is_told_once(capfd):
    demodulator = dd.burst_demodulator(replace(PROFILE, code=dd.clifford_code(4)))
    assert len(through(slots(9), *relay_chain(), demodulator).items) == 0 and demodulator.counts()["crc_failures"] == 9
    (message,) = messages_of(capfd)
    assert "the same profile and code" in message


def test_sixteen_relays_cross_the_virtual_hops():
    code = dd.clifford_code(16, 2)
    radios = VirtualRadios(dd.Testbed(replace(PROFILE, code=code), 30), 3)
    tap = through(DATA[:48], dd.encoder(code, 3), radios, dd.decoder(code, 3))
    assert np.array_equal(tap.items, DATA[:48]) and len(tap.tags("burst_start")[0][1]["strengths_db"]) == 16


@pytest.mark.parametrize(("gain", "level"), [(None, 0.2), (3, 0.06)])
def test_a_relays_level_is_the_profiles_or_follows_its_fixed_gain(gain, level):
    assert np.std(through(0.1 * slots(1), *relay_chain(gain=gain)).items[32:-32]) == pytest.approx(level, rel=0.02)


def test_one_long_pause_in_a_users_block_costs_that_burst_alone(monkeypatch, capfd):
    monkeypatch.setattr(handover, "PATIENCE_SECONDS", 1.5)

    def pausing(samples):
        time.sleep(2.2 if own.nitems_read(0) == CAPACITY else 0.15)
        return samples

    counts = across_the_testbed([own := Own(pausing)])
    (message,) = messages_of(capfd)
    assert (counts["forwarded"], counts["late"]) == (2, 1) and "dropped a late burst" in message


def test_a_relay_that_hears_the_relays_is_told(capfd):
    stages = dd.burst_demodulator(PROFILE), dd.burst_modulator(PROFILE, relay=0, live=False)
    assert len(through(slots(2), *relay_chain(), *stages).items) == 0 and stages[1].counts()["refused"] == 2
    assert 'hears="source"' in messages_of(capfd)[0]


@pytest.mark.parametrize("live", [False, True])
def test_tags_from_a_recording_give_the_same_bursts_unless_the_relay_is_live(live, capfd):
    heard = slots(2) * np.exp(2j * np.pi * 0.003 * np.arange(2 * SLOT))
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(source_of(heard), dd.burst_demodulator(PROFILE, hears="source"), sink)
    graph.run()
    tags = [tag(each.offset, str(each.key), pmt.deserialize_str(pmt.serialize_str(each.value))) for each in sink.tags()]
    del graph
    tap = through(sink.data(), dd.burst_modulator(PROFILE, relay=0, live=live), tags=tags)
    if live:
        assert len(tap.items) == 0 and "set live=False" in messages_of(capfd)[0]
    else:
        direct = through(heard, *relay_chain())
        assert np.array_equal(tap.items, direct.items) and tap.tags("tx_time") == direct.tags("tx_time")


def test_a_tag_of_another_kind_is_named():
    modulator = dd.burst_modulator(PROFILE, relay=0)
    through(np.ones(9, complex), modulator, tags=[tag(0, "burst_start")])
    assert "not as burst_demodulator made it" in str(modulator.failure)


def test_the_virtual_testbed_gives_the_same_samples_however_slow_the_relays_are():
    def stream_with_pause(seconds):
        radios = VirtualRadios(dd.Testbed(PROFILE, 20), FRAME, [[Own(seconds=seconds)], [dd.relay(CODE, 1)]])
        return through(random_phases(40 * CAPACITY), radios).items

    assert np.array_equal(quick := stream_with_pause(0), stream_with_pause(0.05)) and len(quick) == 40 * CAPACITY


def test_a_lone_burst_arrives_while_the_source_waits():
    graph, feed = gr.top_block(), blocks.vector_source_c(random_phases(CAPACITY).tolist(), True)
    radios, never_ends = VirtualRadios(dd.Testbed(PROFILE, 30), FRAME), Own()

    def once(inputs, outputs):
        time.sleep(0.01)
        count = min(len(outputs[0]), CAPACITY - never_ends.nitems_written(0))
        outputs[0][:count] = inputs[0][:count]
        return count

    never_ends.work = once
    graph.connect(feed, never_ends, radios, blocks.null_sink(8))
    graph.start()
    wait_until(lambda: radios.destination.counts()["delivered"] == 1, 20)
    graph.stop()
    graph.wait()


def test_the_virtual_network_forwards_streams_as_the_hops_do_and_then_packets_again():
    testbed, sent = dd.Testbed(replace(PROFILE, payload_bytes=20), 30), random_phases(2 * CAPACITY)
    network = dd.virtual_network(testbed)
    whole = through(sent, dd.burst_modulator(PROFILE, FRAME), network, dd.burst_demodulator(PROFILE))
    np.testing.assert_allclose(whole.items, through(sent, VirtualRadios(testbed, FRAME)).items, atol=1e-4)
    graph, source, destination = gr.top_block(), dd.source_node(testbed.profile), dd.destination_node(testbed.profile)
    graph.connect(source, network, destination)
    send_one_packet(graph, source)
    assert destination.counts()["delivered"] == 1
    assert network.relay_counts() == [{"heard": 3, "forwarded": 3, "late": 0, "clipped": 0}] * 2


@pytest.mark.parametrize(("rate", "slept"), [(1e6, [0.009, 0.025]), (3e6, []), (0.3e6, [])])
def test_a_receiver_sleeps_only_while_samples_come_in_real_time(rate, slept, monkeypatch):
    clock, sleeps = SimpleNamespace(now=0.0), []
    monkeypatch.setattr(pacing, "time", SimpleNamespace(monotonic=lambda: clock.now, sleep=sleeps.append))
    pacer = pacing.Pacer(1e6, 30_000)
    for _ in range(500):
        clock.now += 1000 / rate
        pacer.note_arrival(1000)
    for samples in (500, 10_000, 10**6):
        pacer.sleep(samples)
    assert sleeps == pytest.approx(slept)
