"""The relay block."""

from ..arrays import Samples
from ..codes.base import Code
from ..modem.relay import RelayProcessor
from .cycles import CycleBlock


class relay(CycleBlock):
    """One relay's linear processing: gain * A_j r, or gain * A_j conj(r), for each cycle r.

    Args:
        code: The code that the source uses.
        index: j, from 0.
        gain: A real factor. `second_hop` applies the paper's G itself, so leave this at 1 there.
    """

    def __init__(self, code: Code, index: int, gain: float = 1.0) -> None:
        processor = RelayProcessor(code, index, gain)
        super().__init__("ddstc_relay", code.block_length, 1, 1)
        self._processor = processor

    def set_gain(self, gain: float) -> None:
        self._processor.set_gain(gain)

    def _process(self, streams: list[Samples], outs: list[Samples]) -> None:
        self._processor.process(streams[0], outs[0])
