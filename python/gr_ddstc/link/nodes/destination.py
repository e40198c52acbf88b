"""The destination: it finds the bursts of both slots, pairs them, decodes them and keeps count."""

import collections
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ... import validation
from ...arrays import Samples
from ..burst.layout import PAD_SAMPLES
from ..burst.received import Burst, Misfit
from ..metrics.losses import LossCounter
from ..metrics.rates import best_points
from ..metrics.readings import Outcome, Reading, SlotName
from ..packet.aggregation import contents_of
from ..packet.beacon import BeaconMeter
from ..packet.decoding import MOST_ITERATIONS, Branch, BurstDecoder, Decoded, Quality
from ..packet.framing import Packet
from ..profile import Profile
from .antennas import AntennaArray, Sighting, checked_antennas
from .packet_bursts import PacketStreamReceiver, format_1_finder

DIRECT_MODES = ("ignore", "combine", "only")
# So many of the packets that one antenna delivered alone are kept, to know them again on the other.
KEPT_LONE_PACKETS = 1024


@dataclass(frozen=True)
class Reception:
    """One burst's reading, and its intact packets if the reading's outcome is "delivered"."""

    packets: tuple[Packet, ...]
    reading: Reading


class Destination:
    """Samples in chunks of any size in, a `Reception` for each burst out.

    Args:
        profile: The link's profile.
        direct: What to do with the source's own burst: "ignore" it, "combine" it with the relays', or use it "only".
        beacon: Whether to count bit errors against the beacon.
        watch_source: Whether "ignore" still gives readings of the source's slot.
        antennas: 1 or 2. With 2, a burst also gives a reading for each antenna that found it.

    Attributes:
        losses: Of all its readings.
        low_budget: Set it while samples wait, and the iterative receiver gives up sooner.
        arrays: The finders of each slot that it listens to.
        skew: If one packet came on the two antennas at different times, how many samples later on the second.
    """

    def __init__(
        self,
        profile: Profile,
        direct: str = "ignore",
        *,
        beacon: bool = False,
        watch_source: bool = False,
        antennas: int = 1,
    ) -> None:
        self._profile = profile.for_packets()
        self._direct = validation.choice("direct", direct, DIRECT_MODES)
        self._decoder = BurstDecoder(profile)
        self._meter = BeaconMeter(profile) if beacon else None
        slots: list[SlotName] = ["source"] if self._direct != "ignore" or watch_source else []
        slots += ["relays"] if self._direct != "only" else []
        self._antennas, self.arrays = checked_antennas(antennas), dict[SlotName, AntennaArray]()
        self._receivers: dict[SlotName, list[PacketStreamReceiver]] = {}
        for slot in slots:
            if profile.air_format == 2:
                self._receivers[slot] = [PacketStreamReceiver(profile, slot, 0.0) for _ in range(self._antennas)]
                finders = [receiver.finder for receiver in self._receivers[slot]]
            else:
                relays = None if slot == "source" else profile.code.relays
                finders = [format_1_finder(profile, relays) for _ in range(self._antennas)]
            self.arrays[slot] = AntennaArray(finders, finders[0].slot.layout.samples // 2)
        self.skew: int | None = None
        self.losses = LossCounter(schedule=profile.schedule)
        self.low_budget, self._hurried, self._foreign = False, 0, 0
        self._schedule, self._turn_samples = profile.schedule, profile.layout.samples
        if self._receivers:
            self._turn_samples = max(profile.opening.samples, profile.schedule.turnaround)
        self.restart()

    @property
    def counts(self) -> dict[str, int]:
        """Packets delivered, crc_failures, packets missing between those delivered, and bursts given up as hurried.

        In air format 2 it also has the foreign bursts.
        """
        counted = {name: getattr(self.losses, name) for name in ("delivered", "crc_failures", "missing")}
        return counted | {"hurried": self._hurried} | ({"foreign": self._foreign} if self._receivers else {})

    def start_run(self) -> None:
        """Forgets all but the counts."""
        self.losses.start_run()
        self._decoder.start_run()

    @property
    def misfit(self) -> Misfit | None:
        return next((array.misfit for array in reversed(self.arrays.values()) if array.misfit), None)

    def restart(self) -> None:
        """Forgets all samples, as after a gap. The next one has index 0, and the counts stay."""
        for array in self.arrays.values():
            array.restart()
        self.losses.lose_time()
        self._position, self.skew = 0, None
        self._held: list[Branch] = []  # the source's burst, while the relays' may still follow
        self._from_source: Reception | None = None  # the last reception, if it was of the source's burst alone
        self._lone: collections.OrderedDict[Packet, tuple[int, int]] = collections.OrderedDict()  # antenna and start

    def push(self, *streams: Samples) -> Iterator[Reception]:
        """As many samples for each antenna."""
        # Two slots take turns in short pieces, which keeps their bursts in order.
        size = len(streams[0])
        step = self._turn_samples if len(self.arrays) > 1 else max(size, 1)
        for first in range(0, size, step):
            pieces = [samples[first : first + step] for samples in streams]
            self._position += len(pieces[0])
            yield from self._hear_all({slot: array.push(*pieces) for slot, array in self.arrays.items()})
            if self._held:
                held = self._held[-1].burst
                if self._position > self._answer_start(held) + held.samples + self._antennas * self._turn_samples:
                    yield from self._release()

    def awaits_end(self) -> bool:
        """Whether `finish` might let out a burst."""
        return bool(self._held) or any(array.awaits_end() for array in self.arrays.values())

    def finish(self) -> Iterator[Reception]:
        """Lets out what the end of the stream holds."""
        yield from self._hear_all({slot: array.finish() for slot, array in self.arrays.items()})
        yield from self._release()

    def receive(self, chunks: Iterable[Samples]) -> Iterator[Reception]:
        """The receptions of one antenna's whole stream."""
        for chunk in chunks:
            yield from self.push(chunk)
        yield from self.finish()

    def _hear_all(self, found: dict[SlotName, Iterator[Sighting]]) -> Iterator[Reception]:
        sightings: Iterable[tuple[Sighting, SlotName]] = ((each, slot) for slot in found for each in found[slot])
        if len(found) > 1:
            sightings = sorted(sightings, key=lambda entry: min(burst.start for burst in entry[0] if burst))
        for sighting, slot in sightings:
            if branches := self._branches(sighting, slot):
                yield from self._hear(branches, slot)

    def _branches(self, sighting: Sighting, slot: SlotName) -> list[Branch]:
        """The best comes last. There is none for another link's burst."""
        branches = [Branch(burst, slot == "relays", antenna) for antenna, burst in enumerate(sighting) if burst]
        if receivers := self._receivers.get(slot):
            own = [each for each in branches if not receivers[each.antenna].is_foreign(each.burst)]
            if len(own) < len(branches) and not any(each.burst.header for each in own):
                self._foreign += 1
                return []
            is_used = slot == "relays" or self._direct != "ignore"
            branches = [each._replace(burst=receivers[0].frames(each.burst)) for each in own] if is_used else own
        return sorted(branches, key=lambda each: (each.burst.header is not None, each.burst.snr_db))

    def _hear(self, branches: list[Branch], slot: SlotName) -> Iterator[Reception]:
        burst, held = branches[-1].burst, self._held
        if (
            slot == "relays"
            and held
            and abs(burst.start - self._answer_start(held[-1].burst)) < held[-1].burst.samples / 2
        ):
            if burst.header == held[-1].burst.header:
                self._held = []
                yield from self._only_heard(held, "source")
                yield from self._decode(held + branches, "both")
                return
            if burst.header is None:
                yield from self._release()
                yield from self._only_heard(branches, slot)
                return
        yield from self._release()
        if slot == "relays" or self._direct == "only":
            yield from self._decode(branches, slot)
        elif self._direct == "combine" and (burst.header or not self._receivers):
            self._held = branches
        else:
            yield from self._only_heard(branches, slot)

    def _answer_start(self, burst: Burst) -> int:
        return burst.start + self._schedule.relay_delay(burst.samples + 2 * PAD_SAMPLES)

    def _release(self) -> Iterator[Reception]:
        held, self._held = self._held, []
        if held:
            yield from self._decode(held, "source")

    def _reading(self, burst: Burst, slot: SlotName, outcome: Outcome, quality: Quality | None = None) -> Reading:
        reading = Reading.of(burst, self._profile.sample_rate, slot, outcome)
        if self._receivers:
            contents = contents_of(self._profile, burst.header) if burst.header else None
            reading = reading.of_packets(contents, quality.subcarrier_snrs(burst) if quality else None)
        return replace(reading, snr_db=quality.snr_db) if quality else reading

    def _of_antennas(self, branches: list[Branch], qualities: dict[int, Quality]) -> Iterator[Reception]:
        """Those of the last slot among these. `qualities` has the antennas that were decoded."""
        is_relayed = branches[-1].is_relayed
        for burst, relayed, antenna in sorted(branches, key=lambda each: each.antenna) if self._antennas > 1 else ():
            if relayed == is_relayed:
                reading = self._reading(burst, "relays" if relayed else "source", "heard", qualities.get(antenna))
                yield Reception((), replace(reading, antenna=antenna))

    def _only_heard(self, branches: list[Branch], slot: SlotName) -> Iterator[Reception]:
        yield from self._of_antennas(branches, {})
        yield Reception((), self._reading(branches[-1].burst, slot, "heard"))

    def _decode(self, branches: list[Branch], slot: SlotName) -> Iterator[Reception]:
        burst, qualities = branches[-1].burst, {}
        if self._receivers and not burst.header:
            reception = Reception((), self._reading(burst, slot, "crc_failure"))
        else:
            usable = [each for each in branches if each.burst.header == burst.header]
            decoded = self._decoder.decode(usable, self.low_budget)
            if self._antennas_differ(branches, decoded):
                for antenna in range(self._antennas):
                    own = [each for each in branches if each.antenna == antenna]
                    yield from self._decode(own, slot if len(own) > 1 else "relays" if own[0].is_relayed else "source")
                return
            reception = self._reception(usable, slot, decoded)
            last_slot = [place for place, each in enumerate(usable) if each.is_relayed == usable[-1].is_relayed]
            qualities = {usable[place].antenna: decoded.qualities[place] for place in last_slot}
        yield from self._of_antennas(branches, qualities)
        self.losses.add(reception.reading)
        self._from_source = reception if slot == "source" else None
        yield reception

    def _antennas_differ(self, branches: list[Branch], decoded: Decoded) -> bool:
        """Whether they heard different bursts at one time, as when they are whole slots out of step."""
        best = branches[-1]
        others = [each for each in branches if each.antenna != best.antenna]
        if self._receivers:
            return any(each.burst.header not in (None, best.burst.header) for each in others)
        if not (others and decoded.packets):
            return False
        if self.skew is not None and abs(self.skew) > best.burst.samples // 2:
            return True
        # Out of step, one antenna has just delivered alone. Only then is it worth iterating to find out.
        most = MOST_ITERATIONS if self._lone and not self.low_budget else 0
        suspects = [others[-1], best] if most else [others[-1]]
        alone = (self._decoder.recover([each], lambda done: done < most) for each in suspects)
        return any(each.packets not in ((), decoded.packets) for each in alone)

    def _reception(self, branches: list[Branch], slot: SlotName, decoded: Decoded) -> Reception:
        burst, packets = branches[-1].burst, decoded.packets
        outcome: Outcome = "delivered" if packets else "crc_failure"
        if (slot == "relays" and self._repeats_source(burst, packets)) or self._repeats_antenna(branches, packets):
            outcome = "duplicate"
        self._hurried += decoded.hurried
        errors = self._meter.measure(decoded) if self._meter else None
        reading = self._reading(burst, slot, outcome, decoded.qualities[len(branches) - 1])
        reading = replace(
            reading,
            sequence=packets[0].sequence - min(decoded.found) if packets else reading.sequence,
            total=(packets[0].total or None) if packets else None,
            iterations=decoded.iterations,
            bit_errors=errors.errors if errors else None,
            bits=errors.bits if errors else None,
        )
        if self._receivers:
            reading = replace(reading, delivered=len(packets), best_points=self._best_points(branches, decoded))
        return Reception(packets if outcome == "delivered" else (), reading)

    def _best_points(self, branches: list[Branch], decoded: Decoded) -> int | None:
        """The slots' SNRs add up. The antennas' need not, since they share the noise that relays forward."""
        slots = collections.defaultdict(list)
        for place, each in enumerate(branches):
            slots[each.is_relayed].append(decoded.qualities[place].subcarrier_snrs(each.burst))
        return best_points(self._profile, np.sum([np.max(snrs, 0) for snrs in slots.values()], 0))

    def _repeats_antenna(self, branches: list[Branch], packets: tuple[Packet, ...]) -> bool:
        """Two recordings that do not start together bring each burst twice, on one antenna each time."""
        burst, _, antenna = branches[-1]
        if self._antennas == 1 or any(each.antenna != antenna for each in branches):
            self._lone.clear()
            return False
        seen = [self._lone.pop(packet) for packet in packets if self._lone.get(packet, (antenna,))[0] != antenna]
        if seen:
            self.skew = (burst.start - seen[0][1]) * (1 if antenna else -1)
            return True
        self._lone.update(dict.fromkeys(packets, (antenna, burst.start)))
        while len(self._lone) > KEPT_LONE_PACKETS:
            self._lone.popitem(last=False)
        return False

    def _repeats_source(self, burst: Burst, packets: tuple[Packet, ...]) -> bool:
        """Relays that are far off their time are not paired with the source's burst, but still repeat its packets."""
        if (earlier := self._from_source) is None:
            return False
        follows = burst.start - earlier.reading.start < self._schedule.slot(burst.samples + 2 * PAD_SAMPLES)
        return follows and not set(packets).isdisjoint(earlier.packets)
