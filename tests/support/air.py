"""What the link's nodes send, on arrays. The tests and the benchmarks build their signals here."""

import numpy as np

from gr_ddstc import Profile
from gr_ddstc.link.nodes.forwarders import packet_forwarder
from gr_ddstc.link.nodes.relay import Relay
from gr_ddstc.link.nodes.source import Source
from gr_ddstc.link.packet.framing import Packet

from . import oracle

# Testbed options for paths with no fading and no echoes.
STILL = {"rician_k": np.inf, "multipath_db": [0]}
TINY = Profile(payload_bytes=20)
# One burst follows the other at once.
SHORT = Profile(payload_bytes=100, turnaround=0, guard=0)
# There is silence between the bursts.
SPACED = Profile(payload_bytes=300, turnaround=0.002)


def packet_slots(profile, packets):
    """A row for each slot that the source sends."""
    source, idle = Source(profile), profile.slot_samples - profile.burst_samples
    return np.array([np.pad(source.burst(packet), (0, idle)) for packet in packets])


def shared_slots(profile, shares, points=None):
    """The slots of air format 2, one for each list of packets."""
    source = Source(profile, points)
    bursts = [source.burst(*share) for share in shares]
    return np.concatenate([np.pad(burst, (0, source.idle_after(burst))) for burst in bursts])


def random_packets(sizes, first=0, **file):
    return [Packet(np.random.default_rng([n, size]).bytes(size), n, **file) for n, size in enumerate(sizes, first)]


def source_slots(profile, payloads):
    """Whole slots, with the packets numbered from 0."""
    return packet_slots(profile, (Packet(data, n) for n, data in enumerate(payloads))).ravel()


def relay_of(profile, index=0, gain=None, mode="amplify"):
    return Relay(packet_forwarder(profile, index, gain, mode), profile.schedule)


def relayed(relay, chunks):
    """All that a relay makes of a whole stream."""
    return [*(each for chunk in chunks for each in relay.push(chunk)), *relay.finish()]


def answers(profile, chunks, index=0, gain=None):
    """One relay's bursts."""
    return [each.samples for each in relayed(relay_of(profile, index, gain), chunks)]


def burst_and_answer(profile, packet):
    """The source's burst, and the first relay's answer to it."""
    sent = Source(profile).burst(packet)
    (answer,) = answers(profile, [sent])
    return sent, answer


def answers_in_time(profile, samples, index=0, mode="amplify"):
    """What one relay sends while it hears `samples`."""
    sent = np.zeros_like(samples)
    for each in relayed(relay_of(profile, index, mode=mode), [samples]):
        if each.samples is not None:
            sent[each.due :][: len(each.samples)] = each.samples
    return sent


def bursts_in(finder, chunks):
    """All that a `BurstFinder` finds in a whole stream."""
    return [*(each for chunk in chunks for each in finder.push(chunk)), *finder.finish()]


def narrowband_seen_by(finder):
    """The tones and interferers that a `BurstFinder` knows of now."""
    return finder._mitigator.narrowband.interference


def noisy(samples, snr_db=40, seed=0):
    """The SNR is on a subcarrier."""
    noise = oracle.complex_normal(np.random.default_rng(seed), len(samples))
    return (samples + noise * 0.2 * (64 / 52) ** 0.5 * 10 ** (-snr_db / 20)).astype(np.complex64)
