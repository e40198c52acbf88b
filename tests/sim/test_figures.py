"""Figures of results: their axes, their fitness for print, and their data."""

import io
from dataclasses import replace
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from support import FIXTURES

import gr_ddstc as dd
from gr_ddstc.sim.figures import comparison, sheets
from gr_ddstc.sim.figures.measured import Measurement
from gr_ddstc.sim.figures.overlay import overlay_of
from gr_ddstc.sim.figures.study import Entry
from gr_ddstc.sim.results.curves import Curve

STORED = FIXTURES / "figure-1/curves.pdf.csv"


@pytest.fixture(scope="module")
def result():
    return dd.simulate(dd.clifford_code(4, 4), [20, 15, 60], blocks=100)


@pytest.fixture
def saved(monkeypatch):
    """The figures that would be written, by their files' names. Rendering them is slow."""
    figures = {}
    monkeypatch.setattr(sheets, "save", lambda figure, path: figures.update({str(path): figure}))
    return figures


def legend(figure):
    return [text.get_text().replace("\n", " ") for text in figure.axes[0].get_legend().get_texts()]


def drawn(figure):
    """The powers and rates of each labelled curve."""
    return [tuple(map(list, bars[0].get_data())) for bars in figure.axes[0].containers if bars[0].get_marker() != "_"]


def configured(result, **options):
    return replace(result, configuration=result.configuration | options)


def swept(result, name, values=(0.01, 0.02, 0.03)):
    return replace(result, swept=name).with_points(zip(values, result.results, strict=True))


def places(overlay):
    return [(series.axis, series.curves[0].x.round(2).tolist()) for series in overlay.series]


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
        ({"against": "snr"}, "choose from power_db, ebn0_db"),
        ({"width": 89}, "width is 89; give column, page, screen, or a number of inches"),
        ({"width": "page", "axes": Figure().add_subplot()}, "leave one of them out"),
    ],
)
def test_plot_results_names_a_bad_argument(result, arguments, reason):
    with pytest.raises(ValueError, match=reason):
        dd.plot_results(**{"results": result} | arguments)


def test_the_commands_plot_in_each_format(ddstc):
    ddstc("simulate --power 15,20,60 --blocks 100 --output a.json --plot a.png")
    ddstc("simulate --code alamouti --power 15,20 --blocks 100 --output b.csv")
    Path("own.csv").write_text("10,0.18\n15,0.054\n")
    ddstc("plot a.json b.csv own.csv --output all.svg")
    ddstc("plot a.json --label renamed --against ebn0 --width 5in --output one.svg")
    ddstc("plot a.json --rate ber --output ber.pdf")
    ddstc("inspect --relays 8 --plot points.png")
    assert Path("a.png").read_bytes()[:4] == Path("points.png").read_bytes()[:4] == b"\x89PNG"
    pdf = Path("ber.pdf").read_bytes()
    assert (
        b"/MediaBox [ 0 0 252 " in pdf and b"/FontFile2" in pdf and b"/Type3" not in pdf
    )  # 252 points are 3.5 inches.
    assert overlay_of("a.png.csv").series[0].curves[0].rate.tolist() == dd.load_result("a.json").cer.tolist()
    assert all(label in Path("all.svg").read_text() for label in ("Clifford axial", "Alamouti", "- own -"))
    assert all(words in Path("one.svg").read_text() for words in ("renamed", "Eb/N0 = P / bits", 'width="360pt"'))


def test_plot_hands_logs_over_and_keeps_them_apart_from_results(ddstc, monkeypatch):
    calls = []
    Path("log.csv").write_text("time,outcome,snr_db\n")
    Path("a.json").write_text("{}")
    monkeypatch.setattr("gr_ddstc.cli.plot.plot_log", lambda *arguments: calls.append(arguments))
    assert "plot logs and results apart" in ddstc("plot log.csv a.json", 2).err
    assert "not for logs" in ddstc("plot log.csv --rate ber", 2).err
    ddstc("plot log.csv --output a.pdf")
    assert calls == [([Path("log.csv")], Path("a.pdf"))]


