"""The air and the profile's relays together: the source's bursts in, the destination's samples out."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from .. import validation
from ..arrays import Samples
from ..link.burst.levels import exceeds_full_scale
from ..link.nodes.forwarders import Forwarder, packet_forwarder
from ..link.nodes.relay import Relay, Relayed
from ..link.profile import Profile
from .receiver import RxFrontEnd, RxSegment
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
    """A relay with its radio's receiver."""

    def __init__(self, profile: Profile, index: int, receiver: RxFrontEnd) -> None:
        self.receiver, self._place = receiver, _Place()
        self.relay = Relay(packet_forwarder(profile, index), profile.schedule, self._place.has_passed)

    def restart(self) -> None:
        self.relay.restart()
        self._place.pushed = 0

    def answers(self, segments: Iterable[RxSegment], now: float) -> Iterator[tuple[Samples, int]]:
        """Each burst that it sends, and the radio's index at which that leaves. `now` is a true time."""
        place = self._place
        place.now = now * self.receiver.radio.clock_ratio
        for segment in segments:
            if segment.resumed and place.pushed:
                yield from self._sent(self.relay.finish())
                self.restart()
            place.origin = segment.first - place.pushed
            place.pushed += len(segment.samples)
            yield from self._sent(self.relay.push(segment.samples))

    def _sent(self, relayed: Iterable[Relayed]) -> Iterator[tuple[Samples, int]]:
        return ((each.samples, self._place.origin + each.due) for each in relayed if each.samples is not None)


class VirtualNetwork:
    """Runs on the calls alone, so no result depends on the machine's load.

    Args:
        testbed: The radios, the paths and the band.
        skip_idle: Whether receivers leave out most of the air between bursts, where it holds only noise. The
            destination does not if there is a direct path, since it pairs the two slots by their distance.

    Attributes:
        now: The true time up to which the relays have listened.
        counts: For each relay, the bursts that it `heard`, `forwarded`, found `late` and `clipped`.
    """

    def __init__(self, testbed: Testbed, skip_idle: bool = False) -> None:
        self.scene = scene = Scene(testbed)
        profile = testbed.profile
        idle = IDLE_PREAMBLES * profile.opening.preamble_samples if skip_idle and scene.quiet else None
        self.stations = [
            RelayStation(profile, index, RxFrontEnd(radio, idle)) for index, radio in enumerate(scene.relays)
        ]
        self.destination = RxFrontEnd(scene.destination, None if scene.direct_path else idle)
        self.now, self._bursts, self._loud_bursts = 0.0, 0, 0
        self.counts = [station.relay.counts for station in self.stations]
        self.set_active(None)
        # Relays that hear each other listen in steps so short that every burst is known before it leaves.
        self._step = profile.schedule.turnaround // 2 if any(scene.coupling) else math.inf

    def set_active(self, active: Sequence[bool] | None) -> None:
        """Turns each relay's transmitter on or off, from its next burst."""
        self.active = validation.flags("active", active, len(self.stations))

    def set_forwarders(self, make: Callable[[Profile, int], Forwarder]) -> None:
        """Gives each relay the forwarder that `make` returns for its index. At first they take packets."""
        for index, station in enumerate(self.stations):
            station.relay.forwarder = make(self.scene.testbed.profile, index)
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
        for receiver, radio in zip(self.receivers, scene.radios[1:], strict=True):
            receiver.radio = radio

    @property
    def receivers(self) -> list[RxFrontEnd]:
        return [*(station.receiver for station in self.stations), self.destination]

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
        for path, station in zip(scene.first_hop, self.stations, strict=True):
            if to_relays:
                station.receiver.antenna.add(*path.carry(sent, start, self._bursts))
        if scene.direct_path:
            self.destination.antenna.add(*scene.direct_path.carry(sent, start, self._bursts))

    def advance(self, until: float) -> list[RxSegment]:
        """Lets the relays work up to the true time `until`, and gives what the destination hears up to then."""
        self.run_relays(until)
        return list(self.destination.listen(until, self.scene.noise_deviation))

    def run_relays(self, until: float) -> None:
        while self.now < until:
            now = min(until, self.now + self._step)
            for index, station in enumerate(self.stations):
                self._hear(index, list(station.receiver.listen(now, self.scene.noise_deviation)))
            self.now = now

    def _hear(self, index: int, segments: list[RxSegment]) -> None:
        scene, station = self.scene, self.stations[index]
        station.relay.active = self.active[index]
        for samples, due in station.answers(segments, self.now):
            sent = scene.relays[index].transmit(samples, due)
            self._send_to_destination(index, sent, due)
            for other, path in scene.coupling[index].items():
                self.stations[other].receiver.antenna.add(*path.carry(sent, due, self._bursts))

    def _send_to_destination(self, index: int, sent: Samples, due: int) -> None:
        self.destination.antenna.add(*self.scene.second_hop[index].carry(sent, due, self._bursts))


class VirtualFirstHop(VirtualNetwork):
    """Keeps what each relay's radio hears in `heard`, for relays that run elsewhere.

    Its own relays only stand in for those where they hear each other, and never reach the destination.
    """

    def __init__(self, testbed: Testbed) -> None:
        super().__init__(testbed)
        self.heard: list[tuple[int, RxSegment]] = []

    def _hear(self, index: int, segments: list[RxSegment]) -> None:
        self.heard += [(index, segment) for segment in segments]
        if self.scene.coupling[index]:
            super()._hear(index, segments)

    def _send_to_destination(self, index: int, sent: Samples, due: int) -> None:
        pass
