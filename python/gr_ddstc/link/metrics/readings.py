"""What a node measures: a reading for each burst, good or bad, and the level at its input."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ...arrays import Array
from ...codes.clifford import CliffordCode
from ...modem.frames import SNR_RANGE
from ..burst.levels import decibels
from ..burst.received import Burst
from ..packet.aggregation import Contents

Outcome = Literal["delivered", "crc_failure", "duplicate", "heard", "forwarded", "late"]
SlotName = Literal["source", "relays", "both"]


@dataclass(frozen=True)
class InputLevel:
    """A node's recent input: its mean and highest power in dB of full scale, and the share of samples that clip."""

    mean_db: float
    peak_db: float
    clipped_share: float


@dataclass(frozen=True)
class Reading:
    """One burst as a relay or the destination heard it. A field that the node cannot know is None.

    Attributes:
        start: The index of the preamble's first sample, in the node's input.
        samples: The burst's length.
        slot: Who sent it. "both" is a packet combined from the two slots.
        outcome: What became of it. "heard" is a burst that the node does not use.
        level_db: Its power, in dB of full scale.
        clipped: Whether it reached full scale.
        snr_db: At the destination from end to end, with the noise that the relays forward.
        carrier_offset_hz: The source's carrier against this node's.
        strengths_db: The power from each sender, in dB of full scale.
        pulse_share: The share of the burst that was blanked as interference.
        narrowband_share: The share of the band that was cut out as interference.
        narrowband_hz: The middle of the strongest cut.
        narrowband_db: The power that was cut out, in dB of full scale.
        time: The radio's time at `start`, in seconds.
        sequence: The packet's number.
        iterations: Of the iterative receiver; 0 for a burst that needed none.
        bit_errors: Of a beacon's burst, before error correction.
        bits: Among which `bit_errors` were counted.
        noise_db: The node's own noise over the burst's band, in dB of full scale.
        total: The packets of the file that a delivered packet is part of.
        packets: In air format 2, how many the burst carries, from `sequence` on. 0 if its header could not be read.
        delivered: How many of them were intact, at the destination.
        points: In each group of its signal set.
        best_points: The most points that the destination would expect to get through such a burst's channel, or 0.
        subcarrier_snr_db: The SNR of each data subcarrier, from the lowest frequency up.
        antenna: With two antennas at a destination, each also gives a reading of its own, which is only "heard".
        relay: With two relays in one radio, the index of the one that heard it.
    """

    start: int
    samples: int
    slot: SlotName
    outcome: Outcome
    level_db: float
    clipped: bool
    snr_db: float
    carrier_offset_hz: float
    strengths_db: tuple[float, ...]
    pulse_share: float = 0.0
    narrowband_share: float = 0.0
    narrowband_hz: float | None = None
    narrowband_db: float | None = None
    time: float | None = None
    sequence: int | None = None
    iterations: int | None = None
    bit_errors: int | None = None
    bits: int | None = None
    noise_db: float | None = None
    total: int | None = None
    packets: int | None = None
    delivered: int | None = None
    points: int | None = None
    best_points: int | None = None
    subcarrier_snr_db: tuple[float, ...] | None = None
    antenna: int | None = None
    relay: int | None = None

    @classmethod
    def of(cls, burst: Burst, sample_rate: float, slot: SlotName, outcome: Outcome) -> "Reading":
        """All that a node knows without decoding the data."""
        seen = burst.interference
        return cls(
            start=burst.start,
            samples=burst.samples,
            slot=slot,
            outcome=outcome,
            level_db=burst.level_db,
            clipped=burst.clipped,
            snr_db=burst.snr_db,
            carrier_offset_hz=burst.carrier_offset * sample_rate,
            strengths_db=tuple(map(decibels, burst.powers.tolist())),
            pulse_share=seen.pulse_share,
            narrowband_share=seen.narrowband_share,
            narrowband_hz=None if seen.narrowband_frequency is None else seen.narrowband_frequency * sample_rate,
            narrowband_db=seen.narrowband_db,
            sequence=burst.header.number if burst.header else None,
            noise_db=decibels(burst.noise),
        )

    def of_packets(self, contents: Contents | None, snrs: Array | None = None) -> "Reading":
        """With what air format 2 adds. `contents` is None for a header that could not be read; `snrs` are ratios."""
        if contents is None:
            return replace(self, sequence=None, packets=0)
        points = contents.code.labels if isinstance(contents.code, CliffordCode) else None
        snrs_db = None if snrs is None else tuple((10 * np.log10(np.clip(snrs, *SNR_RANGE))).tolist())
        return replace(self, packets=contents.packets, points=points, subcarrier_snr_db=snrs_db)
