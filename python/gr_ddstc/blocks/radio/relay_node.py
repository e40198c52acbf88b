"""The packet link's relay."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from ... import validation
from ...arrays import Array
from ...link.nodes.forwarders import packet_forwarder
from ...link.nodes.relay import Relay
from ...link.nodes.relay_radio import RelayRadio, Transmission, checked_relays
from ...link.profile import ProfileSource, load_profile
from ...recordings.correction import MOST_PPM
from ..runtime.block import Flush
from . import driver
from .listening import MOST_TAG_ERROR, RadioInput
from .progress import PROGRESS_KEY, Progress, Report
from .timeline import Timeline


class relay_node(RadioInput):
    """Samples from a USRP source in, timed bursts out for a USRP sink whose length tag is "packet_len".

    Connect the sink's "async_msgs" to the port of that name to count what the radio itself found late. The port
    "readings" gives a dictionary for each burst heard.

    Args:
        profile: A Profile, a TOML file or the name of a shipped profile.
        index: Which of the code's relays this is, from 0. Two indices make two relays, on the two channels of one
            radio, with an input and an output for each.
        gain: A fixed amplitude gain, as in the paper. A burst that would then exceed full scale is scaled down, and
            counted as clipped. None sends every burst at the profile's level.
        delay: The radio's fixed delay in seconds, from `ddstc calibrate`.
        live: True on a radio: a burst whose time has passed is dropped whole. False where samples do not
            arrive in real time, as from a file or the virtual testbed.
        ppm: How fast the radio's crystal runs. The relay waits that much longer by it, so as to answer on time.
        mode: "amplify", or "decode" to rebuild each burst without noise and stay silent if that fails. A live relay
            iterates until its deadline, and any other 12 times at most. Two relays may have one mode each.

    Raises:
        ValueError: If the profile cannot be read, or an argument is out of range.

    Example:
        >>> import gr_ddstc as dd
        >>> from gnuradio import blocks, gr
        >>> graph, source, relay = gr.top_block(), dd.source_node(), dd.relay_node(index=2, live=False)
        >>> graph.connect(source, relay, blocks.null_sink(gr.sizeof_gr_complex))
        >>> relay.set_on_reading(lambda reading: print(reading.outcome))
        >>> source.send(b"hello")
        >>> source.close()
        >>> graph.run()
        forwarded
    """

    def __init__(
        self,
        profile: ProfileSource = "default",
        index: int | Sequence[int] = 0,
        gain: float | None = None,
        delay: float = 0.0,
        live: bool = True,
        *,
        ppm: float = 0.0,
        mode: str | Sequence[str] = "amplify",
    ) -> None:
        profile = load_profile(profile)
        timeline = Timeline(profile.sample_rate, bool(live))
        lead = Fraction(validation.real("delay", delay, -0.01, 0.01))
        clock_error, relays = (
            validation.real("ppm", ppm, -MOST_PPM, MOST_PPM) * 1e-6,
            checked_relays(profile, index, mode),
        )

        def is_late(due: int, _: int) -> bool:
            return driver.is_late(timeline.time_of(due) - lead, timeline.clock)

        def seconds_until(due: int) -> float:
            assert timeline.clock
            return float(timeline.time_of(due) - lead - timeline.clock.now() - driver.HAND_OVER_SECONDS)

        timing = profile.schedule, is_late, clock_error, seconds_until if live else None
        radio = RelayRadio([Relay(packet_forwarder(profile, each, gain, kind), *timing) for each, kind in relays])
        outputs = [np.complex64] * len(relays)
        super().__init__("ddstc_relay_node", outputs, profile, radio, timeline, Flush.POLLED, channels=len(relays))
        self._radio, self._delay, self._sink = radio, lead, driver.SinkReports()
        self._indices = [each for each, _ in relays]
        self.message_port_register_in(self._sink.PORT)
        self.set_msg_handler(self._sink.PORT, self._on_radio_message)

    def counts(self, index: int | None = None) -> dict[str, int]:
        """Bursts heard, forwarded, late and clipped; and the radio's time_errors, underflows and overflows.

        One that decodes also counts the bursts undecoded, and in air format 2 any relay counts the foreign ones. Of two
        relays it gives the sums, or the counts of the one with that `index`.
        """
        if index is not None and index not in self._indices:
            raise ValueError(f"index is {index!r}; give one of {self._indices}, or none")
        counts: dict[str, int] = {}
        for own, relay in zip(self._indices, self._radio.relays, strict=True):
            if index in (None, own):
                counts |= {name: counts.get(name, 0) + n for name, n in relay.counts_for(self._profile).items()}
        return counts | self._sink.counts | {"overflows": self._overflows}

    def _restart(self) -> None:
        super()._restart()
        self._progress: list[Progress] = []
        self._last_due: Fraction | None = None

    def _take(self, inputs: list[Array], space: int) -> int:
        if len(inputs[0]) and not self.native.nitems_read(0):
            self._meet_channels()
        count = super()._take(inputs, space)
        for progress in self._progress:
            progress.report = Report(self._timeline.next_time() - max(self._delay, Fraction(0)), self._last_due)
        return count

    def _meet_channels(self) -> None:
        """By the tags on their first samples."""

        def values(key: Any) -> list[Any]:
            ports = range(len(self._indices))
            return [tag.value for port in ports for tag in self.native.get_tags_in_window(port, 0, 1, key)[:1]]

        self._progress = list(filter(None, map(Progress.find, values(PROGRESS_KEY))))
        times = list(map(driver.read_time, values(driver.RX_TIME)))
        if times and (apart := float(max(times) - min(times))) * self._profile.sample_rate > MOST_TAG_ERROR:
            raise ValueError(
                f"the inputs' times are {apart:.6g} s apart, so they are not the channels of one radio; take both from "
                "one source, or give each radio a relay_node of its own"
            )

    def _on_radio_message(self, message: Any) -> None:
        self._sink.add(message)

    def _holds_back(self) -> bool:
        return self._radio.awaits_end()

    def _hear(self, item: Transmission) -> None:
        if item.samples is not None:
            fraction = Fraction(next(each.fraction for each in item.heard if each and each.samples is not None))
            self._last_due = self._timeline.time_of(item.due) + fraction / self._timeline.rate - self._delay
            for port, samples in enumerate(item.samples):
                self._emit(samples, port, driver.burst_tags(len(samples), self._last_due))
        for index, relay, relayed in zip(self._indices, self._radio.relays, item.heard, strict=True):
            if relayed is None:
                continue
            if relayed.outcome == "late":
                advice = "dropped a late burst; raise the profile's turnaround, or set live=False if this is no radio"
                self._warn_sparingly(relay.counts["late"], advice)
            elif relayed.clipped:
                self._warn_sparingly(relay.counts["clipped"], "forwarded a burst that reached full scale; lower a gain")
            if self._readings.are_wanted():
                reading = self._timeline.placed(relayed.reading(self._profile.sample_rate))
                self._readings.waiting.append(replace(reading, relay=index) if len(self._indices) > 1 else reading)