def test_power_and_ebn0_convert_into_each_other(result):
    two_bits = configured(result, bits_per_channel_use=2)
    Path("own.csv").write_text("Eb/N0,CER\n5,0.1\n")
    assert places(overlay_of([two_bits, "own.csv"])) == [("ebn0_db", [16.99, 11.99, 56.99]), ("ebn0_db", [5])]
    assert places(overlay_of(swept(two_bits, "ebn0_db"))) == [("ebn0_db", [0.01, 0.02, 0.03])]
    assert places(overlay_of(swept(two_bits, "ebn0_db"), against="power")) == [("power_db", [20, 15, 60])]
    with pytest.raises(ValueError, match="own.csv is against 'Eb/N0.*cannot be converted"):
        overlay_of([two_bits, "own.csv"], against="power")


def test_a_sweep_is_drawn_against_its_option_beside_curves_that_fit(result):
    moving = swept(result, "doppler")
    for name, heading in (("named", "Doppler,CER\n"), ("bare", ""), ("hertz", "Doppler (Hz),CER\n")):
        Path(name).write_text(f"{heading}0.04,0.1\n")
    assert places(overlay_of(["named", moving, "bare"])) == [
        ("doppler", x) for x in ([0.04], [0.01, 0.02, 0.03], [0.04])
    ]
    assert "bare does not name its first column" in overlay_of([moving, "bare"]).notes[0]
    for other in (result, "hertz", swept(result, "power_split")):
        with pytest.raises(ValueError, match="cannot be converted; plot them apart"):
            overlay_of([moving, other])


@pytest.mark.parametrize(
    ("heading", "x", "scale"),
    [
        ("Doppler", [1e-4, 1e-3, 1e-2], "log"),
        ("Doppler", [0, 1e-4, 1e-3, 1e-2], "symlog"),
        ("position", [0.01, 0.5, 0.99], "linear"),
        ("offset", [-1, 1, 10, 100], "linear"),
        ("SNR", [1, 2, 40], "linear"),
    ],
)
def test_values_that_rise_by_factors_get_a_logarithmic_axis(heading, x, scale):
    Path("own.csv").write_text(f"{heading},BER\n" + "".join(f"{value},0.1\n" for value in x))
    (axes,) = dd.plot_results("own.csv").axes
    assert axes.get_xscale() == scale and axes.get_xlim()[0] < x[0] < x[-1] < axes.get_xlim()[1]
    if scale == "log":
        Path("own.csv").write_text("Doppler,BER\n0,0.1\n")
        dd.plot_results("own.csv", axes=axes)
        assert axes.get_xlim()[0] < 0


def test_counts_get_whole_ticks_and_a_short_axis_of_rates_more_than_one_number():
    Path("own.csv").write_text("antennas,BER\n1,0.25\n2,0.07\n3,0.025\n")
    (axes,) = dd.plot_results("own.csv").axes
    assert all(tick.is_integer() for tick in axes.get_xticks())
    assert any(label.get_text() for label in axes.get_yticklabels(minor=True))


def test_axes_that_hold_curves_keep_their_quantities(result):
    two_bits = configured(result, bits_per_channel_use=2)
    axes = dd.plot_results(two_bits, rate="ber", against="ebn0").axes[0]
    first, second = drawn(dd.plot_results(two_bits, axes=axes))
    assert first == second and axes.get_xlabel().startswith("Eb/N0 = P") and axes.get_ylabel() == "bit error rate"
    with pytest.raises(ValueError, match="what the axes hold is against 'Eb/N0"):
        dd.plot_results(swept(result, "doppler"), axes=axes)
    axes.clear()
    axes.set_xlabel("distance")
    with pytest.warns(UserWarning, match="said 'distance', and now says 'Doppler"):
        dd.plot_results(swept(result, "doppler"), axes=axes)


