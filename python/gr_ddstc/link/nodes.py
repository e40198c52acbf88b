"""What the source, a relay and the destination do with one burst."""

import math
from dataclasses import dataclass

import numpy as np

from .. import validation
from ..arrays import Samples
from ..modem import frames
from ..modem.relay import RelayProcessor
from . import fec
from .finder import Burst, BurstFinder
from .layout import PAD_SAMPLES, fixed_phases
from .levels import clipped, energy, is_clipped
from .ofdm import Modulator, Slot
from .packets import SEQUENCE_NUMBERS, Packet, PacketCoder
from .profile import Profile

SILENCE_DB = -200.0


def decibels(power: float) -> float:
    return max(10 * math.log10(power), SILENCE_DB) if power > 0 else SILENCE_DB


class Source:
    def __init__(self, profile: Profile) -> None:
        layout, code = profile._layout, profile.code
        self._level, self._carriers = profile.level, layout.data_carriers
        self.coder = PacketCoder(profile)
        self._encoder = frames.make_encoder(code, layout.cycles)
        self._relays = [RelayProcessor(code, index) for index in range(code.relays)]
        self._phases = fixed_phases("phases", layout.data_carriers)[:, None]
        self._modulator = Modulator(Slot(layout, None), 0)

    def burst(self, packet: Packet) -> Samples:
        streams = self._encoder.encode(self.coder.to_words(packet)).reshape(self._carriers, -1)
        # With one s_0 on all subcarriers, the reference cycle would be a single spike. A phase and a relay
        # matrix commute with the codewords, so they spread it without the receiver having to know.
        for index, relay in enumerate(self._relays):
            share = streams[index :: len(self._relays)]
            share[:] = relay.process(share).reshape(share.shape)
        return self._modulator.burst(streams * self._phases, self._level)


@dataclass(frozen=True)
class Forwarded:
    samples: Samples
    clipped: bool


class Relay:
    """With a `gain` of None each burst goes out at the profile's level. A fixed gain never exceeds that level."""

    def __init__(self, profile: Profile, index: int, gain: float | None = None) -> None:
        self._profile = profile
        self._processor = RelayProcessor(profile.code, index)
        self._gain = None if gain is None else validation.real("gain", gain, 1e-9, 1e9)
        self._modulator = Modulator(Slot(profile._layout, profile.code.relays), int(index))
        self.finder = BurstFinder(Slot(profile._layout, None))

    def due(self, burst: Burst) -> int:
        """The index in the received stream at which the forwarded burst must leave."""
        return burst.start - PAD_SAMPLES + self._profile.relay_delay_samples

    def forward(self, burst: Burst) -> Forwarded:
        level = self._profile.level
        if self._gain is not None:
            level = min(level, self._gain * float(np.sqrt(burst.powers[0] + burst.noise)))
        self._processor.set_gain(min((burst.streams.size / max(energy(burst.streams), 1e-30)) ** 0.5, 1e12))
        # Back onto the source's carrier. Had the offset stayed in, a conjugating relay would have mirrored it.
        samples = self._modulator.burst(self._processor.process(burst.streams), level, burst.carrier_offset)
        if is_clipped(samples):
            return Forwarded(clipped(samples), True)
        return Forwarded(samples, is_clipped(burst.samples))


@dataclass(frozen=True)
class Delivery:
    """`snr_db` is from end to end, with the noise that the relays forward. Strengths are in dB of full scale."""

    packet: Packet
    snr_db: float
    carrier_offset_hz: float
    relay_strengths_db: list[float]


class Destination:
    """Counts as it decodes. A gap in the sequence numbers is missing packets; a step back is a new source."""

    def __init__(self, profile: Profile) -> None:
        if profile.error_correction:
            fec.library()
        layout = profile._layout
        self._sample_rate = profile.sample_rate
        self._coder = PacketCoder(profile)
        self._decoder = frames.make_decoder(
            profile.code, layout.cycles, profile.receiver, soft=profile.error_correction, measure=True
        )
        self._expected: int | None = None
        self.finder = BurstFinder(Slot(layout, profile.code.relays))
        self.counts = {"delivered": 0, "crc_failures": 0, "missing": 0}

    def decode(self, burst: Burst) -> Delivery | None:
        words, llrs, levels = self._decoder.decode([burst.streams])
        packet = self._coder.from_decisions(words, llrs)
        if packet is None:
            self.counts["crc_failures"] += 1
            return None
        skipped = 0 if self._expected is None else (packet.sequence - self._expected) % SEQUENCE_NUMBERS
        self._expected = packet.sequence + 1
        self.counts["missing"] += skipped if skipped < SEQUENCE_NUMBERS // 2 else 0
        self.counts["delivered"] += 1
        strengths = [decibels(power) for power in burst.powers.tolist()]
        return Delivery(
            packet, float(frames.snr_db(levels.mean(0))), burst.carrier_offset * self._sample_rate, strengths
        )
