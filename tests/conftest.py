import faulthandler
import fcntl
import json
import os
import signal
import subprocess
import sys
from dataclasses import dataclass
from functools import partial

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import hypothesis
import pytest
from support.installation import Companion, Installation, compile_examples, install, small_platform

from gr_ddstc import _kernels
from gr_ddstc.cli import main

hypothesis.settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(hypothesis.HealthCheck)
)
hypothesis.settings.load_profile("seeded")
# A background job ignores Ctrl-C and hang-ups, and the commands that the tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGHUP, signal.SIG_DFL)


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    """Each worker starts on an equal, contiguous share of the tests. The long ones are dealt to the shares' heads."""
    workers = getattr(config, "workerinput", {}).get("workercount")
    if workers:
        long = [item for item in items if item.get_closest_marker("long")]
        items[:] = [item for item in items if not item.get_closest_marker("long")]
        total = len(items) + len(long)
        for worker in range(workers):
            head = -(-worker * total // workers)
            items[head:head] = long[worker::workers]


def fail_if_skipped(report):
    """CI has every tool, so a skip there means that something goes untested."""
    if report.skipped and os.environ.get("DDSTC_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"DDSTC_NO_SKIPS allows no skip: {report.longrepr}"


@pytest.hookimpl(hookwrapper=True)
def pytest_make_collect_report():
    fail_if_skipped((yield).get_result())


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport():
    fail_if_skipped((yield).get_result())


@pytest.fixture(autouse=True)
def own_folder_and_time_limit(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    # A hung flowgraph cannot be interrupted from Python.
    seconds = 1800 if request.node.get_closest_marker("slow") else 240
    faulthandler.dump_traceback_later(seconds, exit=True, file=sys.__stderr__)
    yield
    faulthandler.cancel_dump_traceback_later()


@pytest.fixture(params=[pytest.param(name, marks=pytest.mark.vector_paths) for name in _kernels.vector_paths()])
def vector_path(request):
    _kernels.use_vector_path(request.param)
    yield request.param
    _kernels.use_vector_path(_kernels.vector_paths()[0])


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def ddstc(capsys):
    """Runs a command line in this process, and checks its exit status. A traceback fails the test."""

    def run(line, status=0):
        try:
            actual = main(line.split())
        except SystemExit as stop:
            actual = stop.code
        outcome = Outcome(actual, *capsys.readouterr())
        assert outcome.status == status, outcome.err
        return outcome

    return run


@pytest.fixture(scope="session")
def made_once(request, tmp_path_factory):
    """Gives the folder of this name, which `make` fills for the first worker that asks. The others wait for it."""
    root = tmp_path_factory.getbasetemp()
    if hasattr(request.config, "workerinput"):
        root = root.parent

    def folder_of(name, make):
        folder, done = root / name, root / f"{name}.done"
        with open(root / f"{name}.lock", "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not done.exists():
                folder.mkdir(exist_ok=True)
                make(folder)
                done.touch()
        return folder

    return folder_of


@pytest.fixture(scope="session")
def installed(made_once):
    """This build as CMake installs it, in an environment that sees no other copy. All workers share it."""
    return Installation.at(made_once("prefix", install))


@pytest.fixture(scope="session")
def companion(installed, made_once):
    return Companion(installed, made_once("examples", partial(compile_examples, installed)))


@pytest.fixture(scope="session")
def platform(tmp_path_factory):
    return small_platform(tmp_path_factory.mktemp("blocks"))


@pytest.fixture(scope="session")
def uninterrupted(made_once):
    """The JSON of a command line, which runs once for all tests."""

    def outcome(line):
        def run(folder):
            with open(folder / "out.json", "w") as out:
                subprocess.run([sys.executable, "-m", "gr_ddstc", *line.split()], stdout=out, check=True)

        return json.loads((made_once(line, run) / "out.json").read_text())

    return outcome
