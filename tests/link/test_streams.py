"""Any stream in bursts of air format 2, on arrays."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import FIXTURES, oracle, theory
from support.air import STILL, answers, bursts_in, source_slots
from support.one_hop import faded_taps, neighbour
from support.oracles.air import burst_from_the_docs, header_from_the_docs, sequence
from support.streams import StreamTrial, error_db, random_phases

import gr_ddstc as dd
from gr_ddstc.link.burst.header import Header
from gr_ddstc.link.burst.levels import Forwarded
from gr_ddstc.link.nodes.answers import Answering
from gr_ddstc.link.nodes.destination import Destination
from gr_ddstc.link.nodes.forwarders import StreamForwarder
from gr_ddstc.link.stream import bursts as stream
from gr_ddstc.link.stream.bursts import StreamReceiver, StreamSource

AIR_2 = FIXTURES / "air-2"
STORED = dd.load_profile(AIR_2 / "profile.toml")
PROFILE = dd.Profile(dd.clifford_code(), turnaround=0.002)
ONE_RELAY = replace(dd.load_profile("one-relay"), turnaround=0.002)


def arrivals(samples, profile=PROFILE, hears="source", chunk=None):
    receiver = StreamReceiver(profile, hears)
    chunks = np.split(samples, range(chunk, len(samples), chunk)) if chunk else [samples]
    return [*(each for part in chunks for each in receiver.push(part.astype(np.complex64))), *receiver.finish()]


def noisy(samples, snr_db, seed=0):
    """The SNR is on a subcarrier, for a stream of power 1 at the default level."""
    noise = oracle.complex_normal(np.random.default_rng(seed), len(samples))
    return (samples + noise * 0.2 * (64 / 52) ** 0.5 * 10 ** (-snr_db / 20)).astype(np.complex64)


def burst_of(samples, frame_cycles=10, number=0, profile=PROFILE):
    return np.pad(StreamSource(profile, frame_cycles).burst(np.asarray(samples, "F"), number).samples, 1000)


def forwarded(samples, index=0, gain=None, profile=PROFILE):
    relay = StreamForwarder(profile, index, gain)
    (burst,) = bursts_in(relay.finder, [samples.astype(np.complex64)])
    return relay.forward(burst)


@pytest.mark.parametrize("relay", [None, 1])
@pytest.mark.parametrize(
    "changes", [{}, {"code": dd.clifford_code(2)}, {"fft_size": 256, "code": dd.cyclic_code(8, [1, 3, 5])}], ids=str
)
def test_the_air_format_is_as_documented(changes, relay):
    profile = replace(STORED, **changes)
    source = StreamSource(profile, 3)
    samples = random_phases(source.capacity)
    heard = stream.Heard(Header(0, source.frame_samples, len(samples), 77), 0, 0, 0, False)
    sent = (
        source.burst(samples, 2**24 + 77)
        if relay is None
        else stream.StreamAnswerer(profile, relay).answer(heard, samples)
    )
    expected = burst_from_the_docs(
        profile,
        samples.reshape(-1, source.frame_samples),
        header_from_the_docs(0, source.frame_samples, len(samples), 77),
        relay,
    )
    np.testing.assert_allclose(sent.samples, expected, atol=1e-5)


def test_stored_bursts_and_headers_decode_and_are_what_we_still_send():
    for fields, text in json.loads((AIR_2 / "headers.json").read_text()):
        assert Header.from_bytes(bytes.fromhex(text)) == Header(**fields)
        assert Header(**fields).to_bytes().hex() == text == header_from_the_docs(**fields).hex()
    source, relay = (np.fromfile(AIR_2 / f"{name}.cf32", "<c8") for name in ("source", "relay"))
    data = sequence("pattern", 2**17)[96 * 70_000 % 2**17 :][:96]
    for samples, hears in ((source, "source"), (relay, "relays")):
        (arrival,) = arrivals(samples, STORED, hears)
        assert arrival.burst.header.number == 70_000 and dd.decode(STORED.code, arrival.stream, 3).tolist() == [*data]
    np.testing.assert_allclose(
        StreamSource(STORED, 3).burst(dd.encode(STORED.code, data, 3), 70_000).samples, source, atol=1e-5
    )
    np.testing.assert_allclose(forwarded(source, 2, profile=STORED).samples, relay, atol=2e-3)


@given(st.integers(0, 95), st.integers(0, 2**24 - 1))
def test_a_wrong_bit_anywhere_fails_the_headers_crc(bit, number):
    damaged = int.from_bytes(Header(0, 400, 19_200, number).to_bytes(), "big") ^ 1 << bit
    assert Header.from_bytes(damaged.to_bytes(12, "big")) is None


@pytest.mark.parametrize("clocks", [None, [0, 0, 0]])
@pytest.mark.parametrize("frame_cycles", [1, 200, 600])
def test_each_frame_comes_through_a_relay_and_free_running_radios_times_one_gain(frame_cycles, clocks):
    """Two hops of 35.9 dB on a subcarrier leave 32.9. A frame of two samples hides half of that noise in its gain."""
    trial = StreamTrial(dd.Testbed(ONE_RELAY, 35, clock_offsets_ppm=clocks, **STILL), frame_cycles)
    sent = random_phases(trial.source.capacity)
    for _ in range(5):
        assert error_db(trial.send(sent).stream, sent, 2 * frame_cycles) < -32


@pytest.mark.parametrize("level", [3e-8, 0.03, 1e9])
def test_the_stream_comes_out_times_the_paths_gain_and_its_snr_is_the_datas(level):
    sent = 0.5 * random_phases(9600)
    (arrival,) = arrivals(level * noisy(burst_of(sent, 50), 26))
    assert np.mean(np.abs(arrival.stream)) == pytest.approx(0.5 * level, rel=0.02)
    assert arrival.burst.snr_db == pytest.approx(20, abs=0.6)


@pytest.mark.parametrize("snr_db", [5, 30, 45])
def test_the_snr_is_right_with_delays_of_a_fraction_of_a_sample(snr_db):
    trial = StreamTrial(dd.Testbed(ONE_RELAY, snr_db, second_hop_delays=[0.5], **STILL), 20)
    snrs = [trial.send(random_phases(1920)).burst.snr_db for _ in range(20)]
    assert np.mean(snrs) == pytest.approx(snr_db + 10 * np.log10(64 / 52), abs=0.2)


@pytest.mark.parametrize("kind", ["constant", "encoder", "circulant"])
def test_no_stream_makes_peaks(kind):
    """Noise at this level passes 0.8 once in 1e7 samples."""
    code = dd.circulant_code(4, 4) if kind == "circulant" else PROFILE.code
    sent = (
        np.ones(19_200)
        if kind == "constant"
        else dd.encode(code, np.random.default_rng(0).integers(0, 256, 9000))[:19_200]
    )
    samples = burst_of(sent, 100)[1032:-1032]
    assert np.abs(samples).max() < 0.8 and np.std(samples) == pytest.approx(0.2, rel=0.03)


def test_a_stream_that_is_loud_for_a_few_cycles_is_not_blanked_as_a_pulse():
    sent = (random_phases(9600).reshape(48, -1) * np.where(np.arange(200) // 20 == 4, 3, 0.3)).ravel()
    for samples, hears in ((burst_of(sent, 50), "source"), (forwarded(burst_of(sent, 50)).samples, "relays")):
        (arrival,) = arrivals(noisy(np.pad(samples, 1000), 40), hears=hears)
        assert arrival.burst.interference.pulse_share == 0 and error_db(arrival.stream, sent, 200) < -35


def test_a_short_stream_fills_the_band():
    spectrum = np.abs(np.fft.fft(burst_of(random_phases(200), 50)[4000:-1032][:12_800].reshape(-1, 64))) ** 2
    assert spectrum.mean(0)[1:27].min() > 0.3 * spectrum.mean(0).max()


@pytest.mark.parametrize("chunk", [None, 997, 50_000])
def test_bursts_of_any_length_follow_each_other_in_any_chunks(chunk):
    """The last is short, and ends on the last sample."""
    lengths = [1, 900, 2, 30, 1]
    sent = [random_phases(192 * cycles - cycles // 30, cycles) for cycles in lengths]
    samples = noisy(
        np.concatenate([burst_of(each, cycles, cycles) for each, cycles in zip(sent, lengths, strict=True)]), 40
    )
    profile = replace(PROFILE, turnaround=0.2)
    found, whole = (arrivals(samples[:-1032], profile, chunk=size) for size in (chunk, None))
    assert [each.burst.header.number for each in found] == lengths
    for each, other, expected in zip(found, whole, sent, strict=True):
        np.testing.assert_array_equal(each.stream, other.stream)
        np.testing.assert_allclose(np.abs(each.stream), np.abs(expected), atol=0.06)


@pytest.mark.parametrize(
    ("changes", "outcome"),
    [
        ({"symbols": 0}, "crc_failure"),
        ({"symbols": 13_100}, "crc_failure"),
        ({"kind": 1}, "heard"),
        ({"link_id": 9}, "heard"),
        ({"symbols": 38}, "heard"),
        ({"size": 1921}, "heard"),
        ({"size": 0}, "heard"),
    ],
    ids=str,
)
def test_a_header_that_is_not_a_streams_costs_that_burst_alone(changes, outcome):
    source, sent = StreamSource(PROFILE, 10), random_phases(1920)
    cells = source._sender.header_cells
    source._sender.header_cells = lambda header: cells(replace(header, **changes))
    odd = np.pad(source.burst(sent, 0).samples, 1000)
    found = arrivals(noisy(np.concatenate([odd, burst_of(sent, 10, 1)]), 30))
    assert [each.outcome for each in found] == [outcome, "delivered"] and forwarded(odd) is None


@pytest.mark.parametrize("profile", [PROFILE, ONE_RELAY], ids=["four relays", "one relay"])
def test_each_node_takes_only_its_own_slot_and_air_format(profile):
    profile, rng = replace(profile, payload_bytes=100, receiver="two-cycle"), np.random.default_rng(0)
    packet, source = (
        source_slots(profile, [b"x"])[: profile.burst_samples],
        burst_of(random_phases(960), profile=profile),
    )
    bursts = [packet, *answers(profile, [packet]), source, forwarded(source, profile=profile).samples]
    for burst, expected in zip(bursts, 20 * np.eye(4), strict=True):
        faded = [np.pad(np.convolve(burst, faded_taps(rng, 1)[0]), 3000) for _ in range(20)]
        heard = np.concatenate([noisy(each, 6 + 2 * seed, seed) for seed, each in enumerate(faded)])
        slots = [each.reading.slot for each in Destination(profile, watch_source=True).receive([heard])]
        streams = [len(arrivals(heard, profile, hears)) for hears in ("source", "relays")]
        assert [slots.count("source"), slots.count("relays"), *streams] == expected.tolist()


def test_a_fixed_gain_is_kept_up_to_full_scale_and_then_turns_the_whole_burst_down():
    sent = random_phases(1920)
    heard = 0.1 * burst_of(sent)
    for gain, level in ((None, 0.2), (2, 0.04), (13, 0.26)):
        answer = forwarded(heard, gain=gain)
        assert np.std(answer.samples[32:-32]) == pytest.approx(level, rel=0.02) and not answer.clipped
    answer = forwarded(heard, gain=1e9)
    assert answer.clipped and np.abs(answer.samples.view(np.float32)).max() == pytest.approx(0.99)
    assert error_db(arrivals(answer.samples, hears="relays")[0].stream, sent, 40) < -50


def test_a_relay_keeps_its_level_beside_what_it_blanked():
    heard = noisy(burst_of(random_phases(9600), 50), 30)
    heard[9000:12_200] += 4 * noisy(np.zeros(3200), 0)
    answer = forwarded(0.05 * heard).samples
    assert np.std(answer[2300:7500]) == pytest.approx(0.2, rel=0.04) and np.std(answer[8300:10_900]) < 0.07


def test_blanking_does_not_lower_the_snr():
    heard = noisy(burst_of(random_phases(9600), 50), 20)
    heard[9000:13_800] += 4 * noisy(np.zeros(4800), 0)
    (arrival,) = arrivals(heard)
    assert arrival.burst.interference.pulse_share > 0.2 and arrival.burst.snr_db == pytest.approx(20, abs=0.6)


def test_a_relay_answers_on_the_sources_clock():
    trial = StreamTrial(dd.Testbed(ONE_RELAY, 35, clock_offsets_ppm=[12, -15, 2], **STILL), 200)
    assert trial.send(random_phases(19_200)).burst.clock_offset == pytest.approx(10e-6, rel=0.05)


@pytest.mark.parametrize(("late", "works"), [([True], 0), ([False, True], 1)])
def test_a_burst_that_is_late_before_or_after_the_work_is_not_sent(late, works):
    answering, worked = Answering(), []
    answer = answering.answer(iter(late).__next__, lambda: worked.append(1) or Forwarded(np.ones(1), True))
    assert (answer, len(worked)) == (("late", None), works)
    assert answering.counts == {"heard": 1, "forwarded": 0, "late": 1, "clipped": 0}


@pytest.mark.parametrize("snr_db", [10, 30, 200])
@pytest.mark.parametrize("cut", [100, 9000])
def test_a_burst_that_breaks_off_is_lost_and_not_forwarded(cut, snr_db):
    sent = burst_of(random_phases(9600), 50)
    sent[-1032 - cut :] = 0
    assert [each.outcome for each in arrivals(noisy(sent, snr_db))] == ["crc_failure"]
    assert forwarded(noisy(sent, snr_db)) is None


def test_a_burst_whose_last_symbol_the_stream_cuts_is_lost():
    assert [each.outcome for each in arrivals(noisy(burst_of(random_phases(1920)), 30)[:-1056])] == ["crc_failure"]


@pytest.mark.parametrize("kind", ["silent", "fading", "blanked"])
def test_a_burst_that_only_ends_quietly_is_delivered(kind):
    samples = random_phases(9600).reshape(48, -1)
    samples[:, 150:] *= kind != "silent"
    sent = burst_of(samples.ravel(), 50)
    if kind == "fading":
        sent[-9032:] *= np.maximum(np.linspace(1, -0.5, 9032), 0)
    if kind == "blanked":
        sent[-1400:] += 4 * noisy(np.zeros(1400), 0)
    assert [each.outcome for each in arrivals(noisy(sent, 10))] == ["delivered"]


def test_the_longest_frames_keep_one_gain_at_a_low_snr():
    """Two hops of 20.9 dB leave 17.9."""
    trial = StreamTrial(dd.Testbed(ONE_RELAY, 20, clock_offsets_ppm=[1, -1, 0], **STILL), 6000)
    sent = random_phases(trial.source.capacity)
    assert error_db(trial.send(sent).stream, sent, 12_000) < -17.6


def test_a_neighbour_is_cut_out():
    sent = dd.encode(PROFILE.code, data := np.random.default_rng(0).integers(0, 256, 48 * 49), 50)
    heard = noisy(np.pad(burst_of(sent, 50), (20_000, 0)), 30) / 20
    (arrival,) = arrivals(heard + neighbour(np.random.default_rng(1), len(heard), 0.2, 0.05, 15))
    assert arrival.burst.interference.narrowband_frequency == pytest.approx(0.2, abs=0.01)
    assert np.mean(dd.decode(PROFILE.code, arrival.stream, 50) != data) < 0.2


def test_the_header_outlasts_the_data():
    """At this power three codewords in four are wrong."""
    trial = StreamTrial(dd.Testbed(PROFILE, 7.5), 2)
    assert sum(trial.send(random_phases(384)) is None for _ in range(100)) == 0
    assert sum(counts["forwarded"] for counts in trial.network.counts) > 0.96 * 400


@pytest.mark.long
def test_the_error_rate_is_the_papers():
    for found in theory.compare(18, 200, 1 << 18, 0.04).values():
        assert abs(found.gap_db) < 0.3 and found.error_db < 0.2


@pytest.mark.slow
@pytest.mark.parametrize("power_db", [15, 21, 30])
def test_the_error_rate_is_the_papers_at_every_power(power_db):
    for found in theory.compare(power_db, 1500, 1 << 25).values():
        assert abs(found.gap_db) < 0.3 and found.error_db < 0.1
