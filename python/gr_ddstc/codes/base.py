"""What every code offers, and the kind of code that is a list of matrices."""

import functools
import hashlib
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .. import _kernels, validation
from ..arrays import Array
from .signal_sets import walsh

MAX_BLOCK_LENGTH = 16
MAX_CODEWORDS = 1 << 16
MAX_ENTRIES = 1 << 22
# About ten seconds of determinants.
MAX_COMPARED_ENTRIES = 1 << 28


class Relaying(NamedTuple):
    """What the relays do, and the vector that a frame starts with."""

    matrices: Array
    conjugates: Array
    initial_vector: Array


class Code(ABC):
    """A differential space-time code. Make one with `clifford_code` or its like.

    A codeword is the sum of one part from each group, and its index is the parts' labels in a row. Codes are
    equal if they have the same parts under the same labels, and the same relays, whatever made them.

    Attributes:
        name: A short description, for tables and legends.
        relays: Their number, R.
        block_length: T, the samples in a cycle.
        bits_per_codeword: The bits that one cycle carries.
        relay_matrices: Shape (R, T, T).
        conjugates: Shape (R,); True for a relay that conjugates what it hears.
        initial_vector: Shape (T,); s_0.
        dropped_codewords: How many were left out to make their number a power of two.

    Example:
        >>> from gr_ddstc import clifford_code
        >>> clifford_code(relays=4) == clifford_code(), clifford_code(relays=3) == clifford_code()
        (True, False)
    """

    dropped_codewords = 0
    # Shape (labels, branches), for a code whose branches are Alamouti blocks: a label's real value on each.
    branch_points: Array | None = None

    def __init__(self, name: str, options: Mapping[str, object], groups: int, labels: int, relaying: Relaying) -> None:
        self.name = name
        self.relay_matrices = frozen(relaying.matrices, complex)
        self.conjugates = frozen(relaying.conjugates, bool)
        self.initial_vector = frozen(relaying.initial_vector, complex)
        self.relays: int = len(self.relay_matrices)
        self.block_length: int = len(self.initial_vector)
        self.bits_per_codeword: int = groups * (labels.bit_length() - 1)
        self.options = dict(options)
        self.groups = groups
        self.labels = labels

    @property
    def bits_per_channel_use(self) -> float:
        """Through relays, where a cycle takes 2T channel uses."""
        return self.bits_per_codeword / (2 * self.block_length)

    def codeword(self, index: int) -> Array:
        """The matrix U that carries the bits of `index`, first bit highest.

        Returns:
            complex128, shape (T, T).

        Raises:
            ValueError: `index` is negative, or has more than `bits_per_codeword` bits.

        Example:
            >>> from gr_ddstc import cyclic_code
            >>> cyclic_code(2, [1]).codeword(1).real
            array([[-1.]])
        """
        index = validation.whole("index", index, 0, (1 << self.bits_per_codeword) - 1)
        labels = np.unravel_index(index, (self.labels,) * self.groups)
        return np.sum([self.parts(group, np.array([label]))[0] for group, label in enumerate(labels)], axis=0)

    def __repr__(self) -> str:
        return f"<{self.name}>"

    def __eq__(self, other: object) -> bool:
        return self.digest == other.digest if isinstance(other, Code) else NotImplemented

    def __hash__(self) -> int:
        return hash(self.digest)

    @functools.cached_property
    def digest(self) -> bytes:
        """SHA-256 of the code's arrays, rounded so that the way they were computed does not count."""
        digest = hashlib.sha256()
        for array in (self._definition(), self.relay_matrices, self.conjugates, self.initial_vector):
            digest.update(repr(array.shape).encode())
            digest.update((np.round(array.astype(complex), 9) + 0j).tobytes())  # Adding turns -0 into 0.
        return digest.digest()

    def branch_basis(self) -> Array:
        """The orthonormal transform, shape (L, L), that splits a cycle into L branches that no codeword mixes."""
        branches = 1 if self.branch_points is None else self.branch_points.shape[1]
        return np.asarray(walsh(np.eye(branches)) / np.sqrt(branches))

    @abstractmethod
    def _definition(self) -> Array:
        """The array that fixes all parts."""

    @abstractmethod
    def parts(self, group: int, labels: Array) -> Array:
        """Shape (len(labels), T, T)."""

    @abstractmethod
    def tables(self) -> _kernels.CodeTables:
        """The code as the kernels read it."""

    @abstractmethod
    def coding_gain(self) -> float | None:
        """The least det((U - U')^H (U - U')) ^ (1 / T), or None if there are too many pairs."""


class Codebook(Code):
    """A code given as matrices of shape (groups, labels, T, T). Each group is searched exhaustively.

    `anchors` are labels to which a symmetry of the code can move one codeword of any pair.
    """

    def __init__(
        self,
        name: str,
        options: Mapping[str, object],
        parts: Array,
        relaying: Relaying,
        anchors: Sequence[int] | None = None,
        dropped_codewords: int = 0,
    ) -> None:
        super().__init__(name, options, parts.shape[0], parts.shape[1], relaying)
        self._matrices = frozen(parts, complex)
        self._anchors = anchors
        self.dropped_codewords = dropped_codewords

    def _definition(self) -> Array:
        return self._matrices

    def parts(self, group: int, labels: Array) -> Array:
        return np.asarray(self._matrices[group, labels])

    def tables(self) -> _kernels.CodeTables:
        return _kernels.codebook_tables(self._matrices, self.initial_vector)

    def coding_gain(self) -> float | None:
        anchors = self._anchors or range(1, self.labels)
        if len(anchors) * self._matrices.size > MAX_COMPARED_ENTRIES:
            return None
        # The groups' differences are orthogonal, so the weakest pair differs in one group.
        gain = np.inf
        for parts in self._matrices:
            for anchor in anchors:
                differences = (np.delete(parts, anchor, 0) if self._anchors else parts[:anchor]) - parts[anchor]
                weakest = differences[np.abs(np.linalg.det(differences)).argmin()]
                gain = min(gain, _gain_of(weakest))
        return float(gain)


def _gain_of(difference: Array) -> float:
    # The T-th root would blow the rounding error of a singular matrix up to a plausible gain.
    singular_values = np.linalg.svd(difference, compute_uv=False)
    return float(np.exp(2 * np.log(singular_values).mean())) if singular_values[-1] > 1e-7 else 0.0


def frozen(values: Array, dtype: type) -> Array:
    """A copy that cannot be changed, since a code's hash depends on it."""
    array: Array = np.array(values, dtype)
    array.flags.writeable = False
    return array


def usable_size(size: int, block_length: int) -> int:
    """The largest power of two within `size`. Refuses a codebook too large to search."""
    if block_length > MAX_BLOCK_LENGTH or not 2 <= size <= MAX_CODEWORDS or size * block_length**2 > MAX_ENTRIES:
        raise ValueError(
            f"the codebook has {size} codewords of {block_length} x {block_length}; give 2 to {MAX_CODEWORDS} "
            f"codewords of at most {MAX_BLOCK_LENGTH} x {MAX_BLOCK_LENGTH}, with at most {MAX_ENTRIES} entries in all"
        )
    return 1 << (size.bit_length() - 1)


def require_code(code: object) -> Code:
    if not isinstance(code, Code):
        raise ValueError(f"code is {code!r}; give a code, such as clifford_code(relays=4, points=4)")
    return code
