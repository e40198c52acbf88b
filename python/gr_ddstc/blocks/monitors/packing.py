"""Notices bytes that do not fit an error meter's `packed`."""

import numpy as np

from ...arrays import Bytes

# Packed data holds only the bytes 0 and 1 with a chance of 2^-7 for each. Zeros alone prove nothing.
LEAST_ONES = 32
UNPACKED = "the bytes are all 0 or 1, but packed=True takes eight bits in each; set packed=False"


class PackingCheck:
    """It judges all of a stream so far, so the size of the chunks does not matter."""

    def __init__(self, packed: bool) -> None:
        self._packed, self._ones, self._is_settled = packed, 0, False

    def doubt(self, inputs: list[Bytes]) -> str | None:
        """What seems wrong, once. It is no proof, since a user's own packed data may hold only 0 and 1."""
        if self._is_settled:
            return None
        highest = max(int(items.max()) for items in inputs)
        if highest > 1:
            self._is_settled = True
            return (
                None if self._packed else f"a byte is {highest}, but packed=False takes only 0 and 1; set packed=True"
            )
        self._ones += max(int(np.count_nonzero(items)) for items in inputs) if self._packed else 0
        self._is_settled = self._ones > LEAST_ONES
        return UNPACKED if self._is_settled else None

    def require(self, items: Bytes) -> None:
        """For the known pattern, where there is no doubt."""
        if fault := self.doubt([items]):
            raise ValueError(fault)
