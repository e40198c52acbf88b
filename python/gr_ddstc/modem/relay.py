"""A relay's linear processing."""

import numpy as np

from .. import _kernels, validation
from ..arrays import Samples
from ..codes.base import Code, require_code

FOREVER = 2**62  # cycles for which a constant gain holds


class RelayProcessor:
    """gain * A_j r, or gain * A_j conj(r), for each cycle r."""

    def __init__(self, code: Code, index: int, gain: float = 1.0) -> None:
        index = validation.whole("index", index, 0, require_code(code).relays - 1)
        self._combiner = _kernels.LinearCombiner(
            code.relay_matrices[[index]], code.conjugates[[index]], shared_input=True
        )
        self.set_gain(gain)

    def set_gain(self, gain: float) -> None:
        self._gains = np.array([[validation.real("gain", gain, -1e12, 1e12)], [0]], np.complex64)

    def process(self, cycles: Samples, out: Samples | None = None) -> Samples:
        """Takes any shape whose size is a whole number of cycles, and returns it flat."""
        return self._combiner.combine([cycles], self._gains, FOREVER, 0, None, out)
