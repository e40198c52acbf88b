"""The hops, the fades and the interval, as a user's own loop takes them."""

import numpy as np
import pytest
from support import oracle

import gr_ddstc as dd

CODE = dd.clifford_code(3)


@pytest.mark.parametrize("fading", [{"coherence_cycles": 7}, {"doppler": 0.01, "rician_k": 2}, {"coherence_cycles": 0}])
def test_the_hops_follow_the_papers_equations_with_the_fades_that_are_drawn(fading):
    cycles, links = 100_000, {"seed": 4, "power_split": 0.3, "first_hop_gains_db": [0, 10, 0]} | fading
    sent = oracle.complex_normal(np.random.default_rng(0), cycles, 4)
    f, g = dd.draw_fades(CODE, cycles, seed=4, antennas=2, **fading)
    heard = dd.apply_first_hop(CODE, sent.ravel(), 20, **links).reshape(3, cycles, 4)
    assert np.var(heard - (f * np.sqrt([[60], [600], [60]]))[..., None] * sent) == pytest.approx(1, abs=0.01)

    options = {"second_hop_gains_db": [0, 0, 20], "active": [0, 1, 1], "antennas": 2}
    arrived = dd.apply_second_hop(CODE, heard.reshape(3, -1), 20, **links, **options).reshape(2, cycles, 4)
    gains = g * np.sqrt(140 / 3 / np.array([[61], [601], [61]])) * [[0], [1], [10]]
    assert np.var(arrived - (gains[..., None] * heard).sum(1)) == pytest.approx(1, abs=0.01)


def test_the_interval_is_the_simulators():
    point = dd.simulate(CODE, 12, blocks=2).results[0]
    first = dd.simulate(CODE, 12, blocks=1).results[0].codeword_errors
    assert dd.error_interval([first, point.codeword_errors - first], 99) == (point.cer_low, point.cer_high)
    assert dd.error_interval(np.zeros(300, bool), 1) == pytest.approx((0, 1 - 0.05 ** (1 / 300)))
    assert dd.error_interval(np.full(200, 200, np.uint8), 1000) == pytest.approx((0.2, 0.2), abs=1e-3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: dd.apply_second_hop(CODE, np.ones((2, 8)), 20), r"give \(3, n\), with one row for each relay"),
        (lambda: dd.apply_first_hop(CODE, np.ones((3, 8)), 20), "give one stream"),
        (lambda: dd.draw_fades(CODE, 10**9), "cycles is 1000000000"),
        (lambda: dd.error_interval([], 9), "one count for each fading block"),
        (lambda: dd.error_interval(np.zeros((3, 9)), 9), "one count for each fading block"),
        (lambda: dd.error_interval([0, 0.5], 9), r"errors\[1\] is 0.5"),
        (lambda: dd.error_interval([10, -1], 9), r"errors\[0\] is 10"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
