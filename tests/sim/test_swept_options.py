"""Sweeps of any option, the geometry, Eb/N0, and sweeps that end at a target."""

import json
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from support import ROOT
from support.air import TINY

import gr_ddstc as dd

CODE = dd.clifford_code()
run = partial(dd.simulate, blocks=20, workers=1)


@pytest.mark.parametrize(
    ("name", "items", "values"),
    [
        ("doppler", np.array([0, 0.01]), [0, 0.01]),
        ("power_split", (0.8, 0.2, 0.8), [0.8, 0.2, 0.8]),
        ("antennas", range(1, 3), [1, 2]),
        ("frame_cycles", [10, 20], [10, 20]),
        ("relay_position", [0.3], [0.3]),
        ("second_hop_gains_db", [[1, -9, 0, 0], [1, 5, 0, 0]], [-9, 5]),
    ],
)
def test_each_point_of_a_sweep_is_that_of_a_run_alone(name, items, values):
    swept = run(CODE, 12, **{name: items})
    alone = [run(CODE, [12, 13], **{name: item if np.ndim(item) else float(item)}).results[0] for item in items]
    assert (swept.swept, swept.values.tolist(), swept.results) == (name, values, alone)
    assert swept.label.startswith(f"{CODE.name}, two-cycle") and swept.label.endswith(", at 12 dB")
    assert len(values) == 1 or swept.label == f"{CODE.name}, two-cycle, at 12 dB"
    for ending in ("json", "csv", "mat"):
        swept.save(f"own.{ending}")
        assert dd.load_result(f"own.{ending}") == swept


def test_the_command_sweeps_a_number_a_list_entry_or_the_code(ddstc):
    def stored(flags):
        ddstc(f"simulate --blocks 20 --output own.json {flags}")
        return dd.load_result("own.json")

    assert stored("--power 12 --doppler 0:2e-10:1e-10") == run(CODE, 12, doppler=[0, 1e-10, 2e-10])
    gains = [[0, 0, 0, -10], [0, 0, 0, 0]]
    assert stored("--power 12 --first-hop-gains-db 0,0,0,-10:0:10") == run(CODE, 12, first_hop_gains_db=gains)
    relays = stored("--ebn0 12 --relays 2,4")
    assert relays == run([dd.clifford_code(2), CODE], ebn0_db=12) and relays.swept == "relays"
    assert relays.power_db == pytest.approx([15.0103, 12]) and relays.ebn0_db == pytest.approx([12, 12])
    assert run([dd.clifford_code(2, 2), CODE], 9).label == "Clifford axial, two-cycle, points 2/4, at 9 dB"
    assert run([CODE], 9) == run(CODE, 9)
    assert stored("--power 9 --strategy selection --psk 2,8").values.tolist() == [2, 8]
    assert "relays and points both" in ddstc("simulate --power 9 --relays 2,4 --points 2,4", 2).err


def test_the_link_sweeps_an_option_and_ends_at_a_target():
    link = partial(dd.simulate_link, TINY, 40, packets=1, workers=1)
    gains = [[-90] * TINY.code.relays, [0] * TINY.code.relays, [1] * TINY.code.relays]
    result = link(second_hop_gains_db=gains, target_per=0.5)
    assert (result.values.tolist(), result.per.tolist(), result.complete) == ([-90, 0], [1, 0], True)
    with pytest.raises(ValueError, match="leave limit out"):
        link(doppler_hz=[1, 2], limit=True)


def test_positions_give_the_gains():
    def same(placed, first, second):
        return (
            run(CODE, 5, **placed).results == run(CODE, 5, first_hop_gains_db=first, second_hop_gains_db=second).results
        )

    assert same({"relay_position": 0.1}, [30] * 4, [-30 * np.log10(0.9)] * 4)
    placed = {"relay_positions": [(0, 1), (1, 0.1), (-1, 0), (0.5, 0)], "path_loss_exponent": 2}
    first, second = -10 * np.log10([[1, 1.01, 1, 0.25], [2, 0.01, 4, 0.25]])
    assert same(placed | {"first_hop_gains_db": [1, 2, 3, 4]}, first + [1, 2, 3, 4], second)


@pytest.mark.parametrize(("subject", "uses"), [(CODE, 8), (dd.baseline("direct"), 1), (dd.baseline("repetition"), 5)])
def test_doppler_per_use_counts_the_slots_of_a_cycle(subject, uses):
    per_use, per_cycle = run(subject, 30, doppler_per_use=1 / 64), run(subject, 30, doppler=uses / 64)
    assert per_use.results == per_cycle.results and per_use.configuration["channel_uses_per_cycle"] == uses


@pytest.mark.parametrize(
    ("subject", "options", "rate"),
    [
        (dd.clifford_code(4, 8), {}, 1.5),
        (dd.clifford_code(3, 4), {"network": "mimo"}, 2),
        (dd.sp2_code(3, 5), {"importance_sampling": True, "frame_cycles": 2, "blocks": 400}, 7 / 8),
        (dd.baseline("repetition", psk=4), {}, 2 / 5),
    ],
)
def test_eb_n0_is_the_power_over_the_bits_per_channel_use(subject, options, rate):
    by_bit = run(subject, ebn0_db=[5, 9], **options)
    assert by_bit.power_db == pytest.approx(10 * np.log10(rate) + np.array([5, 9]))
    by_power = run(subject, by_bit.power_db, **options)
    assert by_power.results == by_bit.results and by_power.ebn0_db == pytest.approx([5, 9])
    assert "Eb/N0 is P over the bits per channel use" in by_bit.to_text()
    if isinstance(subject, dd.Code):  # as an earlier release stored it
        del by_power.configuration["bits_per_channel_use"]
        assert by_power.ebn0_db == pytest.approx([5, 9])


