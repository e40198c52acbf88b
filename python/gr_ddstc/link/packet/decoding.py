"""Turns the bursts that carry one packet into that packet."""

import itertools
from dataclasses import dataclass

from ...arrays import Words
from ...modem import frames
from ..burst.received import Burst
from ..profile import Profile
from .estimation import DiversityBranch
from .framing import Packet, PacketCoder
from .iterative import IterativeReceiver
from .reference import ReferenceMeter

# Each try of the CRC passes a wrong packet once in 2^32. Three quick tries and these stay under 1e-8 in all.
MOST_ITERATIONS = 12
# Where this many bursts at two iterations have not cleared the backlog, even two are too many for the machine.
HURRIED_ITERATIONS, HURRIED_BURSTS = 2, 8


@dataclass(frozen=True)
class Decoded:
    """What became of one packet's bursts.

    Attributes:
        packet: None if the CRC failed.
        words: The codewords as decided before error correction, from the last burst.
        snr_db: Of the last burst, from end to end.
        iterations: None for a receiver that does not iterate.
        hurried: Whether it gave up early for want of time.
    """

    packet: Packet | None
    words: Words
    snr_db: float
    iterations: int | None = None
    hurried: bool = False


class BurstDecoder:
    """Tries each burst with a receiver that decides at once, and iterates only if that fails."""

    def __init__(self, profile: Profile) -> None:
        self._coder, self._coded = PacketCoder(profile), profile.error_correction
        self._reference = ReferenceMeter(profile)
        self._hurried_in_a_row = 0
        iterates = profile.receiver == "iterative"
        self._iterative = IterativeReceiver(profile, self._coder) if iterates else None
        quick = "feedback" if iterates else profile.receiver
        self._quick = frames.make_decoder(profile.code, profile.layout.cycles, quick, soft=self._coded, measure=True)

    def start_run(self) -> None:
        self._hurried_in_a_row = 0

    def decode(self, source: Burst | None, relays: Burst | None, low_budget: bool = False) -> Decoded:
        """Takes one packet's burst from either slot, or from both. With `low_budget` it iterates less."""
        self._hurried_in_a_row = self._hurried_in_a_row + 1 if low_budget else 0
        bursts = [burst for burst in (source, relays) if burst]
        decisions = [self._quick.decode([burst.grid]) for burst in bursts]
        words = decisions[-1].words
        quick_iterations = None if self._iterative is None else 0
        if packet := self._coder.from_decisions(words, decisions[-1].llrs):
            return Decoded(packet, words, float(frames.snr_db(decisions[-1].levels.mean(0))), quick_iterations)

        # Wrong decisions hide noise, so from here on the SNR comes from known signals.
        snrs_db = ([source.snr_db] if source else []) + ([self._reference.snr_db(relays)] if relays else [])
        if len(bursts) > 1:
            packet = self._coder.from_decisions(decisions[0].words, decisions[0].llrs)
            if packet is None and self._coded:
                packet = self._coder.from_decisions(words, decisions[0].llrs + decisions[1].llrs)
        if packet or self._iterative is None:
            return Decoded(packet, words, snrs_db[-1], quick_iterations)

        if self._hurried_in_a_row > HURRIED_BURSTS:
            return Decoded(None, words, snrs_db[-1], 0, hurried=True)
        noises = [each.levels[:, 1] for each in decisions]
        estimates = self._iterative.estimates(list(map(DiversityBranch, bursts, snrs_db, noises)))
        most = HURRIED_ITERATIONS if low_budget else MOST_ITERATIONS
        for count, llrs in enumerate(itertools.islice(self._iterative.iterate(estimates), most), 1):
            if packet := self._coder.from_llrs(llrs):
                return Decoded(packet, words, estimates.snr_db(), count)
        return Decoded(None, words, snrs_db[-1], most, low_budget)
