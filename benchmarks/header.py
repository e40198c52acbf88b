"""How often the header of air format 2 is lost, on the virtual testbed's default paths."""

import gr_ddstc as dd
from tests.support.streams import StreamTrial, random_phases

from .timing import header, row

BURSTS = 600
CASES = [
    ("default", 5, {}),
    ("default", 7.5, {}),
    ("default", 10.4, {}),
    ("two-relays", 7.5, {}),
    ("one-relay", 10.4, {}),
    ("default", 25, {"pulse_share": 0.02}),
    ("default", 25, {"neighbour_db": 10}),
    ("default", 25, {"doppler_hz": 200}),
]


def main() -> None:
    header("profile", "SNR of each hop, dB", "with", f"lost of {BURSTS}", "relays that stay silent")
    for name, power_db, faults in CASES:
        trial = StreamTrial(dd.Testbed(name, power_db, **faults), frame_cycles=10)
        trial.listen()
        lost = sum(trial.send(random_phases(trial.source.capacity)) is None for _ in range(BURSTS))
        answered = [counts["forwarded"] / BURSTS for counts in trial.network.counts]
        options = ", ".join(f"`{option}={value}`" for option, value in faults.items())
        row(f"`{name}`", power_db, options, lost, f"{1 - sum(answered) / len(answered):.1%}")
