"""The packet link on arrays, across the virtual testbed's air."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.air import SHORT, STILL, answers, answers_in_time, bursts_in, relay_of, relayed, source_slots
from support.link_trial import SlotTrial, perfectly_synchronised
from support.marks import slow

import gr_ddstc as dd
from gr_ddstc.link.burst.layout import PAD_SAMPLES
from gr_ddstc.link.nodes.destination import Destination
from gr_ddstc.link.nodes.forwarders import PacketForwarder
from gr_ddstc.link.nodes.source import Source
from gr_ddstc.link.packet.coder import PacketCoder
from gr_ddstc.link.packet.framing import Packet


def with_relays(relays):
    return replace(SHORT, code=dd.clifford_code(relays, signal_set="lattice"), receiver="feedback")


def error_rate(profile, power_db, packets, seeds=2):
    trials = [SlotTrial(dd.Testbed(profile, power_db, seed)) for seed in range(seeds)]
    return np.mean([trial.packet_error_rate(packets // seeds) for trial in trials])


@pytest.mark.long
@pytest.mark.parametrize(("payload_bytes", "power_db", "packets"), [(300, 7.5, 150), slow(1500, 10, 2000)])
def test_synchronisation_costs_less_than_a_fifth_of_a_decibel(payload_bytes, power_db, packets):
    """Both links meet the very same fading and noise, so a few losses resolve the difference."""
    profile = replace(SHORT, payload_bytes=payload_bytes)
    perfect = perfectly_synchronised(profile, power_db)
    real = SlotTrial(replace(perfect.testbed, power_db=power_db + 0.2), skip_idle=False)
    assert 0 < real.packet_error_rate(packets) < perfect.packet_error_rate(packets)


@pytest.mark.long
@pytest.mark.parametrize("starts", [{1: 15, 2: 13.5}, slow({2: 13.5, 4: 12.5})], ids=str)
def test_more_relays_give_steeper_curves(starts):
    """`starts` has a power for each number of relays that gives a rate near 0.3. Each then gets 4 dB more."""
    falls = [
        error_rate(with_relays(relays), power_db + 4, 600) / error_rate(with_relays(relays), power_db, 300)
        for relays, power_db in starts.items()
    ]
    assert falls[0] > falls[1]


@pytest.mark.long
@pytest.mark.parametrize(("relays", "power_db"), [slow(1, 50), (2, 40), slow(4, 30)])
def test_there_is_no_floor(relays, power_db):
    """No loss in 3000 packets puts the rate below 1e-3, with 95% confidence."""
    assert error_rate(with_relays(relays), power_db, 3000, seeds=10) == 0


def test_there_is_no_floor_without_error_correction_when_the_offset_puts_a_subcarrier_on_dc():
    profile = replace(SHORT, error_correction=False, receiver="feedback")
    assert SlotTrial(dd.Testbed(profile, 70, seed=1)).packet_error_rate(100) == 0


@pytest.mark.parametrize(("points", "signal_set", "fft_size"), [(16, "axial", 1024), (256, "lattice", 256)])
def test_dense_codes_in_long_cycles_have_no_floor_from_the_clocks_or_in_the_first_burst(points, signal_set, fft_size):
    code = dd.clifford_code(4, points, signal_set=signal_set)
    profile = replace(SHORT, code=code, fft_size=fft_size, error_correction=False, receiver="feedback")
    assert [SlotTrial(dd.Testbed(profile, 75, seed=seed)).packet_error_rate(4) for seed in range(5)] == [0] * 5


@pytest.mark.parametrize("fft_size", [128, 256, 512, 1024])
def test_every_fft_size_carries_packets_with_carriers_50_khz_apart(fft_size):
    testbed = dd.Testbed(replace(SHORT, fft_size=fft_size), 30, carrier_offsets=[0, 50e3, -50e3, 6e3, -31e3, 50e3])
    trial = SlotTrial(testbed)
    assert trial.packet_error_rate(5) == 0
    assert [counts["forwarded"] for counts in trial.network.counts] == [5] * 4


@pytest.mark.parametrize("name", ["default", "two-relays", "eight-relays"])
def test_the_shipped_profiles_carry_1500_bytes(name):
    profile = dd.load_profile(name)
    assert (profile.payload_bytes, profile.sample_rate) == (1500, 1e6)
    assert error_rate(profile, 32, 10) == 0
    assert profile.net_bit_rate == pytest.approx(12_000e6 / (2 * profile.burst_samples + 11_000))


@pytest.mark.parametrize(
    "changes",
    [
        {"error_correction": False, "receiver": "sequence"},
        {"fft_size": 256, "prefix": 24, "receiver": "two-cycle"},
        {"code": dd.clifford_code(3, 8)},
        {"code": dd.sp2_code(3, 5)},
        {"code": dd.cyclic_code(16, (1, 7))},
        {"code": dd.clifford_code(16, 16), "payload_bytes": 1},
    ],
    ids=str,
)
def test_other_profiles(changes):
    assert error_rate(replace(SHORT, **changes), 45, 20) == 0


def test_relays_that_die_join_or_restart_cost_no_packet():
    trial, generator = SlotTrial(dd.Testbed(SHORT, 45)), np.random.default_rng(0)
    for pattern in generator.integers(1, 16, 100):
        trial.restart_relay(generator.integers(4))
        active = [pattern >> index & 1 for index in range(4)]
        strengths = np.array(trial.send(active).reading.strengths_db)
        assert strengths[np.array(active) == 0].max(initial=-200) < strengths.max() - 15


@pytest.mark.parametrize(
    "faults",
    [
        {"direct_path_db": 15},
        {"dc_offset": 0.2},
        {"second_hop_delays": [0, 4.5, 9, 13]},
        {"tone_db": 0},
        {"tone_db": 15, "tone_frequency": -7 / 64 * 1e6},
        {"direct_path_db": 0, "dc_offset": 0.05, "tone_db": 5},
        {"carrier_offsets": [0, 60e3, -60e3, 31250, 7812.5, -50e3]},
    ],
    ids=str,
)
def test_faults_do_not_stop_the_link(faults):
    trial = SlotTrial(dd.Testbed(SHORT, 30, **faults))
    assert trial.packet_error_rate(100) == 0
    assert trial.destination.counts == {"delivered": 100, "crc_failures": 0, "missing": 0, "hurried": 0}


def test_a_bursts_data_is_not_taken_for_another_burst():
    """This seed's 81st burst has data that looks like a preamble and like weak sounding symbols."""
    trial = SlotTrial(dd.Testbed(replace(with_relays(2), payload_bytes=1500), 36, seed=3))
    assert trial.packet_error_rate(81) == 0 == trial.destination.counts["crc_failures"]


