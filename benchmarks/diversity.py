"""The power in dB for a packet error rate of 1e-2 with four relays that decode, and with two antennas."""

import numpy as np

import gr_ddstc as dd
from gr_ddstc.testbed.outage import Outage

from .rates import FADES, PER, climb, crossing_db, first_fades, stratified, with_interval
from .timing import header, row

# Capacity foretells a decoding relay's losses less well, so there are more strata.
EDGES, TRIED = np.array([0, 0.01, 0.03, 0.08, 0.2, 1]), (100, 160, 160, 120, 110)
# The relays' mode, the antennas, and the power at which the climb starts.
CASES = (("decode", 1, 7.5), ("decode", 2, 6.0), ("amplify", 2, 8.0))


def main() -> None:
    header("relays", "antennas", "power", "limit", "first step", "error rate at each step", "first losses by stratum")
    profile = dd.load_profile("default")
    both = first_fades(profile, antennas=2)
    for mode, antennas, first_db in CASES:
        options = {"relay_mode": mode, "antennas": antennas}
        outage = Outage(dd.Testbed(profile, **options))
        limit_db = float(outage.powers_db([PER])[0])
        fades = both if antennas == 2 else both._replace(other_antenna=None)
        seeds, weights = stratified(outage.capacity(fades, np.full(FADES, limit_db)), TRIED, EDGES)
        lost = climb(profile, seeds, weights[0], first_db, **options)
        rates, strata = weights @ lost.T, np.split(lost[0], np.cumsum(TRIED)[:-1])
        row(
            mode,
            str(antennas),
            with_interval(first_db + np.array([crossing_db(each) for each in rates])),
            f"{limit_db:.1f}",
            f"{first_db:.1f}",
            ", ".join(f"{rate:.4f}" for rate in rates[0]),
            ", ".join(f"{each.sum():.0f} of {len(each)}" for each in strata),
        )
