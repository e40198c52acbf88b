"""The kernels on every vector path, and on awkward arrays. tools/sanitize runs these too."""

import subprocess
import sys

import numpy as np
import pytest
from support import oracle

import gr_ddstc as dd
from gr_ddstc import _kernels
from gr_ddstc.modem.channels import RelayNetwork
from gr_ddstc.modem.frames import make_decoder, make_encoder
from gr_ddstc.modem.options import RECEIVERS, ChannelOptions
from gr_ddstc.modem.relay import RelayProcessor

SMALL = [
    dd.clifford_code(2, 4),
    dd.clifford_code(3, 4),
    dd.clifford_code(4, 8),
    dd.clifford_code(8, 4),
    dd.clifford_code(16, 2),
    dd.cyclic_code(2, (1,)),
    dd.cyclic_code(16, (1, 3, 7)),
    dd.circulant_code(4, 8),
    dd.alamouti_code(8),
    dd.sp2_code(3, 5),
]
LARGE = [dd.clifford_code(64, 256), *(dd.clifford_code(*size, signal_set="lattice") for size in [(4, 4), (8, 32)])]


def random_words(code, count):
    return np.random.default_rng(1).integers(0, 1 << code.bits_per_codeword, count).astype(np.uint32)


def heard(code, words, power_db, frame_cycles=20):
    sent = make_encoder(code, frame_cycles).encode(words)
    return RelayNetwork(code, power_db, ChannelOptions(coherence_cycles=frame_cycles), 3).process([sent], 0, [None])[0]


@pytest.mark.parametrize("code", SMALL, ids=str)
def test_encoder_relays_and_decoder_equal_the_paper(code, vector_path):
    words = random_words(code, 333)
    sent = oracle.encode(code, words, 10)
    np.testing.assert_allclose(make_encoder(code, 10).encode(words), sent.ravel(), atol=1e-5)
    for index in range(code.relays):
        np.testing.assert_allclose(
            RelayProcessor(code, index, 3).process(sent), 3 * oracle.relay(code, index, sent).ravel(), atol=1e-5
        )
    noisy = oracle.network(code, sent, 5, 10, np.random.default_rng(2))
    expected, leads = oracle.decode(oracle.codebook_of(code), noisy, 10)
    assert np.mean(expected != words) > 0.05 and leads.min() > 1e-6
    for measure in (False, True):
        decided = make_decoder(code, 10, "two-cycle", measure=measure).decode([noisy])[0]
        np.testing.assert_array_equal(decided, expected)


@pytest.mark.parametrize("code", [SMALL[1], SMALL[-1]], ids=str)
def test_several_antennas_equal_the_exhaustive_search(code, vector_path):
    noisy = oracle.complex_normal(np.random.default_rng(0), 60, code.block_length, 3)
    decided = make_decoder(code, 20, "two-cycle", 3).decode([noisy[..., n] for n in range(3)])[0]
    np.testing.assert_array_equal(decided, oracle.decode(oracle.codebook_of(code), noisy, 20)[0])


@pytest.mark.vector_paths
@pytest.mark.parametrize("receiver", RECEIVERS)
@pytest.mark.parametrize("code", [SMALL[2], SMALL[-1], *LARGE[1:]], ids=str)
def test_every_vector_path_decides_as_the_portable_one(code, receiver):
    words, outcomes = random_words(code, 19 * 200), []
    for path in reversed(_kernels.vector_paths()):
        _kernels.use_vector_path(path)
        samples = heard(code, words, 18)
        outcomes.append((samples, make_decoder(code, 20, receiver).decode([samples])[0]))
    assert np.mean(outcomes[0][1] != words) > 0.005
    for samples, decided in outcomes[1:]:
        np.testing.assert_allclose(samples, outcomes[0][0], atol=2e-3)
        # A near-tie that falls the other way can change the rest of its frame.
        assert (decided != outcomes[0][1]).reshape(200, 19).any(1).sum() <= 1


