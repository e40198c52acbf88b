"""The virtual testbed's blocks under the real scheduler, and their Companion definitions."""

import ast
import time
from dataclasses import replace

import numpy as np
import pmt
import pytest
import yaml
from gnuradio import blocks, gr
from support import ROOT
from support.air import STILL
from support.flowgraphs import EPOCH, Tap, source_of, tag, time_tag, wait_until
from support.installation import flowgraph

import gr_ddstc as dd
from gr_ddstc.testbed.delay_profiles import DELAY_PROFILES
from gr_ddstc.testbed.testbed import OPTIONS

PROFILE = replace(dd.load_profile("two-relays"), payload_bytes=60, turnaround=0.002, receiver="feedback")
BOTH = pytest.mark.parametrize("kind", ["network", "hops"])


class Rig:
    """`kind` "foreign" has hops with a relay that does not report its progress."""

    def __init__(self, kind, power_db=35, **faults):
        testbed, self.graph = dd.Testbed(PROFILE, power_db, **faults), gr.top_block()
        self.source, self.destination = dd.source_node(PROFILE), dd.destination_node(PROFILE)
        self.readings, self.relays = [], []
        self.destination.set_on_reading(self.readings.append)
        if kind == "network":
            self.air = [dd.virtual_network(testbed)]
        else:
            self.air = [dd.virtual_first_hop(testbed), dd.virtual_second_hop(testbed)]
            self.relays = [dd.relay_node(PROFILE, index, live=False) for index in range(2)]
        for port, relay in enumerate(self.relays, 1):
            gate = blocks.tag_gate(8)
            gate.set_single_key("ddstc_progress")
            self.graph.connect((self.air[0], port), *[gate] * (kind == "foreign"), relay, (self.air[1], port))
        self.graph.connect(self.source, *self.air, self.destination)
        self.tap = Tap(self.graph, self.air[-1])

    def run(self, packets, pause=0.0):
        self.source.send(b"first")
        self.graph.start()
        for _ in range(packets - 1):
            time.sleep(pause)
            self.source.send(b"next")
        self.source.close()
        self.graph.wait()
        return self

    def send_and_wait(self, packets=1):
        wanted = self.delivered + packets
        for _ in range(packets):
            self.source.send(b"alone")
        wait_until(lambda: self.delivered >= wanted)

    def stop(self):
        self.graph.stop()
        self.graph.wait()

    @property
    def delivered(self):
        return self.destination.counts()["delivered"]


def test_pauses_the_kind_of_block_and_the_relays_reports_change_no_sample():
    faults = {"doppler_hz": 20, "pulse_share": 0.002, "linewidth_hz": 1, "direct_path_db": -3, "relay_coupling_db": 0}
    rigs = [
        Rig(kind, **faults).run(4, pause)
        for kind, pause in (("hops", 0), ("hops", 0.3), ("foreign", 0.1), ("network", 0), ("network", 0.3))
    ]
    assert [rig.delivered for rig in rigs] == [4] * 5
    hops, paused, foreign, network, paused_network = (rig.tap.items for rig in rigs)
    assert np.array_equal(hops, paused) and np.array_equal(hops, foreign) and np.array_equal(network, paused_network)
    np.testing.assert_allclose(network[: 4 * PROFILE.slot_samples], hops[: 4 * PROFILE.slot_samples], atol=1e-4)


@pytest.mark.parametrize("kind", ["network", "hops", "foreign"])
def test_a_second_run_delivers_all_with_new_fading_and_later_times(kind):
    rig = Rig(kind).run(3).run(3)
    assert rig.delivered == 6 and all(block.counts()["late"] == 0 for block in rig.air)
    assert len({round(reading.level_db, 2) for reading in rig.readings}) == 6
    assert np.diff([reading.time for reading in rig.readings]).min() > 0.99 * PROFILE.slot_samples / 1e6


@BOTH
def test_a_lone_packet_arrives_after_a_stop_or_a_rewiring_in_mid_burst(kind):
    rig = Rig(kind)
    rig.graph.start()
    for last, (halt, resume) in enumerate([(rig.stop, rig.graph.start), (rig.graph.lock, rig.graph.unlock)] * 2, 1):
        rig.send_and_wait()
        for _ in range(30):
            rig.source.send(b"in flight")
        time.sleep(0.02)
        halt()
        resume()
        rig.source.send(b"last", sequence=1000 * last)
        wait_until(lambda last=last: rig.readings[-1].sequence == 1000 * last)
    rig.stop()
    assert [block.failure for block in rig.air] == [None] * len(rig.air)


def test_a_lone_packet_passes_a_relay_that_hears_nothing():
    rig = Rig("hops", first_hop_gains_db=[0, -100])
    rig.graph.start()
    rig.send_and_wait()
    rig.stop()
    assert [relay.counts()["heard"] for relay in rig.relays] == [1, 0]


