"""When a point of a sweep is done, and when the sweep is."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ...options import Option, real, whole

PRECISION = 0.1
_TRIALS = whole(1, 10**12)


class StoppingRule(NamedTuple):
    """After `most_trials`, or sooner if the 95% interval is `precision` times the rate on each side.

    `target` names a rate, such as "ber", and a value. The sweep ends once its curve has crossed that.
    """

    most_trials: int
    precision: float | None
    target: tuple[str, float] | None = None

    def describe(self, trials: str) -> dict[str, Any]:
        target = {f"target_{self.target[0]}": self.target[1]} if self.target else {}
        return {f"most_{trials}": self.most_trials, "precision": self.precision} | target

    def meets_target(self, point: Any) -> bool:
        return self.target is not None and getattr(point, self.target[0]) <= self.target[1]

    def progress(self, trials: int, rate: float, width: float) -> float:
        """From 0 to 1, which means done. `width` is the interval's. A rate of 0 leaves it to the count."""
        share = trials / self.most_trials
        if self.precision and rate:
            share = max(share, min(2 * self.precision * rate / (width or 1e-300), 1.0) ** 2)
        return min(share, 1.0)


class Stopping:
    """The options that give an experiment's rule, named after its `trials`, such as "packets", and its `rates`."""

    def __init__(self, trials: str, spelt_out: str, most: int, rates: Sequence[str]) -> None:
        self.most = most
        self._names = trials, "precision", f"max_{trials}"
        self.options = {
            trials: Option(None, _TRIALS, f"exactly this many {spelt_out} for each point"),
            "precision": Option(PRECISION, real(1e-4, 1), "else stop at this precision", metavar="SHARE"),
            f"max_{trials}": Option(most, _TRIALS, f"or at this many {trials}"),
        } | {
            f"target_{rate}": Option(
                None, real(1e-100, 1), f"end the sweep past this {rate.upper()}, and print where", metavar="RATE"
            )
            for rate in rates
        }

    def rule(self, arguments: Mapping[str, Any]) -> StoppingRule:
        """From a function's `locals()`, or a command's flags."""

        def checked(name: str) -> Any:
            return self.options[name].check(name, arguments[name])

        exactly, precision, most = self._names
        targets = [name for name in self.options if name not in self._names and arguments[name] is not None]
        if len(targets) > 1:
            raise ValueError(f"{' and '.join(targets)} are both given; give one of them")
        target = (targets[0].removeprefix("target_"), checked(targets[0])) if targets else None
        if arguments[exactly] is not None:
            return StoppingRule(checked(exactly), None, target)
        return StoppingRule(checked(most), checked(precision), target)
