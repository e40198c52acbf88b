"""When a point of a sweep is done."""

from functools import partial
from typing import Any, NamedTuple

from ...options import Option, real, whole

PRECISION = 0.1
_TRIALS = whole(1, 10**12)


class StoppingRule(NamedTuple):
    """After `most_trials`, or sooner if the 95% interval is `precision` times the rate on each side."""

    most_trials: int
    precision: float | None

    def progress(self, trials: int, rate: float, width: float) -> float:
        """From 0 to 1, which means done. `width` is the interval's. A rate of 0 leaves it to the count."""
        share = trials / self.most_trials
        if self.precision and rate:
            share = max(share, min(2 * self.precision * rate / (width or 1e-300), 1.0) ** 2)
        return min(share, 1.0)


class Stopping:
    """The three options that give an experiment's rule, named after its `trials`, such as "packets"."""

    def __init__(self, trials: str, spelt_out: str, most: int) -> None:
        self.most = most
        self.options = {
            trials: Option(None, _TRIALS, f"exactly this many {spelt_out} for each power"),
            "precision": Option(PRECISION, real(1e-4, 1), "else stop at this precision", metavar="SHARE"),
            f"max_{trials}": Option(most, _TRIALS, f"or at this many {trials}"),
        }

    def rule(self, exactly: Any, precision: Any, most: Any) -> StoppingRule:
        check_exact, check_precision, check_most = (partial(each.check, name) for name, each in self.options.items())
        if exactly is not None:
            return StoppingRule(check_exact(exactly), None)
        return StoppingRule(check_most(most), check_precision(precision))
