"""What the paper's figures share: a curve is measured at rising powers, until it falls below a rate."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...codes.base import Code
from ...validation import DECIBEL_LIMITS
from ..results.code_results import Result
from ..runner import simulate
from ..schemes.paper import RECEIVER, STOPPING


@dataclass(frozen=True)
class Entry:
    """One curve of one panel.

    With unitary codewords no decision depends on an earlier one, so frames of two cycles give the same rate as long
    ones, from far fewer searches.
    """

    panel: str
    label: str
    code: Code
    frame_cycles: int
    first_power_db: float
    step_db: float
    lowest_rate: float
    receiver: str = RECEIVER.default
    importance_sampling: bool = False
    colour: str | None = None
    line: str | None = None

    def measure(self, precision: float, seed: int, workers: int | None) -> Result:
        plain_blocks = round(12 / (precision**2 * self.lowest_rate * self.frame_cycles**0.5))

        return simulate(
            self.code,
            np.arange(self.first_power_db, DECIBEL_LIMITS[1] + 1e-9, self.step_db),
            receiver=self.receiver,
            frame_cycles=self.frame_cycles,
            precision=precision,
            max_blocks=STOPPING.most if self.importance_sampling else plain_blocks,
            target_cer=self.lowest_rate,
            seed=seed,
            workers=workers,
            importance_sampling=self.importance_sampling,
            label=self.label,
        )


def power_cells(result: Result, rates: Sequence[float]) -> str:
    return "".join(f"{'-':>7}" if power is None else f"{power:7.1f}" for power in map(result.power_at, rates))
