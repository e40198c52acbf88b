"""What the axes of a plot show, and their labels."""

import re
from dataclasses import dataclass

from ..results.curves import EBN0, GOODPUT, POWER, Curve, axis_label

OUR_RATES = ("cer", "ber", "per", GOODPUT)
RATE_NAMES = {
    "cer": "codeword error rate",
    "ber": "bit error rate",
    "per": "packet error rate",
    "ser": "symbol error rate",
    "fer": "frame error rate",
    "bler": "block error rate",
    "outage": "outage probability",
    GOODPUT: "goodput",
}
MEASURED_SNR, SNR, ESN0 = "measured_snr_db", "snr_db", "esn0_db"
# These share an axis, which takes the name of the first that is drawn on it.
POWERS = (MEASURED_SNR, POWER, SNR, ESN0)
X_LABELS = {
    MEASURED_SNR: "mean SNR on a subcarrier: total power P, or as measured on the last hop (dB)",
    SNR: "SNR (dB)",
    ESN0: "Es/N0 (dB)",
}


@dataclass(frozen=True)
class Series:
    """A curve, then any limits that share its colour. `rate` is a key of `RATE_NAMES`, or None if nothing names it.

    The curves' axis is empty where nothing names it.
    """

    curves: list[Curve]
    rate: str | None

    @property
    def axis(self) -> str:
        return self.curves[0].axis

    @property
    def label(self) -> str:
        return self.curves[0].label


def x_label(axis: str) -> str:
    return X_LABELS.get(axis) or axis_label(axis)


def same_axis(first: str, second: str) -> bool:
    """
    >>> same_axis("Direct path [dB]", "direct_path_db"), same_axis("Doppler (Hz)", "doppler"), same_axis(SNR, POWER)
    (True, False, True)
    """
    return {first, second} <= set(POWERS) or bool(_spellings(first) & _spellings(second))


def _spellings(axis: str) -> set[str]:
    return {re.sub(r"\bin\b|[\s_()\[\]]|-(?!\d)", "", name.lower()) for name in (axis, x_label(axis))}


def convertible(first: str, second: str) -> bool:
    """Whether a result, which knows its bits per channel use, can go from one axis to the other."""
    return same_axis(first, second) or {first, second} <= {*POWERS, EBN0}
