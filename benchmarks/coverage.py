"""The share of runs whose 95% interval holds the true rate."""

import itertools
from dataclasses import replace

import gr_ddstc as dd
from tests.support import coverage

from .timing import header, row

SEEDS, MODEL_RUNS, LINK_SEEDS = 300, 1000, 100


def codes() -> None:
    code = dd.clifford_code()
    for power_db in (5, 15, 20, 27):
        true = dd.simulate(code, power_db, blocks=2_000_000, seed=SEEDS).results[0]
        runs = [{"blocks": blocks} for blocks in (2, 5, 20, 100, 1000)] + [{"precision": 0.3}]
        shares = [coverage.of_simulate(code, power_db, (true.cer, true.ber), SEEDS, **run) for run in runs]
        report(f"`simulate`, CER {true.cer:.2g}", "2 to 1000 blocks, or to a precision", sum(shares, []))
    true = dd.simulate(code, 40, importance_sampling=True, precision=0.01, seed=SEEDS).results[0]
    shares = coverage.of_simulate(code, 40, (true.cer, true.ber), LINK_SEEDS, importance_sampling=True, precision=0.3)
    report(f"importance sampling, CER {true.cer:.0e}", "to a precision", shares)


def links() -> None:
    profile = replace(dd.load_profile("one-relay"), payload_bytes=50, turnaround=0.002, receiver="feedback")
    for doppler_hz in (0, 1):
        options = {"packets": 100, "doppler_hz": doppler_hz}
        results = [dd.simulate_link(profile, 17, seed=seed, **options) for seed in range(LINK_SEEDS)]
        truth = sum(result.per[0] for result in results) / LINK_SEEDS
        share = coverage.share_inside([(result.per_low[0], result.per_high[0]) for result in results], truth)
        report(f"`simulate_link`, Doppler {doppler_hz} Hz, PER {truth:.2g}", "100 packets", [share])
    for doppler_hz in (0, 0.1, 1, 5, 20):
        cases = [(per, packets) for per in (0.01, 0.1, 0.5, 0.9) for packets in (20, 100, 400, 2000)]
        shares = [coverage.of_link_model(per, packets, doppler_hz, MODEL_RUNS) for per, packets in cases]
        report(f"the same on a model, Doppler {doppler_hz} Hz, PER 0.01 to 0.9", "20 to 2000 packets", shares)
    small = dd.load_profile("network").with_packets(40, None)
    runs = itertools.product((0.01, 0.1, 0.5, 0.9), (20, 100, 400), (0, 0.05, 0.3, 2, 10), (0, 0.002))
    shares = [coverage.of_link_model(per, bursts, hertz, SEEDS, small, stray) for per, bursts, hertz, stray in runs]
    report("the same with 128 packets a burst, Doppler 0 to 10 Hz", "20 to 400 bursts", shares)


def logs() -> None:
    for memory in (0, 0.9, 0.99):
        shares = [coverage.of_log_model(bursts, memory, SEEDS) for bursts in (50, 200, 1000)]
        report(f"a meter's log on a model, correlation {memory} between bursts", "50 to 1000 bursts", shares)


def report(name: str, lengths: str, shares: list[float]) -> None:
    row(name, lengths, f"{min(shares):.0%}", f"{max(shares):.0%}")


def main() -> None:
    header("interval", "runs", "least", "most")
    codes()
    links()
    logs()
