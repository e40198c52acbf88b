"""The air and the profile's relays together: the source's bursts in, the destination's samples out."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from .. import validation
from ..arrays import Samples
from ..link.burst.levels import exceeds_full_scale
from ..link.nodes.forwarders import Forwarder, packet_forwarder
from ..link.nodes.relay import Relay
from ..link.nodes.relay_radio import RelayRadio, Transmission
from ..link.profile import Profile
from .receiver import RxFrontEnd, RxSegment, listen_together
from .scene import Scene
from .testbed import Testbed

# Where idle air is left out, this many preambles' length of it still follows each burst.
IDLE_PREAMBLES = 3


@dataclass
class _Place:
    """`origin` is the radio's index of the relay's sample 0, and `now` that of the present."""

    origin: int = 0
    pushed: int = 0
    now: float = 0.0

    def has_passed(self, due: int, samples: int) -> bool:
        return self.origin + due < self.now


class RelayStation:
    """The relays of one radio, with a receiver for each. `indices` are theirs in the code."""

    def __init__(self, testbed: Testbed, indices: range, receivers: list[RxFrontEnd]) -> None:
        self.indices, self.receivers, self._place = indices, receivers, _Place()
        self.relays = [
            Relay(_own_forwarder(testbed, index), testbed.profile.schedule, self._place.has_passed) for index in indices
        ]
        self._radio = RelayRadio(self.relays)

    def restart(self) -> None:
        self._radio.restart()
        self._place.pushed = 0

    def answers(self, runs: Iterable[Sequence[RxSegment]], now: float) -> Iterator[tuple[int, Samples, int]]:
        """For each burst sent, the relay, its samples and the radio's index at which they leave. `now` is true time."""
        place = self._place
        place.now = now * self.receivers[0].radio.clock_ratio
        for segments in runs:
            first, samples, resumed = segments[0]
            if resumed and place.pushed:
                yield from self._sent(self._radio.finish())
                self.restart()
            place.origin = first - place.pushed
            place.pushed += len(samples)
            yield from self._sent(self._radio.push(*(segment.samples for segment in segments)))

    def _sent(self, transmissions: Iterable[Transmission]) -> Iterator[tuple[int, Samples, int]]:
        for each in transmissions:
            for index, relay, samples in zip(self.indices, self.relays, each.samples or (), strict=False):
                if relay.active:
                    yield index, samples, self._place.origin + each.due


def _own_forwarder(testbed: Testbed, index: int) -> Forwarder:
    return packet_forwarder(testbed.profile, index, mode=testbed.relay_modes[index])


