"""The rate-1/2, constraint-length-7 convolutional code. Phil Karn's libfec decodes it."""

import ctypes
import ctypes.util
import functools

import numpy as np

from ..arrays import Array, Bytes
from .layout import TAIL_BITS

# libfec's polynomials; the lowest bit multiplies the newest input bit.
POLYNOMIALS = (0x6D, 0x4F)
# Steps of libfec's 8-bit input for one unit of log-likelihood ratio.
STEPS_PER_LLR = 6


def encode(data: Bytes) -> Bytes:
    """Bytes to coded bits, with a tail that ends in the zero state."""
    bits = np.unpackbits(data)
    taps = [(polynomial >> np.arange(TAIL_BITS + 1) & 1).astype(np.uint8) for polynomial in POLYNOMIALS]
    return np.stack([np.convolve(bits, tap) & 1 for tap in taps], axis=1).ravel()


def decode(llrs: Array) -> Bytes:
    """Log-likelihood ratios, positive for a one, to bytes."""
    fec = library()
    symbols = np.clip(llrs * STEPS_PER_LLR + 128, 0, 255).astype(np.uint8)
    bits = len(symbols) // 2 - TAIL_BITS
    data = np.empty(bits // 8, np.uint8)
    decoder = ctypes.c_void_p(fec.create_viterbi27(bits))
    if not decoder:
        raise MemoryError
    try:
        fec.init_viterbi27(decoder, 0)
        fec.update_viterbi27_blk(decoder, symbols.ctypes, bits + TAIL_BITS)
        fec.chainback_viterbi27(decoder, data.ctypes, bits, 0)
    finally:
        fec.delete_viterbi27(decoder)
    return data


@functools.cache
def library() -> ctypes.CDLL:
    try:
        fec = ctypes.CDLL("libfec.so.0")
    except OSError:
        if not (name := ctypes.util.find_library("fec")):
            raise ImportError(
                "error correction needs libfec. On Debian: sudo apt-get install libfec0. "
                "Or set error_correction = false in the profile."
            ) from None
        fec = ctypes.CDLL(name)
    fec.create_viterbi27.restype = ctypes.c_void_p
    return fec
