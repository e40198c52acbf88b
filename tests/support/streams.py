"""Streams across the virtual testbed with the burst blocks' own algorithms, and no flowgraph."""

from functools import partial

import numpy as np

from gr_ddstc.link.forwarders import StreamForwarder
from gr_ddstc.link.stream import StreamReceiver, StreamSource
from gr_ddstc.testbed.network import Network


def papers_gain(power_db):
    """The manual's fixed gain for a Testbed whose subcarriers have this SNR."""
    return 4 / np.sqrt(1 + 10 ** (-power_db / 10))


def band_db(power_db):
    """The Testbed's power_db at which a subcarrier has this SNR."""
    return power_db - 10 * np.log10(64 / 52)


class StreamTrial:
    def __init__(self, testbed, frame_cycles=100, gain=None, hears="relays"):
        self.source, self.receiver = StreamSource(testbed.profile, frame_cycles), StreamReceiver(testbed.profile, hears)
        self.network = Network(testbed, skip_idle=True)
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
