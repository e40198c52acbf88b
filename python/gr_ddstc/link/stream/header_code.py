"""How the header of air format 2 crosses the air: under the Clifford code with 2 points, whatever the data has."""

import numpy as np

from ... import _kernels
from ...arrays import Samples
from ...codes.clifford import clifford_code
from ...modem import frames
from ...modem.relay import RelayProcessor
from .. import fec
from ..burst.header import HEADER_BYTES, Header, header_symbols
from ..burst.layout import Layout, data_carriers
from ..burst.scrambling import Scrambler
from ..profile import Profile

CODED_BITS = fec.coded_size(HEADER_BYTES)
# Near the golden section of CODED_BITS, which puts neighbouring coded bits on distant subcarriers.
STRIDE = 79


class HeaderCode:
    """Headers to the cells that the source or one relay sends, and back from the sum of any of them.

    Attributes:
        layout: Of a burst that ends after its header.
    """

    def __init__(self, profile: Profile, relay: int | None = None) -> None:
        code, carriers = clifford_code(profile.code.relays, 2), data_carriers(profile.fft_size)
        symbols = header_symbols(profile.fft_size, code.relays)
        codewords = symbols // code.block_length - 1
        self.layout = Layout(profile.fft_size, profile.prefix, profile.code.block_length, symbols, 2)
        self._scrambler = Scrambler("header", carriers, symbols, code.block_length)
        self._encoder = frames.make_encoder(code, codewords + 1)
        self._decoder = frames.make_decoder(code, codewords + 1, "sequence", soft=True, measure=True)
        self._relay = None if relay is None else RelayProcessor(code, relay)
        self._word_bits = code.bits_per_codeword
        # Places count through the subcarriers first, and the kernels through the cycles.
        places = np.arange(codewords * carriers * self._word_bits).reshape(codewords, carriers, -1)
        self._coded_bit = places.swapaxes(0, 1).ravel() * STRIDE % CODED_BITS

    def cells(self, header: Header) -> Samples:
        """Shape (data carriers, symbols), at mean power 1."""
        bits = fec.encode(np.frombuffer(header.to_bytes(), np.uint8))[self._coded_bit]
        stream = self._encoder.encode(_kernels.BitQueue(1, self._word_bits).to_words(bits))
        return self._scrambler.scrambled(self._relay.process(stream) if self._relay else stream).cells

    def read(self, cells: Samples) -> Header | None:
        _, llrs, levels = self._decoder.decode([self._scrambler.unscrambled(cells)])
        # Frames this short estimate their noise poorly, so all get one level. That gains about half a decibel.
        noise = levels[:, 1:].astype(float)
        weighted = llrs.reshape(len(noise), -1) * (noise / (noise.mean() + 1e-60))
        sums = np.bincount(self._coded_bit, weighted.ravel(), CODED_BITS).astype(np.float32)
        return Header.from_bytes(fec.decode(sums)[:HEADER_BYTES].tobytes())
