"""From demodulated bursts to packets, on channels that the tests make themselves."""

import itertools
import zlib
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest

import gr_ddstc as dd
from gr_ddstc.link import fec
from gr_ddstc.link.burst.layout import fixed_bytes
from gr_ddstc.link.burst.received import Burst
from gr_ddstc.link.packet.coder import PacketCoder
from gr_ddstc.link.packet.decoding import Branch, BurstDecoder
from gr_ddstc.link.packet.encoding import GridEncoder
from gr_ddstc.link.packet.estimation import DiversityBranch
from gr_ddstc.link.packet.framing import Packet
from gr_ddstc.link.packet.iterative import IterativeReceiver
from gr_ddstc.link.packet.reference import ReferenceMeter

PROFILE = dd.Profile(payload_bytes=700)
PACKET = Packet(bytes(range(100)), 7)


def gaussian(rng, *shape):
    return rng.normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)


def burst_of(snr_db, profile=PROFILE, seed=0, change=lambda streams, rng: streams, **fields):
    """The source's streams at an even SNR. `change` alters them before the noise is added."""
    rng, noise = np.random.default_rng(seed), 10 ** (-snr_db / 10)
    streams = change(GridEncoder(profile).grid(profile.code, PacketCoder(profile).to_words(PACKET)), rng)
    heard = 37 * (streams + np.sqrt(noise) * gaussian(rng, *streams.shape))
    return Burst(0, profile.layout.samples, 0.0, heard.astype(np.complex64), np.ones(1), noise, **fields)


def branches_of(source, relays=None):
    return [Branch(burst, is_relayed) for burst, is_relayed in ((source, False), (relays, True)) if burst]


def decoded(*bursts, profile=PROFILE, **options):
    return BurstDecoder(profile).decode(branches_of(*bursts), **options)


def feedback_delivers(*bursts, profile=PROFILE):
    return decoded(*bursts, profile=replace(profile, receiver="feedback")).packets == (PACKET,)


def estimates_after(iterations, burst):
    receiver = IterativeReceiver(PacketCoder(PROFILE))
    estimates = receiver.estimates([DiversityBranch(burst, burst.snr_db, np.full(48, 37**2 * 0.2, np.float32))])
    assert len(list(itertools.islice(receiver.iterate(estimates), iterations))) == iterations
    return estimates


def test_iterating_delivers_what_needs_four_decibels_more_without(vector_path):
    """Gaussian signals need 0 dB at this rate, with the channel known."""
    for seed in range(3):
        result = decoded(burst_of(3.4, seed=seed))
        assert result.packets == (PACKET,) and result.iterations > 2
        assert result.snr_db == pytest.approx(3.4, abs=1)
    assert not all(feedback_delivers(burst_of(7.4, seed=seed)) for seed in range(6))


def test_the_smoother_is_told_the_filler_and_then_only_what_the_code_adds():
    coder, burst = PacketCoder(PROFILE), burst_of(3.4)
    receiver = IterativeReceiver(coder)
    receiver._smoother = spy = mock.Mock(wraps=receiver._smoother)
    rounds = receiver.iterate(receiver.estimates([DiversityBranch(burst, 3.4, np.zeros(48, np.float32))]))
    first, _ = next(rounds), next(rounds)
    expected = 24.0 * coder.padding_bits - 12
    expected[coder.interleaver] = fec.extrinsic(first).clip(-12, 12)
    np.testing.assert_allclose(spy.smooth.call_args.args[-1].transpose(2, 0, 1).ravel(), expected)


def test_the_quick_path_is_the_feedback_receiver():
    bursts = [burst_of(7, seed=seed) for seed in range(16)]
    quick = [feedback_delivers(burst) for burst in bursts]
    assert 0 < sum(quick) < len(quick)
    results = [decoded(burst) for burst in bursts]
    assert [result.iterations == 0 for result in results] == quick
    assert all(result.packets == (PACKET,) for result in results)


@pytest.mark.parametrize(
    ("make", "snr_db"),
    [
        (lambda: dd.clifford_code(1, 2), 3.5),
        (lambda: dd.clifford_code(3, 4), 5),
        (lambda: dd.clifford_code(4, 16, signal_set="lattice"), 10),
        (lambda: dd.clifford_code(8, 16, signal_set="lattice"), 5),
        (lambda: dd.clifford_code(16, 256, signal_set="lattice"), 6),
        (lambda: dd.clifford_code(2, 256), 36),
        (lambda: dd.alamouti_code(8), 8),
        (lambda: dd.cyclic_code(256), 7.5),
        (lambda: dd.random_diagonal_code(64, 5), 4),
        (lambda: dd.circulant_code(4, 8), 3),
        (lambda: dd.sp2_code(3, 5), 5),
    ],
)
def test_every_kind_of_code_gains(make, snr_db):
    profile = replace(PROFILE, code=make())
    result = decoded(burst_of(snr_db, profile), profile=profile)
    assert result.packets == (PACKET,) and result.iterations > 0


