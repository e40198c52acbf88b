"""The baseline codes, and a user's own."""

import pickle

import numpy as np
import pytest
from support import oracle

import gr_ddstc as dd
from gr_ddstc.codes.base import Codebook, Relaying
from gr_ddstc.codes.diagonal import search_exponents

CODES = [
    dd.cyclic_code(256, (1, 11, 67, 101)),
    dd.cyclic_code(24, relays=3),
    dd.random_diagonal_code(64, 4, seed=1),
    dd.circulant_code(4, 64),
    dd.alamouti_code(8),
    dd.alamouti_code(3),
    dd.sp2_code(3, 5),
]


def same_matrices(first, second):
    return np.abs(np.array(first)[:, None] - np.array(second)).max((2, 3)).min(0).max() < 1e-9


@pytest.mark.parametrize("code", CODES, ids=str)
def test_conditions_hold_and_the_coding_gain_is_the_least_of_all_pairs(code):
    report, words = dd.check_code(code), oracle.codebook_of(code)
    assert report.scaled_unitary and report.relay_matrices_unitary and report.initial_matrix_unitary
    assert report.plain_relays_commute and report.conjugating_relays_commute and report.full_diversity
    first, second = np.triu_indices(len(words), 1)
    least = np.abs(np.linalg.det(words[first] - words[second])).min()
    assert report.coding_gain == pytest.approx(least ** (2 / code.block_length))


def test_codewords_follow_their_definitions():
    cyclic = [np.diag(np.exp(2j * np.pi * k * np.array([1, 11, 67, 101]) / 256)) for k in range(256)]
    assert same_matrices(oracle.codebook_of(CODES[0]), cyclic)
    shift = np.roll(np.eye(4), 1, axis=0)
    circulant = [
        np.exp(1.5j * k + 2j * np.pi * m / 64) * np.linalg.matrix_power(shift, k) for k in range(4) for m in range(64)
    ]
    assert same_matrices(oracle.codebook_of(CODES[3]), circulant)
    psk = np.exp(2j * np.pi * np.arange(8) / 8)
    assert same_matrices(oracle.codebook_of(CODES[4]), [oracle.design([a, b]) / 2**0.5 for a in psk for b in psk])


def test_sp2_has_the_known_diversity_product_and_uses_128_of_its_225_words():
    assert CODES[-1].bits_per_codeword == 7
    assert dd.check_code(CODES[-1]).diversity_product == pytest.approx(0.278, abs=1e-3)


def test_the_search_is_seeded_and_finds_a_code_as_good_as_the_best_known():
    found = search_exponents(256, 4, seed=0)
    assert found == search_exponents(256, 4, seed=0)
    assert dd.cyclic_code(256, found).coding_gain() == pytest.approx(
        dd.cyclic_code(256, (1, 25, 97, 107)).coding_gain()
    )


def test_the_checks_can_fail():
    code = dd.clifford_code(2, 2)
    words = oracle.codebook_of(code) * np.array([1, 2])
    words[1] = words[0]
    relaying = Relaying(code.relay_matrices * np.array([[1, 1], [2, 1]]) + 0.5, code.conjugates, np.ones(2))
    report = dd.check_code(Codebook("broken", {}, np.array([words, words]), relaying))
    assert not any(value is True for value in vars(report).values())
    assert not dd.check_code(dd.cyclic_code(8, (1, 2))).full_diversity


@pytest.mark.parametrize(
    ("name", "change", "reason"),
    [
        ("codewords", lambda words: words * np.array([1, 2]), "not scaled unitary"),
        ("codewords", lambda words: words[0], r"shape \(2, 2\)"),
        ("codewords", lambda words: words * np.nan, "finite"),
        ("codewords", lambda words: np.tile(words, (5000, 1, 1)), "2 to 65536"),
        ("relay_matrices", lambda matrices: 2 * matrices, "relay matrix 0 is not unitary"),
        ("relay_matrices", lambda matrices: matrices[:, 0], "shape"),
        ("conjugates", lambda _: [False, False], "relay 1 breaks the plain relay condition"),
        ("conjugates", lambda _: [True, True], "relay 0 breaks the conjugating relay condition"),
        ("initial_vector", lambda vector: 2 * vector, "initial matrix"),
        ("initial_vector", lambda vector: vector[:1], "shape"),
    ],
)
def test_a_custom_code_that_breaks_a_condition_is_refused(name, change, reason):
    arrays = oracle.arrays_of(dd.clifford_code(2, 2))
    with pytest.raises(ValueError, match=reason):
        dd.custom_code(**arrays | {name: change(arrays[name])})


def test_codes_compare_and_hash_by_value():
    def make():
        return [
            dd.clifford_code(),
            dd.clifford_code(3),
            dd.clifford_code(4, 8),
            dd.clifford_code(radii=[1, 3]),
            dd.clifford_code(signal_set="lattice"),
            dd.cyclic_code(8, [1, 3]),
            dd.cyclic_code(8, [3, 1]),
            dd.random_diagonal_code(8, 2),
            dd.random_diagonal_code(8, 2, seed=1),
            dd.alamouti_code(4),
        ]

    places = {code: place for place, code in enumerate(make())}
    assert [places[code] for code in pickle.loads(pickle.dumps(make()))] == list(range(10))
    assert dd.clifford_code(radii=[0.1, 0.3]) == dd.clifford_code(radii=[1, 3]) != "code"
    arrays = oracle.arrays_of(CODES[0])
    assert dd.custom_code(**arrays) == CODES[0]
    assert dd.custom_code(**arrays | {"initial_vector": -arrays["initial_vector"]}) != CODES[0]
    assert dd.custom_code(**arrays | {"relay_matrices": arrays["relay_matrices"][::-1]}) != CODES[0]
