"""Finds the bursts of one slot that carry packets, in the profile's air format."""

from dataclasses import replace

from ..burst.finder import BurstFinder
from ..burst.header import BurstKind, Header
from ..burst.ofdm import shared_format
from ..burst.received import Burst, Misfit
from ..packet.aggregation import contents_of
from ..profile import Profile
from ..stream.bursts import HeaderRules, StreamReceiver


class PacketStreamReceiver(StreamReceiver):
    """In air format 2 the packets' frames are a stream that fills its burst."""

    def __init__(self, profile: Profile, hears: str, least_snr: float | None = None) -> None:
        def size(header: Header) -> int | None:
            return header.symbols * profile.opening.data_carriers if contents_of(profile, header) else None

        super().__init__(profile, hears, HeaderRules(BurstKind.PACKETS, profile.link_id, size), least_snr)

    def is_foreign(self, burst: Burst) -> bool:
        """It also leaves the cause with the finder."""
        header = burst.header
        if header is None or self._rules.is_own(header):
            return False
        self.finder.misfit = Misfit(False, burst.carrier_offset, foreign=header)
        return True

    def frames(self, burst: Burst) -> Burst:
        """With the packets' frames alone as its grid. It has no header if they cannot be had."""
        arrival = self.unpack(burst)
        if arrival.stream is None:
            return arrival.burst
        grid = arrival.stream.reshape(len(burst.grid), -1)
        erased = None if burst.erased is None else burst.erased[-grid.shape[1] :]
        return replace(arrival.burst, grid=grid, erased=erased, scale=self._level)


def format_1_finder(profile: Profile, relays: int | None, least_snr: float = 0.0) -> BurstFinder:
    return BurstFinder(shared_format(profile.layout, relays), least_snr, senders=profile.code.relays)
