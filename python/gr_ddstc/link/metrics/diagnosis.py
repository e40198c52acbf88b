"""Tells from a node's recent readings which stage of the link fails, and what to do about it."""

import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

from ..burst.received import Misfit
from ..burst.synchronisation import MOST_OFFSET
from ..profile import Profile
from .readings import InputLevel, Reading

# With this SNR on both hops, a steady link of one bit a channel use starts to lose packets despite error correction.
WEAK_SNR_DB = 6
# The relays forward their noise, and the paths fade.
HOP_MARGIN_DB = 14
CODING_GAIN_DB = 11
CLIPPED_SHARE = 1e-3
FAR_CARRIER = "Carrier too far off"


class Diagnosis(NamedTuple):
    """`stage` is short and stays the same while the fault does. A far carrier also has its `carrier_offset_hz`."""

    stage: str
    advice: str
    carrier_offset_hz: float | None = None

    def __str__(self) -> str:
        return f"{self.stage}: {self.advice}"

    def of_relay(self, index: int | None) -> "Diagnosis":
        """Names one of a radio's two relays."""
        return self if index is None else self._replace(stage=f"{self.stage} at relay {index}")


SWAPPED_IQ = Diagnosis(
    "I and Q are swapped",
    "bursts arrive with their spectrum mirrored, and are left out. Swap I and Q, or conjugate the samples, at the "
    "sender or here",
)
ONLY_SOURCE = Diagnosis(
    "Only the source's slot", "no relay answers. Start the relays, and check their counts and gains"
)


def least_snr_db(profile: Profile, readings: Sequence[Reading] = ()) -> float:
    """A rule of thumb: each further bit of a channel use takes 6 dB, as with phase-shift keying.

    The rate is the profile's, unless the readings tell another.
    """
    points = next((reading.points for reading in reversed(readings) if reading.points), profile.code.labels)
    bits = profile.code.bits_per_channel_use * math.log(points, profile.code.labels)
    return WEAK_SNR_DB + 6 * max(bits - 1, 0) + (0 if profile.error_correction else CODING_GAIN_DB)


def wanted_snr_db(profile: Profile, readings: Sequence[Reading] = ()) -> float:
    """What to set each hop to."""
    return least_snr_db(profile, readings) + HOP_MARGIN_DB


def at_relay(
    profile: Profile, readings: Sequence[Reading], level: InputLevel | None = None, left_out: Diagnosis | None = None
) -> Diagnosis | None:
    if not readings:
        return left_out or _nothing_found(level, "the source")
    if _most([reading.outcome == "late" for reading in readings]):
        return Diagnosis("Bursts are late", "raise the turnaround in every node's profile, or close other programs")
    if _most([reading.clipped for reading in readings]):
        return Diagnosis("Bursts clip", "lower the receive gain, or the source's gain")
    if fault := far_carrier(profile, readings):
        return fault
    snr = statistics.median(reading.snr_db for reading in readings)
    decoded = [reading for reading in readings if reading.iterations is not None]
    if snr < least_snr_db(profile, readings) + HOP_MARGIN_DB / 2:
        effect = "has little margin, and is silent when it cannot decode" if decoded else "forwards much noise"
        advice = f"at an SNR of {snr:.0f} dB the relay {effect}; raise the source's gain"
        return Diagnosis("Bursts too weak", f"{advice} until it reads {wanted_snr_db(profile, readings):.0f} dB")
    if decoded and _most([reading.outcome == "heard" for reading in decoded]):
        advice = f"at an SNR of {snr:.0f} dB the relay cannot decode them, and stays silent"
        return Diagnosis("Strong bursts fail", f"{advice}. Check that all nodes have the same profile")
    return None


