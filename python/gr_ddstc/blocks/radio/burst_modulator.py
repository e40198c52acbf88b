"""The block that puts any stream on the air, at the source or at a relay."""

import dataclasses
import functools
from fractions import Fraction
from typing import Any

import numpy as np

from ... import validation
from ...arrays import Array
from ...link.profile import ProfileSource, load_profile
from ..runtime.block import Block, Flush
from . import driver, messages
from .burst_roles import Outbox, RelayRole, SourceRole

LEAST_SPACE = 1 << 15


class burst_modulator(Block):
    """Any complex stream in, bursts out for a USRP sink whose length tag is "packet_len".

    A burst carries one frame along each data subcarrier, 48 by default, and knows nothing of what the samples mean.

    At the source a stream of mean power 1 goes out at the profile's level, and each burst ends with zeros for the rest
    of the slot. At a relay it takes what `burst_demodulator` gave, with its tags, after any blocks that give one sample
    for each. It sends that a fixed time after the source's burst, or stays silent if it is all zeros. There it has the
    ports "async_msgs" and "readings", as `relay_node` has.

    Args:
        profile: A Profile, a TOML file or the name of a shipped profile.
        frame_cycles: The encoder's frame length. A relay takes it from the header.
        relay: Which of the code's relays this is, from 0. None at the source.
        live: At a relay, True on a radio: a burst whose time has passed is dropped whole. False for samples from a
            file. In the virtual testbed either will do.
        gain: A fixed amplitude gain. At a relay that is the paper's, from its radio's input to its output, and None
            sends every burst at the profile's level. A burst that would pass full scale is turned down, and counted.
        delay: At a relay, the radio's fixed delay in seconds, from `ddstc calibrate`.

    Raises:
        ValueError: If the profile cannot be read, or an argument is out of range.

    Example:
        >>> import gr_ddstc as dd
        >>> from gnuradio import blocks, gr
        >>> profile, graph, sink = dd.Profile(), gr.top_block(), blocks.vector_sink_b()
        >>> code, data = profile.code, blocks.vector_source_b(list(b"hello"))
        >>> source = dd.encoder(code), dd.burst_modulator(profile)
        >>> heard = dd.burst_demodulator(profile, hears="source")
        >>> relay = heard, dd.relay(code, 2), dd.burst_modulator(profile, relay=2, live=False)
        >>> graph.connect(data, *source, *relay, dd.burst_demodulator(profile), dd.decoder(code), sink)
        >>> graph.run()
        >>> bytes(sink.data())
        b'hello'
    """

    def __init__(
        self,
        profile: ProfileSource = "default",
        frame_cycles: int = 100,
        *,
        relay: int | None = None,
        live: bool = True,
        gain: float | None = None,
        delay: float = 0.0,
    ) -> None:
        profile, lead = load_profile(profile), Fraction(validation.real("delay", delay, -0.01, 0.01))
        role = SourceRole(profile, frame_cycles, gain) if relay is None else RelayRole(profile, relay, gain, lead, live)
        # A relay sends no part of a burst, but says that the rest never came.
        flush = Flush.IN_STREAM if relay is None else Flush.AT_STOP
        super().__init__("ddstc_burst_modulator", [np.complex64], [np.complex64], flush=flush)
        self._role, self._readings, self._sink = role, messages.Readings(self._publisher), driver.SinkReports()
        self._is_relay = relay is not None
        if self._is_relay:
            self.message_port_register_out(messages.READINGS)
            self.message_port_register_in(self._sink.PORT)
            self.set_msg_handler(self._sink.PORT, self._on_radio_message)

    def counts(self) -> dict[str, int]:
        """Bursts sent and clipped. At a relay: heard, forwarded, late, clipped, refused, time_errors and underflows."""
        return self._role.counts() | (self._sink.counts if self._is_relay else {})

    def _on_radio_message(self, message: Any) -> None:
        self._sink.add(message)

    def _restart(self) -> None:
        # Or a radio would wake it for each packet that it takes.
        self.set_min_noutput_items(max(min(self.max_output_buffer(0) // 4, LEAST_SPACE), 0))
        self._role.restart()
        self._out, self._warned = Outbox(), set[str]()

    def _holds_back(self) -> bool:
        return self._role.holds_back()

    def _has_work(self) -> bool:
        return bool(self._out.answered)

    def _take(self, inputs: list[Array], space: int) -> int:
        if self._out.answered:
            self._follow_up()
            return 0
        samples = inputs[0][: self._role.room()]
        tags = functools.partial(self.native.get_tags_in_window, 0, 0, len(samples))
        self._role.take(samples, tags, self.native.nitems_read(0), self._out)
        self._send()
        return len(samples)

    def _flush(self) -> None:
        self._role.flush(self._out)
        self._send()

    def _send(self) -> None:
        while self._out.bursts:
            samples, tags = self._out.bursts.pop(0)
            self._emit(samples, tags=tags)
        for subject, message in self._out.warnings.items():
            if subject not in self._warned:
                self._warned.add(subject)
                self.logger.warn(message)

    def _follow_up(self) -> None:
        """A call after the bursts have left. Only then may virtual time go on, or a slow listener be called."""
        while self._out.answered:
            tag, outcome = self._out.answered.pop(0)
            if tag.handover:
                tag.handover.answer(tag.serial)
            self._role.prepare_after(tag)
            if self._readings.are_wanted():
                self._readings.waiting.append(dataclasses.replace(tag.reading, outcome=outcome))
        self._readings.report()
