"""Packet error rates on the virtual testbed, beside the same link with perfect synchronisation."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

import gr_ddstc as dd
from tests.link_trial import Trial, perfectly_synchronised

from .timing import header, picture, row

POWERS = {1: (10, 15, 20, 25, 30, 35), 2: (10, 13, 16, 19, 22, 30), 4: (10, 12, 14, 16, 18, 30)}
ENOUGH_ERRORS, MOST_PACKETS, PACKETS_A_SEED = 60, 3000, 250


def error_rate(relays: int, power_db: float, perfect: bool) -> float:
    """All three codes carry 1 bit per channel use. Each seed deals the offsets and delays to the nodes anew."""
    profile = replace(
        dd.load_profile(),
        code=dd.clifford_code(relays, 4 if relays == 4 else 2, signal_set="lattice"),
        turnaround=0,
        guard=0,
    )
    rates: list[float] = []
    while sum(rates) * PACKETS_A_SEED < ENOUGH_ERRORS and len(rates) * PACKETS_A_SEED < MOST_PACKETS:
        seed = len(rates)
        trial = (
            perfectly_synchronised(profile, power_db, seed) if perfect else Trial(dd.Testbed(profile, power_db, seed))
        )
        rates.append(trial.packet_error_rate(PACKETS_A_SEED))
    return float(np.mean(rates))


def power_at(powers: tuple[int, ...], rates: list[float], wanted: float = 1e-2) -> float:
    return float(np.interp(-np.log(wanted), -np.log(np.maximum(rates, 1e-9)), powers))


def main() -> None:
    figure = Figure((7, 4.6), layout="constrained")
    axes = figure.add_subplot(xlabel="power (dB)", ylabel="packet error rate, 1500 bytes", yscale="log")
    header("relays", "dB for 1e-2", "with perfect synchronisation", "packet error rates")
    with ProcessPoolExecutor() as pool:
        for colour, (relays, powers) in enumerate(POWERS.items()):
            runs = [[pool.submit(error_rate, relays, power, perfect) for power in powers] for perfect in (False, True)]
            real, perfect = ([run.result() for run in curve] for curve in runs)
            listed = ", ".join(f"{rate:.2g} at {power}" for power, rate in zip(powers, real, strict=True))
            row(relays, power_at(powers, real), power_at(powers, perfect), listed)
            for rates, style, label in ((real, "o-", ""), (perfect, "x:", ", perfect synchronisation")):
                shown = [rate or np.nan for rate in rates]
                axes.plot(powers, shown, style, color=f"C{colour}", label=f"{relays} relay{'s' * (relays > 1)}{label}")
    axes.grid(which="both", alpha=0.25)
    axes.legend(fontsize="small")
    figure.savefig(picture("packets.png"), dpi=110)
