"""Small flowgraphs that between them hold every public block, and can tell whether their data arrives intact.

A rig is a hierarchical block without ports. It keeps only weak references to our blocks, as a user might.
"""

import weakref

import numpy as np
from gnuradio import blocks, digital, gr

import gr_ddstc as dd

from .flowgraphs import stored_pdus, wait_until

# Twelve bits a codeword and seven cycles a frame, so that a stream hardly ever stops on an edge.
CODE, FRAME = dd.clifford_code(2, 8), 7
DATA = np.random.default_rng(0).integers(0, 256, 1500).tolist()
PROFILE = dd.Profile(dd.clifford_code(2, 4), payload_bytes=20, turnaround=0.002)


class Rig(gr.hier_block2):
    """`rate` is None for a stream that ends. Otherwise it goes on, with so many bytes a second."""

    def __init__(self, rate=None):
        super().__init__("rig", gr.io_signature(0, 0, 0), gr.io_signature(0, 0, 0))
        self.rate, self._ours, self._hierarchies = rate, [], []
        self.wire()

    def ours(self, block):
        self._ours.append(weakref.ref(block))
        if isinstance(block, gr.hier_block2):  # Its Python half may go; the blocks inside it may not.
            self._hierarchies.append(block)
        return block

    def blocks(self):
        return [reference() for reference in self._ours]

    def block(self, name):
        return next(block for block in self.blocks() if type(block).__name__ == name)


