"""Soft values: the bits that are wrong over those that they claim, at least and at most in bands of 30% to 0.3%."""

import gr_ddstc as dd
from tests.support.soft_values import wrong_over_claimed

from .timing import header, row

BITS, RECEIVERS = 4_000_000, ("two-cycle", "feedback", "sequence")
AXIAL, LATTICE = dd.clifford_code(), dd.clifford_code(signal_set="lattice")
CASES = [
    *[(AXIAL, power_db, {}) for power_db in (12, 16, 20)],
    (LATTICE, 16, {}),
    (dd.clifford_code(8, 16, signal_set="lattice"), 16, {}),
    (dd.clifford_code(1, 2), 10, {}),
    (dd.cyclic_code(16, (1, 3, 7)), 15, {}),
    (AXIAL, 13, {"antennas": 2}),
    (AXIAL, 14, {"rician_k": 20}),
    (LATTICE, 18, {"doppler": 0.01}),
]


def main() -> None:
    header("code", "P, dB", "with", *RECEIVERS)
    for code, power_db, channel in CASES:
        ratios = [wrong_over_claimed(code, power_db, receiver, BITS, **channel) for receiver in RECEIVERS]
        options = ", ".join(f"`{option}={value}`" for option, value in channel.items())
        row(code.name, power_db, options, *(f"{each.min():.1f} to {each.max():.1f}" for each in ratios))