@pytest.mark.parametrize("soft", [False, True])
@pytest.mark.parametrize("receiver", RECEIVERS)
@pytest.mark.parametrize("code", SMALL[:5], ids=str)
def test_the_short_cuts_for_axial_sets_change_no_decision(code, receiver, soft, vector_path):
    words = random_words(code, 19 * 200)
    samples = heard(code, words, 5)
    off_the_axes = code.branch_points.astype(np.float32)
    off_the_axes[0, 0] = np.nextafter(off_the_axes[0, 0], np.float32(0))
    tables = _kernels.clifford_tables(off_the_axes)
    general = _kernels.Decoder(tables, 20, RECEIVERS[receiver].kernel, 1, soft=soft, measure=False)
    expected, expected_llrs, _ = general.decode([samples])
    decided, llrs, _ = make_decoder(code, 20, receiver, soft=soft).decode([samples])
    assert np.mean(expected != words) > 0.005
    assert (decided != expected).reshape(200, 19).any(1).sum() <= 1
    assert np.isclose(llrs, expected_llrs, rtol=1e-3, atol=1e-3).sum() >= len(llrs) * 199 / 200


@pytest.mark.parametrize("code", [dd.clifford_code(), LARGE[1], dd.sp2_code(3, 5)], ids=str)
def test_power_does_not_drift_over_ten_million_cycles(code):
    encoder, words = make_encoder(code, 10**7 + 1), random_words(code, 10**5)
    for _ in range(100):
        last = encoder.encode(words)[-1000 * 4 :].reshape(-1, 4)
    expected = [np.sum(np.abs(code.codeword(word)) ** 2) for word in words[-1000:]]
    np.testing.assert_allclose(np.sum(np.abs(last) ** 2, axis=1), expected, rtol=1e-4)


@pytest.mark.parametrize("damage", [0, np.nan, np.inf, 1e30])
@pytest.mark.parametrize("receiver", RECEIVERS)
@pytest.mark.parametrize("code", [dd.clifford_code(), LARGE[1], SMALL[6]], ids=str)
def test_damage_spoils_only_the_codewords_near_it(code, receiver, damage, vector_path):
    words = random_words(code, 299)
    samples = heard(code, words, 45, 300).reshape(300, -1)
    samples[100:103] = damage
    for soft in (False, True):
        decided, llrs, _ = make_decoder(code, 300, receiver, soft=soft).decode([samples])
        assert set(np.flatnonzero(decided != words)) <= set(range(99, 108))
        assert np.isfinite(llrs).all()


@pytest.mark.parametrize("receiver", RECEIVERS)
def test_any_input_level(receiver, vector_path):
    code = dd.clifford_code(4, 8)
    samples = heard(code, random_words(code, 19 * 40), 20)
    expected = make_decoder(code, 20, receiver).decode([samples]).words
    for shift in (-110, -30, 30, 57, 110):
        scaled = samples * np.float32(2.0**shift)
        np.testing.assert_array_equal(make_decoder(code, 20, receiver).decode([scaled]).words, expected)


def awkward(array):
    """The same values, unaligned, strided and reversed in memory."""
    unaligned = np.zeros(array.nbytes + 1, np.uint8)[1:].view(array.dtype)
    unaligned[:] = array
    return [unaligned, np.repeat(array, 2)[::2], array[::-1].copy()[::-1]]


@pytest.mark.parametrize("count", [0, 1, 7, 115])
@pytest.mark.parametrize("code", [*SMALL[1:3], *SMALL[5:7], SMALL[8], LARGE[0]], ids=str)
def test_empty_odd_unaligned_and_strided_arrays(code, count, vector_path):
    words = random_words(code, count)
    sent = make_encoder(code, 6).encode(words)
    links = ChannelOptions(coherence_cycles=5, rician_k=1, doppler=0.01, antennas=2)
    index = code.relays - 1
    relayed = RelayProcessor(code, index).process(sent)
    np.testing.assert_allclose(
        relayed, oracle.relay(code, index, sent.reshape(-1, code.block_length)).ravel(), atol=1e-6
    )
    assert count == 0 or code.relays == 1 or not np.allclose(relayed, sent)
    for odd_words, samples in zip(awkward(words), awkward(sent), strict=True):
        np.testing.assert_array_equal(make_encoder(code, 6).encode(odd_words), sent)
        np.testing.assert_array_equal(RelayProcessor(code, index).process(samples), relayed)
        for receiver in RECEIVERS:
            decoder = make_decoder(code, 6, receiver, antennas=2, soft=True, measure=True)
            np.testing.assert_array_equal(decoder.decode([samples, samples], finish=True)[0], words)
        np.testing.assert_array_equal(make_decoder(code, 6, "two-cycle").decode([samples])[0], words)
        outputs = [RelayNetwork(code, 20, links, 0).process([x], 3, [None, None]) for x in (samples, sent)]
        np.testing.assert_array_equal(*outputs)


