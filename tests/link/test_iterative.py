"""The kernels of the iterative receiver, against plain NumPy and against exact likelihoods."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logsumexp
from support import oracle
from support.oracles import iterative as plain

import gr_ddstc as dd
from gr_ddstc import _kernels
from gr_ddstc.link import fec
from gr_ddstc.link.packet.branches import RealBranches

CARRIERS = 19  # more than a vector, and no multiple of one


def noisy_codeword(size, snr_db):
    """Random bytes, and the log-likelihood ratios of their coded bits after BPSK at this Es / N0."""
    rng, scale = np.random.default_rng(size), 4 * 10 ** (snr_db / 10)
    data = rng.integers(0, 256, size, np.uint8)
    signs = 2.0 * fec.encode(data) - 1
    return data, (scale * signs + rng.normal(0, np.sqrt(2 * scale), len(signs))).astype(np.float32)


@functools.cache
def plain_decoding(size):
    llrs = noisy_codeword(size, -1.5)[1]
    return llrs, np.packbits(plain.viterbi(llrs)), plain.bcjr(llrs)


@pytest.mark.parametrize("size", [1, 20, 47, 48, 800])
def test_the_trellis_decoders_match_those_of_the_whole_trellis(size, vector_path):
    llrs, likeliest, extrinsic = plain_decoding(size)
    np.testing.assert_array_equal(fec.decode(llrs), likeliest)
    # A window's margin forgets its start only nearly, and the trellis's ends are known only nearly.
    errors = np.abs(np.clip(fec.extrinsic(llrs), -12, 12) - np.clip(extrinsic, -12, 12))
    assert np.median(errors) < 1e-3 and errors.mean() < 0.02 and errors.max() < 1


@pytest.mark.gnuradio
def test_viterbi_makes_the_errors_that_gr_fec_makes():
    from gnuradio import blocks, gr
    from gnuradio import fec as gr_fec

    data, llrs = noisy_codeword(1500, -1.5)
    symbols = np.clip(np.rint(8 * llrs + 127.5), 0, 255)
    decoder = gr_fec.cc_decoder.make(8 * len(data), 7, 2, [109, 79], 0, -1, gr_fec.CC_TERMINATED, False)
    source, sink, top = blocks.vector_source_b(symbols.astype(int).tolist() * 3), blocks.vector_sink_b(), gr.top_block()
    top.connect(source, gr_fec.decoder(decoder, 1, 1), sink)
    top.run()
    sent, ours = np.unpackbits(data), np.unpackbits(fec.decode((symbols - 127.5) / 8))
    theirs = np.array(sink.data()[: len(sent)])
    # gr-fec rounds its branch metrics to a few bits, so it decides some close calls otherwise.
    assert 50 < np.sum(ours != sent) <= 1.1 * np.sum(theirs != sent)
    assert np.sum((ours != sent) & (theirs != sent)) > np.sum(ours != sent) / 2


def test_the_trellis_decoders_take_broken_and_contradictory_values(vector_path):
    data, llrs = noisy_codeword(200, 6)
    llrs[::50], llrs[7::50] = np.nan, llrs[7::50] * np.inf
    np.testing.assert_array_equal(fec.decode(llrs), data)
    np.testing.assert_array_equal(fec.extrinsic(llrs) > 0, fec.encode(data))
    assert np.isfinite(fec.extrinsic(np.random.default_rng(0).choice([-1e9, 1e9], len(llrs)))).all()
    with pytest.raises(ValueError, match="whole bytes and the tail"):
        fec.decode(llrs[:-2])


def uneven_code():
    """A codebook whose codewords differ in amplitude."""
    code = dd.cyclic_code(4, [1, 1, 3])
    words = [code.codeword(index) * (1 + index) for index in range(4)]
    return dd.custom_code(words, code.relay_matrices, code.conjugates, code.initial_vector)


CODES = {
    "one relay": lambda: dd.clifford_code(1, 2),
    "axial": lambda: dd.clifford_code(4, 8),
    "lattice": lambda: dd.clifford_code(4, 4, signal_set="lattice"),
    "eight relays": lambda: dd.clifford_code(8, 16, signal_set="lattice"),
    "largest": lambda: dd.clifford_code(16, 256, signal_set="lattice"),
    "Alamouti": lambda: dd.alamouti_code(8),
    "cyclic": lambda: dd.cyclic_code(16, [1, 3, 5]),
    "circulant": lambda: dd.circulant_code(4, 4),
    "DBPSK": lambda: dd.cyclic_code(2, [1]),
    "uneven": uneven_code,
}


class Case:
    """Random codewords through two chains, with other levels in every cycle and on every subcarrier."""

    def __init__(self, name, cycles=5, chains=2):
        self.code, rng = CODES[name](), np.random.default_rng(1)
        code, self.branches = self.code, RealBranches.of(self.code)
        self.words = rng.integers(0, 1 << code.bits_per_codeword, (CARRIERS, cycles - 1))
        sent = np.array([oracle.encode(code, words, cycles).ravel() for words in self.words])
        self.noise = rng.uniform(0.2, 0.6, (chains, cycles, CARRIERS))
        self.motion = rng.uniform(0.01, 0.2, self.noise.shape)
        self.powers = rng.uniform(0.5, 2, (chains, len(plain.branch_rows(code)), CARRIERS))
        self.gains = rng.uniform(0.8, 1.2, (chains, cycles)) * np.exp(0.2j * rng.normal(size=(chains, cycles)))
        self.streams = (sent + 0.4 * rng.normal(size=(chains, *sent.shape, 2)) @ [1, 1j]).astype(np.complex64)
        self.priors = rng.normal(0, 2, (cycles - 1, code.bits_per_codeword, CARRIERS))

    def smooth(self):
        smoother = _kernels.Smoother(self.branches.basis, self.branches.parts, self.branches.energies)
        samples = np.array([self.branches.split(streams) for streams in self.streams])
        return smoother.smooth(samples, self.gains, self.powers, self.noise, self.motion, self.priors)

    def stream(self, carrier):
        rows, (chains, cycles) = plain.branch_rows(self.code), self.gains.shape
        heard = self.streams[:, carrier].reshape(chains, cycles, -1) * self.gains[..., None]
        return plain.Stream(
            np.tile(plain.branch_parts(self.code), (1, 1, chains, 1, 1)),
            np.einsum("bit,cnt->ncbi", rows, heard).reshape(cycles, chains * len(rows), -1),
            self.powers[..., carrier].ravel(),
            *(levels[..., carrier].repeat(len(rows), 0).T for levels in (self.noise, self.motion)),
        )

    def labels(self, carrier):
        return np.transpose(np.unravel_index(self.words[carrier], [self.code.labels] * self.code.groups))

    def tell_all_bits(self):
        self.priors = 400.0 * (self.words.T[:, None] >> np.arange(self.priors.shape[1])[::-1, None] & 1) - 200


@functools.cache
def plain_smoothing(name):
    case = Case(name)
    return case, [case.stream(carrier).smooth(case.priors[..., carrier]) for carrier in (0, 9, -1)]


@pytest.mark.parametrize("name", CODES)
def test_the_smoother_matches_its_plain_form(name, vector_path):
    case, expected = plain_smoothing(name)
    extrinsic = case.smooth()[0][..., [0, 9, -1]].transpose(2, 0, 1)
    np.testing.assert_allclose(extrinsic.clip(-25, 25), np.clip(expected, -25, 25), atol=5e-3)


@pytest.mark.parametrize("name", [name for name in CODES if name != "largest"])
def test_a_group_among_known_ones_gets_its_exact_likelihoods(name):
    case = Case(name)
    case.tell_all_bits()
    width = case.code.bits_per_codeword // case.code.groups
    case.priors[1, -width:] = 0
    stream, labels, scores = case.stream(3), case.labels(3), []
    for labels[1, -1] in range(case.code.labels):
        scores.append(stream.log_likelihood(labels))
    ones = plain.label_bits(case.code.labels, width).T
    exact = [logsumexp(scores, b=bit) - logsumexp(scores, b=1 - bit) for bit in ones]
    np.testing.assert_allclose(case.smooth()[0][1, -width:, 3].clip(-25, 25), np.clip(exact, -25, 25), atol=5e-3)


def test_the_sum_over_groups_is_close_to_the_search_of_all_codewords():
    case = Case("lattice", cycles=2, chains=1)
    case.priors *= 0
    summed, every_word, exact = case.smooth()[0][0], plain.label_bits(256, 8), []
    for carrier in range(CARRIERS):
        stream = case.stream(carrier)
        scores = [stream.log_likelihood(bits.reshape(1, 4, 2) @ [2, 1]) for bits in every_word]
        exact.append([logsumexp(scores, b=bit) - logsumexp(scores, b=1 - bit) for bit in every_word.T])
    assert np.linalg.norm(summed.T - exact) < 0.05 * np.linalg.norm(exact)


@pytest.mark.parametrize("name", ["lattice", "uneven"])
def test_the_evidence_is_the_slope_of_the_exact_likelihood(name, vector_path):
    case, step = Case(name, chains=1), 1e-5
    case.tell_all_bits()
    evidence = case.smooth()[1][:, :, 0, 2, 5]
    stream, labels, cycle = case.stream(5), case.labels(5), np.arange(5)[:, None]

    def slope(**changes):
        return (replace(stream, **changes).log_likelihood(labels) - stream.log_likelihood(labels)) / step

    assert evidence[0, 0] - evidence[0, 1] == pytest.approx(
        slope(noise=stream.noise * (1 + step * (cycle == 2))), abs=2e-3
    )
    turned = stream.samples * np.exp(-1j * step * (cycle >= 2))[..., None]
    assert 2 * evidence[2, 0] == pytest.approx(slope(samples=turned), abs=2e-3)


def test_the_evidence_for_motion_points_to_the_true_motion():
    """On known codewords, the observed and the expected energy balance at the level that made the channel."""
    case, rng, true = Case("DBPSK", cycles=400, chains=1), np.random.default_rng(2), 0.05
    case.tell_all_bits()
    fading, noise = rng.normal(size=(2, 400, CARRIERS, 2)) @ [1, 1j] / np.sqrt(2)
    for t in range(1, 400):
        fading[t] = np.sqrt(1 - true) * fading[t - 1] + np.sqrt(true) * fading[t]
    signs = np.cumprod(np.pad(1 - 2 * case.words, ((0, 0), (1, 0)), constant_values=1), axis=1)
    case.streams[0] = signs * fading.T + np.sqrt(0.1) * noise.T
    case.noise[:], case.powers[:], case.gains[:], ratios = 0.1, 1, 1, []
    for case.motion[:] in (true / 2, true, 2 * true):
        observed, expected = case.smooth()[1][1].sum((1, 2, 3))
        ratios.append(observed / expected)
    assert ratios[0] > 1.2 and ratios[1] == pytest.approx(1, abs=0.05) and ratios[2] < 0.85


def test_the_smoother_refuses_arrays_that_do_not_fit():
    case = Case("lattice")
    case.priors = case.priors[1:]
    with pytest.raises(ValueError, match="must fit"):
        case.smooth()
    with pytest.raises(ValueError, match="power of two"):
        _kernels.Smoother(case.branches.basis, case.branches.parts[:, :3], case.branches.energies[:, :3])
