"""The one count of lost packets. docs/measuring.md gives its rules."""

import collections
import math
from collections.abc import Iterable
from typing import NamedTuple

from ..burst.layout import PAD_SAMPLES
from ..packet.framing import SEQUENCE_NUMBERS
from ..packet_layout import MAX_BURST_PACKETS
from ..schedule import Schedule
from .readings import Reading

# How many places a packet may be out of order.
MOST_DISORDER = 16
# The numberings that are followed at once: those of other sources, and of one source before it restarted.
MOST_NUMBERINGS = 4
# A source that sends without a pause keeps to its slots within so many samples, and this error of the clocks.
SLOT_JITTER_SAMPLES, CLOCK_ERROR = 64, 1e-4
# No burst of air format 2 is shorter.
SHORTEST_BURST = 1500
# In the window, beside the numbers of missing packets.
DELIVERED, FAILED = -1, -2
NOT_EXACT = (
    "the packet numbers do not run in order, as after a restart or with a second source, so the count of lost packets "
    "is not exact"
)


class _Last(NamedTuple):
    """A numbering's latest packet. `reading` is None where the time since then is unknown."""

    sequence: int
    total: int | None
    reading: Reading | None


class _Step(NamedTuple):
    """From one of the numberings: the packets skipped, and the most that there was time for, if that is known."""

    gap: int
    numbering: int
    room: int | None
    keeps_slots: bool = False


