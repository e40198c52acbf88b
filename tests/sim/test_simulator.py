"""The simulator's statistics, repeatability and resumption."""

import csv
import json
import signal
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from support import ROOT
from support.flowgraphs import wait_until
from support.processes import DDSTC, LONG_RUN
from support.reference_rates import REFERENCE_RATES

import gr_ddstc as dd
from gr_ddstc.sim.figures import low_rates
from gr_ddstc.sim.schemes import paper as scenario

CODE = dd.clifford_code(4, 4)
WEIGHTED_RUN = "simulate --importance-sampling --power 50,55 --blocks 10000 --seed 4 --json"


@pytest.mark.parametrize(("row", "blocks"), [(1, 300), (2, 1500)])
def test_intervals_cover_about_95_percent_of_the_time(row, blocks):
    power_db, truth, _ = REFERENCE_RATES["--code clifford --relays 4 --points 4"][row]
    points = [dd.simulate(CODE, power_db, blocks=blocks, seed=seed, workers=1).results[0] for seed in range(400)]
    assert 0.92 <= np.mean([point.cer_low <= truth <= point.cer_high for point in points]) <= 0.985
    ber = np.mean([point.ber for point in points])
    assert 0.92 <= np.mean([point.ber_low <= ber <= point.ber_high for point in points]) <= 0.985
    binomial = [abs(point.cer - truth) < 1.96 * np.sqrt(truth / point.codewords) for point in points]
    assert np.mean(binomial) < 0.5


@pytest.mark.parametrize(
    "options",
    [{}, {"blocks": 20_001}, {"blocks": 3000, "doppler": 0.01, "receiver": "sequence"}, {"importance_sampling": True}],
)
def test_the_counts_depend_on_the_seed_and_not_on_the_workers(options):
    one, three, other = (dd.simulate(CODE, [20, 27], seed=s, workers=w, **options) for s, w in ((1, 1), (1, 3), (2, 1)))
    assert one.results == three.results != other.results


def test_it_stops_at_the_precision_or_the_cap_and_bounds_a_point_without_errors(ddstc):
    precise, empty = ddstc("simulate --power 25,60 --precision 0.05 --max-blocks 2e5 --json").json["results"]
    assert 0.04 < (precise["cer_high"] - precise["cer_low"]) / 2 / precise["cer"] <= 0.05
    assert (empty["blocks"], empty["cer"], empty["cer_low"]) == (200_000, 0, 0)
    assert empty["cer_high"] == pytest.approx(3 / 200_000, rel=0.01)
    assert "upper bound" in ddstc("simulate --power 60 --blocks 100").out


@pytest.mark.parametrize(
    ("option", "is_better"),
    [
        ("--rician-k 10", True),
        ("--antennas 2", True),
        ("--network mimo", True),
        ("--first-hop-gains-db 10,10,10,10", True),
        ("--second-hop-gains-db -10,-10,-10,-10", False),
        ("--active 1,0,1,0", False),
        ("--active true,False,true,false", False),
        ("--doppler 0.03", False),
        ("--power-split 0.05", False),
    ],
)
def test_every_channel_option_has_its_effect(ddstc, option, is_better):
    plain, changed = (ddstc(f"simulate --power 18 --blocks 2000 --json {x}").json["results"][0] for x in ("", option))
    assert changed["cer_high"] < plain["cer_low"] if is_better else changed["cer_low"] > plain["cer_high"]


@pytest.mark.parametrize(
    ("stop", "line"), [(signal.SIGINT, WEIGHTED_RUN), (signal.SIGTERM, LONG_RUN), (signal.SIGKILL, LONG_RUN)]
)
def test_a_stopped_run_resumes_to_the_same_counts(ddstc, uninterrupted, stop, line):
    run = subprocess.Popen([*DDSTC, *line.split(), "--workers", "1", "--output", "a.json"], stderr=subprocess.PIPE)
    wait_until(lambda: list(Path("state").rglob("*.json")))
    run.send_signal(stop)
    assert b"Traceback" not in run.communicate()[1]
    assert run.returncode != 0 and not Path("a.json").exists()
    saved = dd.load_result(next(Path("state").rglob("*.json")))
    assert saved.results and not saved.complete
    resumed = ddstc(line)
    assert "Resuming" in resumed.err and not list(Path("state").rglob("*.json"))
    assert resumed.json == uninterrupted(line)


def test_resuming_keeps_the_saved_counts_and_refuses_another_runs(ddstc):
    document = ddstc("simulate --power 20,60 --blocks 50 --json").json
    document["results"][0]["bit_errors"] = 12345
    Path("c.json").write_text(json.dumps(document | {"complete": False, "results": document["results"][:1]}))
    assert "not a checkpoint of this run" in ddstc("simulate --power 20 --blocks 50 --checkpoint c.json", 2).err
    resumed = ddstc("simulate --power 20,60 --blocks 50 --json --checkpoint c.json").json
    assert resumed["results"] == document["results"]


