"""Each of the virtual testbed's models against its closed form, and the trial that runs them."""

import json
from dataclasses import replace

import numpy as np
import pytest
import scipy.signal
import scipy.special
from support.air import SHORT, STILL, bursts_in
from support.link_trial import SlotTrial

import gr_ddstc as dd
from gr_ddstc.link.nodes.forwarders import PacketForwarder
from gr_ddstc.link.nodes.source import Source
from gr_ddstc.link.packet.framing import Packet
from gr_ddstc.testbed import interferers
from gr_ddstc.testbed.air import Antenna
from gr_ddstc.testbed.network import VirtualFirstHop, VirtualNetwork
from gr_ddstc.testbed.receiver import RxFrontEnd
from gr_ddstc.testbed.scene import Scene

PROFILE = replace(SHORT, turnaround=0.002)
ALIGNED = {"carrier_offsets": [0] * 6, "clock_offsets_ppm": [0] * 6}
SIGNAL = (0.25 * PROFILE.level) ** 2  # the mean power at a receiver


def scene(**options):
    return Scene(dd.Testbed(PROFILE, **(ALIGNED | options)))


def tone(frequency, count, amplitude=0.2):
    return (amplitude * np.exp(2j * np.pi * frequency * np.arange(count))).astype(np.complex64)


def front_end_output(radio, count, signal=None, deviation=0.0, steps=1):
    receiver = RxFrontEnd(radio)
    if signal is not None:
        receiver.antenna.add(0, signal)
    times = np.linspace(0, count + 300, steps + 1)[1:]
    return np.concatenate([run.samples for now in times for run in receiver.listen(now, deviation)])[:count]


def power(samples):
    return np.mean(np.abs(samples).astype(float) ** 2)


def db(ratio):
    return 10 * np.log10(ratio)


def line(samples, frequency):
    """The power of the spectral line at that frequency."""
    return abs(np.mean(samples * tone(-frequency, len(samples), 1))) ** 2


def test_the_default_testbed_has_the_stated_faults():
    default = Scene(dd.Testbed())
    assert np.ptp([radio.oscillator.carrier for radio in default.radios]) * 1e6 == pytest.approx(12e3)
    assert np.ptp([radio.clock_ratio for radio in default.radios]) == pytest.approx(10e-6)
    assert np.ptp([path.delay for path in default.second_hop]) == 6
    assert len(set(default.first_hop[0].taps(1)) | set(default.first_hop[0].taps(2))) == 6


@pytest.mark.parametrize("doppler_hz", [0, 1e-6])
@pytest.mark.parametrize("frequency", [-0.35, 0.1])
def test_a_tone_between_two_clocks_has_no_steps(frequency, doppler_hz):
    still = scene(clock_offsets_ppm=[30, -30, 0, 0, 0, 0], first_hop_delays=[0.5] * 4, doppler_hz=doppler_hz, **STILL)
    heard = still.first_hop[0].carry(tone(frequency, 70_000), 0, 1).samples[200:69_800]
    turns = np.angle(heard[1:] * heard[:-1].conj()) / (2 * np.pi)
    np.testing.assert_allclose(turns, frequency * (1 + 60e-6), atol=3e-4)


def test_long_bursts_that_arrive_together_add_up_in_one_array():
    antenna, size, expected = Antenna(), 200_000, np.zeros(700_000, np.complex64)
    for first, value in ((50, 1), (10, 2j), (90, 4), (400_000, 8)):
        antenna.add(first, np.full(size, value, np.complex64))
        expected[first : first + size] += value
    assert len(antenna.arrivals) == 2
    np.testing.assert_array_equal(antenna.advance(len(expected)), expected)


def test_a_seed_keeps_its_samples():
    """The values are those of release 1.1.0. The clocks are equal, since its interpolation between them had steps."""
    network = VirtualNetwork(dd.Testbed(PROFILE, 20, seed=7, direct_path_db=0, clock_offsets_ppm=[0] * 6))
    network.broadcast(tone(0.1, 3000), 100)
    (run,) = network.advance(3000)
    expected = [-0.002346 + 0.002649j, -0.001608 - 0.03016j, -0.023782 + 0.025861j]
    np.testing.assert_allclose(run.samples[[20, 1000, 2500]], expected, atol=2e-6)


