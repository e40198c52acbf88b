"""Finds where decoded bits lie in the known pattern, from the numbers of their bursts."""

import collections
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ... import _kernels
from ...arrays import Bytes, Words
from ...codes.base import Code
from ...link.metrics.readings import Reading
from ...link.stream.pattern import pattern
from ..radio.burst_tag import BurstTag


class Compared(NamedTuple):
    """For each codeword, the bits that are wrong. `reading` is that of their burst, if they came in one."""

    differences: Words
    reading: Reading | None


class _OpenBurst(NamedTuple):
    """Its first bit's place in the input and in the pattern, and how many of its bits count."""

    first: int
    in_pattern: int
    bits: int
    reading: Reading


class PatternMatcher:
    """A stream without burst tags is taken to start where the pattern does."""

    def __init__(self, code: Code, item_bits: int) -> None:
        self._length, self._word_bits, self._item_bits = code.block_length, code.bits_per_codeword, item_bits
        self._words = _kernels.BitQueue(1, self._word_bits)
        self._bursts: collections.deque[_OpenBurst] = collections.deque()
        self._held, self._end = np.empty(0, np.uint8), 0  # the input's last bits, and their end
        self._next_burst: int | None = None  # the bit at which it has to start

    def take(self, items: Bytes, burst_tags: list[Any]) -> Iterator[Compared]:
        for offset, value in sorted({tag.offset: tag.value for tag in burst_tags}.items()):
            self._announce(offset, BurstTag.read(value))
        bits = np.unpackbits(items) if self._item_bits == 8 else items
        self._end += len(bits)
        if self._next_burst is None:
            yield Compared(self._words.to_words(bits ^ pattern(self._end - len(bits), len(bits))), None)
            return
        self._held = np.concatenate([self._held, bits])
        while self._bursts and self._bursts[0].first + self._bursts[0].bits <= self._end:
            burst = self._bursts.popleft()
            own = self._held[len(self._held) - (self._end - burst.first) :][: burst.bits]
            yield Compared(self._words.to_words(own ^ pattern(burst.in_pattern, burst.bits)), burst.reading)
        keep_from = self._bursts[0].first if self._bursts else self._next_burst
        if self._end - keep_from > 2 * self._item_bits and not self._bursts:
            raise self._out_of_step(f"the items go on beyond {self._next_burst // self._item_bits}, where a burst ends")
        self._held = self._held[len(self._held) - max(self._end - keep_from, 0) :]

    def _announce(self, offset: int, tag: BurstTag) -> None:
        first = self._next_burst or 0
        # A block that scales the tags' offsets may round them either way.
        if abs(offset - first // self._item_bits) > 1:
            raise self._out_of_step(f"a burst starts at item {offset}, and should at {first // self._item_bits}")
        frames, rest = divmod(tag.stream_samples, tag.frame_samples)
        frame_bits = (tag.frame_samples // self._length - 1) * self._word_bits
        cut_bits = max(rest // self._length - 1, 0) * self._word_bits
        bits = frames * frame_bits + cut_bits
        # The decoder pads a frame that was cut, so that the next keeps its place within a byte.
        self._next_burst = first + bits + ((frame_bits - cut_bits) % self._item_bits if rest else 0)
        if frames < tag.frames and self._item_bits % self._word_bits:
            # The encoder may fill a stream's last codeword with zeros, and the decoder keeps an unfinished last byte.
            bits = max((bits - self._item_bits + 1) // self._word_bits - 1, 0) * self._word_bits
        in_pattern = (tag.reading.sequence or 0) * tag.frames * frame_bits
        self._bursts.append(_OpenBurst(first, in_pattern, bits, tag.reading))

    def _out_of_step(self, symptom: str) -> ValueError:
        return ValueError(
            f"{symptom}; give the decoder and this block the encoder's code, frame_cycles and packing, and let the "
            "blocks between the demodulator and this one pass on tags"
        )
