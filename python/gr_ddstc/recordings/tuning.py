"""Finds the link in a recording that was tuned off its carrier, and shifts a recording in frequency."""

from collections.abc import Iterable, Iterator

import numpy as np

from .. import _kernels, validation
from ..arrays import Samples
from ..units import format_number
from .correction import Correction

# The subcarriers take 52 of every 64 bins, and the one on the carrier lies between them.
LINK_SHARE = 53 / 64


def check_frequency(frequency: float, centres: list[float], rate: float) -> None:
    """Refuses a carrier that lies outside the recording, or such an offset if there are no `centres`."""

    def is_inside(candidate: float) -> bool:
        return any(abs(candidate - centre) < rate / 2 for centre in centres or [0])

    if is_inside(validation.real("--frequency", frequency, -1e12, 1e12)):
        return
    given, half = format_number(frequency, "Hz"), format_number(rate / 2, "Hz")
    if not centres:
        raise ValueError(
            f"--frequency is {given}, but the recording does not say where it was tuned; give the link's carrier "
            f"minus the recorder's centre, within {half} either way, such as 250k or -250k"
        )
    if is_inside(frequency * 1e6):
        remedy = f"did you mean MHz? Write {frequency:.9g}M"
    elif abs(frequency) < rate / 2:
        remedy = f"give the link's carrier, not its offset: {(centres[0] + frequency) / 1e6:.9g}M"
    else:
        remedy = "give a carrier in that band"
    raise ValueError(
        f"--frequency is {given}, and the recording reaches {half} either side of {format_number(centres[0], 'Hz')}; "
        + remedy
    )


def predistorted(
    chunks: Iterable[Samples], rate: float, correction: Correction, carrier: float | None
) -> Iterator[Samples]:
    """The samples that a radio with these faults, tuned to `carrier`, has to play in order to send `chunks`."""
    if correction.ppm and not carrier:
        raise ValueError("--ppm is a share of the carrier; add --frequency with the one that the radio will send on")
    shift = correction.tuned(carrier or 0) - (carrier or 0)
    if abs(shift) > (room := (1 - LINK_SHARE) / 2 * rate):
        raise ValueError(
            f"the correction is {format_number(shift, 'Hz', 4)}, and the recording has room for "
            f"{format_number(room, 'Hz', 3)} either way; leave it out, and add it to the frequency of the radio that "
            "plays the recording"
        )
    mixer = Mixer(removes_dc=False)
    shifted = (mixer.shift(chunk, shift / rate) for chunk in chunks)
    return (chunk.conj() if correction.swap_iq else chunk for chunk in shifted)


class Mixer:
    """Shifts chunks in frequency, with a phase that runs on from one to the next."""

    def __init__(self, removes_dc: bool = True) -> None:
        self._cycles, self._removes_dc = 0.0, removes_dc

    def shift(self, samples: Samples, cycles_per_sample: float) -> Samples:
        if not cycles_per_sample:
            return samples
        cycles = self._cycles + cycles_per_sample * np.arange(len(samples))
        self._cycles = (self._cycles + cycles_per_sample * len(samples)) % 1
        with np.errstate(over="ignore", invalid="ignore"):
            # The recorder's DC offset would land among the subcarriers. A plain mean would hold a little of the bursts,
            # and put that between them as a tone.
            if self._removes_dc and len(samples) >= 4096:
                centred, power, _ = _kernels.remove_dc(samples)
                samples = centred if np.isfinite(power) else samples
            return (samples * np.exp(2j * np.pi * cycles)).astype(np.complex64)


class Survey:
    """Keeps the loudest segment of a recording, to tell a user where in the band its signal lies."""

    BINS, SEGMENT = 512, 8192
    # Above the noise floor. It lies below a fade of the link, and above the scatter of the floor's estimate.
    EDGE_DB = 10

    def __init__(self) -> None:
        self._loudest, self._energy = np.zeros(self.SEGMENT, np.complex64), 0.0

    def add(self, samples: Samples) -> None:
        segments = samples[: len(samples) // self.SEGMENT * self.SEGMENT].reshape(-1, self.SEGMENT)
        for segment in segments:
            if self._energy < (energy := float(np.vdot(segment, segment).real)) < np.inf:
                self._loudest, self._energy = segment.copy(), energy

    def findings(self, rate: float, link_rate: float, centre: float | None) -> list[str]:
        """A sentence, if a signal stands out that is not as wide as the link or not in the middle."""
        rows = (self._loudest - self._loudest.mean(dtype=complex)).reshape(-1, self.BINS) * np.hanning(self.BINS)
        power = np.fft.fftshift(np.mean(abs(np.fft.fft(rows)) ** 2, axis=0))
        # A recording without noise has no floor but the skirts of its signal.
        floor = max(np.quantile(power, 0.05), power.max() / 300)
        occupied = np.flatnonzero(power > floor * 10 ** (self.EDGE_DB / 10))
        if not occupied.size:
            return []
        low, high = (occupied[[0, -1]] / self.BINS - 0.5) * rate
        width, middle, link_width = high - low, (low + high) / 2, LINK_SHARE * link_rate
        if abs(width / link_width - 1) < 0.15 and abs(middle) < 0.03 * link_rate:
            return []
        step = 10 ** np.floor(np.log10(rate / 100))
        place = format_number((centre or 0) + round(middle / step) * step, "Hz")
        return [
            f"Read like this, the loudest signal lies near {place} and is about {format_number(width, 'Hz', 3)} wide; "
            f"the link is {format_number(link_width, 'Hz', 3)} wide."
        ]
