"""Streams across the virtual testbed: on arrays with the burst blocks' own algorithms, and as a flowgraph."""

from functools import partial

import numpy as np
from gnuradio import gr

import gr_ddstc as dd
from gr_ddstc.link.nodes.forwarders import StreamForwarder
from gr_ddstc.link.stream.bursts import StreamReceiver, StreamSource
from gr_ddstc.testbed.network import VirtualNetwork


def papers_gain(power_db):
    """The manual's fixed gain for a Testbed whose subcarriers have this SNR."""
    return 4 / np.sqrt(1 + 10 ** (-power_db / 10))


def band_db(power_db):
    """The Testbed's power_db at which a subcarrier has this SNR."""
    return power_db - 10 * np.log10(64 / 52)


class StreamTrial:
    def __init__(self, testbed, frame_cycles=100, gain=None, hears="relays"):
        self.source, self.receiver = StreamSource(testbed.profile, frame_cycles), StreamReceiver(testbed.profile, hears)
        self.network = VirtualNetwork(testbed, skip_idle=True)
        self.network.set_forwarders(partial(StreamForwarder, gain=gain))
        self.start, self.sent = 300, 0

    def send(self, stream):
        """One slot. Returns what the destination made of it, or None."""
        self.network.broadcast(self.source.burst(stream, self.sent).samples, self.start)
        self.sent += 1
        return next((each for each in self.listen() if each.outcome == "delivered"), None)

    def listen(self):
        self.start += self.source.slot_samples
        runs = self.network.advance((self.start - 100) / self.network.scene.source.clock_ratio)
        return [arrival for run in runs for arrival in self.receiver.push(run.samples)]


def random_phases(count, seed=0):
    return np.exp(2j * np.pi * np.random.default_rng(seed).random(count)).astype(np.complex64)


def error_db(heard, sent, frame_samples):
    """What one gain for each frame leaves unexplained, against the signal."""
    heard, sent = (np.reshape(each, (-1, frame_samples)).astype(complex) for each in (heard, sent))
    fitted = sent * ((heard * sent.conj()).sum(1) / (np.abs(sent) ** 2).sum(1))[:, None]
    return 10 * np.log10(np.sum(np.abs(heard - fitted) ** 2) / np.sum(np.abs(fitted) ** 2))


def paper_relays(profile):
    return [[dd.relay(profile.code, index)] for index in range(profile.code.relays)]


class VirtualRadios(gr.hier_block2):
    """The paper's channel made of virtual radios. `between` has the blocks of each relay."""

    def __init__(self, testbed, frame_cycles=100, between=None, **options):
        one = gr.io_signature(1, 1, 8)
        super().__init__("virtual_radios", one, one)
        profile = testbed.profile
        self.between = between or paper_relays(profile)
        self.source, self.destination = dd.burst_modulator(profile, frame_cycles), dd.burst_demodulator(profile)
        self.hops = dd.virtual_first_hop(testbed), dd.virtual_second_hop(testbed)
        self.connect(self, self.source, *self.hops, self.destination, self)
        self.hearing = [dd.burst_demodulator(profile, hears="source") for _ in self.between]
        self.sending = [dd.burst_modulator(profile, relay=index, **options) for index in range(len(self.between))]
        for port, (first, blocks, last) in enumerate(zip(self.hearing, self.between, self.sending, strict=True), 1):
            self.connect((self.hops[0], port), first, *blocks, last, (self.hops[1], port))
