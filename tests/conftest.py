import faulthandler
import json
import os
import signal
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import hypothesis
import pytest

from gr_ddstc import _kernels
from gr_ddstc.cli import main

hypothesis.settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(hypothesis.HealthCheck)
)
hypothesis.settings.load_profile("seeded")
# A background job ignores Ctrl-C and hang-ups, and the commands that the tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGHUP, signal.SIG_DFL)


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


@dataclass
class Installation:
    prefix: Path
    environment: dict

    def compile(self, flowgraph, status=0):
        done = self.run(["grcc", "-o", ".", flowgraph])
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout + done.stderr if status else f"{Path(flowgraph).stem}.py"

    def example(self, name):
        return self.compile(self.prefix / "share/gnuradio/examples/ddstc" / f"{name}.grc")

    def run(self, command):
        return subprocess.run(command, env=self.environment, capture_output=True, text=True, timeout=120)


@pytest.fixture(scope="session")
def installed(tmp_path_factory):
    """This build as CMake installs it, in an environment that sees no other copy."""
    prefix, build = tmp_path_factory.mktemp("prefix"), os.environ.get("DDSTC_BUILD", Path(sys.prefix, "build"))
    # As a component, so that the manifest of a real install from this build stays as it is.
    command = ["cmake", "--install", build, "--prefix", prefix, "--component", "Unspecified"]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    (package,) = prefix.rglob("gr_ddstc")
    paths = {"PYTHONPATH": package.parent, "GRC_BLOCKS_PATH": prefix / "share/gnuradio/grc/blocks", "HOME": prefix}
    return Installation(prefix, os.environ | {name: str(path) for name, path in paths.items()})
