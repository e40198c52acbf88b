"""The two hops and their fades as functions of whole arrays, for a loop with relays of one's own."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import validation
from ..arrays import Samples
from ..codes.base import Code, require_code
from .channels import FirstHop, SecondHop
from .fading import Stream
from .functions import through_channel, whole_cycles, without_single_axis
from .options import ChannelOptions

MOST_FADES = 1 << 26


class HopFades(NamedTuple):
    first_hop: Samples
    second_hop: Samples


def apply_first_hop(
    code: Code,
    samples: ArrayLike,
    power_db: float,
    coherence_cycles: int = 100,
    seed: int = 0,
    *,
    rician_k: float = 0.0,
    doppler: float = 0.0,
    power_split: float = 0.5,
    first_hop_gains_db: Sequence[float] | None = None,
) -> Samples:
    r"""Carries the source's samples to each relay, as the `first_hop` block does. The noise has variance 1.

    .. math:: r_j = \sqrt{\pi_1 P} f_j x + v_j.

    Args:
        code: The code that the source uses.
        samples: Shape (n,), from `encode`. An unfinished last cycle is left out, with a warning.
        power_db: P, the total power over the noise. This and the rest are as for `apply_network`.
        coherence_cycles: The fading is drawn anew after this many cycles; 0 for never.
        seed: Seeds the fading and the noise. Give each pass of a loop its own.
        rician_k: The line of sight's power over the scattered power.
        doppler: The highest Doppler shift, times the duration of a cycle.
        power_split: The source's share of the power.
        first_hop_gains_db: The mean gain from the source to each relay.

    Returns:
        complex64, shape (R, n).

    Raises:
        ValueError: An argument is out of range, or `samples` is not one stream of numbers.

    Example:
        >>> from gr_ddstc import clifford_code, encode
        >>> code = clifford_code()
        >>> apply_first_hop(code, encode(code, b"hello"), power_db=30).shape
        (4, 24)
    """
    hop = FirstHop(code, power_db, ChannelOptions.among(locals()), seed)
    return through_channel(hop, whole_cycles(code, samples, 1))


def apply_second_hop(
    code: Code,
    samples: ArrayLike,
    power_db: float,
    coherence_cycles: int = 100,
    seed: int = 0,
    *,
    rician_k: float = 0.0,
    doppler: float = 0.0,
    power_split: float = 0.5,
    first_hop_gains_db: Sequence[float] | None = None,
    second_hop_gains_db: Sequence[float] | None = None,
    active: Sequence[bool] | None = None,
    antennas: int = 1,
) -> Samples:
    r"""Applies the relays' fixed gains and carries their samples to the destination, as the `second_hop` block does.

    .. math:: y = \sum_j G_j g_j t_j + w.

    A relay keeps to its power if :math:`t_j` has the mean power of what it heard.

    Args:
        code: The code that the source uses.
        samples: Shape (R, n): what each relay sends, such as `apply_relay` of what it heard.
        power_db: P, as for the first hop. This and the rest are as for `apply_network`.
        coherence_cycles: The fading is drawn anew after this many cycles; 0 for never.
        seed: Seeds the fading and the noise. The two hops are independent with the same seed.
        rician_k: The line of sight's power over the scattered power.
        doppler: The highest Doppler shift, times the duration of a cycle.
        power_split: The source's share of the power, as for the first hop.
        first_hop_gains_db: As for the first hop. The gains :math:`G_j` depend on them.
        second_hop_gains_db: The mean gain from each relay to the destination.
        active: True or False for each relay.
        antennas: The destination's antennas, 1 to 8.

    Returns:
        complex64, shape (n,) for one antenna and (antennas, n) for more.

    Raises:
        ValueError: An argument is out of range, or `samples` has not one row for each relay.

    Example:
        >>> from gr_ddstc import apply_relay, clifford_code, decode, encode
        >>> code = clifford_code()
        >>> heard = apply_first_hop(code, encode(code, b"hello"), power_db=30)
        >>> sent = [apply_relay(code, index, row) for index, row in enumerate(heard)]
        >>> bytes(decode(code, apply_second_hop(code, sent, power_db=30)))
        b'hello'
    """
    hop = SecondHop(code, power_db, ChannelOptions.among(locals()), seed)
    return without_single_axis(through_channel(hop, whole_cycles(code, samples, code.relays, of_relays=True)))


def draw_fades(
    code: Code,
    cycles: int,
    coherence_cycles: int = 100,
    seed: int = 0,
    *,
    rician_k: float = 0.0,
    doppler: float = 0.0,
    antennas: int = 1,
) -> HopFades:
    """The fades f and g, of mean power 1, that `simulate`, `apply_network` and the two hops draw from this seed.

    Args:
        code: It gives the number of relays, R.
        cycles: How many cycles, from the first. There may be 2^26 fades in all.
        coherence_cycles: The fading is drawn anew after this many cycles; 0 for never.
        seed: Seeds the fading.
        rician_k: The line of sight's power over the scattered power.
        doppler: The highest Doppler shift, times the duration of a cycle.
        antennas: The destination's antennas, 1 to 8.

    Returns:
        `first_hop`, shape (R, cycles), and `second_hop`, which is the same for one antenna and (antennas, R, cycles)
        for more. Both are complex64.

    Raises:
        ValueError: An argument is out of range.

    Example:
        >>> from gr_ddstc import clifford_code
        >>> f, g = draw_fades(clifford_code(), 300)
        >>> f.shape, len(set(f[0]))
        ((4, 300), 3)
    """
    hop, relays = SecondHop(code, 0, ChannelOptions.among(locals()), seed), require_code(code).relays
    cycles = validation.whole("cycles", cycles, 1, MOST_FADES // (relays * (hop.antennas + 1)))

    def fades(stream: Stream, links: int) -> Samples:
        drawn, hold = np.empty((links, cycles), np.complex64), hop.fading.timing(0).hold
        # In parts, since each block of a moving channel draws many sinusoids.
        for first in range(0, cycles, size := (1 << 18) // links):
            numbers = np.arange(first, min(first + size, cycles))
            rows = hop.fading.gains(stream, links, first, len(numbers)).T
            drawn[:, first : first + size] = rows[:, numbers // hold - first // hold]
        return drawn

    second = fades(Stream.SECOND_HOP, hop.antennas * relays).reshape(hop.antennas, relays, cycles)
    return HopFades(fades(Stream.FIRST_HOP, relays), without_single_axis(second))
