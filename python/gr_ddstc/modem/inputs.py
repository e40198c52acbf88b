"""Turns what users pass as data and as samples into the kernels' arrays, or says why it cannot."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, Bytes, Samples

AMPLITUDE_LIMITS = (1e-35, 1e35)


def bytes_of(data: ArrayLike | bytes, packed: bool) -> Bytes:
    """Items from 0 to 255, or from 0 to 1 if not `packed`. Nothing is rounded or wrapped."""
    if isinstance(data, str):
        raise ValueError("data is text; give bytes, such as text.encode()")
    items = np.frombuffer(data, np.uint8) if isinstance(data, bytes) else numbers_of("data", data, "biuf")
    if items.ndim != 1:
        raise ValueError(f"data has the shape {items.shape}; give one row of items, shape (n,)")
    if packed and items.dtype == bool:
        raise ValueError("data holds True and False, which are bits; set packed=False")
    fits = (items >= 0) & (items <= (255 if packed else 1))
    if items.dtype.kind == "f":
        fits &= items == np.floor(items)
    if not fits.all():
        place = int(fits.argmin())
        remedy = "give whole numbers from 0 to 255" if packed else "packed=False takes only 0 and 1"
        raise ValueError(f"data[{place}] is {items[place]}; {remedy}")
    return items.astype(np.uint8, copy=False)


def streams_of(samples: ArrayLike, most: int, of_relays: bool = False) -> Samples:
    """Shape (streams, n), with 1 to `most` streams, or exactly that many if they are the relays'."""
    array = numbers_of("samples", samples, "iufc")
    streams = array[None] if array.ndim == 1 else array
    if of_relays and (streams.ndim != 2 or len(streams) != most):
        raise ValueError(f"samples has the shape {array.shape}; give ({most}, n), with one row for each relay")
    if streams.ndim != 2 or not 1 <= len(streams) <= most:
        wanted = f"(n,), or (antennas, n) with 1 to {most} antennas" if most > 1 else "one stream, shape (n,)"
        raise ValueError(f"samples has the shape {array.shape}; give {wanted}")
    is_decoded = most > 1 and not of_relays
    if is_decoded or streams.dtype != np.complex64:
        _check_level(streams)
    with np.errstate(over="ignore"):  # The receivers pass over single wild samples.
        return streams.astype(np.complex64, copy=False)


def _check_level(streams: Array) -> None:
    """Beyond these, single precision rounds coarsely or overflows."""
    sizes = np.abs(streams[:, :: streams.shape[1] // 101 + 1].astype(complex))
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    if len(sizes) and not AMPLITUDE_LIMITS[0] / 10 <= (level := np.quantile(sizes, 0.75)) <= AMPLITUDE_LIMITS[1] * 10:
        low, high = AMPLITUDE_LIMITS
        raise ValueError(f"samples has values of about {level:.0e}; scale them to between {low} and {high}")


def numbers_of(name: str, values: ArrayLike, kinds: str) -> Array:
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} has rows of different lengths; give a rectangular array") from None
    if array.dtype.kind not in kinds:
        held = type(values).__name__ if array.ndim == 0 else f"an array of {array.dtype}"
        raise ValueError(
            f"{name} is {held}; give a list or an array of {'complex' if 'c' in kinds else 'whole'} numbers"
        )
    return array
