"""When the relays answer, and when the source may send again."""

from typing import NamedTuple

MAX_SLOT_SAMPLES = 1 << 24


class Schedule(NamedTuple):
    """The two gaps in samples. A burst's length includes the zeros at its ends."""

    turnaround: int
    guard: int

    def relay_delay(self, burst_samples: int) -> int:
        """From the start of the source's burst to the start of the relays'."""
        return burst_samples + self.turnaround

    def slot(self, burst_samples: int) -> int:
        """From one of the source's bursts to its next."""
        return self.relay_delay(burst_samples) + burst_samples + self.guard
