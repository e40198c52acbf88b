"""The tag that carries a burst's header, time and offsets past the user's blocks."""

import collections
from fractions import Fraction
from typing import Any, NamedTuple

import pmt

from ...link.burst.header import BurstKind, Header
from ...link.metrics.readings import Reading
from ...link.profile import Profile
from ...link.stream.bursts import Heard
from . import driver, messages
from .handover import Handover

_recent: collections.deque[tuple[Any, "BurstTag", Any]] = collections.deque(maxlen=64)


class BurstTag(NamedTuple):
    """Its value is the reading's dictionary, with the other fields added.

    Attributes:
        reading: Its `sequence` is the burst's number.
        frames: In a full burst: one for each data subcarrier.
        frame_samples: The length of each frame.
        stream_samples: Of all frames together. Only a stream's last burst is not full.
        clock_offset: The source's sample clock against this node's, as a ratio.
        answer_time: When a relay's answer is due, on the radio's clock. None for a burst from the relays.
        handover: None for a burst from the relays, or a tag from a file.
        serial: The burst's in that `handover`.
    """

    reading: Reading
    frames: int
    frame_samples: int
    stream_samples: int
    clock_offset: float
    answer_time: Fraction | None = None
    handover: Handover | None = None
    serial: int = 0

    def value(self) -> Any:
        entries = {
            "frames": pmt.from_long(self.frames),
            "frame_samples": pmt.from_long(self.frame_samples),
            "stream_samples": pmt.from_long(self.stream_samples),
            "clock_offset": pmt.from_double(self.clock_offset),
        }
        if self.answer_time is not None and self.handover:
            entries["answer_time"] = driver.time_value(self.answer_time)
            entries["handover"] = pmt.make_tuple(self.handover.name, pmt.from_long(self.serial))
        value = messages.dictionary(entries, messages.reading_message(self.reading))
        _recent.append((value, self._replace(handover=None), self.handover.name if self.handover else pmt.PMT_F))
        return value

    @classmethod
    def read(cls, value: Any) -> "BurstTag":
        # Reading a dictionary would cost a relay 0.4 ms. It mostly comes back as the very object that was made here.
        for known, tag, name in list(_recent):
            if known is value:
                return tag._replace(handover=Handover.find(name))
        try:
            entries = messages.entries_of(value)
            tag = cls(messages.reading_of(entries), *(entries[name] for name in cls._fields[1:5]))
            if tag.reading.sequence is None or not 0 < tag.stream_samples <= tag.frames * tag.frame_samples:
                raise ValueError
            if "answer_time" not in entries:
                return tag
            (seconds, fraction), (name, serial) = entries["answer_time"], entries["handover"]
            handover = Handover.find(pmt.from_long(name))
            return tag._replace(answer_time=seconds + Fraction(fraction), handover=handover, serial=serial)
        except (ValueError, TypeError, KeyError, AttributeError, RuntimeError):
            raise ValueError("a tag burst_start is not as burst_demodulator made it; pass it on unchanged") from None

    def heard(self, profile: Profile) -> Heard:
        reading = self.reading
        header = Header(
            BurstKind.STREAM, self.frame_samples, self.stream_samples, reading.sequence or 0, 0, profile.link_id
        )
        offset = reading.carrier_offset_hz / profile.sample_rate
        return Heard(header, offset, self.clock_offset, reading.pulse_share, reading.clipped)
