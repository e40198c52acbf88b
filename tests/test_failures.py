"""A failure is named, and costs no more than it must: in a block, and in a command that has run for long."""

import contextlib
import errno
import hashlib
import itertools
import json
import os
import pty
import signal
import subprocess
import sys
import threading
import time
import tracemalloc
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from support.flowgraphs import through, wait_until

import gr_ddstc as dd
from gr_ddstc import files
from gr_ddstc.blocks.runtime.block import Block, Flush
from gr_ddstc.cli.live import Journal
from gr_ddstc.recordings.burst_log import BurstLog
from gr_ddstc.sim.engine import sweep
from gr_ddstc.sim.schemes import paper as scenario

DDSTC = [sys.executable, "-m", "gr_ddstc"]
CODE, TINY = dd.clifford_code(), dd.Profile(payload_bytes=20)
PDUS = pmt.intern("pdus")


def test_a_callbacks_failure_is_logged_with_its_type_and_the_users_line(capfd):
    def on_packet(packet):
        json.loads(packet.payload)

    graph, source, node = gr.top_block(), dd.source_node(TINY), dd.destination_node(TINY, "only")
    node.set_on_packet(on_packet)
    graph.connect(source, node)
    source.send(b"x")
    source.close()
    graph.run()
    said = capfd.readouterr().out
    assert (
        "JSONDecodeError: Expecting" in said
        and f"{__file__}:{on_packet.__code__.co_firstlineno + 1} in on_packet" in said
    )


@pytest.mark.parametrize("hook", ["_has_work", "_holds_back", "_restart", "_stopped"])
def test_a_failure_in_any_hook_is_logged_and_ends_the_flowgraph(hook, capfd):
    def fail(*_):
        raise KeyError

    methods = {"_take": lambda self, inputs, space: len(inputs[0]), hook: fail}
    block = type("Faulty", (Block,), methods)("faulty", [np.complex64], [np.complex64], flush=Flush.IN_STREAM)
    through([0j] * 10, block)
    assert isinstance(block.failure, KeyError) and "KeyError (at " in capfd.readouterr().out


def test_a_message_that_a_handler_fails_on_is_logged_and_the_block_goes_on(capfd, monkeypatch):
    graph, source, relay = gr.top_block(), dd.source_node(TINY), dd.relay_node(TINY, live=False)
    graph.connect(source, relay, blocks.null_sink(8))
    monkeypatch.setattr(relay._sink, "add", lambda message: 1 / 0)
    graph.start()
    relay._post(pmt.intern("async_msgs"), pmt.PMT_T)
    source.send(b"x")
    source.close()
    graph.wait()
    assert (
        relay.counts()["forwarded"] == 1 and "could not handle a message: ZeroDivisionError" in capfd.readouterr().out
    )


@pytest.mark.parametrize(
    ("name", "arguments"), [("consume", (0, 0)), ("finished", ()), ("get_tags_in_window", (0, 0, 1))]
)
def test_what_needs_buffers_is_refused_outside_the_work(name, arguments):
    block = dd.relay(CODE, 0)
    block.start(), block.stop()
    with pytest.raises(RuntimeError, match="only from the block's own work"):
        getattr(block, name)(*arguments)


def test_affinity_that_is_set_between_runs_applies_to_the_next():
    graph, source, node, seen = gr.top_block(), dd.source_node(TINY), dd.destination_node(TINY, "only"), []
    graph.connect(source, node)
    node.set_on_packet(lambda _: seen.append(os.sched_getaffinity(0)))
    for core in sorted(os.sched_getaffinity(0))[:2]:
        node.set_processor_affinity([core])
        source.send(b"x")
        source.close()
        graph.run()
        assert seen.pop() == {core}


def test_a_closed_source_sends_the_pdus_from_before_and_drops_later_ones():
    graph, source = gr.top_block(), dd.source_node(TINY)
    graph.connect(source, blocks.null_sink(8))

    def post(count):
        for _ in range(count):
            source._post(PDUS, pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(1, [1])))

    post(3)
    source.close()
    post(2)
    graph.run()
    assert source.counts() == {"sent": 3, "dropped": 2, "refused": 0}
    graph.start()
    post(1)
    source.close()
    graph.wait()
    post(2)
    source.close()
    graph.run()
    assert source.counts() == {"sent": 6, "dropped": 2, "refused": 0}


def test_start_and_stop_from_a_users_thread_or_callback_leave_the_scheduler_in_charge():
    graph, source, node, running = gr.top_block(), dd.source_node(TINY), dd.destination_node(TINY, "only"), []
    graph.connect(source, node)
    node.set_on_packet(lambda _: (node.stop(), node.start(), running.append(node.running)))
    (thread := threading.Thread(target=node.start)).start()
    thread.join()
    source.send(b"x")
    source.close()
    graph.run()
    assert running == [True] and not node.running


