"""The rate-1/2 convolutional code of constraint length 7. Log-likelihood ratios are positive for a one."""

import numpy as np

from .. import _kernels
from .._kernels import POLYNOMIALS, TAIL_BITS
from ..arrays import Array, Bytes


def coded_size(data_bytes: int) -> int:
    """The bits that `encode` gives."""
    return len(POLYNOMIALS) * (8 * data_bytes + TAIL_BITS)


def encode(data: Bytes) -> Bytes:
    """Bytes to coded bits, with a tail that ends in the zero state."""
    bits = np.unpackbits(data)
    coded = np.zeros((len(POLYNOMIALS), len(bits) + TAIL_BITS), np.uint8)
    for output, polynomial in zip(coded, POLYNOMIALS, strict=True):
        for delay in range(TAIL_BITS + 1):
            if polynomial >> delay & 1:
                output[delay : delay + len(bits)] ^= bits
    return np.stack(list(coded), axis=1).ravel()


def decode(llrs: Array) -> Bytes:
    """The likeliest bytes, by Viterbi's algorithm."""
    return _kernels.viterbi(llrs)


def extrinsic(llrs: Array) -> Array:
    """For each coded bit, what all the others say of it, by the BCJR algorithm."""
    return _kernels.bcjr(llrs)
