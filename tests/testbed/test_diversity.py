"""Relays that decode, two antennas and two relays in one radio, on the testbed and in its outage limit."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.optimize
from support.air import SHORT
from support.link_trial import SlotTrial

import gr_ddstc as dd
from gr_ddstc.testbed.network import VirtualFirstHop, VirtualNetwork
from gr_ddstc.testbed.outage import Outage
from gr_ddstc.testbed.receiver import listen_together
from gr_ddstc.testbed.scene import Scene

PROFILE = replace(SHORT, turnaround=0.002)
FLAT = {"multipath_db": [0], "second_hop_delays": [0] * 4}
MIXED = ("decode", "amplify", "amplify", "decode")


def correlation(one, other):
    return np.vdot(one, other) / np.linalg.norm(one) / np.linalg.norm(other)


def idle_air(**options):
    (run,) = VirtualNetwork(dd.Testbed(PROFILE, antennas=2, **options)).advance_all(20_000)
    return [segment.samples for segment in run]


def test_the_second_antenna_has_its_own_noise_and_fades_and_leaves_the_first_as_it_was():
    first, second = idle_air()
    assert abs(correlation(first, second)) < 0.03 and np.var(second) == pytest.approx(np.var(first), rel=0.05)
    np.testing.assert_array_equal(first, VirtualNetwork(dd.Testbed(PROFILE)).advance(20_000)[0].samples)
    scene = Scene(dd.Testbed(PROFILE, antennas=2, direct_path_db=0))
    paths = [*scene.first_hop, *scene.second_hops[0], *scene.second_hops[1], *scene.direct_paths]
    fades = np.array([[path.taps(draw)[0] for draw in range(300)] for path in paths])
    assert len(paths) == 14 and abs(np.corrcoef(fades) - np.eye(14)).max() < 0.2


@pytest.mark.parametrize("band", [{"tone_db": 0}, {"neighbour_db": 0}, {"pulse_share": 0.3}], ids=str)
def test_both_antennas_hear_one_interferer_at_their_own_phases(band):
    turns = np.array([correlation(*idle_air(power_db=60, seed=seed, **band)) for seed in range(8)])
    assert abs(turns).min() > 0.999 and abs(turns.mean()) < 0.7


def test_two_relays_share_a_radio_but_not_its_noise():
    hop = VirtualFirstHop(dd.Testbed(PROFILE, relays_per_radio=2, overflows=[(2, 5000, 100)]))
    for trait in (lambda r: r.oscillator, lambda r: r.clock_ratio, lambda r: r.start_time):
        a, b, c, d = map(trait, hop.scene.relays)
        assert a == b != c == d
    hop.run_relays(20_000)
    runs = [[run for relay, run in hop.heard if relay == index] for index in range(4)]
    assert [[run.first for run in each] for each in runs] == [[0, 5100], [0, 5100], [0], [0]]
    assert abs(correlation(runs[0][1].samples, runs[1][1].samples)) < 0.03


def test_the_channels_of_a_radio_leave_out_the_same_idle_air():
    testbed = dd.Testbed(PROFILE, 35, relays_per_radio=2, first_hop_delays=[0, 20, 20, 0])
    trial = SlotTrial(testbed)
    assert all(trial.send(active) for active in ([False, True, False, False], [False, False, False, True]) * 2)
    network = VirtualNetwork(testbed, skip_idle=True)
    network.broadcast(np.full(500, 0.1, np.complex64), 9000)
    runs = listen_together(network.stations[0].receivers, 20_000, 0.0)
    assert len(runs) == 2 and all((a.first, len(a.samples)) == (b.first, len(b.samples)) for a, b in runs)


@pytest.mark.parametrize("profile", [PROFILE, dd.load_profile("network").with_packets(60, None)], ids=["1", "2"])
def test_a_relay_that_cannot_decode_stays_silent_while_its_radio_sends(profile):
    paths = {"first_hop_gains_db": [-28, 0, 0, 0], "first_hop_delays": [0, 3, 0, 0], "rician_k": np.inf} | FLAT
    trial = SlotTrial(dd.Testbed(profile, 28, relay_mode=MIXED, antennas=2, relays_per_radio=2, **paths))
    assert trial.send(active=[True, True, False, False]) and trial.send()
    assert {entry.reading.antenna for entry in trial.receptions} == {0, 1, None}
    assert [(each["heard"], each["forwarded"]) for each in trial.network.counts] == [(2, 0), (2, 2), (2, 1), (2, 1)]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"relay_mode": "repeat"}, "relay_mode is 'repeat'; choose from amplify, decode"),
        ({"relay_mode": ["decode"] * 3}, "relay_mode has 3 values; give one mode, or 4"),
        ({"antennas": 3}, "antennas is 3"),
        ({"relays_per_radio": 2, "start_times": [0, 1, 1, 2, 3, 0]}, "start_times has 2.0 and 3.0 for relays 2 and 3"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        dd.Testbed(**options)


def test_a_result_records_the_options_only_where_they_are_used(ddstc):
    line = "simulate-link --profile two-relays --packet-bytes 40 --power 30 --packets 1 --workers 1 --json"
    used = {"relay_mode": ["decode", "amplify"], "antennas": 2, "relays_per_radio": 2}
    assert not used.keys() & ddstc(f"{line} --relay-mode amplify,amplify").json["configuration"].keys()
    result = ddstc(f"{line} --relay-mode decode,amplify --antennas 2 --relays-per-radio 2").json
    assert result["configuration"].items() >= used.items() and result["results"][0]["packet_errors"] == 0


@pytest.mark.parametrize("antennas", [1, 2])
def test_the_limit_of_one_decoding_relay_is_that_of_two_rayleigh_hops(antennas):
    outage = Outage(dd.Testbed("one-relay", relay_mode="decode", antennas=antennas, multipath_db=[0]))

    def probability(power_db):
        x = (2**outage.rate - 1) / (10 ** (power_db / 10) * 64 / 52)
        return 1 - np.exp(-2 * x) * (1 + x * (antennas - 1))

    expected = [scipy.optimize.brentq(lambda db, p=p: probability(db) - p, -20, 40) for p in (0.7, 0.3)]
    assert outage.powers_db([0.7, 0.3], 8000) == pytest.approx(expected, abs=0.25)


@pytest.mark.parametrize("modes", [("amplify",) * 4, MIXED], ids=["amplify", "mixed"])
def test_the_capacity_of_two_antennas_is_the_log_determinant_of_the_whole_cycle(modes):
    testbed = dd.Testbed(relay_mode=modes, antennas=2, direct_path_db=-8, **FLAT)
    outage, code, power, bursts = Outage(testbed, "combine"), testbed.profile.code, 2.0, 30
    channels, size, expected = outage.draw(bursts), code.block_length, []

    def real(matrix):
        return np.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]])

    mirror = np.diag(np.repeat([1, -1], size))
    for burst in range(bursts):
        signal, noise = np.zeros((4 * size, 2 * size)), np.eye(4 * size)
        for j, mode in enumerate(modes):
            f = power**0.5 * channels.first[j, burst, 0]  # already conjugated where the relay does so
            relay = real(code.relay_matrices[j]) @ (mirror if code.conjugates[j] else np.eye(2 * size))
            gains = power**0.5 * np.array([hop[j, burst, 0] for hop in (channels.second, channels.other_antenna[0])])
            onward = np.vstack([real(g * np.eye(size)) for g in gains])
            if mode == "amplify":
                onward /= (1 + abs(f) ** 2) ** 0.5
                signal += onward @ real(f * np.eye(size)) @ relay
                noise += onward @ onward.T
            elif np.log2(1 + abs(f) ** 2) >= outage.rate:
                signal += onward @ relay
        direct = power * (abs(channels.direct[burst, 0]) ** 2 + abs(channels.other_antenna[1][burst, 0]) ** 2)
        information = (1 + direct) * np.eye(2 * size) + signal.T @ np.linalg.solve(noise, signal)
        expected.append(np.linalg.slogdet(information)[1] / np.log(2) / (2 * size))
    assert outage.capacity(channels, np.full(bursts, 10 * np.log10(power))) == pytest.approx(expected, rel=1e-4)


def test_at_the_limit_of_mixed_relays_that_share_of_the_bursts_lacks_capacity():
    testbed = dd.Testbed("fast", relay_mode=MIXED, **FLAT)
    limits, outage = Outage(testbed).powers_db([0.5, 0.1], 1000), Outage(testbed)
    same = [outage.draw(500) for _ in range(2)]
    shares = [np.mean([outage.capacity(each, np.full(500, db)) < outage.rate for each in same]) for db in limits]
    assert shares == pytest.approx([0.5, 0.1], abs=0.003)


def test_the_second_antenna_has_the_paths_gains_and_delays_of_the_first():
    paths = {"second_hop_gains_db": [-1, -2, -3, -4], "second_hop_delays": [1, 2, 3, 4], "direct_path_db": -5}
    scene = Scene(dd.Testbed(PROFILE, antennas=2, **paths))
    first, second = (
        [(path.gain, path.delay) for path in (*hop, direct)]
        for hop, direct in zip(scene.second_hops, scene.direct_paths, strict=True)
    )
    assert first == second and len(set(first)) == 5


def test_a_second_channel_has_as_much_image_and_leakage_at_phases_of_its_own():
    scene = Scene(dd.Testbed(PROFILE, antennas=2, relays_per_radio=2, iq_image_db=-20, leakage_db=-20))
    for one, other in (scene.antennas, scene.relays[:2], scene.relays[2:]):
        for turn in (other.image / one.image, other.leakage / one.leakage):
            assert abs(turn) == pytest.approx(1) and turn != pytest.approx(1)


def test_a_relay_that_is_turned_off_leaks_no_carrier_while_its_radio_sends():
    def heard(gain_db):
        options = {"relays_per_radio": 2, "leakage_db": -10, "second_hop_gains_db": [gain_db, 0, 0, 0]}
        trial = SlotTrial(dd.Testbed(PROFILE, 35, **options))
        assert trial.send(active=[False, True, False, False])
        return [entry.reading for entry in trial.receptions]

    assert heard(0) == heard(-40)


def test_a_relay_that_is_turned_off_reaches_neither_antenna_in_the_limit():
    channels = Outage(dd.Testbed(antennas=2), active=[True, False, True, False]).draw(2)
    for hop in (channels.second, channels.other_antenna[0]):
        assert hop.any(axis=(1, 2)).tolist() == [True, False, True, False]
