"""The highest rate that a link would hold, from the SNR of its subcarriers."""

import numpy as np

from ...arrays import Array
from ..packet_layout import POINTS, code_at
from ..profile import Profile

# What a burst needs above the SNR at which its subcarriers' mean capacity equals its rate. Each is about the highest at
# which `./run bench best_rate` still sees a burst fail.
GAP_DB = {"iterative": 4.5, "sequence": 10.5, "feedback": 11.5, "two-cycle": 11.5}
UNCODED_DB = 3.0
# For each halving of the rate below one bit a cell, where a differential receiver's reference is mostly noise.
LOW_RATE_DB = 2.0


def best_points(profile: Profile, snrs: Array) -> int | None:
    """The most points a group for these SNRs, which are ratios. 0 if even 2 are too many; None if the code has none."""
    if code_at(profile.code, 0) is None:
        return None
    share = (0.5 if profile.error_correction else 1) * profile.code.groups / profile.code.block_length
    rates = share * np.log2(POINTS)
    gaps_db = GAP_DB[profile.receiver] + UNCODED_DB * (not profile.error_correction)
    gaps = 10 ** ((gaps_db - LOW_RATE_DB * np.log2(np.minimum(rates, 1))) / 10)
    capacities = np.log2(1 + np.maximum(snrs, 0) / gaps[:, None]).mean(1)
    return int(np.max(POINTS, where=capacities >= rates, initial=0))
