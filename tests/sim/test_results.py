"""Results as notebooks and papers use them: arrays, tables, files and labels."""

import codecs
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat, savemat
from support import FIXTURES

import gr_ddstc as dd

CODE = dd.clifford_code(4, 4)


@pytest.fixture(scope="module")
def result():
    return dd.simulate(CODE, [20, 15, 60], blocks=100)


def test_a_result_has_arrays_a_short_repr_and_a_table(result):
    for name in ("power_db", "cer", "cer_low", "cer_high", "ber", "ber_low", "ber_high"):
        assert getattr(result, name).tolist() == [getattr(point, name) for point in result.results]
    assert repr(result) == "<Result: Clifford axial, 4 relays, 4 points, two-cycle; 3 powers from 15 to 60 dB>"
    assert repr(replace(result, results=[], complete=False)).endswith("; no points; stopped>")
    table = replace(result, label="a < b")._repr_html_()
    assert table.count("<tr>") == 4 and "a &lt; b" in table and "upper bound" in table
    assert f"<td>{result.cer[0]:.3e}</td><td>{result.cer_low[0]:.2e} to {result.cer_high[0]:.2e}</td>" in table


def test_the_power_at_a_rate_is_interpolated_on_a_logarithmic_scale(result):
    points = [replace(point, cer=cer) for point, cer in zip(result.results, (1e-3, 1e-1, 0), strict=True)]
    assert replace(result, results=points).power_at(10**-1.5) == pytest.approx(16.25)
    assert replace(result, results=points).power_at(1e-4) is None


def test_a_mat_file_holds_columns_and_opens_again(ddstc):
    printed = ddstc("simulate --power 15,20 --blocks 50 --rician-k inf --label Süd --json --output a.MAT").json
    stored = loadmat("a.MAT")
    assert stored["cer"].tolist() == [[point["cer"]] for point in printed["results"]]
    assert stored["power_db"].tolist() == [[15], [20]] and stored["label"][0] == printed["label"] == "Süd"
    assert json.loads(dd.load_result("a.MAT").to_json()) == printed
    savemat("own.mat", {"x": [1, 2]})
    assert "writematrix" in ddstc("plot own.mat", 2).err
    Path("cut.mat").write_bytes(Path("a.MAT").read_bytes()[:300])
    assert "damaged" in ddstc("plot cut.mat", 2).err


@pytest.mark.parametrize("name", ["a.xlsx", "a"])
def test_an_unknown_ending_is_refused_before_anything_is_written(result, ddstc, name):
    with pytest.raises(ValueError, match="json, csv, mat"):
        result.save(name)
    assert not ddstc(f"simulate --output {name}", 2).out and not Path(name).exists()


@pytest.mark.parametrize("ending", ["json", "csv", "mat"])
def test_version_2_results_open_whole(ending):
    stored = json.loads((FIXTURES / "v2/importance.json").read_text())
    assert json.loads(dd.load_result(FIXTURES / f"v2/importance.{ending}").to_json()) == stored
    assert (stored["format_version"], stored["kind"]) == (2, "importance-sampling")


@pytest.mark.parametrize("ending", ["json", "csv", "mat"])
def test_a_link_result_of_release_1_1_opens_whole(ending):
    stored, result = json.loads((FIXTURES / "v2/link.json").read_text()), dd.load_result(FIXTURES / f"v2/link.{ending}")
    assert json.loads(result.to_json()) == stored and (stored["format_version"], stored["kind"]) == (2, "link")
    assert result.per.tolist() == [row["packet_errors"] / 60 for row in stored["results"]] and result.limit_at(0.01)


@pytest.mark.parametrize(("change", "reason"), [({"format_version": 5}, "upgrade"), ({"kind": "x"}, "another kind")])
def test_a_later_format_is_refused(ddstc, change, reason):
    Path("a.json").write_text(json.dumps(json.loads((FIXTURES / "v2/importance.json").read_text()) | change))
    assert reason in ddstc("plot a.json", 2).err


def test_a_finished_result_is_never_taken_for_a_checkpoint_and_removed(result):
    result.save("kept.json")
    with pytest.raises(ValueError, match="not a checkpoint"):
        dd.simulate(CODE, [20, 15, 60], blocks=100, checkpoint="kept.json")
    assert dd.load_result("kept.json") == result


def test_a_checkpoint_of_an_earlier_release_resumes(ddstc):
    stored = json.loads((FIXTURES / "v1/result.json").read_text())
    stored["results"][0]["bit_errors"] = 12345
    Path("state/gr-ddstc").mkdir(parents=True)
    Path("state/gr-ddstc/0.json").write_text("damaged")
    Path("state/gr-ddstc/1.json").write_text(json.dumps(stored | {"complete": False, "results": stored["results"][:1]}))
    assert ddstc("simulate --power 15,20,60 --blocks 500 --seed 2 --json").json["results"][0]["bit_errors"] != 12345
    assert ddstc("simulate --power 15,20,60 --blocks 500 --seed 1 --json").json["results"] == stored["results"]
    assert not Path("state/gr-ddstc/1.json").exists()


@pytest.mark.parametrize("ending", ["json", "csv"])
def test_result_files_hold_the_whole_run_however_they_were_saved(ddstc, ending):
    path = Path(f"a.{ending}")
    printed = ddstc(f"simulate --power -5:15:10 --blocks 1_000 --seed 7 --rician-k inf --json --output {path}").json
    result, text = dd.load_result(path), path.read_text()
    assert json.loads(result.to_json()) == printed
    assert (result.seed, result.version, result.configuration["rician_k"]) == (7, dd.__version__, np.inf)
    assert [point.power_db for point in result.results] == [-5, 5, 15]
    for variant in (
        codecs.BOM_UTF8 + text.encode(),
        text.replace("\n", "\r\n").encode(),
        text.encode("utf-16"),
        f"```{ending}\n{text}```\n".encode(),
        text.replace("\n", ",\n" if ending == "csv" else " \n").encode(),
        text.replace("power_db", "Power_dB").encode(),
        text.replace(" 1000,", " 1e3,").replace(",1000,", ",1e3,").encode(),
        text.replace(" 1000,", " 1_000,").replace(",1000,", ",1_000,").encode(),
    ):
        assert variant != text.encode()
        path.write_bytes(variant)
        assert dd.load_result(path) == result
    for content, reason in (
        (text.replace("cer_low", "cer_lwo"), "nearest is 'cer_low'"),
        (text[:-40], "line"),
        ("", "empty"),
    ):
        path.write_text(content)
        assert reason in ddstc(f"plot {path}", status=2).err


def test_our_csv_opens_with_a_title_and_added_columns_but_not_with_another_runs_rows(result):
    lines = result.to_csv().splitlines()
    Path("a.csv").write_text("\n".join(["Run 1", *(f"{n or 'mine'},{line},note" for n, line in enumerate(lines))]))
    assert dd.load_result("a.csv") == result
    Path("a.csv").write_text("\n".join([*lines, replace(result, seed=5).to_csv().splitlines()[1]]))
    with pytest.raises(ValueError, match="line 5 has another seed"):
        dd.load_result("a.csv")


def test_default_labels_name_every_option_that_is_not_at_its_default():
    options = {"doppler": 0.01, "rician_k": 3, "active": [True, True, False, True], "frame_cycles": 10, "antennas": 2}
    label = dd.simulate(dd.clifford_code(4, 4, radii=[1, 3]), 20, blocks=1, **options).label
    for words in ("Doppler 0.01", "K = 3", "active 1/1/0/1", "frames of 10", "2 antennas", "radii 1/3"):
        assert words in label
    assert "coherence" not in label and "split" not in label