def test_a_sweep_ends_below_its_target_and_says_where_it_crossed(ddstc):
    """Direct DBPSK has the rate 1 / (2 (1 + P)), which is 0.01 at 16.9 dB."""
    said = ddstc("simulate --strategy direct --power 0:100:5 --target-ber 0.01 --precision 0.03 --output own.csv").out
    result = dd.load_result("own.csv")
    assert result.power_db.tolist() == [0, 5, 10, 15, 20] and result.complete
    crossing, low, high = (
        float(word.rstrip(".")) for word in said.splitlines()[-1].split() if "." in word[1:-1] and word != "0.01"
    )
    assert low < crossing < high < low + 0.5 and crossing == pytest.approx(16.9, abs=0.2)
    assert result.power_at(ber=0.01) == pytest.approx(crossing, abs=0.006)
    assert "not seen to cross" in ddstc("simulate --power 40,50 --blocks 5 --target-cer 0.01").out


def test_the_target_is_the_rate_that_it_names():
    ends = [
        run(CODE, [10, 15, 20, 25], blocks=200, **{name: 0.1}).power_db[-1] for name in ("target_ber", "target_cer")
    ]
    assert ends == [15, 20]
    assert run(CODE, [25, 20, 15, 10], blocks=200, target_cer=0.1).power_db.tolist() == [25, 20, 15]


def test_a_crossing_of_another_option_may_rise():
    result = run(dd.baseline("direct"), 60, doppler=[0.02, 0.06, 0.1], target_ber=0.01, frame_cycles=2, blocks=100_000)
    assert result.crossing(0.01) == pytest.approx(0.0497, abs=0.002)  # between 0.00197 and 0.0176, on a log scale
    with pytest.raises(ValueError, match="sweeps doppler, not the power"):
        result.power_at(0.01)
    assert repr(result) == "<Result: direct, 2-DPSK, frames of 2, at 60 dB; 2 points, doppler 0.02 to 0.06>"
    assert result.to_text().splitlines()[2].split()[:2] == ["0.02", "60"]


def test_a_checkpoint_resumes_a_swept_option_and_stops_at_its_target():
    sweep = partial(run, CODE, 15, antennas=[1, 2, 8, 3], target_cer=0.03, blocks=300)
    whole = sweep()
    assert whole.values.tolist() == [1, 2, 8]
    marked = replace(whole.results[2], bit_errors=777)
    whole.with_points([(8, marked)], complete=False).save("kept.json")
    assert sweep(checkpoint="kept.json").results == [*whole.results[:2], marked]


def test_a_checkpoint_without_the_newer_keys_is_resumed():
    stored = json.loads(run(CODE, 9).to_json()) | {"complete": False}
    stored["results"][0]["bit_errors"] = 777
    del stored["configuration"]["bits_per_channel_use"], stored["configuration"]["channel_uses_per_cycle"]
    Path("kept.json").write_text(json.dumps(stored))
    assert run(CODE, 9, checkpoint="kept.json").results[0].bit_errors == 777


@pytest.mark.parametrize("ending", ["json", "csv", "mat"])
def test_the_samples_of_format_3_open(ending):
    result = dd.load_result(ROOT / f"tests/fixtures/v3/swept.{ending}")
    assert (result.swept, result.values.tolist(), result.power_db.tolist()) == ("relay_position", [0.25, 0.5], [6, 6])
    assert result.label == "selection, 4 relays, 4-DPSK, at 6 dB" and result.column("blocks").tolist() == [100, 100]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"power_db": [1, 2], "doppler": [0, 0.1]}, "doppler and power_db both have several values"),
        ({"ebn0_db": 3}, "give one of them"),
        ({"power_db": None}, "give a power in dB"),
        ({"doppler": []}, "doppler has 0 values"),
        ({"doppler": range(10**12)}, "at most 1000"),
        ({"doppler": [0, 0.6]}, "doppler is 0.6"),
        ({"rician_k": [0, np.inf]}, "no place on an axis"),
        ({"code": [CODE, dd.alamouti_code(4)]}, "several of one kind"),
        ({"code": [CODE, dd.clifford_code(signal_set="lattice")]}, "differ in a number"),
        ({"code": [dd.clifford_code(2), dd.clifford_code(signal_set="lattice")]}, "several of one kind"),
        ({"code": []}, "give one code"),
        ({"second_hop_gains_db": [[0, 0, 0, 0], [0, 0, 0, 1], [0, 0, 1, 1]]}, "no one entry tells apart"),
        ({"code": dd.baseline("selection"), "feedback_delay": [0, 9]}, "never goes stale"),
        ({"target_cer": 0.1, "target_ber": 0.1}, "both given"),
        ({"relay_position": 1}, "a relay at 1:0 .* to the destination"),
        ({"relay_position": 0.5, "relay_positions": [(0, 1)] * 4}, "both given"),
        ({"relay_positions": [0.2, 0.4, 0.6, 0.8]}, "give 4 pairs"),
        ({"relay_position": 0.5, "network": "mimo"}, "has no relays"),
        ({"path_loss_exponent": 4}, "no relay_position is given"),
        ({"doppler": 0.1, "doppler_per_use": 0.01}, "both given"),
        ({"doppler_per_use": 0.1}, "from 0 to 0.0625"),
    ],
)
def test_a_sweep_that_makes_no_sense_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        run(**{"code": CODE, "power_db": 20} | options)