def test_strategies_are_compared_by_bits_and_at_equal_speeds(result):
    direct = configured(result, strategy="direct", bits_per_codeword=1, channel_uses_per_cycle=1)
    overlay = overlay_of([result, direct])
    assert [series.rate for series in overlay.series] == ["ber", "ber"] and not overlay.notes
    assert "not comparable" in overlay_of([result, direct], "cer").notes[0]
    assert overlay_of([result, configured(result, bits_per_codeword=12)]).series[0].rate == "cer"
    pair = [configured(result, channel_uses_per_cycle=8), direct]
    assert "1 and 8 channel uses" in overlay_of([swept(one, "doppler") for one in pair]).notes[0]
    assert not overlay_of([swept(one, "doppler_per_use") for one in pair]).notes


def test_a_column_figure_has_small_text_its_legend_clear_of_the_curves_and_no_need_of_colour(result):
    before = dict(matplotlib.rcParams)
    figure = dd.plot_results([replace(result, seed=seed, label=result.label * 2) for seed in range(9)], width="column")
    figure.savefig(pdf := io.BytesIO(), format="pdf")
    assert b"/Type3" not in pdf.getvalue() and dict(matplotlib.rcParams) == before
    figure.draw_without_rendering()
    (axes,) = figure.axes
    box, label = axes.get_legend().get_window_extent(), axes.xaxis.label
    assert 0 <= box.x0 < box.x1 <= figure.bbox.x1 and 0 <= box.y0 < box.y1 < axes.bbox.y0
    assert figure.get_figwidth() == 3.5 and axes.bbox.height > 2 * figure.dpi and label.get_fontsize() == 8
    lines = [bars[0] for bars in axes.containers if bars[0].get_marker() != "_"]
    assert len({line.get_marker() for line in lines}) == len({str(line._dash_pattern) for line in lines}) == 9


def test_fonts_and_resolution_hold_in_any_figure():
    theirs, ours = Figure(), sheets.Sheet((3.5, 0.2))
    ours.printed = True
    for figure in (theirs, ours):
        figure.text(0, 0, "a")
    sheets.save(theirs, "a.pdf")
    sheets.save(ours, "a.png")
    assert b"/Type3" not in Path("a.pdf").read_bytes() and int.from_bytes(Path("a.png").read_bytes()[16:20]) == 2100
    # These fonts follow the user's settings, so text that was set for TrueType would be garbled.
    with matplotlib.rc_context({"pdf.compression": 0}), PdfPages("pages.pdf") as pages:
        pages.savefig(ours)
    assert b"(a)" in Path("pages.pdf").read_bytes()


def test_a_figures_data_of_version_1_opens(ddstc):
    ours, theirs = overlay_of(STORED).series
    (curve, limit), (own,) = ours.curves, theirs.curves
    assert (ours.rate, curve.axis, curve.label, own.label) == ("per", "power_db", "link, Süd", "mine")
    assert np.array_equal([curve.x, curve.rate, curve.low, curve.high], [[10, 20], [0.25, 0], [0.2, 0], [0.3, 0.01]])
    assert (limit.limit, limit.x.tolist(), own.high, own.rate.tolist()) == (True, [5, 8], None, [0.125])
    for change, reason in ((("\n1,", "\n3,"), "upgrade"), (("0.25", "25"), "rate in line 2"), (("low", "lo"), "'low'")):
        Path("a.csv").write_text(STORED.read_text().replace(*change))
        assert reason in ddstc("plot a.csv", 2).err


def test_a_limit_is_dotted_and_a_point_without_errors_hangs_from_its_upper_bound():
    lines = dd.plot_results(STORED).axes[0].lines
    assert [line.get_xdata().tolist() for line in lines if line.get_linestyle() == ":"] == [[5, 8]]
    assert [[20, 0.01]] in [line.get_xydata().tolist() for line in lines]


