"""The share of late bursts in the testbed guide, on software radios at 1 MS/s with a turn-around of 10 ms."""

import ast
import os
import re
import subprocess
import tempfile
import time
from pathlib import Path

from tests.support import ROOT, radio_bench
from tests.support.rehearsal import rehearse, rehearse_streams

from .timing import header, row

SECONDS = 60


def papers_examples() -> dict[str, int]:
    """The counts of a relay's demodulator and modulator."""
    environment = os.environ | {"GRC_BLOCKS_PATH": str(ROOT / "grc"), "PYTHONPATH": str(ROOT / "python")}
    with tempfile.TemporaryDirectory() as name:
        folder, examples = Path(name), ROOT.glob("examples/paper_*.grc")
        subprocess.run(["grcc", "-o", folder, *examples], env=environment, check=True, stdout=subprocess.DEVNULL)
        with radio_bench.Bench(folder, radio_bench.build_device(folder)) as bench:

            def start(example: str, options: str) -> radio_bench.Command:
                return bench.start(f"python {example}.py {options}")

            _, relay, _ = rehearse_streams(bench, start, radio_bench.RADIOS, {}, lambda: time.sleep(SECONDS))
            hearing, sending = map(ast.literal_eval, re.findall(r"\{'.*?\}", relay.out)[-2:])
            return hearing | sending


def report(relay: dict[str, int], title: str, losses: object) -> None:
    """One relay's late bursts, and a last column of losses."""
    # The relay drops what it knows to be late, and the radio reports what was late or cut short all the same.
    at_radio = relay["time_errors"] + relay["underflows"]
    share = (relay["late"] + at_radio) / relay["heard"]
    header("bursts at relay 1", "dropped by it", "late at its radio", "share late", "overflows", title)
    row(relay["heard"], relay["late"], at_radio, f"{share:.2%}", relay["overflows"], losses)


def main() -> None:
    if not radio_bench.is_possible():
        print("It needs libsoapysdr-dev, uhd-soapysdr and network namespaces.")
        return
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with radio_bench.Bench(folder, radio_bench.build_device(folder)) as bench:
            outcome = rehearse(bench, {}, lambda: time.sleep(SECONDS))
        assert (folder / "received.bin").read_bytes() == outcome.message
    beacon = outcome.beacon
    report(outcome.relay, "beacon packets lost", f"{beacon['lost']} of {beacon['lost'] + beacon['delivered']}")
    print("\nThe same with the paper's blocks, and a destination that draws.\n")
    relay = papers_examples()
    report(relay, "not heard", relay["lost"])
