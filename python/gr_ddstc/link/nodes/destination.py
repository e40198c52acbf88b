"""The destination: it finds the bursts of both slots, pairs them, decodes them and keeps count."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from ... import validation
from ...arrays import Samples
from ..burst.finder import BurstFinder
from ..burst.layout import PAD_SAMPLES
from ..burst.received import Burst, Misfit
from ..metrics.losses import LossCounter
from ..metrics.rates import best_points
from ..metrics.readings import Outcome, Reading, SlotName
from ..packet.aggregation import contents_of
from ..packet.beacon import BeaconMeter
from ..packet.decoding import BurstDecoder, Decoded
from ..packet.framing import Packet
from ..profile import Profile
from .packet_bursts import PacketStreamReceiver, format_1_finder

DIRECT_MODES = ("ignore", "combine", "only")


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

    Attributes:
        losses: Of all its readings.
        low_budget: Set it while samples wait, and the iterative receiver gives up sooner.
        finders: The finder of each slot that it listens to.
    """

    def __init__(
        self, profile: Profile, direct: str = "ignore", *, beacon: bool = False, watch_source: bool = False
    ) -> None:
        self._profile = profile.for_packets()
        self._direct = validation.choice("direct", direct, DIRECT_MODES)
        self._decoder = BurstDecoder(profile)
        self._meter = BeaconMeter(profile) if beacon else None
        slots: list[SlotName] = ["source"] if self._direct != "ignore" or watch_source else []
        slots += ["relays"] if self._direct != "only" else []
        self._receivers = {slot: PacketStreamReceiver(profile, slot, 0.0) for slot in slots if profile.air_format == 2}
        self.finders: dict[SlotName, BurstFinder] = {
            slot: self._receivers[slot].finder
            if self._receivers
            else format_1_finder(profile, None if slot == "source" else profile.code.relays)
            for slot in slots
        }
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
        return next((finder.misfit for finder in reversed(self.finders.values()) if finder.misfit), None)

    def restart(self) -> None:
        """Forgets all samples, as after a gap. The next one has index 0, and the counts stay."""
        for finder in self.finders.values():
            finder.restart()
        self.losses.lose_time()
        self._position = 0
        self._held: Burst | None = None  # the source's burst, while the relays' may still follow
        self._from_source: Reception | None = None  # the last reception, if it was of the source's burst alone

    def push(self, samples: Samples) -> Iterator[Reception]:
        # Two finders take turns in short pieces, which keeps their bursts in order.
        step = self._turn_samples if len(self.finders) > 1 else max(len(samples), 1)
        for first in range(0, len(samples), step):
            piece = samples[first : first + step]
            self._position += len(piece)
            yield from self._hear_all({slot: finder.push(piece) for slot, finder in self.finders.items()})
            if (held := self._held) and self._position > self._answer_start(held) + held.samples + self._turn_samples:
                yield from self._release()

    def awaits_end(self) -> bool:
        """Whether `finish` might let out a burst."""
        return self._held is not None or any(finder.awaits_end() for finder in self.finders.values())

    def finish(self) -> Iterator[Reception]:
        """Lets out what the end of the stream holds."""
        yield from self._hear_all({slot: finder.finish() for slot, finder in self.finders.items()})
        yield from self._release()

    def receive(self, chunks: Iterable[Samples]) -> Iterator[Reception]:
        """The receptions of a whole stream."""
        for chunk in chunks:
            yield from self.push(chunk)
        yield from self.finish()

    def hear(self, burst: Burst, slot: SlotName = "relays") -> Iterator[Reception]:
        """Takes a burst that was found elsewhere. Bursts come in the order of their starts."""
        if receiver := self._receivers.get(slot):
            if receiver.is_foreign(burst):
                self._foreign += 1
                return
            if slot == "source" and self._direct != "only" and not (burst.header and self._direct == "combine"):
                yield from self._release()
                yield self._only_heard(burst, slot)
                return
            burst = receiver.frames(burst)
        held = self._held
        if slot == "relays" and held and abs(burst.start - self._answer_start(held)) < held.samples / 2:
            self._held = None
            if burst.header == held.header:
                yield self._only_heard(held, "source")
                yield self._decode([held, burst], "both")
                return
            if burst.header is None:
                yield self._decode([held], "source")
                yield self._only_heard(burst, slot)
                return
            self._held = held
        yield from self._release()
        if slot == "relays" or self._direct == "only":
            yield self._decode([burst], slot)
        elif self._direct == "combine":
            self._held = burst
        else:
            yield self._only_heard(burst, slot)

    def _answer_start(self, burst: Burst) -> int:
        return burst.start + self._schedule.relay_delay(burst.samples + 2 * PAD_SAMPLES)

    def _only_heard(self, burst: Burst, slot: SlotName) -> Reception:
        reading = Reading.of(burst, self._profile.sample_rate, slot, "heard")
        if self._receivers:
            reading = reading.of_packets(contents_of(self._profile, burst.header) if burst.header else None)
        return Reception((), reading)

    def _hear_all(self, found: dict[SlotName, Iterator[Burst]]) -> Iterator[Reception]:
        bursts: Iterable[tuple[Burst, SlotName]] = ((burst, slot) for slot in found for burst in found[slot])
        for burst, slot in sorted(bursts, key=lambda entry: entry[0].start) if len(found) > 1 else bursts:
            yield from self.hear(burst, slot)

    def _release(self) -> Iterator[Reception]:
        held, self._held = self._held, None
        if held:
            yield self._decode([held], "source")

    def _decode(self, bursts: list[Burst], slot: SlotName) -> Reception:
        if self._receivers and not bursts[-1].header:
            reception = Reception(
                (), Reading.of(bursts[-1], self._profile.sample_rate, slot, "crc_failure").of_packets(None)
            )
        else:
            source, relays = None if slot == "relays" else bursts[0], None if slot == "source" else bursts[-1]
            reception = self._reception(bursts, slot, self._decoder.decode(source, relays, self.low_budget))
        self.losses.add(reception.reading)
        self._from_source = reception if slot == "source" else None
        return reception

    def _reception(self, bursts: list[Burst], slot: SlotName, decoded: Decoded) -> Reception:
        burst, packets = bursts[-1], decoded.packets
        outcome: Outcome = "delivered" if packets else "crc_failure"
        if slot == "relays" and self._repeats_source(burst, packets):
            outcome = "duplicate"
        self._hurried += decoded.hurried
        errors = self._meter.measure(decoded) if self._meter else None
        reading = Reading.of(burst, self._profile.sample_rate, slot, outcome)
        reading = replace(
            reading,
            snr_db=decoded.snr_db,
            sequence=packets[0].sequence - min(decoded.found) if packets else reading.sequence,
            total=(packets[0].total or None) if packets else None,
            iterations=decoded.iterations,
            bit_errors=errors.errors if errors else None,
            bits=errors.bits if errors else None,
        )
        if self._receivers:
            snrs = decoded.subcarrier_snrs(burst)
            combined = snrs + (bursts[0].subcarrier_snrs() if slot == "both" else 0)
            reading = reading.of_packets(decoded.coder.contents, snrs)
            reading = replace(reading, delivered=len(packets), best_points=best_points(self._profile, combined))
        return Reception(packets if outcome == "delivered" else (), reading)

    def _repeats_source(self, burst: Burst, packets: tuple[Packet, ...]) -> bool:
        """Relays that are far off their time are not paired with the source's burst, but still repeat its packets."""
        if (earlier := self._from_source) is None:
            return False
        follows = burst.start - earlier.reading.start < self._schedule.slot(burst.samples + 2 * PAD_SAMPLES)
        return follows and not set(packets).isdisjoint(earlier.packets)
