"""What the source does with the packets that wait."""

import itertools
from collections.abc import Iterable, Iterator, Sequence

from ...arrays import Samples
from ...codes.base import Code
from ..burst.header import Header
from ..burst.layout import MAX_BURST_SAMPLES
from ..burst.levels import Forwarded, exceeds_full_scale
from ..burst.ofdm import BurstFormat, Modulator
from ..packet import aggregation
from ..packet.coder import PacketCoder
from ..packet.encoding import GridEncoder
from ..packet.framing import Packet
from ..packet_layout import (
    FILE_OVERHEAD,
    MAX_BURST_PACKETS,
    MAX_PAYLOAD_BYTES,
    OWN_RATE,
    POINTS,
    code_at,
    rate_of,
    rate_with,
)
from ..profile import Profile
from ..stream.bursts import BurstSender

TOO_LOUD = "the source's bursts exceed full scale, where a radio clips them; lower the profile's level to 0.25"


class Source:
    """In air format 1 a burst has one packet, and the profile's rate.

    Attributes:
        is_too_loud: Whether a burst has reached full scale. In air format 2 it was then scaled down.
    """

    def __init__(self, profile: Profile, points: int | None = None) -> None:
        self._profile, self._encoder, self.is_too_loud = profile.for_packets(), GridEncoder(profile), False
        if profile.air_format == 1:
            self._coder, self._modulator = PacketCoder(profile), Modulator(BurstFormat(profile.layout, None), 0)
        else:
            self._sender = BurstSender(profile, None)
        self.set_points(points)

    def set_points(self, points: int | None) -> None:
        """From the next burst on. None is the profile's code. Any thread may call it."""
        profile = self._profile
        rate = rate_with(profile.code, points)
        if profile.air_format == 1 and rate != rate_of(profile.code):
            raise ValueError(
                f"points is {points}, but in air format 1 all nodes take the rate from the profile; "
                'set air_format = 2 there, as the profile "network" does'
            )
        self._rate = rate

    def check_size(self, size: int) -> None:
        profile = self._profile
        if profile.air_format == 1 and size > profile.payload_bytes:
            raise ValueError(
                f"a packet has {size} bytes, and the profile carries {profile.payload_bytes}; "
                "split it, or raise payload_bytes"
            )
        if size <= profile.payload_bytes:
            return
        if size > (most := min(self._most_bytes(self._rate) - FILE_OVERHEAD, MAX_PAYLOAD_BYTES)):
            raise ValueError(f"a packet has {size} bytes, and a burst at this rate carries {most}; split it")

    def next_share(self, waiting: Iterable[Packet]) -> list[Packet]:
        """The first packets, as many as go into one burst."""
        waiting = iter(waiting)
        share = list(itertools.islice(waiting, 1))
        if self._profile.air_format == 1 or not share:
            return share
        overhead = aggregation.overhead(share[0])
        room = self._profile.bytes_within(self._profile.shared_burst_samples, self._code_at(self._rate))
        room -= overhead + len(share[0].payload)
        for packet in itertools.islice(waiting, MAX_BURST_PACKETS - 1):
            room -= overhead + len(packet.payload)
            if room < 0 or not aggregation.follows(packet, share[-1]):
                break
            share.append(packet)
        return share

    def shares(self, packets: Sequence[Packet]) -> Iterator[list[Packet]]:
        """All of them, burst by burst."""
        done = 0
        while share := self.next_share(packets[done : done + MAX_BURST_PACKETS]):
            done += len(share)
            yield share

    def full_share(self, example: Packet) -> int:
        """How many packets like this one go into a burst."""
        return self._profile.packets_within(
            len(example.payload) + aggregation.overhead(example), self._code_at(self._rate)
        )

    def burst(self, *share: Packet) -> Samples:
        sent = self._in_format_1(*share) if self._profile.air_format == 1 else self._in_format_2(share)
        self.is_too_loud |= sent.clipped
        return sent.samples

    def slot_samples(self, share: Sequence[Packet]) -> int:
        """Without building the burst."""
        profile = self._profile
        if profile.air_format == 1:
            return profile.slot_samples
        return profile.schedule.slot(PacketCoder(profile, self._header(share)).layout.padded_samples)

    def idle_after(self, burst: Samples) -> int:
        """The rest of its slot, in which the relays answer."""
        return self._profile.schedule.slot(len(burst)) - len(burst)

    def _in_format_1(self, packet: Packet) -> Forwarded:
        self.check_size(len(packet.payload))
        grid = self._encoder.grid(self._profile.code, self._coder.to_words(packet))
        samples = self._modulator.burst(grid, self._profile.level)
        return Forwarded(samples, exceeds_full_scale(samples))

    def _in_format_2(self, share: Sequence[Packet]) -> Forwarded:
        header = self._header(share)
        coder = PacketCoder(self._profile, header)
        return self._sender.burst(header, self._encoder.grid(coder.code, coder.to_words(*share)).ravel(), 1.0, 1.0)

    def _header(self, share: Sequence[Packet]) -> Header:
        # The rate may have been lowered since the packets were taken, and then they go at one that holds them.
        size = aggregation.size_of(share)
        rate = next(rate for rate in (self._rate, *range(len(POINTS)), OWN_RATE) if size <= self._most_bytes(rate))
        return aggregation.header_for(self._profile, rate, share)

    def _most_bytes(self, rate: int) -> int:
        return self._profile.bytes_within(MAX_BURST_SAMPLES, self._code_at(rate))

    def _code_at(self, rate: int) -> Code:
        code = code_at(self._profile.code, rate)
        assert code
        return code
