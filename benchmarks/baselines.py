"""The speed of each baseline, and of a run with a NumPy relay, over that of the paper's code. One worker, 20 dB."""

import time
from functools import partial
from typing import Any

import numpy as np

import gr_ddstc as dd

from .timing import alternate, calls, header, row

CODE, SYMBOLS, ROUNDS = dd.clifford_code(), 12_000_000, 15
# For each symbol that the source sends: the channel uses, and the samples that some receiver hears.
WORK = {"direct": (1, 1), "selection": (2, 1), "repetition": (5, 4), "decode": (2, 5)}
MATRICES = CODE.relay_matrices.transpose(0, 2, 1).astype(np.complex64)


def run(subject: Any, **options: Any) -> None:
    length = getattr(subject, "code", subject).block_length
    dd.simulate(subject, 20, blocks=SYMBOLS // (100 * length), workers=1, **options)


def main() -> None:
    plain = calls(partial(run, CODE), SYMBOLS)
    header("baseline", "source symbols", "channel uses", "received samples")
    for name, (uses, received) in WORK.items():
        ours, codes = alternate(calls(partial(run, dd.baseline(name)), SYMBOLS), plain, rounds=ROUNDS)
        row(name, ours / codes, ours / codes * uses / 2, ours / codes * received)

    def relay(index: int, heard: np.ndarray, context: Any) -> np.ndarray:
        started = time.perf_counter()
        sent = (heard.conj() if CODE.conjugates[index] else heard).reshape(-1, 4) @ MATRICES[index]
        inside.append(time.perf_counter() - started)
        return np.asarray(sent.reshape(heard.shape))

    def outside_the_relay(**options: Any) -> float:
        inside.clear()
        started = time.perf_counter()
        run(CODE, **options)
        return time.perf_counter() - started - sum(inside)

    inside: list[float] = []
    print()
    header("antennas", "time outside a NumPy relay, over a plain run")
    for antennas in (1, 2):
        runs = (partial(outside_the_relay, antennas=antennas, relay=own) for own in (relay, None))
        own, ours = alternate(*runs, rounds=ROUNDS)
        row(antennas, own / ours)
