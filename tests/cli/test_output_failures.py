"""A closed terminal or a full disk is named, and costs a command no more of its output than it must."""

import errno
import itertools
import os
import pty
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from support.air import TINY
from support.flowgraphs import wait_until
from support.processes import DDSTC, has_checkpoint

import gr_ddstc as dd
from gr_ddstc import files
from gr_ddstc.cli.live import Journal
from gr_ddstc.link.metrics.readings import Reading
from gr_ddstc.recordings.burst_log import BurstLog
from gr_ddstc.sim.engine import sweep
from gr_ddstc.sim.schemes import paper as scenario


def test_a_closed_terminal_does_not_cost_the_output():
    master, terminal = pty.openpty()
    line = "simulate --power 10,20 --blocks 300000 --workers 1 --output out.json --checkpoint kept.json"
    run = subprocess.Popen([*DDSTC, *line.split()], stdout=terminal, stderr=terminal)
    os.close(terminal)
    wait_until(has_checkpoint)
    os.close(master)
    run.send_signal(signal.SIGHUP)
    assert run.wait() == 2 and dd.load_result("out.json").complete


def test_closed_pipes_do_not_cost_a_destinations_file(ddstc):
    Path("data").write_bytes(b"hello")
    ddstc("source --input data --output air.cf32")
    reader, writer = os.pipe()
    os.close(reader)
    line = "destination --direct only --input air.cf32 --output got --json"
    subprocess.run([*DDSTC, *line.split()], stdout=writer, stderr=writer)
    os.close(writer)
    assert Path("got").read_bytes() == b"hello"


def fail_to_write(monkeypatch, name):
    replacing = files.replacing

    def full(path):
        if Path(path).name == name:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(path))
        return replacing(path)

    monkeypatch.setattr(files, "replacing", full)


def test_a_full_disk_under_the_checkpoint_is_said_once_and_the_run_goes_on(ddstc, monkeypatch):
    fail_to_write(monkeypatch, "kept.json")
    monkeypatch.setattr(sweep, "CHECKPOINT_SECONDS", 0)
    said = ddstc("simulate --power 10,20 --blocks 10 --checkpoint kept.json --output out.json").err
    assert (
        said.count("the checkpoint kept.json cannot be written (No space") == 1 and dd.load_result("out.json").complete
    )


def test_one_output_that_fails_costs_neither_the_others_nor_the_work(ddstc, monkeypatch):
    line = "simulate --power 10,20 --blocks 10 --checkpoint kept.json --output a.json --output b.csv --plot c.svg"
    with monkeypatch.context() as patch:
        fail_to_write(patch, "a.json")
        outcome = ddstc(line, 2)
    assert (
        "not written: a.json: No space" in outcome.err and "Repeat the command" in outcome.err and "CER" in outcome.out
    )
    assert Path("c.svg").exists()
    monkeypatch.setattr(scenario.Scenario, "counter", None)
    ddstc(line)
    assert dd.load_result("a.json") == dd.load_result("b.csv") and not has_checkpoint()


@pytest.mark.parametrize("command", ["destination --direct only", "relay --index 0"])
def test_a_full_disk_under_the_log_does_not_cost_the_output(ddstc, command, monkeypatch):
    Path("data").write_bytes(bytes(4000))
    ddstc("source --input data --output air.cf32")
    ddstc(f"{command} --input air.cf32 --output whole.cf32")
    write, rows = BurstLog._write_row, itertools.count()

    def write_two(log, cells):
        if next(rows) >= 2:
            raise OSError(errno.ENOSPC, "No space", "log.csv")
        write(log, cells)

    monkeypatch.setattr(BurstLog, "_write_row", write_two)
    said = ddstc(f"{command} --input air.cf32 --output got.cf32 --log log.csv", 1).err
    assert (
        "The log lacks all after its first 1 bursts (log.csv: No space)" in said
        and Path("got.cf32").read_bytes() == Path("whole.cf32").read_bytes()
    )


def test_what_a_log_lacks_is_told_in_bursts_and_not_in_the_antennas_rows():
    class Full:
        def write(self, reading, host_time):
            if reading.start:
                raise OSError(errno.ENOSPC, "No space", "log.csv")

    journal = Journal(TINY, Full(), [])
    for start, antenna in itertools.product((0, 500), (0, 1, None)):
        journal.add(Reading(start, 100, "relays", "heard", -20.0, False, 10.0, 0.0, (-20.0,), antenna=antenna))
    assert journal.shortfalls == ["The log lacks all after its first 1 bursts (log.csv: No space)."]


def test_a_node_goes_on_without_a_recording_that_cannot_grow():
    class Full:
        def write(self, samples):
            if len(samples) > 5:
                raise OSError(errno.ENOSPC, "No space", "kept.sigmf-data")

    journal = Journal(TINY, None, [Full()])
    for size in (5, 6, 7):
        journal.record(np.zeros(size))
    assert journal.shortfalls == ["The recording lacks all after its first 5 samples (kept.sigmf-data: No space)."]


def test_streams_that_were_closed_from_the_start_do_not_cost_the_output():
    line = "simulate --power 10 --blocks 9 --output out.json"
    assert subprocess.run([*DDSTC, *line.split()], preexec_fn=lambda: os.closerange(1, 3)).returncode == 0
    assert dd.load_result("out.json").complete
