"""The destination: it finds the bursts of both slots, pairs them, decodes them and keeps count."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from ... import validation
from ...arrays import Samples
from ..burst.finder import BurstFinder
from ..burst.ofdm import BurstFormat
from ..burst.received import Burst, Misfit
from ..metrics.losses import LossCounter
from ..metrics.readings import Outcome, Reading, SlotName
from ..packet.beacon import BeaconMeter
from ..packet.decoding import BurstDecoder, Decoded
from ..packet.framing import Packet
from ..profile import Profile

DIRECT_MODES = ("ignore", "combine", "only")


@dataclass(frozen=True)
class Reception:
    """One burst's reading, and its packet if the reading's outcome is "delivered"."""

    packet: Packet | None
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
        self._profile, layout = profile, profile.layout
        self._direct = validation.choice("direct", direct, DIRECT_MODES)
        self._decoder = BurstDecoder(profile)
        self._meter = BeaconMeter(profile) if beacon else None
        self.finders: dict[SlotName, BurstFinder] = {}
        if self._direct != "ignore" or watch_source:
            self.finders["source"] = BurstFinder(BurstFormat(layout, None))
        if self._direct != "only":
            self.finders["relays"] = BurstFinder(BurstFormat(layout, profile.code.relays))
        self.losses = LossCounter(schedule=profile.schedule)
        self.low_budget, self._hurried = False, 0

        self._burst_samples, self._relay_delay = layout.samples, profile.relay_delay_samples
        self.restart()

    @property
    def counts(self) -> dict[str, int]:
        """Packets delivered, crc_failures, packets missing between those delivered, and bursts given up as hurried."""
        counted = {name: getattr(self.losses, name) for name in ("delivered", "crc_failures", "missing")}
        return counted | {"hurried": self._hurried}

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
        step = self._burst_samples if len(self.finders) > 1 else max(len(samples), 1)
        for first in range(0, len(samples), step):
            piece = samples[first : first + step]
            self._position += len(piece)
            yield from self._hear_all({slot: finder.push(piece) for slot, finder in self.finders.items()})
            if self._held and self._position > self._held.start + self._relay_delay + 2 * self._burst_samples:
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
        held = self._held
        if slot == "relays" and held and abs(burst.start - held.start - self._relay_delay) < self._burst_samples / 2:
            self._held = None
            yield Reception(None, Reading.of(held, self._profile.sample_rate, "source", "heard"))
            yield self._decode([held, burst], "both")
            return
        yield from self._release()
        if slot == "relays" or self._direct == "only":
            yield self._decode([burst], slot)
        elif self._direct == "combine":
            self._held = burst
        else:
            yield Reception(None, Reading.of(burst, self._profile.sample_rate, slot, "heard"))

    def _hear_all(self, found: dict[SlotName, Iterator[Burst]]) -> Iterator[Reception]:
        bursts: Iterable[tuple[Burst, SlotName]] = ((burst, slot) for slot in found for burst in found[slot])
        for burst, slot in sorted(bursts, key=lambda entry: entry[0].start) if len(found) > 1 else bursts:
            yield from self.hear(burst, slot)

    def _release(self) -> Iterator[Reception]:
        held, self._held = self._held, None
        if held:
            yield self._decode([held], "source")

    def _decode(self, bursts: list[Burst], slot: SlotName) -> Reception:
        burst, earlier = bursts[-1], self._from_source
        decoded = self._decoder.decode(
            None if slot == "relays" else bursts[0], None if slot == "source" else burst, self.low_budget
        )
        packet = decoded.packet
        outcome: Outcome = "crc_failure" if packet is None else "delivered"
        # Relays that are far off their time are not paired with the source's burst, but still repeat its packet.
        follows = earlier and slot == "relays" and burst.start - earlier.reading.start < self._profile.slot_samples
        if packet and earlier and follows and packet == earlier.packet:
            outcome = "duplicate"
        self._hurried += decoded.hurried
        reception = Reception(packet if outcome == "delivered" else None, self._reading(burst, slot, outcome, decoded))
        self.losses.add(reception.reading)
        self._from_source = reception if slot == "source" else None
        return reception

    def _reading(self, burst: Burst, slot: SlotName, outcome: Outcome, decoded: Decoded) -> Reading:
        reading = Reading.of(burst, self._profile.sample_rate, slot, outcome)
        errors = self._meter.measure(decoded.words, decoded.packet) if self._meter else None
        return replace(
            reading,
            snr_db=decoded.snr_db,
            sequence=decoded.packet.sequence if decoded.packet else None,
            total=(decoded.packet.total or None) if decoded.packet else None,
            iterations=decoded.iterations,
            bit_errors=errors.errors if errors else None,
            bits=errors.bits if errors else None,
        )
