"""How often each kind of interval holds the true rate. The tests and `./run bench coverage` share it."""

import numpy as np
import scipy.signal
import scipy.special

import gr_ddstc as dd
from gr_ddstc.recordings.burst_log import COUNTS
from gr_ddstc.recordings.log_tables import NUMBERS, WORDS
from gr_ddstc.sim.figures import measured
from gr_ddstc.sim.schemes import link


def share_inside(intervals, truth):
    return float(np.mean([low <= truth <= high for low, high in intervals]))


def of_simulate(code, power_db, truths, seeds, **options):
    """For the codeword and the bit error rate."""
    points = [dd.simulate(code, power_db, seed=seed, workers=1, **options).results[0] for seed in range(seeds)]
    return [
        share_inside([(getattr(point, f"{rate}_low"), getattr(point, f"{rate}_high")) for point in points], truth)
        for rate, truth in zip(("cer", "ber"), truths, strict=True)
    ]


def of_link_model(per, bursts, doppler_hz, runs, profile="one-relay", stray=0.0):
    """A burst is lost while one Rayleigh path, with Clarke's correlation, is below the level that gives `per`.

    Of the other bursts' packets, the share `stray` is lost one by one.
    """
    experiment = link.experiment_of(profile, "ignore", None, None, 0, {"doppler_hz": doppler_hz})
    profile, size, rng = experiment.testbed.profile, experiment.batch_bursts, np.random.default_rng(0)
    lags = np.subtract.outer(np.arange(size), np.arange(size)) * profile.full_slot_samples / profile.sample_rate
    covariance = scipy.special.j0(2 * np.pi * doppler_hz * lags) if doppler_hz else np.eye(size)
    parts = rng.multivariate_normal(np.zeros(size), covariance / 2, (2, runs, bursts // size))
    lost = rng.binomial(profile.packets_per_burst, np.where(np.sum(parts**2, axis=0) < -np.log1p(-per), 1, stray))
    intervals = []
    for batches in lost.sum(axis=2).tolist():
        point = None
        for errors in batches:
            point = experiment.add(0, point, link.PacketBatch(experiment.batch_trials, errors))
        intervals.append((point.per_low, point.per_high))
    return share_inside(intervals, per + (1 - per) * stray)


def fading_snrs_db(rng, count, memory=0.0):
    """Two equal Rayleigh paths, of mean power 1 together. `memory` is each path's correlation from burst to burst."""
    paths = scipy.signal.lfilter([(1 - memory**2) ** 0.5], [1, -memory], rng.normal(size=(4, count + 2000)))
    return 10 * np.log10(np.mean(paths[:, 2000:] ** 2, axis=0))


def of_log_model(bursts, memory, runs):
    """A codeword is wrong with the probability exp(-SNR / 2). Over this fading at 13 dB that is (1 + 5)^-2."""
    rng, intervals = np.random.default_rng(2), []
    for _ in range(runs):
        snrs = 10 * np.log10(20) + fading_snrs_db(rng, bursts, memory)
        errors = rng.binomial(400, np.exp(-(10 ** (snrs / 10)) / 2))
        rows = np.zeros(bursts, [(name, float if name in NUMBERS else int) for name in (*WORDS, *NUMBERS, *COUNTS)])
        rows["snr_db"], rows["codeword_errors"], rows["codewords"], rows["bits"] = snrs, errors, 400, 1
        rows["sequence"], rows["start"], rows["samples"] = np.arange(bursts), 2 * np.arange(bursts), 1
        intervals.append(measured._point_of(rows).intervals["cer"])
    return share_inside(intervals, 1 / 36)
