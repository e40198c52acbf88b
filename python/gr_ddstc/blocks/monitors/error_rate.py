"""The error-rate block."""

import dataclasses
import time
from pathlib import Path

import numpy as np

from ... import _kernels, files, validation
from ...arrays import Array, Words
from ...codes.base import Code, require_code
from ...link.burst.header import BURST_NUMBERS
from ...link.metrics.losses import NOT_EXACT, LossCounter
from ...link.metrics.readings import Reading
from ...recordings.burst_log import ErrorLog
from ..paper.tags import BURST_KEY, burst_number
from ..runtime.block import Block
from .packing import PackingCheck
from .pattern_matching import PatternMatcher

# Over so many bits, a share of errors this high is chance and no link.
CHANCE_BITS, CHANCE_RATE = 20_000, 0.48
PATTERN_CHECKS = (
    "that the source sends a pattern_source, that all nodes have one code, and that the blocks behind the demodulator "
    "pass on tags"
)
STREAM_CHECKS = "the power, that all blocks have one code, and that none of them delays, adds or drops samples"


class error_rate(Block):
    """Compares the bytes sent (input 0) with the bytes decoded (input 1), or decoded bytes with the known pattern.

    Read the totals from the attributes `bits`, `bit_errors`, `codewords` and `codeword_errors`, or the
    rates from `ber()` and `cer()`. Behind a `burst_demodulator`, `bursts` counts the bursts that those totals cover,
    and `lost_bursts` those that never came between them.

    Args:
        code: It gives the length of a codeword.
        packed: As for the encoder.
        window: If above 0, the block has two outputs, which give the bit and the codeword error rate of
            each run of this many codewords.
        pattern: If true, the one input takes what `pattern_source` sent. The meter may then be on another computer,
            and start at any time.
        log: With `pattern`, a CSV file that gains a row for each burst, for `ddstc plot`. Each run and each `reset()`
            starts a new point of the curve. The rows that it has already stay.

    Raises:
        ValueError: If an argument is out of range, or the log cannot be written.

    Example:
        >>> import gr_ddstc as dd
        >>> from gnuradio import blocks, gr
        >>> graph, meter = gr.top_block(), dd.error_rate(dd.clifford_code())
        >>> graph.connect(blocks.vector_source_b([0, 0, 0, 0]), (meter, 0))
        >>> graph.connect(blocks.vector_source_b([0, 3, 0, 0]), (meter, 1))
        >>> graph.run()
        >>> meter.ber(), meter.cer()
        (0.0625, 0.25)
    """

    def __init__(
        self,
        code: Code,
        packed: bool = True,
        window: int = 0,
        *,
        pattern: bool = False,
        log: files.PathLike | None = None,
    ) -> None:
        word_bits = require_code(code).bits_per_codeword
        window = validation.whole("window", window, 0, 2**40)
        if log and not pattern:
            raise ValueError(f"log is {log!r}, but only bursts of the known pattern are logged; set pattern=True")
        self._log = ErrorLog(Path(log), code.relays) if log else None
        inputs, outputs = [np.uint8] * (1 if pattern else 2), [np.float32] * (2 if window else 0)
        super().__init__("ddstc_error_rate", inputs, outputs, buffer_items=None)
        self._code, self._has_pattern = code, bool(pattern)
        self._word_bits, self._window = word_bits, window
        self._item_bits = 8 if packed else 1
        self.reset()

    def _restart(self) -> None:
        self._differences = _kernels.BitQueue(self._item_bits, self._word_bits)
        self._matcher = PatternMatcher(self._code, self._item_bits)
        self._window_words, self._window_errors = 0, np.zeros(2, np.int64)
        self._losses.start_run()
        self._next_burst, self._packing = 0, PackingCheck(self._item_bits == 8)
        self._recent_bits, self._recent_errors, self._has_warned = 0, 0, False
        if self._log:
            self._log.start_point()

    def _stopped(self) -> None:
        if self._log:
            self._log.close()

    def reset(self) -> None:
        """Sets the totals to 0. A new run does not."""
        self.bits = self.bit_errors = self.codewords = self.codeword_errors = self.bursts = self.lost_bursts = 0
        self._losses = LossCounter(modulus=BURST_NUMBERS)
        if self._log:
            self._log.start_point()

    def ber(self) -> float:
        """The bit error rate so far; 0 before any bit."""
        return self.bit_errors / max(self.bits, 1)

    def cer(self) -> float:
        """The codeword error rate so far; 0 before any codeword."""
        return self.codeword_errors / max(self.codewords, 1)

    def _take(self, inputs: list[Array], space: int) -> int:
        count = len(inputs[0])
        burst_tags = self.native.get_tags_in_window(len(inputs) - 1, 0, count, BURST_KEY)
        if self._has_pattern:
            self._packing.require(inputs[0])
            for differences, reading in self._matcher.take(inputs[0], burst_tags):
                self._add_compared(differences, reading)
            return count
        for tag in burst_tags:
            self._require_next(burst_number(tag))
        if doubt := self._packing.doubt(inputs):
            self._warn_once(doubt)
        differences = self._differences.to_words(np.bitwise_xor(inputs[0], inputs[1]))
        self._watch_for_chance(len(differences) * self._word_bits, self._count(differences)[1])
        return count

    def _require_next(self, number: int) -> None:
        if number != self._next_burst:
            raise ValueError(
                f"burst {self._next_burst} was lost, so the bytes sent and those decoded are out of step; "
                "send a pattern_source, and give this block pattern=True"
            )
        self._next_burst = (number + 1) % BURST_NUMBERS
        self.bursts += 1

    def _add_compared(self, differences: Words, reading: Reading | None) -> None:
        wrong_words, wrong_bits = self._count(differences)
        bits = len(differences) * self._word_bits
        self._watch_for_chance(bits, wrong_bits)
        if reading is None:
            if self._log:
                raise ValueError("the bytes come in no bursts, so there is no SNR to log; leave the log out")
            return
        losses = self._losses  # Another thread may reset it.
        losses.add(reading)
        self.bursts += 1
        self.lost_bursts = losses.lost
        if not losses.is_exact:
            self._warn_once(NOT_EXACT)
        if self._log and bits:
            reading = dataclasses.replace(reading, bits=bits, bit_errors=wrong_bits)
            self._log.write(reading, time.time(), len(differences), wrong_words)

    def _watch_for_chance(self, bits: int, wrong_bits: int) -> None:
        self._recent_bits, self._recent_errors = self._recent_bits + bits, self._recent_errors + wrong_bits
        if self._recent_bits < CHANCE_BITS:
            return
        if self._recent_errors > CHANCE_RATE * self._recent_bits and not self._has_warned:
            self._has_warned = True
            checks = PATTERN_CHECKS if self._has_pattern else STREAM_CHECKS
            self.logger.warn(f"half of the bits are wrong, as by chance; check {checks}")
        self._recent_bits = self._recent_errors = 0

    def _count(self, words: Words) -> list[int]:
        """Adds codewords of differences to the totals. Returns how many codewords and bits were wrong."""
        wrong = np.zeros(2, np.int64)
        edges = range(self._window - self._window_words, len(words), self._window) if self._window else range(0)
        for run in np.split(words, edges):
            errors = _kernels.count_errors(run[None], np.zeros_like(run))[:, 0]
            self.codewords += len(run)
            self.bits += len(run) * self._word_bits
            self.codeword_errors += int(errors[0])
            self.bit_errors += int(errors[1])
            if self._window:
                self._add_to_window(len(run), errors)
            wrong += errors
        return wrong.tolist()

    def _add_to_window(self, words: int, errors: Array) -> None:
        self._window_words += words
        self._window_errors += errors
        if self._window_words == self._window:
            self._room(1, 0)[0] = self._window_errors[1] / (self._window * self._word_bits)
            self._room(1, 1)[0] = self._window_errors[0] / self._window
            self._window_words, self._window_errors[:] = 0, 0
