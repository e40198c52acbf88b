"""A log that is read in many pieces gives the figures of its rows."""

import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support.readings import READING

from gr_ddstc import files
from gr_ddstc.link.metrics.losses import LossCounter
from gr_ddstc.recordings import burst_log, log_tables
from gr_ddstc.sim.figures import log_plots


def write_log(readings):
    with burst_log.BurstLog(Path("log.csv"), 2, 1e6) as log:
        for reading in readings:
            log.write(reading)


def heard(at, sequence, **fields):
    """In slot `at`. A burst with no number has failed."""
    outcome = "crc_failure" if sequence is None else "delivered"
    return replace(READING, start=2000 * at, time=at / 500, sequence=sequence, outcome=outcome, **fields)


@pytest.fixture
def plotted(monkeypatch):
    figures = []
    monkeypatch.setattr(log_plots, "save", lambda figure, path: figures.append(figure))
    monkeypatch.setattr(burst_log, "BLOCK_CHARACTERS", 20_000)
    monkeypatch.setattr(files, "MAX_TEXT_BYTES", 1000)

    def plot():
        log_plots.plot_log(["log.csv"], "log.png")
        panels = figures[-1].axes
        lines = {(axes.get_xlabel()[0], line.get_label()): line.get_xydata() for axes in panels for line in axes.lines}
        return panels[0].get_title(), lines

    return plot


def test_rates_count_every_row_and_thinning_keeps_a_lone_point(plotted, monkeypatch):
    """Of every 51 packets one fails and one is never found. One burst is far stronger than all others."""
    monkeypatch.setattr(log_plots, "MOST_POINTS", 100)
    monkeypatch.setattr(log_plots, "GRID", (30, 10))
    fields = {20: {"snr_db": 3.0, "bit_errors": 100}, 1234: {"snr_db": 40.0}}
    write_log(
        heard(n, None if n % 51 == 20 else n, bits=1000, **{"bit_errors": 0} | fields.get(n, fields.get(n % 51, {})))
        for n in range(60 * 51)
        if n % 51 != 30
    )
    title, lines = plotted()
    assert title == "log.csv: 120 of 3060 packets lost, BER 0.002"
    assert lines["t", "lost packets"][:, 1].tolist() == [2 / 51] * 60
    np.testing.assert_allclose(lines["t", "lost packets"][:, 0], (51 * np.arange(60) + (25 * 51 - 30) / 50) / 500)
    assert lines["S", "bursts that fail their CRC"].tolist() == [[3, 1], [20, 0], [40, 0]]
    assert lines["S", "bit errors before correction"].tolist() == [[3, 0.1], [20, 0], [40, 0]]
    assert len(lines["t", "delivered"]) == 31 and [1234 / 500, 40] in lines["t", "delivered"].tolist()


def test_memory_does_not_grow_with_the_log(plotted, monkeypatch):
    monkeypatch.setattr(log_plots, "MOST_POINTS", 100)
    write_log(heard(n, n) for n in range(500))
    heading, rows = Path("log.csv").read_text().split("\n", 1)
    peaks = []
    for rounds in (2, 20):
        Path("log.csv").write_text(f"{heading}\n{rows * rounds}")
        tracemalloc.start()
        assert log_plots._LoggedRun("log.csv").bursts == 500 * rounds
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < peaks[0] + 9000 * 8


def test_rows_that_a_node_adds_meanwhile_are_left_out(plotted, monkeypatch):
    write_log(heard(n, n) for n in range(20))
    again = log_plots._LoggedRun._again

    def grown(run, log):
        write_log(heard(n, n) for n in range(30))
        return again(run, log)

    monkeypatch.setattr(log_plots._LoggedRun, "_again", grown)
    assert plotted()[0] == "log.csv: 0 of 20 packets lost"


