"""The highest rate that a link would hold, from the SNR of its subcarriers."""

import numpy as np

from ...arrays import Array
from ..packet_layout import POINTS, code_at
from ..profile import Profile

# What the link needs above the SNR at which the mean capacity of the subcarriers equals its rate. These are fitted to a
# loss of one burst in twenty on the virtual testbed; `./run bench rates` checks them.
GAP_DB = {"iterative": 5.5, "sequence": 9.0, "feedback": 10.0, "two-cycle": 12.0}
UNCODED_DB = 4.0


def best_points(profile: Profile, snrs: Array) -> int | None:
    """The most points a group for these SNRs, which are ratios. 0 if even 2 are too many; None if the code has none."""
    if code_at(profile.code, 0) is None:
        return None
    gap = 10 ** ((GAP_DB[profile.receiver] + (0 if profile.error_correction else UNCODED_DB)) / 10)
    capacity = float(np.log2(1 + np.maximum(snrs, 0) / gap).mean())
    share = (0.5 if profile.error_correction else 1) * profile.code.groups / profile.code.block_length
    return max((points for points in POINTS if share * np.log2(points) <= capacity), default=0)
