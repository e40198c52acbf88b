"""What the virtual testbed's blocks share: the tags of a USRP source, and the live settings."""

import threading
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
import pmt

from ... import validation
from ...testbed.radio import VirtualRadio
from ...testbed.receiver import SATURATES, RxSegment
from ...testbed.scene import Scene
from ...testbed.testbed import Testbed
from ..radio import driver
from ..runtime.block import Block


def require_testbed(testbed: object) -> Testbed:
    if not isinstance(testbed, Testbed):
        raise ValueError(f"testbed is {testbed!r}; give a Testbed, such as Testbed(power_db=25)")
    return testbed


class VirtualBlock(Block):
    """A setter swaps `_scene` whole, and the block's own thread takes it up."""

    def __init__(self, name: str, testbed: Testbed, inputs: int, outputs: int, **options: Any) -> None:
        super().__init__(name, [np.complex64] * inputs, [np.complex64] * outputs, **options)
        self._scene, self._profile = Scene(testbed), testbed.profile
        self._counts = {"bursts": 0, "late": 0}
        self._setting = threading.Lock()
        self.set_active(None)

    def set_power_db(self, power_db: float) -> None:
        """Sets the mean SNR at this block's receivers."""
        self._change(power_db=power_db)

    def set_pulse_share(self, pulse_share: float) -> None:
        """Sets the share of the time that noise pulses fill at this block's receivers."""
        self._change(pulse_share=pulse_share)

    def set_pulse_db(self, pulse_db: float) -> None:
        """Sets their power against the signal."""
        self._change(pulse_db=pulse_db)

    def set_doppler_hz(self, doppler_hz: float) -> None:
        """Sets the largest Doppler shift on this block's paths, from their next burst."""
        self._change(doppler_hz=doppler_hz)

    def set_active(self, active: Sequence[bool] | None) -> None:
        """Turns each relay's transmitter on or off, from its next burst. None turns all on."""
        self._active = validation.flags("active", active, self._profile.code.relays)

    def counts(self) -> dict[str, int]:
        """The bursts at its inputs that were sent, and those dropped as late."""
        return dict(self._counts)

    def _change(self, **options: Any) -> None:
        with self._setting:
            self._scene = Scene(replace(self._scene.testbed, **options))

    def _warn_if_saturated(self, saturations: int) -> None:
        if saturations:
            self._warn_once(SATURATES)

    def _deliver_to_destination(self, segments: Sequence[RxSegment]) -> None:
        for port, segment in enumerate(segments):
            self._deliver(segment, self._scene.destination, port)

    def _deliver(self, segment: RxSegment, radio: VirtualRadio, port: int = 0) -> None:
        if segment.resumed:
            rate = self._profile.sample_rate
            moment = radio.start_time + segment.first / Fraction(rate)
            self._tag(self._emitted[port], driver.RX_TIME, driver.time_value(moment), port=port)
            self._tag(self._emitted[port], driver.RX_RATE, pmt.from_double(rate), port=port)
        self._emit(segment.samples, port)