@pytest.mark.parametrize(
    ("cell", "damaged", "reason"),
    [
        (",20.00,", ",inf,", "snr_db is 'inf'"),
        (",20.00,", ",,", "snr_db is empty"),
        (",900,", ",NaN,", "sequence is 'NaN'"),
        (",900,", ",nan,", "sequence is 'nan'"),
        (",-30.00,0,", ",-30.00,2,", "clipped is '2'"),
    ],
)
def test_a_fault_far_down_is_named_by_its_line(plotted, cell, damaged, reason):
    write_log(heard(n, n) for n in range(1000))
    lines = Path("log.csv").read_text().split("\n")
    lines[901] = lines[901].replace(cell, damaged)
    Path("log.csv").write_text("\n".join(lines))
    with pytest.raises(ValueError, match=f"line 902: {reason}"):
        plotted()


def test_a_strength_keeps_its_relay_when_columns_are_moved(plotted):
    write_log([heard(0, 0, strengths_db=(-31.0, -42.0))])
    lines = Path("log.csv").read_text().splitlines()
    for delimiter in ",;":
        Path("log.csv").write_text("\n".join(delimiter.join(["0", *line.split(",")[::-1]]) for line in lines))
        assert plotted()[1]["t", "relay 1"].tolist() == [[0, -42]]
        Path("log.csv").write_text("\n".join(lines).replace("-31.00", "").replace(",", delimiter))
        assert plotted()[1]["t", "relay 1"].tolist() == [[0, -42]]
    Path("log.csv").write_text("\n".join(lines).replace("strength_0_db", "gone"))
    with pytest.raises(ValueError, match="no column 'strength_0_db'"):
        plotted()


def test_a_run_through_another_sources_gap_takes_no_loss_back():
    """The second source skips 52 and 53. The first then sends these, and 52 once more."""
    numbers = {0: 20, 1: 21, 2: 50, 3: 51, 6: 54}
    readings = [heard(at, number) for at, number in numbers.items()] + [heard(n - 15, n) for n in range(22, 54)]
    write_log([*readings, heard(39, 52)])
    (rows,), at_once = log_tables.tables_of("log.csv"), LossCounter()
    log_tables.count_losses(at_once, rows)
    assert at_once.lost == LossCounter(burst_log.read_log("log.csv")).lost == 2


@pytest.mark.parametrize("seed", range(8))
def test_runs_of_packets_count_as_they_do_one_by_one(seed):
    """Among them are failures, gaps, late packets, restarts, other sources and overflows."""
    random, readings, at, number, dropped = np.random.default_rng(seed), [], 0, 0, 0
    for _ in range(600):
        step = random.choice([1, 2, 4, 0, -1, -3, -number, 20], p=[0.72, *[0.04] * 7])
        at, number = at + random.choice([1, 1, 1, 2, 6]), max(number + step, 0)
        dropped += 1500 * (random.random() < 0.05)
        slot = "source" if random.random() < 0.05 else "relays"
        reading = heard(int(at), None if random.random() < 0.1 else int(number), slot=slot)
        readings.append(replace(reading, start=reading.start - dropped))
    write_log(readings)
    (rows,), readings = log_tables.tables_of("log.csv"), burst_log.read_log("log.csv")
    at_once, singly = LossCounter(window=30), LossCounter(window=30)
    for first in range(0, 600, 20):
        log_tables.count_losses(at_once, rows[first : first + 20])
        for reading in readings[first : first + 20]:
            singly.add(reading)
        for name in ("lost", "packets", "is_exact", "recent_per", "_sample_rate", "_skipped", "_leap"):
            assert getattr(at_once, name) == getattr(singly, name)


def test_a_relays_log_counts_its_late_bursts_and_draws_the_source_as_no_relay(plotted):
    outcomes = ["forwarded", "late", "forwarded"]
    direct = {"slot": "source", "strengths_db": (-31.0,)}
    write_log(replace(heard(n, n, **direct), outcome=each) for n, each in enumerate(outcomes))
    title, lines = plotted()
    assert title == "log.csv: 1 of 3 bursts late" and len(lines["t", "source"]) == 3 and ("t", "relay 0") not in lines
