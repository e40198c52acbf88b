"""Results as notebooks and papers use them: arrays, tables, files, labels and plots."""

import codecs
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.io import loadmat, savemat
from support import FIXTURES

import gr_ddstc as dd

CODE = dd.clifford_code(4, 4)
OWN = ([10, 15, 20], [0.18, 0.054, 0.008])


@pytest.fixture(scope="module")
def result():
    return dd.simulate(CODE, [20, 15, 60], blocks=100)


def legend(figure):
    return [text.get_text().replace("\n", " ") for text in figure.axes[0].get_legend().get_texts()]


def drawn(figure):
    """The powers and rates of each labelled curve."""
    return [tuple(map(list, bars[0].get_data())) for bars in figure.axes[0].containers if bars[0].get_marker() != "_"]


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


@pytest.mark.parametrize(("change", "reason"), [({"format_version": 4}, "upgrade"), ({"kind": "x"}, "another kind")])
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


def test_a_legend_tells_apart_results_that_share_a_label(result):
    cyclic = [dd.simulate(dd.cyclic_code(16, u), 20, blocks=9, label="c") for u in ([1, 3], [1, 7])]
    labels = legend(dd.plot_results([*cyclic, result, replace(result, seed=1), replace(result, seed=1)]))
    assert labels[:2] == ["c, exponents 1/3", "c, exponents 1/7"]
    assert [label.removeprefix(result.label) for label in labels[2:]] == [", seed 0", ", seed 1 (4)", ", seed 1 (5)"]


def test_plot_results_takes_one_or_many_labels_and_axes(result):
    figure = dd.plot_results(result)
    assert drawn(figure) == [([15, 20], list(result.cer[[1, 0]]))] and not list(Path().iterdir())
    assert figure._repr_png_()[:4] == b"\x89PNG"
    bars = figure.axes[0].containers[0][2][0].get_segments()
    assert np.allclose(bars[0], [[15, result.cer_low[1]], [15, result.cer_high[1]]])

    mine = Figure()
    axes = mine.add_subplot()
    assert dd.plot_results([result, result], rate="ber", labels=["$P_b$", "$\\nonsense$"], axes=axes) is mine
    dd.plot_results(result, "a.svg", "ber", labels="_third", axes=axes)
    assert legend(mine) == ["$P_b$", r"\$\nonsense\$", "third"] and axes.get_ylabel() == "bit error rate"
    assert drawn(mine)[0][1] == list(result.ber[[1, 0]])
    assert len({line.get_color() for line in axes.lines}) == 3


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ({"labels": ["a", "b"]}, "2 labels for 1 results"),
        ({"rate": "per"}, "choose from cer, ber"),
        ({"path": "a.doc"}, "png, svg, pdf"),
        ({"axes": 3}, "Matplotlib Axes"),
        ({"results": [3]}, "results holds 3"),
        ({"results": []}, "empty"),
    ],
)
def test_plot_results_names_a_bad_argument(result, arguments, reason):
    with pytest.raises(ValueError, match=reason):
        dd.plot_results(**{"results": result} | arguments)


@pytest.mark.parametrize(
    ("text", "label", "axis"),
    [
        ("10,0.18\n15,0.054\n20,0.008\n", "own", "error rate"),
        ("   1.0e+01   1.8e-01\n   1.5e+01   5.4e-02\n   2.0e+01   8.0e-03\n", "own", "error rate"),
        ("# Created by Octave\n# rows: 3\n 10 0.18\n 15 0.054\n 20 0.008\n\n", "own", "error rate"),
        ("10 0,18\n15 0,054\n20 0,008\n", "own", "error rate"),
        ("SNR_dB,BER\r\n10,0.18\r\n15,0.054\r\n20,0.008\r\n25,NaN\r\n", "own: BER", "bit error rate"),
        ("sep=;\nMy run, today;\nP (dB);CER\n10;0,18\n15;5,4E-02\n20;0,8%\n;\n", "own: CER", "codeword error rate"),
        ('"","BER","trials","SNR"\n0,0.008,9,20\n1,0.18,9,10\n2,0.054,9,15\n', "own: BER", "bit error rate"),
        ("SNR,BER\n(dB),(-)\n10,0.18\n15,0.054\n20,0.008\n", "own: BER", "bit error rate"),
        ("P\tmine\n10 dB\t0.18\n15 dB\t0.054\n20 dB\t0.008\n25 dB\t0\n", "own: mine", "error rate"),
    ],
)
def test_a_users_own_curve_is_drawn(text, label, axis):
    Path("own.txt").write_text(text)
    figure = dd.plot_results("own.txt")
    assert np.allclose(drawn(figure), [OWN]) and legend(figure) == [label] and figure.axes[0].get_ylabel() == axis


