"""Power in dB for a codeword error rate of 1e-2 against Doppler, in turns for each cycle."""

import gr_ddstc as dd
from gr_ddstc.modem.options import SIMULATED_RECEIVERS

from .receivers import power_needed
from .timing import header, row

DOPPLERS = (0, 0.001, 0.003, 0.01)


def main() -> None:
    header("relays, points, set", "receiver", *DOPPLERS)
    for relays, points, signal_set in ((4, 4, "axial"), (4, 4, "lattice"), (4, 8, "lattice"), (8, 16, "lattice")):
        code = dd.clifford_code(relays, points, signal_set=signal_set)
        for receiver in SIMULATED_RECEIVERS:
            powers = [power_needed(code, 1e-2, "cer", 0.1, receiver=receiver, doppler=doppler) for doppler in DOPPLERS]
            row(f"{relays}, {points}, {signal_set}", receiver, *(f"{power:.1f}" for power in powers))
