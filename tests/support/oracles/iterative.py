"""The stages of docs/iterative-receiver.md in plain NumPy, and exact likelihoods to set beside them."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, softmax

from ..oracle import bits_of

REGISTERS = np.arange(128)  # the newest bit is the lowest
CODED = np.array([[(register & taps).bit_count() % 2 for taps in (0x6D, 0x4F)] for register in range(128)])
ZERO_STATE = np.where(np.arange(64) == 0, 0, -1e9)


def viterbi(llrs):
    """The likeliest input bits over the whole trellis, without the tail."""
    metrics, choices = ZERO_STATE, []
    for pair in llrs.reshape(-1, 2):
        candidates = (metrics[REGISTERS >> 1] + CODED @ pair).reshape(2, 64)
        metrics = candidates.max(0)
        choices.append(candidates.argmax(0))
    state, bits = 0, []
    for choice in reversed(choices):
        bits.append(state & 1)
        state = (state + 64 * choice[state]) >> 1
    return np.array(bits[::-1][:-6])


def bcjr(llrs):
    """Extrinsic values over the whole trellis."""
    gains = llrs.reshape(-1, 2).astype(float) @ CODED.T
    forward, backward = [ZERO_STATE], [ZERO_STATE]
    for early, late in zip(gains, gains[::-1], strict=True):
        forward.append(np.logaddexp(*(forward[-1][REGISTERS >> 1] + early).reshape(2, 64)))
        backward.append(np.logaddexp(*(backward[-1][REGISTERS & 63] + late).reshape(64, 2).T))
    scores = np.array(forward)[:-1, REGISTERS >> 1] + gains + np.array(backward[::-1])[1:, REGISTERS & 63]
    return (
        np.stack([logsumexp(scores[:, bit == 1], 1) - logsumexp(scores[:, bit == 0], 1) for bit in CODED.T], 1).ravel()
        - llrs
    )


def label_bits(count, width):
    """A row of bits for each label."""
    return bits_of(np.arange(count), width).reshape(count, width).astype(int)


def branch_parts(code):
    """Shape (groups, labels, branches, d, d): each part of a codeword, on each branch."""
    parts = np.array([code.parts(group, np.arange(code.labels)) for group in range(code.groups)])
    rows = branch_rows(code)
    return np.einsum("bit,gkts,bjs->gkbij", rows, parts, rows)


def branch_rows(code):
    """Shape (branches, d, T): the orthonormal rows that take a cycle to its branches."""
    if code.options["code"] != "clifford":
        return np.eye(code.block_length)[None]
    count = code.block_length // 2
    signs = np.array([[(-1) ** (row & column).bit_count() for column in range(count)] for row in range(count)])
    return np.array([np.kron(np.eye(2), row) for row in signs]) / np.sqrt(count)


@dataclass
class Stream:
    """One subcarrier. A row is one branch of one chain, and `parts` has a branch for each row."""

    parts: np.ndarray  # (groups, labels, rows, d, d)
    samples: np.ndarray  # (cycles, rows, d)
    powers: np.ndarray  # (rows,)
    noise: np.ndarray  # (cycles, rows)
    motion: np.ndarray  # (cycles, rows)

    def log_likelihood(self, labels):
        """Exact, up to a constant, for labels of shape (cycles - 1, groups): the samples are jointly Gaussian."""
        cycles, rows, d = self.samples.shape
        words = self.parts[np.arange(labels.shape[1]), labels].sum(1)
        total = 0
        for row in range(rows):
            turned, sent = np.eye(d), [np.eye(d)]
            for word in words[:, row]:
                sent.append(word @ turned)
                turned = sent[-1] / np.linalg.norm(word[0])
            kept = np.cumsum(np.log(1 - self.motion[:, row])) / 2
            fading = np.kron(self.powers[row] * np.exp(-abs(kept - kept[:, None])), np.ones((d, d)))
            covariance = fading * (np.vstack(sent) @ np.vstack(sent).conj().T) + np.diag(self.noise[:, row].repeat(d))
            heard = self.samples[:, row].ravel()
            total -= (heard.conj() @ np.linalg.solve(covariance, heard)).real + np.linalg.slogdet(covariance)[1]
        return total

    def smooth(self, priors):
        """Extrinsic values for priors of shape (cycles - 1, bits)."""
        cycles, rows, d = self.samples.shape
        variance = 1 / (1 / self.powers + 1 / self.noise[0])
        mean, pasts = self.samples[0] * (variance / self.noise[0])[:, None], {}
        future = np.zeros((rows, d)), np.zeros(rows)
        for t in range(1, cycles):
            kept = 1 - self.motion[t]
            precision = 1 / (kept * variance + self.motion[t] * self.powers)
            pasts[t] = mean * (np.sqrt(kept) * precision)[:, None], precision
            word, energy, _ = self._weigh(t, pasts[t], future, priors[t - 1])
            each = 1 / (precision + energy / self.noise[t])
            turned, spread = _turn(word, energy, pasts[t][0])
            mean, variance = (turned + self._heard(t, energy)) * each[:, None], each + spread * each**2 / d

        extrinsic = np.zeros_like(priors)
        for t in range(cycles - 1, 0, -1):
            past, precision = pasts[t]
            word, energy, extrinsic[t - 1] = self._weigh(t, pasts[t], future, priors[t - 1])
            each = 1 / (precision + future[1] + energy / self.noise[t])
            turned, spread = _turn(word.conj().swapaxes(1, 2), energy, self._heard(t, energy) + future[0])
            both = np.maximum(1 / (each + spread * each**2 / d), precision)
            kept, blur = 1 - self.motion[t], 1 / (1 + self.motion[t] * self.powers * (both - precision))
            vector = (turned + past) * (each * both)[:, None] - past
            future = vector * (np.sqrt(kept) * blur)[:, None], kept * blur * (both - precision)
        return extrinsic

    def _heard(self, t, energy):
        return self.samples[t] * (np.sqrt(energy) / self.noise[t])[..., None]

    def _weigh(self, t, past, future, priors):
        """The mean codeword and its mean energy on each row, and the bits' extrinsic values."""
        groups, labels, _, d, _ = self.parts.shape
        bits, energies = label_bits(labels, len(priors) // groups), (abs(self.parts) ** 2).sum((3, 4)) / d
        priors = priors.reshape(groups, -1)
        later = 1 / self.noise[t] + future[1]
        target = (self._heard(t, 1) + future[0]) / later[:, None]
        guesses = np.einsum("gkrij,rj->gkri", self.parts, past[0] / past[1][:, None])
        misses = (abs(guesses - target) ** 2).sum(3) / (1 / later + 1 / past[1])
        weights = softmax(priors @ bits.T - misses.sum(2), axis=1)

        extrinsic = []
        for group in range(groups):
            others = weights * (np.arange(groups) != group)[:, None]
            word = self.parts[group] + np.einsum("gk,gkrij->rij", others, self.parts)
            energy = energies[group] + np.einsum("gk,gkr->r", others, energies)
            turned, spread = _turn(word, energy, past[0])
            precision = past[1] + future[1] + energy / self.noise[t]
            length = (abs(turned + self._heard(t, energy) + future[0]) ** 2).sum(2) + spread
            scores = (length / precision - d * np.log(precision)).sum(1) + bits @ priors[group]
            weights[group] = softmax(scores)
            extrinsic += [logsumexp(scores[bit == 1]) - logsumexp(scores[bit == 0]) for bit in bits.T]
        means = np.einsum("gk,gkrij->rij", weights, self.parts), np.einsum("gk,gkr->r", weights, energies)
        return *means, np.array(extrinsic) - priors.ravel()


def _turn(word, energy, vector):
    turned = np.einsum("...rij,rj->...ri", word, vector) / np.sqrt(energy)[..., None]
    return turned, (abs(vector) ** 2).sum(-1) - (abs(turned) ** 2).sum(-1)
