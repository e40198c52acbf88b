"""A curve as the plots draw it, whoever measured it, and the names of what it is drawn against."""

import re
from dataclasses import dataclass

from ...arrays import Array

POWER, EBN0 = "power_db", "ebn0_db"
GOODPUT = "goodput"
AXIS_LABELS = {
    POWER: "total power P (dB)",
    EBN0: "Eb/N0 = P / bits per channel use (dB)",
    "doppler": "Doppler shift \u00d7 duration of a cycle",
    "doppler_per_use": "Doppler shift \u00d7 duration of a channel use",
    "feedback_delay": "feedback delay (cycles)",
    "packet_bytes": "packet size (bytes)",
    "power_split": "the source's share of the power",
    "psk": "PSK points",
    "relay_position": "the relays' position (source 0, destination 1)",
    "rician_k": "Rician K",
}
UNITS = {"db": "dB", "hz": "Hz", "ppm": "ppm", "seconds": "s"}


@dataclass(frozen=True)
class Curve:
    """An error rate or a goodput against `x`, which holds values of the option `axis`.

    All arrays have the shape (points,). `low` and `high` bound 95% intervals. A `limit`, such as the outage
    probability, is drawn as a dotted line.
    """

    label: str
    x: Array
    rate: Array
    low: Array | None = None
    high: Array | None = None
    limit: bool = False
    axis: str = POWER


def axis_label(axis: str) -> str:
    """
    >>> axis_label("power_db"), axis_label("direct_path_db"), axis_label("coherence_cycles")
    ('total power P (dB)', 'direct path (dB)', 'coherence cycles')
    """
    with_unit = re.sub(f"_({'|'.join(UNITS)})$", lambda match: f" ({UNITS[match[1]]})", axis)
    return AXIS_LABELS.get(axis, with_unit.replace("_", " "))


def setting(axis: str, values: str) -> str:
    """One or more points of a sweep, for a message.

    >>> setting("power_db", "20"), setting("ebn0_db", "20"), setting("doppler", "0.01, 0.02")
    ('20 dB', 'Eb/N0 20 dB', 'doppler 0.01, 0.02')
    """
    return {POWER: f"{values} dB", EBN0: f"Eb/N0 {values} dB"}.get(axis, f"{axis} {values}")
