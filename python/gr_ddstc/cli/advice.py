"""Adds to a diagnosis the flag that mends it. The diagnosis itself names none, since blocks show it too."""

import statistics
from collections.abc import Sequence
from typing import NamedTuple

from ..link.burst.synchronisation import MOST_OFFSET
from ..link.metrics import diagnosis
from ..link.metrics.diagnosis import Diagnosis
from ..link.metrics.readings import Reading
from ..link.profile import Profile
from ..recordings.correction import Correction

# Beyond this, a radio was more likely tuned elsewhere than built with such a crystal.
MOST_LIKELY_PPM = 150


class Adviser(NamedTuple):
    """`correction` is the one in force, and `carrier` is None for a recording that does not say where it was tuned."""

    correction: Correction
    carrier: float | None

    def with_flag(self, fault: Diagnosis | None) -> Diagnosis | None:
        if fault is None:
            return None
        if fault.carrier_offset_hz is not None:
            remedy = self._retuning(fault.carrier_offset_hz)
        elif fault == diagnosis.SWAPPED_IQ:
            remedy = "Leave out --swap-iq" if self.correction.swap_iq else "Add --swap-iq to this command"
        elif fault == diagnosis.ONLY_SOURCE:
            remedy = "The destination hears relays alone. Add --direct combine to hear the source too"
        else:
            return fault
        return fault._replace(advice=f"{fault.advice}. {remedy}")

    def note_on_carrier(self, profile: Profile, readings: Sequence[Reading]) -> str | None:
        """For a link that works, but would not after as much drift again."""
        offset = statistics.median([reading.carrier_offset_hz for reading in readings] or [0])
        if abs(offset) <= MOST_OFFSET / 2 * profile.sample_rate:
            return None
        return f"Note: the carrier is {offset / 1e3:+.0f} kHz from this node's. {self._retuning(offset)}."

    def _retuning(self, offset: float) -> str:
        given = self.correction
        if self.carrier and abs(ppm := given.ppm_after(self.carrier, offset)) <= MOST_LIKELY_PPM:
            flag, replaces = f"--ppm {ppm:.1f}", given.ppm
        else:
            kilohertz = (given.frequency_offset + offset * given.pace) / 1e3
            flag, replaces = f"--frequency-offset {kilohertz:.1f}k", given.frequency_offset
        return f"Give {flag} in place of the present value" if replaces else f"Add {flag} to this command"
