"""Time and peak memory at ten times the usual run, over those at the usual run."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import gr_ddstc as dd

from . import signals
from .timing import header, row

JOB = """
import json, re, time
from gnuradio import blocks, gr
import gr_ddstc as dd
def play(path, node, *sink):
    graph = gr.top_block()
    graph.connect(blocks.file_source(8, path, True), blocks.head(8, 20_000_000 * scale), node, *sink)
    graph.run()
scale, first, second = {arguments!r}
dd.simulate, dd.relay_node, dd.destination_node  # Imports are not part of the run.
started = time.perf_counter()
{job}
seconds = time.perf_counter() - started
print(json.dumps([seconds, int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])]))
"""
JOBS = {
    "simulator, 2e5 fading blocks": "dd.simulate(dd.clifford_code(), 25, blocks=200_000 * scale)",
    "relay node, 2e7 samples": "play(first, dd.relay_node(live=False), blocks.null_sink(8))",
    "destination node, 2e7 samples": "play(second, dd.destination_node())",
}


def main() -> None:
    header("usual run", "time", "memory", "MB at ten times")
    with tempfile.TemporaryDirectory() as folder:
        paths = [str(Path(folder, name)) for name in ("first", "second")]
        for path, samples in zip(paths, signals.slots(dd.Profile(), 10), strict=True):
            samples.tofile(path)
        for name, job in JOBS.items():
            programs = (JOB.format(arguments=(scale, *paths), job=job) for scale in (1, 10))
            usual, long = (json.loads(subprocess.check_output([sys.executable, "-c", text])) for text in programs)
            row(name, long[0] / usual[0], long[1] / usual[1], long[1] // 1024)
