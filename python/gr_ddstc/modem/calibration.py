"""Fits the weights that make a receiver's soft values hold what they claim. docs/extensions.md has the equations.

How far a max-log ratio is too sure depends on the code, so each code gets a short seeded simulation of its own.
"""

import functools
from typing import NamedTuple

import numpy as np

from .. import _kernels
from ..arrays import Array
from ..codes.base import Code
from .channels import RelayNetwork
from .frames import checked_antennas, checked_frame_cycles, make_decoder, make_encoder
from .options import RECEIVERS, ChannelOptions

# The fit takes frames at these powers about the one for this bit error rate. Fading spreads them further.
MIDDLE_BER, POWER_STEPS_DB = 0.02, (-6, -3, 0, 3)
SEARCHED_POWERS_DB, SEARCH_STEPS, SEARCH_FRAMES, SEARCH_CYCLES = (-20, 108), 6, 100, 5
MOST_FRAME_CYCLES = 100
# At each power. Large codes get fewer, down to the least, so that the work stays within about 0.1 s.
MOST_BITS, LEAST_WORDS, MOST_WORK = 300_000, 1000, 1 << 25
# Nearly all bits are right, so a sample of those stands for the rest.
KEPT_RIGHT_BITS, KEPT_WRONG_BITS = 3000, 2000
# For the powers 0, 1 and 2 of the ratio, by circumstance. The square would cap the values, so it comes only with doubt.
FIRST_WEIGHTS = np.array([[0.7, 0.3, 1, 0.3, 1], [0.05, 0.1, 0.5, 0.1, 0.3], [0, 0.01, 0.01, 0, 0.01]])
# So many bit errors' worth of belief in those, which settles what the simulation leaves open.
PRIOR_WEIGHT = 0.1


class CalibrationRun(NamedTuple):
    """Max-log ratios of the shape (frames, words, bits), and whether each is wrong."""

    ratios: Array
    wrong: Array


def make_soft_decoder(
    code: Code, frame_cycles: int, receiver: str, antennas: int = 1, measure: bool = False
) -> _kernels.Decoder:
    decoder = make_decoder(code, frame_cycles, receiver, antennas, soft=True, measure=measure)
    decoder.calibrate_with(weights_for(code, frame_cycles, receiver, antennas))
    return decoder


def weights_for(code: Code, frame_cycles: int, receiver: str, antennas: int) -> tuple[float, ...]:
    frame_cycles = min(checked_frame_cycles(code, frame_cycles), MOST_FRAME_CYCLES)
    return _fitted(code, frame_cycles, receiver, checked_antennas(antennas))


@functools.lru_cache(64)
def _fitted(code: Code, frame_cycles: int, receiver: str, antennas: int) -> tuple[float, ...]:
    rng = np.random.default_rng(0)

    def trial(power_db: float, frames: int, cycles: int) -> CalibrationRun:
        words = rng.integers(0, 1 << code.bits_per_codeword, (frames, cycles - 1), np.uint32)
        network = RelayNetwork(
            code, power_db, ChannelOptions(coherence_cycles=cycles, antennas=antennas), int(rng.integers(2**63))
        )
        heard = network.process([make_encoder(code, cycles).encode(words)], 0, [None] * antennas)
        ratios = make_decoder(code, cycles, receiver, antennas, soft=True).decode(heard).llrs.reshape(*words.shape, -1)
        sent = words[..., None] >> np.arange(code.bits_per_codeword, dtype=np.uint32)[::-1] & 1
        return CalibrationRun(ratios, (ratios > 0) != sent)

    low, high = map(float, SEARCHED_POWERS_DB)
    for _ in range(SEARCH_STEPS):
        middle = (low + high) / 2
        low, high = (
            (middle, high) if trial(middle, SEARCH_FRAMES, SEARCH_CYCLES).wrong.mean() > MIDDLE_BER else (low, middle)
        )
    work = (code.groups * code.labels + code.relays * antennas) * code.block_length * RECEIVERS[receiver].cost
    words = max(min(MOST_BITS // code.bits_per_codeword, MOST_WORK // work), LEAST_WORDS)
    frames = max(words // (frame_cycles - 1), 16)
    samples = [_sample(trial((low + high) / 2 + step, frames, frame_cycles), rng) for step in POWER_STEPS_DB]
    return tuple(_likeliest(*(np.concatenate(parts) for parts in zip(*samples, strict=True))).tolist())


def _sample(trial: CalibrationRun, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """For some bits: the ratio, positive if it is right; the circumstances; and how many bits it stands for."""
    sizes, wrong = np.abs(trial.ratios).ravel().astype(float), trial.wrong.ravel()
    # Small ratios tell most, so they are kept most often.
    chances = np.where(wrong, 0, 1 / (1 + sizes / 4) ** 2)
    chances *= KEPT_RIGHT_BITS / chances.sum()
    chances[wrong] = KEPT_WRONG_BITS / max(wrong.sum(), 1)
    kept = np.flatnonzero(rng.random(len(sizes)) < chances)
    circumstances = _kernels.circumstances_of(trial.ratios).reshape(-1, FIRST_WEIGHTS.shape[1])
    counts = 1 / np.minimum(chances[kept], 1) * KEPT_WRONG_BITS / (KEPT_WRONG_BITS + wrong.sum())
    return np.where(wrong, -sizes, sizes)[kept], circumstances[kept // trial.ratios.shape[2]], counts


def _likeliest(ratios: Array, circumstances: Array, counts: Array) -> Array:
    """The weights under which the right and the wrong bits are likeliest."""
    from scipy.optimize import minimize  # It is slow to import.

    first = FIRST_WEIGHTS.ravel()
    terms = np.concatenate([circumstances.T * np.abs(ratios) ** power for power in range(3)]) * first[:, None]

    def cost(logarithms: Array) -> tuple[float, Array]:
        factors = np.exp(logarithms)
        spreads = np.einsum("k,kn->n", factors, terms)
        llrs = ratios / np.sqrt(spreads)
        losses = np.logaddexp(0, -llrs)
        slopes = counts * -np.expm1(-losses) * llrs / (2 * spreads)
        total = np.sum(counts * losses) + PRIOR_WEIGHT * np.sum(logarithms**2)
        return total, factors * np.einsum("kn,n->k", terms, slopes) + 2 * PRIOR_WEIGHT * logarithms

    bounds = [(-10, 10)] * len(first)
    return first * np.exp(minimize(cost, np.zeros(len(first)), jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-7).x)
