"""Neighbours, tones and pulses: over one hop with interferers written for these tests, and across the testbed."""

from dataclasses import replace

import numpy as np
import pytest
from support.air import SHORT, bursts_in, narrowband_seen_by
from support.link_trial import SlotTrial
from support.one_hop import LEVEL, across_hop, carrier_snr_db, faded_taps, find, neighbour, noise, pulse, sent
from support.oracle import complex_normal

import gr_ddstc as dd
from gr_ddstc.link.burst.finder import BurstFinder
from gr_ddstc.link.burst.interference import NarrowbandCanceller
from gr_ddstc.link.burst.layout import PAD_SAMPLES
from gr_ddstc.link.burst.received import Interference
from gr_ddstc.link.metrics.readings import Reading
from gr_ddstc.link.nodes.destination import Destination
from gr_ddstc.link.nodes.forwarders import PacketForwarder
from gr_ddstc.link.nodes.source import Source
from gr_ddstc.link.packet.framing import Packet

MEDIUM = replace(SHORT, payload_bytes=400)
LONG = dd.Profile()


def noisy_hop(generator, profile=MEDIUM, relays=None, offset=0.005, snr_db=25):
    bursts = sent(profile, relays)[2]
    samples = across_hop(bursts, faded_taps(generator, len(bursts)), offset, lead=6000)
    return samples + noise(generator, len(samples), snr_db)


def apart(frequencies, frequency):
    return np.abs((frequencies - frequency + 0.5) % 1 - 0.5)


@pytest.mark.parametrize("strength_db", [0, 10, 20, 30])
@pytest.mark.parametrize(
    ("frequency", "width", "kind"),
    [(0.2, 0.06, "noise"), (0, 0.06, "noise"), (-0.11, 0.01, "noise"), (0.49, 0.1, "noise"), (-0.3, 0.025, "fsk")],
)
def test_a_neighbour_is_cut_out_and_reported(frequency, width, kind, strength_db):
    generator, (slot, streams, _) = np.random.default_rng(strength_db), sent(MEDIUM, 4)
    samples = noisy_hop(generator, relays=4)
    (burst,) = find(slot, samples + neighbour(generator, len(samples), frequency, width, strength_db, kind))
    distances = apart(slot.data_bins / 64 + 0.005, frequency)
    assert np.median(carrier_snr_db(burst, streams)[distances > width / 2 + 0.1]) > 18
    assert burst.carrier_weights[distances < width / 2].max(initial=0) < 0.1
    assert np.median(burst.carrier_weights) > 0.95
    reading = Reading.of(burst, MEDIUM.sample_rate, "relays", "heard")
    assert apart(reading.narrowband_hz / 1e6, frequency) < width / 8
    assert reading.narrowband_db == pytest.approx(
        strength_db - 40, abs=1 if width > 0.02 else 3
    )  # few bins, few probes
    assert 0.8 * width < reading.narrowband_share < width + 0.1


@pytest.mark.parametrize(
    ("fft_size", "bands"), [(64, [(0.15, 0.3)]), (64, [(-0.3, 0.05), (0.1, 0.02)]), (512, [(0, 0.06)])]
)
def test_wide_and_several_neighbours_and_long_transforms(fft_size, bands):
    generator, profile = np.random.default_rng(1), replace(MEDIUM, fft_size=fft_size)
    slot, streams, _ = sent(profile)
    samples = noisy_hop(generator, profile)
    (burst,) = find(slot, samples + sum(neighbour(generator, len(samples), *band, 15) for band in bands))
    assert np.median(carrier_snr_db(burst, streams)[burst.carrier_weights > 0.9]) > 15
    assert np.mean(burst.carrier_weights > 0.9) > 0.45


