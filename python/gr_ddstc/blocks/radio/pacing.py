"""Lets a receiver on a radio sleep through samples that it does not need yet.

A radio delivers a thousand pieces a second, and being woken for each costs more than the work on them.
"""

import time

# The pace is judged over so long, and counts as the radio's within this share.
JUDGED_SECONDS, TOLERANCE = 0.1, 0.2
# So that a flowgraph stops promptly.
MOST_SECONDS = 0.025
# A radio's last piece comes this much after its first sample, and a sleep ends late.
MARGIN_SECONDS = 0.001


class Pacer:
    """It sleeps only while samples come in real time, and for at most `most_samples`.

    Keep that to a quarter of the input buffer: a faster source then still shows as one.
    """

    def __init__(self, sample_rate: float, most_samples: int) -> None:
        self._rate, self._most_seconds = sample_rate, min(most_samples / sample_rate, MOST_SECONDS)
        self._since = self._came_at = time.monotonic()
        self._samples, self._is_real_time = 0, False

    def note_arrival(self, samples: int) -> None:
        self._samples, self._came_at = self._samples + samples, time.monotonic()
        if (elapsed := self._came_at - self._since) > JUDGED_SECONDS:
            self._is_real_time = abs(self._samples / (elapsed * self._rate) - 1) < TOLERANCE
            self._since, self._samples = self._came_at, 0

    def sleep(self, samples: int) -> None:
        """Until just before so many more have come."""
        seconds = self._came_at + min(samples / self._rate - MARGIN_SECONDS, self._most_seconds) - time.monotonic()
        if self._is_real_time and seconds > 0:
            time.sleep(seconds)
