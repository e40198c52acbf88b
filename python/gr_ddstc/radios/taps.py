"""Small blocks beside a radio: one records its samples, and one counts what its transmitter reports."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Array
from ..blocks.radio import driver
from ..blocks.runtime.block import Block

CATCH_UP_SECONDS = 5


class Recorder(Block):
    def __init__(self, write: Callable[[Array], None]) -> None:
        super().__init__("ddstc_recorder", [np.complex64], [])
        self._write, self._written = write, 0

    def catch_up(self, samples: int) -> None:
        """Waits until it has written this many, since stopping a flowgraph drops what a block has not taken."""
        deadline = time.monotonic() + CATCH_UP_SECONDS
        while self._written < samples and not self.failure and time.monotonic() < deadline:
            time.sleep(0.01)

    def _take(self, inputs: list[Array], space: int) -> int:
        self._write(inputs[0])
        self._written += len(inputs[0])
        return len(inputs[0])


class UnderflowCounter(Block):
    """For a USRP sink's port "async_msgs"."""

    def __init__(self) -> None:
        super().__init__("ddstc_underflow_counter", [], [])
        self.reports = driver.SinkReports()
        self.message_port_register_in(self.reports.PORT)
        self.set_msg_handler(self.reports.PORT, self._on_radio_message)

    def _on_radio_message(self, message: Any) -> None:
        self.reports.add(message)
