"""What the hard and the soft decoder share: framing, packing and tags."""

import functools
from typing import Any

import numpy as np
import pmt

from ... import _kernels, validation
from ...arrays import Array, Samples
from ...codes.base import Code
from ...modem import frames
from ...modem.calibration import make_soft_decoder
from ...modem.options import RECEIVERS
from ..runtime.block import Block, Flush
from ..runtime.tag_loops import irregular_tags
from .cycles import FRAME_BUFFER_ITEMS, CycleGatherer
from .shifts import ShiftWatch
from .tags import BIT_KEY, BURST_KEY, FILLING_KEY, FRAME_KEY, burst_number, frame_disagreement

SNR_KEY = pmt.intern("snr_db")
# Making a PMT takes as long as decoding its frame, and tenths of a decibel need only a thousand.
_snr_value = functools.cache(pmt.from_double)


class Decoding(Block):
    """`item_bits` is 8 or 1 for hard decisions, and None for soft ones."""

    def __init__(
        self,
        name: str,
        code: Code,
        frame_cycles: int,
        item_bits: int | None,
        receiver: str,
        antennas: int,
        snr_tags: bool,
    ) -> None:
        receiver = validation.choice("receiver", receiver, RECEIVERS)
        frame_cycles, antennas = frames.checked_frame_cycles(code, frame_cycles), frames.checked_antennas(antennas)
        flush = Flush.IN_STREAM if RECEIVERS[receiver].delay or snr_tags else Flush.NEVER
        outputs = [np.uint8 if item_bits else np.float32]
        super().__init__(name, [np.complex64] * antennas, outputs, flush=flush, buffer_items=FRAME_BUFFER_ITEMS)
        self._code, self._soft, self._snr_tags = code, item_bits is None, bool(snr_tags)
        make = make_soft_decoder if self._soft else frames.make_decoder
        self._make_decoder = functools.partial(make, code, frame_cycles, receiver, antennas, measure=self._snr_tags)
        self._make_decoder()  # A calibration takes its time now, and not while the samples come.
        self._length, self._word_bits, self._frame_cycles = code.block_length, code.bits_per_codeword, frame_cycles
        self._frame_bits = (frame_cycles - 1) * self._word_bits
        self._item_bits = item_bits or 1

    def _restart(self) -> None:
        self._watch = ShiftWatch(self.native, self._warn_once, self._code, self._frame_cycles * self._length)
        self._decoder = self._make_decoder()
        self._packer = self._make_packer()
        self._gatherer = CycleGatherer(self._length)
        self._last_item: Array = np.empty(0)
        self._frame_first_bit = 0  # where the open frame starts in the output
        self._frame_is_tagged = self._has_seen_tag = False
        self._filling_from: int | None = None  # the output item at which a tagged stream's data ends

    def _make_packer(self) -> _kernels.BitQueue | None:
        return None if self._soft else _kernels.BitQueue(self._word_bits, self._item_bits)

    def _take(self, inputs: list[Array], space: int) -> int:
        wanted = (space * self._item_bits // self._word_bits + 1) * self._length
        count = self._gatherer.to_cycle_end(min(len(inputs[0]), wanted))
        frame_samples = self._frame_cycles * self._length
        first, done = self.native.nitems_read(0), 0
        origin = first - self._decoder.position * self._length - self._gatherer.held
        self._watch.look(inputs, count)
        if len(inputs) > 1:
            self._check_antennas(count)
        phase, note = origin % frame_samples if self._frame_is_tagged else None, None
        for tag in irregular_tags(self.native, count, FRAME_KEY, frame_samples, phase):
            starts_frame = pmt.eq(tag.key, FRAME_KEY)
            if starts_frame and self._frame_is_tagged and (tag.offset - origin) % frame_samples == 0:
                continue
            place = tag.offset - first
            self._decode_samples([stream[done:place] for stream in inputs])
            done = place
            if starts_frame:
                self._realign(tag)
                origin = tag.offset
            elif pmt.eq(tag.key, BIT_KEY):
                note = tag
            else:
                self._forward(tag, note)
                note = None
        self._decode_samples([stream[done:count] for stream in inputs])
        return count

    def _stopped(self) -> None:
        self._watch.judge()

    def _check_antennas(self, count: int) -> None:
        """A demodulator leaves out the bursts that it lost, and the inputs would stay apart from then on."""
        bursts = [
            {(tag.offset, burst_number(tag)) for tag in self.native.get_tags_in_window(port, 0, count, BURST_KEY)}
            for port in range(len(self.input_types))
        ]
        if odd := set.union(*bursts) - set.intersection(*bursts):
            raise ValueError(
                f"burst {min(odd)[1]} is not on every input, so the antennas are out of step; "
                "use one burst_demodulator with antennas=2, or give each a decoder of its own"
            )

    def _flush(self) -> None:
        self._close_frame()

    def _forward(self, tag: Any, note: Any) -> None:
        """`note` is the encoder's word on which bit of the codeword a tag belongs to."""
        bit = self._frame_first_bit + max(self._decoder.position - 1, 0) * self._word_bits
        if note is not None and note.offset == tag.offset and pmt.eq(pmt.car(note.value), tag.key):
            bit += pmt.to_long(pmt.cdr(note.value))
        if pmt.eq(tag.key, FILLING_KEY):
            self._filling_from, self._frame_is_tagged = bit // self._item_bits, False
        else:
            self._tag(bit // self._item_bits, tag.key, tag.value, tag.srcid)

    def _realign(self, tag: Any) -> None:
        """Starts a frame here. Zeros keep the bits of later frames where they belong within their bytes."""
        if warning := frame_disagreement(tag, self._length, self._frame_cycles):
            self._warn_once(warning)
        cut_bits = self._close_frame()
        if not self._has_seen_tag and self._frame_first_bit:
            self._warn_once(
                f"{tag.offset} samples came before the first frame_start tag, so the output begins with bits that "
                f"belong to no frame; if a Delay or a filter put them there, put a Skip Head of {tag.offset} behind it"
            )
        self._has_seen_tag = True
        if self._filling_from is not None:  # Another stream follows, as in a recording that repeats.
            self._frame_first_bit, self._filling_from = self._emitted[0] * self._item_bits, None
            self._packer = self._make_packer()
        elif self._packer and not self._frame_is_tagged:
            self._pad(-self._frame_first_bit % self._item_bits)
        elif self._packer and cut_bits is not None:
            self._pad((self._frame_bits - cut_bits) % self._item_bits)
        self._frame_is_tagged = True

    def _close_frame(self) -> int | None:
        """Ends the open frame early, if there is one, and returns how many bits it gave."""
        if not self._decoder.position and not self._gatherer.held:
            return None
        bits = max(self._decoder.position - 1, 0) * self._word_bits
        self._gatherer.held = 0
        self._deliver(*self._decoder.decode([np.empty(0, np.complex64) for _ in self.input_types], finish=True), bits)
        self._frame_first_bit += bits
        return bits

    def _pad(self, zeros: int) -> None:
        assert self._packer
        self._emit(self._packer.flush(zeros).astype(np.uint8))
        self._frame_first_bit += zeros

    def _decode_samples(self, streams: list[Samples]) -> None:
        for run in self._gatherer.whole_cycles(streams):
            closed = (self._decoder.position + len(run[0]) // self._length) // self._frame_cycles
            self._deliver(*self._decoder.decode(run), self._frame_bits)
            self._frame_first_bit += closed * self._frame_bits

    def _deliver(self, words: Array, llrs: Array, levels: Array, frame_bits: int) -> None:
        if len(levels) and frame_bits:
            last_items = (self._frame_first_bit + frame_bits * np.arange(1, len(levels) + 1) - 1) // self._item_bits
            if self._filling_from is not None:
                last_items = np.minimum(last_items, self._filling_from - 1)
            add_tag, values = self.native.add_item_tag, map(_snr_value, frames.snr_db(levels).round(1).tolist())
            for item, value in zip(last_items.tolist(), values, strict=True):
                add_tag(0, item, SNR_KEY, value)
        items = self._packer.to_bytes(words) if self._packer else llrs
        if self._filling_from is not None:
            items = items[: self._filling_from - self._emitted[0] - len(self._last_item)]
        # A frame may end at any time, and its tag needs an item that has not yet left.
        keeps_last = self._snr_tags and self._decoder.position > 0
        if len(items) or not keeps_last:
            self._emit(self._last_item)
            self._emit(items[: len(items) - keeps_last])
            self._last_item = items[len(items) - keeps_last :]