def test_the_best_path_runs_until_another_is_chosen():
    """The portable path rounds differently from the others."""
    noise, paths = {}, _kernels.vector_paths()
    for path in reversed(paths):
        _kernels.use_vector_path(path)
        noise[path] = _kernels.gaussian(0, 0, 0, 100, 4).tobytes()
    assert all(noise[path] != noise["portable"] for path in paths[:-1])
    program = "from gr_ddstc import _kernels; print(_kernels.gaussian(0, 0, 0, 100, 4).tobytes().hex())"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == noise[paths[0]].hex()


def test_listing_the_vector_paths_keeps_the_chosen_one(vector_path):
    before = _kernels.gaussian(0, 0, 0, 100, 4)  # The portable path rounds differently from the others.
    _kernels.vector_paths()
    np.testing.assert_array_equal(_kernels.gaussian(0, 0, 0, 100, 4), before)


@pytest.mark.parametrize("code", [SMALL[0], SMALL[2], LARGE[0]], ids=str)
def test_calibration_divides_each_ratio_by_the_root_of_its_polynomial(code, vector_path):
    samples, weights = heard(code, random_words(code, 19 * 3), 12), np.linspace(0.1, 1.5, 15)
    ratios = make_decoder(code, 20, "two-cycle", soft=True).decode([samples]).llrs.reshape(3, 19, -1)
    circumstances = _kernels.circumstances_of(ratios)
    doubts = 3 * np.mean((1 + np.abs(ratios) / 2) ** -2, 2)
    np.testing.assert_allclose(circumstances[..., 1], doubts.cumsum(1) / np.arange(1, 20), rtol=1e-4)
    terms = circumstances @ weights.reshape(3, 5).T
    expected = ratios / np.sqrt(sum(terms[..., [power]] * np.abs(ratios) ** power for power in range(3)))

    decoder = make_decoder(code, 20, "two-cycle", soft=True)
    decoder.calibrate_with(weights)
    llrs = [decoder.decode([part]).llrs for part in np.split(samples, [7 * code.block_length])]
    np.testing.assert_allclose(np.concatenate(llrs), expected.ravel(), rtol=1e-4)


@pytest.mark.vector_paths
@pytest.mark.parametrize(("in_bits", "out_bits"), [(8, 8), (8, 12), (1, 5), (8, 32)])
def test_bits_become_words_and_a_flush_fills_the_last_with_zeros(in_bits, out_bits):
    items = np.random.default_rng(0).integers(0, 1 << in_bits, 37, np.uint8)
    bits = np.unpackbits(items[:, None], axis=1)[:, -in_bits:].ravel()
    expected = np.pad(bits, (0, -len(bits) % out_bits)).reshape(-1, out_bits) @ (1 << np.arange(out_bits)[::-1])
    queue = _kernels.BitQueue(in_bits, out_bits)
    words = np.concatenate([queue.to_words(items[:5]), queue.to_words(items[5:]), queue.flush(), queue.flush()])
    np.testing.assert_array_equal(words, expected)
    back = _kernels.BitQueue(out_bits, in_bits).to_bytes(words)
    np.testing.assert_array_equal(back[:37], items)


def test_a_flush_of_so_many_zeros_keeps_what_fills_no_item():
    queue = _kernels.BitQueue(3, 8)
    assert len(queue.to_bytes([0b101])) == 0 and len(queue.flush(2)) == 0
    assert queue.flush(13).tolist() == [0b10100000, 0] and queue.count == 2


@pytest.mark.vector_paths
def test_errors_are_counted_for_each_row():
    counts = _kernels.count_errors(np.array([[1, 2, 3], [4, 5, 6]]), np.array([[1, 2, 3], [5, 5, 1]]))
    assert counts.tolist() == [[0, 2], [0, 4]]


def test_a_tuned_constant_reaches_the_receiver():
    code = SMALL[2]
    samples, decoder = heard(code, random_words(code, 19 * 40), 15), make_decoder(code, 20, "feedback")
    assert decoder.tuning("most_noise") == 2.5
    stored = decoder.decode([samples]).words
    decoder.tune("most_noise", 0)
    assert np.any(decoder.decode([samples]).words != stored)
