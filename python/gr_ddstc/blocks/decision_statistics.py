"""A view of what the paper's receiver decides on."""

import numpy as np

from ..arrays import Array
from ..codes.base import Code
from ..modem.statistics import DecisionStatistics
from .base import Block
from .cycles import CycleGatherer


class decision_statistics(Block):
    """The destination's samples in, points for a constellation sink out.

    Each point estimates one entry of a codeword from two neighbouring cycles. For a Clifford code that is a
    Walsh branch's a or b, whose real and imaginary parts are two groups' statistics. For other codes it is
    an entry of y_t y_(t-1)^H on the diagonal. Frames count from the first sample.

    Args:
        code: The encoder's code.
        frame_cycles: The encoder's frame length.
    """

    def __init__(self, code: Code, frame_cycles: int = 100) -> None:
        statistics = DecisionStatistics(code, frame_cycles)
        super().__init__("ddstc_decision_statistics", [np.complex64], [np.complex64])
        self._statistics, self._gatherer = statistics, CycleGatherer(code.block_length)

    def _take(self, inputs: list[Array], space: int) -> int:
        for (run,) in self._gatherer.whole_cycles(inputs):
            self._emit(self._statistics.points(run))
        return len(inputs[0])
