"""The baselines and the direct path, against closed forms and an independent simulation."""

import gc
import tracemalloc
from functools import partial

import numpy as np
import pytest
from scipy import integrate, special

import gr_ddstc as dd

ONE_RELAY_DBPSK = dd.cyclic_code(2, [1])
# Gauss-Laguerre would miss the deep fades, so the means over an exponential power use a logarithmic grid.
POWERS = np.geomspace(1e-7, 40, 600)
WEIGHTS = np.exp(-POWERS) * POWERS / np.sum(np.exp(-POWERS) * POWERS)


def agrees(expected, subject, power_db, **options):
    """Within twice the interval, which is itself within 8% of the rate."""
    options = {"frame_cycles": 2, "blocks": round(min(3000 / expected, 300_000))} | options
    point = dd.simulate(subject, power_db, **options).results[0]
    assert point.ber_high - point.ber_low < 0.16 * expected
    assert abs(point.ber - expected) < point.ber_high - point.ber_low, (point.ber, expected)
    return True


def dbpsk_rate(*branches):
    """For summed products, by Gil-Pelaez's formula. A branch has weights, and signal and noise powers for each.

    Over Rayleigh fading its product is (2 signal + noise) E1 - noise E2, with two exponentials E1 and E2.
    """
    w = np.geomspace(1e-7, 1e3, 1500)[:, None]
    each = [(weights / ((1 - 1j * w * (2 * s + n)) * (1 + 1j * w * n))).sum(1) for weights, s, n in branches]
    return 0.5 - integrate.trapezoid(np.prod(each, axis=0).imag, np.log(w[:, 0])) / np.pi


def relayed(source, relay):
    forwarded = relay / (source + 1) * POWERS
    return WEIGHTS, source * forwarded, 1 + forwarded


def best_relay_rate(source, relay, relays):
    def below(x):
        z = 2 * np.sqrt(x * (source + 1) / (source * relay))
        return 1 - np.exp(-x / source) * z * special.k1(z)

    return integrate.quad(lambda x: np.exp(-x) * below(x) ** relays / 2, 0, 50)[0]


def test_the_oracles_give_the_published_rate_of_one_relay():
    assert [dbpsk_rate(relayed(100, 100)), best_relay_rate(100, 100, 1)] == pytest.approx([0.025141] * 2, rel=2e-3)


@pytest.mark.parametrize(
    ("psk", "options", "expected"),
    [
        (2, {}, 1 / 22),
        (2, {"direct_path_db": -10, "power_split": 0.1, "relay_position": 0.5}, 1 / 4),
        (4, {}, (1 - 10 / np.sqrt(2 * 11**2 - 100)) / 2),
        (2, {"antennas": 2}, (2 + 10 / 11) / (4 * 11**2)),
        (2, {"doppler": 0.1}, (11 - 10 * special.j0(0.2 * np.pi)) / 22),
        (2, {"rician_k": 2}, 3 / 26 * np.exp(-20 / 13)),
    ],
)
def test_direct_dpsk_has_its_textbook_rate(psk, options, expected):
    assert agrees(expected, dd.baseline("direct", psk=psk), 10, **options)


@pytest.mark.parametrize(
    ("options", "source", "relay", "relays"),
    [
        ({}, 10, 10, 3),
        ({"power_split": 0.8, "second_hop_gains_db": [-3] * 3}, 16, 2, 3),
        ({"active": [1, 0, 1]}, 10, 10, 2),
        ({"doppler": 1e-6}, 10, 10, 3),
        # At the first zero of Clarke's correlation the choice says nothing.
        ({"doppler": 1e-4, "feedback_delay": 3827}, 10, 10, 1),
    ],
)
def test_selection_has_the_rate_of_the_best_relay(options, source, relay, relays):
    assert agrees(best_relay_rate(source, relay, relays), dd.baseline("selection", psk=2, relays=3), 10, **options)


def test_a_choice_holds_for_its_frame_and_is_made_anew_for_the_next():
    seen = []

    def receiver(heard, context):
        seen.append((context.first_hop[..., 0], context.second_hop[0, ..., 0]))
        return np.zeros((heard.shape[1], heard.shape[2] - 1))

    options = {"frame_cycles": 5, "coherence_cycles": 200, "doppler": 0.02, "feedback_delay": 3}
    dd.simulate(dd.baseline("selection"), 10, blocks=1, receiver=receiver, **options)
    f, g = (abs(fades) ** 2 for fades in dd.draw_fades(dd.clifford_code(), 200, 200, doppler=0.02))
    best = (f * g / (1 + 10 / 11 * g)).argmax(0)[2:-3:5]
    ((_, sending),) = seen
    assert len(set(best)) == 4 and np.array_equal(
        sending[:, 1:] != 0, np.arange(4)[:, None, None] == best[:, None] + [0] * 5
    )


