"""The packet link's source."""

import collections
import threading
import time
from typing import Any

import numpy as np
import pmt

from ... import validation
from ...arrays import Array
from ...link.packet.framing import SEQUENCE_NUMBERS, Packet
from ...link.profile import ProfileSource, load_profile
from . import driver
from .messages import PDUS
from .packet_ends import PacketSender

WAKE_UP = pmt.intern("ddstc_wake_up")
# It queues behind the PDUs that came before `close`, which are still sent.
CLOSING = pmt.intern("ddstc_closing")
# How long `send` waits for a flowgraph that is being rewired, and a closed source for a packet when it is run again.
GRACE_SECONDS = 2.0


class source_node(PacketSender):
    """PDUs in at the port "pdus", bursts out for a USRP sink whose length tag is "packet_len".

    Text, as from Message Strobe or Message Edit Box, is sent as UTF-8.

    Each burst ends with zeros for the rest of the slot, so the radio itself keeps the relays' turn free. In air
    format 2 a burst is as long as its packets, and those that wait share one.

    Args:
        profile: A Profile, a TOML file or the name of a shipped profile.
        queue_packets: The packets that may wait. Further PDUs are dropped and counted.
        points: In air format 2, the points in each group: 2, 4, 8, 16, 32 or 64. None is the profile's code.

    Raises:
        ValueError: If the profile cannot be read, or an argument is out of range.

    Example:
        >>> import gr_ddstc as dd
        >>> from gnuradio import blocks, gr
        >>> graph, source, sink = gr.top_block(), dd.source_node(), blocks.vector_sink_c()
        >>> graph.connect(source, sink)
        >>> source.send(b"hello")
        >>> source.close()
        >>> graph.run()
        >>> len(sink.data()) == dd.load_profile().slot_samples
        True
    """

    def __init__(
        self, profile: ProfileSource = "default", queue_packets: int = 256, *, points: int | None = None
    ) -> None:
        profile = load_profile(profile)
        limit = validation.whole("queue_packets", queue_packets, 1, 1 << 20)
        super().__init__("ddstc_source_node", [], profile, points)
        self._limit = limit
        self._queue: collections.deque[Packet] = collections.deque()
        self._room_freed = threading.Condition()
        self._sequence, self._closed, self._last_zeros = 0, False, 0
        self._has_ended = False  # Its closing has taken effect, so the next packet opens a new stream.
        self._takes_pdus, self._is_new_run = True, False
        self._changed_at = -GRACE_SECONDS  # when it last started or stopped
        self._counts |= {"dropped": 0, "refused": 0}
        self.message_port_register_in(PDUS)
        self.set_msg_handler(PDUS, self._on_pdu)

    def counts(self) -> dict[str, int]:
        """Packets sent, dropped because the queue was full or closed, and refused for their size or kind.

        In air format 2 it also counts the bursts.
        """
        return dict(self._counts)

    def send(self, payload: bytes, *, sequence: int | None = None, total: int = 0, transfer: int = 0) -> None:
        """Queues a packet from Python. It waits for room, so nothing is dropped.

        Args:
            payload: Up to the profile's `payload_bytes`, or in air format 2 up to a burst's size. An array is sent as
                the bytes of its memory.
            sequence: The packet's number. None is one more than the last packet's.
            total: The number of packets in the file that it is part of, or 0.
            transfer: That file's CRC-32, or 0.

        Raises:
            ValueError: If the packet does not fit, the source is closing, or the queue is full and nothing empties it.
        """
        data = _as_bytes(payload)
        self._source.check_size(len(data))
        total = validation.whole("total", total, 0, SEQUENCE_NUMBERS - 1)
        transfer = validation.whole("transfer", transfer, 0, SEQUENCE_NUMBERS - 1)
        with self._room_freed:
            while len(self._queue) >= self._limit and not self._closed:
                if not self.running and time.monotonic() > self._changed_at + GRACE_SECONDS:
                    raise ValueError(f"{self._limit} packets are waiting, and the flowgraph is not running; start it")
                self._room_freed.wait(0.1)
            if self._closed and not self._has_ended:
                raise ValueError("the source is closed; wait for the flowgraph to end before sending for the next run")
            number = self._sequence if sequence is None else sequence
            number = validation.whole("sequence", number, 0, (total or SEQUENCE_NUMBERS) - 1)
            self._add(Packet(data, number, total, transfer))
        self._post(PDUS, WAKE_UP)

    def close(self, silence: float = 0.0) -> None:
        """Ends the stream after the packets that are queued. Once it has ended, the next packet opens another.

        Args:
            silence: Seconds of zeros to send last, as one more burst, for a radio that drops what it has queued.

        Raises:
            ValueError: If `silence` is not from 0 to 60.
        """
        samples = round(validation.real("silence", silence, 0, 60) * self._sample_rate)
        with self._room_freed:
            self._takes_pdus |= self._has_ended  # Those that wait for the next run.
            self._closed, self._has_ended, self._last_zeros = True, False, samples
        self._post(PDUS, CLOSING)

    def _add(self, packet: Packet) -> None:
        if self._has_ended:
            self._closed = self._has_ended = False
            self._takes_pdus, self._is_new_run = True, False
        self._queue.append(packet)
        self._sequence = (packet.sequence + 1) % SEQUENCE_NUMBERS

    def _on_pdu(self, message: Any) -> None:
        if pmt.eq(message, WAKE_UP):
            return
        if pmt.eq(message, CLOSING):
            self._takes_pdus = False
            return
        try:
            payload = _payload_of(message)
            self._source.check_size(len(payload))
        except ValueError as error:
            self._count_and_warn(self._counts, "refused", f"refused a message: {error}")
            return
        if self._closed and not (self._takes_pdus or self._is_new_run):
            self._count_and_warn(self._counts, "dropped", "dropped a PDU, since it came after close()")
            return
        if len(self._queue) >= self._limit:
            advice = f"dropped a PDU, since {self._limit} are waiting; send more slowly, or raise queue_packets"
            self._count_and_warn(self._counts, "dropped", advice)
            return
        with self._room_freed:
            self._add(Packet(payload, self._sequence))

    def _restart(self) -> None:
        self._is_new_run = self._has_ended
        self._changed_at = time.monotonic()

    def _stopped(self) -> None:
        self._changed_at = time.monotonic()

    def _take(self, inputs: list[Array], space: int) -> int:
        # An idle source ends with the sender of its PDUs, whose last may have come after the scheduler looked.
        while not self._queue and self.native.nmsgs(PDUS):
            self._on_pdu(self.native.delete_head_nowait(PDUS))
        with self._room_freed:
            if not self._queue:
                if self._closed:
                    self._end_closed_stream()
                return 0
            share = self._source.next_share(self._queue)
            for _ in share:
                self._queue.popleft()
            self._room_freed.notify(len(share))
        self._emit_slot(*share)
        return 0

    def _end_closed_stream(self) -> None:
        if self._has_ended:
            if time.monotonic() < self._changed_at + GRACE_SECONDS:
                return
            self.logger.warn("is still closed from its last run, so it ends; send a packet before the next start")
        elif self._last_zeros:
            self._emit(np.broadcast_to(np.complex64(0), self._last_zeros), tags=driver.burst_tags(self._last_zeros))
        self._has_ended, self._is_new_run = True, False
        self._end_stream()


def _payload_of(message: Any) -> bytes:
    """Message Strobe and Message Edit Box send text as a symbol, alone or after a key."""
    content = pmt.cdr(message) if pmt.is_pair(message) else message
    if pmt.is_symbol(content):
        return str(pmt.symbol_to_string(content)).encode()
    if not (pmt.is_pair(message) and pmt.is_u8vector(content)):
        raise ValueError(
            "it is neither text nor a PDU of bytes; send a symbol, or a pair of a dictionary and a u8vector"
        )
    return bytes(pmt.u8vector_elements(content))


def _as_bytes(payload: Any) -> bytes:
    try:
        len(payload)  # `bytes` would take a number for a length.
        return bytes(payload)
    except (TypeError, ValueError):
        raise ValueError(f"payload is {payload!r:.60}; give bytes, such as text.encode()") from None
