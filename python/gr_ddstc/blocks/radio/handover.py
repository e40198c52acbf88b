"""What a relay's `burst_demodulator` and `burst_modulator` share, around the user's blocks.

On a radio the modulator needs the demodulator's clock. In the virtual testbed time has to stand still while the user's
blocks work, so there the demodulator takes no more samples until its last burst has been answered.
"""

import threading
import time
from fractions import Fraction

from .driver import RadioClock
from .named import Named

# Blocks that hold samples back until the next burst would be waited for without end.
PATIENCE_SECONDS = 3.0


class Handover(Named):
    """One demodulator's, for one run. Its bursts have serials from 1.

    Attributes:
        clock: The radio's. None in the virtual testbed.
        given: The serial of the last burst that the demodulator gave out.
        given_up: That of the last one that it stopped waiting for.
        answered: That of the last one that the modulator has dealt with. 0 while no modulator is known.
        last_due: When the modulator's last burst is due.
    """

    def __init__(self, clock: RadioClock | None) -> None:
        super().__init__()
        self.clock = clock
        self.given = self.given_up = self.answered = 0
        self.last_due: Fraction | None = None
        self.lead = Fraction(0)  # how much sooner the modulator sends, for its radio's delay
        self._given_at = 0.0
        self._changed = threading.Condition()

    def give(self) -> int:
        self.given, self._given_at = self.given + 1, time.monotonic()
        return self.given

    def answer(self, serial: int) -> None:
        with self._changed:
            self.answered = max(self.answered, serial)
            self._changed.notify()

    def is_owed(self) -> bool:
        return self.given > max(self.answered, self.given_up)

    def wait(self, seconds: float) -> None:
        """For the answer, at most so long. It gives up when the patience is spent."""
        with self._changed:
            # A demodulator that has waited in vain, and has never had an answer, may feed only a display.
            patience = 0 if self.given_up and not self.answered else PATIENCE_SECONDS
            left = self._given_at + patience - time.monotonic()
            if not self._changed.wait_for(lambda: not self.is_owed(), min(seconds, left)) and left <= seconds:
                self.given_up = self.given
