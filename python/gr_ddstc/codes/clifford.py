"""The paper's codes."""

from collections.abc import Mapping, Sequence

import numpy as np

from .. import _kernels, validation
from ..arrays import Array
from . import signal_sets
from .algebra import relay_matrices, weight_matrices
from .base import Code, Relaying, frozen

MAX_RELAYS = 64
SIGNAL_SETS = {"axial": "Axial (paper)", "lattice": "Lattice (best)"}


class CliffordCode(Code):
    """Four groups that share one signal set, `points`, of shape (points, L)."""

    branch_points: Array

    def __init__(self, name: str, options: Mapping[str, object], relays: int, points: Array) -> None:
        branches = points.shape[1]
        self.points = frozen(points, float)
        # The paper scales by 1 / sqrt(R), which gives mean power 1 only for four relays.
        self.branch_points = frozen(signal_sets.walsh(points) / 2, float)
        self.weights = frozen(weight_matrices(branches) / 2, complex)
        relaying = Relaying(relay_matrices(branches)[:relays], np.arange(relays) >= branches, np.eye(2 * branches)[0])
        super().__init__(name, options, 4, len(points), relaying)

    def _definition(self) -> Array:
        return self.points

    def parts(self, group: int, labels: Array) -> Array:
        return np.tensordot(self.points[labels], self.weights[group], 1)

    def tables(self) -> _kernels.CodeTables:
        return _kernels.clifford_tables(self.branch_points)

    def coding_gain(self) -> float:
        r"""The least :math:`\det(\Delta S^H \Delta S)^{1/T}`.

        Equation (16) in section IV-B of the paper splits :math:`\Delta S^H \Delta S` into two blocks
        :math:`\Delta A^H \Delta A + \Delta B^H \Delta B`, and bounds its determinant. The Walsh transform makes
        those blocks diagonal, which gives the value itself:

        .. math:: |\det \Delta S| = \prod_l |\Delta q_l|^2.

        Each factor is a sum of squares over the groups, so the product is least when one group differs.
        """
        first, second = np.triu_indices(self.labels, 1)
        distances = np.abs(self.branch_points[first] - self.branch_points[second])
        return float(np.exp(2 * np.log(distances).mean(1).min())) if distances.min() > 1e-9 else 0.0


def clifford_code(
    relays: int = 4, points: int = 4, radii: Sequence[float] | None = None, signal_set: str = "axial"
) -> Code:
    r"""The four-group code of Rajan and Rajan, from section IV-A of their paper.

    .. math:: U = \frac12 \begin{bmatrix} D(a) & -D(b)^H \\ D(b) & D(a)^H \end{bmatrix},
        \qquad D(x)_{ik} = x_{i \oplus k}.

    For eight relays this is equation (10), though the paper's factor :math:`1 / \sqrt 8` would halve the power. For
    four it is equation (11) in section IV-B. Re a, Im a, Re b and Im b each take one point of the signal set.

    Args:
        relays: 1 to 64. The block length is the next power of two, and at least 2.
        points: The points in each group, a power of two from 2 to 256.
        radii: `points / 2` increasing radii for the axial set, at any scale. By default the paper's where
            it gives them, and elsewhere those with the highest coding gain.
        signal_set: "axial" (the paper's) or "lattice" (ours, for the feedback and sequence receivers).

    Returns:
        The code.

    Raises:
        ValueError: An argument is out of range.

    Example:
        >>> code = clifford_code(relays=3, points=4)
        >>> code.relays, code.block_length, code.bits_per_codeword
        (3, 4, 8)
    """
    relays = validation.whole("relays", relays, 1, MAX_RELAYS)
    points = validation.power_of_two("points", points, 2, signal_sets.MAX_POINTS)
    signal_set = validation.choice("signal_set", signal_set, SIGNAL_SETS)
    branches = 1 << max(0, (relays - 1).bit_length() - 1)
    options: dict[str, object] = {"code": "clifford", "relays": relays, "points": points, "signal_set": signal_set}
    name = f"Clifford {signal_set}, {relays} relay{'s' * (relays > 1)}, {points} points"
    if signal_set == "lattice":
        if radii is not None:
            raise ValueError(f"radii are {radii!r}, but only the axial set has radii; leave them out")
        return CliffordCode(name, options, relays, signal_sets.lattice_points(branches, points))
    if radii is None:
        values = signal_sets.default_radii(branches, points)
    else:
        values = signal_sets.checked_radii(radii, points)
        options["radii"] = values.tolist()
    return CliffordCode(name, options, relays, signal_sets.axial_points(branches, values))
