"""A hierarchical block of ours that takes the settings of a plain one."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gnuradio import gr
from numpy.typing import DTypeLike


class Composite(gr.hier_block2):
    """Its settings go to the blocks in `_parts`.

    Give it no message port. GNU Radio then lists it among its own blocks, so that it is never freed and core affinity
    recurses until the stack ends.
    """

    def __init__(self, name: str, inputs: Sequence[DTypeLike], outputs: Sequence[DTypeLike]) -> None:
        super().__init__(name, signature(inputs), signature(outputs))
        self._parts: list[Any] = []

    @property
    def failure(self) -> Exception | None:
        """What ended the last run, if anything did."""
        return next((part.failure for part in self._parts if part.failure), None)

    def set_max_noutput_items(self, count: int) -> None:
        for part in self._parts:
            part.set_max_noutput_items(count)

    def set_thread_priority(self, priority: int) -> None:
        for part in self._parts:
            part.set_thread_priority(priority)

    def thread_priority(self) -> int:
        return self._parts[0].thread_priority()

    def set_processor_affinity(self, cores: Sequence[int]) -> None:
        for part in self._parts:
            part.set_processor_affinity(cores)

    def unset_processor_affinity(self) -> None:
        for part in self._parts:
            part.unset_processor_affinity()

    def processor_affinity(self) -> list[int]:
        return self._parts[0].processor_affinity()


def signature(types: Sequence[DTypeLike]) -> Any:
    return gr.io_signature.makev(len(types), len(types), [np.dtype(kind).itemsize for kind in types] or [0])
