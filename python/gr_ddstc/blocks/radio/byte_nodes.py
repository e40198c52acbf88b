"""The packet link's two ends for a stream of bytes."""

import time

import numpy as np
import pmt

from ...arrays import Array
from ...link.nodes.byte_stream import ByteStream, StreamPiece
from ...link.nodes.destination import Reception
from ...link.packet.framing import SEQUENCE_NUMBERS, Packet
from ...link.profile import ProfileSource, load_profile
from ..runtime.block import Flush
from .listening import RadioInput
from .packet_ends import PacketReceiver, PacketSender

GAP_KEY = pmt.intern("packets_missing")
# How long a byte waits for others. A short packet takes a whole slot, so a stream that only stutters should fill it.
FILL_SECONDS = 0.05


class byte_source_node(PacketSender):
    """Bytes in, bursts out as `source_node` gives them. It takes bytes only as fast as the bursts leave.

    Packets are full while there are bytes enough. A short one goes when its first byte has waited 0.05 to 0.1 s, and
    when the stream ends. In air format 2, the packets that wait share a burst.

    Args:
        profile: A Profile, a TOML file or the name of a shipped profile.
        points: As for `source_node`.

    Raises:
        ValueError: If the profile cannot be read, or `points` is out of range.

    Example:
        >>> import gr_ddstc as dd
        >>> from gnuradio import blocks, gr
        >>> graph, source, size = gr.top_block(), dd.byte_source_node(), dd.load_profile().payload_bytes
        >>> graph.connect(blocks.vector_source_b([7] * (size + 1)), source, blocks.null_sink(8))
        >>> graph.run()
        >>> source.counts()["sent"]
        2
    """

    def __init__(self, profile: ProfileSource = "default", *, points: int | None = None) -> None:
        profile = load_profile(profile)
        super().__init__("ddstc_byte_source_node", [np.uint8], profile, points, Flush.IN_STREAM)
        self._payload_bytes, self._sequence = profile.payload_bytes, 0
        self._counts["bytes"], self._payload = 0, b""

    def counts(self) -> dict[str, int]:
        """Packets sent, and the bytes in them. In air format 2 it also counts the bursts."""
        return dict(self._counts)

    def _restart(self) -> None:
        if self._payload:  # Its number is passed over, so that the destination sees the gap.
            self.logger.warn(f"{len(self._payload)} bytes were waiting when the flowgraph stopped, and are lost")
            self._sequence = (self._sequence + 1) % SEQUENCE_NUMBERS
        self._payload, self._due = b"", 0.0

    def _holds_back(self) -> bool:
        return bool(self._payload)

    def _has_work(self) -> bool:
        return bool(self._payload) and time.monotonic() >= self._due

    def _take(self, inputs: list[Array], space: int) -> int:
        size, held = self._payload_bytes, len(self._payload)
        if not held:
            self._due = time.monotonic() + FILL_SECONDS
        taken = inputs[0][: self._source.full_share(Packet(bytes(size), self._sequence)) * size - held]
        if held + len(taken) >= size:  # The rest of a packet stays in the buffer, where more may join it.
            taken = taken[: (held + len(taken)) // size * size - held]
        self._payload += taken.tobytes()
        if len(self._payload) >= size or self._has_work():
            self._flush()
        return len(taken)

    def _flush(self) -> None:
        pieces = [
            self._payload[at : at + self._payload_bytes] for at in range(0, len(self._payload), self._payload_bytes)
        ]
        packets = [Packet(piece, (self._sequence + n) % SEQUENCE_NUMBERS) for n, piece in enumerate(pieces)]
        for share in self._source.shares(packets):
            self._emit_slot(*share)
        self._counts["bytes"] += len(self._payload)
        self._payload, self._sequence = b"", (self._sequence + len(packets)) % SEQUENCE_NUMBERS


class byte_destination_node(RadioInput):
    """Samples at any level in, the bytes of the intact packets out, each packet once.

    Nothing stands in for a lost packet. The first byte after a gap has the tag "packets_missing", with their number. It
    is 0 where that is unknown, as after a restart of the source. Packets lost at the stream's very end leave no gap.
    The port "readings" gives a dictionary for each burst, good or bad.

    Args:
        profile: A Profile, a TOML file or the name of a shipped profile.
        direct: What to do with the source's own burst: "ignore" it, "combine" it with the relays', or use it "only".
        beacon: Count each burst's bit errors against the beacon, for the readings.
        watch_source: Give readings of the source's slot even under "ignore".
        live: True on a radio, as for `destination_node`.
        antennas: The inputs, 1 or 2.

    Raises:
        ValueError: If the profile cannot be read, or an argument is out of range.

    Example:
        >>> import gr_ddstc as dd
        >>> from gnuradio import blocks, gr
        >>> graph, data, sink = gr.top_block(), blocks.vector_source_b(list(b"hello")), blocks.vector_sink_b()
        >>> graph.connect(data, dd.byte_source_node(), dd.relay_node(live=False), dd.byte_destination_node(), sink)
        >>> graph.run()
        >>> bytes(sink.data())
        b'hello'
    """

    def __init__(
        self,
        profile: ProfileSource = "default",
        direct: str = "ignore",
        *,
        beacon: bool = False,
        watch_source: bool = False,
        live: bool = False,
        antennas: int = 1,
    ) -> None:
        profile = load_profile(profile)
        receiver = PacketReceiver(profile, direct, beacon, watch_source, live, antennas)
        node, timeline, buffer = receiver.destination, receiver.timeline, receiver.buffer_items
        super().__init__(
            "ddstc_byte_destination_node", [np.uint8], profile, node, timeline, Flush.POLLED, buffer, receiver.antennas
        )
        self._receiver, self._stream = receiver, ByteStream(node.losses, profile.full_slot_samples)
        self._counts = {"bytes": 0, "gaps": 0}

    def counts(self) -> dict[str, int]:
        """Those of `destination_node`, the bytes given out, the gaps, and packets skipped as repeated or late."""
        return self._receiver.counts(self._overflows) | self._counts | {"skipped": self._stream.skipped}

    def _restart(self) -> None:
        self._receiver.destination.start_run()
        self._stream.start_run()
        self._failed_last = 0
        super()._restart()

    def _stopped(self) -> None:
        super()._stopped()
        if self._failed_last:
            self.logger.warn(f"the last {self._failed_last} bursts failed, so the stream may lack its end")

    def _holds_back(self) -> bool:
        return self._receiver.destination.awaits_end()

    def _take(self, inputs: list[Array], space: int) -> int:
        return super()._take(self._receiver.next_step(inputs), space)

    def _hear(self, item: Reception) -> None:
        self._receiver.report(item.reading, self._readings, self._warn_once)
        if not item.packets:
            self._failed_last += item.reading.outcome == "crc_failure"
            return
        self._failed_last = int(
            item.packets[-1].sequence + 1 < (item.reading.sequence or 0) + (item.reading.packets or 0)
        )
        skipped = self._stream.skipped
        for piece in self._stream.add(item.packets, item.reading):
            self._write(piece)
        for count in range(skipped + 1, self._stream.skipped + 1):
            self._warn_sparingly(count, "left out a packet that repeats or is late")

    def _write(self, piece: StreamPiece) -> None:
        tags = []
        if piece.gap is not None:
            tags.append((GAP_KEY, pmt.from_long(piece.gap)))
            # A File Sink keeps no tags, so the log says it too.
            place = f"the stream has a gap before byte {self._emitted[0]}; packets missing: {piece.gap or 'unknown'}"
            self._count_and_warn(self._counts, "gaps", place)
        self._emit(np.frombuffer(piece.payload, np.uint8), tags=tags)
        self._counts["bytes"] += len(piece.payload)