def test_a_path_delays_stretches_and_shifts_a_tone_as_its_radios_say():
    nodes = {"carrier_offsets": [3e3, -2e3, 0, 0, 0, 0], "clock_offsets_ppm": [100, -100, 0, 0, 0, 0]}
    first, samples = scene(first_hop_delays=[2.5] * 4, **nodes, **STILL).first_hop[0].carry(tone(0.1, 20_000), 1000, 0)
    received_at = first + np.arange(len(samples))
    sent_at = (received_at / (1 - 1e-4) - 2.5) * (1 + 1e-4) - 1000
    ratio = (samples / np.exp(2j * np.pi * (0.1 * sent_at + 5e-3 * received_at)))[(sent_at > 50) & (sent_at < 19_950)]
    np.testing.assert_allclose(ratio / ratio.mean(), 1, atol=0.07)
    assert np.abs(samples[sent_at < -10]).max() < 0.05 * abs(ratio.mean())


def test_a_receiver_clips_and_the_relay_says_so():
    loud = scene(first_hop_gains_db=[25] * 4, **STILL)
    arrival = loud.first_hop[0].carry(Source(PROFILE).burst(Packet(b"", 0)), 100, 0)
    samples, relay = front_end_output(loud.relays[0], 5000, arrival.samples, 1e-3), PacketForwarder(PROFILE, 0)
    assert np.abs(samples.view(np.float32)).max() == 1
    assert [relay.forward(burst).clipped for burst in bursts_in(relay.finder, [samples])] == [True]


@pytest.mark.parametrize("rician_k", [0, 3])
def test_doppler_fading_has_clarkes_autocorrelation_and_the_taps_powers(rician_k):
    paths = scene(doppler_hz=2000, multipath_db=[0, -6], rician_k=rician_k).first_hop
    gains = np.array([path.moving_taps(1, 12345, 200_000) for path in paths]) / 0.25
    np.testing.assert_allclose([power(gains[:, 0]), power(gains[:, 1])], [0.799, 0.201], rtol=0.05)
    for lag in (50, 120, 191, 305, 560):
        correlation = np.mean(gains[:, 0, lag:] * gains[:, 0, :-lag].conj()) / 0.799
        expected = (scipy.special.j0(2 * np.pi * 2e-3 * lag) + rician_k) / (1 + rician_k)
        assert correlation == pytest.approx(expected, abs=0.04)
    assert np.mean(np.abs(gains[:, 1]) ** 2 < 0.0201) == pytest.approx(1 - np.exp(-0.1), rel=0.12)


def test_doppler_fading_goes_on_across_bursts_and_only_the_phase_jumps():
    path = scene(doppler_hz=300, multipath_db=[0]).first_hop[0]
    whole, late = (path.carry(tone(0, count), start, draw) for count, start, draw in ((9000, 50, 1), (3000, 5050, 2)))
    ratio = late.samples[200:2800] / whole.samples[5200:7800]
    np.testing.assert_allclose(ratio / ratio[0], 1, atol=1e-3)
    assert abs(ratio[0]) == pytest.approx(1, abs=1e-3) and abs(np.angle(ratio[0])) > 0.05
    assert np.ptp(np.abs(whole.samples[200:8800])) > 0.5 * SIGNAL**0.5


@pytest.mark.parametrize("doppler_hz", [0, 1e-3])
def test_a_delay_profile_puts_its_echoes_at_their_times(doppler_hz):
    """A tone's gain is the sum of the taps, each turned by its delay. Two tones fix the taps, and predict others."""
    path = scene(delay_profile=[(0.4e-6, 0), (200.5e-6, -3)], doppler_hz=doppler_hz).first_hop[0]
    frequencies = np.array([0.0, 0.0025, 0.031, -0.2, 0.33])
    gains = [
        np.mean((path.carry(tone(f, 4000), 32, 1).samples[32:4032] / tone(f, 4000, 1))[300:-50]) for f in frequencies
    ]
    ramps = np.exp(-2j * np.pi * np.outer(frequencies, [0.4, 200.5]))
    np.testing.assert_allclose(ramps @ np.linalg.solve(ramps[:2], gains[:2]), gains, atol=2e-3 * SIGNAL**0.5)


@pytest.mark.parametrize(
    ("name", "spread_ns"),
    {
        "indoor-a": 37,
        "Indoor B": 99,
        "pedestrian_a": 46,
        "pedestrian-b": 633,
        "vehicular-a": 370,
        "vehicular-b": 4001,
    }.items(),
)
def test_named_delay_profiles_have_their_delay_spreads(name, spread_ns):
    multipath = Scene(dd.Testbed(replace(PROFILE, sample_rate=5e6), delay_profile=name)).first_hop[0].multipath
    spread = np.sqrt(multipath.powers @ multipath.delays**2 - (multipath.powers @ multipath.delays) ** 2)
    assert spread * 200 == pytest.approx(spread_ns, abs=0.6)