@pytest.mark.parametrize("changes", [{"payload_bytes": 100, "fft_size": 1024}, {"fft_size": 128}], ids=str)
def test_other_sizes_of_burst(changes):
    profile = replace(PROFILE, **changes)
    result = decoded(burst_of(5.5, profile), profile=profile)
    assert result.packets == (PACKET,) and result.iterations > 0


def test_two_bursts_that_fail_apart_succeed_together():
    first, second = burst_of(1, seed=1), burst_of(1, seed=2)
    assert (decoded(first).packets, decoded(second).packets, decoded(first, second).packets) == ((), (), (PACKET,))
    first, second = burst_of(6, seed=1), burst_of(6, seed=2)
    assert [feedback_delivers(*bursts) for bursts in ([first], [second], [first, second])] == [False, False, True]
    assert decoded(first, second).iterations == 0


@pytest.mark.parametrize("order", [1, -1])
def test_a_useless_burst_does_not_spoil_a_good_one(order):
    useless, alone = burst_of(-30, seed=1), decoded(burst_of(3.6))
    together = decoded(*[burst_of(3.6), useless][::order])
    assert together.packets == (PACKET,) and together.iterations <= alone.iterations + 1
    assert decoded(*[burst_of(20), useless][::order]).iterations == 0


def test_a_combined_packet_reads_the_snr_of_the_relays_burst():
    result = decoded(burst_of(4.5), burst_of(-1, seed=1))
    assert result.iterations > 0 and result.snr_db == pytest.approx(-1, abs=2)


def test_a_failed_burst_reads_the_noise_that_the_relays_forward():
    profile = replace(PROFILE, code=dd.clifford_code(4, 16))
    result = BurstDecoder(profile).decode(branches_of(None, replace(burst_of(4, profile), noise=1e-3)))
    assert result.packets == () and result.snr_db == pytest.approx(4, abs=1.5)


def test_the_noise_is_found_for_each_subcarrier_and_each_cycle():
    def interfere(streams, rng):
        streams[20:23] += 1.5 * gaussian(rng, 3, streams.shape[1])
        streams[:, 40:44] += 0.8 * gaussian(rng, 48, 4)
        return streams

    burst = burst_of(6, change=interfere)
    assert decoded(burst).packets == (PACKET,)
    noise = estimates_after(6, burst).noise.values()[0]
    usual = np.median(noise)
    assert np.median(noise[:, 20:23]) / usual == pytest.approx(1 + 1.5**2 / 0.25, rel=0.4)
    assert np.median(noise[10]) / usual == pytest.approx(1 + 0.8**2 / 0.25, rel=0.3)
    assert np.delete(np.delete(noise, 10, 0), [20, 21, 22], 1).max() < 1.7 * usual


def test_a_strong_pulse_that_nobody_blanked_is_weighed_from_the_start():
    def pulse(streams, rng):
        streams[:, 41:47] += 10 * gaussian(rng, 48, 6)
        return streams

    burst = burst_of(6, change=pulse)
    spells = estimates_after(0, burst).noise.by_cycle[0]
    assert estimates_after(0, burst).powers().mean() == pytest.approx(
        estimates_after(0, burst_of(6)).powers().mean(), 0.1
    )
    assert list(np.flatnonzero(spells > 100)) == [10, 11] and np.delete(spells, [10, 11]).max() == 1
    assert decoded(burst).packets == (PACKET,)


def test_blanked_cycles_are_erasures_and_half_blanked_ones_are_restored():
    erased = np.zeros(PROFILE.layout.cycles * 4)
    erased[20:28], erased[60:64] = 1, 0.5
    clean = burst_of(6)
    burst = replace(clean, grid=(clean.grid * (1 - erased)).astype(np.complex64), erased=erased)
    assert decoded(burst).packets == (PACKET,)
    estimates = estimates_after(0, burst)
    assert abs(estimates.gains()[0, [4, 15]]) == pytest.approx([1, 2])
    assert estimates.noise.by_cycle[0, 5] > 100 > estimates.noise.by_cycle[0, 15] > 3 * estimates.noise.by_cycle[0, 4]


def test_a_notch_is_undone_on_its_slopes():
    weights = np.ones(48)
    weights[10:14] = 0.25, 0, 0, 0.25
    clean = burst_of(4.5)
    burst = replace(clean, grid=(clean.grid.T * np.sqrt(weights)).T.astype(np.complex64), carrier_weights=weights)
    assert decoded(burst).packets == (PACKET,)
    powers = estimates_after(3, burst).powers()[0].mean(0)
    assert powers[[10, 13]] == pytest.approx(np.median(powers), rel=0.3)


@pytest.mark.parametrize("turn", [0.2, -0.3])
def test_a_common_turn_is_found(turn):
    burst = burst_of(7, change=lambda streams, _: streams * np.exp(1j * turn * np.arange(streams.shape[1]) / 4))
    assert decoded(burst).packets == (PACKET,)
    assert estimates_after(12, burst).phase_steps[0, 1:].mean() == pytest.approx(turn, rel=0.15)