class StreamRig(Rig):
    packed = True

    def wire(self):
        self.data = DATA if self.packed else [byte & 1 for byte in DATA]
        self.source = sent = blocks.vector_source_b(self.data, self.rate is not None)
        if self.rate:
            sent = blocks.throttle(1, self.rate)
            sent.set_max_noutput_items(self.rate // 100 + 1)
            self.connect(self.source, sent)
        decoded, self.sink = self.link(sent), blocks.vector_sink_b()
        meter, history = self.ours(dd.error_rate(CODE, self.packed, window=9)), self.ours(dd.error_history())
        self.connect(sent, meter, history)
        self.connect(decoded, (meter, 1), (history, 1))
        self.connect(decoded, self.sink)

    def prepare_run(self):
        self.source.rewind()
        self.sink.reset()

    def check_run(self):
        assert self.sink.data() == self.data
        self._check_meters()

    def check_flow(self):
        meter = self.block("error_rate")
        enough = meter.codewords + 100
        wait_until(lambda: meter.codewords > enough)
        self._check_meters()

    def _check_meters(self):
        assert self.block("error_rate").bit_errors == 0
        assert not np.any(self.block("error_history").history()[1])


class SeparateRelays(StreamRig):
    def link(self, sent):
        first, second = self.ours(dd.first_hop(CODE, 90, FRAME)), self.ours(dd.second_hop(CODE, 90, FRAME))
        self.connect(sent, self.ours(dd.encoder(CODE, FRAME)), first)
        for index in range(CODE.relays):
            self.connect((first, index), self.ours(dd.relay(CODE, index)), (second, index))
        decoder = self.ours(dd.decoder(CODE, FRAME, receiver="sequence", snr_tags=True))
        self.connect(second, decoder)
        return decoder


class TwoAntennas(StreamRig):
    def link(self, sent):
        network = self.ours(dd.relay_network(CODE, 90, FRAME, antennas=2))
        decoder = self.ours(dd.decoder(CODE, FRAME, antennas=2))
        self.points = blocks.vector_sink_c()
        self.connect(sent, self.ours(dd.encoder(CODE, FRAME)), network, decoder)
        self.connect((network, 1), (decoder, 1))
        self.connect(network, self.ours(dd.decision_statistics(CODE, FRAME)), self.points)
        return decoder

    def _check_meters(self):
        """A pair of cycles from two frames, or a shifted one, gives a point that is no codeword's."""
        super()._check_meters()
        entries = {CODE.codeword(word)[row, 0] for word in range(0, 4096, 65) for row in range(2)}
        levels = np.unique(np.abs(np.array(list(entries)).view(float)))
        parts = np.abs(np.array(self.points.data(), complex).view(float))
        assert np.abs(parts[:, None] - levels).min(axis=1).max(initial=0) < 0.05


class Collocated(StreamRig):
    packed = False

    def link(self, sent):
        encoder, channel = self.ours(dd.mimo_encoder(CODE, FRAME, False)), self.ours(dd.mimo_channel(CODE, 90, FRAME))
        slicer = digital.binary_slicer_fb()
        self.connect(sent, encoder, channel, self.ours(dd.soft_decoder(CODE, FRAME)), slicer)
        self.connect((encoder, 1), (channel, 1))
        return slicer


class BetweenRadios(StreamRig):
    """Without the trick "connector" this flushes too, since only the source's modulator holds anything back."""

    def wire(self):
        self.source = self.ours(dd.pattern_source())
        self.pace = blocks.throttle(1, self.rate) if self.rate else blocks.head(1, len(DATA))
        self.pace.set_max_noutput_items((self.rate or 10**5) // 100 + 1)
        profile = dd.Profile(CODE, turnaround=0.002)
        # This code is too dense for the steps in which the virtual air follows unequal clocks.
        testbed = dd.Testbed(profile, 60, rician_k=100, clock_offsets_ppm=[0] * 4)
        first, second = self.ours(dd.virtual_first_hop(testbed)), self.ours(dd.virtual_second_hop(testbed))
        modulator, demodulator = self.ours(dd.burst_modulator(profile, FRAME)), self.ours(dd.burst_demodulator(profile))
        meter, history = self.ours(dd.error_rate(CODE, window=9, pattern=True)), self.ours(dd.error_history())
        self.connect(self.source, self.pace, self.ours(dd.encoder(CODE, FRAME)), modulator, first, second, demodulator)
        self.connect(demodulator, self.ours(dd.decoder(CODE, FRAME)), meter, history)
        self.connect((meter, 1), (history, 1))
        self.msg_connect(demodulator, "readings", self.ours(dd.link_monitor(profile)), "readings")
        for index in range(CODE.relays):
            hearing = self.ours(dd.burst_demodulator(profile, hears="source"))
            sending = self.ours(dd.burst_modulator(profile, relay=index))
            self.connect((first, index + 1), hearing, self.ours(dd.relay(CODE, index)), sending, (second, index + 1))

    def prepare_run(self):
        self.pace.reset()
        self.before = self.block("error_rate").codewords

    def check_run(self):
        """The last two codewords of a stream may be unfinished, and are not counted."""
        assert self.block("error_rate").codewords - self.before == 998
        self._check_meters()


class PacketRig(Rig):
    def wire(self):
        source, destination = self.ours(dd.source_node(PROFILE)), self.ours(dd.destination_node(PROFILE))
        self.store, self.sent, self.checked = blocks.message_debug(), [], 0
        self.link(source, dd.Testbed(PROFILE, 45, rician_k=10), destination)
        self.msg_connect(destination, "pdus", self.store, "store")
        self.msg_connect(destination, "readings", self.ours(dd.link_monitor(PROFILE)), "readings")

    def send(self, count):
        self.sent = [f"packet {self.checked}.{n}".encode() for n in range(count)]
        self.checked += 1
        for payload in self.sent:
            self.block("source_node").send(payload)

    def received(self):
        return [payload for _, payload in stored_pdus(self.store)]

    def prepare_run(self):
        self.before = len(self.received())
        self.send(2)
        self.block("source_node").close()

    def check_run(self):
        assert self.received()[self.before :] == self.sent
        assert self.block("link_monitor").counts()["delivered"] == len(self.received())

    def check_flow(self):
        self.send(2)
        wait_until(lambda: self.received()[-2:] == self.sent)
        assert self.block("destination_node").counts()["crc_failures"] == 0
        self.send(3)  # These are in flight for whatever comes next.


class TwoHops(PacketRig):
    def link(self, source, testbed, destination):
        first, second = self.ours(dd.virtual_first_hop(testbed)), self.ours(dd.virtual_second_hop(testbed))
        self.connect(source, first, second, destination)
        for port in (1, 2):
            self.connect((first, port), self.ours(dd.relay_node(PROFILE, port - 1, live=False)), (second, port))


class WholeNetwork(PacketRig):
    def link(self, source, testbed, destination):
        self.connect(source, self.ours(dd.virtual_network(testbed)), destination)


class ByteLink(Rig):
    def wire(self):
        self.data = DATA[: 2 * PROFILE.payload_bytes + 7]
        self.source, self.sink = blocks.vector_source_b(self.data, self.rate is not None), blocks.vector_sink_b()
        pace = blocks.throttle(1, self.rate or 1e6)
        pace.set_max_noutput_items((self.rate or 10**5) // 100 + 1)
        destination = self.ours(dd.byte_destination_node(PROFILE, direct="only"))
        self.connect(self.source, pace, self.ours(dd.byte_source_node(PROFILE)), destination, self.sink)
        self.msg_connect(destination, "readings", self.ours(dd.link_monitor(PROFILE)), "readings")

    def prepare_run(self):
        self.source.rewind()
        self.sink.reset()

    def check_run(self):
        assert self.sink.data() == self.data and not self.sink.tags()

    def check_flow(self):
        """Only the latest bytes count, since a restart loses those in flight."""
        enough = len(self.sink.data()) + len(self.data)
        wait_until(lambda: len(new := self.sink.data()) > enough and bytes(self.data) in bytes(new[-100:]))
        assert self.block("byte_destination_node").counts()["crc_failures"] == 0


RIGS = [ByteLink, SeparateRelays, TwoAntennas, Collocated, BetweenRadios, TwoHops, WholeNetwork]
