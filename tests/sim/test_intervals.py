"""Each interval holds the true rate as often as it claims. test_simulator.py and test_importance.py have long runs."""

import itertools

import pytest
import scipy.stats
from support import coverage
from support.marks import slow

import gr_ddstc as dd
from gr_ddstc.sim.results.statistics import burst_interval, interval, packet_interval


@pytest.mark.parametrize(("power_db", "blocks"), [(5, 2), (5, 5), (15, 2)])
def test_a_few_blocks_with_many_errors(power_db, blocks):
    code = dd.clifford_code()
    true = dd.simulate(code, power_db, blocks=20_000, seed=1000).results[0]
    assert min(coverage.of_simulate(code, power_db, (true.cer, true.ber), 200, blocks=blocks)) >= 0.92


def test_a_run_in_which_all_is_wrong_is_bounded_as_one_in_which_nothing_is():
    assert interval(500, 50_000, 5, 100) == pytest.approx((0.05 ** (1 / 5), 1))


@pytest.mark.parametrize("errors", [1, 30, 99, 100])
def test_independent_packets_get_the_exact_binomial_interval(errors):
    exact = scipy.stats.binomtest(errors, 100).proportion_ci()
    assert packet_interval(errors, -(-(errors**2) // 5), 100, 20, 1) == pytest.approx(tuple(exact))


@pytest.mark.parametrize(
    ("per", "packets"),
    [*itertools.product([0.02, 0.5, 0.9], [20, 100]), slow(0.02, 1000), (0.5, 1000), slow(0.9, 1000)],
)
@pytest.mark.parametrize("doppler_hz", [0, 0.2, 2])
def test_packets_that_share_a_fade(doppler_hz, per, packets):
    share = coverage.of_link_model(per, packets, doppler_hz, 300)
    assert share >= 0.92 and (share < 0.99 or packets < 1000 or per != 0.5)


@pytest.mark.parametrize(("per", "stray", "doppler_hz"), [(0.3, 0, 0), (0.01, 0.002, 0), (0.3, 0, 0.05)])
def test_128_packets_that_share_a_burst(per, stray, doppler_hz):
    profile = dd.load_profile("network").with_packets(40, None)
    assert coverage.of_link_model(per, 100, doppler_hz, 300, profile, stray) >= 0.92


def test_whole_bursts_get_the_exact_binomial_interval_and_one_packet_a_lower_end_that_can_be_drawn():
    exact = scipy.stats.binomtest(30, 100).proportion_ci()
    assert burst_interval(30 * 128, 5 * (6 * 128) ** 2, 100 * 128, 128, 20, 1) == pytest.approx(tuple(exact))
    assert burst_interval(1, 1, 12_800, 128, 20, 1).low == pytest.approx(1 / 12_800 / 40)
    assert burst_interval(0, 0, 5, 128, 20, 1) == pytest.approx((0, 0.95))


def test_fades_that_are_nearly_independent():
    assert coverage.of_link_model(0.5, 20, 10, 3000) >= 0.94


@pytest.mark.parametrize(("bursts", "memory"), [(600, 0), (600, 0.9), (50, 0.99), (200, 0.99)])
def test_logged_bursts_that_share_a_fade(bursts, memory):
    assert coverage.of_log_model(bursts, memory, 200) >= 0.92