def test_an_own_curves_header_picks_the_rate_and_is_never_passed_off_as_another(result):
    Path("own.csv").write_text("SNR,BER\n10,0.18\n")
    figure = dd.plot_results([result, "own.csv"])
    assert figure.axes[0].get_ylabel() == "bit error rate" and drawn(figure)[0][1] == list(result.ber[[1, 0]])
    assert dd.plot_results([result, "own.csv"], rate="cer").axes[0].get_ylabel() == "error rate"
    Path("both.csv").write_text("SNR,CER,BER\n10,0.5,0.18\n")
    assert drawn(dd.plot_results("both.csv", rate="ber")) == [([10], [0.18])]
    Path("two.csv").write_text("10,0.1,0.2\n20,0.01,0.02\n")
    assert legend(dd.plot_results("two.csv", labels="x")) == ["x: column 2", "x: column 3"]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("10,15,20\n0.18,0.054,0.008\n", "line 1, column 2 holds '15'"),
        ("10,0,18\n15,0,054\n", "line 1, column 3 holds '18'"),
        ("10,0.1\n15,O.2\n", "line 2, column 2 holds 'O.2'"),
        ("10;0,1\n1,000;0,2\n", "thousands or decimals"),
        ("0.18\n0.054\n", "no line holds both"),
        ("#DIV/0!,0.1\n15,0.2\n", "line 1, column 1 holds '#DIV/0!'"),
        ("10,0\n", "no rate is above zero"),
    ],
)
def test_a_table_that_is_no_curve_names_its_cause(ddstc, text, reason):
    Path("own.csv").write_text(text)
    assert reason in ddstc("plot own.csv", 2).err and not Path("curves.png").exists()


def test_the_commands_plot_in_each_format(ddstc):
    ddstc("simulate --power 15,20,60 --blocks 100 --output a.json --plot a.png")
    ddstc("simulate --code alamouti --power 15,20 --blocks 100 --output b.csv")
    Path("own.csv").write_text("10,0.18\n15,0.054\n")
    ddstc("plot a.json b.csv own.csv --output all.svg")
    ddstc("plot a.json --label renamed --output one.svg")
    ddstc("plot a.json --rate ber --output ber.pdf")
    ddstc("inspect --relays 8 --plot points.png")
    assert Path("a.png").read_bytes()[:4] == Path("points.png").read_bytes()[:4] == b"\x89PNG"
    assert Path("ber.pdf").read_bytes()[:4] == b"%PDF"
    assert all(label in Path("all.svg").read_text() for label in ("Clifford axial", "Alamouti", "- own -"))
    assert "renamed" in Path("one.svg").read_text()


def test_plot_hands_logs_over_and_keeps_them_apart_from_results(ddstc, monkeypatch):
    calls = []
    Path("log.csv").write_text("time,outcome,snr_db\n")
    Path("a.json").write_text("{}")
    monkeypatch.setattr("gr_ddstc.cli.plot.plot_log", lambda *arguments: calls.append(arguments))
    assert "plot logs and results apart" in ddstc("plot log.csv a.json", 2).err
    assert "not for logs" in ddstc("plot log.csv --rate ber", 2).err
    ddstc("plot log.csv --output a.pdf")
    assert calls == [([Path("log.csv")], Path("a.pdf"))]
