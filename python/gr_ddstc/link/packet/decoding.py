"""Turns the bursts that carry the same packets into those packets."""

import functools
import itertools
from dataclasses import dataclass, replace

import numpy as np

from ... import _kernels
from ...arrays import Array, Words
from ...codes.base import Code
from ...modem import frames
from ..burst.ofdm import KEPT_LENGTHS
from ..burst.received import Burst
from ..profile import Profile
from .coder import Found, PacketCoder
from .encoding import GridEncoder
from .estimation import DiversityBranch, pooled_noise
from .framing import Packet
from .iterative import IterativeReceiver
from .reference import ReferenceMeter

# Each try of the CRC passes a wrong packet once in 2^32. Three quick tries and these stay under 1e-8 in all.
MOST_ITERATIONS = 12
# Where this many bursts at two iterations have not cleared the backlog, even two are too many for the machine.
HURRIED_ITERATIONS, HURRIED_BURSTS = 2, 8
# In fewer cycles, the receiver's own estimate of the noise is too low by a decibel and more.
LEAST_CYCLES_TO_TRUST = 24


@dataclass(frozen=True)
class Decoded:
    """What became of the bursts that carry the same packets.

    Attributes:
        coder: Tells what those bursts hold.
        found: The intact packets, by their places.
        words: The codewords as decided before error correction, from the last burst.
        snr_db: Of the last burst, from end to end.
        noise: On each of its subcarriers, at any scale. None if only its mean is known.
        iterations: None for a receiver that does not iterate.
        hurried: Whether it gave up early for want of time.
    """

    coder: PacketCoder
    found: Found
    words: Words
    snr_db: float
    noise: Array | None = None
    iterations: int | None = None
    hurried: bool = False

    @property
    def packets(self) -> tuple[Packet, ...]:
        return tuple(self.found[place] for place in sorted(self.found))

    def subcarrier_snrs(self, burst: Burst) -> Array:
        """From end to end, as ratios."""
        powers = burst.subcarrier_powers()
        shape = np.ones(len(powers)) if self.noise is None else pooled_noise(self.noise)
        noise = shape * (powers.mean() / (1 + 10 ** (self.snr_db / 10)) / (shape.mean() + 1e-60))
        return np.asarray(powers / (noise + 1e-60) - 1)


class BurstDecoder:
    """Tries each burst with a receiver that decides at once, and iterates only if that fails."""

    def __init__(self, profile: Profile) -> None:
        self._profile, self._coded, self._iterates = profile, profile.error_correction, profile.receiver == "iterative"
        self._reference, self._encoder = ReferenceMeter(profile), GridEncoder(profile)
        self._hurried_in_a_row = 0
        quick = "feedback" if self._iterates else profile.receiver

        def make_quick(code: Code, cycles: int) -> _kernels.Decoder:
            return frames.make_decoder(code, cycles, quick, soft=profile.error_correction, measure=True)

        self._quick_for = functools.lru_cache(KEPT_LENGTHS)(make_quick)
        self._coder_for = functools.lru_cache(1)(functools.partial(PacketCoder, profile))
        self._iterative_for = functools.lru_cache(1)(IterativeReceiver)

    def start_run(self) -> None:
        self._hurried_in_a_row = 0

    def decode(self, source: Burst | None, relays: Burst | None, low_budget: bool = False) -> Decoded:
        """Takes a burst from either slot, or one with the same header from both. With `low_budget` it iterates less."""
        self._hurried_in_a_row = self._hurried_in_a_row + 1 if low_budget else 0
        decoded, burst = self._decode(source, relays, low_budget), relays or source
        coder = decoded.coder
        is_rough = decoded.iterations or decoded.noise is None or coder.layout.cycles < LEAST_CYCLES_TO_TRUST
        if not (burst and coder.header and is_rough and len(decoded.found) == coder.packets):
            return decoded
        sent = self._encoder.grid(coder.code, coder.to_words(*decoded.packets))
        noise = self._reference.noise_around(burst, sent, relays is not None)
        levels = np.array([burst.subcarrier_powers().mean() / burst.scale**2, noise.mean()])
        return replace(decoded, snr_db=float(frames.snr_db(levels)), noise=noise)

    def _decode(self, source: Burst | None, relays: Burst | None, low_budget: bool) -> Decoded:
        bursts = [burst for burst in (source, relays) if burst]
        coder = self._coder_for(bursts[-1].header)
        decisions = [self._quick_for(coder.code, coder.layout.cycles).decode([burst.grid]) for burst in bursts]
        words, llrs, levels = decisions[-1]
        found, quick_iterations = coder.from_decisions(words, llrs), 0 if self._iterates else None
        result = functools.partial(Decoded, coder, found, words)
        if len(found) == coder.packets:
            return result(float(frames.snr_db(levels.mean(0))), levels[:, 1], quick_iterations)

        # Wrong decisions hide noise, so from here on the SNR comes from known signals.
        snrs_db = ([source.snr_db] if source else []) + ([self._reference.snr_db(relays)] if relays else [])
        if len(bursts) > 1:
            found |= coder.from_decisions(decisions[0].words, decisions[0].llrs)
            if len(found) < coder.packets and self._coded:
                found |= coder.from_decisions(words, decisions[0].llrs + decisions[1].llrs)
        if len(found) == coder.packets or not self._iterates:
            return result(snrs_db[-1], None, quick_iterations)

        if self._hurried_in_a_row > HURRIED_BURSTS:
            return result(snrs_db[-1], None, 0, hurried=True)
        iterative, noises = self._iterative_for(coder), [each.levels[:, 1] for each in decisions]
        estimates = iterative.estimates(list(map(DiversityBranch, bursts, snrs_db, noises)))
        most = HURRIED_ITERATIONS if low_budget else MOST_ITERATIONS
        for count, llrs in enumerate(itertools.islice(iterative.iterate(estimates), most), 1):
            found |= coder.from_llrs(llrs)
            if len(found) == coder.packets:
                return result(estimates.snr_db(), estimates.noise.by_carrier[-1], count)
        return result(snrs_db[-1], None, most, low_budget)
