"""The simulator on one and two workers, in millions of samples a second. Two processes show the machine's limit."""

from concurrent.futures import ProcessPoolExecutor

import gr_ddstc as dd

from .timing import alternate, calls, header, row

BLOCKS = 1_000_000
SAMPLES = BLOCKS * 400


def simulate(workers: int) -> None:
    dd.simulate(dd.clifford_code(), 25, blocks=BLOCKS, workers=workers)


def main() -> None:
    with ProcessPoolExecutor(2) as pool:
        one, two, apart = alternate(
            calls(lambda: simulate(1), SAMPLES),
            calls(lambda: simulate(2), SAMPLES),
            calls(lambda: list(pool.map(simulate, [1, 1])), 2 * SAMPLES),
            rounds=9,
        )
    header("one worker", "two workers", "ratio", "two separate processes", "ratio")
    row(one / 1e6, two / 1e6, two / one, apart / 1e6, apart / one)
