"""A code in the basis where every codeword is block diagonal: L branches of b samples each.

Arrays here keep the trials in their last axes, where NumPy is quick. A codeword has the shape (L, b, b, ...),
and what the antennas hear has the shape (L, b, N, ...).
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, Words
from ...codes.base import Code
from ...modem import frames


class Encoded(NamedTuple):
    """Each cycle, and the unit state that its codeword multiplied. Both have the shape (trials, cycles, T)."""

    sent: Array
    references: Array


class Branches:
    """On each branch a codeword is a multiple of a unitary matrix.

    Attributes:
        parts: Shape (L, b, b, groups, labels). A codeword is the sum of one part from each group.
        part_powers: Shape (L, groups, labels). They add up to the codeword's.
        ignores_state: Whether the distance between two codewords, once received, is the same after any data.
    """

    def __init__(self, code: Code) -> None:
        self.code = code
        length = code.block_length
        parts = np.array([code.parts(group, np.arange(code.labels)) for group in range(code.groups)], complex)
        transform = code.branch_basis()
        self.width = length // len(transform)
        self._basis = np.einsum("lk,ij->lijk", transform, np.eye(self.width) + 0j).reshape(length, length)
        parts = self._basis @ parts @ self._basis.T
        if not (parts * (1 - np.eye(length))).any():
            self.width = 1
        self.ignores_state = code.branch_points is not None or self.width == 1
        self.count = length // self.width
        blocks = parts.reshape(code.groups, code.labels, self.count, self.width, self.count, self.width)
        self.parts: Array = np.einsum("gklilj->lijgk", blocks).copy()
        self.part_powers: Array = (np.abs(self.parts) ** 2).sum((1, 2)) / self.width

    def codewords(self, labels: Array) -> Array:
        """Shape (L, b, b, ...) for labels of shape (groups, ...)."""
        return np.asarray(sum(self.parts[:, :, :, group].take(own, -1) for group, own in enumerate(labels)))

    def powers(self, labels: Array) -> Array:
        """Each branch's power, shape (L, ...), for labels of shape (groups, ...)."""
        return np.asarray(sum(self.part_powers[:, group].take(own, -1) for group, own in enumerate(labels)))

    def words(self, labels: Array) -> Words:
        """The codewords' indices, for labels of shape (groups, ...)."""
        return np.asarray(np.ravel_multi_index(tuple(labels), (self.code.labels,) * len(labels)), np.uint32)

    def random_labels(self, rng: np.random.Generator, trials: int, codewords: int) -> Array:
        return rng.integers(self.code.labels, size=(self.code.groups, trials, codewords))

    def encode(self, labels: Array) -> Encoded:
        """One frame for each trial, from labels of shape (groups, trials, codewords)."""
        _, trials, codewords = labels.shape
        sent, references = np.empty((2, trials, codewords + 1, self.code.block_length), np.complex64)
        frames.make_encoder(self.code, codewords + 1).encode(self.words(labels), sent.ravel(), references.ravel())
        return Encoded(sent, references)

    def split(self, samples: Array) -> Array:
        """From (..., T) to (L, b, ...)."""
        flat = self._basis @ samples.reshape(-1, len(self._basis)).T.astype(complex)
        return np.asarray(flat.reshape(self.count, self.width, *samples.shape[:-1]))

    def join(self, branches: Array) -> Array:
        """From (L, b, ...) to (..., T)."""
        return np.tensordot(branches.reshape(-1, *branches.shape[2:]), self._basis, (0, 0))

    def paths(self, sent: Array) -> Array:
        """What each relay makes of the cycles `sent`: from (trials, T) to (L, b, R, trials)."""
        code = self.code
        heard = np.where(code.conjugates[:, None, None], sent.conj(), sent)
        return self.split(heard @ code.relay_matrices.swapaxes(1, 2))


def apply(matrices: Array, vectors: Array) -> Array:
    """(L, b, b, ...) times (L, b, N, ...)."""
    product = matrices[:, :, 0, None] * vectors[:, None, 0]
    for column in range(1, vectors.shape[1]):
        product += matrices[:, :, column, None] * vectors[:, None, column]
    return np.asarray(product)


def adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(1, 2)


def turns_of(codewords: Array, powers: Array) -> Array:
    """The codewords over their amplitudes, where they have one."""
    return np.asarray(codewords * (1 / np.sqrt(np.where(powers > 0, powers, 1)))[:, None, None])
