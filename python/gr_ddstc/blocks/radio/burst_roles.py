"""What `burst_modulator` does at the source, and what it does at a relay."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np
import pmt

from ...arrays import Samples
from ...link.burst.levels import Forwarded
from ...link.metrics.readings import Outcome
from ...link.nodes.answers import Answering
from ...link.profile import Profile
from ...link.stream.bursts import StreamAnswerer, StreamSource, is_sendable
from ..paper.tags import BURST_KEY, FRAME_KEY, STREAM_KEY, frame_samples
from . import driver
from .burst_gathering import BurstGatherer, Gathered, Tags
from .burst_tag import BurstTag
from .handover import PATIENCE_SECONDS

UNSENDABLE = "the stream holds NaN, infinite or huge samples; mend the block that makes them"
VANISHED = "a burst never came back: a block before it drops samples, or holds them back; to stay silent, give zeros"
LIMITED = "turned down a burst that would have passed full scale; lower the gain, the stream's level or the profile's"


@dataclass
class Outbox:
    """What a role leaves for its block.

    Attributes:
        bursts: Samples to emit, with the tags of the first.
        answered: The bursts that a relay has dealt with.
        warnings: The first message of this run on each subject.
    """

    bursts: list[tuple[Samples, list[tuple[Any, Any]]]] = field(default_factory=list)
    answered: list[tuple[BurstTag, Outcome]] = field(default_factory=list)
    warnings: dict[str, str] = field(default_factory=dict)


class SourceRole:
    """Cuts the stream into bursts, which it numbers from 0 in each run."""

    def __init__(self, profile: Profile, frame_cycles: int, gain: float | None) -> None:
        self._source, self._length = StreamSource(profile, frame_cycles, gain), profile.code.block_length
        self._stream = np.empty(self._source.capacity, np.complex64)
        self._counts = {"sent": 0, "clipped": 0}
        self.restart()

    def counts(self) -> dict[str, int]:
        return dict(self._counts)

    def restart(self) -> None:
        self._held = self._number = 0

    def holds_back(self) -> bool:
        return self._held > 0

    def room(self) -> int:
        return len(self._stream) - self._held

    def take(self, samples: Samples, tags: Tags, first: int, out: Outbox) -> None:
        for tag in tags(FRAME_KEY):
            self._check_frame(tag)
        if any(BurstTag.read(tag.value).answer_time is not None for tag in tags(BURST_KEY)):
            raise ValueError(
                "the stream comes from a relay's burst_demodulator, and a source's bursts would jam the link; give "
                "this block the relay's index. To start another link with this stream, drop its tags with a Tag Gate"
            )
        self._stream[self._held :][: len(samples)] = samples
        self._held += len(samples)
        if not self.room():
            self.flush(out)

    def prepare_after(self, tag: BurstTag) -> None:
        """A source answers no burst."""

    def flush(self, out: Outbox) -> None:
        stream, self._held = self._stream[: self._held], 0
        if not len(stream):
            return
        if not is_sendable(stream):
            raise ValueError(UNSENDABLE)
        burst, slot = self._source.burst(stream, self._number), self._source.slot_samples
        out.bursts.append((burst.samples, [*driver.burst_tags(slot), (STREAM_KEY, pmt.PMT_T)]))
        out.bursts.append((np.broadcast_to(np.complex64(0), slot - len(burst.samples)), []))
        self._number += 1
        self._counts["sent"] += 1
        self._counts["clipped"] += burst.clipped
        if burst.clipped:
            out.warnings.setdefault("level", LIMITED)

    def _check_frame(self, tag: Any) -> None:
        """Frames that straddle subcarriers would give errors at any SNR."""
        ours = self._source.frame_samples
        stated, into = frame_samples(tag), tag.offset % ours
        if stated not in (None, ours):
            found = f"the frames that arrive have {stated}"
        elif into:
            found = f"a frame starts after {into} of them"
        else:
            return
        raise ValueError(
            f"frame_cycles is {ours // self._length} here, which with the profile's code makes frames of {ours} "
            f"samples, but {found}; give the encoder and this block one code and one frame_cycles"
        )


class RelayRole:
    """Answers each burst that comes back whole and in time. One fault of the user's blocks gets one message."""

    def __init__(self, profile: Profile, index: int, gain: float | None, lead: Fraction, live: bool) -> None:
        self._answerer, self._answering = StreamAnswerer(profile, index, gain), Answering()
        self._profile, self._lead, self._live, self._refused = profile, lead, bool(live), 0
        self.restart()

    def counts(self) -> dict[str, int]:
        return self._answering.counts | {"refused": self._refused}

    def restart(self) -> None:
        self._gatherer = BurstGatherer()
        self._last: BurstTag | None = None

    def holds_back(self) -> bool:
        return False

    def room(self) -> int | None:
        return None

    def take(self, samples: Samples, tags: Tags, first: int, out: Outbox) -> None:
        for found in self._gatherer.take(samples, tags, first):
            if isinstance(found, str):
                out.warnings.setdefault("fault", found)
            else:
                self._answer(found, out)

    def prepare_after(self, tag: BurstTag) -> None:
        self._answerer.expect_after(tag.heard(self._profile).header)

    def flush(self, out: Outbox) -> None:
        for burst in self._gatherer.finish():
            self._answer(burst, out)
        if (last := self._last) and last.handover and last.handover.given > last.serial and "late" not in out.warnings:
            out.warnings.setdefault("fault", VANISHED)

    def _answer(self, burst: Gathered, out: Outbox) -> None:
        tag, handover, stream = burst.tag, burst.tag.handover, burst.stream()
        if tag.handover and tag.serial > (self._last.serial if self._last else 0) + 1:
            out.warnings.setdefault("fault", VANISHED)
        self._last = tag
        if fault := burst.fault or self._fault_of(tag, stream):
            self._refused += 1
            if "late" not in out.warnings or not burst.held_back:  # Or that message has named the cause.
                out.warnings.setdefault("fault", fault)
            out.answered.append((tag, "heard"))
            return
        due = (tag.answer_time or 0) - self._lead

        def is_late() -> bool:
            was_given_up = handover is not None and handover.given_up >= tag.serial
            return was_given_up or driver.is_late(due, handover.clock if handover and self._live else None)

        def work() -> Forwarded | None:
            forwarded = self._answerer.answer(tag.heard(self._profile), stream)
            if forwarded and forwarded.clipped and not tag.reading.clipped:
                out.warnings.setdefault("level", LIMITED)
            return forwarded

        outcome, samples = self._answering.answer(is_late, work)
        out.answered.append((tag, outcome))
        if samples is not None:
            out.bursts.append((samples, driver.burst_tags(len(samples), due)))
        if handover:
            handover.lead, handover.last_due = self._lead, handover.last_due if samples is None else due
        if outcome == "late" and "fault" not in out.warnings:
            out.warnings.setdefault("late", f"dropped a late burst: {_why_late(burst)}")

    def _fault_of(self, tag: BurstTag, stream: Samples) -> str | None:
        if tag.answer_time is None:
            return "the bursts are the relays' own; give a relay's burst_demodulator hears=\"source\""
        if self._live and tag.handover is None:
            return "the bursts' tags come from a recording, so the radio's time is unknown; set live=False"
        return None if is_sendable(stream) else UNSENDABLE


def _why_late(burst: Gathered) -> str:
    handover = burst.tag.handover
    if burst.held_back and handover and handover.given > burst.tag.serial:
        return (
            f"its last {burst.held_back} samples came only after the next burst was heard. A block before it holds "
            "samples back, or is very slow; let each block give out at once all that it has taken in"
        )
    if handover and handover.clock is None:
        waited = f"the {PATIENCE_SECONDS:g} s that the virtual testbed waits"
        return f"the blocks before it took longer than {waited}; shorten frame_cycles, or speed them up"
    return (
        "the blocks before it, or the host, are too slow; raise the profile's turnaround, or set live=False if this "
        "is no radio. counts() has the number"
    )
