"""Detection, timing and the carrier, over one hop whose every fault is known."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.signal
from support.air import SHORT, bursts_in, narrowband_seen_by
from support.one_hop import LEVEL, across_hop, carrier_snr_db, faded_taps, find, neighbour, noise, sent
from support.oracle import complex_normal

import gr_ddstc as dd
from gr_ddstc import _kernels
from gr_ddstc.link.burst.carrier import common_phase
from gr_ddstc.link.burst.finder import BurstFinder
from gr_ddstc.link.burst.received import Interference
from gr_ddstc.link.metrics.readings import Reading
from gr_ddstc.link.nodes.forwarders import PacketForwarder

LONG = dd.Profile()
SLOTS = pytest.mark.parametrize("relays", [None, 4], ids=["source", "relays"])


def heard_at(snr_db, generator, profile=SHORT, relays=None, offset=0.0, taps=None):
    slot, _, bursts = sent(profile, relays)
    samples = across_hop(bursts, faded_taps(generator, len(bursts)) if taps is None else taps, offset)
    return find(slot, samples + noise(generator, len(samples), snr_db))


@pytest.mark.parametrize("dc", [0, 3 * LEVEL])
def test_no_subcarrier_has_a_floor_when_the_offset_moves_it_onto_dc(dc):
    """Subtracting the plain mean leaves such a subcarrier 11 dB in this short burst."""
    profile, generator = replace(SHORT, error_correction=False), np.random.default_rng(0)
    slot, streams, bursts = sent(profile)
    for subcarriers in np.arange(-4.4, 4.5, 0.2):
        samples = across_hop(bursts, [[1]], subcarriers / 64) + dc
        (burst,) = find(slot, samples + noise(generator, len(samples), 60))
        assert carrier_snr_db(burst, streams).min() > 48


@SLOTS
@pytest.mark.parametrize("fft_size", [64, 128, 256, 512, 1024])
def test_every_fft_size_holds_70_khz(fft_size, relays):
    generator = np.random.default_rng(fft_size)
    for hertz in (-70e3, -50e3, 6e3, 31_250, 70e3):
        (burst,) = heard_at(10, generator, replace(SHORT, fft_size=fft_size), relays, hertz / 1e6)
        assert burst.carrier_offset == pytest.approx(hertz / 1e6, abs=0.01 / fft_size)
        assert abs(burst.start - 3004) <= 4


@pytest.mark.parametrize("taps", [{0: 1, 14: 0.6}, {0: 0.6, 14: 1}, {0: 0.5, 3: 1, 15: 0.5}], ids=str)
def test_the_fft_window_is_centred_on_the_echoes(taps):
    """They fit in the prefix only if the window is placed by the first and the last, not by the strongest."""
    (burst,) = heard_at(60, np.random.default_rng(0), taps=[[taps.get(delay, 0) for delay in range(16)]])
    assert np.median(carrier_snr_db(burst, sent(SHORT)[1])) > 40
    assert burst.start == 3000 + max(taps, key=taps.get)


@SLOTS
def test_the_pilots_still_the_carrier(relays):
    """At 3 dB the preamble alone leaves 0.2 rad a cycle, and so many turns in a burst."""
    generator, streams = np.random.default_rng(1), sent(LONG, relays)[1]
    for offset in generator.uniform(-0.05, 0.05, 8):
        (burst,) = heard_at(3, generator, LONG, relays, offset, np.eye(len(streams)) / len(streams) ** 0.5)
        assert abs(burst.carrier_offset - offset) * 2 * np.pi * 320 < 0.005
        assert np.mean(10 ** (carrier_snr_db(burst, streams) / 10)) == pytest.approx(2, rel=0.12)


@pytest.mark.parametrize("relays", [2, 4, 8])
def test_the_relays_pilots_do_not_mislead_each_other_in_the_shortest_burst(relays):
    profile = replace(SHORT, code=dd.clifford_code(relays), payload_bytes=1)
    generator = np.random.default_rng(relays)
    for _ in range(20):
        (burst,) = heard_at(50, generator, profile, relays, 0.01)
        assert abs(burst.carrier_offset - 0.01) * 2 * np.pi * 80 * relays < 0.1


@SLOTS
def test_bursts_are_found_at_minus_three_decibels_and_their_snr_is_told(relays):
    generator = np.random.default_rng(2)
    found = [burst for _ in range(200) for burst in heard_at(-3, generator, SHORT, relays, 0.04)]
    assert len(found) >= 190
    assert all(abs(burst.start - 3004) <= 4 and abs(burst.carrier_offset - 0.04) < 3e-4 for burst in found)
    assert np.mean([burst.snr_db for burst in found]) == pytest.approx(-3, abs=0.5)


@pytest.mark.parametrize("snr_db", [10, 30, 50])
def test_a_reading_has_the_level_the_noise_and_the_carrier(snr_db):
    (burst,) = heard_at(snr_db, np.random.default_rng(3), offset=-0.012, taps=[[1]])
    reading = Reading.of(burst, SHORT.sample_rate, "source", "heard")
    assert reading.strengths_db == pytest.approx([-40], abs=0.5)
    assert reading.level_db == pytest.approx(10 * np.log10(LEVEL**2 * (1 + 10 ** (-snr_db / 10))), abs=0.5)
    assert (reading.noise_db, reading.snr_db) == pytest.approx((-40 - snr_db, snr_db), abs=1)
    assert reading.carrier_offset_hz == pytest.approx(-12e3, abs=30)
    assert (burst.interference, burst.erased, burst.carrier_weights, burst.clipped) == (
        Interference(),
        None,
        None,
        False,
    )


@pytest.mark.parametrize(("snr_db", "least", "most"), [(-5, 0, 3), (0, 49, 50)])
def test_a_relay_leaves_out_a_burst_that_is_mostly_noise(snr_db, least, most):
    generator, samples = np.random.default_rng(4), np.tile(across_hop(sent(SHORT)[2], [[1]], lead=500), 50)
    samples = (samples + noise(generator, len(samples), snr_db)).astype(np.complex64)
    assert least <= len(bursts_in(PacketForwarder(SHORT, 0).finder, [samples])) <= most
    assert len(find(sent(SHORT)[0], samples)) > 25


def test_under_doppler_the_carrier_is_the_middle_of_the_spread_and_not_its_peak():
    generator, (slot, _, bursts) = np.random.default_rng(5), sent(LONG, 4)
    times = np.arange(bursts.shape[1])
    moving = bursts * np.exp(2j * np.pi * np.outer([-200e-6, -100e-6, 100e-6, 200e-6], times))
    samples = across_hop(moving, [[1.1], [1], [1], [1]], 0.01)
    (burst,) = find(slot, samples + noise(generator, len(samples), 20))
    assert burst.carrier_offset * 1e6 == pytest.approx(10e3, abs=50)


@pytest.mark.parametrize(("snr_db", "left"), [(25, 0.05), (8, 0.5)])
def test_one_senders_phase_noise_is_taken_out(snr_db, left):
    """Two oscillators of 30 Hz linewidth move the phase with a variance of 0.12 a cycle."""
    generator, (slot, streams, bursts) = np.random.default_rng(6), sent(LONG)
    for _ in range(5):
        samples = across_hop(bursts, [[1]], 0.01)
        samples *= np.exp(1j * np.cumsum(generator.normal(0, (2 * np.pi * 60e-6) ** 0.5, len(samples))))
        (burst,) = find(slot, samples + noise(generator, len(samples), snr_db))
        gains = burst.grid * streams[0].conj()
        assert np.mean(np.angle((gains[:, 4:] * gains[:, :-4].conj()).sum(0)) ** 2) < left * 0.12


def test_noise_is_not_followed_as_if_it_were_a_wandering_phase():
    generator = np.random.default_rng(6)
    assert [common_phase(3 + complex_normal(generator, 4, 260), 1.0) for _ in range(30)] == [None] * 30


@pytest.mark.parametrize("scale_db", [-260, 260])
def test_levels_are_true_at_any_scale(scale_db):
    slot, _, bursts = sent(SHORT)
    samples = across_hop(bursts, [[1]])
    (burst,) = find(slot, (samples + noise(np.random.default_rng(0), len(samples), 20)) * 10 ** (scale_db / 20))
    assert 10 * np.log10([burst.powers[0], burst.noise]) - scale_db == pytest.approx([-40, -60], abs=1)


def test_a_preamble_without_its_sounding_symbols_is_no_burst():
    generator, (slot, _, bursts) = np.random.default_rng(7), sent(SHORT)
    for _ in range(50):
        samples = across_hop(bursts, [[1]])
        samples[3576:3896] = LEVEL * complex_normal(generator, 320)
        assert find(slot, samples + noise(generator, len(samples), 30)) == []


@SLOTS
def test_a_hundred_million_samples_of_noise_hold_no_burst(relays):
    finder = BurstFinder(sent(LONG, relays)[0])
    chunks = (_kernels.gaussian(9, 0, 2500 * chunk, 2500, 16).ravel() for chunk in range(2500))
    assert bursts_in(finder, chunks) == []
    assert narrowband_seen_by(finder) == Interference()


@SLOTS
def test_a_clock_offset_is_measured_and_removed_where_cycles_are_long(relays):
    """One sample more in 50,000 is 20 ppm. Left in, it holds the band's edge to about 17 dB."""
    slot, streams, bursts = sent(replace(SHORT, fft_size=1024), relays)
    generator = np.random.default_rng(0)
    samples = across_hop(bursts, faded_taps(generator, len(bursts)), lead=12_000)
    samples = scipy.signal.resample(np.pad(samples, (0, 50_000 - len(samples))), 50_001)
    (burst,) = find(slot, samples + noise(generator, len(samples), 60))
    assert burst.clock_offset == pytest.approx(-20e-6, rel=0.03)
    assert np.median(carrier_snr_db(burst, streams)) > 35


def test_noise_alone_gives_no_clock_offset():
    generator = np.random.default_rng(0)
    found = [heard_at(10, generator, replace(SHORT, fft_size=256)) for _ in range(30)]
    assert [burst.clock_offset for (burst,) in found] == [0] * 30


def test_a_stream_that_opens_with_a_burst_takes_no_echo_for_a_neighbour():
    slot, _, bursts = sent(replace(SHORT, fft_size=256))
    generator = np.random.default_rng(0)
    samples = across_hop(bursts, [[1, 1, 1]], lead=32)
    samples += noise(generator, len(samples), 50)
    (alone,) = find(slot, samples)
    assert alone.interference == Interference() and alone.carrier_weights is None
    (beside,) = find(slot, samples + neighbour(generator, len(samples), 0.2, 0.06, 15))
    assert beside.interference.narrowband_frequency == pytest.approx(0.2, abs=0.02)
