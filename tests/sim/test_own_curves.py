"""A user's own table is drawn as it is meant, or refused with the reason."""

from pathlib import Path

import numpy as np
import pytest
from test_figures import drawn, legend

import gr_ddstc as dd
from gr_ddstc.sim.figures.overlay import overlay_of
from gr_ddstc.sim.figures.quantities import x_label

OWN = ([10, 15, 20], [0.18, 0.054, 0.008])
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def result():
    return dd.simulate(dd.clifford_code(4, 4), [20, 15, 60], blocks=100)


def read(text, *others, **options):
    Path("own.txt").write_text(text)
    return overlay_of([*others, "own.txt"], **options)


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
        ("SNR,errors\n10,0.18\n15,0.054\n20,0.008\n", "own: errors", "error rate"),
        ("P,BER normalized LMS\n10,0.18\n15,0.054\n20,0.008\n", "own: BER normalized LMS", "bit error rate"),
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


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        *((f"SNR,{heading}", "0.5") for heading in ("BER (%)", "BER%", "ber_percent", "BER in per cent", "% BER")),
        *((f"SNR,BER {unit}", "5") for unit in ("(‰)", "per mille", "x1e-3", "(×10⁻³)", "[10^-3]", "* 1000", "/ 1e-3")),
        ("SNR,BER (%)", "0.5%"),
        ("SNR,BER [ppm]", "5000"),
        ("SNR,log10(BER)", "-2.30103"),
        ("SNR,-log10 BER", "2.30103"),
        ("SNR,ln(BER)", "-5.298317"),
        ("SNR,BER (dB)", "-23.0103"),
        ("SNR,BER\ndB,%", "0.5"),
        ("SNR,BER\n,%", "0.5"),
        ("SNR,BER\n(dB),1e-3", "5"),
        ("# SNR,BER\n# dB,%", "0.5"),
        ("# SNR (dB) BER (%)", "0.5"),
        ("SNR,BER at K = 3 dB and doppler=1e-3", "0.005"),
        ("SNR,BER at 10 ppm in 1000 blocks", "0.005"),
        ("BER of my code\nSNR,mine", "0.005"),
        ("SNR,BER 2x10 50% load", "0.005"),
    ],
)
def test_a_rates_unit_is_honoured(header, cell):
    (series,) = read(f"{header}\n10,{cell}\n").series
    assert series.curves[0].rate == pytest.approx([0.005], rel=1e-5) and series.rate == "ber"
    assert cell == "0.005" or series.label.upper() == "OWN: BER"


@pytest.mark.parametrize(
    "header",
    [
        "# Eb/N0 BER",
        "% Eb/N0 (dB)  BER",
        "Eb/N0 (dB) BER",
        "#EbNo_dB\tsimBER",
        "# Eb/N0 in dB bit error rate",
        "# Eb/N0 [dB], BER",
        '"SNR per bit" "Pb"',
        "# BER vs Eb/N0",
        "# column 1: Eb/N0\n# column 2: BER",
        "# my run\n# Eb/N0 BER\n# ------\n# seed: 3",
        "Eb/N0 BER\n(dB) (-)",
    ],
)
def test_a_header_is_read_in_a_comment_and_between_spaces(header):
    overlay = read(f"{header}\n10 0.18\n20 0.008\n")
    assert [(series.axis, series.rate) for series in overlay.series] == [("ebn0_db", "ber")] and not overlay.notes


@pytest.mark.parametrize(
    ("header", "cells", "note"),
    [
        ("ber,ber_low,ber_high", "0.05,0.03,0.07", ""),
        ("ber_high,ber_low,ber", "0.07,0.03,0.05", ""),
        ("BER (%),lower,upper", "5,3,7", ""),
        ("BER,95% CI low,95% CI high", "0.05,0.03,0.07", ""),
        ("cer,cer_low,cer_high,ber,ci_low,ci_high", "0.5,0.4,0.6,0.05,0.03,0.07", "another rate than ber: 'own: cer'"),
        ("BER,+/-", "0.05,0.02", ""),
        ("BER,BER stderr", "0.05,0.0102040816", "1.96 times 'BER stderr'"),
    ],
)
def test_intervals_are_drawn(header, cells, note):
    overlay = read(f"SNR,{header}\n10,{cells}\n", rate="ber")
    ((curve,),) = (series.curves for series in overlay.series)
    assert [*curve.low, *curve.rate, *curve.high] == pytest.approx([0.03, 0.05, 0.07])
    assert len(overlay.notes) == bool(note) and note in "".join(overlay.notes)


