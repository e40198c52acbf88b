"""Error counts, and intervals that treat the fading block as the trial."""

from dataclasses import astuple, dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, chdtri, gammaincinv, stdtrit

from ... import validation
from ...arrays import Array
from ...modem.inputs import numbers_of

# What is known of the fading beforehand counts as so many clusters of losses.
PRIOR_CLUSTERS = 2


@dataclass(frozen=True)
class Counts:
    """Sums over fading blocks, of each block's errors and of their squares."""

    blocks: int = 0
    codeword_errors: int = 0
    codeword_errors_squared: int = 0
    bit_errors: int = 0
    bit_errors_squared: int = 0

    @classmethod
    def of_blocks(cls, errors: Array) -> "Counts":
        """`errors` has shape (2, blocks): codeword errors, then bit errors."""
        totals, squares = errors.sum(1).tolist(), np.einsum("kb,kb->k", errors, errors).tolist()
        return cls(errors.shape[1], totals[0], squares[0], totals[1], squares[1])

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(*(mine + theirs for mine, theirs in zip(astuple(self), astuple(other), strict=True)))


@dataclass(frozen=True)
class WeightedSums:
    """The same sums, with each block's errors multiplied by its weight."""

    weighted_codeword_errors: float
    weighted_codeword_errors_squared: float
    weighted_bit_errors: float
    weighted_bit_errors_squared: float

    @classmethod
    def of_blocks(cls, errors: Array) -> "WeightedSums":
        totals, squares = errors.sum(1).tolist(), (errors**2).sum(1).tolist()
        return cls(totals[0], squares[0], totals[1], squares[1])

    def __add__(self, other: "WeightedSums") -> "WeightedSums":
        return WeightedSums(*(mine + theirs for mine, theirs in zip(astuple(self), astuple(other), strict=True)))


class Interval(NamedTuple):
    low: float
    high: float


def interval(errors: int, errors_squared: int, blocks: int, items_per_block: int) -> Interval:
    """A 95% interval for the error rate.

    The total is a sum of rare, unequal clusters, so it is skewed, and a normal interval is too low. This
    matches a gamma distribution to its mean and variance, and for the upper end adds one more cluster.
    A short run misses the largest clusters, so that one lies between those seen and a whole block.
    """
    if errors == 0:  # No more than this share of the blocks, and so of the items, can be wrong.
        return Interval(0.0, 1 - 0.05 ** (1 / blocks))
    if blocks == 1:
        return Interval(0.0, 1.0)
    if 2 * errors > (items := blocks * items_per_block):  # It is the items that are right that come in rare clusters.
        right = interval(
            items - errors, items_per_block * (items - 2 * errors) + errors_squared, blocks, items_per_block
        )
        return Interval(1 - right.high, 1 - right.low)
    variance = max((errors_squared * blocks - errors**2) / (blocks - 1), 1.0)
    cluster = (max(variance / errors, 1.0) * items_per_block) ** 0.5
    return _gamma_interval(errors, variance * _student(blocks), cluster, items)


def error_interval(errors: ArrayLike, items_per_block: int) -> Interval:
    """The simulator's 95% interval for an error rate, from the errors in each independent fading block.

    Errors come together in deep fades, so an interval from their total alone is several times too narrow.

    Args:
        errors: Shape (blocks,): the wrong codewords, or the wrong bits, of each block. Blocks with none count too.
        items_per_block: The codewords, or the bits, in one block.

    Returns:
        `low` and `high`.

    Raises:
        ValueError: A count is not a whole number from 0 to `items_per_block`, or `errors` has another shape.

    Example:
        >>> low, high = error_interval([0] * 990 + [20] * 10, items_per_block=99)
        >>> print(f"{200 / 99_000:.1e}, from {low:.1e} to {high:.1e}")
        2.0e-03, from 9.7e-04 to 4.2e-03
    """
    items, counts = validation.whole("items_per_block", items_per_block, 1, 2**40), numbers_of("errors", errors, "biuf")
    if counts.ndim != 1 or not counts.size:
        raise ValueError(f"errors has the shape {counts.shape}; give one count for each fading block, shape (blocks,)")
    if not (fits := (counts >= 0) & (counts <= items) & (counts == np.floor(counts * 1.0))).all():
        raise ValueError(f"errors[{fits.argmin()}] is {counts[fits.argmin()]}; give a whole number from 0 to {items}")
    # Python's integers cannot overflow, and few counts differ.
    seen = [(int(count), int(blocks)) for count, blocks in zip(*np.unique(counts, return_counts=True), strict=True)]
    total, squares = (sum(count**power * blocks for count, blocks in seen) for power in (1, 2))
    return interval(total, squares, len(counts), items)


