"""A sweep that loses a worker, runs out of memory or is interrupted keeps its work, and resumes only what is right."""

import contextlib
import hashlib
import json
import os
import signal
import subprocess
import sys
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import pytest
from support.air import TINY
from support.flowgraphs import wait_until
from support.processes import DDSTC, has_checkpoint

import gr_ddstc as dd
from gr_ddstc.sim.schemes import paper as scenario

CODE = dd.clifford_code()


def long_link_run():
    line = "simulate-link --profile two-relays --power 8 --packets 1e5 --workers 2 --checkpoint kept.json"
    line += " --output o.json"
    run = subprocess.Popen([*DDSTC, *line.split()], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    wait_until(has_checkpoint)
    return run, [int(word) for word in Path(f"/proc/{run.pid}/task/{run.pid}/children").read_text().split()]


def test_a_killed_worker_ends_the_run_with_its_work_and_the_way_to_resume():
    run, workers = long_link_run()
    os.kill(workers[0], signal.SIGKILL)
    table, said = run.communicate()
    assert run.returncode == 1 and "PER" in table and "a worker was killed" in said and "Repeat the command" in said
    assert "Traceback" not in said and dd.load_result("o.json").results == dd.load_result("kept.json").results


def test_a_second_ctrl_c_does_not_wait_for_a_batch():
    program = """
import pathlib, sys, time
from gr_ddstc.cli import main
from gr_ddstc.sim.schemes.paper import Scenario
Scenario.count_batches = lambda *_: (pathlib.Path("busy").touch(), time.sleep(1000))
sys.exit(main("simulate --power 10".split()))
"""
    run = subprocess.Popen([sys.executable, "-c", program], stderr=subprocess.PIPE, text=True)
    wait_until(Path("busy").exists)
    for _ in range(2):
        run.send_signal(signal.SIGINT)
        time.sleep(0.5)
    assert "Traceback" not in run.communicate(timeout=60)[1] and run.returncode == 130


def test_ctrl_c_does_not_wait_for_worker_processes():
    program = """
import pathlib, time, gr_ddstc
from gr_ddstc.sim.schemes import link
link.Trial.count_losses = lambda *_: (pathlib.Path("busy").touch(), time.sleep(1000))
gr_ddstc.simulate_link("one-relay", 10, workers=2)
"""
    run = subprocess.Popen([sys.executable, "-c", program], stderr=subprocess.PIPE, text=True)
    wait_until(Path("busy").exists)
    run.send_signal(signal.SIGINT)
    assert "Interrupted" in run.communicate(timeout=60)[1]


def test_a_run_out_of_memory_keeps_its_points_and_is_still_a_memory_error(ddstc, monkeypatch):
    count = scenario.Scenario.count_batches

    def count_only_low_powers(self, power_db, *blocks):
        return count(self, power_db, *blocks) if power_db < 15 else bytearray(2**60)

    monkeypatch.setattr(scenario.Scenario, "count_batches", count_only_low_powers)
    assert "memory ran out" in ddstc("simulate --power 10,20 --blocks 9 --output out.json", 1).err
    assert dd.load_result("out.json").curves("cer")[0].label.endswith("(stopped)")
    with pytest.raises(MemoryError):
        dd.simulate(CODE, 20)


def test_a_refused_power_costs_only_itself(ddstc):
    line = "simulate --importance-sampling --rician-k inf --blocks 500 --checkpoint kept.json --output out.json --power"
    for _ in range(2):  # The second run resumes.
        assert "60 dB is missing" in ddstc(f"{line} 20,60,18", 2).err
        result = dd.load_result("out.json")
        assert (
            result.power_db.tolist() == [20, 18]
            and result.column("blocks").tolist() == [500, 500]
            and not result.complete
        )


@pytest.mark.parametrize(
    ("run", "is_resumed"),
    [
        (partial(dd.simulate, CODE, 20, blocks=1, first_hop_gains_db=[0] * 4), True),
        (partial(dd.simulate, CODE, 20, blocks=1, first_hop_gains_db=[0, 0, 0, 1]), False),
        (partial(dd.simulate_link, TINY, 20, packets=1, workers=1), False),
    ],
)
def test_a_checkpoint_from_before_a_correction_is_not_mixed_in(run, is_resumed):
    replace(run(), complete=False, version="1.2.0").save("kept.json")
    with contextlib.nullcontext() if is_resumed else pytest.raises(ValueError, match="from release 1.2.0"):
        assert run(checkpoint="kept.json").complete


def test_the_command_starts_afresh_beside_its_checkpoint_from_before_a_correction(ddstc):
    line = "simulate-link --profile one-relay --power 20 --packets 1 --workers 1 --json"
    stored = ddstc(line).json | {"complete": False, "version": "1.2.0"}
    name = hashlib.sha256(json.dumps([stored["configuration"], stored["seed"]]).encode()).hexdigest()[:16]
    Path(f"state/gr-ddstc/{name}.json").write_text(json.dumps(stored))
    assert "Resuming" not in ddstc(line).err