@pytest.mark.parametrize(
    "heading", ["BER std", "ber_low", "± (%)", "90% CI", "bit errors", "throughput", "theory", "ber_err", "BER max"]
)
def test_a_column_that_is_not_drawn_is_named(heading):
    overlay = read(f"SNR,BER,{heading}\n10,0.05,0.01\n")
    assert [series.curves[0].high for series in overlay.series] == [None] and repr(heading) in overlay.notes[0]


def test_intervals_stay_with_their_rows_and_above_zero():
    (series,) = read("SNR,BER,low,high\n5,,,\n10,0.01,-0.01,0.03\n").series
    assert (series.curves[0].low.tolist(), series.curves[0].high.tolist()) == ([0], [0.03])


@pytest.mark.parametrize("text", ["SNR,BER,+/-\n10,0.05,10%\n", "SNR,log10(BER),+/-\n10,-2,0.1\n"])
def test_a_width_that_may_be_relative_is_not_drawn(text):
    overlay = read(text)
    assert overlay.series[0].curves[0].high is None and "'+/-'" in overlay.notes[0]


def test_names_of_curves_and_matlabs_comments_are_no_axes_and_no_units():
    overlay = read("%%% my run %%%\nx,2 relays,4 relays\n10,0.5,0.1\n% a longer run\n20,0.25,0.01\n")
    assert [series.curves[0].rate.tolist() for series in overlay.series] == [[0.5, 0.25], [0.1, 0.01]]


def test_a_curves_name_is_not_taken_for_a_bound():
    overlay = read("SNR,BER,BER low Doppler,BER high Doppler\n10,0.05,0.01,0.09\n")
    assert [series.curves[0].rate[0] for series in overlay.series] == [0.05, 0.01, 0.09]


@pytest.mark.parametrize(
    ("heading", "axis", "x"),
    [
        ("SNR (linear)", "SNR (dB)", 20),
        ("Es/N0", "Es/N0 (dB)", 100),
        ("Power (dBm)", "Power (dBm)", 100),
        ("Rician K (dB)", "Rician K (dB)", 100),
        ("distance (m)", "distance (m)", 100),
        ("x", "total power P (dB)", 100),
    ],
)
def test_the_x_axis_says_what_the_file_says(heading, axis, x):
    (series,) = read(f"{heading},BER\n100,0.05\n").series
    assert (x_label(series.axis), series.curves[0].x.tolist()) == (axis, [x])


