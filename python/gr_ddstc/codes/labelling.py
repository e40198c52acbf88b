"""Gives near codewords labels that differ in few bits. Labels are a stored format: see docs/scheme.md."""

import numpy as np

from ..arrays import Array


def gray_ranks(count: int) -> Array:
    """For each label, its place in the reflected Gray sequence."""
    places = np.arange(count)
    return np.argsort(places ^ (places >> 1))


def closeness_order(closeness: Array) -> Array:
    """For each label, the point that takes it. Swaps labels while that lowers the bit errors.

    `closeness` (N, N) is in proportion to how often two points are confused. It is rounded to integers
    first, so that the search takes the same path on every machine.
    """
    count = len(closeness)
    weights = np.where(np.eye(count, dtype=bool), 0, closeness)
    weights = np.rint(weights * (10007 / weights.max())).astype(np.int64)
    labels = np.arange(count)
    signs = 2 * (labels[:, None] >> np.arange(count.bit_length() - 1) & 1) - 1
    pulls = weights @ signs
    improved = True
    while improved:
        improved = False
        for point in range(count):
            changes = signs - signs[point]
            gains = ((pulls[point] - pulls) * changes).sum(1) - weights[point] * (changes**2).sum(1)
            other = int(gains.argmax())
            if gains[other] > 0:
                pulls += np.outer(weights[point] - weights[other], changes[other])
                signs[[point, other]] = signs[[other, point]]
                labels[[point, other]] = labels[[other, point]]
                improved = True
    return np.argsort(labels)