@pytest.mark.parametrize(("share", "seconds", "level_db"), [(0.02, 50e-6, 10), (0.6, 300e-6, -3)])
def test_pulses_have_their_share_length_and_power(share, seconds, level_db):
    samples = front_end_output(scene(pulse_share=share, pulse_seconds=seconds, pulse_db=level_db).relays[0], 2_000_000)
    on = samples != 0
    assert on.mean() == pytest.approx(share, rel=0.08 if share < 0.1 else 0.03)
    assert db(power(samples[on]) / SIGNAL) == pytest.approx(level_db, abs=0.1)
    lengths = np.diff(np.flatnonzero(np.diff(np.r_[0, on, 0])))[::2]
    assert lengths[:-1].min() == round(seconds * 1e6)


@pytest.mark.parametrize(("centre", "width"), [(-310e3, 60e3), (20e3, 8e3), (100e3, 400e3)])
def test_a_neighbour_has_its_place_width_and_power(centre, width):
    options = {"neighbour_db": 6, "neighbour_frequency": centre, "neighbour_bandwidth": width}
    samples = front_end_output(scene(**options, carrier_offsets=[0, 5e3, 0, 0, 0, 0]).relays[0], 300_000)
    frequencies, density = scipy.signal.welch(samples, 1e6, nperseg=8192, return_onesided=False, detrend=False)
    away = np.abs(frequencies - (centre - 5e3)) / width
    assert db(power(samples) / SIGNAL) == pytest.approx(6, abs=0.05)
    # A raised cosine with a roll-off of 0.25 is flat over 0.6 of its whole width, and that holds 3/4 of its power.
    assert density[away < 0.3].sum() / density.sum() == pytest.approx(0.75, abs=0.03)
    assert density[away > 0.5].sum() / density.sum() < 1e-3
    assert power(samples**2) / power(samples) ** 2 < 1.4  # Gaussian noise has 2.


@pytest.fixture
def noise_file(tmp_path):
    path = tmp_path / "band.cf32"
    np.random.default_rng(0).standard_normal(2 * 50_000).astype(np.float32).tofile(path)
    return path


@pytest.mark.parametrize("shared", [False, True])
def test_interference_is_shared_or_each_receivers_own(shared, noise_file):
    for options in ({"pulse_share": 0.2}, {"neighbour_db": 0}, {"recording": noise_file}):
        radios = scene(**options, shared_interference=shared).radios
        one, other = front_end_output(radios[1], 40_000), front_end_output(radios[-1], 40_000)
        assert abs(np.vdot(one, other)) / np.vdot(one, one).real == pytest.approx(float(shared), abs=0.08)


def test_shared_pulses_stay_together_at_receivers_whose_clocks_differ():
    radios = scene(pulse_share=0.05, shared_interference=True, clock_offsets_ppm=[0, 0, 0, 0, 0, 200]).radios
    starts = [np.flatnonzero(np.diff((front_end_output(radios[n], 900_000) != 0) * 1) == 1)[:100] for n in (1, 5)]
    np.testing.assert_allclose(starts[1], starts[0] * 1.0002, atol=1.1)


def test_a_recording_is_resampled_scaled_and_looped(tmp_path):
    tone(0.05, 40_000, 0.7).tofile(tmp_path / "band.sigmf-data")
    header = {"core:datatype": "cf32_le", "core:sample_rate": 2e6, "core:version": "1.0.0"}
    (tmp_path / "band.sigmf-meta").write_text(json.dumps({"global": header, "captures": [], "annotations": []}))
    samples = front_end_output(scene(recording=tmp_path / "band.sigmf-meta", recording_db=-7).destination, 70_000)
    assert db(line(samples, 0.1) / SIGNAL) == pytest.approx(-7, abs=0.05)
    np.testing.assert_array_equal(samples[:20_000], samples[20_000:40_000])


def test_a_recording_that_is_silent_or_too_long_is_refused(noise_file, monkeypatch):
    monkeypatch.setattr(interferers, "MAX_RECORDING_SAMPLES", 1000)
    with pytest.raises(ValueError, match="longer than 1000 samples"):
        dd.Testbed(recording=noise_file)
    noise_file.write_bytes(bytes(800))
    with pytest.raises(ValueError, match="not silent"):
        dd.Testbed(recording=noise_file)


