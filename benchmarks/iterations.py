"""The share of one core that the destination takes at 1 MS/s when every burst runs to the last iteration."""

import time
from dataclasses import replace

import numpy as np

import gr_ddstc as dd
from gr_ddstc.link.nodes.destination import Destination
from gr_ddstc.link.packet.decoding import MOST_ITERATIONS
from gr_ddstc.link.packet.framing import Packet
from tests.support.air import burst_and_answer

SLOTS, REPEATS, CHUNK = 10, 3, 8192
CASES = [(name, "ignore") for name in ("default", "fast", "one-relay", "two-relays", "eight-relays")]


def hopeless_slot(profile: dd.Profile) -> np.ndarray:
    """Both bursts are easy to find, but their sender has another payload size, so no CRC holds."""
    sender = replace(profile, payload_bytes=profile.payload_bytes - 1)
    sent, forwarded = burst_and_answer(sender, Packet(b"", 0))
    slot = np.random.default_rng(0).normal(0, 0.03, 2 * profile.slot_samples).astype(np.float32).view(np.complex64)
    slot[: len(sent)] += sent
    slot[profile.relay_delay_samples :][: len(forwarded)] += forwarded
    return slot


def core_share(profile: dd.Profile, direct: str) -> float:
    samples = np.tile(hopeless_slot(profile), SLOTS)
    destination = Destination(profile, direct)
    start = time.process_time()
    readings = [each.reading for each in destination.receive(np.array_split(samples, len(samples) // CHUNK))]
    seconds = time.process_time() - start
    if sum(reading.iterations == MOST_ITERATIONS for reading in readings) != SLOTS:
        raise RuntimeError("some bursts did not run to the last iteration")
    return seconds * profile.sample_rate / len(samples)


def main() -> None:
    print("| profile | direct | share of a core |\n|---|---|---|")
    for name, direct in [*CASES, ("default", "combine")]:
        share = np.median([core_share(dd.load_profile(name), direct) for _ in range(REPEATS)])
        print(f"| `{name}` | {direct} | {share:.2f} |", flush=True)
