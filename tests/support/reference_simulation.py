"""Simulates the rates of reference_rates.py in plain NumPy, with none of the product's code.

    .venv/bin/python -m tests.support.reference_simulation [FRAMES]

Each relay has its own noise, the matrices are full, and the arithmetic is in double precision.
"""

import sys
from typing import NamedTuple

import numpy as np

from . import oracle
from .reference_rates import REFERENCE_RATES

ROOT_3 = np.sqrt(3)
INNER_RADII = np.array([1, ROOT_3, ROOT_3 + (3 - ROOT_3) / 3, ROOT_3 + 2 * (3 - ROOT_3) / 3])
RADII = {2: [1], 4: np.sqrt([1, 5]), 8: np.sqrt([1, 5, 9, 13]), 16: np.concatenate([INNER_RADII, INNER_RADII + 2])}


class Scheme(NamedTuple):
    parts: np.ndarray  # (groups, labels, T, T); a codeword is the sum of one from each group
    relay_matrices: np.ndarray
    conjugates: np.ndarray
    initial_vector: np.ndarray
    frame_cycles: int  # With unitary codewords the frame length is immaterial, and short frames converge faster.


def scheme_of(flags):
    options = dict(zip(flags.split()[::2], flags.split()[1::2], strict=True))
    relays = int(options.get("--relays", 4))
    identity, plain = np.eye(relays), np.zeros(relays, bool)
    if options["--code"] == "clifford":
        points = oracle.axial_set(relays, RADII[int(options["--points"])])
        parts = [[oracle.design(np.kron(unit, p)) / 2 for p in points] for unit in ([1, 0], [1j, 0], [0, 1], [0, 1j])]
        return Scheme(np.array(parts), oracle.relay_matrices(relays), np.arange(relays) >= relays / 2, identity[0], 100)
    if options["--code"] == "cyclic":
        size, exponents = int(options["--size"]), np.array(options["--exponents"].split(","), int)
        words = [np.diag(np.exp(2j * np.pi * k * exponents / size)) for k in range(size)]
        matrices = np.array([np.diag(column) for column in np.fft.fft(identity)])
        return Scheme(np.array([words]), matrices, plain, np.full(relays, relays**-0.5), 2)
    psk, shifts = int(options["--psk"]), np.array([np.roll(identity, k, axis=0) for k in range(relays)])
    words = [np.exp(1.5j * k + 2j * np.pi * m / psk) * shifts[k] for k in range(relays) for m in range(psk)]
    return Scheme(np.array([words]), shifts, plain, identity[0], 2)


def error_shares(scheme, power_db, frames, generator):
    """The share of wrong codewords in each frame."""
    groups, labels, length, _ = scheme.parts.shape
    power, relays = 10 ** (power_db / 10), len(scheme.conjugates)
    f, g = oracle.complex_normal(generator, 2, relays, frames, 1)
    flat = scheme.parts.astype(complex).reshape(groups * labels, -1).view(float)
    powers = np.sum(flat**2, axis=1).reshape(groups, labels) / length

    def at_destination(s):
        r = np.sqrt(length * power) * f * s + oracle.complex_normal(generator, relays, frames, length)
        t = np.where(scheme.conjugates[:, None, None], r.conj(), r) @ scheme.relay_matrices.swapaxes(1, 2)
        return np.sqrt(power / relays / (power + 1)) * np.sum(g * t, 0) + oracle.complex_normal(generator, *s.shape)

    def amplitudes(words):
        return np.sqrt(powers[np.arange(groups), words].sum(1, keepdims=True))

    s = np.tile(scheme.initial_vector, (frames, 1))
    reference, errors = at_destination(s), 0
    for _ in range(scheme.frame_cycles - 1):
        words = generator.integers(0, labels, (frames, groups))
        s = np.einsum("fik,fk->fi", scheme.parts[np.arange(groups), words].sum(1), s)
        y = at_destination(s)
        # |y - U z|^2 less |y|^2, for each part alone
        crosses = (y[:, :, None] * reference[:, None].conj()).reshape(frames, -1).view(float) @ flat.T
        metric = np.sum(np.abs(reference) ** 2, axis=1, keepdims=True) * powers.ravel() - 2 * crosses
        decided = metric.reshape(frames, groups, labels).argmin(2)
        errors = errors + (decided != words).any(1)
        s, reference = s / amplitudes(words), y / amplitudes(decided)
    return errors / (scheme.frame_cycles - 1)


def simulate(flags, power_db, frames):
    """The codeword error rate and its standard error, with the frame as the trial."""
    scheme, generator = scheme_of(flags), np.random.default_rng(power_db)
    shares = np.concatenate([error_shares(scheme, power_db, 250, generator) for _ in range(frames // 250)])
    return shares.mean(), shares.std() / np.sqrt(len(shares))


if __name__ == "__main__":
    frames = int(float(sys.argv[1])) if sys.argv[1:] else 20_000
    for flags, rows in REFERENCE_RATES.items():
        for power_db, stored, stored_error in rows:
            rate, error = simulate(flags, power_db, frames)
            apart = (rate - stored) / np.hypot(error, stored_error)
            print(
                f"{flags:56}{power_db:3} dB  {rate:.3e} +- {error:.1e}  stored {stored:.3e}  {apart:+.1f} errors apart"
            )