def test_phase_noise_has_a_lorentzian_line_and_one_oscillator_serves_both_ways():
    radios = scene(linewidth_hz=2000).radios
    sent = radios[1].transmit(tone(0, 400_000), 0)
    for lag in (20, 100, 300):  # The line's autocorrelation is exp(-pi linewidth tau).
        assert np.mean(sent[lag:] * sent[:-lag].conj()) / 0.04 == pytest.approx(np.exp(-np.pi * 2e-3 * lag), abs=0.03)
    later = np.pad(radios[1].transmit(tone(0, 30_000), 777), (777, 0))
    own, other = (front_end_output(radio, 30_777, later, steps=7)[777:] for radio in radios[1:3])
    assert abs(own.mean()) == pytest.approx(0.2, rel=1e-4) and abs(other.mean()) < 0.04


def test_a_carrier_drifts_at_its_rate():
    radios = scene(carrier_drifts=[500, -2000, 0, 0, 0, 0]).radios
    sent, received = (
        radios[0].transmit(tone(0, 2000), 2_999_000),
        front_end_output(radios[1], 201_000, tone(0, 201_000))[-2000:],
    )
    hertz = [np.angle(np.vdot(samples[:-100], samples[100:])) / (2 * np.pi * 1e-4) for samples in (sent, received)]
    np.testing.assert_allclose(hertz, [500 * 3, 2000 * 0.2], rtol=1e-3)


def test_the_image_and_the_leakage_have_their_powers():
    radio = scene(iq_image_db=-28, leakage_db=-25).relays[0]
    sent, received = radio.transmit(tone(0.1, 5000), 0), front_end_output(radio, 5000, tone(0.1, 5000))
    levels = [line(sent, 0.1), line(sent, -0.1), line(sent, 0), line(received, -0.1)]
    np.testing.assert_allclose(db(np.array(levels) / PROFILE.level**2), [0, -28, -25, -28], atol=0.01)


def test_the_amplifier_follows_rapps_curve():
    """At saturation the output is 2^(-1/4) of the input, and it never passes the saturation."""
    saturation = PROFILE.level * 10 ** (5 / 20)
    sent = scene(backoff_db=5).source.transmit(np.array([0.01, 1j, -2], np.complex64) * np.float32(saturation), 0)
    np.testing.assert_allclose(sent / saturation, [0.01, 1j * 2**-0.25, -2 / 17**0.25], rtol=1e-5)


def test_converters_round_with_a_twelfth_of_a_step_squared_and_clip():
    radio, signal = scene(converter_bits=8).relays[0], tone(0.0123457, 50_000, 0.6)
    for samples in (radio.transmit(signal, 0), front_end_output(radio, 50_000, signal)):
        assert power(samples - signal) == pytest.approx(2 * (2 / 256) ** 2 / 12, rel=0.05)
    assert radio.transmit(np.array([3 - 3j], np.complex64), 0).tolist() == [127 / 128 - 1j]


def test_chunks_change_no_sample(noise_file):
    faults = {"pulse_share": 0.3, "neighbour_db": 0, "recording": noise_file, "tone_db": 0, "linewidth_hz": 50}
    radio = Scene(dd.Testbed(PROFILE, **faults, iq_image_db=-20, carrier_drifts=[9] * 6)).destination
    whole, pieces = (front_end_output(radio, 150_000, tone(0.1, 9000), 0.01, steps) for steps in (1, 173))
    np.testing.assert_array_equal(whole, pieces)


def test_relays_hear_each_other_and_themselves_in_their_slot():
    hop = VirtualFirstHop(dd.Testbed(PROFILE, 60, relay_coupling_db=-10, self_coupling_db=6, **ALIGNED, **STILL))
    hop.set_active([1, 0, 0, 0])
    hop.broadcast(Source(PROFILE).burst(Packet(b"", 0)), 0)
    hop.run_relays(PROFILE.slot_samples)
    for index, expected in ((0, 6), (2, -10)):
        samples = np.concatenate([run.samples for relay, run in hop.heard if relay == index])
        answer = samples[PROFILE.relay_delay_samples + 32 :][: PROFILE.burst_samples - 64]
        assert db(power(answer) / SIGNAL) == pytest.approx(expected, abs=0.4)
        assert db(power(samples[PROFILE.relay_delay_samples - 500 :][:500]) / SIGNAL) < -50