def test_a_tone_beside_strong_bursts_makes_no_relay_send_out_of_turn():
    trial = SlotTrial(dd.Testbed(replace(SHORT, turnaround=0.002), 35, direct_path_db=0, dc_offset=0.02, tone_db=0))
    assert trial.packet_error_rate(120) == 0 == trial.destination.counts["crc_failures"]


def test_the_destination_reports_snr_carrier_and_strengths():
    gains = np.array([0, -3, -6, -10])
    faults = {"carrier_offsets": [2e3, 5e3, -5e3, 1e3, 0, -1.5e3], "first_hop_gains_db": [10] * 4, **STILL}
    reading = SlotTrial(dd.Testbed("default", 25, second_hop_gains_db=gains, **faults)).send().reading
    assert reading.carrier_offset_hz == pytest.approx(3500, abs=5)
    np.testing.assert_allclose(reading.strengths_db, 20 * np.log10(0.25 * 0.2 / 2) + gains, atol=1)
    in_band = 25 + 10 * np.log10(64 / 52)
    hops = 10 ** (-np.array([in_band + 10, in_band + 10 * np.log10(np.mean(10 ** (gains / 10)))]) / 10)
    assert reading.snr_db == pytest.approx(-10 * np.log10(hops.sum()), abs=1.5)


