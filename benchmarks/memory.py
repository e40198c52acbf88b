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
LARGEST_JOB = "import resource, gr_ddstc as dd; {job}; print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
JOBS = {
    "simulator, 2e5 fading blocks": "dd.simulate(dd.clifford_code(), 25, blocks=200_000 * scale)",
    "repetition, 1e5 fading blocks": "dd.simulate(dd.baseline('repetition'), 25, blocks=100_000 * scale)",
    "own relay, 5e4 fading blocks": "dd.simulate(dd.clifford_code(), 25, blocks=50_000 * scale, "
    "relay=lambda index, heard, context: heard)",
    "relay node, 2e7 samples": "play(first, dd.relay_node(live=False), blocks.null_sink(8))",
    "destination node, 2e7 samples": "play(second, dd.destination_node())",
}
LARGEST = {
    "`simulate`, 64 relays, 8 antennas, Doppler, the longest fading block": "dd.simulate(dd.clifford_code(64, 2), 20, "
    "blocks=1, workers=1, antennas=8, doppler=0.01, coherence_cycles=65_500, frame_cycles=100, receiver='coherent')",
    "importance sampling, 64 relays, 8 antennas": "dd.simulate(dd.clifford_code(64, 4), 5, blocks=4, workers=1, "
    "antennas=8, importance_sampling=True)",
    "`simulate_link`, 16 relays, the longest burst, Doppler, pulses, a direct path": "dd.simulate_link(dd.Profile("
    "dd.clifford_code(16, 2), payload_bytes=9700), 3, packets=2, workers=1, doppler_hz=5, pulse_share=0.02, "
    "direct_path_db=0, direct='combine')",
}


def main() -> None:
    header("usual run", "time", "memory", "MB at ten times")
    with tempfile.TemporaryDirectory() as folder:
        paths = [str(Path(folder, name)) for name in ("first", "second")]
        for path, samples in zip(paths, signals.slots(dd.Profile(), 10), strict=True):
            samples.tofile(path)
        for name, job in JOBS.items():
            programs = (JOB.format(arguments=(scale, *paths), job=job) for scale in (1, 10))
            usual, long = (
                json.loads(subprocess.check_output([sys.executable, "-c", text]).splitlines()[-1]) for text in programs
            )
            row(name, long[0] / usual[0], long[1] / usual[1], long[1] // 1024)
    print()
    header("the largest runs, with one worker", "MB")
    for name, job in LARGEST.items():
        program = LARGEST_JOB.format(job=job)
        row(name, int(subprocess.check_output([sys.executable, "-W", "ignore", "-c", program])) * 1024 // 10**6)