def test_a_local_run_opens_no_socket_and_needs_no_gnu_radio():
    program = """
import sys
sys.modules.update(gnuradio=None, pmt=None)
sys.addaudithook(lambda event, _: event == "socket.__new__" and sys.exit("a socket was opened"))
from gr_ddstc.cli import main
assert main("simulate --power 20 --blocks 10".split()) == 0
from gr_ddstc import encoder
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "CER" in done.stdout
    assert "ImportError: the blocks need GNU Radio" in done.stderr and "apt-get install gnuradio" in done.stderr


def test_the_figure_has_every_curve_in_the_known_order(ddstc, monkeypatch):
    monkeypatch.setattr("gr_ddstc.sim.figures.comparison.LOWEST_RATE", 5e-3)
    rows = [line.split() for line in ddstc("figure --precision 0.3 --output f.svg").out.splitlines()[1:]]
    circulant, cyclic, _, clifford, feedback, sequence, bound = (float(row[-3]) for row in rows[:7])
    assert circulant > cyclic > clifford > feedback > sequence > bound
    assert len(rows) == 14 and "cyclic, best known" in Path("f.svg").read_text()


def test_the_low_rate_figure_gives_powers_and_slopes(ddstc, monkeypatch):
    monkeypatch.setattr(low_rates, "DECADES", (2, 3))
    monkeypatch.setattr("gr_ddstc.sim.importance.proposal.PILOT_DRAWS", 512)
    monkeypatch.setattr("gr_ddstc.sim.importance.experiment.BATCH_NUMBERS", 2**19)
    rows = [line.split() for line in ddstc("figure --low-rates --precision 0.3").out.splitlines()[1:]]
    # The independent simulation needs 27.1 dB with the Clifford code and 30.6 dB with the paper's cyclic one.
    assert [float(row[-2]) for row in rows[4:6]] == pytest.approx([27.1, 30.6], abs=0.6)
    slopes = [float(row[-1]) for row in rows[:4]]
    assert slopes == sorted(slopes) and 0.8 < slopes[0] < 1 and Path("low-rates.png").exists()


@pytest.mark.long
def test_the_notebooks_run_without_gnu_radio():
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    from jupyter_client import AsyncKernelManager

    notebook, other = (nbformat.read(ROOT / f"examples/from_{name}_to_figure.ipynb", 4) for name in ("idea", "code"))
    lines = [line for cell in notebook.cells if cell.cell_type == "code" for line in cell.source.splitlines()]
    assert len(lines) < 20
    # They share a kernel, which is slow to start.
    hidden, forget = map(
        nbformat.v4.new_code_cell, ["import sys; sys.modules.update(gnuradio=None, pmt=None)", "%reset -f"]
    )
    notebook.cells = [hidden, *notebook.cells, forget, *other.cells]
    kernel = AsyncKernelManager(transport="ipc", ip="kernel")
    nbclient.NotebookClient(notebook, kernel, timeout=200, startup_timeout=200).execute(cleanup_kc=True)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    shown = [kind for output in outputs for kind in output.get("data", {})]
    assert (shown.count("text/html"), shown.count("image/png")) == (4, 2)
    assert Path("four_relays.pdf").exists() and dd.load_result("clifford.mat").cer[-1] < 1e-11
    with open("quantising.pdf.csv") as file:
        papers, fine, coarse = (row for row in csv.DictReader(file) if float(row["x"]) == 22)
    assert float(papers["high"]) < float(fine["low"]) < float(fine["high"]) < float(coarse["low"]) < 0.2


@pytest.mark.parametrize(
    "options", [{"receiver": "sequence"}, {"receiver": "coherent", "doppler": 0.01, "antennas": 2}]
)
def test_the_size_of_the_chunks_changes_no_count(options, monkeypatch):
    def counts():
        return dd.simulate(CODE, 14, blocks=9, frame_cycles=50, coherence_cycles=200, workers=1, **options).results

    whole = counts()
    for size in (10_000, 150_000):
        monkeypatch.setattr(scenario, "CHUNK_BYTES", size)
        assert counts() == whole


@pytest.mark.parametrize(("blocks", "coherence_cycles", "frame_cycles"), [(1, 8000, 100), (2500, 2, 2)])
def test_the_largest_network_stays_within_its_memory(blocks, coherence_cycles, frame_cycles):
    tracemalloc.start()
    try:
        options = {"antennas": 8, "doppler": 0.01, "coherence_cycles": coherence_cycles, "frame_cycles": frame_cycles}
        dd.simulate(dd.clifford_code(64, 2), 20, blocks=blocks, workers=1, **options)
        assert tracemalloc.get_traced_memory()[1] < 150e6
    finally:
        tracemalloc.stop()
