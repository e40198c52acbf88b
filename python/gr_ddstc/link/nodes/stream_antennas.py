"""A stream as each of a radio's antennas heard it."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Samples
from ..burst.received import Misfit
from ..profile import Profile
from ..stream.bursts import ReceivedStream, StreamReceiver
from .antennas import AntennaArray, Sighting, checked_antennas


class StreamSighting(NamedTuple):
    """One burst: as the best antenna heard it, and as each did that found it."""

    best: ReceivedStream
    antennas: list[ReceivedStream | None]

    def streams(self) -> list[Samples]:
        """For a burst that was delivered. A decoder adds up its antennas' metrics, so each gets the best one's noise.

        An antenna that lost the burst has zeros.
        """
        best, stream = self.best.burst, self.best.stream
        assert stream is not None
        streams = []
        for each in self.antennas:
            if each is None or each.stream is None or each.burst.header != best.header:
                streams.append(np.zeros_like(stream))
            else:
                weight = (best.noise / each.burst.noise) ** 0.5 if best.noise and each.burst.noise else 1.0
                streams.append(each.stream if weight == 1 else each.stream * np.float32(weight))
        return streams


class StreamAntennas:
    """Samples for each antenna in, in chunks of any size; a `StreamSighting` for each burst of one slot out."""

    def __init__(self, profile: Profile, hears: str, antennas: int) -> None:
        receivers = [StreamReceiver(profile, hears) for _ in range(checked_antennas(antennas))]
        self.receiver = receivers[0]
        self.array = AntennaArray([each.finder for each in receivers], self.receiver.finder.slot.layout.samples // 2)

    @property
    def misfit(self) -> Misfit | None:
        return self.array.misfit

    def restart(self) -> None:
        self.array.restart()

    def push(self, *streams: Samples) -> Iterator[StreamSighting]:
        return self._unpacked(self.array.push(*streams))

    def finish(self) -> Iterator[StreamSighting]:
        return self._unpacked(self.array.finish())

    def _unpacked(self, sightings: Iterable[Sighting]) -> Iterator[StreamSighting]:
        for sighting in sightings:
            heard = [self.receiver.unpack(burst) if burst else None for burst in sighting]
            yield StreamSighting(max(filter(None, heard), key=_merit), heard)


def _merit(heard: ReceivedStream) -> tuple[bool, bool, float]:
    return heard.outcome == "delivered", heard.outcome == "heard", heard.burst.snr_db
