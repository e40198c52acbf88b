"""The codeword error rate through bursts and free-running virtual radios, beside that of `simulate`.

Errors come from rare fades. So the bursts that are sent are picked from a long run of the testbed's own fading, each
with a chance that grows as it fades, and their errors are weighed back by that chance.
"""

from typing import NamedTuple

import numpy as np

import gr_ddstc as dd

from .streams import StreamTrial, band_db, papers_gain

CODE = dd.clifford_code()
# At this level, no fade makes a fixed gain reach full scale.
PROFILE = dd.Profile(CODE, level=0.04)
RECEIVERS = ("two-cycle", "sequence")
CHUNK = 1 << 18


class Comparison(NamedTuple):
    """`gap_db` is the further power that the bursts need, and `error_db` its standard error."""

    simulated: float
    measured: float
    gap_db: float
    error_db: float
    lost_share: float


def flat_testbed(power_db, seed=0):
    return dd.Testbed(PROFILE, band_db(power_db), seed, multipath_db=[0])


def chances(scene, power_db, draws):
    """Any positive function would do. This one follows both receivers' errors, by the SNR that they meet."""
    power = 10 ** (power_db / 10)
    gain = power / CODE.relays / (power + 1)
    for first in range(0, draws, CHUNK):
        f, g = (
            np.abs([path.fading.rows(first, CHUNK, 2)[:, 0] for path in hop]) ** 2
            for hop in (scene.first_hop, scene.second_hop)
        )
        snr = power * gain * (f * g).sum(0) / (1 + gain * g.sum(0))
        yield (1 + (snr / 20) ** 2) ** -2.5 + 4 * (1 + (snr / 13) ** 3) ** -3


def compare(power_db, bursts, draws, precision=0.02):
    """A `Comparison` for each receiver."""
    trial = StreamTrial(flat_testbed(power_db), gain=papers_gain(power_db))
    chance = np.concatenate(list(chances(trial.network.scene, power_db, draws))).astype(float)
    picked = np.searchsorted(np.cumsum(chance), (np.arange(bursts) + 0.5) / bursts * chance.sum())
    weights, rng = chance.mean() / chance[picked], np.random.default_rng(0)
    errors, lost = np.zeros((len(RECEIVERS), bursts)), np.zeros(bursts)
    for number, draw in enumerate(picked.tolist()):
        data = rng.integers(0, 256, 48 * 99, np.uint8)  # A codeword is a byte.
        trial.network._bursts = draw - 1
        if arrival := trial.send(dd.encode(CODE, data)):
            errors[:, number] = [np.mean(dd.decode(CODE, arrival.stream, receiver=name) != data) for name in RECEIVERS]
        lost[number] = arrival is None
    lost_share, found = float(np.mean(lost * weights)), {}
    for name, terms in zip(RECEIVERS, errors * weights, strict=True):
        powers = power_db + np.array([-1, 0, 1])
        theory = dd.simulate(CODE, powers, receiver=name, precision=precision, importance_sampling=power_db > 22)
        slope, measured = np.log(theory.cer[0] / theory.cer[2]) / 2, terms.mean() / (1 - lost_share)
        theory_error = (theory.cer_high[1] - theory.cer_low[1]) / theory.cer[1] / 4
        error = np.hypot(terms.std() / terms.mean() / bursts**0.5, theory_error)
        found[name] = Comparison(
            theory.cer[1], measured, np.log(measured / theory.cer[1]) / slope, error / slope, lost_share
        )
    return found
