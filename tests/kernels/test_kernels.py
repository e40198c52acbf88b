"""The kernels on every vector path, and on awkward arrays. tools/sanitize runs these too."""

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
    general = _kernels.Decoder(_kernels.clifford_tables(off_the_axes), 20, RECEIVERS[receiver].kernel, 1, soft, False)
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
    decisions = [make_decoder(code, 20, receiver).decode([samples * 2.0**shift])[0] for shift in (0, -30, 30)]
    np.testing.assert_array_equal(decisions[0], decisions[1])
    np.testing.assert_array_equal(decisions[0], decisions[2])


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
    for odd_words, samples in zip(awkward(words), awkward(sent), strict=True):
        np.testing.assert_array_equal(make_encoder(code, 6).encode(odd_words), sent)
        np.testing.assert_array_equal(RelayProcessor(code, 0).process(samples), sent)
        for receiver in RECEIVERS:
            decoder = make_decoder(code, 6, receiver, antennas=2, soft=True, measure=True)
            np.testing.assert_array_equal(decoder.decode([samples, samples], finish=True)[0], words)
        np.testing.assert_array_equal(make_decoder(code, 6, "two-cycle").decode([samples])[0], words)
        outputs = [RelayNetwork(code, 20, links, 0).process([x], 3, [None, None]) for x in (samples, sent)]
        np.testing.assert_array_equal(*outputs)


def test_wrong_array_sizes_are_refused():
    code = dd.clifford_code()
    with pytest.raises(ValueError, match="whole number of cycles"):
        make_decoder(code, 10, "two-cycle").decode([np.zeros(5, np.complex64)])
    with pytest.raises(ValueError, match="result's size"):
        make_encoder(code, 10).encode(np.zeros(5, np.uint32), np.zeros(5, np.complex64))
