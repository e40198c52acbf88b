"""The feedback and sequence receivers, as docs/extensions.md states them: full matrices and exhaustive search."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.linalg import hadamard

from gr_ddstc.codes.clifford import CliffordCode

from .. import oracle


class Branches:
    """A code in the basis that splits it into branches. A list of matrices is one branch."""

    def __init__(self, code):
        length = code.block_length
        count = length // 2 if isinstance(code, CliffordCode) else 1
        self.basis = np.kron(np.eye(length // count), hadamard(count) / np.sqrt(count))
        self.codewords = self.basis @ oracle.codebook_of(code) @ self.basis.T
        # Every value of a branch is repeated for each of its rows.
        self.powers = np.sum(np.abs(self.codewords) ** 2, axis=2, keepdims=True)
        self.bits = oracle.bits_of(np.arange(len(self.codewords)), code.bits_per_codeword).reshape(len(self.powers), -1)


def energy(vectors):
    return np.sum(np.abs(vectors) ** 2, axis=(-2, -1))


@dataclass
class Survivor:
    reference: np.ndarray
    trend: np.ndarray
    variance: float | np.ndarray = 1.0
    cost: float = 0.0
    words: list = field(default_factory=list)
    margins: list = field(default_factory=list)


class Tracker:
    """What all survivors share: the noise, and how fast the channel moves."""

    def __init__(self):
        self.cycles, self.noise, self.correlation, self.cosine, self.trend_gain = 0, 0.0, 0.31, None, 0.0

    def adapt(self):
        if self.cosine is not None:
            self.correlation += max(0.06, 1 / (self.cycles + 2)) * (self.cosine - self.correlation)
        self.process_noise = min(0.011 + 7 * max(self.correlation + 0.13, 0) ** 2, 2.5)
        self.last_trend_gain, self.trend_gain = self.trend_gain, np.clip(0.75 * (self.correlation - 0.17), 0, 0.259)

    def measure(self, heard, predicted, residual):
        weaker, stronger = sorted([heard, predicted])
        most = 6 * self.noise if self.cycles else 5 * weaker
        self.jumped = stronger >= 5 * weaker or residual > most
        self.cycles = min(self.cycles + 1, 128)
        self.noise += (max(min(residual, most), 1e-7 * weaker) - self.noise) / self.cycles


def extended(code, parent, word, y, tracker, is_best):
    q, power = code.codewords[word], code.powers[word]
    error = y - q @ parent.reference
    kalman_gain = power * parent.variance / (1 + power * parent.variance)
    carried = q @ parent.trend
    drift = error + tracker.last_trend_gain * carried
    if is_best:
        tracker.measure(energy(y), energy(q @ parent.reference), energy(error * np.sqrt(1 - kalman_gain)))
        lengths = np.sqrt(energy(carried) * energy(drift))
        tracker.cosine = np.vdot(carried, drift).real / lengths if lengths else None
    reliability = np.minimum(2.6 * power, 1)
    trend = ((1 - 0.37 * reliability) * carried + reliability * drift) / np.sqrt(power)
    if tracker.jumped:
        kalman_gain, trend = 1, 0 * trend
    reference = (q @ parent.reference + kalman_gain * error) / np.sqrt(power) + tracker.trend_gain * trend
    variance = kalman_gain / power + tracker.process_noise
    margins = [*parent.margins, bit_margins(code, distances(code, parent, y))]
    return Survivor(reference, trend, variance, parent.cost, [*parent.words, word], margins)


def distances(code, survivor, y):
    return energy((y - code.codewords @ survivor.reference) / np.sqrt(1 + survivor.variance))


def bit_margins(code, metric):
    return np.array([metric[bit == 0].min() - metric[bit == 1].min() for bit in code.bits.T])


def start(code, frame):
    """`frame` has the shape (cycles, T, antennas)."""
    cycles = code.basis @ frame
    return Survivor(cycles[0], 0 * cycles[0]), Tracker(), cycles[1:]


def feedback(code, frame):
    """One frame's words and max-log ratios."""
    (survivor, tracker, cycles), llrs = start(code, frame), []
    for y in cycles:
        tracker.adapt()
        metric = distances(code, survivor, y)
        survivor = extended(code, survivor, metric.argmin(), y, tracker, True)
        llrs.extend(survivor.margins[-1] * y.size / tracker.noise)
    return survivor.words, llrs


def sequence(code, frame, count=4, delay=6):
    """One frame's words and max-log ratios."""
    first, tracker, cycles = start(code, frame)
    survivors, noises = [first], []
    for y in cycles:
        tracker.adapt()
        candidates = []
        for parent in survivors:
            for word in np.argsort(distances(code, parent, y))[:2]:
                error = y - code.codewords[word] @ parent.reference
                cost = parent.cost + energy(error / np.sqrt(1 + code.powers[word] * parent.variance))
                candidates.append((replace(parent, cost=cost), word))
        candidates.sort(key=lambda candidate: candidate[0].cost)
        survivors = [extended(code, *best, y, tracker, rank == 0) for rank, best in enumerate(candidates[:count])]
        survivors = [each for each in survivors if each.words[:-delay] == survivors[0].words[:-delay]]
        noises.append(tracker.noise)
    words, margins = survivors[0].words, survivors[0].margins
    # A word leaves `delay` cycles late, or at the frame's end, with the noise that is known by then.
    ratios = np.array(margins) * y.size / np.array(noises + noises[-1:] * delay)[delay:, None]
    signs = 2.0 * code.bits[words] - 1
    return words, np.where(ratios * signs < 0, 0.5 * signs, ratios).ravel()


def calibrated(ratios, weights):
    """One frame's log-likelihood ratios, from max-log ratios of the shape (words, bits)."""
    mean, last, llrs = 0.0, 0.0, []
    for count, word in enumerate(ratios.astype(float), 1):
        doubt = 3 * np.mean((1 + np.abs(word) / 2) ** -2)
        mean += (doubt - mean) / min(count, 128)
        a, b, c = np.reshape(weights, (3, 5)) @ [1, mean, mean**4, 1 / min(count, 128), last]
        llrs.append(word / np.sqrt(a + b * np.abs(word) + c * word**2))
        last = doubt
    return np.array(llrs)
