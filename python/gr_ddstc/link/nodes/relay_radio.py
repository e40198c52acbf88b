"""The relays of one radio, one on each of its channels."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ... import validation
from ...arrays import Samples
from ..burst.received import Misfit
from ..profile import Profile
from .antennas import MAX_CHANNELS, AntennaArray, Sighting
from .forwarders import RELAY_MODES
from .relay import Relay, Relayed


class Transmission(NamedTuple):
    """What a radio makes of one of the source's bursts.

    Attributes:
        heard: What each relay did, or None if it did not find the burst.
        due: The index of the received stream at which `samples` leave.
        samples: As many for each channel, since a radio's channels share a burst. None if all relays stay silent.
    """

    heard: list[Relayed | None]
    due: int
    samples: list[Samples] | None


def checked_relays(profile: Profile, index: object, mode: object) -> list[tuple[int, str]]:
    """The index and the mode of each channel's relay. Either may be one value, or a list."""
    given = validation.as_list("index", index) if validation.is_list(index) else [index]
    indices = [validation.whole("index", each, 0, profile.code.relays - 1) for each in given]
    if not 0 < len(indices) == len(set(indices)) <= MAX_CHANNELS:
        raise ValueError(f"index is {index!r}; give one relay, or two different ones for a radio with two channels")
    modes = validation.as_list("mode", mode) if validation.is_list(mode) else [mode] * len(indices)
    if len(modes) != len(indices):
        raise ValueError(f"mode is {mode!r}; give one for all relays, or one for each of the {len(indices)}")
    return [(each, validation.choice("mode", name, RELAY_MODES)) for each, name in zip(indices, modes, strict=True)]


class RelayRadio:
    """Samples for each channel in, in chunks of any size; a `Transmission` for each burst out."""

    def __init__(self, relays: Sequence[Relay]) -> None:
        self.relays = list(relays)
        self.restart()

    @property
    def misfit(self) -> Misfit | None:
        return self._array.misfit

    def restart(self) -> None:
        """Forgets all samples, as after a gap, and takes up any forwarder that was replaced. The counts stay."""
        finders = [relay.forwarder.finder for relay in self.relays]
        self._array = AntennaArray(finders, finders[0].slot.layout.preamble_samples // 2)
        self._array.restart()

    def push(self, *streams: Samples) -> Iterator[Transmission]:
        return self._answer_all(self._array.push(*streams))

    def finish(self) -> Iterator[Transmission]:
        """Lets out what the end of the stream holds."""
        return self._answer_all(self._array.finish())

    def awaits_end(self) -> bool:
        """Whether `finish` might let out a burst."""
        return self._array.awaits_end()

    def _answer_all(self, sightings: Iterable[Sighting]) -> Iterator[Transmission]:
        return (_joined(heard) for heard in map(self._answer, sightings) if any(heard))

    def _answer(self, sighting: Sighting) -> list[Relayed | None]:
        """Those that amplify go first, and those that decode share the time that is left."""
        heard: list[Relayed | None] = [None] * len(sighting)
        found = [(channel, burst) for channel, burst in enumerate(sighting) if burst]
        found.sort(key=lambda entry: self.relays[entry[0]].forwarder.decodes)
        for place, (channel, burst) in enumerate(found):
            heard[channel] = self.relays[channel].answer(burst, 1 / (len(found) - place))
        for channel, _ in found[:-1]:  # Its answer has waited for the other's.
            if relayed := heard[channel]:
                heard[channel] = self.relays[channel].unless_late(relayed)
        return heard


def _joined(heard: list[Relayed | None]) -> Transmission:
    answers = {
        channel: (each.due, each.samples) for channel, each in enumerate(heard) if each and each.samples is not None
    }
    if not answers:
        return Transmission(heard, 0, None)
    first = min(due for due, _ in answers.values())
    if len(heard) == 1:
        return Transmission(heard, first, [answers[0][1]])
    joined = np.zeros((len(heard), max(due + len(samples) for due, samples in answers.values()) - first), np.complex64)
    for channel, (due, samples) in answers.items():
        joined[channel, due - first :][: len(samples)] = samples
    return Transmission(heard, first, list(joined))