def test_motion_is_found_where_it_is():
    def wander(streams, rng):
        steps = rng.normal(size=(48, streams.shape[1] // 4)) * np.where(np.arange(48) < 4, 0.5, 0.1)[:, None]
        return streams * np.exp(1j * np.cumsum(steps, axis=1)).repeat(4, axis=1)

    motion = estimates_after(12, burst_of(15, change=wander)).process_noise.by_carrier[0]
    assert np.median(motion[:4]) == pytest.approx(1 - np.exp(-(0.5**2)), rel=0.4)
    assert 0.1**2 / 2 < np.median(motion[4:]) < 2 * 0.1**2


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("value", [0, 1, 1e-25, 1e15, np.nan, np.inf])
def test_bursts_of_nonsense_fail_quietly_and_spare_their_partner(value):
    good = burst_of(4)
    nonsense = replace(good, grid=np.full_like(good.grid, value))
    assert decoded(nonsense).packets == ()
    if value == 0 or not np.isfinite(value):  # A constant is a clean stream of other codewords.
        assert decoded(nonsense, good).packets == (PACKET,)


def test_hurry_gives_up_early_and_says_so():
    patient, hurried = (decoded(burst_of(3.4), low_budget=hurry) for hurry in (False, True))
    assert (patient.packets, patient.hurried) == ((PACKET,), False)
    assert (hurried.packets, hurried.hurried, hurried.iterations) == ((), True, 2)
    assert not decoded(burst_of(-5)).hurried


def test_a_hurry_that_lasts_leaves_only_the_quick_path():
    decoder, weak, strong = BurstDecoder(PROFILE), burst_of(-5), burst_of(20)
    assert [decoder.decode(branches_of(weak), low_budget=True).iterations for _ in range(9)] == [2] * 8 + [0]
    assert decoder.decode(branches_of(weak), low_budget=True).hurried and decoder.decode(
        branches_of(strong), low_budget=True
    ).packets == (PACKET,)
    assert [decoder.decode(branches_of(weak), hurry).iterations for hurry in (False, True)] == [12, 2]


def test_a_wrong_packet_passes_less_than_once_in_1e8_bursts(monkeypatch):
    """Each try passes with 2^-32 if the CRC of a wrong decision misses the sent one by uniformly random bits."""
    profile, tries, viterbi = replace(PROFILE, payload_bytes=100), [], fec.decode
    monkeypatch.setattr(fec, "decode", lambda llrs: tries.append(viterbi(llrs)) or tries[-1])
    decoder, whitening = BurstDecoder(profile), fixed_bytes("whitening", profile.layout.packet_bytes)
    assert decoder.decode(branches_of(burst_of(-5, profile), burst_of(-5, profile, 1))).packets == ()
    assert 12 < len(tries) < 1e-8 * 2**32

    for seed in range(80):  # around the threshold, where wrong decisions are nearest to the truth
        assert decoder.decode(branches_of(burst_of(3, profile, seed))).packets in ((), (PACKET,))
    guesses = {(guess ^ whitening).tobytes() for guess in tries}
    misses = np.array(list({zlib.crc32(data[:-4]) ^ int.from_bytes(data[-4:], "big") for data in guesses} - {0}))
    assert len(misses) == len(guesses) - 1 > 400
    agreeing = np.count_nonzero((misses[:, None] >> np.arange(0, 32, 4) & 15) == 0, axis=0)
    assert np.abs(agreeing - len(misses) / 16).max() < 4 * np.sqrt(len(misses) / 16)


@pytest.mark.parametrize("snr_db", [0, 10, 20])
@pytest.mark.parametrize("code", [dd.clifford_code(3), dd.cyclic_code(256)], ids=str)
def test_the_reference_cycle_gives_the_snr_without_decisions(code, snr_db):
    profile, bins = replace(PROFILE, code=code), np.setdiff1d(np.arange(-26, 27), [0, -21, -7, 7, 21])

    def relay(streams, rng):
        delays = np.arange(5) + rng.integers(0, 8, (code.relays, 1))
        gains = (gaussian(rng, code.relays, 5, 1) * np.exp(-2j * np.pi * delays[..., None] * bins / 64)).sum(1)
        heard = sum(
            gain[:, None] * dd.apply_relay(code, j, streams.ravel()).reshape(48, -1) for j, gain in enumerate(gains)
        )
        return heard / np.sqrt(np.mean(abs(heard) ** 2))

    meter = ReferenceMeter(profile)
    found = [meter.snr_db(replace(burst_of(snr_db, profile, seed, relay), noise=1e-6)) for seed in range(12)]
    assert np.mean(found) == pytest.approx(snr_db, abs=0.6) and np.std(found) < 1.5
    assert meter.snr_db(replace(burst_of(snr_db, profile, 0, relay), noise=10.0)) == pytest.approx(-10)