CALLS_FROM_OTHER_THREADS = """
import inspect, sys, threading, time
from support import rigs
from gnuradio import gr
values = dict(power_db=30, gain=1.0, active=None, callback=None, pulse_share=0, pulse_db=0, doppler_hz=0)
values |= dict(cores=[0], priority=0)
def call_all(blocks):
    for block in blocks:
        for name, method in inspect.getmembers(type(block), inspect.isfunction):
            own = method.__module__.startswith("gr_ddstc") and name[0] != "_" and name not in ("widget", "close")
            needed = [p.name for p in inspect.signature(method).parameters.values() if p.default is p.empty][1:]
            if own and name != "to_basic_block" and set(needed) <= set(values):
                method(block, *(values[key] for key in needed))
for make in rigs.RIGS:
    rig, graph = make(rate=20_000), gr.top_block()
    graph.connect(rig)
    graph.start()
    ours = [block for block in rig.blocks() if hasattr(block, "running")]
    while not all(block.running for block in ours):
        time.sleep(0.01)
    threads = [threading.Thread(target=call_all, args=[ours]) for _ in range(2)]
    for thread in threads:
        thread.start()
    call_all(ours)
    for thread in threads:
        thread.join()
    assert all(block.running and not block.failure for block in ours)
    graph.stop()
    graph.wait()
    call_all(ours)
print("ended normally")
"""


def test_any_public_method_may_be_called_from_any_thread():
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    done = subprocess.run(
        [sys.executable, "-c", CALLS_FROM_OTHER_THREADS], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0 and "ended normally" in done.stdout and "Traceback" not in done.stderr, done.stderr


def has_checkpoint():
    return Path("kept.json").exists()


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


def test_a_node_goes_on_without_a_recording_that_cannot_grow():
    class Full:
        def write(self, samples):
            if len(samples) > 5:
                raise OSError(errno.ENOSPC, "No space", "kept.sigmf-data")

    journal = Journal(TINY, None, Full())
    for size in (5, 6, 7):
        journal.record(np.zeros(size))
    assert journal.shortfalls == ["The recording lacks all after its first 5 samples (kept.sigmf-data: No space)."]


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


@contextlib.contextmanager
def dask(role, package=None):
    """A scheduler or a worker on loopback. `package` stands in for gr_ddstc there."""
    path = sys.path
    if package:
        Path(role).mkdir()
        Path(role, "gr_ddstc.py").write_text(package)
        path = [role, *path]
    words = {"scheduler": "--port 0", "worker": "--no-nanny --nthreads 1"}[role]
    line = f"-m dask {role} {words} --host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
    line += " --scheduler-file s.json"
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(path)}
    process = subprocess.Popen([sys.executable, *line.split()], env=environment, stderr=subprocess.DEVNULL)
    try:
        wait_until(lambda: Path("s.json").exists() and Path("s.json").read_text().strip().endswith("}"))
        yield process, json.loads(Path("s.json").read_text())["address"]
    finally:
        process.kill()
        process.wait()


def test_a_cluster_without_workers_says_so_and_a_lost_scheduler_ends_the_run():
    with dask("scheduler") as (scheduler, address), open("said", "w") as said:
        line = f"simulate --power 40 --blocks 1e9 --checkpoint kept.json --scheduler {address}"
        run = subprocess.Popen([*DDSTC, *line.split()], stdout=subprocess.DEVNULL, stderr=said)
        wait_until(lambda: f"dask worker {address}" in Path("said").read_text())
        with dask("worker"):
            wait_until(has_checkpoint)
            scheduler.kill()
            assert run.wait() == 1
    text = Path("said").read_text()
    assert text.count("has no worker") == text.count("is lost") == 1 and "Repeat the command" in text
    assert "Traceback" not in text and "ERROR" not in text


@pytest.mark.parametrize(
    ("package", "reason"), [("raise ImportError", "no gr-ddstc"), ("__version__ = '0.1'", "gr-ddstc 0.1")]
)
def test_a_worker_without_this_release_is_named_whenever_it_joins(ddstc, package, reason):
    with dask("scheduler", "raise ImportError") as (_, address), dask("worker", package) as (worker, _):
        said = ddstc(f"simulate --power 10 --scheduler {address}", 1).err
        assert worker.poll() is None
    assert "the Dask worker at" in said and f"has {reason}; install" in said and "Repeat the command" in said


def test_a_run_out_of_memory_keeps_its_points_and_is_still_a_memory_error(ddstc, monkeypatch):
    count = scenario.Scenario.count_batches

    def count_only_low_powers(self, power_db, *blocks):
        return count(self, power_db, *blocks) if power_db < 15 else bytearray(2**60)

    monkeypatch.setattr(scenario.Scenario, "count_batches", count_only_low_powers)
    assert "memory ran out" in ddstc("simulate --power 10,20 --blocks 9 --output out.json", 1).err
    assert dd.load_result("out.json").curves("cer")[0].label.endswith("(stopped)")
    with pytest.raises(MemoryError):
        dd.simulate(CODE, 20)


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


def test_streams_that_were_closed_from_the_start_do_not_cost_the_output():
    line = "simulate --power 10 --blocks 9 --output out.json"
    assert subprocess.run([*DDSTC, *line.split()], preexec_fn=lambda: os.closerange(1, 3)).returncode == 0
    assert dd.load_result("out.json").complete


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
