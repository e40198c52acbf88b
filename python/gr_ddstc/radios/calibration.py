"""Measures a radio's fixed delay by listening to its own timed bursts."""

import secrets
import statistics
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ..arrays import Array
from ..blocks.radio import driver
from ..blocks.radio.listening import RadioInput
from ..blocks.radio.timeline import Timeline
from ..link.burst.layout import PAD_SAMPLES
from ..link.nodes.destination import Destination, Reception
from ..link.nodes.source import Source
from ..link.packet.framing import Packet
from ..link.profile import Profile

LEAD_SECONDS = Fraction(1, 10)
WANTED_BURSTS, LEAST_BURSTS = 9, 5
# Timing is good to a sample either way. A radio's own delay does not move at all.
MOST_SPREAD_SAMPLES = 3
MOST_DELAY_SECONDS = 0.01


class DelayProbe(RadioInput):
    """Sends packets with a random mark, and times those that come back intact.

    Attributes:
        delays: For each of its own bursts, the arrival less the tx_time, in seconds.
    """

    def __init__(self, profile: Profile) -> None:
        destination = Destination(profile, "only")
        super().__init__("ddstc_delay_probe", [np.complex64], profile, destination, Timeline(profile.sample_rate, True))
        self.delays: list[float] = []
        self._source, self._destination = Source(profile), destination
        self._mark = secrets.randbits(32)
        self._dues: list[Fraction] = []
        self._foreign = 0

    def counts(self) -> dict[str, int]:
        """Bursts sent and heard; those of another source; and those that failed their CRC, whose ever they were."""
        heard = self._destination.counts
        foreign, damaged = self._foreign + heard.get("foreign", 0), heard["crc_failures"]
        return {"sent": len(self._dues), "heard": len(self.delays), "foreign": foreign, "damaged": damaged}

    def _take(self, inputs: list[Array], space: int) -> int:
        count, timeline = super()._take(inputs, space), self._timeline
        rest = self._profile.burst_samples / timeline.rate
        if timeline.clock and (not self._dues or timeline.next_time() > self._dues[-1] + rest):
            burst = self._source.burst(Packet(b"", len(self._dues), transfer=self._mark))
            index = round((timeline.clock.now() + LEAD_SECONDS - timeline.origin) * timeline.rate)
            self._dues.append(timeline.time_of(index))
            self._emit(burst, tags=driver.burst_tags(len(burst), self._dues[-1]))
        return count

    def _hear(self, item: Reception) -> None:
        if not item.packets:
            return
        packet = item.packets[0]
        if packet.transfer == self._mark and packet.sequence < len(self._dues):
            arrival = self._timeline.time_of(item.reading.start - PAD_SAMPLES)
            self.delays.append(float(arrival - self._dues[packet.sequence]))
        else:
            self._foreign += 1

    def _flush(self) -> None:
        """A burst that a gap has cut is simply not timed."""


def objection(delays: Sequence[float], counts: dict[str, int], sample_rate: float) -> str | None:
    """Why these delays give no result, and what to do; or None."""
    if len(delays) < LEAST_BURSTS:
        heard = f"The radio heard {len(delays) or 'none'} of its own {counts['sent']} bursts, and needs {LEAST_BURSTS}."
        if counts["foreign"]:
            return f"{heard} It heard {counts['foreign']} of another source; stop that one first."
        if len(delays) >= max(counts["sent"] - 2, 1):
            return f"{heard} Give it more --seconds."
        gains = "Change the gains until the input is strong and does not clip" if counts["damaged"] else None
        return f"{heard} {gains or 'Raise --rx-gain'}, or join its ports through a 40 dB attenuator."
    if (spread := round((max(delays) - min(delays)) * sample_rate)) > MOST_SPREAD_SAMPLES:
        return (
            f"The delays are scattered over {spread} samples, and a fixed one stays within {MOST_SPREAD_SAMPLES}. "
            "Join the ports through a 40 dB attenuator, and check that the radio keeps to tx_time."
        )
    if abs(delay := statistics.median(delays)) > MOST_DELAY_SECONDS:
        return f"The bursts came back after {delay:.4f} s, which is no radio's fixed delay. Does it keep to tx_time?"
    return None
