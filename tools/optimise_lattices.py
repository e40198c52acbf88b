"""Prints signal sets in the layout of codes/lattices.json: Walsh coordinates times 10^5, in label order.

The stored sets are part of the air format, so a new run, which may round differently, must not replace
them. Use this to study how they were found, or to try new ones under a new name.

Each set starts as a rotated box, and descends a union bound on the error rate in Rayleigh fading.
"""

import json

import numpy as np
import scipy.fft
import scipy.optimize

from gr_ddstc.arrays import Array
from gr_ddstc.codes.labelling import closeness_order

# The bound is taken at the SNR where it has this value for the rotated box.
DESIGN_ERROR_RATE = 1e-4
# That alone lets two points nearly meet on a branch, which costs diversity at high SNR. So the bound at a far
# higher SNR is added, with the least of these weights that keeps the box's coding gain.
HIGH_SNR_FACTOR = 1e3
HIGH_SNR_WEIGHTS = (0.03, 0.1, 0.3, 1.0, 3.0, 10.0)


def rotated_box(branches: int, points: int) -> Array:
    bits = points.bit_length() - 1
    sides = [2 ** len(range(axis, bits, branches)) for axis in range(branches)]
    box = np.indices(sides).reshape(branches, -1).T - (np.array(sides) - 1) / 2
    if branches > 2:
        return normalised(scipy.fft.dct(box, type=4, norm="ortho"))
    angle = np.arctan(2) / 2
    return normalised(box @ np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]))


def normalised(coordinates: Array) -> Array:
    return np.asarray(coordinates / np.sqrt(np.mean(coordinates**2, axis=0)))


def pair_errors(coordinates: Array, snr: float) -> Array:
    """Chernoff bounds for each pair of points; each branch has diversity 2."""
    differences = coordinates[:, None] - coordinates
    return np.asarray(np.prod(1 + snr * differences**2, axis=2) ** -2.0 * (1 - np.eye(len(coordinates))))


def product_distance(coordinates: Array) -> float:
    first, second = np.triu_indices(len(coordinates), 1)
    return float(np.abs(coordinates[first] - coordinates[second]).prod(1).min())


def cost(flat: Array, branches: int, weighted_snrs: list[tuple[float, float]]) -> tuple[float, Array]:
    """The weighted sum of the bounds' logarithms, and its gradient."""
    raw = flat.reshape(-1, branches)
    points = normalised(raw)
    differences = points[:, None] - points
    total, gradient = 0.0, np.zeros_like(points)
    for weight, snr in weighted_snrs:
        errors = pair_errors(points, snr)
        slopes = np.einsum("ij,ijl->il", errors, differences / (1 + snr * differences**2))
        total += weight * np.log(errors.sum())
        gradient -= weight * 8 * snr * slopes / errors.sum()
    gradient = (gradient - points * np.mean(gradient * points, axis=0)) / np.sqrt(np.mean(raw**2, axis=0))
    return total, gradient.ravel()


def optimise(branches: int, points: int) -> Array:
    box = rotated_box(branches, points)
    snr = scipy.optimize.brentq(lambda snr: pair_errors(box, snr).sum() / points - DESIGN_ERROR_RATE, 1e-2, 1e9)
    generator = np.random.default_rng(0)
    spreads = np.linspace(0, 1.2, 40) ** 2 if points <= 32 else [0.0, 0.02]
    starts = [(box + spread * generator.standard_normal(box.shape)).ravel() for spread in spreads]
    candidates = [box]
    for start in starts:
        for weight in HIGH_SNR_WEIGHTS:
            bounds = [(1.0, snr), (weight, HIGH_SNR_FACTOR * snr)]
            start = scipy.optimize.minimize(cost, start, (branches, bounds), "L-BFGS-B", jac=True).x
            found = normalised(start.reshape(points, branches))
            if product_distance(found) >= product_distance(box):
                candidates.append(found)
                break
    best = min(candidates, key=lambda candidate: pair_errors(candidate, snr).sum())
    return np.asarray(best[closeness_order(pair_errors(best, snr))])


if __name__ == "__main__":
    sizes = [(branches, 1 << bits) for branches in (2, 4, 8) for bits in range(1, 9)]
    sets = {f"{b}x{p}": np.rint(1e5 * optimise(b, p)).astype(int).tolist() for b, p in sizes}
    print("{\n" + ",\n".join(f'"{name}":{json.dumps(rows).replace(" ", "")}' for name, rows in sets.items()) + "\n}")
