"""The differential encoder and the receivers, for streams of frames."""

import numpy as np

from .. import _kernels, validation
from ..arrays import Array
from ..codes.base import Code, require_code
from .options import CHANNEL_OPTIONS, SIMULATED_RECEIVERS

MAX_FRAME_SAMPLES = 2**31 - 1
SNR_RANGE = (1e-3, 1e7)


def checked_frame_cycles(code: Code, frame_cycles: int) -> int:
    return validation.whole("frame_cycles", frame_cycles, 2, MAX_FRAME_SAMPLES // require_code(code).block_length)


def checked_antennas(antennas: int) -> int:
    return CHANNEL_OPTIONS["antennas"].check("antennas", antennas)


def make_encoder(code: Code, frame_cycles: int) -> _kernels.Encoder:
    """Turns codeword indices into sqrt(T) s_t. A frame's reference cycle goes out with its first codeword."""
    frame_cycles = checked_frame_cycles(code, frame_cycles)
    return _kernels.Encoder(code.tables(), frame_cycles)


def make_decoder(
    code: Code, frame_cycles: int, receiver: str, antennas: int = 1, soft: bool = False, measure: bool = False
) -> _kernels.Decoder:
    """Turns whole cycles into indices, log-likelihood ratios if `soft`, and each frame's levels if `measure`."""
    frame_cycles = checked_frame_cycles(code, frame_cycles)
    kind = SIMULATED_RECEIVERS[receiver].kernel
    return _kernels.Decoder(code.tables(), frame_cycles, kind, checked_antennas(antennas), soft=soft, measure=measure)


def snr_db(levels: Array) -> Array:
    """The SNR for pairs of (received power, noise power) along the last axis."""
    received, noise = levels.astype(float).T
    with np.errstate(all="ignore"):  # fmax turns the NaN of a silent frame into the lowest SNR.
        return 10 * np.log10(np.fmin(np.fmax(received / noise - 1, SNR_RANGE[0]), SNR_RANGE[1]))


def peak_to_average_db(code: Code) -> float:
    """The source's sample power that is exceeded once in 10^4, over its mean, in one long seeded frame."""
    cycles = (1 << 20) // code.block_length
    words = np.random.PCG64(0).random_raw(cycles).astype(np.uint32)
    powers = np.abs(make_encoder(code, cycles + 1).encode(words)) ** 2
    return float(10 * np.log10(np.quantile(powers, 1 - 1e-4) / powers.mean()))
