"""Turns a packet into the resource grid of its burst."""

from ...arrays import Samples
from ...modem import frames
from ...modem.relay import RelayProcessor
from ..burst.layout import fixed_phases
from ..profile import Profile
from .framing import Packet, PacketCoder


class PacketEncoder:
    def __init__(self, profile: Profile) -> None:
        layout, code = profile.layout, profile.code
        self._carriers = layout.data_carriers
        self.coder = PacketCoder(profile)
        self._encoder = frames.make_encoder(code, layout.cycles)
        self._relays = [RelayProcessor(code, index) for index in range(code.relays)]
        self._phases = fixed_phases("phases", layout.data_carriers)[:, None]

    def grid(self, packet: Packet) -> Samples:
        """Shape (data carriers, cycles * T), at mean power 1."""
        grid = self._encoder.encode(self.coder.to_words(packet)).reshape(self._carriers, -1)
        # With one s_0 on all subcarriers, the reference cycle would be a single spike. A phase and a relay
        # matrix commute with the codewords, so they spread it without the receiver having to know.
        for index, relay in enumerate(self._relays):
            share = grid[index :: len(self._relays)]
            share[:] = relay.process(share).reshape(share.shape)
        grid *= self._phases
        return grid
