"""Turns the bursts that carry the same packets into those packets."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ... import _kernels
from ...arrays import Array, Samples, Words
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

# Each try of the CRC passes a wrong packet once in 2^32. With the quick tries, and with a round for each of two
# antennas and for both, that is at most 1e-8 in all.
MOST_ITERATIONS = 12
# Where this many bursts at two iterations have not cleared the backlog, even two are too many for the machine.
HURRIED_ITERATIONS, HURRIED_BURSTS = 2, 8
# In fewer cycles, the receiver's own estimate of the noise is too low by a decibel and more.
LEAST_CYCLES_TO_TRUST = 24


# Takes the iterations that are done, and tells whether another may follow.
Budget = Callable[[int], bool]


class Branch(NamedTuple):
    """One way by which the packets came."""

    burst: Burst
    is_relayed: bool
    antenna: int = 0


class Quality(NamedTuple):
    """A branch's SNR from end to end, and the noise on each subcarrier at any scale if more than its mean is known."""

    snr_db: float
    noise: Array | None = None

    def subcarrier_snrs(self, burst: Burst) -> Array:
        """As ratios."""
        powers = burst.subcarrier_powers()
        shape = np.ones(len(powers)) if self.noise is None else pooled_noise(self.noise)
        noise = shape * (powers.mean() / (1 + 10 ** (self.snr_db / 10)) / (shape.mean() + 1e-60))
        return np.asarray(powers / (noise + 1e-60) - 1)


@dataclass
class Decoded:
    """What became of the branches that carry the same packets.

    Attributes:
        coder: Tells what their bursts hold.
        found: The intact packets, by their places.
        words: The codewords as decided before error correction, from the last branch.
        qualities: Of the branches that are known, by their places. `decode` gives all.
        iterations: None for a receiver that does not iterate.
        hurried: Whether it gave up early for want of time.
    """

    coder: PacketCoder
    found: Found
    words: Words
    qualities: dict[int, Quality] = field(default_factory=dict)
    iterations: int | None = None
    hurried: bool = False

    @property
    def is_whole(self) -> bool:
        return len(self.found) == self.coder.packets

    @property
    def packets(self) -> tuple[Packet, ...]:
        return tuple(self.found[place] for place in sorted(self.found))

    @property
    def snr_db(self) -> float:
        """Of the last branch."""
        return self.qualities[max(self.qualities)].snr_db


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

    def decode(self, branches: Sequence[Branch], low_budget: bool = False) -> Decoded:
        """Their bursts have one header, and the likeliest to succeed is last. With `low_budget` it iterates less."""
        self._hurried_in_a_row = self._hurried_in_a_row + 1 if low_budget else 0
        most = 0 if self._hurried_in_a_row > HURRIED_BURSTS else HURRIED_ITERATIONS if low_budget else MOST_ITERATIONS
        decoded = self.recover(branches, lambda done: done < most)
        coder, is_whole = decoded.coder, decoded.is_whole
        decoded.hurried = low_budget and self._iterates and not is_whole
        is_rough = decoded.iterations or coder.layout.cycles < LEAST_CYCLES_TO_TRUST
        unknown = [place for place in range(len(branches)) if place not in decoded.qualities]
        is_fitted = coder.header or any(branch.antenna != branches[0].antenna for branch in branches)
        if is_fitted and is_whole and (is_rough or unknown):
            sent = self._encoder.grid(coder.code, coder.to_words(*decoded.packets))
            for place in range(len(branches)) if is_rough else unknown:
                decoded.qualities[place] = self._quality_around(branches[place], sent)
        else:
            decoded.qualities |= {place: Quality(self._known_snr_db(branches[place])) for place in unknown}
        return decoded

    def recover(self, branches: Sequence[Branch], budget: Budget) -> Decoded:
        """Finds the packets, and measures only what that tells anyway."""
        coder, last = self._coder_for(branches[-1].burst.header), len(branches) - 1
        quick = self._quick_for(coder.code, coder.layout.cycles)
        decisions = {last: quick.decode([branches[last].burst.grid])}
        words, llrs, levels = decisions[last]
        decoded = Decoded(coder, coder.from_decisions(words, llrs), words, iterations=0 if self._iterates else None)
        if decoded.is_whole:
            decoded.qualities[last] = Quality(float(frames.snr_db(levels.mean(0))), levels[:, 1])
            return decoded
        for place in reversed(range(last)):
            decisions[place] = quick.decode([branches[place].burst.grid])
            decoded.found |= coder.from_decisions(decisions[place].words, decisions[place].llrs)
            if decoded.is_whole:
                return decoded
        # A jammed antenna can mislead the joint receiver, so each gets a try of its own after that.
        antennas = dict.fromkeys(branch.antenna for branch in reversed(branches))
        alone = [[place for place, branch in enumerate(branches) if branch.antenna == each] for each in antennas]
        for places in [list(range(last + 1)), *alone * (len(alone) > 1)]:
            if len(places) > 1 and self._coded:
                decoded.found |= coder.from_decisions(words, np.sum([decisions[place].llrs for place in places], 0))
            if self._iterates and not decoded.is_whole and budget(0):
                self._iterate(decoded, {place: (branches[place], decisions[place].levels) for place in places}, budget)
            if decoded.is_whole:
                break
        return decoded

    def _iterate(self, decoded: Decoded, chosen: dict[int, tuple[Branch, Array]], budget: Budget) -> None:
        iterative = self._iterative_for(decoded.coder)
        estimates = iterative.estimates(
            [DiversityBranch(each.burst, self._known_snr_db(each), levels[:, 1]) for each, levels in chosen.values()]
        )
        for done, llrs in enumerate(iterative.iterate(estimates), 1):
            decoded.found |= decoded.coder.from_llrs(llrs)
            decoded.iterations = (decoded.iterations or 0) + 1
            if decoded.is_whole:
                for row, place in enumerate(chosen):
                    decoded.qualities[place] = Quality(estimates.snr_db(row), estimates.noise.by_carrier[row])
            if decoded.is_whole or not budget(done):
                return

    def _known_snr_db(self, branch: Branch) -> float:
        """From known signals alone, since wrong decisions hide noise."""
        return self._reference.snr_db(branch.burst) if branch.is_relayed else branch.burst.snr_db

    def _quality_around(self, branch: Branch, sent: Samples) -> Quality:
        burst = branch.burst
        noise = self._reference.noise_around(burst, sent, branch.is_relayed)
        levels = np.array([burst.subcarrier_powers().mean() / burst.scale**2, noise.mean()])
        return Quality(float(frames.snr_db(levels)), noise)
