"""Searches the constants with which the feedback and sequence receivers adapt: `Tuning` in lib/paper/modem.h.

    .venv/bin/python tools/optimise_tracking.py [--start stored|plain] [--trials N] [--frames N]

The kernels decode fixed noisy frames of several codes, powers and Doppler rates. The cost is the mean logarithm of
their codeword error rates. An evolution strategy lowers it, and frames that it never saw judge the outcome.
"""

import argparse
import itertools
from typing import NamedTuple

import numpy as np

import gr_ddstc as dd
from gr_ddstc.modem.frames import make_decoder, make_encoder

FRAME_CYCLES = 100
DOPPLERS = (0, 0.001, 0.003, 0.01)
# Relays, points, signal set, and a power in dB at which the two receivers' error rates are a few in a hundred.
CODES = ((4, 4, "axial", 19), (4, 4, "lattice", 18), (4, 8, "lattice", 23), (8, 16, "lattice", 17))
# The second gives error rates about ten times lower.
MORE_POWER_DB = (0, 4)
# As CODES, and a Doppler rate. The search never sees these, where the motion causes more errors than the noise.
BEYOND = ((4, 8, "axial", 35, 0.01), (4, 4, "lattice", 30, 0.02), (4, 4, "lattice", 35, 0.03))


class Constant(NamedTuple):
    plain: float  # a round guess to start from
    scale: float  # of a first step
    low: float
    high: float


CONSTANTS = {
    "first_correlation": Constant(0, 0.15, -1, 1),
    "least_step": Constant(0.1, 0.03, 0, 1),
    "noise_onset": Constant(0, 0.08, -1, 1),
    "noise_slope": Constant(3, 2, 0, 100),
    "least_noise": Constant(0.05, 0.02, 0, 1),
    "most_noise": Constant(1, 0.7, 0, 10),
    "trend_loss": Constant(0.5, 0.1, 0.01, 1),
    "trend_onset": Constant(0, 0.1, -1, 1),
    "trend_slope": Constant(0.5, 0.25, 0, 10),
    "most_trend_gain": Constant(0.1, 0.08, 0, 1),
    "reliability_slope": Constant(1, 0.8, 0.1, 100),
}


def frames_heard(frames, seed, more_db=0):
    """A case for each code, power and Doppler rate."""
    seeds = itertools.count(100 * seed)
    for size, step_db, doppler in itertools.product(CODES, MORE_POWER_DB, DOPPLERS):
        yield case_of(*size[:3], size[3] + step_db + more_db, doppler, frames, seed, next(seeds))


def case_of(relays, points, signal_set, power_db, doppler, frames, data_seed=0, channel_seed=0):
    """The code, the words sent and the samples heard."""
    code = dd.clifford_code(relays, points, signal_set=signal_set)
    count = frames * 4 // relays * (FRAME_CYCLES - 1)
    words = np.random.default_rng(data_seed).integers(0, 1 << code.bits_per_codeword, count, np.uint32)
    sent = make_encoder(code, FRAME_CYCLES).encode(words)
    return code, words, dd.apply_network(code, sent, power_db, seed=channel_seed, doppler=doppler)


def log_rates(cases, values):
    """For each case, that of the feedback receiver and that of the sequence receiver."""
    rates = []
    for (code, words, heard), receiver in ((case, name) for case in cases for name in ("feedback", "sequence")):
        decoder = make_decoder(code, FRAME_CYCLES, receiver)
        for name, value in zip(CONSTANTS, values, strict=True):
            decoder.tune(name, value)
        rates.append(max(1, np.sum(decoder.decode([heard]).words != words)) / len(words))
    return np.log(rates).reshape(-1, 2)


def search(cases, start, trials):
    """Each generation moves to the mean of its best quarter. Counts of errors are too rough for gradients."""
    _, scales, low, high = np.array(list(CONSTANTS.values())).T
    generator, mean, population = np.random.default_rng(0), np.array(start, float), 12
    for shrink in np.geomspace(1, 0.25, max(1, trials // population)):
        steps = generator.standard_normal((population // 2, len(mean))) * scales * shrink
        tried = np.clip(mean + np.concatenate([steps, -steps]), low, high)
        costs = [log_rates(cases, values).mean() for values in tried]
        mean = tried[np.argsort(costs)[: population // 4]].mean(0)
    return mean


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--start", choices=("stored", "plain"), default="plain")
    parser.add_argument("--trials", type=int, default=300)
    parser.add_argument("--frames", type=int, default=1000, help="for each code of four relays and each Doppler rate")
    options = parser.parse_args()
    tuning = make_decoder(dd.clifford_code(), FRAME_CYCLES, "feedback").tuning
    points = {"stored": [tuning(name) for name in CONSTANTS], "plain": [c.plain for c in CONSTANTS.values()]}
    points["found"] = search(list(frames_heard(options.frames, seed=1)), points[options.start], options.trials)
    print(f"{'':18}", *(f"{name:>8}" for name in points))
    for name, values in zip(CONSTANTS, np.transpose(list(points.values())), strict=True):
        print(f"{name:18}", *(f"{value:8.3f}" for value in values))

    def judged(name, more_db=0):
        rates = log_rates(frames_heard(10 * options.frames, 2, more_db), points[name])
        return rates.reshape(len(CODES), len(MORE_POWER_DB), len(DOPPLERS), -1)

    stored = judged("stored")
    per_db = stored - judged("stored", more_db=1)
    print(f"\nMore power needed than with the stored values, in dB, at Doppler {DOPPLERS}; then the mean")
    for name in ("plain", "found"):
        for step_db, losses in zip(MORE_POWER_DB, ((judged(name) - stored) / per_db).mean((0, 3)), strict=True):
            print(f"{f'{name}, {step_db:+} dB':18}", *(f"{loss:+8.2f}" for loss in (*losses, losses.mean())))

    print("\nCodeword error rates beyond the search, as the geometric mean of the two receivers")
    for setting in BEYOND:
        cases = [case_of(*setting, 10 * options.frames)]
        print(setting, *(f" {name} {np.exp(log_rates(cases, values).mean()):.1e}" for name, values in points.items()))


if __name__ == "__main__":
    main()
