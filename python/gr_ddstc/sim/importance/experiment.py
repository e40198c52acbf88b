"""A scenario whose frames lean towards errors, and are weighed back."""

from dataclasses import dataclass

import numpy as np

from ... import _kernels
from ...arrays import Array
from ...modem import frames
from ..results.code_results import (
    LEAST_EFFECTIVE_SAMPLES,
    WeightedPoint,
    counts_of,
    weighted_point_of,
    weighted_sums_of,
)
from ..results.statistics import Counts, WeightedSums
from ..schemes.paper import Scenario, shares
from .branches import Branches
from .frames import Frames, Transmitter, confusion_sums
from .paths import Network
from .proposal import CANDIDATES, Proposal
from .references import TRACKING_WINDOWS, WINDOWS

# These frames come from the true law, so that the estimate never rests on the tilted ones alone.
PLAIN_SHARE = 0.1
# Numbers held at once for a batch, and the most for one frame.
BATCH_NUMBERS, MOST_FRAME_NUMBERS = 1 << 21, 1 << 24
LEAST_BOUND = 1e-100
# A float resolves 6e-8 of a cycle's energy. Above this SNR that is as much as the noise's.
MOST_CYCLE_SNR = 3e7
MOST_PATH_SNR = 1e16


@dataclass(frozen=True)
class WeightedBatch:
    counts: Counts
    sums: WeightedSums


