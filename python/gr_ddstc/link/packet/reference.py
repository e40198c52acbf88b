"""The end-to-end noise of a burst from known signals, without any decision."""

import numpy as np

from ...arrays import Array, Samples
from ...modem.relay import RelayProcessor
from ..burst.levels import decibels, energy
from ..burst.ofdm import BurstFormat
from ..burst.received import Burst
from ..profile import Profile
from .encoding import GridEncoder

# Known packets are fitted in so many pieces at most, each of so many cycles, over which a channel hardly moves.
PIECES, PIECE_CYCLES = 8, 3


class ReferenceMeter:
    """Finds the noise in the reference cycle, which is the only known signal that passes through both hops.

    The cycle gives each relay's end-to-end gain on each subcarrier. The gain changes little from one subcarrier to
    the next and the noise is independent, so the correlation at lags 1 and 2, carried on to lag 0, is the signal.
    """

    def __init__(self, profile: Profile) -> None:
        code, layout = profile.code, profile.opening
        self._length = code.block_length
        sent = GridEncoder(profile).reference(code)
        self._relays = [RelayProcessor(code, index) for index in range(code.relays)]
        forwarded = np.array([relay.process(sent) for relay in self._relays])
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

    def noise_around(self, burst: Burst, sent: Samples, is_relayed: bool) -> Array:
        """Each subcarrier's noise: what the best gain for each sender leaves of the grid, given what was sent."""
        carriers, size = len(sent), min(PIECE_CYCLES * self._length, sent.shape[1])
        starts = np.arange(sent.shape[1] // size) * size
        if burst.erased is not None and (clear := [at for at in starts if not burst.erased[at : at + size].any()]):
            starts = np.array(clear)
        columns = (starts[:: -(-len(starts) // PIECES), None] + np.arange(size)).ravel()
        known, heard = np.ascontiguousarray(sent[:, columns]), burst.grid[:, columns].astype(complex)
        senders = [relay.process(known) for relay in self._relays] if is_relayed else [known.ravel()]
        model, heard = (
            np.stack(senders, axis=1).reshape(-1, size, len(senders)).astype(complex),
            heard.reshape(-1, size, 1),
        )
        adjoint = model.conj().swapaxes(1, 2)
        residual = heard - model @ np.linalg.solve(adjoint @ model, adjoint @ heard)
        return np.asarray((np.abs(residual) ** 2).reshape(carriers, -1).mean(1) * size / (size - len(senders)))
