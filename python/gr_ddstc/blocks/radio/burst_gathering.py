"""Gathers a relay's bursts again behind the user's blocks, and says what those did wrong."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...arrays import Samples
from ..paper.tags import BURST_KEY, FRAME_KEY
from .burst_tag import BurstTag

ONE_FOR_ONE = "give one sample out for each sample in"
ADDED = f"samples came after a burst's end: a block before it adds samples or drops tags; {ONE_FOR_ONE}"
# Gives the tags that have a key, among the samples at hand.
Tags = Callable[[Any], list[Any]]


@dataclass
class Gathered:
    """One burst's stream.

    Attributes:
        first: The offset of its first sample.
        frames: The offsets of its frame tags.
        held_back: The samples that were still missing when the demodulator gave out its next burst.
        fault: Why it must not be sent.
    """

    tag: BurstTag
    first: int
    parts: list[Samples] = field(default_factory=list)
    size: int = 0
    frames: set[int] = field(default_factory=set)
    held_back: int = 0
    fault: str | None = None

    def stream(self) -> Samples:
        return self.parts[0] if len(self.parts) == 1 else np.concatenate(self.parts)


class BurstGatherer:
    """`open` is the burst that is not yet whole."""

    def __init__(self) -> None:
        self.open: Gathered | None = None
        self._has_seen_tag = False

    def take(self, samples: Samples, tags: Tags, first: int) -> Iterator[Gathered | str]:
        """Each burst that ends among these samples, or the cause of samples that belong to none."""
        # A block with several inputs passes on a tag once for each.
        starts = {tag.offset: tag.value for tag in tags(BURST_KEY)}
        frames = [tag.offset for tag in tags(FRAME_KEY)]
        edges = sorted({first, *starts})
        for start, end in zip(edges, [*edges[1:], first + len(samples)], strict=True):
            if start in starts:
                yield from self._cut_short(f"a block before it drops samples; {ONE_FOR_ONE}")
                self.open, self._has_seen_tag = Gathered(BurstTag.read(starts[start]), start), True
            yield from self._add(samples[start - first : end - first], frames)

    def finish(self) -> Iterator[Gathered]:
        return self._cut_short(f"a block before it drops samples, or holds them back; {ONE_FOR_ONE}")

    def _cut_short(self, cause: str) -> Iterator[Gathered]:
        burst, self.open = self.open, None
        if burst:
            burst.fault = f"a burst of {burst.tag.stream_samples} samples came back with {burst.size}: {cause}"
            yield burst

    def _add(self, samples: Samples, frames: list[int]) -> Iterator[Gathered | str]:
        if burst := self.open:
            tag = burst.tag
            burst.parts.append(samples[: tag.stream_samples - burst.size].copy())
            burst.size += len(burst.parts[-1])
            samples = samples[len(burst.parts[-1]) :]
            burst.frames.update(offset for offset in frames if 0 <= offset - burst.first < burst.size)
            if burst.size == tag.stream_samples:
                self.open, burst.fault = None, _misplaced_frames(burst) or (ADDED if len(samples) else None)
                yield burst
            elif tag.handover and tag.handover.given == tag.serial:
                burst.held_back = tag.stream_samples - burst.size
        if len(samples) and self._has_seen_tag:
            yield ADDED
        elif len(samples):
            yield (
                "samples came with no tag burst_start, which holds their time: a block before it drops tags or delays "
                "samples, or there is no burst_demodulator; pass the tags on, each with its sample"
            )


def _misplaced_frames(burst: Gathered) -> str | None:
    """Samples that were added show in the frame tags, before any could be sent."""
    length, offsets = burst.tag.frame_samples, sorted(burst.frames)
    for number, offset in enumerate(offsets):
        if offset - burst.first != number * length:
            found = offset - (offsets[number - 1] if number else burst.first)
            cause = f"a block before it changes their number; {ONE_FOR_ONE}"
            return f"frames of {length} samples came back with {found}: {cause}"
    return None