def test_selection_counts_all_antennas_and_weighs_the_direct_path_as_one_relay():
    seen = []

    def receiver(heard, context):
        seen.append((context.second_hop[..., 0, 0], heard[2:, :, 0, 0] - context.direct_path[..., 0, 0]))
        return np.zeros((heard.shape[1], 1))

    options = {"frame_cycles": 2, "blocks": 3000, "antennas": 2, "direct": "combine"}
    dd.simulate(dd.baseline("selection"), 10, receiver=receiver, **options)
    f, g = (abs(fades[..., ::2]) ** 2 for fades in dd.draw_fades(dd.clifford_code(), 6000, 2, antennas=2))
    ((sending, direct_noise),) = seen
    assert np.array_equal(abs(sending).sum(0).argmax(0), (f * g.sum(0) / (1 + 10 / 11 * g.sum(0))).argmax(0))
    assert np.mean(abs(direct_noise) ** 2) == pytest.approx(1 + 10 / 11, rel=0.05)


def test_every_slot_antenna_and_decoding_relay_has_a_noise_of_its_own():
    seen = []

    def receiver(heard, context):
        seen.append((heard.reshape(len(heard), -1), context.second_hop[0, :, :, 0, 0] != 0))
        return np.zeros((heard.shape[1], 1))

    run = partial(dd.simulate, receiver=receiver, frame_cycles=2, blocks=4000)
    run(dd.baseline("repetition", relays=3), -60, antennas=2, direct="combine")
    np.testing.assert_allclose(np.cov(seen[0][0]), np.eye(8), atol=0.05)
    # Without fading, only its noise decides whether a relay has a frame.
    run(dd.baseline("decode", dd.alamouti_code(2)), 0, fading=lambda shape, rng: np.ones(shape))
    np.testing.assert_allclose(np.corrcoef(seen[1][1]), np.eye(2), atol=0.06)


def test_repetition_shares_half_the_energy_and_adds_with_equal_weights():
    three = dd.baseline("repetition", psk=2, relays=3)
    assert agrees(dbpsk_rate(*[relayed(8, 8 / 3)] * 3), three, 10 * np.log10(4))
    assert agrees(dbpsk_rate(*[relayed(2, 2 / 3)] * 3, (1, 2, 1)), three, 0, direct="combine")


@pytest.mark.parametrize("strategy", ["selection", "repetition"])
def test_antennas_share_their_relays_noise(strategy):
    """With a noiseless second hop they have the one first hop's rate."""
    assert agrees(1 / 22, dd.baseline(strategy, psk=2, relays=1), 10, antennas=2, second_hop_gains_db=[60])


def test_a_relay_that_decodes_sends_only_frames_that_are_right():
    one = dd.baseline("decode", ONE_RELAY_DBPSK)
    wrong_at_relay, wrong_later = 1 / (2 * (1 + 16)), 1 / (2 * (1 + 4))
    assert agrees(wrong_at_relay / 2 + (1 - wrong_at_relay) * wrong_later, one, 10, power_split=0.8, coherence_cycles=6)
    # One bit in eleven is wrong without fading, so no long frame passes.
    assert agrees(0.5, one, 10 * np.log10(np.log(5.5)), rician_k=np.inf, frame_cycles=200, blocks=50)


def test_relays_that_always_decode_are_collocated_antennas():
    two = dd.baseline("decode", dd.alamouti_code(2))
    assert agrees(1.836e-2, two, 10, first_hop_gains_db=[90, 90])
    assert agrees(2.382e-2, two, 5, first_hop_gains_db=[90, 90], antennas=2)


def test_decoding_relays_use_the_receiver_that_is_named():
    """The second hop is clean, so only frames that no relay has are wrong."""
    options = {"blocks": 1500, "second_hop_gains_db": [80], "antennas": 2}
    one = dd.baseline("decode", dd.clifford_code(1))
    plain, better = (dd.simulate(one, 22, receiver=name, **options).cer[0] for name in ("two-cycle", "sequence"))
    assert better < 0.7 * plain


@pytest.mark.parametrize("subject", [ONE_RELAY_DBPSK, dd.baseline("selection", psk=2, relays=1)])
def test_the_direct_path_is_weighted_by_the_mean_noise(subject):
    weight = 1 + 10 / 11 * 100
    expected = dbpsk_rate(relayed(10, 1000), (1, 5 * weight, weight))
    assert abs(dbpsk_rate(relayed(10, 1000), (1, 5, 1)) / expected - 1) > 0.3
    assert agrees(expected, subject, 10, direct="combine", direct_path_db=-3.0103, second_hop_gains_db=[20])