@BOTH
def test_a_head_behind_the_air_ends_the_flowgraph(kind):
    rig = Rig(kind)
    head = blocks.head(8, 30_000)
    rig.graph.connect(rig.air[-1], head, blocks.null_sink(8))
    for _ in range(250):
        rig.source.send(b"more")
    rig.graph.run()
    assert rig.air[0].counts()["bursts"] < 250


@BOTH
def test_the_setters_work_while_it_runs(kind):
    rig = Rig(kind, 60, **STILL)
    rig.graph.start()

    def slot(**settings):
        for block in rig.air:
            for name, value in settings.items():
                getattr(block, f"set_{name}")(value)
        wanted, first = len(rig.readings) + 1, len(rig.tap.items)
        rig.source.send(b"")
        wait_until(lambda: len(rig.readings) >= wanted and len(rig.tap.items) > first + 4000)
        return rig.readings[-1], np.abs(rig.tap.items[first:][1000:3000]) ** 2 / 0.05**2

    assert slot()[1].mean() == pytest.approx(1e-6, rel=0.1)
    reading, idle = slot(power_db=40, active=[False, True])
    assert idle.mean() == pytest.approx(1e-4, rel=0.1) and np.diff(reading.strengths_db) > 20
    _, idle = slot(pulse_share=0.8, pulse_db=-20)
    assert idle[idle > 1e-3].mean() == pytest.approx(0.011, rel=0.15)
    rig.stop()
    with pytest.raises(ValueError, match="doppler_hz is -1"):
        rig.air[0].set_doppler_hz(-1)


def first_hop_of(bursts, tags, doppler_hz=0, **options):
    testbed = dd.Testbed(PROFILE, 60, start_times=[EPOCH] * 4, clock_offsets_ppm=[0] * 4, multipath_db=[0], **options)
    graph, first = gr.top_block(), dd.virtual_first_hop(testbed)
    first.set_doppler_hz(doppler_hz)
    graph.connect(source_of(bursts, tags), first)
    taps = [Tap(graph, first, port) for port in range(3)]
    graph.run()
    return first, taps[1]


def test_the_doppler_setter_moves_the_fading():
    tags = [tag(0, "packet_len", pmt.from_long(9000))]
    levels = [np.abs(first_hop_of(np.full(9000, 0.5 + 0j), tags, hertz)[1].items[100:8900]) for hertz in (0, 500)]
    assert np.std(levels[0]) < 0.01 * np.mean(levels[0]) and np.std(levels[1]) > 0.3 * np.mean(levels[1])


def test_the_virtual_radio_drops_a_late_burst_whole():
    tags = [tag(1000 * n, "packet_len", pmt.from_long(1000)) for n in range(3)]
    tags += [time_tag(1000 * n, "tx_time", EPOCH, at) for n, at in enumerate((0.005, 0.0055, 0.009))]
    first, tap = first_hop_of(np.full(3000, 0.5 + 0j), tags, rician_k=np.inf)
    levels = np.abs(tap.items)
    assert np.flatnonzero(levels > levels.max() / 2).tolist() == [*range(5000, 6000), *range(9000, 10_000)]
    assert first.counts() == {"bursts": 2, "late": 1}
    assert tap.tags("rx_time") == [(0, (EPOCH, 0))] and tap.tags("rx_rate") == [(0, 1e6)]


def test_samples_outside_a_burst_end_the_flowgraph_with_a_message():
    first, _ = first_hop_of(np.ones(100, complex), [])
    assert "sample 0 is in no burst" in str(first.failure)


def test_companion_offers_every_option_with_its_default():
    definition = yaml.safe_load((ROOT / "grc/ddstc_testbed.block.yml").read_text())
    parameters = {entry["id"]: entry for entry in definition["parameters"][1:]}
    assert set(parameters) == set(OPTIONS)
    defaults = {name: ast.literal_eval(entry["default"] or "''") for name, entry in parameters.items()}
    assert dd.Testbed(**defaults) == dd.Testbed()
    for name in OPTIONS:
        assert f" {name}={name}" in definition["value"]
        assert f" '{name}': ${{{name}}}," in definition["templates"]["var_make"]
    assert [ast.literal_eval(name) for name in parameters["delay_profile"]["options"]] == [None, *DELAY_PROFILES]


def test_the_manual_names_every_option():
    page = (ROOT / "docs/virtual-testbed.md").read_text()
    assert [name for name in [*OPTIONS, *DELAY_PROFILES] if f"`{name}`" not in page] == []


def test_the_rest_of_a_burst_that_a_restart_cut_is_skipped():
    graph, network = gr.top_block(), dd.virtual_network(dd.Testbed(PROFILE))
    source = source_of(np.ones(600, complex), [tag(0, "packet_len", pmt.from_long(1000))])
    graph.connect(source, network, blocks.null_sink(8))
    graph.run()
    source.set_data([1] * 900, [tag(400, "packet_len", pmt.from_long(500))])
    graph.run()
    assert network.failure is None and network.counts() == {"bursts": 1, "late": 0}