def test_a_limit_against_the_power_is_not_drawn_against_ebn0(result, monkeypatch):
    curves, limit = type(result).curves, Curve("limit", np.ones(1), np.ones(1), limit=True)
    monkeypatch.setattr(type(result), "curves", lambda *arguments: [*curves(*arguments), limit])
    assert [len(overlay_of(result, against=axis).series[0].curves) for axis in ("power", "ebn0")] == [2, 1]


def test_a_measured_snr_is_not_called_the_total_power(result, monkeypatch):
    monkeypatch.setattr(Measurement, "curve", lambda *_: result.curves("cer")[0])
    assert overlay_of([result, Measurement("air", [], 0)]).series[0].axis == "measured_snr_db"


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_axes_decide_the_rate_before_a_file_and_a_figures_data_is_drawn_whole(result):
    Path("own.csv").write_text("SNR,CER,BER\n10,0.5,0.1\n")
    assert [series.rate for series in overlay_of("own.csv", drawn=overlay_of(result, "ber").series).series] == ["ber"]
    Path("mixed.csv").write_text(STORED.read_text().replace(",per,0.125", ",ber,0.125"))
    assert [series.rate for series in overlay_of("mixed.csv").series] == ["per", "ber"]


def test_each_of_the_papers_rates_has_its_own_panel(result, saved):
    chosen = [entry for entry in comparison.entries() if entry.label == "cyclic, best known"]
    comparison.draw([(entry, replace(result, label=entry.panel)) for entry in chosen], "a.png")
    assert [series.label for series in overlay_of("a.png.csv").series] == [
        "four relays, 1 bit per channel use: 1",
        "four relays, 1.5 bits per channel use: 1.5",
    ]


def test_a_figure_is_redrawn_from_its_data_which_is_never_overwritten_as_an_input(ddstc, result, saved):
    ddstc(f"plot {STORED} --output a.pdf")
    ddstc("plot a.pdf.csv --output a.pdf")
    assert "a.pdf.csv is also an input" in ddstc("plot a.pdf.csv --label x --output a.pdf", 2).err
    assert Path("a.pdf.csv").read_text() == STORED.read_text()

    left, right = Figure().subplots(1, 2)
    dd.plot_results(result, labels="first", axes=left)
    dd.plot_results(result, "b.svg", labels="second", axes=right)
    again = overlay_of("b.svg.csv").series
    assert [series.label for series in again] == ["panel 1: first", "panel 2: second"]
    assert again[1].curves[0].high.tolist() == result.cer_high.tolist()


def test_one_command_draws_the_papers_curves_and_signal_sets(ddstc, result, saved, monkeypatch):
    monkeypatch.setattr(Entry, "measure", lambda entry, *_: replace(result, label=entry.label))
    assert "leave out --paper-only" in ddstc("figure --paper-only --low-rates", 2).err
    assert "width is 'wide'" in ddstc("figure --width wide", 2).err
    assert len(ddstc("figure --paper-only --output a.pdf --signal-sets b.pdf").out.splitlines()) == 7
    names = [f"{code}, {bits}" for bits in ("1 bit", "1.5 bits") for code in ("circulant", "cyclic", "Clifford")]
    assert legend(saved["a.pdf"]) == [series.label for series in overlay_of("a.pdf.csv").series] == names
    assert drawn(saved["a.pdf"])[0][1] == list(result.cer[[1, 0]])
    assert (saved["a.pdf"].get_figwidth(), saved["b.pdf"].get_figwidth()) == (3.5, 7.16)
    # The paper's radii for eight points, and its third and fourth axes for eight relays.
    for panel, radii in ((2, [0.378, 0.8452, 1.1339, 1.3628]), (8, [0, 0.697, 0.834, 1.344, 1.481])):
        points = saved["b.pdf"].axes[panel].lines[-1].get_xydata()
        assert np.unique(np.hypot(*points.T).round(6)) == pytest.approx(radii, abs=1e-3)