def test_a_neighbour_weaker_than_the_burst_is_reported_and_left():
    generator = np.random.default_rng(2)
    samples = noisy_hop(generator, snr_db=50)
    (burst,) = find(sent(MEDIUM)[0], samples + neighbour(generator, len(samples), 0.2, 0.06, -25))
    assert burst.carrier_weights is None and burst.interference.narrowband_share == 0
    assert burst.interference.narrowband_db == pytest.approx(-65, abs=1)


@pytest.mark.parametrize("tones", [{0.11: 0}, {-7 / 64: 25}, {0.0213: 10, -0.3: 5}], ids=str)
def test_tones_are_subtracted_and_cost_no_subcarrier(tones):
    generator, (slot, streams, bursts) = np.random.default_rng(3), sent(MEDIUM)
    samples = across_hop(bursts, [[1]], 0.005, lead=6000) + 2 * LEVEL
    for frequency, strength_db in tones.items():
        samples += LEVEL * 10 ** (strength_db / 20) * np.exp(2j * np.pi * frequency * np.arange(len(samples)))
    (burst,) = find(slot, samples + noise(generator, len(samples), 25))
    assert carrier_snr_db(burst, streams).min() > 15
    assert burst.interference.narrowband_frequency == pytest.approx(max(tones, key=tones.get), abs=1e-4)


def test_the_report_follows_a_neighbour_that_comes_and_goes():
    generator, finder = np.random.default_rng(4), BurstFinder(sent(SHORT)[0])
    for frequency in (None, 0.3, -0.1, None):
        samples = noise(generator, 20_000, 20) + (neighbour(generator, 20_000, frequency, 0.05, 0) if frequency else 0)
        assert list(finder.push(samples.astype(np.complex64))) == []
        assert narrowband_seen_by(finder).narrowband_frequency == pytest.approx(frequency, abs=0.005)


def test_a_new_stream_starts_with_a_clear_band():
    generator, finder = np.random.default_rng(4), BurstFinder(sent(SHORT)[0])
    list(finder.push((noise(generator, 9000, 20) + neighbour(generator, 9000, 0.3, 0.05, 0)).astype(np.complex64)))
    assert narrowband_seen_by(finder).narrowband_share > 0.05
    finder.restart()
    assert narrowband_seen_by(finder) == Interference()


def test_the_notch_leaves_less_of_a_strong_neighbour_than_there_is_noise():
    generator, band = np.random.default_rng(4), NarrowbandCanceller(64, 4)
    samples = noise(generator, 20_000, 25) + neighbour(generator, 20_000, 0.2, 0.06, 30)
    left = band.learn(samples.astype(np.complex64), 1.0)[500:-500]
    assert np.var(left) == pytest.approx(np.var(noise(generator, 20_000, 25)) * (1 - band.cut_share), rel=0.15)
    assert band.cut_share < 0.15


@pytest.mark.parametrize(("length", "strength_db"), [(40, 15), (300, 6), (300, 10), (300, 40), (2000, 10)])
def test_a_pulse_in_the_data_is_blanked_and_nothing_else(length, strength_db):
    generator, (slot, streams, _) = np.random.default_rng(length), sent(MEDIUM, 4)
    samples = noisy_hop(generator, relays=4)
    (burst,) = find(slot, samples + pulse(generator, len(samples), 8003, length, strength_db))
    windows = 6000 + 576 + 320 + 12 + 80 * np.arange(streams.shape[2])
    covered = np.clip(np.minimum(windows + 64, 8003 + length) - np.maximum(windows, 8003), 0, None) / 64
    np.testing.assert_allclose(burst.erased, covered, atol=0.35)
    assert np.mean(np.abs(burst.grid) ** 2, 0).max() < 2 * np.median(np.mean(np.abs(burst.grid) ** 2, 0))
    assert np.median(carrier_snr_db(burst, streams, burst.erased == 0)) > 20
    assert burst.interference.pulse_share == pytest.approx(length / MEDIUM.burst_samples, rel=0.1, abs=0.004)


