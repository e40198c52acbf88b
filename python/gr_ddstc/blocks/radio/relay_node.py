"""The packet link's relay."""

from fractions import Fraction
from typing import Any

import numpy as np
import pmt

from ... import validation
from ...arrays import Array
from ...link.nodes.forwarders import packet_forwarder
from ...link.nodes.relay import Relay, Relayed
from ...link.profile import ProfileSource, load_profile
from ...recordings.correction import MOST_PPM
from ..runtime.block import Flush
from . import driver
from .listening import RadioInput
from .progress import PROGRESS_KEY, Progress, Report
from .timeline import Timeline


class relay_node(RadioInput):
    """Samples from a USRP source in, timed bursts out for a USRP sink whose length tag is "packet_len".

    Connect the sink's "async_msgs" to the port of that name to count what the radio itself found late. The port
    "readings" gives a dictionary for each burst heard.

    Args:
        profile: A Profile, a TOML file or the name of a shipped profile.
        index: Which of the code's relays this is, from 0.
        gain: A fixed amplitude gain, as in the paper. A burst that would then exceed full scale is scaled down, and
            counted as clipped. None sends every burst at the profile's level.
        delay: The radio's fixed delay in seconds, from `ddstc calibrate`.
        live: True on a radio: a burst whose time has passed is dropped whole. False where samples do not
            arrive in real time, as from a file or the virtual testbed.
        ppm: How fast the radio's crystal runs. The relay waits that much longer by it, so as to answer on time.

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
        index: int = 0,
        gain: float | None = None,
        delay: float = 0.0,
        live: bool = True,
        *,
        ppm: float = 0.0,
    ) -> None:
        profile = load_profile(profile)
        timeline = Timeline(profile.sample_rate, bool(live))
        lead = Fraction(validation.real("delay", delay, -0.01, 0.01))
        relay = Relay(
            packet_forwarder(profile, index, gain),
            profile.schedule,
            lambda due, _: driver.is_late(timeline.time_of(due) - lead, timeline.clock),
            validation.real("ppm", ppm, -MOST_PPM, MOST_PPM) * 1e-6,
        )
        super().__init__("ddstc_relay_node", [np.complex64], profile, relay, timeline, Flush.POLLED)
        self._relay, self._delay, self._sink = relay, lead, driver.SinkReports()
        self._clipped = 0
        self.message_port_register_in(self._sink.PORT)
        self.set_msg_handler(self._sink.PORT, self._on_radio_message)

    def counts(self) -> dict[str, int]:
        """Bursts heard, forwarded, late and clipped; and the radio's time_errors, underflows and overflows.

        In air format 2 it also counts the foreign bursts.
        """
        return self._relay.counts_for(self._profile) | self._sink.counts | {"overflows": self._overflows}

    def _restart(self) -> None:
        super()._restart()
        self._progress: Progress | None = None
        self._last_due: Fraction | None = None

    def _on_tag(self, tag: Any) -> None:
        if pmt.eq(tag.key, PROGRESS_KEY):
            self._progress = Progress.find(tag.value)

    def _take(self, inputs: list[Array], space: int) -> int:
        count = super()._take(inputs, space)
        if self._progress:
            heard_until = self._timeline.next_time() - max(self._delay, Fraction(0))
            self._progress.report = Report(heard_until, self._last_due)
        return count

    def _on_radio_message(self, message: Any) -> None:
        self._sink.add(message)

    def _holds_back(self) -> bool:
        return self._relay.awaits_end()

    def _hear(self, item: Relayed) -> None:
        if item.samples is not None:
            if (clipped := self._relay.counts["clipped"]) > self._clipped:
                self._clipped = clipped
                self._warn_sparingly(clipped, "forwarded a burst that reached full scale; lower a gain")
            self._last_due = self._timeline.time_of(item.due) - self._delay
            self._emit(item.samples, tags=driver.burst_tags(len(item.samples), self._last_due))
        elif item.outcome == "late":
            advice = "dropped a late burst; raise the profile's turnaround, or set live=False if this is no radio"
            self._warn_sparingly(self._relay.counts["late"], advice)
        if self._readings.are_wanted():
            self._readings.waiting.append(self._timeline.placed(item.reading(self._profile.sample_rate)))
