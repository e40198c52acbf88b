"""Follows the testbed guide with its own commands, on the test device's air. The test and the benchmark share it."""

import csv
import json
import random
import re
import signal
from dataclasses import dataclass

import gr_ddstc as dd

from . import ROOT

GUIDE = (ROOT / "docs/testbed.md").read_text()
FILE_PACKETS = 12
# A relay that is on the air stands this far above the estimate for one that is not.
ON_AIR_DB = 15


@dataclass
class Rehearsal:
    """`relay` is the JSON of the relay that was not killed."""

    message: bytes
    beacon: dict
    transfer: dict
    relay: dict
    beacon_status: str


def steps():
    """The commands of each of the guide's blocks."""
    blocks = re.findall(r"^```bash\n(.*?)^```", GUIDE, re.M | re.S)
    return [block.replace("\\\n", "").splitlines() for block in blocks]


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines())) if path.exists() else []


def delivered(path):
    return [row for row in rows(path) if row["outcome"] == "delivered"]


def has_both_relays(row):
    return abs(float(row["strength_0_db"]) - float(row["strength_1_db"])) < ON_AIR_DB


def write_profile(path, changes):
    text = re.search(r"^```toml\n(.*?)^```", GUIDE, re.M | re.S)[1]
    for key, value in changes.items():
        text, count = re.subn(rf"^{key} = .*", f"{key} = {value}", text, flags=re.M)
        assert count == 1, key
    path.write_text(text)


def rehearse_streams(bench, start, radios, changes, measure=lambda: None):
    """The paper's three examples, each a process. `start` takes an example's name and its options.

    The destination starts last, and one relay is killed under it. Returns the commands of the other three.
    """
    write_profile(bench.folder / "link.toml", changes)
    log, serials = bench.folder / "measured.csv", list(radios)

    def node(name, serial, options):
        return start(name, f"--address serial={serial} --frequency 2.45G --profile-file link.toml {options}")

    source = node("paper_source", serials[0], "--tx-gain 60")
    relays = [
        node("paper_relay", serial, f"--tx-gain 60 --rx-gain 38 --index {index} --delay {radios[serial]['delay']:f}")
        for index, serial in enumerate(serials[1:3])
    ]
    for command in (source, *relays):
        command.wait_for("transmit:")
    destination = node("paper_destination", serials[3], "--rx-gain 38")
    destination.wait_for(lambda: sum(map(has_both_relays, rows(log))) >= 8)
    measure()
    relays[0].finish(-signal.SIGKILL, signal.SIGKILL)
    destination.wait_for(lambda: not any(map(has_both_relays, rows(log)[-3:])))
    return [command.interrupt() for command in (destination, relays[1], source)]


def rehearse(bench, changes, measure=lambda: None):
    """`changes` replace values in the guide's profile. `measure` is called while both relays carry the beacon."""
    folder = bench.folder
    write_profile(folder / "link.toml", changes)
    message = random.Random(0).randbytes(FILE_PACKETS * dd.load_profile(folder / "link.toml").payload_bytes - 7)
    (folder / "message.bin").write_bytes(message)
    calibration, beacon_ends, relay_lines, file_ends, at_a_desk = steps()

    for line in calibration:
        bench.start(line).finish()

    source, destination = (bench.start(line) for line in beacon_ends)
    destination.wait_for("Only the source's slot")
    relays = [bench.start(line) for line in relay_lines]
    destination.wait_for(lambda: sum(map(has_both_relays, delivered(folder / "beacon.csv"))) >= 8)
    destination.wait_for("BER")
    measure()
    beacon, beacon_status = json.loads(destination.interrupt().out), destination.err
    source.interrupt()

    destination = bench.start(file_ends[0]).wait_for((folder / "file.csv").exists)
    source = bench.start(file_ends[1])
    destination.wait_for(lambda: any(map(has_both_relays, delivered(folder / "file.csv"))))
    relays[0].finish(-signal.SIGKILL, signal.SIGKILL)
    transfer = json.loads(destination.finish().out)
    source.interrupt()
    relay = json.loads(relays[1].interrupt().out)

    for command in [bench.start(line) for line in at_a_desk]:
        command.finish()
    return Rehearsal(message, beacon, transfer, relay, beacon_status)
