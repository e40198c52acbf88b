"""Logs of version 3 count packets, however many share a burst."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import FIXTURES
from support.readings import READING

import gr_ddstc as dd
from gr_ddstc.link.metrics.losses import LossCounter
from gr_ddstc.recordings import burst_log, log_tables
from gr_ddstc.sim.figures import log_plots

PROFILE = dd.load_profile("network")
SAMPLES = 20_000
SLOT = 2 * (SAMPLES + 64) + 11_000


def burst(at, sequence, packets, delivered, **fields):
    """In slot `at`. It has no packets if its header was lost."""
    place = {"start": SLOT * at, "time": SLOT * at / 1e6, "samples": SAMPLES, "packets": packets}
    told = {"sequence": sequence, "delivered": delivered, "points": 4, "best_points": 16} if packets else {}
    return replace(READING, outcome="delivered" if delivered else "crc_failure", **place | told | fields)


def write_log(readings):
    with burst_log.BurstLog(Path("log.csv"), 2, 1e6, profile=PROFILE) as log:
        for reading in readings:
            log.write(reading)


@pytest.fixture
def plotted(monkeypatch):
    figures = []
    monkeypatch.setattr(log_plots, "save", lambda figure, path: figures.append(figure))
    monkeypatch.setattr(burst_log, "BLOCK_CHARACTERS", 2000)

    def plot(*logs):
        log_plots.plot_log(logs or ["log.csv"], "log.png")
        panels = figures[-1].axes
        lines = {line.get_label(): line.get_xydata().tolist() for axes in panels for line in axes.lines}
        return [axes.get_title() for axes in panels if axes.get_title()], lines

    return plot


@pytest.mark.parametrize("delimiter", ",;")
def test_the_plots_count_packets(plotted, delimiter):
    """Bursts have 10 packets, and one of 30 fails. Another loses 4, one its header, and one is not found."""
    flat, dipped = (10.0,) * 48, (20.0,) * 47 + (0.0,)
    readings = [burst(n, 10 * n, 10, 10, subcarrier_snr_db=dipped if n % 2 else flat) for n in range(10)]
    readings += [burst(10, 100, 30, 0, snr_db=3.0, best_points=0), burst(11, 130, 10, 6, snr_db=3.0)]
    readings += [burst(12, None, 0, 0, snr_db=3.0), burst(14, 160, 10, 10, snr_db=3.0)]
    write_log(readings)
    assert burst_log.read_log("log.csv") == readings
    Path("log.csv").write_text(Path("log.csv").read_text().replace(",", delimiter))
    titles, lines = plotted()
    assert titles == ["log.csv: 54 of 170 packets lost"] and [y for _, y in lines["lost packets"]] == [0, 54 / 70]
    assert lines["packets that fail their CRC"] == [[3, 34 / 50], [20, 0]]
    assert lines["bursts with no header"] == [[3, 1 / 4], [20, 0]]
    assert lines["partly delivered"] == [[11 * SLOT / 1e6, 3]] and len(lines["delivered"]) == 11
    assert [2**y for _, y in lines["points sent"]] == [4] * 13
    assert [2**y for _, y in lines["best points"]] == [16] * 10 + [1, 16, 16]
    assert [y for _, y in lines["mean"]] == pytest.approx([10 * math.log10(55)] * 47 + [10 * math.log10(5.5)])


def test_each_rate_has_its_own_curve_against_the_snr(plotted):
    write_log([burst(0, 0, 10, 9), burst(1, 10, 20, 5, points=64)])
    _, lines = plotted()
    assert (lines["PER, 4 points"], lines["PER, 64 points"]) == ([[20, 0.1]], [[20, 0.75]])


def test_the_rounds_of_a_file_are_no_restarts(plotted):
    """The file takes two bursts, and the second round's first one fails."""
    write_log(burst(n, n % 2 * 10, 10, 10 * (n != 2), total=None if n == 2 else 20) for n in range(6))
    assert plotted()[0] == ["log.csv: 10 of 60 packets lost"]
    write_log([burst(0, 0, 10, 10, total=20), burst(3, 10, 10, 10, total=20)])  # A whole round may be gone.
    assert plotted()[0] == ["log.csv: 0 of 20 packets lost (not exact)"]


@pytest.mark.parametrize("seed", range(4))
def test_runs_of_bursts_count_as_they_do_one_by_one(seed, monkeypatch):
    random, readings, at, number = np.random.default_rng(seed), [], 0, 0
    for _ in range(200):
        packets = int(random.integers(1, 20))
        delivered = int(random.choice([packets, packets // 2, 0], p=[0.8, 0.1, 0.1]))
        if random.random() > 0.05:
            readings.append(burst(at, number, packets, delivered))
        at, number = at + int(random.choice([1, 1, 3])), (number + packets) * (random.random() > 0.02)
    write_log(readings)
    monkeypatch.setattr(log_tables, "_row_by_row", None)
    (rows,), singly = log_tables.tables_of("log.csv"), LossCounter(readings, schedule=PROFILE.schedule, window=30)
    at_once, added = LossCounter(schedule=PROFILE.schedule, window=30), []
    monkeypatch.setattr(at_once, "add", lambda reading: (added.append(reading), LossCounter.add(at_once, reading)))
    log_tables.count_losses(at_once, rows)
    assert len(added) < 0.7 * len(readings)
    for name in ("lost", "packets", "is_exact", "recent_per", "_skipped"):
        assert getattr(at_once, name) == getattr(singly, name)


@pytest.mark.parametrize(
    ("text", "damaged", "reason"),
    [
        (",10,6,", ",10,11,", "line 2: delivered is 11 of 10"),
        (",10,6,", ",10,,", "line 2: delivered is empty of 10"),
        (",10,6,", ",,6,", "line 2: packets is empty"),
        (",4,16,", ",-4,16,", "line 2: points is '-4'"),
        (",10000,1000,3,", ",,1000,3,", "line 2: turnaround_samples is ''"),
        (",10000,1000,3,", ",10000,1000,5,", "version 5, and this release reads 4"),
        (",10000,1000,3,", ",10000,1000,4,", "has no column 'antenna'"),
        (",packets,", ",gone,", "no column 'packets'"),
        ("subcarrier_7_", "gone", "no column 'subcarrier_7_snr_db'"),
    ],
)
def test_a_damaged_log_names_its_fault(ddstc, text, damaged, reason):
    write_log([burst(0, 0, 10, 6)])
    Path("log.csv").write_text(Path("log.csv").read_text().replace(text, damaged))
    assert reason in ddstc("plot log.csv", 2).err


def test_the_stored_logs_open_beside_one_of_air_format_1(plotted):
    """The destination's has the packets 504 to 995. Of its 41 bursts, 12 are whole and one has 9 of its 12 packets."""
    titles, _ = plotted(*sorted(FIXTURES.glob("log-[13]/*.csv")))
    assert titles[1:] == ["destination.csv: 339 of 492 packets lost, BER 0.22", "relay.csv: 0 of 1 bursts late"]
