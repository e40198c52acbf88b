"""What every relay does around its own work: it checks the time, and keeps count."""

from collections.abc import Callable
from typing import NamedTuple

from ...arrays import Samples
from ..burst.layout import PAD_SAMPLES
from ..burst.levels import Forwarded
from ..metrics.readings import Outcome
from ..schedule import Schedule


class Answer(NamedTuple):
    """What became of a burst. `samples` is None unless the outcome is "forwarded"."""

    outcome: Outcome
    samples: Samples | None = None


def answer_delay(schedule: Schedule, samples: int) -> int:
    """From the first sample of a preamble to the first of its answer's zeros, for a burst of so many samples."""
    return schedule.relay_delay(samples + 2 * PAD_SAMPLES) - PAD_SAMPLES


class Answering:
    """`counts` has the bursts `heard`, `forwarded`, found `late`, and `clipped` among those forwarded."""

    def __init__(self) -> None:
        self.counts = dict.fromkeys(["heard", "forwarded", "late", "clipped"], 0)

    def answer(self, is_late: Callable[[], bool], work: Callable[[], Forwarded | None]) -> Answer:
        """`work` gives None to stay silent. Checking the time before it too lets a relay that is behind catch up."""
        self.counts["heard"] += 1
        if not is_late():
            if (forwarded := work()) is None:
                return Answer("heard")
            if not is_late():
                self.counts["forwarded"] += 1
                self.counts["clipped"] += forwarded.clipped
                return Answer("forwarded", forwarded.samples)
        self.counts["late"] += 1
        return Answer("late")

    def withdraw(self, clipped: bool) -> None:
        """An answer that it counted as forwarded has become late."""
        self.counts["forwarded"] -= 1
        self.counts["clipped"] -= clipped
        self.counts["late"] += 1
