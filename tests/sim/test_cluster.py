"""Sweeps on a Dask cluster, and what goes wrong with one."""

import json
import subprocess
from functools import partial
from pathlib import Path

import pytest
from support.flowgraphs import wait_until
from support.processes import DDSTC, LONG_RUN, dask, has_checkpoint, started

import gr_ddstc as dd

distributed = pytest.importorskip("distributed")


def test_the_link_and_a_users_own_baseline_give_the_local_counts():
    profile = dd.Profile(dd.clifford_code(2, 2), payload_bytes=20, turnaround=0, guard=0, receiver="feedback")
    options = {"n_workers": 1, "processes": False, "protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster:
        result = dd.simulate_link(profile, 9, packets=30, scheduler=cluster.scheduler_address)
        own = partial(dd.simulate, dd.baseline("selection"), 9, blocks=50, relay=lambda index, heard, context: heard)
        assert own(scheduler=cluster.scheduler_address) == own(workers=1)
    assert result == dd.simulate_link(profile, 9, packets=30, workers=1)


@pytest.mark.long
def test_a_worker_killed_midway_changes_no_count(ddstc, uninterrupted):
    hidden = "raise ImportError('workers need no GNU Radio')"
    with (
        dask("scheduler", gnuradio=hidden) as (_, address),
        dask("worker", gnuradio=hidden) as (worker, _),
        dask("worker", gnuradio=hidden),
        distributed.Client(address, set_as_default=False) as client,
    ):
        client.wait_for_workers(2, timeout=60)
        with started([*DDSTC, *LONG_RUN.split(), "--scheduler", address], stdout=subprocess.PIPE) as run:
            wait_until(lambda: sum(map(bool, client.processing().values())) == 2)
            worker.kill()
            assert run.poll() is None
            assert json.loads(run.communicate()[0]) == uninterrupted(LONG_RUN)
        weighted = "simulate --importance-sampling --power 50,55 --json"
        assert ddstc(f"{weighted} --scheduler {address}").json == ddstc(weighted).json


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
def test_a_worker_without_this_release_is_named(ddstc, package, reason):
    with (
        dask("scheduler", gr_ddstc="raise ImportError") as (_, address),
        dask("worker", gr_ddstc=package) as (worker, _),
    ):
        said = ddstc(f"simulate --power 10 --scheduler {address}", 1).err
        assert worker.poll() is None
    assert "the Dask worker at" in said and f"has {reason}; install" in said and "Repeat the command" in said


def test_a_worker_of_another_release_that_joins_in_mid_run_ends_it_with_its_work():
    with dask("scheduler") as (_, address), dask("worker"):
        line = f"simulate --power 40 --blocks 1e9 --checkpoint kept.json --scheduler {address}"
        with started([*DDSTC, *line.split()], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as run:
            wait_until(has_checkpoint)
            before = dd.load_result("kept.json").results[0].blocks
            with dask("worker", gr_ddstc="__version__ = '0.1'"):
                said = run.communicate(timeout=60)[1]
    assert run.returncode == 1 and "has gr-ddstc 0.1; install" in said and "Traceback" not in said
    assert dd.load_result("kept.json").results[0].blocks >= before > 0