class VirtualNetwork:
    """Runs on the calls alone, so no result depends on the machine's load.

    Args:
        testbed: The radios, the paths and the band.
        skip_idle: Whether receivers leave out most of the air between bursts, where it holds only noise. The
            destination does not if there is a direct path, since it pairs the two slots by their distance.

    Attributes:
        now: The true time up to which the relays have listened.
        destinations: The receiver of each of the destination's antennas.
        counts: For each relay, the bursts that it `heard`, `forwarded`, found `late` and `clipped`.
    """

    def __init__(self, testbed: Testbed, skip_idle: bool = False) -> None:
        self.scene = scene = Scene(testbed)
        profile = testbed.profile
        idle = IDLE_PREAMBLES * profile.opening.preamble_samples if skip_idle and scene.quiet else None
        self._relay_receivers = [RxFrontEnd(radio, idle) for radio in scene.relays]
        self.stations = [
            RelayStation(testbed, indices, [self._relay_receivers[index] for index in indices])
            for indices in testbed.radio_relays
        ]
        self.relays = [relay for station in self.stations for relay in station.relays]
        self.destinations = [RxFrontEnd(radio, None if scene.direct_path else idle) for radio in scene.antennas]
        self.now, self._bursts, self._loud_bursts = 0.0, 0, 0
        self.counts = [relay.counts for relay in self.relays]
        self.set_active(None)
        # Relays that hear each other listen in steps so short that every burst is known before it leaves.
        self._step = profile.schedule.turnaround // 2 if any(scene.coupling) else math.inf

    def set_active(self, active: Sequence[bool] | None) -> None:
        """Turns each relay's transmitter on or off, from its next burst."""
        self.active = validation.flags("active", active, len(self.relays))

    def set_forwarders(self, make: Callable[[Profile, int], Forwarder] | None) -> None:
        """Gives each relay the forwarder that `make` returns for its index. None is the testbed's, for packets."""
        testbed = self.scene.testbed
        for index, relay in enumerate(self.relays):
            relay.forwarder = make(testbed.profile, index) if make else _own_forwarder(testbed, index)
        for station in self.stations:
            station.restart()

    def restart(self) -> None:
        """Forgets all bursts. Time goes on, so that no noise or fading repeats."""
        for station in self.stations:
            station.restart()
        for receiver in self.receivers:
            receiver.restart(receiver.antenna.position)

    def set_scene(self, scene: Scene) -> None:
        """Goes on in a scene with the same clocks and carriers."""
        self.scene = scene
        for receiver, radio in zip(self.receivers, scene.relays + scene.antennas, strict=True):
            receiver.radio = radio

    @property
    def receivers(self) -> list[RxFrontEnd]:
        return self._relay_receivers + self.destinations

    @property
    def saturations(self) -> int:
        """How often a receiver or a sender reached full scale."""
        limited = sum(counts["clipped"] for counts in self.counts)
        return sum(receiver.saturations for receiver in self.receivers) + limited + self._loud_bursts

    def broadcast(self, burst: Samples, start: float, to_relays: bool = True) -> None:
        """Sends a burst that leaves at the source's sample `start`."""
        scene, self._bursts = self.scene, self._bursts + 1
        self._loud_bursts += exceeds_full_scale(burst)
        sent = scene.source.transmit(burst, start)
        for path, receiver in zip(scene.first_hop, self._relay_receivers, strict=True):
            if to_relays:
                receiver.antenna.add(*path.carry(sent, start, self._bursts))
        for path, receiver in zip(scene.direct_paths, self.destinations, strict=False):
            receiver.antenna.add(*path.carry(sent, start, self._bursts))

    def advance_all(self, until: float) -> list[tuple[RxSegment, ...]]:
        """Lets the relays work up to the true time `until`, and gives what each of the destination's antennas hears."""
        self.run_relays(until)
        return listen_together(self.destinations, until, self.scene.noise_deviation)

    def advance(self, until: float) -> list[RxSegment]:
        """The same for the first antenna alone."""
        return [segments[0] for segments in self.advance_all(until)]

    def run_relays(self, until: float) -> None:
        while self.now < until:
            now = min(until, self.now + self._step)
            for station in self.stations:
                self._hear(station, listen_together(station.receivers, now, self.scene.noise_deviation))
            self.now = now

    def _hear(self, station: RelayStation, runs: list[tuple[RxSegment, ...]]) -> None:
        scene = self.scene
        for index in station.indices:
            self.relays[index].active = self.active[index]
        for index, samples, due in station.answers(runs, self.now):
            sent = scene.relays[index].transmit(samples, due)
            self._send_to_destination(index, sent, due)
            for other, path in scene.coupling[index].items():
                self._relay_receivers[other].antenna.add(*path.carry(sent, due, self._bursts))

    def _send_to_destination(self, index: int, sent: Samples, due: int) -> None:
        for paths, receiver in zip(self.scene.second_hops, self.destinations, strict=True):
            receiver.antenna.add(*paths[index].carry(sent, due, self._bursts))


class VirtualFirstHop(VirtualNetwork):
    """Keeps what each relay's radio hears in `heard`, for relays that run elsewhere.

    Its own relays only stand in for those where they hear each other, and never reach the destination.
    """

    def __init__(self, testbed: Testbed) -> None:
        super().__init__(testbed)
        self.heard: list[tuple[int, RxSegment]] = []

    def _hear(self, station: RelayStation, runs: list[tuple[RxSegment, ...]]) -> None:
        self.heard += [entry for segments in runs for entry in zip(station.indices, segments, strict=True)]
        if any(self.scene.coupling):
            super()._hear(station, runs)

    def _send_to_destination(self, index: int, sent: Samples, due: int) -> None:
        pass
