"""The relay block."""

import numpy as np
from gnuradio import gr

from ...arrays import Array, Samples
from ...codes.base import Code
from ...modem.relay import RelayProcessor
from ..runtime.block import Block
from ..runtime.tag_loops import pass_all_tags
from .cycles import FRAME_BUFFER_ITEMS, CycleAligner
from .shifts import ShiftWatch


class relay(Block):
    r"""One relay's linear processing of each cycle r, one sample out for each sample in.

    .. math:: t_j = G A_j r \quad \text{or, for a conjugating relay,} \quad t_j = G A_j r^*

    Args:
        code: The code that the source uses.
        index: j, from 0.
        gain: G, a real factor. `second_hop` applies the paper's G itself, so leave this at 1 there.

    Raises:
        ValueError: If an argument is out of range.

    Example:
        >>> import gr_ddstc as dd
        >>> from gnuradio import blocks, gr
        >>> code, graph, sink = dd.clifford_code(), gr.top_block(), blocks.vector_sink_c()
        >>> graph.connect(blocks.vector_source_c([1, 2, 3, 4]), dd.relay(code, 1), sink)
        >>> graph.run()
        >>> [sample.real for sample in sink.data()]
        [2.0, 1.0, 4.0, 3.0]
    """

    def __init__(self, code: Code, index: int, gain: float = 1.0) -> None:
        processor = RelayProcessor(code, index, gain)
        super().__init__("ddstc_relay", [np.complex64], [np.complex64], buffer_items=FRAME_BUFFER_ITEMS)
        self._processor, self._code = processor, code
        self.set_tag_propagation_policy(gr.TPP_ALL_TO_ALL)

    def set_gain(self, gain: float) -> None:
        """Changes the gain, also while running."""
        self._processor.set_gain(gain)

    def _restart(self) -> None:
        self._watch = ShiftWatch(self.native, self._warn_once, self._code)
        self._cycles = CycleAligner(self.native, self._code.block_length, 1)

    def _take(self, inputs: list[Array], space: int) -> int:
        count = self._cycles.take(inputs, space, self._room, self._process)
        self._watch.look(inputs, count)
        pass_all_tags(self.native, count, 1)
        return count

    def _stopped(self) -> None:
        self._watch.judge()

    def _process(self, streams: list[Samples], outs: list[Samples]) -> None:
        self._processor.process(streams[0], outs[0])
