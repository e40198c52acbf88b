"""A curve as the plots draw it, whoever measured it."""

from dataclasses import dataclass

from ...arrays import Array


@dataclass(frozen=True)
class Curve:
    """An error rate against power. All arrays have the shape (points,).

    `low` and `high` bound 95% intervals. A `limit`, such as the outage probability, is drawn as a dotted line.
    """

    label: str
    power_db: Array
    rate: Array
    low: Array | None = None
    high: Array | None = None
    limit: bool = False
