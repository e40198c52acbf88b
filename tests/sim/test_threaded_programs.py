"""The simulators in a program that has threads of its own."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from support.processes import environment
from threadpoolctl import threadpool_info, threadpool_limits

import gr_ddstc as dd
from gr_ddstc.sim.engine import workers
from gr_ddstc.sim.engine.threads import Threads

SCRIPT = """
import os, threading
import gr_ddstc as dd

print("started")
os.register_at_fork(before=lambda: print("forked"))

def measure():
    threading.main_thread().join()  # The script has reached its end.
    print(dd.simulate_link("one-relay", [8, 40], packets=4, workers=2).per.tolist())
    print(dd.simulate(dd.clifford_code(), 10, blocks=20, workers=2).cer.tolist())

threading.Thread(target=measure).start()
"""


def test_a_thread_of_a_script_with_no_guard_gets_the_same_counts_without_a_fork():
    Path("script.py").write_text(SCRIPT)
    done = subprocess.run([sys.executable, "script.py"], env=environment(), capture_output=True, text=True)
    per = dd.simulate_link("one-relay", [8, 40], packets=4, workers=1).per.tolist()
    cer = dd.simulate(dd.clifford_code(), 10, blocks=20, workers=1).cer.tolist()
    assert done.stdout.splitlines() == ["started", json.dumps(per), json.dumps(cer)], done.stderr


def test_new_interpreters_pass_errors_on_name_a_loss_and_end_with_the_run(monkeypatch):
    monkeypatch.setattr(workers, "_has_one_thread", lambda: False)
    with workers.open_workers(2, None, processes=True) as pool:
        with pytest.raises(ValueError, match="invalid literal"):
            pool.result(pool.submit(int, "x"))
        busy = pool.submit(time.sleep, 1000)
        with pytest.raises(workers.WorkersLost, match="a worker was killed"):
            pool.result(pool.submit(signal.raise_signal, signal.SIGKILL))
        children = [child.pid for child, _ in pool._executor._children]
    assert busy.done() and not any(os.path.exists(f"/proc/{pid}") for pid in children)


def test_runs_that_overlap_leave_the_blas_threads_as_they_were():
    def threads():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    with threadpool_limits(2, "blas"):
        before, (first, second) = threads(), (workers.open_workers(1, None) for _ in range(2))
        first.__enter__(), second.__enter__(), first.__exit__(None, None, None)
        assert threads() <= {1}
        second.__exit__(None, None, None)
        assert threads() == before


def test_work_that_needs_a_class_of_the_script_is_done_without_a_fork(monkeypatch):
    """A new interpreter has never run the script, so it lacks what that defines."""
    own = type("OwnProfile", (dd.Profile,), {"__module__": "__main__"})
    monkeypatch.setattr(sys.modules["__main__"], "OwnProfile", own, raising=False)
    monkeypatch.setattr(workers, "_has_one_thread", lambda: False)
    assert dd.simulate_link(own(payload_bytes=30), 40, packets=2, workers=2).per.tolist() == [0]


def test_a_pool_that_ends_drops_the_tasks_that_wait():
    pool = Threads(1)

    def until_the_end():
        while not pool._is_ending:
            time.sleep(0.001)

    pool.submit(until_the_end)
    waiting = pool.submit(int)
    pool.shutdown()
    assert waiting.cancelled()
