"""The end-to-end SNR of the relays' burst, without any decision."""

import numpy as np

from ...modem.relay import RelayProcessor
from ..burst.levels import decibels, energy
from ..burst.ofdm import BurstFormat
from ..burst.received import Burst
from ..profile import Profile
from .encoding import GridEncoder


class ReferenceMeter:
    """Finds the noise in the reference cycle, which is the only known signal that passes through both hops.

    The cycle gives each relay's end-to-end gain on each subcarrier. The gain changes little from one subcarrier to
    the next and the noise is independent, so the correlation at lags 1 and 2, carried on to lag 0, is the signal.
    """

    def __init__(self, profile: Profile) -> None:
        code, layout = profile.code, profile.opening
        self._length = code.block_length
        sent = GridEncoder(profile).reference(code)
        forwarded = np.array([RelayProcessor(code, index).process(sent) for index in range(code.relays)])
        self._matched = forwarded.reshape(code.relays, *sent.shape).conj() / np.sqrt(self._length)
        bins = BurstFormat(layout, None).data_bins
        self._pairs = [np.nonzero((bins - bins[:, None]) % layout.fft_size == lag) for lag in (1, 2)]

    def snr_db(self, burst: Burst) -> float:
        """At most the last hop's own. The standard error is about 0.5 dB for four relays at 64 subcarriers."""
        gains = np.einsum("jkt,kt->jk", self._matched, burst.grid[:, : self._length])
        noise = 0.0
        # A correlation falls with the square of the lag, so these weights cancel the delay spread.
        for weight, (first, second) in zip((4 / 3, -1 / 3), self._pairs, strict=True):
            early, late = gains[:, first], gains[:, second]
            powers = (np.abs(early) ** 2 + np.abs(late) ** 2).mean(1) / 2
            noise += weight * float((powers - np.abs((early.conj() * late).mean(1))).mean())
        power = energy(burst.grid) / burst.grid.size
        return min(decibels(max(power - noise, 1e-3 * power)) - decibels(noise), burst.snr_db)
