"""Relays that decode, two relays in one block, and two antennas, under the real scheduler."""

import numpy as np
import pytest
from gnuradio import blocks, gr
from support.air import answers_in_time, noisy, random_packets, shared_slots
from support.flowgraphs import EPOCH, Tap, source_of, through, time_tag

import gr_ddstc as dd

PROFILE = dd.Profile(payload_bytes=200, turnaround=0.002)
PACKETS = random_packets([200] * 4)
SENT = np.pad(shared_slots(PROFILE, [[each] for each in PACKETS]), (700, 0))


def fed(block, *streams, times=(0, 0)):
    graph = gr.top_block()
    for port, samples in enumerate(streams):
        graph.connect(source_of(samples, [time_tag(0, "rx_time", EPOCH, times[port])]), (block, port))
    return graph


def test_two_relays_in_one_block_send_bursts_that_a_two_channel_sink_takes():
    """Such a sink reads the first input's tags, and takes as many samples from the other."""
    relay, readings = dd.relay_node(PROFILE, [3, 0], live=False, mode=["decode", "amplify"]), []
    relay.set_on_reading(readings.append)
    weak = np.where(np.arange(len(SENT)) < len(SENT) // 2, noisy(SENT, 1), noisy(SENT, 20))
    graph = fed(relay, weak, noisy(np.roll(SENT, 3), 20, 1))
    first, second = Tap(graph, relay, 0), Tap(graph, relay, 1)
    graph.run()
    assert first.tags("tx_time") == second.tags("tx_time") and first.tags("packet_len") == second.tags("packet_len")
    assert len(first.items) == len(second.items) == sum(length for _, length in first.tags("packet_len"))
    assert [bool(first.items[at : at + length].any()) for at, length in first.tags("packet_len")] == [0, 0, 1, 1]
    assert [each.outcome for each in readings if each.relay == 3] == ["heard"] * 2 + ["forwarded"] * 2
    assert [relay.counts(index)["forwarded"] for index in (3, 0, None)] == [2, 4, 6] and relay.counts()[
        "undecoded"
    ] == 2
    destination = dd.destination_node(PROFILE)
    bursts = (np.pad((first.items + second.items)[at : at + n], 3000) for at, n in first.tags("packet_len"))
    fed(destination, noisy(np.concatenate(list(bursts)), 25)).run()
    assert destination.counts()["delivered"] == 4


def test_inputs_from_two_radios_are_refused(capfd):
    relay = dd.relay_node(PROFILE, [0, 1], live=False)
    graph = fed(relay, SENT, SENT, times=(0, 0.25))
    for port in range(2):
        graph.connect((relay, port), blocks.null_sink(8))
    graph.run()
    assert "0.25 s apart, so they are not the channels of one radio" in str(relay.failure)


@pytest.mark.parametrize(("live", "most"), [(False, 12), (True, 36)])
def test_only_a_live_relay_iterates_beyond_the_cap(live, most):
    profile, readings = dd.Profile(payload_bytes=200, turnaround=5), []
    relay = dd.relay_node(profile, live=live, mode="decode")
    relay.set_on_reading(readings.append)
    assert not len(through(noisy(SENT[:10_000], 1), relay).items)
    assert [each.iterations for each in readings] == [most]


def test_the_packet_destinations_combine_their_antennas():
    streams = [noisy(answers_in_time(PROFILE, SENT), 1.5, seed) for seed in range(2)]
    for_pdus, for_bytes = dd.destination_node(PROFILE, antennas=2), dd.byte_destination_node(PROFILE, antennas=2)
    fed(for_pdus, streams[0], 0.1 * streams[1]).run()
    graph = fed(for_bytes, *streams)
    tap = Tap(graph, for_bytes)
    graph.run()
    assert for_pdus.counts()["delivered"] == 4 and tap.items.tobytes() == b"".join(each.payload for each in PACKETS)
    assert for_pdus.input_level(0).mean_db - for_pdus.input_level(1).mean_db == pytest.approx(20, abs=0.5)


def test_antennas_that_are_out_of_step_are_named(capfd):
    answer = np.pad(noisy(answers_in_time(PROFILE, SENT), 20), (0, 9000))
    fed(dd.destination_node(PROFILE, antennas=2), answer, np.roll(answer, 9000)).run()
    assert "input 1 is 9000 samples behind" in capfd.readouterr().out


DATA = np.random.default_rng(0).integers(0, 256, 48 * 19 * 4, np.uint8)


def stream_errors(*streams):
    profile, antennas = dd.Profile(), len(streams)
    demodulator = dd.burst_demodulator(profile, hears="source", antennas=antennas)
    graph, decoder, readings = fed(demodulator, *streams), dd.decoder(profile.code, 20, antennas=antennas), []
    demodulator.set_on_reading(readings.append)
    for port in range(antennas):
        graph.connect((demodulator, port), (decoder, port))
    tap = Tap(graph, decoder)
    graph.run()
    return np.count_nonzero(tap.items != DATA), readings


def test_the_papers_decoder_takes_a_stream_from_each_antenna():
    sent = through(DATA, dd.encoder(dd.Profile().code, 20), dd.burst_modulator(dd.Profile(), 20)).items
    sent = np.pad(sent, (3000, 0))
    good, other = noisy(sent, 10), noisy(1j * sent, 10, 1)
    (alone, _), (both, readings) = stream_errors(good), stream_errors(good, other)
    assert alone > 150 and both < alone / 4
    assert [each.antenna for each in readings] == [0, 1, None] * 4
    half_dead = np.where(np.arange(len(sent)) < len(sent) // 2, other, 0)
    assert both < stream_errors(half_dead, good)[0] < alone
    # As loud as the good one, but nearly all noise.
    assert stream_errors(3 * noisy(sent, -1, 2), good)[0] <= 1.1 * alone