@pytest.mark.parametrize(("strategy", "power_db"), [("direct", 27.0), ("selection", 18.2), ("repetition", 31.8)])
def test_each_needs_the_power_of_an_independent_simulation(strategy, power_db):
    result = dd.simulate(dd.baseline(strategy), [power_db - 1, power_db + 1], frame_cycles=4, blocks=200_000)
    assert result.power_at(ber=1e-3) == pytest.approx(power_db, abs=0.35)
    assert result.ebn0_db == pytest.approx(result.power_db)


def test_a_baseline_takes_its_rate_and_relays_from_a_code():
    code = dd.clifford_code(2, 4)
    assert [repr(dd.baseline(name, code)) for name in ("direct", "selection", "repetition", "decode")] == [
        "<direct, 4-DPSK>",
        "<selection, 2 relays, 16-DPSK>",
        "<repetition, 2 relays, 64-DPSK>",
        f"<decode, {code.name}>",
    ]


@pytest.mark.parametrize("strategy", ["direct", "selection", "repetition", "decode"])
def test_the_command_gives_the_counts_of_the_function_in_any_chunks(strategy, ddstc, monkeypatch):
    options = {"blocks": 30, "frame_cycles": 10, "coherence_cycles": 70, "doppler": 0.01, "direct": "combine"}
    whole = dd.simulate(dd.baseline(strategy, relays=2), 9, workers=1, **options)
    monkeypatch.setattr("gr_ddstc.sim.schemes.paper.STAGED_CHUNK_SAMPLES", 1)
    monkeypatch.setattr("gr_ddstc.sim.schemes.paper.CHUNK_BYTES", 20_000)
    flags = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in options.items())
    ddstc(f"simulate --strategy {strategy} --relays 2 --power 9 {flags} --output own.csv")
    assert dd.load_result("own.csv") == whole and whole.label.startswith(strategy) and whole.ber[0] > 0


def test_memory_does_not_grow_with_the_blocks(monkeypatch):
    """Even if the collector never runs, as in a program with few objects."""
    monkeypatch.setattr("gr_ddstc.sim.schemes.paper.BATCH_WORK", 1 << 16)
    parts = {"fading": lambda shape, rng: np.ones(shape), "relay": lambda index, heard, context: heard}

    def peak(blocks):
        tracemalloc.start(), gc.disable()
        dd.simulate(dd.baseline("selection", relays=1), 20, blocks=blocks, workers=1, **parts)
        return tracemalloc.get_traced_memory()[1], tracemalloc.stop(), gc.enable()

    assert peak(12_000)[0] < 1.5 * peak(1200)[0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: dd.baseline("best"), "choose from direct, selection"),
        (lambda: dd.baseline("direct", psk=3), "psk is 3; give a power of two"),
        (lambda: dd.baseline("direct", dd.clifford_code(4, 8)), "1.5 bits in a symbol"),
        (lambda: dd.baseline("repetition", relays=16), "17 bits in a symbol"),
        (lambda: dd.baseline("decode", psk=4), "leave psk out"),
        (lambda: dd.baseline("decode", dd.clifford_code(), relays=2), "the code is for 4"),
        (lambda: dd.simulate(dd.baseline("direct"), 9, receiver="feedback"), "detects from two symbols"),
        (lambda: dd.simulate(dd.baseline("decode"), 9, receiver="coherent"), "knows only the paper's relays"),
        (lambda: dd.simulate(dd.baseline("decode"), 9, network="mimo"), "has no relays"),
        (lambda: dd.simulate(dd.baseline("decode"), 9, feedback_delay=1), "only selection has feedback"),
        (lambda: dd.simulate(dd.baseline("decode"), 9, direct="combine", antennas=5), "from 1 to 4"),
        (lambda: dd.simulate(dd.baseline("decode"), 9, frame_cycles=10**6), "holds whole frames"),
        (lambda: dd.simulate(dd.baseline("direct"), 9, importance_sampling=True), "cannot weigh a baseline"),
        (lambda: dd.simulate(ONE_RELAY_DBPSK, 9, direct="combine", importance_sampling=True), "the direct path"),
    ],
)
def test_what_cannot_be_simulated_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_options_without_effect_are_named(ddstc):
    assert "points does not apply to selection" in ddstc("simulate --strategy selection --points 4", 2).err
    assert "changes nothing unless" in ddstc("simulate --direct-path-db -3 --blocks 1").err