class LossCounter:
    """Counts from a receiver's readings, in their order. A packet is lost if it was sent and never delivered.

    A failed CRC counts at once. The next delivery replaces those failures by the gap in the numbers, which also shows
    the packets that were never found. The time between the two deliveries tells whether that gap can be true.
    In air format 2 a reading stands for its burst's packets, whose numbers follow each other.

    Args:
        readings: To start with.
        schedule: The profile's. Without it, packets are only known to be two bursts' length apart.
        modulus: Where the numbers wrap. Those of a file wrap at its `total`.
        window: The packets that `recent_per` covers.

    Attributes:
        missing: The packets that gaps in the numbers show.
        is_exact: False once the numbers have left a doubt.
    """

    def __init__(
        self,
        readings: Iterable[Reading] = (),
        *,
        schedule: Schedule | None = None,
        modulus: int = SEQUENCE_NUMBERS,
        window: int = 0,
    ) -> None:
        self._schedule, self._modulus, self._window = schedule, modulus, window
        self.delivered = self.crc_failures = self.missing = 0
        self.is_exact = True
        self._failed = 0  # packets that failed where no gap stands for them
        self._pending = 0  # packets that failed since the last delivery
        self._recent: collections.deque[int] = collections.deque(maxlen=window)
        self._sample_rate = 0.0
        self._failed_slots = 0  # the samples of the slots whose header told their packets, among those pending
        self.start_run()
        for reading in readings:
            self.add(reading)

    @property
    def lost(self) -> int:
        return self.missing + self._failed + self._pending

    @property
    def packets(self) -> int:
        return self.delivered + self.lost

    @property
    def per(self) -> float | None:
        return self.lost / self.packets if self.packets else None

    @property
    def recent_per(self) -> float | None:
        outcomes = [*self._recent, *[FAILED] * min(self._pending, self._window)][-self._window :]
        return (len(outcomes) - outcomes.count(DELIVERED)) / len(outcomes) if outcomes else None

    def start_run(self) -> None:
        """The counts stay, and the next numbers have nothing to do with the last."""
        self._settle(failed=self._pending)
        self._numberings: list[_Last] = []
        self._is_expecting = False  # The only numbering is that of `expect`.
        self._skipped: collections.deque[int] = collections.deque(maxlen=MOST_DISORDER)
        self._leap: list[int] = []  # the numbers that the last delivery skipped in less time than they would take
        self._previous: Reading | None = None

    def lose_time(self) -> None:
        """An unknown number of samples is missing before the next reading."""
        self._numberings = [last._replace(reading=None) for last in self._numberings]
        self._previous = None

    def expect(self, sequence: int) -> None:
        """For a caller who knows the source's next number. It shows the losses at a run's start and end."""
        if self._numberings:
            last = self._numberings[0]
            self._settle(last, (sequence - last.sequence - 1) % self._modulus)
        self._numberings = [_Last((sequence - 1) % self._modulus, None, None)]
        self._is_expecting = True

    def add(self, reading: Reading) -> None:
        if reading.outcome not in ("delivered", "crc_failure"):
            return
        previous, self._previous = self._previous, reading
        is_same_packet = previous is not None and self._repeats_source(previous, reading)
        if previous and previous.time is not None and reading.time is not None and reading.time > previous.time:
            # An overflow takes samples away, but no time.
            rate = (reading.start - previous.start) / (reading.time - previous.time)
            self._sample_rate = max(self._sample_rate, rate)
        count = reading.packets or 1
        if reading.outcome == "crc_failure":
            self.crc_failures += count
            if (
                previous
                and reading.packets is None
                and previous.outcome == "crc_failure"
                and not is_same_packet
                and self._shares_slot(previous, reading)
            ):
                self._previous, self.is_exact = previous, False  # One relay is far off its time, or two sources send.
            elif not is_same_packet:
                self._pending += count
                self._failed_slots += self._slot(reading) if reading.packets else 0
            return
        if is_same_packet and self._pending:
            self._pending, self._failed_slots = max(self._pending - count, 0), 0
        if reading.sequence is None:
            self._settle(failed=self._pending)
        else:
            self._follow(_Last(reading.sequence, reading.total, reading))
            if count > 1 and (last := self._numberings[0]).reading is reading:
                self._numberings[0] = last._replace(sequence=last.sequence + count - 1)
        damaged = count - (reading.delivered or 1)
        self.delivered += count - damaged
        self.crc_failures, self.missing = self.crc_failures + damaged, self.missing + damaged
        # Their places are unknown. Spread evenly, they show in a window that is shorter than the burst too.
        self._recent.extend(FAILED if n * damaged % count < damaged else DELIVERED for n in range(count))

    def add_run(self, last: Reading, count: int, sample_rate: float) -> bool:
        """Takes many deliveries at once, whose numbers rise by one from the latest reading's.

        `count` is of packets, `last` is the last reading, and `sample_rate` the most samples a second between any two.
        It returns False, and takes none, if the latest reading was no delivery in order.
        """
        if not (self._numberings and self._previous and self._numberings[0].reading is self._previous):
            return False
        assert last.sequence is not None
        end = last.sequence + (last.packets or 1)
        self._sample_rate, self._previous, self._leap = max(self._sample_rate, sample_rate), last, []
        for number in [number for number in self._skipped if end - count <= number < end]:
            self._skipped.remove(number)
        self._go_on_from(_Last(end - 1, last.total, last), count)
        self.delivered += count
        self._recent.extend([DELIVERED] * min(count, self._window))
        return True

    def _follow(self, new: _Last) -> None:
        if self._is_expecting and new.total:  # A file has numbers of its own, and is no second source for that.
            self._numberings = []
        self._is_expecting = False
        steps = [self._step(index, new) for index, last in enumerate(self._numberings) if last.total == new.total]
        leap, self._leap = self._leap, []
        if possible := [step for step in steps if self._is_possible(step, new)]:
            self._advance(min(possible), new)
        elif new.sequence in leap:  # The leap was to an early packet, or to another source's.
            self._take_back(leap)
            self._begin_numbering(new)
        elif steps and new.sequence in self._skipped and (steps[0].room or 0) < new.sequence:
            # A source that had restarted could not have come so far yet.
            self.is_exact &= steps[0].room is not None and not new.total
            self._take_back([new.sequence])
        elif leaps := [step for step in steps if self._is_leap(step, new)]:
            step, self.is_exact = min(leaps), False
            self._advance(step, new)
            self._leap = list(self._skipped)[-step.gap :]
        else:
            self._skipped.clear()
            self._begin_numbering(new)

    def _step(self, index: int, new: _Last) -> _Step:
        last = self._numberings[index]
        gap = (new.sequence - last.sequence - 1) % (new.total or self._modulus)
        if not (last.reading and new.reading) or (elapsed := self._elapsed(last.reading, new.reading)) <= 0:
            return _Step(gap, index, None)
        if new.reading.packets:
            return self._step_of_shared(_Step(gap, index, None), last.reading, new.reading, elapsed)
        slot = self._slot(last.reading)
        if self._schedule:  # The relays' slot is later than the source's.
            later = (new.reading.slot != "source") - (last.reading.slot != "source")
            elapsed -= later * self._schedule.relay_delay(last.reading.samples + 2 * PAD_SAMPLES)
        slack = min(SLOT_JITTER_SAMPLES + CLOCK_ERROR * elapsed, slot / 8)
        room = max(math.ceil((elapsed - slack) / slot) - 1, 0)
        if new.total and gap <= room:  # Whole rounds of a repeated file may be gone too.
            if self._schedule and abs(elapsed - (room + 1) * slot) <= slack and (room - gap) % new.total == 0:
                return _Step(room, index, room, keeps_slots=True)
            while gap < self._pending and gap + new.total <= room:
                gap += new.total
        return _Step(gap, index, room)

    def _step_of_shared(self, step: _Step, last: Reading, new: Reading, elapsed: float) -> _Step:
        """In air format 2, where each slot has a length of its own."""
        schedule, slot = self._schedule or Schedule(0, 0), self._slot(last)
        for reading, sign in ((last, 1), (new, -1)):  # back to when the source sent
            elapsed += sign * (reading.slot != "source") * schedule.relay_delay(reading.samples + 2 * PAD_SAMPLES)
        slack = SLOT_JITTER_SAMPLES + CLOCK_ERROR * elapsed
        unheard = max(int((elapsed - slot - self._failed_slots + slack) // schedule.slot(SHORTEST_BURST)), 0)
        room = self._pending + unheard * MAX_BURST_PACKETS
        if not unheard and new.total and (self._pending - step.gap) % new.total == 0:  # Whole rounds may have failed.
            return step._replace(gap=self._pending, room=room, keeps_slots=True)
        keeps_slots = abs(elapsed - slot * (1 + step.gap / (last.packets or 1))) <= slack
        return step._replace(room=room, keeps_slots=keeps_slots and self._schedule is not None)

    def _is_possible(self, step: _Step, new: _Last) -> bool:
        if step.room is None:
            return (new.sequence - self._numberings[step.numbering].sequence - 1) % self._modulus < self._modulus // 2
        return step.gap <= step.room

    def _is_leap(self, step: _Step, new: _Last) -> bool:
        """A small one, as when packets are out of order, or a recording was cut."""
        ahead = (new.sequence - self._numberings[step.numbering].sequence - 1) % self._modulus
        return step.room is not None and ahead == step.gap <= step.room + MOST_DISORDER

    def _advance(self, step: _Step, new: _Last) -> None:
        # In air format 2 the numbers tell all, and a header that could not be read may have been another link's.
        is_shared = bool(new.reading and new.reading.packets)
        failed = 0 if is_shared else max(min(self._pending, step.room or 0) - step.gap, 0)
        last = self._numberings.pop(step.numbering)
        if new.total and not step.keeps_slots:  # The source paused, so it may have restarted, or sent more rounds.
            wraps = step.gap and new.sequence <= last.sequence
            self.is_exact &= not (wraps or step.room is None or step.gap + new.total <= step.room)
        self.is_exact &= not failed
        self._settle(last, step.gap, failed)
        while new.sequence in self._skipped:  # in an earlier round of a file
            self._skipped.remove(new.sequence)
        self._go_on_from(new, step.gap + 1)

    def _begin_numbering(self, new: _Last) -> None:
        self.is_exact &= not self._numberings
        self._settle(failed=self._pending)
        self._go_on_from(new, 0)

    def _go_on_from(self, new: _Last, places: int) -> None:
        """It drops the numberings that it has passed in so many places, or their gaps would count again."""
        others = [
            last for last in self._numberings if (new.sequence - last.sequence) % (new.total or self._modulus) > places
        ]
        self._numberings = [new, *others[: MOST_NUMBERINGS - 1]]

    def _settle(self, last: _Last | None = None, gap: int = 0, failed: int = 0) -> None:
        """Replaces the pending failures by `gap` packets missing after `last`, and `failed` more."""
        if last:
            places = range(max(gap - max(self._window, MOST_DISORDER), 0), gap)
            numbers = [(last.sequence + 1 + place) % (last.total or self._modulus) for place in places]
            self._skipped.extend(numbers)
            self._recent.extend(numbers)
        self._recent.extend([FAILED] * min(failed, self._window))
        self.missing, self._failed, self._pending = self.missing + gap, self._failed + failed, 0
        self._failed_slots = 0

    def _take_back(self, numbers: list[int]) -> None:
        for number in numbers:
            self.missing -= 1
            for kept in (self._skipped, self._recent):
                if number in kept:
                    kept.remove(number)

    def _repeats_source(self, previous: Reading, reading: Reading) -> bool:
        """Relays that are far off their time are not paired with the source's burst, but still carry its packet."""
        follows = (previous.slot, reading.slot) == ("source", "relays")
        return follows and 0 <= self._elapsed(previous, reading) < self._slot(previous)

    def _shares_slot(self, previous: Reading, reading: Reading) -> bool:
        apart = self._elapsed(previous, reading)
        return previous.slot == reading.slot and 0 < apart < self._slot(previous) - previous.samples / 2

    def _slot(self, reading: Reading) -> int:
        samples = reading.samples + 2 * PAD_SAMPLES
        return self._schedule.slot(samples) if self._schedule else 2 * samples

    def _elapsed(self, earlier: Reading, later: Reading) -> float:
        """In samples."""
        seconds = 0.0 if earlier.time is None or later.time is None else later.time - earlier.time
        return max(later.start - earlier.start, seconds * self._sample_rate)
