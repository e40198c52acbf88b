"""The block that gives the source the known pattern."""

import numpy as np

from ...arrays import Array
from ...link.stream.pattern import pattern
from ..runtime.block import Block


class pattern_source(Block):
    """Pseudo-random bytes without end, which `error_rate` knows if it is given `pattern=True`.

    Each run starts the pattern anew. Nothing may drop or add bytes on the way to the encoder.

    Args:
        packed: As for the encoder.

    Example:
        >>> import gr_ddstc as dd
        >>> from gnuradio import blocks, gr
        >>> code, graph = dd.clifford_code(), gr.top_block()
        >>> meter = dd.error_rate(code, pattern=True)
        >>> graph.connect(dd.pattern_source(), blocks.head(1, 500), dd.encoder(code), dd.decoder(code), meter)
        >>> graph.run()
        >>> meter.bits, meter.bit_errors
        (4000, 0)
    """

    def __init__(self, packed: bool = True) -> None:
        super().__init__("ddstc_pattern_source", [], [np.uint8])
        self._item_bits = 8 if packed else 1

    def _take(self, inputs: list[Array], space: int) -> int:
        self._emit(pattern(self._emitted[0], space, self._item_bits))
        return 0