def test_relays_that_hear_each_other_forward_each_burst_once():
    trial = SlotTrial(dd.Testbed(PROFILE, 30, relay_coupling_db=10, self_coupling_db=40))
    assert trial.packet_error_rate(30) == 0
    assert [(counts["heard"], counts["forwarded"]) for counts in trial.network.counts] == [(30, 30)] * 4


def test_leaving_out_idle_air_halves_the_samples_and_changes_no_packet():
    outcomes, starts = [], []
    for skip_idle in (False, True):
        trial = SlotTrial(dd.Testbed(replace(PROFILE, turnaround=0.01), 20, seed=1), skip_idle=skip_idle)
        readings = [trial.send().reading for _ in range(20)]
        outcomes.append([reading.snr_db for reading in readings])
        starts.append(readings[-1].start)
    assert np.median(np.abs(np.subtract(*outcomes))) < 0.02  # The search windows lie elsewhere.
    assert starts[1] < starts[0] / 2


def test_an_overflow_costs_a_trial_only_the_burst_that_it_touches():
    slot, answer = PROFILE.slot_samples, PROFILE.relay_delay_samples
    at_relays = [(node, slot + 1500, 300) for node in range(1, 5)]
    trial = SlotTrial(dd.Testbed(PROFILE, 35, overflows=[*at_relays, (5, 3 * slot + answer + 1500, 200)]))
    assert [trial.send() is not None for _ in range(6)] == [True, False, True, False, True, True]


def test_a_direct_path_alone_delivers_within_its_slot():
    trial = SlotTrial(dd.Testbed(PROFILE, 35, direct_path_db=0), "combine")
    assert [trial.send(active).reading.slot for active in ([0] * 4, None, [0] * 4)] == ["source", "both", "source"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"doppler_hz": -1}, "doppler_hz is -1; give a number from 0 to 10000"),
        ({"pulse_share": 2}, "from 0 to 0.8"),
        ({"pulse_seconds": 300}, "pulse_seconds is 300"),
        ({"pulse_db": None}, "pulse_db is None"),
        ({"neighbour_frequency": 2.45e9}, "from -500000 to 500000"),
        ({"delay_profile": "office"}, "choose from indoor-a"),
        ({"delay_profile": [(0, 0), (50, -3)]}, "give delays in seconds"),
        ({"delay_profile": [0, 1e-6]}, r"delay_profile\[0\] is 0; give a list"),
        ({"delay_profile": "indoor-a", "multipath_db": [0]}, "leave one of them out"),
        ({"carrier_drifts": [1, 2]}, "give 6, one for each node"),
        ({"iq_image_db": 28}, "from -150 to 0"),
        ({"converter_bits": 1.5}, "whole number"),
        ({"shared_interference": "no"}, "true or false"),
        ({"recording": "absent.cf32"}, "does not exist"),
        ({"overflows": [(0, 1, 1)]}, "node is 0"),
    ],
    ids=str,
)
def test_bad_options_name_the_value_and_the_remedy(options, message):
    with pytest.raises(ValueError, match=message):
        dd.Testbed(**options)


@pytest.mark.parametrize("options", [{"direct_path_db": 0}, {"tone_db": -10}, {"pulse_share": 0.001}], ids=str)
def test_no_air_is_left_out_where_it_holds_more_than_noise(options):
    profile = replace(PROFILE, turnaround=0.01)
    trial = SlotTrial(dd.Testbed(profile, 35, **options))
    assert trial.send().reading.start == pytest.approx(300 + profile.relay_delay_samples + 32, abs=16)


def test_the_source_and_the_relays_send_through_their_amplifiers():
    """Far into saturation, each sends at its amplifier's limit, 20 dB below the profile's level."""
    network = VirtualNetwork(dd.Testbed(PROFILE, 70, backoff_db=-20, direct_path_db=0, **STILL))
    network.set_active([0, 1, 0, 0])
    network.broadcast(Source(PROFILE).burst(Packet(b"", 0)), 0)
    (run,) = network.advance(PROFILE.slot_samples)
    levels = [power(run.samples[start + 100 :][:2000]) / SIGNAL for start in (0, PROFILE.relay_delay_samples)]
    np.testing.assert_allclose(db(np.array(levels)), [-20, -20 - db(4)], atol=0.3)
