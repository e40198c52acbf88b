"""What the virtual testbed's blocks share: the tags of a USRP source and sink, and the live settings."""

import threading
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
import pmt

from ... import validation
from ...arrays import Array, Samples
from ...link.nodes.forwarders import PacketForwarder, StreamForwarder
from ...testbed.network import VirtualNetwork
from ...testbed.radio import VirtualRadio
from ...testbed.receiver import SATURATES, RxSegment
from ...testbed.scene import Scene
from ...testbed.testbed import Testbed
from ..paper.tags import STREAM_KEY
from ..radio import driver
from ..runtime.block import Block

MAX_QUEUED_SAMPLES = 1 << 24


def checked(testbed: object) -> Testbed:
    if not isinstance(testbed, Testbed):
        raise ValueError(f"testbed is {testbed!r}; give a Testbed, such as Testbed(power_db=25)")
    return testbed


class TxFrontEnd:
    """Gathers one port's bursts as a USRP sink does. A sample outside a tagged burst is an error.

    Attributes:
        position: The radio's sample at which its last burst ends.
        bursts: How many it has sent.
        carries_stream: Whether its last burst came from a `burst_modulator`.
        last_due: The tx_time of the last whole burst, sent or late.
    """

    def __init__(self, radio: VirtualRadio, rate: float) -> None:
        self.bursts, self.carries_stream = 0, False
        self._radio, self._rate = radio, Fraction(rate)
        self._has_taken = False
        self.restart()

    def restart(self) -> None:
        self.position, self._missing = 0.0, 0
        self.last_due: Fraction | None = None
        self._due: Fraction | None = None
        self._parts: list[Samples] = []
        self._may_be_cut = self._has_taken  # Rewiring can leave the sender in the middle of a burst.

    def take(self, samples: Samples, tags: list[Any], first: int) -> tuple[int, Samples | None]:
        """Uses samples up to the end of one burst. Returns how many, and the burst if it is whole."""
        if not self._missing:
            lengths = [tag for tag in tags if pmt.eq(tag.key, driver.LENGTH) and tag.offset >= first]
            if not lengths or lengths[0].offset > first:
                if self._may_be_cut:
                    return lengths[0].offset - first if lengths else len(samples), None
                raise ValueError(f'sample {first} is in no burst; tag each burst with its length as "packet_len"')
            self._missing = validation.whole("packet_len", pmt.to_python(lengths[0].value), 1, MAX_QUEUED_SAMPLES)
            times = (tag.value for tag in tags if pmt.eq(tag.key, driver.TX_TIME) and tag.offset == first)
            self._due = next(map(driver.read_time, times), None)
            self.carries_stream = any(pmt.eq(tag.key, STREAM_KEY) and tag.offset == first for tag in tags)
            self._has_taken, self._may_be_cut = True, False
        self._parts.append(samples[: self._missing].copy())
        used = len(self._parts[-1])
        self._missing -= used
        if self._missing:
            return used, None
        burst, self._parts, self.last_due = np.concatenate(self._parts), [], self._due
        return used, burst

    def sample_at(self, moment: Fraction) -> float:
        return float((moment - self._radio.start_time) * self._rate)

    def schedule(self, burst: Samples, now: float) -> float | None:
        """The radio's sample at which the burst leaves, or None if it is late. `now` is a true time."""
        earliest = max(self.position, now * self._radio.clock_ratio)
        start = earliest if self._due is None else self.sample_at(self._due)
        if start < earliest - 0.5:
            return None
        self.position, self.bursts = start + len(burst), self.bursts + 1
        return start


class VirtualBlock(Block):
    """A setter swaps `_scene` whole, and the block's own thread takes it up."""

    def __init__(self, name: str, testbed: Testbed, inputs: int, outputs: int, flushes: bool) -> None:
        super().__init__(name, [np.complex64] * inputs, [np.complex64] * outputs, flushes)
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

    def _bursts(
        self, port: int, samples: Samples, transmitter: TxFrontEnd, now: float, only_one: bool = False
    ) -> Iterator[tuple[Samples, float]]:
        """Consumes a port's samples, and gives each whole burst that is on time with its start."""
        tags = sorted(self.native.get_tags_in_window(port, 0, len(samples)), key=lambda tag: tag.offset)
        first, done = self.native.nitems_read(port), 0
        while done < len(samples):
            used, burst = transmitter.take(samples[done:], tags, first + done)
            done += used
            if burst is not None:
                start = transmitter.schedule(burst, now)
                self._counts["late" if start is None else "bursts"] += 1
                if start is not None:
                    yield burst, start
                if only_one:
                    break
        self.native.consume(port, done)

    def _warn_if_saturated(self, saturations: int) -> None:
        if saturations:
            self._warn_once(SATURATES)

    def _deliver(self, run: RxSegment, radio: VirtualRadio, port: int = 0) -> None:
        if run.resumed:
            rate = self._profile.sample_rate
            moment = radio.start_time + run.first / Fraction(rate)
            self._tag(self._emitted[port], driver.RX_TIME, driver.time_value(moment), port=port)
            self._tag(self._emitted[port], driver.RX_RATE, pmt.from_double(rate), port=port)
        self._emit(run.samples, port)


class SourceDriven(VirtualBlock):
    """Time runs with the source's bursts alone. A subclass writes `_render` and `_closing_silence`."""

    def __init__(self, name: str, network: VirtualNetwork, outputs: int, step: int) -> None:
        super().__init__(name, network.scene.testbed, 1, outputs, flushes=True)
        self._network, self._step = network, step
        self._source = TxFrontEnd(self._scene.source, self._profile.sample_rate)
        self._target, self._closing, self._forwards_streams = 0.0, False, False

    def _render(self, until: float) -> None:
        """Emits the samples up to that true time."""
        raise NotImplementedError

    def _closing_silence(self) -> int:
        """Called when the input has ended: the samples that carry the last burst through."""
        raise NotImplementedError

    def _restart(self) -> None:
        self._network.restart()
        self._source.restart()
        self._target, self._closing = self._network.now, False

    def _required(self, ports: int) -> list[int]:
        return [0] if self._network.now < self._target else super()._required(ports)

    def _match_relays(self) -> None:
        """The network's own relays listen for what the source sends."""
        if self._forwards_streams != self._source.carries_stream:
            self._forwards_streams = self._source.carries_stream
            self._network.set_forwarders(StreamForwarder if self._forwards_streams else PacketForwarder)

    def _advance(self, inputs: list[Array], space: int) -> None:
        network = self._network
        network.set_scene(self._scene)
        network.active = self._active
        if network.now >= self._target:
            if len(inputs[0]):
                for burst, start in self._bursts(0, inputs[0], self._source, network.now, only_one=True):
                    self._match_relays()
                    network.broadcast(burst, start)
                    self._target = self._source.position / network.scene.source.clock_ratio
            elif self._closing:
                self._end_stream()
            elif self._must_flush():
                self._target, self._closing = self._target + self._closing_silence(), True
        if network.now < self._target:
            self._render(min(self._target, network.now + self._step))
            self._warn_if_saturated(network.saturations)
