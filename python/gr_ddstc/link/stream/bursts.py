"""Any complex stream to bursts of air format 2, and back. docs/bursts.md explains it.

A burst carries one frame along each data subcarrier, so each frame meets one flat gain, as the paper assumes.
"""

import functools
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ... import validation
from ...arrays import Samples
from ..burst.finder import BurstFinder
from ..burst.header import BURST_NUMBERS, BurstKind, Header
from ..burst.layout import MAX_BURST_SAMPLES, Layout
from ..burst.levels import LEAST_SNR, Forwarded, checked_gain, energy, limit
from ..burst.ofdm import KEPT_LENGTHS, BurstFormat, Modulator
from ..burst.received import Burst, Misfit
from ..burst.scrambling import Scrambler
from ..metrics.readings import Outcome, SlotName
from ..profile import Profile
from ..schedule import MAX_SLOT_SAMPLES
from .header_code import HeaderCode

SLOTS = ("relays", "source")
# A receiver takes what is three times as loud as the preamble for a pulse. So no cycle is more than twice as loud.
MOST_CYCLE_RISE = 2
# The share of the turn-around that a relay may spend before it notices a short burst.
SEARCH_SHARE = 1 / 8
MOST_ENERGY = 1e30


@functools.lru_cache(KEPT_LENGTHS)
def _scrambler(layout: Layout, symbols: int, kind: int) -> Scrambler:
    """The source spreads its packets by the relays' matrices. Rotating them too would add errors under Doppler."""
    return Scrambler("cells", layout.data_carriers, symbols, layout.cycle_symbols if kind == BurstKind.STREAM else 1)


class Heard(NamedTuple):
    """What a relay's answer takes from the source's burst. The fields are those of a `Burst`."""

    header: Header
    carrier_offset: float
    clock_offset: float
    pulse_share: float
    clipped: bool


class BurstSender:
    """Builds the bursts of the source, or of one relay."""

    def __init__(self, profile: Profile, relay: int | None) -> None:
        self._level = profile.level
        self._code = HeaderCode(profile, relay)
        slot = BurstFormat(self._code.layout, None if relay is None else profile.code.relays)
        self.header_cells = functools.lru_cache(1)(self._code.cells)
        self._modulator_for = functools.lru_cache(KEPT_LENGTHS)(
            lambda more: Modulator(slot.lengthened(more), relay or 0)
        )

    def burst(self, header: Header, stream: Samples, gain: float, power: float, *offsets: float) -> Forwarded:
        """Sends known parts of that `power` and then `stream`, all times `gain`, but never beyond full scale."""
        layout = self._code.layout
        # Cells that the stream leaves empty are filled, or a short stream would look like a narrow neighbour.
        missing = layout.data_carriers * header.symbols - len(stream)
        grid = np.pad(stream, (0, missing), constant_values=power**0.5) if missing else stream
        amplitude = power**0.5
        data, loudest = _scrambler(layout, header.symbols, header.kind).scrambled(grid, 1 / amplitude)
        if loudest > MOST_CYCLE_RISE and header.kind == BurstKind.STREAM:
            rise = (loudest / MOST_CYCLE_RISE) ** 0.5
            data, amplitude = data / np.float32(rise), amplitude * rise
        cells = np.concatenate([self.header_cells(header), data], axis=1)
        samples = self._modulator_for(header.symbols).burst(cells, min(self._level * gain * amplitude, 1.0), *offsets)
        return Forwarded(samples, limit(samples))


def is_sendable(stream: Samples) -> bool:
    """False with a sample that is NaN, or so large that float32 cannot hold its power."""
    return energy(stream) < MOST_ENERGY


class StreamSource:
    """A stream of mean power 1 goes out at the profile's level.

    Attributes:
        frame_samples: The stream's samples on one subcarrier.
        capacity: The stream's samples in one burst.
        slot_samples: From one burst to the next.
    """

    def __init__(self, profile: Profile, frame_cycles: int, gain: float | None = None) -> None:
        self._sender, self._gain = BurstSender(profile, None), checked_gain(gain) or 1.0
        self._link_id, layout = profile.link_id, HeaderCode(profile).layout
        most = (MAX_BURST_SAMPLES - layout.padded_samples) // layout.cycle_samples
        frame_cycles = validation.whole("frame_cycles", frame_cycles, 1, most)
        self.frame_samples = frame_cycles * layout.cycle_symbols
        self.capacity = self.frame_samples * layout.data_carriers
        self.slot_samples = profile.schedule.slot(layout.padded_samples + frame_cycles * layout.cycle_samples)
        if self.slot_samples > MAX_SLOT_SAMPLES:
            raise ValueError(
                f"a slot would have {self.slot_samples} samples, over the limit of {MAX_SLOT_SAMPLES}; "
                "shorten frame_cycles, or the profile's turnaround"
            )

    def burst(self, stream: Samples, number: int) -> Forwarded:
        """`stream` has from 1 to `capacity` samples."""
        header = Header(BurstKind.STREAM, self.frame_samples, len(stream), number % BURST_NUMBERS, 0, self._link_id)
        return self._sender.burst(header, stream, self._gain, 1.0)