def two_antennas(kind, **options):
    """The destination, and the samples of each antenna."""
    testbed = dd.Testbed(PROFILE, 30, antennas=2, relays_per_radio=2, relay_mode=["decode", "amplify"], **options)
    graph, source = gr.top_block(), dd.source_node(PROFILE)
    destination, sinks = dd.destination_node(PROFILE, antennas=2), [blocks.vector_sink_c() for _ in range(2)]
    if kind == "network":
        graph.connect(source, last := dd.virtual_network(testbed))
    else:
        first, last = dd.virtual_first_hop(testbed), dd.virtual_second_hop(testbed)
        relays, odd = dd.relay_node(PROFILE, [0, 1], live=False, mode=testbed.relay_modes), blocks.copy(8)
        odd.set_max_noutput_items(1001)  # It parts the two antennas' samples on the link.
        graph.connect(source, first, odd, last)
        for index in range(2):
            graph.connect((first, index + 1), (relays, index))
            graph.connect((relays, index), (last, index + 1))
    for antenna, sink in enumerate(sinks):
        graph.connect((last, antenna), (destination, antenna))
        graph.connect((last, antenna), sink)
    for number in range(4):
        source.send(bytes([number]))
    source.close()
    graph.run()
    return destination, [np.array(sink.data()) for sink in sinks]


def test_the_hops_around_a_radio_of_two_relays_give_both_antennas_what_the_network_does():
    (whole, expected), (parted, heard) = (two_antennas(kind, direct_path_db=-3) for kind in ("network", "hops"))
    assert whole.counts()["delivered"] == parted.counts()["delivered"] == 4
    size = 4 * PROFILE.slot_samples
    assert abs(expected[0] - expected[1]).max() > 0.01
    for one, other in zip(heard, expected, strict=True):
        np.testing.assert_allclose(one[:size], other[:size], atol=1e-4)


def stream_across(testbed):
    code, graph, network, sink = PROFILE.code, gr.top_block(), dd.virtual_network(testbed), blocks.vector_sink_b()
    demodulator, decoder = dd.burst_demodulator(PROFILE, antennas=2), dd.decoder(code, antennas=2)
    graph.connect(blocks.vector_source_b([1, 2, 3] * 99), dd.encoder(code), dd.burst_modulator(PROFILE), network)
    for antenna in range(2):
        graph.connect((network, antenna), (demodulator, antenna))
        graph.connect((demodulator, antenna), (decoder, antenna))
    graph.connect(decoder, sink)
    graph.run()
    return network, list(sink.data())


def test_a_stream_reaches_two_antennas_and_no_relay_may_decode_it():
    assert stream_across(dd.Testbed(PROFILE, 40, antennas=2, relays_per_radio=2))[1][:297] == [1, 2, 3] * 99
    network, words = stream_across(dd.Testbed(PROFILE, 40, antennas=2, relay_mode="decode"))
    assert not words and "relay_mode is 'decode', but a relay can decode only packets" in str(network.failure)


def bytes_across(network, graph):
    destination, sink = dd.byte_destination_node(PROFILE, antennas=2), blocks.vector_sink_b()
    graph.connect(blocks.vector_source_b(list(range(100))), dd.byte_source_node(PROFILE), network)
    for antenna in range(2):
        graph.connect((network, antenna), (destination, antenna))
    graph.connect(destination, sink)
    graph.run()
    return list(sink.data())


def test_the_network_counts_undecoded_bursts_for_the_relays_that_decode():
    options = {"antennas": 2, "relay_mode": ["decode", "amplify"]}
    network = dd.virtual_network(dd.Testbed(PROFILE, 40, **options))
    assert bytes_across(network, gr.top_block()) == list(range(100))
    both = {"heard": 2, "forwarded": 2, "late": 0, "clipped": 0}
    assert network.relay_counts() == [both | {"undecoded": 0}, both]


def test_the_networks_relays_forward_packets_again_after_a_stream():
    graph, network = gr.top_block(), dd.virtual_network(dd.Testbed(PROFILE, 40, antennas=2))
    graph.connect(blocks.vector_source_b([1, 2, 3]), dd.encoder(PROFILE.code), dd.burst_modulator(PROFILE), network)
    for antenna in range(2):
        graph.connect((network, antenna), blocks.null_sink(8))
    graph.run()
    assert [counts["forwarded"] for counts in network.relay_counts()] == [1, 1]
    graph.disconnect_all()
    assert bytes_across(network, graph) == list(range(100))


@pytest.mark.parametrize("mode", ['"decode"', '["decode", "amplify"]'])
def test_companion_gives_a_port_for_each_antenna_and_takes_the_modes(platform, mode):
    options = {"profile": "gr_ddstc.load_profile('two-relays')", "antennas": "2", "relay_mode": mode}
    kinds = {"whole": ("ddstc_virtual_network", {}), "hop": ("ddstc_virtual_second_hop", {})}
    graph = flowgraph(platform, {"testbed": ("ddstc_testbed", options)} | kinds)
    assert [len(graph.get_block(name).sources) for name in kinds] == [2, 2]
    assert graph.namespace["testbed"].relay_modes[0] == "decode"
    assert graph.get_block("testbed").get_error_messages() == []
