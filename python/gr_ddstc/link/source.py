"""What the source does with one packet."""

from ..arrays import Samples
from ..modem import frames
from ..modem.relay import RelayProcessor
from .burst.layout import fixed_phases
from .burst.ofdm import Modulator, Slot
from .packets import Packet, PacketCoder
from .profile import Profile

TOO_LOUD = "the source's bursts exceed full scale, where a radio clips them; lower the profile's level to 0.25"


class Source:
    def __init__(self, profile: Profile) -> None:
        layout, code = profile.layout, profile.code
        self._level, self._carriers = profile.level, layout.data_carriers
        self.coder = PacketCoder(profile)
        self._encoder = frames.make_encoder(code, layout.cycles)
        self._relays = [RelayProcessor(code, index) for index in range(code.relays)]
        self._phases = fixed_phases("phases", layout.data_carriers)[:, None]
        self._modulator = Modulator(Slot(layout, None), 0)

    def burst(self, packet: Packet) -> Samples:
        return self._modulator.burst(self.streams(packet), self._level)

    def streams(self, packet: Packet) -> Samples:
        """Shape (data carriers, cycles * T), at mean power 1."""
        streams = self._encoder.encode(self.coder.to_words(packet)).reshape(self._carriers, -1)
        # With one s_0 on all subcarriers, the reference cycle would be a single spike. A phase and a relay
        # matrix commute with the codewords, so they spread it without the receiver having to know.
        for index, relay in enumerate(self._relays):
            share = streams[index :: len(self._relays)]
            share[:] = relay.process(share).reshape(share.shape)
        streams *= self._phases
        return streams
