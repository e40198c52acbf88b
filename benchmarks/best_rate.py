"""How far above the subcarriers' capacity a burst has to be to get through. `link/metrics/rates.py` has the outcome."""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

import gr_ddstc as dd
from tests.support.air import random_packets
from tests.support.link_trial import SlotTrial

from .timing import header, row

BURSTS = 70
CODES = [(4, 2), (4, 4), (4, 16), (4, 64), (1, 2), (1, 16), (2, 4), (2, 64), (8, 2), (8, 16)]
OTHERS = [{"receiver": name} for name in ("sequence", "feedback", "two-cycle")] + [{"error_correction": False}]


def gap_db(snrs_db: tuple[float, ...], rate: float) -> float:
    """By how much these SNRs could fall before their mean capacity equals the rate."""
    return brentq(lambda gap: np.log2(1 + 10 ** ((np.array(snrs_db) - gap) / 10)).mean() - rate, -60, 80)


def measure(relays: int, points: int, changes: dict[str, object]) -> None:
    """The power follows the losses, so that most bursts are near their threshold."""
    code = dd.clifford_code(relays, points, signal_set="lattice")
    profile = replace(dd.load_profile("network"), code=code, turnaround=0, guard=0, **changes)
    rate = code.bits_per_codeword / code.block_length / (2 if profile.error_correction else 1)
    power_db, gaps = 10 * np.log10(2**rate - 1) + (18 if changes else 10), {True: [], False: []}
    for seed in range(BURSTS):
        trial = SlotTrial(dd.Testbed(profile, power_db, seed))
        arrived = bool(trial.send_share(random_packets([500])))
        power_db += (-0.7 if arrived else 1.4) * (3 if seed < 8 else 1)
        gaps[arrived] += [gap_db(snrs, rate) for each in trial.receptions if (snrs := each.reading.subcarrier_snr_db)]
    row(relays, points, profile.receiver, profile.error_correction, rate, min(gaps[True]), max(gaps[False]))


def main() -> None:
    header("relays", "points", "receiver", "coded", "bits a cell", "least gap that arrived, dB", "most that failed, dB")
    for relays, points in CODES:
        measure(relays, points, {})
    for changes in OTHERS:
        for points in (4, 32):
            measure(4, points, changes)
