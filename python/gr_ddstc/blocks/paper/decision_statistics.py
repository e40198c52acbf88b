"""A view of what the paper's receiver decides on."""

import numpy as np
import pmt

from ...arrays import Array
from ...codes.base import Code
from ...modem.frames import checked_frame_cycles
from ...modem.statistics import DecisionStatistics
from ..runtime.block import Block
from ..runtime.tag_loops import irregular_tags
from .cycles import CycleGatherer
from .shifts import ShiftWatch
from .tags import FRAME_KEY, frame_disagreement


class decision_statistics(Block):
    """The destination's samples in, points for a constellation sink out.

    Each point estimates one entry of a codeword from two neighbouring cycles. For a Clifford code that is a
    Walsh branch's a or b, whose real and imaginary parts are two groups' statistics. For other codes it is
    an entry of y_t y_(t-1)^H on the diagonal. Frames start at their tags, or else count from the first sample.

    Args:
        code: The encoder's code.
        frame_cycles: The encoder's frame length.

    Raises:
        ValueError: If an argument is out of range.

    Example:
        >>> import gr_ddstc as dd
        >>> from gnuradio import blocks, gr
        >>> code, graph, sink = dd.clifford_code(), gr.top_block(), blocks.vector_sink_c()
        >>> graph.connect(blocks.vector_source_b([1, 2, 3]), dd.encoder(code), dd.decision_statistics(code), sink)
        >>> graph.run()
        >>> len(sink.data())  # T points for each codeword.
        12
    """

    def __init__(self, code: Code, frame_cycles: int = 100) -> None:
        frame_cycles = checked_frame_cycles(code, frame_cycles)
        super().__init__("ddstc_decision_statistics", [np.complex64], [np.complex64])
        self._code, self._frame_cycles, self._period = code, frame_cycles, frame_cycles * code.block_length

    def _restart(self) -> None:
        self._watch = ShiftWatch(self.native, self._warn_once, self._code, self._period)
        self._phase: int | None = None  # of the last frame tag
        self._start_frame()

    def _start_frame(self) -> None:
        self._statistics = DecisionStatistics(self._code, self._frame_cycles)
        self._gatherer = CycleGatherer(self._code.block_length)

    def _take(self, inputs: list[Array], space: int) -> int:
        samples, done = inputs[0], 0
        self._watch.look(inputs, len(samples))
        first, period = self.native.nitems_read(0), self._period
        for tag in irregular_tags(self.native, len(samples), FRAME_KEY, period, self._phase):
            if pmt.eq(tag.key, FRAME_KEY) and tag.offset % period != self._phase:
                if warning := frame_disagreement(tag, self._code.block_length, self._frame_cycles):
                    self._warn_once(warning)
                self._pass(samples[done : tag.offset - first])
                self._start_frame()
                done, self._phase = tag.offset - first, tag.offset % period
        self._pass(samples[done:])
        return len(samples)

    def _stopped(self) -> None:
        self._watch.judge()

    def _pass(self, samples: Array) -> None:
        for (run,) in self._gatherer.whole_cycles([samples]):
            self._emit(self._statistics.points(run))
