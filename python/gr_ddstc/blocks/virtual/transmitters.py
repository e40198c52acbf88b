"""The sending side of the virtual radios: what a USRP sink makes of its input, and the source that drives the time."""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import pmt

from ... import validation
from ...arrays import Samples
from ...link.nodes.forwarders import StreamForwarder
from ...testbed.network import VirtualNetwork
from ...testbed.radio import VirtualRadio
from ...testbed.scene import Scene
from ..paper.tags import STREAM_KEY
from ..radio import driver

MAX_QUEUED_SAMPLES = 1 << 24


class Departure(NamedTuple):
    """A burst, the radio's sample at which it leaves, and its number from 1."""

    samples: Samples
    start: float
    number: int


class TxFrontEnd:
    """Gathers one port's bursts as a USRP sink does. A sample outside a tagged burst is an error.

    Attributes:
        position: The radio's sample at which its last burst ends.
        bursts: How many it has sent.
        carries_stream: Whether its last burst came from a `burst_modulator`.
        last_due: The tx_time of the last whole burst, sent or late.
    """

    def __init__(self, radio: VirtualRadio, rate: float, counts: dict[str, int]) -> None:
        self._counts = counts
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

    def gather(
        self, native: Any, port: int, samples: Samples, now: float, only_one: bool = False
    ) -> tuple[int, list[Departure]]:
        """How many of a block's samples it has used, and the whole bursts among them that are on time."""
        tags = sorted(native.get_tags_in_window(port, 0, len(samples)), key=lambda tag: tag.offset)
        first, done, departures = native.nitems_read(port), 0, []
        while done < len(samples):
            used, burst = self._take(samples[done:], tags, first + done)
            done += used
            if burst is not None:
                start = self._schedule(burst, now)
                self._counts["late" if start is None else "bursts"] += 1
                if start is not None:
                    departures.append(Departure(burst, start, self.bursts))
                if only_one:
                    break
        return done, departures

    def _take(self, samples: Samples, tags: list[Any], first: int) -> tuple[int, Samples | None]:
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

    def _schedule(self, burst: Samples, now: float) -> float | None:
        """The radio's sample at which the burst leaves, or None if it is late. `now` is a true time."""
        earliest = max(self.position, now * self._radio.clock_ratio)
        start = earliest if self._due is None else self.sample_at(self._due)
        if start < earliest - 0.5:
            return None
        self.position, self.bursts = start + len(burst), self.bursts + 1
        return start


class VirtualSource:
    """Sends the source's bursts into a network, whose time runs with them alone, by at most `step` samples."""

    def __init__(self, network: VirtualNetwork, step: int, counts: dict[str, int]) -> None:
        self._network, self._step = network, step
        self._front_end = TxFrontEnd(network.scene.source, network.scene.testbed.profile.sample_rate, counts)
        self._sent_until, self._forwards_streams = 0.0, False

    def restart(self) -> None:
        self._network.restart()
        self._front_end.restart()
        self._sent_until = self._network.now

    def is_ahead(self) -> bool:
        """Whether the network has yet to carry some of what was sent."""
        return self._network.now < self._sent_until

    def next_stop(self) -> float:
        """The true time to which the network should run next."""
        return min(self._sent_until, self._network.now + self._step)

    def stay_silent(self, samples: int) -> None:
        self._sent_until += samples

    def take(self, native: Any, samples: Samples, scene: Scene, active: list[bool]) -> int:
        """Takes up the settings, and samples of at most one burst. Returns how many."""
        network, front_end = self._network, self._front_end
        network.set_scene(scene)
        network.active = active
        if self.is_ahead():
            return 0
        used, departures = front_end.gather(native, 0, samples, network.now, only_one=True)
        for burst in departures:
            if front_end.carries_stream and "decode" in scene.testbed.relay_modes:
                raise ValueError(
                    f"relay_mode is {scene.testbed.relay_mode!r}, but a relay can decode only packets, and this is a "
                    'burst_modulator\'s stream; give the Testbed relay_mode="amplify", or send with source_node'
                )
            if self._forwards_streams != front_end.carries_stream:  # The network's own relays listen for what is sent.
                self._forwards_streams = front_end.carries_stream
                network.set_forwarders(StreamForwarder if self._forwards_streams else None)
            network.broadcast(burst.samples, burst.start)
            self._sent_until = front_end.position / network.scene.source.clock_ratio
        return used
