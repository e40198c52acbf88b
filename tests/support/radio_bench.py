"""Runs commands against the test device, all in one empty network namespace: UHD searches the network for radios."""

import os
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

ROOT_USER = os.geteuid() == 0
ISOLATED = ["unshare", "-n" if ROOT_USER else "-rn"]
START_NS = 1_800_000_000_900_000_000
# By the serials of the guide: the source, two relays and the destination. The relays' delays differ by far more than
# the prefix, so they work together only once they are calibrated.
RADIOS = {
    "31A0001": {"losses": "56:46:48:60", "ppm": 1.5},
    "31A0002": {"losses": "46:50:66:70", "ppm": -2.0, "delay": 148e-6, "start_ns": START_NS},
    "31A0003": {"losses": "48:66:50:70", "ppm": 2.4, "delay": 412e-6, "start_ns": 77_000_000_123},
    "31A0004": {"losses": "60:46:48:56", "ppm": -0.7},
}


def is_possible():
    return Path("/usr/include/SoapySDR").exists() and subprocess.run([*ISOLATED, "true"]).returncode == 0


def build_device(folder):
    source = Path(__file__).parent / "soapy/soapy_device.cc"
    flags = ["-std=c++17", "-O1", "-fcx-limited-range", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC"]
    subprocess.run(["g++", *flags, source, "-lSoapySDR", "-o", folder / "libtest.so"], check=True)
    return folder


def arguments(values):
    return ",".join(f"{key}={value}" for key, value in {"driver": "ddstc_test", **values}.items())


class Command:
    def __init__(self, process, out, err):
        self.process, self._out, self._err = process, out, err

    @property
    def out(self):
        return self._out.read_text()

    @property
    def err(self):
        return self._err.read_text()

    def wait_for(self, condition, seconds=90):
        """`condition` is a function, or a text on standard error."""
        deadline = time.monotonic() + seconds
        while True:
            ended = self.process.poll() is not None
            if condition in self.err if isinstance(condition, str) else condition():
                return self
            assert not ended and time.monotonic() < deadline, f"never {condition}:\n{self.err}"
            time.sleep(0.05)

    def finish(self, status=0, stop=None):
        if stop:
            self.process.send_signal(stop)
        assert self.process.wait(90) == status, self.err
        assert "Traceback" not in self.err, self.err
        return self

    def interrupt(self, status=0):
        return self.finish(status, signal.SIGINT)


class Bench:
    """The radios of `RADIOS` on one air, and the commands that run in `folder`."""

    def __init__(self, folder, device_folder):
        self.folder, self._commands = folder, []
        self.set_radios()
        paths = {"SOAPY_SDR_PLUGIN_PATH": str(device_folder), "DDSTC_TEST_BENCH": str(folder / "bench")}
        self._environment = paths | {"PYTHONUNBUFFERED": "1", "QT_QPA_PLATFORM": "offscreen"}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self._namespace = subprocess.Popen([*ISOLATED, "sh", "-c", "echo; exec cat"], **pipes)
        # Entering any sooner would enter the host's own network.
        if self._namespace.stdout.readline() != b"\n":
            raise RuntimeError("cannot make a network namespace")

    def set_radios(self, changes=None):
        """`changes` gives further device arguments by serial."""
        lines = [
            arguments(
                {"serial": serial, "air": "air.map", "station": station} | radio | (changes or {}).get(serial, {})
            )
            for station, (serial, radio) in enumerate(RADIOS.items())
        ]
        (self.folder / "bench").write_text("\n".join(lines))

    def start(self, line, environment=os.environ, **how):
        """`line` is for the shell, and begins with ddstc or python."""
        python = shlex.quote(sys.executable)
        script = f'python() {{ exec {python} "$@"; }}; ddstc() {{ python -m gr_ddstc "$@"; }}; {line}'
        enter = ["nsenter", f"-t{self._namespace.pid}", "-n", *([] if ROOT_USER else ["-U", "--preserve-credentials"])]
        out, err = (self.folder / f"{len(self._commands)}.{name}" for name in ("out", "err"))
        with open(out, "w") as stdout, open(err, "w") as stderr:
            how = {"stdin": subprocess.DEVNULL, "stdout": stdout, "stderr": stderr} | how
            process = subprocess.Popen(
                [*enter, "bash", "-c", script], cwd=self.folder, env=dict(environment) | self._environment, **how
            )
        self._commands.append(Command(process, out, err))
        return self._commands[-1]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for command in self._commands:
            command.process.kill()
            command.process.wait()
        self._namespace.communicate()
        (self.folder / "air.map").unlink(missing_ok=True)