@dataclass(frozen=True)
class WeightedScenario:
    """A trial is one frame: without Doppler, those of a fading block all have the same law."""

    scenario: Scenario

    def __post_init__(self) -> None:
        if self.scenario.parts or self.scenario.is_staged:
            what = next(iter(self.scenario.parts.values()), "a baseline or the direct path")
            raise ValueError(
                f"importance sampling knows only the paper's relays, our receivers and our fading, and cannot weigh "
                f"{what}; leave importance sampling out"
            )
        if doppler := self.scenario.channel_options.doppler:
            raise ValueError(
                f"doppler is {doppler:g}, and importance sampling needs a channel that stands "
                "still for a frame: a moving one errs at any power, in ways that it cannot draw; leave one out"
            )
        if self._frame_numbers > MOST_FRAME_NUMBERS:
            most = MOST_FRAME_NUMBERS * self.scenario.frame_cycles // self._frame_numbers
            raise ValueError(
                f"frame_cycles is {self.scenario.frame_cycles}, and importance sampling scores every rival of every "
                f"codeword in a frame at once; give at most {int(0.9 * most)} for this code"
            )

    @property
    def _frame_numbers(self) -> int:
        scenario, code = self.scenario, self.scenario.code
        samples = code.block_length * scenario.channel_options.antennas
        per_cycle = code.groups * code.labels + 8 * samples
        return scenario.frame_cycles * per_cycle + 4 * CANDIDATES * code.relays * samples

    @property
    def batch_trials(self) -> int:
        return max(1, min(BATCH_NUMBERS // self._frame_numbers, 2048))

    def counter(self, power_db: float) -> "Sampler":
        scenario = self.scenario
        channel_options, branches = scenario.channel_options, Branches(scenario.code)
        network = Network(
            scenario.channel(power_db).mean_gains(), int(channel_options.antennas), 1 / (1 + channel_options.rician_k)
        )
        if network.path_snr.max() > MOST_PATH_SNR:
            raise ValueError(f"at {power_db:g} dB a path is over 160 dB above the noise; give lower powers or gains")
        rng = np.random.default_rng([scenario.seed, 1])
        proposals = tuple(
            Proposal.learnt(rng, branches, window, network, scenario.frame_cycles - 1)
            for window in WINDOWS.get(scenario.receiver, TRACKING_WINDOWS)
        )
        if proposals[0].log_total < np.log(LEAST_BOUND):
            raise ValueError(f"at {power_db:g} dB the error rate is below {LEAST_BOUND:g}; give lower powers")
        unsteered_phases = network.relayed and network.antennas > 1 and network.scattered < 1
        if unsteered_phases and proposals[0].effective_draws < LEAST_EFFECTIVE_SAMPLES:
            raise ValueError(
                f"at {power_db:g} dB the errors rest on rare phases of the lines of sight between the antennas, which "
                "importance sampling cannot steer; give lower powers, a smaller rician_k, or one antenna"
            )
        sampler = Sampler(scenario, proposals, self.batch_trials)
        if sampler.rounding_matters(rng):
            raise ValueError(
                f"at {power_db:g} dB this code errs even when a cycle is 75 dB above the noise, where the receivers' "
                "single precision would decide, and importance sampling cannot draw that; give lower powers"
            )
        return sampler

    def add(self, power_db: float, point: WeightedPoint | None, counted: WeightedBatch) -> WeightedPoint:
        if point:
            counted = WeightedBatch(counts_of(point) + counted.counts, weighted_sums_of(point) + counted.sums)
        words, bits = self.scenario.frame_cycles - 1, self.scenario.code.bits_per_codeword
        return weighted_point_of(power_db, counted.counts, counted.sums, words, bits, PLAIN_SHARE)

    def trials(self, point: WeightedPoint) -> int:
        return point.blocks


@dataclass(frozen=True)
class Sampler:
    """Counts the batches at one power. Each depends on the seed and on its first trial alone."""

    scenario: Scenario
    proposals: tuple[Proposal, ...]
    batch_trials: int

    def __call__(self, first: int, end: int) -> list[WeightedBatch]:
        sizes = shares(end - first, self.batch_trials)
        return [self._batch(first + number * self.batch_trials, size) for number, size in enumerate(sizes)]

    def rounding_matters(self, rng: np.random.Generator) -> bool:
        sent, _ = self._transmitter(rng).tilted(self.proposals[0], min(self.batch_trials, 64), False)
        energies = (np.abs(sent.heard[:, :, 0].astype(complex)) ** 2).sum((0, 2))
        return bool(np.mean(energies > MOST_CYCLE_SNR * sent.noise.max(1)) > 0.1)

    def _transmitter(self, rng: np.random.Generator) -> Transmitter:
        first = self.proposals[0]
        return Transmitter(first.branches, first.network, first.codewords, rng)

    def _batch(self, first: int, trials: int) -> WeightedBatch:
        rng = np.random.default_rng([self.scenario.seed, 2, first])
        transmitter, exact = self._transmitter(rng), self.scenario.receiver == "coherent"
        share = (1 - PLAIN_SHARE) / len(self.proposals)
        plain, *tilted = rng.multinomial(trials, [PLAIN_SHARE] + [share] * len(self.proposals))
        drawn = [(transmitter.plain(plain, exact), np.zeros(plain))] if plain else []
        for proposal, count in zip(self.proposals, tilted, strict=True):
            if count:
                sent, log_bounds = transmitter.tilted(proposal, count, exact)
                drawn.append((sent, log_bounds - proposal.log_total))

        errors, weights = [], []
        for sent, log_ratio in drawn:
            counted = self._errors(sent)
            # A frame without errors needs no weight, and most have none.
            wrong = np.flatnonzero(counted[0])
            weight = np.zeros(len(log_ratio))
            if len(wrong):
                weight[wrong] = np.exp(log_ratio[wrong]) / self._mixture(sent.select(wrong), share)
            errors.append(counted)
            weights.append(weight)
        counted = np.concatenate(errors, 1)
        return WeightedBatch(Counts.of_blocks(counted), WeightedSums.of_blocks(counted * np.concatenate(weights)))

    def _mixture(self, sent: Frames, share: float) -> Array:
        """The denominator of equation (8)."""
        sums = (confusion_sums(own.branches, own.window, sent) / np.exp(own.log_total) for own in self.proposals)
        return np.asarray(PLAIN_SHARE + share * sum(sums))

    def _errors(self, sent: Frames) -> Array:
        scenario = self.scenario
        decoder = frames.make_decoder(scenario.code, scenario.frame_cycles, scenario.receiver, len(sent.heard))
        streams = [own.ravel() for kind in (sent.heard, sent.exact) if kind is not None for own in kind]
        return _kernels.count_errors(self.proposals[0].branches.words(sent.labels), decoder.decode(streams).words)
