"""A code as the iterative receiver sees it: independent branches, each multiplied by a real matrix in every cycle."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array, Samples
from ...codes.base import Code

# The Alamouti block [[a, -conj b], [b, conj a]] for a = 1, a = i, b = 1 and b = i.
QUATERNIONS = np.array([[[1, 0], [0, 1]], [[1j, 0], [0, -1j]], [[0, -1], [1, 0]], [[0, 1j], [1j, 0]]])


@dataclass(frozen=True)
class RealBranches:
    """A Clifford code has its Walsh branches; any other code is one branch.

    Attributes:
        basis: Shape (groups * span, reals, reals); each group has `span` of these matrices.
        parts: Shape (groups, labels, branches, span); a label's coefficients for its group's matrices.
        energies: Shape (groups, labels, branches); a label's share of the codeword's squared amplitude.
        transform: The code's `branch_basis`.
    """

    basis: Array
    parts: Array
    energies: Array
    transform: Array

    @classmethod
    def of(cls, code: Code) -> "RealBranches":
        transform = code.branch_basis().astype(np.float32)
        if code.branch_points is not None:
            points = np.broadcast_to(code.branch_points, (code.groups, *code.branch_points.shape))
            return cls(_as_real(QUATERNIONS), points[..., None], points**2, transform)
        size = code.block_length
        matrices = np.array([code.parts(group, np.arange(code.labels)) for group in range(code.groups)])
        entries = matrices.reshape(code.groups, code.labels, -1).view(float)
        # Each group's basis is the real and imaginary entries that it uses most. It has no others.
        used = np.abs(entries).max(axis=1) > 0
        indices = np.argsort(~used, axis=1, kind="stable")[:, : used.sum(1).max()]
        units = np.eye(2 * size * size)[indices.ravel()].view(complex).reshape(-1, size, size)
        parts = np.take_along_axis(entries, indices[:, None], axis=2)[:, :, None]
        return cls(_as_real(units), parts, (parts**2).sum(3) / size, transform)

    def split(self, streams: Samples) -> Array:
        """Shape (carriers, cycles * T) to (branches, cycles, reals, carriers), with the same energy."""
        branches, reals = self.parts.shape[2], self.basis.shape[1]
        parts = np.ascontiguousarray(streams).view(np.float32).reshape(len(streams), -1, reals // 2, branches, 2)
        columns = np.ascontiguousarray(parts.transpose(3, 1, 2, 4, 0))
        mixed: Array = np.einsum("lb,bi->li", self.transform, columns.reshape(branches, -1))
        return mixed.reshape(branches, -1, reals, len(streams))


def _as_real(matrices: Array) -> Array:
    """Complex matrices as they act on interleaved real and imaginary parts."""
    return np.asarray(np.kron(matrices.real, np.eye(2)) + np.kron(matrices.imag, [[0, -1], [1, 0]]))
