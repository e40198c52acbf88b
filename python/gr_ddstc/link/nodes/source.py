"""What the source does with one packet."""

from ...arrays import Samples
from ..burst.ofdm import BurstFormat, Modulator
from ..packet.encoding import PacketEncoder
from ..packet.framing import Packet
from ..profile import Profile

TOO_LOUD = "the source's bursts exceed full scale, where a radio clips them; lower the profile's level to 0.25"


class Source(PacketEncoder):
    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        self._level, self._modulator = profile.level, Modulator(BurstFormat(profile.layout, None), 0)

    def burst(self, packet: Packet) -> Samples:
        return self._modulator.burst(self.grid(packet), self._level)