def slot_with_both_bursts(profile=SHORT):
    samples = source_slots(profile, [b"hello"])
    return samples + answers_in_time(profile, samples, 2)


@pytest.mark.parametrize("level", [1e-15, 1, 1e12])
def test_each_node_takes_only_its_own_slot_at_any_level(level):
    samples = np.tile(slot_with_both_bursts(), 5) * np.float32(level)
    starts = [burst.start - PAD_SAMPLES for burst in bursts_in(PacketForwarder(SHORT, 0).finder, [samples])]
    assert starts == [slot * SHORT.slot_samples for slot in range(5)]
    assert [each.packets[0].payload for each in Destination(SHORT).receive([samples])] == [b"hello"] * 5


def test_a_fixed_gain_is_kept_up_to_full_scale_and_a_burst_that_is_scaled_down_is_counted():
    heard = np.pad(Source(SHORT).burst(Packet(b"", 0)), 500) * np.float32(0.01)
    for gain, level in ((10, 0.1 * SHORT.level), (140, 1.4 * SHORT.level), (None, SHORT.level)):
        (answer,) = relayed(relay := relay_of(SHORT, 1, gain), [heard])
        assert np.std(answer.samples) == pytest.approx(level, rel=0.05) and relay.counts["clipped"] == 0
    (limited,) = relayed(relay := relay_of(SHORT, 1, 1000), [heard])
    assert relay.counts["clipped"] == 1 and np.abs(limited.samples.view(np.float32)).max() == pytest.approx(0.99)
    np.testing.assert_allclose(
        limited.samples / np.std(limited.samples), answer.samples / SHORT.level, rtol=0.03, atol=1e-4
    )


def test_missing_packets_and_crc_failures_are_counted():
    trial = SlotTrial(dd.Testbed(SHORT, 40))
    trial.send(), trial.send([0] * 4), trial.send([0] * 4), trial.send()
    assert trial.destination.counts == {"delivered": 2, "crc_failures": 0, "missing": 2, "hurried": 0}
    samples = slot_with_both_bursts()
    samples[SHORT.relay_delay_samples + 1200 :] = 0
    destination = Destination(SHORT)
    assert [each.packets for each in destination.receive([samples])] == [()]
    assert destination.counts["crc_failures"] == 1


DAMAGE = st.tuples(
    st.integers(0, SHORT.slot_samples), st.integers(1, 3000), st.sampled_from([0, 1, -1j, 1e-30, 3e38, np.nan, np.inf])
)


@pytest.mark.filterwarnings("error")
@settings(max_examples=150)
@given(st.lists(DAMAGE, max_size=4), st.integers(0, SHORT.slot_samples), st.integers(100, 9000))
def test_damaged_bursts_crash_no_node_and_spare_the_next(damages, cut, chunk):
    damaged, whole = slot_with_both_bursts(), slot_with_both_bursts()
    for start, length, value in damages:
        damaged[start : start + length] = value
    samples = np.concatenate([damaged[:cut], np.zeros(4000, np.complex64), whole])
    chunks = np.split(samples, range(chunk, len(samples), chunk))
    destination = Destination(SHORT)
    forwarded = [answer.view(np.float32) for answer in answers(SHORT, chunks)]
    assert forwarded and np.abs(forwarded).max() <= 1
    receptions = list(destination.receive(chunks))
    assert receptions[-1].reading.outcome in ("delivered", "duplicate")
    assert all(each.packets == (Packet(b"hello", 0),) for each in receptions if each.packets)


@given(st.binary(max_size=100), st.integers(0, 2**32 - 1), st.integers(0, 118), st.integers(1, 255))
def test_any_packet_makes_the_round_trip_and_any_damaged_byte_is_noticed(payload, sequence, place, flips):
    coder, packet = PacketCoder(replace(SHORT, error_correction=False)), Packet(payload, sequence)
    words = coder.to_words(packet)
    assert coder.from_decisions(words, None) == {0: packet}
    words[place] ^= flips
    assert coder.from_decisions(words, None) == {}