@pytest.mark.parametrize("relays", [None, 4])
@pytest.mark.parametrize(("length", "strength_db"), [(100, 15), (300, 10), (300, 35)])
def test_a_pulse_anywhere_in_the_preamble_or_the_sounding_loses_no_burst(length, strength_db, relays):
    generator, slot = np.random.default_rng(5), sent(SHORT, relays)[0]
    for first in range(-length, 900, 47):
        offset = generator.uniform(-0.05, 0.05)
        samples = noisy_hop(generator, SHORT, relays, offset)
        (burst,) = find(slot, samples + pulse(generator, len(samples), 6000 + first, length, strength_db))
        assert abs(burst.start - 6004) <= 4 and burst.carrier_offset == pytest.approx(offset, abs=1e-4)
        assert burst.level_db == pytest.approx(-40, abs=2)
        assert np.median(carrier_snr_db(burst, sent(SHORT, relays)[1], slice(5, None))) > 18


@pytest.mark.parametrize("gain", [None, 3])
@pytest.mark.parametrize("first", [500, 3000])
def test_a_relay_neither_forwards_a_pulse_nor_lets_it_set_the_gain(first, gain):
    generator = np.random.default_rng(6)
    samples, relay = across_hop(sent(MEDIUM)[2], [[1]], 0.005, lead=6000), PacketForwarder(MEDIUM, 1, gain)
    samples += noise(generator, len(samples), 25)
    (burst,) = bursts_in(
        relay.finder, [(samples + pulse(generator, len(samples), 6000 + first, 300 + first // 2, 20)).astype("F")]
    )
    powers = np.mean(np.abs(relay.forward(burst).samples[PAD_SAMPLES + 576 : -PAD_SAMPLES].reshape(-1, 320)) ** 2, 1)
    level = MEDIUM.level if gain is None else gain * LEVEL
    assert np.median(powers) == pytest.approx(level**2, rel=0.1)
    assert powers.max() < 1.3 * level**2


def test_a_clean_band_is_left_alone_however_the_burst_fades():
    """Long echoes make peaks in the spectrum, and motion makes peaks in time."""
    generator, (slot, _, bursts) = np.random.default_rng(7), sent(MEDIUM)
    times = np.arange(bursts.shape[1])
    for trial in range(150):
        dopplers = 200e-6 * np.cos(generator.uniform(0, np.pi, 8))
        gains = complex_normal(generator, 8) @ np.exp(2j * np.pi * np.outer(dopplers, times)) if trial % 2 else 1
        samples = across_hop(bursts * gains, [complex_normal(generator, generator.integers(1, 12))], lead=400)
        (burst,) = find(slot, samples + noise(generator, len(samples), 30))
        assert burst.interference == Interference()


@pytest.mark.parametrize(
    "code",
    [
        dd.clifford_code(1),
        dd.clifford_code(3),
        dd.clifford_code(9, 16),
        dd.clifford_code(16, 16),
        dd.circulant_code(8, 8),
    ],
    ids=str,
)
def test_a_code_that_gathers_a_cycles_energy_in_few_symbols_is_not_blanked(code):
    """Worst when one relay is heard, and the echoes of both hops favour the same few subcarriers."""
    generator, profile = np.random.default_rng(7), replace(SHORT, code=code)
    source, relay, finder = (
        Source(profile),
        PacketForwarder(profile, 0),
        Destination(profile).arrays["relays"].finders[0],
    )

    def after_hop(burst):
        samples = across_hop([burst * LEVEL / profile.level], [[0.6, 0.6, 0.5]], 0.01, lead=700)
        return (samples + noise(generator, len(samples), 35)).astype(np.complex64)

    for sequence in range(40):
        (first,) = relay.finder.push(after_hop(source.burst(Packet(b"", sequence))))
        (second,) = finder.push(after_hop(relay.forward(first).samples))
        assert first.interference.pulse_share == second.interference.pulse_share == 0


def crowded_band(generator, size):
    samples = noise(generator, size, 25) + neighbour(generator, size, 0.2, 0.06, 10)
    samples += 3 * LEVEL * np.exp(0.7j * np.arange(size))
    for first in generator.integers(0, size - 500, size // 5000):
        samples[first : first + 500] += pulse(generator, 500, 0, generator.integers(20, 500), generator.uniform(0, 30))
    return samples


def test_interference_and_the_other_slot_wake_no_relay():
    samples = np.tile(across_hop(sent(SHORT, 4)[2], faded_taps(np.random.default_rng(8), 4), 0.01, lead=700), 150)
    assert find(sent(SHORT)[0], samples + crowded_band(np.random.default_rng(8), len(samples))) == []


def test_the_chunks_change_nothing_in_a_crowded_band():
    slot, _, bursts = sent(SHORT)
    samples = np.tile(across_hop(bursts, [[1]], 0.01, lead=1500), 12)
    samples = (samples + crowded_band(np.random.default_rng(9), len(samples))).astype(np.complex64)
    whole = find(slot, samples)
    assert len(whole) == 12
    for size in (97, 4096):
        chunked = bursts_in(BurstFinder(slot), np.split(samples, range(size, len(samples), size)))
        for one, other in zip(whole, chunked, strict=True):
            assert (one.start, one.interference) == (other.start, other.interference)
            np.testing.assert_array_equal(one.grid, other.grid)


BANDS = [
    ({"pulse_share": 0.01}, 0.99),
    ({"pulse_share": 0.02}, 0.95),
    ({"pulse_share": 0.02, "pulse_seconds": 80e-6, "pulse_db": 25, "shared_interference": True}, 0.95),
    ({"neighbour_db": 0, "neighbour_frequency": -110e3}, 0.99),
    ({"neighbour_db": 10, "neighbour_frequency": 10e3}, 0.97),
    ({"neighbour_db": 20, "neighbour_frequency": 330e3}, 0.97),
    ({"neighbour_db": 10, "neighbour_frequency": -250e3, "neighbour_bandwidth": 150e3}, 0.97),
]


@pytest.mark.parametrize("packets", [15, pytest.param(500, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("band", "share"), BANDS, ids=str)
def test_packets_arrive_across_the_testbed(band, share, packets):
    assert 1 - SlotTrial(dd.Testbed(LONG, 25, **band)).packet_error_rate(packets) >= share


@pytest.mark.parametrize("packets", [8, pytest.param(200, marks=pytest.mark.slow)])
def test_packets_arrive_through_this_files_own_channel_and_interferers(packets):
    """Every receiver has a neighbour of its own, 0 to 20 dB strong, and pulses 2% of the time."""
    generator, source, lost = np.random.default_rng(10), Source(LONG), 0

    def after_hop(bursts, offset):
        taps = faded_taps(generator, len(bursts)) * np.sqrt(generator.gamma(2 * len(bursts), 0.5 / len(bursts)))
        samples = across_hop(np.array(bursts) * LEVEL / LONG.level, taps, offset, lead=9000)
        size = len(samples)
        samples += noise(generator, size, 25)
        samples += neighbour(generator, size, generator.uniform(-0.5, 0.5), 0.06, generator.uniform(0, 20))
        for first in generator.integers(0, size - 300, generator.poisson(0.02 * size / 300)):
            samples += pulse(generator, size, first, 300, 10)
        return [samples.astype(np.complex64)]

    relays = [PacketForwarder(LONG, index) for index in range(4)]
    for sequence in range(packets):
        packet, forwarded = Packet(generator.bytes(1500), sequence), []
        for relay in relays:
            relay.finder.restart()
            found = bursts_in(relay.finder, after_hop([source.burst(packet)], 0.004))
            forwarded += [relay.forward(burst).samples for burst in found]
        lost += [each.packets for each in Destination(LONG).receive(after_hop(forwarded, -0.007))] != [(packet,)]
    assert lost <= 0.03 * packets