def at_destination(
    profile: Profile,
    direct: str,
    readings: Sequence[Reading],
    level: InputLevel | None = None,
    left_out: Diagnosis | None = None,
) -> Diagnosis | None:
    """None while most bursts are delivered."""
    tried = [reading for reading in readings if reading.outcome != "heard"]
    if left_out and not tried:
        return left_out
    if not readings:
        return _nothing_found(level, "the source" if direct == "only" else "a relay")
    if not tried:
        return ONLY_SOURCE
    failed = [reading for reading in tried if _has_failed(reading)]
    if 2 * len(failed) < len(tried):
        return None
    if _most([reading.clipped for reading in failed]):
        return Diagnosis("Bursts clip", "lower the receive gain")
    if fault := far_carrier(profile, failed):
        return fault
    from_source = _most([reading.slot == "source" for reading in failed])
    last_hop = statistics.median(map(last_hop_snr_db, failed))
    if last_hop < least_snr_db(profile, failed) + HOP_MARGIN_DB / 2:
        sender = "source's" if from_source else "relays'"
        advice = f"they are {last_hop:.0f} dB above the noise here; raise the {sender} gain"
        return Diagnosis("Bursts too weak", f"{advice} until that is {wanted_snr_db(profile, failed):.0f} dB")
    causes = ["that the SNR at each relay is high", "each relay's delay", "that no two share an index"]
    return Diagnosis(
        "Strong bursts fail",
        f"they are {last_hop:.0f} dB above the noise here. Check "
        + "".join(f"{cause}, " for cause in ([] if from_source else causes))
        + ("" if from_source else "and ")
        + "that all nodes have the same profile",
    )


def last_hop_snr_db(reading: Reading) -> float:
    """Without the noise that the relays forward."""
    if reading.noise_db is None:
        return reading.snr_db
    return 10 * math.log10(sum(10 ** (strength / 10) for strength in reading.strengths_db)) - reading.noise_db


def of_misfit(profile: Profile, misfit: Misfit | None) -> Diagnosis | None:
    if misfit and misfit.air_format:
        advice = (
            f"bursts in air format {misfit.air_format} arrive, and are left out; give every node the same air_format"
        )
        return Diagnosis("Another air format", f"{advice}. The burst blocks always send and take format 2")
    if misfit and (header := misfit.foreign):
        seen = f"of link {header.link_id}" if header.link_id != profile.link_id else "that carry no packets"
        return Diagnosis(
            "Another link", f"bursts {seen} arrive, and are left out; this node has link_id {profile.link_id}"
        )
    if misfit is None or misfit.swapped:
        return SWAPPED_IQ if misfit else None
    return _far(misfit.carrier_offset * profile.sample_rate, "so bursts do not fit the band, and are left out")


def far_carrier(profile: Profile, readings: Sequence[Reading]) -> Diagnosis | None:
    offset = statistics.median([reading.carrier_offset_hz for reading in readings] or [0])
    if abs(offset) <= 1.01 * MOST_OFFSET * profile.sample_rate:
        return None
    return _far(offset, "where the radios' filters cut the burst's edge")


def _far(offset: float, effect: str) -> Diagnosis:
    advice = f"it is {offset / 1e3:+.0f} kHz from this node's, {effect}; correct a radio's frequency"
    return Diagnosis(FAR_CARRIER, advice, offset)


def _nothing_found(level: InputLevel | None, sender: str) -> Diagnosis:
    if level and level.clipped_share > CLIPPED_SHARE:
        return Diagnosis("The input clips", "no burst is found in it; lower the receive gain")
    return Diagnosis(
        "No signal",
        f"no burst is found. Check that {sender} sends, with this frequency and profile; then the cables, "
        "the antenna port and the gains",
    )


def _has_failed(reading: Reading) -> bool:
    """A burst of air format 2 counts as failed if most of its packets did."""
    return reading.outcome == "crc_failure" or 2 * (reading.delivered or 0) < (reading.packets or 0)


def _most(flags: Sequence[bool]) -> bool:
    return 2 * sum(flags) >= len(flags)