class StreamAnswerer:
    """The sending half of a relay. With a `gain` of None it scales each burst to the profile's level."""

    def __init__(self, profile: Profile, index: int, gain: float | None = None) -> None:
        self._sender = BurstSender(profile, validation.whole("relay", index, 0, profile.code.relays - 1))
        self._gain = checked_gain(gain)

    def expect_after(self, header: Header) -> None:
        """Makes the next burst's header now, while there is time."""
        self._sender.header_cells(replace(header, number=(header.number + 1) % BURST_NUMBERS))

    def answer(self, heard: Heard, stream: Samples) -> Forwarded | None:
        """It goes out on the source's carrier and clock. A stream of zeros gets no answer."""
        # Blanked symbols stay quiet, and the rest keep the level that they would have had.
        power = energy(stream) / len(stream) / max(1 - heard.pulse_share, 0.1)
        if power < 1e-36:
            return None
        gain = self._gain or power**-0.5
        sent = self._sender.burst(heard.header, stream, gain, power, heard.carrier_offset, heard.clock_offset)
        return Forwarded(sent.samples, sent.clipped or heard.clipped)


class ReceivedStream(NamedTuple):
    """A burst, whose powers are those of its data. `stream` is None unless the outcome is "delivered"."""

    burst: Burst
    outcome: Outcome
    stream: Samples | None = None

    def heard(self) -> Heard:
        burst = self.burst
        assert burst.header
        return Heard(
            burst.header, burst.carrier_offset, burst.clock_offset, burst.interference.pulse_share, burst.clipped
        )


class HeaderRules(NamedTuple):
    """Which bursts a node takes. `stream_size` gives the cells that a header announces, or None if it is false."""

    kind: BurstKind
    link_id: int
    stream_size: Callable[[Header], int | None]

    def is_own(self, header: Header) -> bool:
        return (header.kind, header.link_id) == (self.kind, self.link_id)

    def takes(self, header: Header) -> bool:
        return self.is_own(header) and self.stream_size(header) is not None


def stream_rules(profile: Profile) -> HeaderRules:
    def size(header: Header) -> int | None:
        cells = header.symbols * profile.opening.data_carriers
        return header.size if header.symbols % profile.code.block_length == 0 and 0 < header.size <= cells else None

    return HeaderRules(BurstKind.STREAM, profile.link_id, size)


class StreamReceiver:
    """Samples in chunks of any size in, a `ReceivedStream` for each burst of one slot out.

    A stream comes out times the path's gain, whatever the profile's level. The outcome is "crc_failure" for a header
    that cannot be read or a burst that breaks off, and "heard" for a burst that is not this link's stream.
    """

    def __init__(
        self, profile: Profile, hears: str, rules: HeaderRules | None = None, least_snr: float | None = None
    ) -> None:
        self.slot: SlotName = "source" if validation.choice("hears", hears, SLOTS) == "source" else "relays"
        code, from_source = HeaderCode(profile), self.slot == "source"
        self._layout, self._level = code.layout, profile.level
        burst_format = BurstFormat(code.layout, None if from_source else profile.code.relays)
        self.shortest_slot = profile.schedule.slot(code.layout.samples)
        spare = int(SEARCH_SHARE * profile.schedule.turnaround)
        if least_snr is None:
            least_snr = LEAST_SNR if from_source else 0.0
        self._rules = rules = rules or stream_rules(profile)
        self.finder = BurstFinder(
            burst_format, least_snr, code.read, spare, wants=rules.takes, senders=profile.code.relays
        )

    @property
    def misfit(self) -> Misfit | None:
        return self.finder.misfit

    def restart(self) -> None:
        self.finder.restart()

    def push(self, samples: Samples) -> Iterator[ReceivedStream]:
        return map(self.unpack, self.finder.push(samples))

    def finish(self) -> Iterator[ReceivedStream]:
        return map(self.unpack, self.finder.finish())

    def unpack(self, burst: Burst) -> ReceivedStream:
        header, layout = burst.header, self._layout
        if header is None:
            return ReceivedStream(burst, "crc_failure")
        if not self._rules.takes(header):
            return ReceivedStream(replace(burst, header=None), "heard")
        stream = _scrambler(layout, header.symbols, header.kind).unscrambled(burst.grid, burst.scale / self._level)
        stream = stream[: self._rules.stream_size(header)]
        # The known parts may be louder than the data, and it is the data's SNR that a receiver meets.
        kept = 1 if burst.erased is None else max(1 - float(burst.erased.mean()), 0.1)
        power = max(energy(stream) / len(stream) * self._level**2 / kept - burst.noise, 0)
        powers = burst.powers * (power / (burst.powers.sum() + 1e-60))
        return ReceivedStream(replace(burst, powers=powers), "delivered", stream)
