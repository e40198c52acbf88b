"""How often soft values are wrong, against how often they claim to be."""

import numpy as np
from scipy.special import expit

import gr_ddstc as dd

# Bands of |L| that claim about 30%, 10%, 2% and 0.3%.
EDGES = (0.3, 1.5, 3, 5, 7.5)


def wrong_over_claimed(code, power_db, receiver, bits, frame_cycles=100, **channel):
    """For each band. The seeds are none that the calibration uses."""
    frame_bits = (frame_cycles - 1) * code.bits_per_codeword
    sent = np.random.default_rng(77).integers(0, 2, bits // frame_bits * frame_bits, dtype=np.uint8)
    heard = dd.apply_network(code, dd.encode(code, sent, frame_cycles, False), power_db, frame_cycles, 77, **channel)
    llrs = dd.soft_decode(code, heard, frame_cycles, receiver)
    bands, size = np.digitize(np.abs(llrs), EDGES), len(EDGES) + 1
    wrong, claimed = np.bincount(bands, (llrs > 0) != sent, size), np.bincount(bands, expit(-np.abs(llrs)), size)
    return wrong[1:-1] / claimed[1:-1]
