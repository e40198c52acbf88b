"""The resource grid of a burst of packets."""

import numpy as np

from ...arrays import Samples, Words
from ...codes.base import Code
from ...modem import frames
from ...modem.relay import RelayProcessor
from ..burst.layout import fixed_phases
from ..profile import Profile


class GridEncoder:
    """Puts a frame on each data subcarrier."""

    def __init__(self, profile: Profile) -> None:
        code, self._carriers = profile.code, profile.opening.data_carriers
        self._relays = [RelayProcessor(code, index) for index in range(code.relays)]
        self._phases = fixed_phases("phases", self._carriers, profile.air_format)[:, None]

    def grid(self, code: Code, words: Words) -> Samples:
        """Shape (data carriers, cycles * T), at mean power 1."""
        grid = frames.make_encoder(code, len(words) // self._carriers + 1).encode(words).reshape(self._carriers, -1)
        # With one s_0 on all subcarriers, the reference cycle would be a single spike. A phase and a relay
        # matrix commute with the codewords, so they spread it without the receiver having to know.
        for index, relay in enumerate(self._relays):
            share = grid[index :: len(self._relays)]
            share[:] = relay.process(share).reshape(share.shape)
        grid *= self._phases
        return grid

    def reference(self, code: Code) -> Samples:
        """The first cycle of every grid."""
        return np.ascontiguousarray(self.grid(code, np.zeros(self._carriers, np.uint32))[:, : code.block_length])
