"""The packet link's destination."""

from collections.abc import Callable
from typing import Any

import pmt

from ...arrays import Array
from ...link.metrics.readings import Reading
from ...link.nodes.destination import Reception
from ...link.packet.framing import Packet
from ...link.profile import ProfileSource, load_profile
from ..runtime.block import Flush
from . import driver, messages
from .listening import RadioInput
from .packet_ends import PacketReceiver


class destination_node(RadioInput):
    """Samples at any level in, intact packets out as PDUs at the port "pdus".

    A PDU's dictionary holds "sequence", "total", "transfer", "snr_db", "carrier_offset_hz", "relay_strengths_db" and
    "rx_time". The port "readings" gives a dictionary for each burst, good or bad.

    Args:
        profile: A Profile, a TOML file or the name of a shipped profile.
        direct: What to do with the source's own burst: "ignore" it, "combine" it with the relays', or use it "only".
        beacon: Count each burst's bit errors against the beacon, for the readings.
        watch_source: Give readings of the source's slot even under "ignore".
        live: True on a radio: while samples pile up, the receiver iterates less and counts the packets lost so as
            "hurried". False makes the result independent of the machine's load.
        antennas: The inputs, 1 or 2, from the channels of one radio. Each antenna then also gives readings of its own.

    Raises:
        ValueError: If the profile cannot be read, or an argument is out of range.

    Example:
        >>> import gr_ddstc as dd
        >>> from gnuradio import blocks, gr
        >>> graph, store = gr.top_block(), blocks.message_debug()
        >>> source, destination = dd.source_node(), dd.destination_node()
        >>> graph.connect(source, dd.relay_node(live=False), destination)
        >>> graph.msg_connect(destination, "pdus", store, "store")
        >>> source.send(b"hello")
        >>> source.close()
        >>> graph.run()
        >>> store.num_messages(), destination.counts()["delivered"]
        (1, 1)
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
            "ddstc_destination_node", [], profile, node, timeline, Flush.AT_STOP, buffer, receiver.antennas
        )
        self._receiver = receiver
        self._on_packet: Callable[[Packet], object] | None = None
        self.message_port_register_out(messages.PDUS)

    def counts(self) -> dict[str, int]:
        """Packets delivered, crc_failures, packets missing between those delivered, overflows, and if live, hurried."""
        return self._receiver.counts(self._overflows)

    def set_on_packet(self, callback: Callable[[Packet], object] | None) -> None:
        """Calls `callback` with each delivered packet, which has `payload`, `sequence`, `total` and `transfer`.

        It runs on the block's own thread, so it should be quick.
        """
        self._on_packet = callback

    def _restart(self) -> None:
        self._receiver.destination.start_run()
        super()._restart()

    def _take(self, inputs: list[Array], space: int) -> int:
        return super()._take(self._receiver.next_step(inputs), space)

    def _hear(self, item: Reception) -> None:
        self._receiver.report(item.reading, self._readings, self._warn_once)
        for packet in item.packets:
            if callback := self._on_packet:
                callback(packet)
            if messages.is_heard(self._publisher, messages.PDUS):
                self._publisher.message_port_pub(messages.PDUS, self._pdu(packet, item.reading))

    def _pdu(self, packet: Packet, reading: Reading) -> Any:
        entries = {
            "sequence": pmt.from_uint64(packet.sequence),
            "total": pmt.from_uint64(packet.total),
            "transfer": pmt.from_uint64(packet.transfer),
            "snr_db": pmt.from_double(reading.snr_db),
            "carrier_offset_hz": pmt.from_double(reading.carrier_offset_hz),
            "relay_strengths_db": pmt.init_f32vector(len(reading.strengths_db), reading.strengths_db),
            "rx_time": driver.time_value(self._timeline.time_of(max(reading.start, 0))),
        }
        return pmt.cons(messages.dictionary(entries), messages.byte_vector(packet.payload))
