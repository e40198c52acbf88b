"""What a relay that decodes does before its matrix: it rebuilds the source's frames without noise."""

import time

from ...arrays import Samples
from ..burst.received import Burst
from ..packet.decoding import MOST_ITERATIONS, Branch, BurstDecoder, Decoded
from ..packet.encoding import GridEncoder
from ..profile import Profile

# Against a deadline. Later iterations rarely save a burst, and each is one more try at the CRC.
MOST_LIVE_ITERATIONS = 36
# A step may take this many times as long as the last did, and the block's thread may wait this long for its turn.
COST_FACTOR, SPARE_SECONDS = 1.25, 0.0012
# How long building the answer and the first iteration take, over the quick decoding, which is timed in every burst.
REBUILDING_OVER_DECODING, ITERATION_OVER_DECODING = 2.0, 4.5


class Regenerator:
    def __init__(self, profile: Profile) -> None:
        self._decoder, self._encoder = BurstDecoder(profile), GridEncoder(profile)

    def decode(self, burst: Burst, deadline: float | None) -> Decoded:
        """`deadline` is on the clock `time.monotonic`. Without one, the result is the same on any machine."""
        budget = (lambda done: done < MOST_ITERATIONS) if deadline is None else _Deadline(deadline)
        return self._decoder.recover([Branch(burst, False)], budget)

    def grid(self, decoded: Decoded) -> Samples | None:
        """None unless every packet is intact, since they share their codewords."""
        coder = decoded.coder
        return self._encoder.grid(coder.code, coder.to_words(*decoded.packets)) if decoded.is_whole else None


class _Deadline:
    """Allows another iteration while that, and then building the answer, would end before the deadline."""

    def __init__(self, deadline: float) -> None:
        self._deadline, self._asked_at, self._rebuilding = deadline - SPARE_SECONDS, time.monotonic(), 0.0

    def __call__(self, done: int) -> bool:
        now = time.monotonic()
        step, self._asked_at = now - self._asked_at, now
        if not done:
            self._rebuilding, step = REBUILDING_OVER_DECODING * step, ITERATION_OVER_DECODING * step
        return done < MOST_LIVE_ITERATIONS and now + COST_FACTOR * (step + self._rebuilding) < self._deadline
