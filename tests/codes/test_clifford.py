"""The Clifford codes against the paper's constructions and figures."""

import itertools

import numpy as np
import pytest
from support import oracle
from support.marks import long

import gr_ddstc as dd
from gr_ddstc.codes import algebra

RELAYS = (2, 4, 8, 16, 32, 64)
PAPER_RADII = {
    (4, 4): np.sqrt([1 / 3, 5 / 3]),
    (4, 8): np.sqrt([1 / 7, 5 / 7, 9 / 7, 13 / 7]),
    (8, 16): [0.3235, 0.5603, 0.6970, 0.8338, 0.9705, 1.2073, 1.3440, 1.4808],
}


@pytest.mark.parametrize("relays", RELAYS)
def test_the_regular_representation_is_the_abba_and_doubling_design(relays):
    parts = np.random.default_rng(0).standard_normal((4, relays // 2))
    from_algebra = np.einsum("gl,glik->ik", parts, algebra.weight_matrices(relays // 2))
    expected = oracle.design(np.concatenate([parts[0] + 1j * parts[1], parts[2] + 1j * parts[3]]))
    np.testing.assert_allclose(from_algebra, expected)
    code = dd.clifford_code(relays)
    np.testing.assert_array_equal(code.relay_matrices, oracle.relay_matrices(relays))
    assert code.conjugates.tolist() == [False] * (relays // 2) + [True] * (relays // 2)
    assert code.initial_vector.tolist() == [1] + [0] * (relays - 1)


def test_the_algebra_is_associative_and_its_generators_obey_the_papers_relations():
    gamma_1, gamma_2, delta = algebra.GAMMA_1, algebra.GAMMA_2, algebra.FIRST_DELTA
    assert [algebra.multiply(x, x) for x in (gamma_1, gamma_2, delta)] == [(-1, 0), (-1, 0), (1, 0)]
    assert algebra.multiply(gamma_1, gamma_2)[0] == -algebra.multiply(gamma_2, gamma_1)[0]
    assert algebra.multiply(gamma_2, delta) == algebra.multiply(delta, gamma_2)
    for left, right in itertools.product(range(16), repeat=2):
        sign, product = algebra.multiply(left, right)
        matrices = [algebra.left_regular(element, 4) for element in (left, right, product)]
        np.testing.assert_array_equal(matrices[0] @ matrices[1], sign * matrices[2])


@pytest.mark.parametrize(("relays", "points"), PAPER_RADII)
def test_default_radii_are_the_papers(relays, points):
    expected = np.array(oracle.axial_set(relays, PAPER_RADII[relays, points]))
    actual = dd.clifford_code(relays, points).points
    assert np.abs(actual[:, None] - expected).max(2).min(0).max() < 2e-4


def test_the_codebook_is_the_papers():
    expected = oracle.clifford_codebook(oracle.axial_set(4, PAPER_RADII[4, 4]))
    distances = np.abs(oracle.codebook_of(dd.clifford_code(4, 4))[:, None] - expected).max((2, 3))
    assert sorted(distances.argmin(1)) == list(range(256))
    assert distances.min(1).max() < 1e-12


@pytest.mark.parametrize("signal_set", ["axial", "lattice"])
@pytest.mark.parametrize(
    ("relays", "points"), [(1, 2), (2, 8), (3, 4), (4, 2), (4, 256), (8, 16), (24, 32), long(64, 4)]
)
def test_every_condition_holds(relays, points, signal_set):
    report = dd.check_code(dd.clifford_code(relays, points, signal_set=signal_set))
    assert report.scaled_unitary or signal_set == "lattice"
    assert report.branch_unitary and report.relay_matrices_unitary and report.initial_matrix_unitary
    assert report.plain_relays_commute and report.conjugating_relays_commute
    assert report.group_decodable and report.full_diversity
    assert report.mean_power == pytest.approx(1)
    assert report.search_size == 4 * points


def test_every_lattice_has_full_diversity():
    for relays, bits in itertools.product(RELAYS, range(1, 9)):
        assert dd.clifford_code(relays, 1 << bits, signal_set="lattice").coding_gain() > 0


@pytest.mark.parametrize("code", [dd.clifford_code(4, 4, signal_set=name) for name in ("axial", "lattice")], ids=str)
def test_coding_gain_equals_the_least_determinant_of_all_pairs(code):
    words = oracle.codebook_of(code)
    first, second = np.triu_indices(len(words), 1)
    least = np.abs(np.linalg.det(words[first] - words[second])).min()
    assert dd.check_code(code).coding_gain == pytest.approx(least ** (2 / 4))


@pytest.mark.parametrize(("relays", "points"), [(2, 8), (4, 16), (8, 8), (16, 16)])
def test_no_nearby_radii_beat_the_chosen_ones(relays, points):
    code = dd.clifford_code(relays, points)
    radii = np.unique(np.linalg.norm(code.points, axis=1))
    for changes in np.random.default_rng(0).uniform(0.98, 1.02, (50, len(radii))):
        assert dd.clifford_code(relays, points, np.sort(radii * changes)).coding_gain() <= code.coding_gain()


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ({"relays": 0}, "relays is 0.*1 to 64"),
        ({"relays": 65}, "relays is 65"),
        ({"relays": 2.5}, "relays is 2.5"),
        ({"points": 6}, "points is 6.*power of two"),
        ({"points": 512}, "points is 512.*256"),
        ({"radii": [1]}, "radii has 1 values; give 2"),
        ({"radii": [2, 1]}, "increasing"),
        ({"radii": [0, 1]}, r"radii\[0\] is 0"),
        ({"radii": [1, float("nan")]}, "nan"),
        ({"radii": [1, 2], "signal_set": "lattice"}, "only the axial"),
        ({"signal_set": "qam"}, "axial, lattice"),
    ],
)
def test_wrong_arguments_are_refused_with_the_reason(arguments, reason):
    with pytest.raises(ValueError, match=reason):
        dd.clifford_code(**arguments)