def test_a_rate_that_we_lack_is_never_drawn_as_ours(result):
    Path("own.csv").write_text("SNR,SER\n10,0.18\n")
    assert dd.plot_results("own.csv").axes[0].get_ylabel() == "symbol error rate"
    with pytest.warns(UserWarning, match=r"different rates \(cer, ser\)"):
        figure = dd.plot_results([result, "own.csv"], labels=["ours", "mine"])
    assert figure.axes[0].get_ylabel() == "error rate" and legend(figure) == ["ours (CER)", "mine (SER)"]
    rates = [read(f"SNR,{heading}\n10,0.1\n").series[0].rate for heading in ("FER", "P_out", "block error rate")]
    assert rates == ["fer", "outage", "bler"]


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("10,0.1\n", "does not name its rate, and is drawn as a codeword error rate"),
        ("My run against Eb/N0\nSNR,BER\n10,0.1\n", "line 1, 'My run against Eb/N0', is taken for a remark"),
        ("SNR,BER (1e-3)\n10,0.1\n", "multiplied by 0.001"),
        ("SNR,BER\n10,0.1\n10,0.2\n", "values repeat in column 1"),
        ("0,1\n10,0.1\n", "if it is the header that pandas writes"),
        ("SNR,BER,lower bound,upper bound\n10,0.1,0.05,0.2\n", "drawn as the ends of a 95% interval"),
        ("Es/N0,BER\n10,0.1\n", "Es/N0 is drawn as the total power"),
    ],
)
def test_what_is_assumed_is_said(result, text, note):
    assert note in "".join(read(text, result).notes)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("SNR,log(BER)\n10,-2\n", r"'log\(BER\)' is not clear"),
        ("SNR,BER 1e-3\n10,0.5\n", "not clear"),
        ("SNR,BER (0.01)\n10,0.5\n", "not clear"),
        ("SNR,BER2 %\n10,0.5\n", "not clear"),
        ("All rates in percent\nSNR,BER\n10,0.1\n", "gives a unit that the header lacks"),
        ("SNR,1-BER\n10,0.9\n", "not clear"),
        ("SNR,BER (ppm)\n10,5%\n", "in the unit of"),
        ("SNR (linear),BER\n10 dB,0.1\n", "both linear and in dB"),
        ("SNR,BER (%)\n10,120\n", "holds '120'"),
        ("SNR,throughput\n10,0.9\n", "no column of error rates"),
        ("SNR,BER,low,high\n10,0.05,0.02,0.02\n", "line 2, 'BER' does not lie between"),
        ("# all rates are in percent\n10 0.5\n", "one heading for each column"),
        ("SNR BER\n1 10 0.5\n", "one heading for each column"),
        ("# SNR BER\n10 0.1\n# SNR CER\n10 0.5\n", "line 3 starts another table"),
        ("distance,BER\n10,0.1\n", "cannot be converted.*head the column of own.txt 'power_db'"),
        ("P (dBm),BER\n10,0.1\n", "cannot be converted"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(result, text, reason):
    with pytest.raises(ValueError, match=reason):
        read(text, result)


@pytest.mark.parametrize("heading", ["pwr", "Pdb", "P/N0", "SNR_vec", "Total network power (dB)", "X1"])
def test_a_powers_other_spellings_are_read(result, heading):
    overlay = read(f"{heading},BER\n10,0.1\n", result)
    assert overlay.series[1].axis == "power_db" and not overlay.notes


@pytest.mark.parametrize("heading", ["Rx SNR", "SNR per receive antenna", "Leistung (dB)"])
def test_a_likely_power_keeps_its_name_alone_and_joins_a_result_with_a_note(result, heading):
    text = f"{heading},BER\n10,0.1\n"
    assert read(text).series[0].axis == heading
    assert f"{heading!r} is drawn as 'total power P (dB)'" in read(text, result).notes[0]
    with pytest.raises(ValueError, match="cannot be converted"):
        read(text, result, against="ebn0")


@pytest.mark.parametrize("heading", ["Transmit power (dBW)", "power (W)", "K (dB)", "Rx Eb/N0 (dB)"])
def test_other_decibels_and_other_powers_never_join_the_power(result, heading):
    with pytest.raises(ValueError, match="cannot be converted"):
        read(f"{heading},BER\n10,0.1\n", result)


@pytest.mark.parametrize(
    "remark",
    [
        "# four relays",
        "# Doppler 0.01",
        "# relays = 4, seed = 1",
        "# Rician fading",
        "# noise -100 dBm",
        "# SNR sweep for BER of my code",
        "Alamouti code",
    ],
)
def test_a_remark_is_no_header(remark):
    (series,) = read(f"{remark}\n10 0.1\n").series
    assert (series.axis, series.label) == ("power_db", "own")


@pytest.mark.parametrize(
    ("text", "axis", "x"),
    [
        (",x,BER\n0,10,0.1\n1,20,0.01\n", "power_db", [10, 20]),
        (",SNR,mine\n0,10,0.1\n1,20,0.01\n", "snr_db", [10, 20]),
        (",Leistung (dB),BER\n0,10,0.1\n1,20,0.01\n", "Leistung (dB)", [10, 20]),
        ("relays,SNR,BER\n4,10,0.1\n4,20,0.01\n", "snr_db", [10, 20]),
        ("SNR,doppler,mine\n1,0.2,0.1\n1,0.4,0.01\n", "doppler", [0.2, 0.4]),
        ("EbNoVec,BER\n10,0.1\n# the BER floor starts here\n20,0.01\n", "ebn0_db", [10, 20]),
    ],
)
def test_row_numbers_and_settings_are_neither_axis_nor_curve(text, axis, x):
    ((curve,),) = (series.curves for series in read(text).series)
    assert (curve.axis, curve.x.tolist(), curve.rate.tolist()) == (axis, x, [0.1, 0.01])


@pytest.mark.parametrize("name", ["space-time code", "max-min", "max-log", "per-antenna"])
def test_a_curve_is_not_dropped_for_its_name(name):
    assert [series.label for series in read(f",{name},ML\n5,0.1,0.2\n").series] == [f"own: {name}", "own: ML"]
