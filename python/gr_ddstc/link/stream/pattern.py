"""The known pattern, which lets a destination on another computer count errors."""

import functools

import numpy as np

from ...arrays import Bytes
from ..burst.layout import fixed_bytes

# A power of two, so that a burst's number still gives its place in the pattern after it has wrapped.
PATTERN_BITS = 1 << 20


@functools.cache
def _period(item_bits: int) -> Bytes:
    """One period, with 8 bits or 1 in each byte."""
    packed = fixed_bytes("pattern", PATTERN_BITS // 8, 2)
    return packed if item_bits == 8 else np.unpackbits(packed)


def pattern(first: int, count: int, item_bits: int = 1) -> Bytes:
    """So many items of the endless pattern."""
    period = _period(item_bits)
    head = period[first % len(period) :][:count]
    return head if len(head) == count else np.concatenate([head, np.resize(period, count - len(head))])
