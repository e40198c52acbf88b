"""The simulator on one and two workers, in millions of samples a second."""

import gr_ddstc as dd

from .timing import Measure, alternate, calls, header, row

BLOCKS = 500_000


def main() -> None:
    def simulator(workers: int) -> Measure:
        return calls(lambda: dd.simulate(dd.clifford_code(), 25, blocks=BLOCKS, workers=workers), BLOCKS * 400)

    one, two = alternate(simulator(1), simulator(2), rounds=7)
    header("one worker", "two workers", "ratio")
    row(one / 1e6, two / 1e6, two / one)
