"""What a relay does with one burst, for packets and for streams."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...arrays import Samples
from ...modem.relay import RelayProcessor
from ..burst.finder import BurstFinder
from ..burst.levels import LEAST_SNR, Forwarded, checked_gain, energy, limit
from ..burst.ofdm import Modulator, shared_format
from ..burst.received import Burst
from ..metrics.readings import Reading
from ..packet.aggregation import contents_of
from ..profile import Profile
from ..stream.bursts import Heard, StreamAnswerer, StreamReceiver
from .packet_bursts import PacketStreamReceiver, format_1_finder
from .regeneration import Regenerator

RELAY_MODES = ("amplify", "decode")


class Forwarder(ABC):
    """With a `gain` of None each burst goes out at the profile's level. One beyond full scale is scaled down to fit.

    Attributes:
        notes: The fields that decoding the last burst adds to its reading.
    """

    finder: BurstFinder
    notes: Mapping[str, Any] = {}
    _regenerator: Regenerator | None = None

    @property
    def decodes(self) -> bool:
        return self._regenerator is not None

    @abstractmethod
    def forward(self, burst: Burst, deadline: float | None = None) -> Forwarded | None:
        """None to stay silent. One that decodes gives up in time for the `deadline`, on the clock `time.monotonic`."""

    def _regenerated(self, burst: Burst, deadline: float | None) -> Samples | None:
        assert self._regenerator
        decoded = self._regenerator.decode(burst, deadline)
        self.notes = {"iterations": decoded.iterations}
        self.notes |= {"sequence": decoded.packets[0].sequence} if decoded.is_whole else {}
        return self._regenerator.grid(decoded)

    def is_foreign(self, burst: Burst) -> bool:
        """Whether it is another link's, and so is only counted."""
        return False

    def described(self, reading: Reading, burst: Burst) -> Reading:
        """With what only this kind of burst tells."""
        return reading


def packet_forwarder(profile: Profile, index: int, gain: float | None = None, mode: str = "amplify") -> Forwarder:
    """For the profile's air format."""
    if mode == "decode" and gain is not None:
        raise ValueError(f"gain is {gain}, but a relay that decodes sends at the profile's level; leave the gain out")
    kind = SharedForwarder if profile.for_packets().air_format == 2 else PacketForwarder
    return kind(profile, index, gain, Regenerator(profile) if mode == "decode" else None)


class PacketForwarder(Forwarder):
    """For air format 1."""

    def __init__(
        self, profile: Profile, index: int, gain: float | None = None, regenerator: Regenerator | None = None
    ) -> None:
        self._profile, self._regenerator = profile, regenerator
        self._processor, self._gain = RelayProcessor(profile.code, index), checked_gain(gain)
        self._modulator = Modulator(shared_format(profile.layout, profile.code.relays), int(index))
        self.finder = format_1_finder(profile, None, LEAST_SNR)

    def forward(self, burst: Burst, deadline: float | None = None) -> Forwarded | None:
        if self.decodes:
            if (grid := self._regenerated(burst, deadline)) is None:
                return None
            burst = replace(burst, grid=grid, erased=None, clipped=False)
        level = self._profile.level
        if self._gain is not None:
            level = min(self._gain * float(np.sqrt(burst.powers[0] + burst.noise)), 1.0)
        # Blanked symbols stay quiet, and the rest keep the level that they would have had.
        heard = burst.grid.size * (1 if burst.erased is None else 1 - float(burst.erased.mean()))
        self._processor.set_gain(min((heard / max(energy(burst.grid), 1e-30)) ** 0.5, 1e12))
        # Back onto the source's carrier and clock. Had the offsets stayed in, a conjugating relay would mirror them.
        streams = self._processor.process(burst.grid)
        samples = self._modulator.burst(streams, level, burst.carrier_offset, burst.clock_offset)
        return Forwarded(samples, limit(samples) or burst.clipped)


class StreamForwarder(Forwarder):
    """The work of `burst_demodulator`, `relay` and `burst_modulator` in a row."""

    def __init__(
        self, profile: Profile, index: int, gain: float | None = None, receiver: StreamReceiver | None = None
    ) -> None:
        self._processor, self._length = RelayProcessor(profile.code, index), profile.code.block_length
        self._receiver = receiver or StreamReceiver(profile, "source")
        self._answerer = StreamAnswerer(profile, index, gain)
        self.finder = self._receiver.finder

    def forward(self, burst: Burst, deadline: float | None = None) -> Forwarded | None:
        arrival = self._receiver.unpack(burst)
        return None if arrival.stream is None else self._answer(arrival.heard(), arrival.stream)

    def _answer(self, heard: Heard, stream: Samples) -> Forwarded | None:
        cycles = np.pad(stream, (0, missing)) if (missing := -len(stream) % self._length) else stream
        return self._answerer.answer(heard, self._processor.process(cycles)[: len(stream)])


class SharedForwarder(StreamForwarder):
    """For packets in air format 2. A relay's matrix is the same at every rate."""

    def __init__(
        self, profile: Profile, index: int, gain: float | None = None, regenerator: Regenerator | None = None
    ) -> None:
        self._profile, self._packets = profile, PacketStreamReceiver(profile, "source")
        super().__init__(profile, index, gain, self._packets)
        self._regenerator = regenerator

    def forward(self, burst: Burst, deadline: float | None = None) -> Forwarded | None:
        if not self.decodes:
            return super().forward(burst)
        frames = self._packets.frames(burst)
        if frames.header is None or (grid := self._regenerated(frames, deadline)) is None:
            return None
        return self._answer(Heard(frames.header, burst.carrier_offset, burst.clock_offset, 0.0, False), grid.ravel())

    def is_foreign(self, burst: Burst) -> bool:
        return self._packets.is_foreign(burst)

    def described(self, reading: Reading, burst: Burst) -> Reading:
        return reading.of_packets(
            contents_of(self._profile, burst.header) if burst.header else None, burst.subcarrier_snrs()
        )
