"""Other processes: commands, Python programs and Dask clusters on loopback."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from .flowgraphs import wait_until

DDSTC = [sys.executable, "-m", "gr_ddstc"]
# Long enough to be stopped midway on a fast machine.
LONG_RUN = "simulate --power 20,22 --blocks 300000 --seed 4 --json"


def environment(*first_paths):
    """A child's, in which it imports what this process does."""
    return os.environ | {"PYTHONPATH": os.pathsep.join([*first_paths, *sys.path])}


def run_python(program, **variables):
    return subprocess.run(
        [sys.executable, "-c", program], env=environment() | variables, capture_output=True, text=True
    )


def has_checkpoint():
    return Path("kept.json").exists()


@contextlib.contextmanager
def started(command, **how):
    """A process that does not outlive a failed test."""
    with subprocess.Popen(command, **how) as process:
        try:
            yield process
        finally:
            process.kill()


@contextlib.contextmanager
def dask(role, **modules):
    """A scheduler or a worker, and the scheduler's address. `modules` gives the text of those that differ there."""
    folder = tempfile.mkdtemp(dir=".")
    for name, text in modules.items():
        Path(folder, f"{name}.py").write_text(text)
    words = {"scheduler": "--port 0", "worker": "--no-nanny --nthreads 1"}[role]
    line = f"-m dask {role} {words} --host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
    line += " --scheduler-file s.json"
    with started([sys.executable, *line.split()], env=environment(folder), stderr=subprocess.DEVNULL) as process:
        wait_until(lambda: Path("s.json").exists() and Path("s.json").read_text().strip().endswith("}"))
        yield process, json.loads(Path("s.json").read_text())["address"]
