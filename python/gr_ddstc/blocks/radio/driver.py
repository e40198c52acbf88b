"""The tags by which gr-uhd and a flowgraph tell each other about time and bursts."""

import time
from fractions import Fraction
from typing import Any

import pmt

RX_TIME, RX_RATE, TX_TIME = (pmt.intern(name) for name in ("rx_time", "rx_rate", "tx_time"))
LENGTH_TAG = "packet_len"
LENGTH = pmt.intern(LENGTH_TAG)
# A host's clock and a radio's part by less than this.
MOST_DRIFT = 200e-6
# Time for a burst's first samples to reach the radio.
HAND_OVER_SECONDS = Fraction(1, 2000)


def read_time(value: Any) -> Fraction:
    """A fraction, because one double resolves only 238 ns at today's epoch."""
    try:
        return int(pmt.to_uint64(pmt.tuple_ref(value, 0))) + Fraction(pmt.to_double(pmt.tuple_ref(value, 1)))
    except (ValueError, TypeError, IndexError, OverflowError, RuntimeError):
        raise ValueError(f"a time tag holds {value}; give a tuple of whole seconds and a fraction") from None


def time_value(moment: Fraction) -> Any:
    seconds, rest = divmod(moment.numerator, moment.denominator)
    return pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(min(rest / moment.denominator, 1 - 2**-53)))


def burst_tags(samples: int, moment: Fraction | None = None) -> list[tuple[Any, Any]]:
    """The keys and values on a burst's first sample. Without a `moment` it leaves as soon as it can."""
    timed = [] if moment is None else [(TX_TIME, time_value(moment))]
    return [*timed, (LENGTH, pmt.from_long(samples))]


def event_codes(message: Any) -> list[str]:
    """What a message from a USRP sink's async_msgs port reports, such as "time_error"."""
    try:
        codes = pmt.dict_ref(pmt.cdr(message), pmt.intern("event_code"), pmt.PMT_NIL)
        return [str(pmt.nth(index, codes)) for index in range(pmt.length(codes))]
    except (ValueError, TypeError, IndexError, RuntimeError):  # It is some other message.
        return []


class RadioClock:
    """Tells a radio's present time from the samples that arrive, even when they arrive late."""

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self._reading: Fraction | None = None
        self._read_at = 0.0

    def now(self) -> Fraction:
        return (self._reading or 0) + Fraction((time.monotonic() - self._read_at) * (1 - MOST_DRIFT))

    def observe(self, newest_sample: Fraction) -> None:
        """No sample comes from the future, so the one that arrives soonest gives the best reading."""
        if self._reading is None or newest_sample > self.now():
            self._reading, self._read_at = newest_sample, time.monotonic()


def is_late(due: Fraction, clock: RadioClock | None) -> bool:
    """Without a clock, only a time that no tag can hold is late."""
    return due < (clock.now() + HAND_OVER_SECONDS if clock else 0)


class SinkReports:
    """Counts what a USRP sink reports at its port "async_msgs"."""

    PORT = pmt.intern("async_msgs")

    def __init__(self) -> None:
        self.counts = {"time_errors": 0, "underflows": 0}

    def add(self, message: Any) -> None:
        codes = event_codes(message)
        self.counts["time_errors"] += "time_error" in codes
        self.counts["underflows"] += any(code.startswith("underflow") for code in codes)