def weighted_interval(errors: float, squares: float, blocks: int, items_per_block: int, plain_share: float) -> Interval:
    """The same for weighted errors. The added cluster is the size of those that carry the sum.

    With no errors, only the `plain_share` of the blocks that came from the true law bounds the rate.
    """
    if squares == 0:
        return Interval(0.0, min(1.0, interval(0, 0, blocks, items_per_block).high / plain_share))
    if blocks == 1:
        return Interval(0.0, 1.0)
    cluster = squares / errors
    variance = max((squares * blocks - errors**2) / (blocks - 1), cluster**2)
    return _gamma_interval(errors, variance, cluster, blocks * items_per_block)


def packet_interval(
    errors: float, squares: float, packets: float, batch_packets: int, packets_per_fade: float
) -> Interval:
    """A 95% interval for a share of packets. `squares` sums the square of each independent batch's errors.

    It is Clopper and Pearson's, for the number of independent packets that would vary as much (Korn and Graubard,
    Survey Methodology 24, 1998). Until the batches show how much that is, all packets in one fade count as one.
    """
    batches, rarer = packets / batch_packets, min(errors, packets - errors)
    inflation = min(packets_per_fade, packets)
    if rarer and batches >= 2:
        seen = max((squares - errors**2 / batches) / (batches - 1) * batches / (errors * (1 - errors / packets)), 1)
        clusters = min(rarer / seen, batches - 1)
        inflation = (clusters * seen + PRIOR_CLUSTERS * inflation) / (clusters + PRIOR_CLUSTERS)
        if seen > chdtri(batches - 1, 0.05) / (batches - 1):  # Beyond chance, so the batches are the trials.
            inflation = max(inflation, seen) * _student(batches)
        elif packets_per_fade == 1:
            inflation = 1
    inflation = min(inflation, batch_packets)
    wrong, right = errors / inflation, (packets - errors) / inflation
    if errors == 0:
        return Interval(0.0, 1 - 0.05 ** (1 / right))
    return Interval(
        float(betaincinv(wrong, right + 1, 0.025)), float(betaincinv(wrong + 1, right, 0.975)) if right else 1.0
    )


def burst_interval(
    errors: int, squares: int, packets: int, burst_packets: int, batch_bursts: int, bursts_per_fade: float
) -> Interval:
    """The same where packets share bursts. The burst is the trial, and counts as the share of it that was lost.

    That holds even if the packets seen so far were lost one by one: the fades that take whole bursts are rarer.
    """
    size = min(burst_packets, packets)
    low, high = packet_interval(errors / size, squares / size**2, packets / size, batch_bursts, bursts_per_fade)
    # A small part of one burst would put the lower end near 1e-200. Markov's inequality bounds it for any law.
    return Interval(max(low, 0.025 * errors / packets) if burst_packets > 1 else low, high)


def _student(trials: float) -> float:
    """The factor on a variance that comes from few trials. From 100 on it would widen an interval by under 1%."""
    return float(stdtrit(trials - 1, 0.975) / 1.96) ** 2 if trials < 100 else 1.0


def _gamma_interval(errors: float, variance: float, cluster: float, items: int) -> Interval:
    def quantile(mean: float, spread: float, level: float) -> float:
        return min(1.0, float(gammaincinv(mean**2 / spread, level)) * spread / mean / items)

    return Interval(quantile(errors, variance, 0.025), quantile(errors + cluster, variance + cluster**2, 0.975))
