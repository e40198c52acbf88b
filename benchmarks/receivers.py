"""Power in dB for a codeword error rate of 1e-3, with frames of 100 cycles."""

from typing import Any

import numpy as np

import gr_ddstc as dd
from gr_ddstc.modem.frames import peak_to_average_db
from gr_ddstc.modem.options import SIMULATED_RECEIVERS

from .timing import header, row

SIZES = ((4, 4), (4, 8), (8, 16))


def power_needed(
    subject: Any, level: float = 1e-3, rate: str = "cer", precision: float = 0.05, **options: Any
) -> float:
    """A rough sweep finds the place, and two precise points one decibel apart pin it down."""
    target = {f"target_{rate}": level}
    rough = dd.simulate(subject, range(-5, 70, 3), precision=0.2, **target, **options).power_at(**{rate: level})
    powers = rough + np.array([-0.5, 0.5])
    while not (power := dd.simulate(subject, powers, precision=precision, **options).power_at(**{rate: level})):
        powers += [-0.5, 0.5]
    return float(power)


def main() -> None:
    header("relays, points", "set", *SIMULATED_RECEIVERS, "coding gain", "peak to average (dB)")
    for relays, points in SIZES:
        for signal_set in ("axial", "lattice"):
            code = dd.clifford_code(relays, points, signal_set=signal_set)
            powers = [f"{power_needed(code, receiver=receiver):.1f}" for receiver in SIMULATED_RECEIVERS]
            gain = dd.check_code(code).coding_gain
            row(f"{relays}, {points}", signal_set, *powers, gain, f"{peak_to_average_db(code):.1f}")
