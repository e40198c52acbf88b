"""The error rates of a code."""

from dataclasses import asdict, dataclass, fields
from typing import ClassVar

import numpy as np

from ... import files, validation
from ...arrays import Array
from ...codes.options import CODE_OPTIONS, code_from_options
from .curves import setting
from .files import read_result
from .link_results import LinkResult
from .statistics import Counts, WeightedSums, interval, weighted_interval
from .tables import SPECTRAL_EFFICIENCY, Column, ResultTable

# Below this, one more heavy frame could move an estimate out of its interval.
LEAST_EFFECTIVE_SAMPLES = 50


@dataclass(frozen=True)
class Point:
    """The errors at one power. `*_low` and `*_high` bound 95% intervals; with no error, only `*_high` tells."""

    power_db: float
    blocks: int
    codewords: int
    codeword_errors: int
    cer: float
    cer_low: float
    cer_high: float
    bit_errors: int
    ber: float
    ber_low: float
    ber_high: float
    codeword_errors_squared: int
    bit_errors_squared: int


def point_of(power_db: float, counts: Counts, words_per_block: int, bits_per_word: int) -> Point:
    words = counts.blocks * words_per_block
    cer = interval(counts.codeword_errors, counts.codeword_errors_squared, counts.blocks, words_per_block)
    ber = interval(counts.bit_errors, counts.bit_errors_squared, counts.blocks, words_per_block * bits_per_word)
    return Point(
        power_db=power_db,
        codewords=words,
        cer=counts.codeword_errors / words,
        cer_low=cer.low,
        cer_high=cer.high,
        ber=counts.bit_errors / (words * bits_per_word),
        ber_low=ber.low,
        ber_high=ber.high,
        **asdict(counts),
    )


def counts_of(point: Point) -> Counts:
    return Counts(**{field.name: getattr(point, field.name) for field in fields(Counts)})


@dataclass(frozen=True)
class WeightedPoint(Point):
    """A point from importance sampling. Its counts are those of the biased frames, and its rates are weighed back.

    `effective_samples` is the number of equally heavy frames with errors that would give the same precision.
    """

    effective_samples: float
    weighted_codeword_errors: float
    weighted_codeword_errors_squared: float
    weighted_bit_errors: float
    weighted_bit_errors_squared: float


def weighted_point_of(
    power_db: float, counts: Counts, sums: WeightedSums, words_per_block: int, bits_per_word: int, plain_share: float
) -> WeightedPoint:
    values = asdict(counts) | asdict(sums)
    for name, errors, squares, items in (
        ("cer", sums.weighted_codeword_errors, sums.weighted_codeword_errors_squared, words_per_block),
        ("ber", sums.weighted_bit_errors, sums.weighted_bit_errors_squared, words_per_block * bits_per_word),
    ):
        low, high = weighted_interval(errors, squares, counts.blocks, items, plain_share)
        values |= {name: min(1.0, errors / (counts.blocks * items)), f"{name}_low": low, f"{name}_high": high}
    return WeightedPoint(
        power_db=power_db,
        codewords=counts.blocks * words_per_block,
        effective_samples=sums.weighted_codeword_errors**2 / (sums.weighted_codeword_errors_squared or 1),
        **values,
    )


def weighted_sums_of(point: WeightedPoint) -> WeightedSums:
    return WeightedSums(**{field.name: getattr(point, field.name) for field in fields(WeightedSums)})


class Result(ResultTable[Point]):
    """A code's error rates at each point of a sweep, from `simulate` or `load_result`. Jupyter shows it as a table.

    `power_db`, `ebn0_db`, `values`, `cer`, `ber` and their bounds are arrays of shape (points,).

    Example:
        >>> from gr_ddstc import clifford_code, simulate
        >>> result = simulate(clifford_code(4, 4), [15, 20], blocks=2000)
        >>> result
        <Result: Clifford axial, 4 relays, 4 points, two-cycle; 2 powers from 15 to 20 dB>
        >>> result.cer.round(2)
        array([0.23, 0.04])
    """

    KIND: ClassVar[str | None] = None
    POINT: ClassVar[type] = Point
    RATES = ("cer", "ber")
    COUNTS = {"blocks": "blocks", "errors": "codeword_errors"}

    cer = Column("The codeword error rates.")
    cer_low = Column("The lower ends of their 95% intervals.")
    cer_high = Column("The upper ends of their 95% intervals.")
    ber = Column("The bit error rates.")
    ber_low = Column("The lower ends of their 95% intervals.")
    ber_high = Column("The upper ends of their 95% intervals.")

    def power_at(self, cer: float | None = None, *, ber: float | None = None) -> float | None:
        """The power in dB at which the curve first falls to `cer`, or to `ber`; None if it does not cross it.

        Raises:
            ValueError: Both rates or neither is given, or the run sweeps another option than the power.
        """
        if ber is None and cer is not None:
            return self._power_at(cer, "cer")
        if ber is None or cer is not None:
            raise ValueError(f"cer is {cer!r} and ber is {ber!r}; give one of them")
        return self._power_at(ber, "ber")

    def _bits_per_channel_use(self) -> float | Array:
        stored = self.configuration.get(SPECTRAL_EFFICIENCY)
        if isinstance(stored, list):  # A sweep of the code itself.
            by_value = dict(zip(self.configuration[self.swept], stored, strict=True))
            return np.array([by_value[value] for value in self.values])
        return self._bits_before_they_were_stored() if stored is None else validation.real("the rate", stored, 1e-9, 64)

    def _bits_before_they_were_stored(self) -> float:
        options = self.configuration
        if options.get("code") in ("custom", None):
            raise ValueError(f"{self.label!r} does not say how many bits it sends in a channel use; simulate it again")
        code = code_from_options({name: options.get(name) for name in CODE_OPTIONS})
        return code.bits_per_channel_use * (2 if options.get("network") == "mimo" else 1)


class WeightedResult(Result):
    """A `Result` from importance sampling."""

    KIND = "importance-sampling"
    POINT = WeightedPoint
    COUNTS = {"blocks": "blocks", "effective": "effective_samples"}

    effective_samples = Column("The effective sample size of each point.")

    def warnings(self) -> list[str]:
        return [
            f"at {setting(self.swept, f'{value:g}')} the effective sample size is {size:.1f}, below "
            f"{LEAST_EFFECTIVE_SAMPLES}: the rate may lie outside its interval, most likely above; run more blocks"
            for value, size in zip(self.values, self.effective_samples, strict=True)
            if size < LEAST_EFFECTIVE_SAMPLES
        ]


def load_result(path: files.PathLike) -> Result | LinkResult:
    """Reads what `Result.save`, `ddstc simulate` or `ddstc simulate-link` wrote, as JSON, CSV or MAT.

    A CSV file may have been through a spreadsheet, and may have gained columns.

    Returns:
        A `Result`, or for the packet link a `LinkResult`.

    Raises:
        ValueError: The file is damaged, is no result, or comes from a later release.

    Example:
        >>> from gr_ddstc import clifford_code, simulate
        >>> simulate(clifford_code(4, 4), [15, 20], blocks=100).save("four.mat")
        >>> load_result("four.mat").power_db
        array([15., 20.])
    """
    kinds: list[type[Result | LinkResult]] = [Result, WeightedResult, LinkResult]
    return read_result(path, kinds)
