"""Notices samples that a stock block has moved against their frame tags, and says what mends that."""

import weakref
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...arrays import Array
from ...codes.base import Code
from ...modem.alignment import Shift, find_shift, samples_to_judge
from .tags import FRAME_KEY, frame_samples

# How many samples early GNU Radio's Channel Model gives its input.
CHANNEL_MODEL_LEAD = 3


class ShiftWatch:
    """Keeps the first frames of a block's inputs, and judges them once. One for each run.

    Args:
        native: The block's C++ half.
        warn: Its `_warn_once`.
        code: Its code.
        frame_length: In samples, for a stream without tags; None if the block does not know it.
    """

    def __init__(self, native: Any, warn: Callable[..., None], code: Code, frame_length: int | None = None) -> None:
        self._native, self._warn = native, weakref.WeakMethod(warn)  # A cycle would keep the block's buffers.
        self._code, self._frame_length = code, frame_length
        self._pieces: list[Array] | None = []
        self._first_tag: int | None = None
        self._end = samples_to_judge(code)

    def look(self, inputs: Sequence[Array], count: int) -> None:
        """Takes the block's next `count` samples."""
        if self._pieces is None:
            return
        first = start = self._native.nitems_read(0)
        for tag in self._native.get_tags_in_window(0, 0, count, FRAME_KEY):
            if tag.offset >= self._end:
                break
            if self._first_tag is None:
                self._pieces, self._first_tag, start = [], tag.offset, tag.offset
                self._frame_length = frame_samples(tag) or self._frame_length
                self._end += tag.offset
            elif not self._frame_length or (tag.offset - self._first_tag) % self._frame_length:
                self._end = tag.offset
        self._pieces.append(np.array([stream[start - first : min(self._end - first, count)] for stream in inputs]))
        if first + count >= self._end:
            self.judge()

    def judge(self) -> None:
        """Also for a stream that has ended early."""
        pieces, self._pieces = self._pieces, None
        for port, samples in enumerate(np.concatenate(pieces, axis=1) if pieces else ()):
            if (shift := find_shift(self._code, samples, self._frame_length)) and (warn := self._warn()):
                # A shift passes on to the later blocks, which cannot always measure it. So only the first tells.
                warn(_advice(shift, port, self._code.block_length, self._first_tag is not None), topic="shift")


def _advice(shift: Shift, port: int, cycle: int, is_tagged: bool) -> str:
    count = abs(shift.samples)
    samples = f"{count} sample{'s' * (count != 1)}"
    seen = f"{samples} {'late' if shift.samples > 0 else 'early'}"
    if not shift.is_whole:
        seen += f", give or take whole cycles of {cycle}"
    if shift.samples < 0:
        remedy = (
            "Before the block that moves them, such as a Channel Model, put a Decimating FIR Filter with the taps "
            f"[0] * {count} + [1]"
        )
    elif is_tagged:
        remedy = (
            "Behind the block that moves them, such as a filter, put a Decimating FIR Filter with the taps [1] and a "
            f"Sample Delay of {count}, and then a Skip Head of {count}"
        )
    else:
        remedy = f"Behind the block that moves them, such as a filter, put a Skip Head of {count}"
    if not shift.is_whole:
        remedy += ". If bits are still wrong, add whole cycles to that"
        if (count + CHANNEL_MODEL_LEAD) % cycle == 0:
            remedy += (
                ". For a Channel Model, put instead before it a Decimating FIR Filter with the taps "
                f"[0] * {CHANNEL_MODEL_LEAD} + [1]"
            )
    against = "their frame_start tags" if is_tagged else "the stream's start, as it has no frame_start tags"
    return f"the frames on input {port} come {seen}, against {against}, so bits will be wrong. {remedy}"
