"""The conditions that make a code usable, and the figures that make it good."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .base import Code, require_code
from .clifford import CliffordCode
from .signal_sets import walsh

# Loose enough for matrices that were saved in single precision or printed with six digits.
TOLERANCE = 2e-5


@dataclass(frozen=True)
class CodeReport:
    """What `check_code` found. None marks what a large codebook makes too slow to find.

    Attributes:
        scaled_unitary: Every codeword has U^H U = a^2 I.
        branch_unitary: That holds on each Walsh branch, as it does for a lattice set.
        mean_power: The mean of a^2.
        relay_matrices_unitary: Every A_j is unitary.
        plain_relays_commute: A_j U = U A_j for each relay that does not conjugate.
        conjugating_relays_commute: A_j conj(U) = U A_j for each that does.
        initial_matrix_unitary: X_0 has orthonormal columns.
        groups: The parts of a codeword.
        group_decodable: There are several, and each can be decided alone.
        full_diversity: No two codewords differ by a singular matrix.
        coding_gain: See `check_code`.
        diversity_product: Half the root of the coding gain.
        bits_per_channel_use: A codeword's bits over 2 T.
        search_size: The trials for each decision.
    """

    scaled_unitary: bool
    branch_unitary: bool
    mean_power: float
    relay_matrices_unitary: bool
    plain_relays_commute: bool
    conjugating_relays_commute: bool
    initial_matrix_unitary: bool
    groups: int
    group_decodable: bool
    full_diversity: bool | None
    coding_gain: float | None
    diversity_product: float | None
    bits_per_channel_use: float
    search_size: int


def check_code(code: Code) -> CodeReport:
    r"""Checks a code's conditions group by group, so even 2^32 codewords take only seconds.

    The coding gain is

    .. math:: \min_{U \ne U'} \det\left((U - U')^H (U - U')\right)^{1/T}.

    Args:
        code: Any code.

    Returns:
        A `CodeReport`.

    Raises:
        ValueError: `code` is no code.

    Example:
        >>> from gr_ddstc import clifford_code
        >>> report = check_code(clifford_code(relays=4, points=4))
        >>> report.full_diversity, round(report.coding_gain, 4), report.search_size
        (True, 0.3333, 16)
    """
    code = require_code(code)
    orthogonal = groups_are_orthogonal(code)
    scaled_unitary = orthogonal and first_not_scaled_unitary(code) is None
    broken = relays_that_do_not_commute(code)
    gain = code.coding_gain()
    return CodeReport(
        scaled_unitary=scaled_unitary,
        branch_unitary=scaled_unitary or (orthogonal and _branches_are_scaled_unitary(code)),
        mean_power=sum(float(np.mean(np.abs(parts) ** 2)) * code.block_length for parts in _all_parts(code)),
        relay_matrices_unitary=not non_unitary_relays(code),
        plain_relays_commute=not any(not code.conjugates[j] for j in broken),
        conjugating_relays_commute=not any(code.conjugates[j] for j in broken),
        initial_matrix_unitary=initial_matrix_is_unitary(code),
        groups=code.groups,
        group_decodable=orthogonal and code.groups > 1,
        full_diversity=None if gain is None else gain > 0,
        coding_gain=gain,
        diversity_product=None if gain is None else gain**0.5 / 2,
        bits_per_channel_use=code.bits_per_channel_use,
        search_size=code.groups * code.labels,
    )


def first_not_scaled_unitary(code: Code) -> int | None:
    r"""The first label whose part is zero or no multiple of a unitary matrix.

    For the four-relay design, equation (12) in section IV-B of the paper writes :math:`S^H S` out. Its diagonal is
    :math:`\sum_i |x_i|^2 / 4`, and the rest vanishes under equation (13):

    .. math:: x_1^* x_2 + x_2^* x_1 + x_3^* x_4 + x_4^* x_3 = 0.
    """
    for parts in _all_parts(code):
        grams = _adjoint(parts) @ parts
        powers = grams[:, :1, :1].real
        wrong = np.abs(grams - powers * np.eye(code.block_length)).max((1, 2)) >= 5 * TOLERANCE * powers[:, 0, 0]
        if wrong.any():
            return int(wrong.argmax())
    return None


def non_unitary_relays(code: Code) -> list[int]:
    identity = np.eye(code.block_length)
    return [j for j, matrix in enumerate(code.relay_matrices) if not _close(_adjoint(matrix) @ matrix, identity)]


def relays_that_do_not_commute(code: Code) -> list[int]:
    r"""The relays that break equation (4) in section II of the paper, for some codeword:

    .. math:: A_j U = U A_j \quad \text{or, for a conjugating relay,} \quad A_j U^* = U A_j.
    """
    span = np.concatenate(_spans(code))
    relays = enumerate(zip(code.relay_matrices, code.conjugates, strict=True))
    return [j for j, (a, conjugates) in relays if not _close(a @ (span.conj() if conjugates else span), span @ a)]


def initial_matrix_is_unitary(code: Code) -> bool:
    r"""Whether the matrix of equation (2) in section II of the paper has orthonormal columns:

    .. math:: X_0 = [A_1 s_0, \dots, A_M s_0, A_{M+1} s_0^*, \dots, A_R s_0^*].
    """
    heard = np.where(code.conjugates[:, None], code.initial_vector.conj(), code.initial_vector)
    columns = np.einsum("jik,jk->ij", code.relay_matrices, heard)
    return _close(_adjoint(columns) @ columns, np.eye(code.relays))


def groups_are_orthogonal(code: Code) -> bool:
    r"""Whether weight matrices from different groups meet equation (9) in section III of the paper:

    .. math:: B_i^H B_j + B_j^H B_i = 0.

    Then the least :math:`\| y_t - S(x) y_{t-1} / a_{t-1} \|^2`, equation (7), is found by making
    :math:`\| y_t - S_k(x_k) y_{t-1} / a_{t-1} \|^2`, equation (8), least for each group k alone.
    """
    spans = _spans(code)
    for group, span in enumerate(spans):
        for other in (matrix for earlier in spans[:group] for matrix in earlier):
            products = _adjoint(other) @ span
            if not _close(products, -_adjoint(products)):
                return False
    return True


def _branches_are_scaled_unitary(code: Code) -> bool:
    """In the Walsh basis U^H U is diagonal and positive, with the same values in both halves."""
    if not isinstance(code, CliffordCode):
        return False
    half = code.block_length // 2
    basis = np.kron(np.eye(2), walsh(np.eye(half))) / np.sqrt(half)
    for parts in _all_parts(code):
        grams = basis @ _adjoint(parts) @ parts @ basis
        powers = np.tile(np.diagonal(grams, axis1=1, axis2=2)[:, :half].real, 2)
        if powers.min() <= 0 or not _close(grams, powers[:, None] * np.eye(code.block_length)):
            return False
    return True


def _all_parts(code: Code) -> Iterator[Array]:
    return (code.parts(group, np.arange(code.labels)) for group in range(code.groups))


def _spans(code: Code) -> list[Array]:
    """For each group, matrices whose real span holds its parts. The linear conditions need no more."""
    return list(code.weights if isinstance(code, CliffordCode) else _all_parts(code))


def _adjoint(matrices: Array) -> Array:
    return np.swapaxes(matrices, -1, -2).conj()


def _close(first: Array, second: Array) -> bool:
    return bool(np.abs(first - second).max() < TOLERANCE)
