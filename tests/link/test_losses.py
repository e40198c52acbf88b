"""The count of lost packets: against a model of what was sent, and at each place that shows it."""

import itertools
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from gnuradio import gr
from support.air import answers, packet_slots
from support.flowgraphs import source_of, through
from support.readings import READING

import gr_ddstc as dd
from gr_ddstc.link.metrics.losses import LossCounter
from gr_ddstc.link.nodes.destination import Destination
from gr_ddstc.link.packet.framing import Packet
from gr_ddstc.link.stream.pattern import pattern
from gr_ddstc.recordings.burst_log import read_log

PROFILE = dd.Profile(payload_bytes=300, turnaround=0.002, guard=0.01)
SLOT, BURST = PROFILE.slot_samples, PROFILE.layout.samples


def reading(slot, number, /, **fields):
    """`number` is None for a failed CRC."""
    outcome = "crc_failure" if number is None else "delivered"
    place = {"start": round(slot * SLOT), "samples": BURST}
    return replace(READING, **place, outcome=outcome, sequence=number, **fields)


def counted(history, total=None, **options):
    """`history` has an entry for each slot: a number, None for a failed CRC, or "" for nothing found."""
    readings = [reading(slot, number, total=total) for slot, number in enumerate(history) if number != ""]
    return LossCounter(readings, **{"schedule": PROFILE.schedule} | options)


class History:
    """What was sent and what became of it. The first and the last packet of each numbering arrive."""

    def __init__(self, rng, modulus):
        self.rng, self.modulus, self.slot = rng, modulus, 0.0
        self.readings, self.lost, self.failed, self.delivered = [], 0, 0, 0

    def send(self, number, fate, total=None):
        if fate != "unheard":
            slot = self.slot * (1 + 2e-5) + self.rng.uniform(-5, 5) / SLOT
            self.readings.append(
                reading(slot, number % (total or self.modulus) if fate == "delivered" else None, total=total)
            )
        self.slot += 1
        self.delivered += fate == "delivered"
        self.failed += fate == "failed"
        self.lost += fate != "delivered"

    def fates(self, count):
        """In spells, as fades make them."""
        spells = (self.rng.choice(["delivered", "failed", "unheard"], p=[0.6, 0.2, 0.2]) for _ in itertools.count())
        fates = itertools.chain.from_iterable([fate] * self.rng.geometric(0.4) for fate in spells)
        return ["delivered", *itertools.islice(fates, count - 2), "delivered"]

    def run(self, first, count, total=None, pauses=False, late=False, repeats=False):
        for number, fate in enumerate(fates := self.fates(count), first):
            if pauses and self.rng.random() < 0.1:
                self.slot += self.rng.exponential(5)
            self.send(number, fate, total)
            if late and fate == "delivered" and fates[number - first - 1] == "unheard" and self.rng.random() < 0.5:
                self.send(number - 1, "delivered")
                self.lost -= 1
            elif repeats and fate == "delivered" and self.rng.random() < 0.2:
                self.send(number, "delivered", total)

    def two_sources(self, first, second, count):
        for number, fates in enumerate(zip(self.fates(count), self.fates(count), strict=True)):
            for start, fate in zip((first, second), fates, strict=True):
                self.send(start + number, fate)


def exact_history(kind, rng, modulus):
    history, count = History(rng, modulus), int(rng.integers(2, 120))
    first = {"plain": 0, "late": 1000, "wrap": modulus - int(rng.integers(1, 60)), "rounds": int(rng.integers(9))}[kind]
    total = int(rng.integers(1, 9)) if kind == "rounds" else None
    history.run(first, count, total, pauses=kind != "rounds", late=kind == "late")
    return history


@pytest.mark.parametrize("modulus", [2**24, 2**32])
@pytest.mark.parametrize("kind", ["plain", "late", "wrap", "rounds"])
def test_one_source_in_order_is_counted_exactly(kind, modulus):
    for seed in range(150):
        history = exact_history(kind, np.random.default_rng(seed), modulus)
        losses = LossCounter(history.readings, schedule=PROFILE.schedule, modulus=modulus, window=1000)
        assert (losses.delivered, losses.lost, losses.is_exact) == (history.delivered, history.lost, True), seed
        assert losses.crc_failures == history.failed and losses.recent_per == pytest.approx(losses.per)


@pytest.mark.parametrize("knows_the_profile", [True, False])
def test_any_mix_of_histories_is_counted_right_or_said_to_be_in_doubt(knows_the_profile):
    doubted = misses = lost = 0
    for seed in range(600):
        rng = np.random.default_rng(seed)
        history = History(rng, 2**32)
        for part in range(rng.integers(1, 4)):  # Each later part is a restart.
            count, kind = int(rng.integers(3, 60)), rng.choice(["one", "one", "file", "two"])
            first = 0 if part else int(rng.choice([0, 500, 2**32 - 10]))
            if kind == "two":
                history.two_sources(first, first + int(rng.choice([0, 1, 3, 12, 1000, 2**31 + 7])), max(count, 20))
            elif kind == "file":
                history.run(0, count, int(rng.integers(1, 20)), repeats=rng.random() < 0.3)
            else:
                history.run(first, count, None, *(rng.random(3) < 0.4))
            history.slot += rng.exponential(2)
        losses = LossCounter(history.readings, schedule=PROFILE.schedule if knows_the_profile else None)
        assert losses.delivered == history.delivered and 0 <= losses.lost <= history.slot * (
            1 if knows_the_profile else 3
        )
        assert losses.lost == history.lost or not losses.is_exact, seed
        doubted += not losses.is_exact
        misses, lost = misses + abs(losses.lost - history.lost), lost + history.lost
    assert doubted < 540 and misses < lost / 4  # It does not doubt everything, and a count in doubt is still near.


@pytest.mark.parametrize(
    ("history", "lost", "is_exact"),
    [
        ([None, 5, 6], 1, True),
        ([0, None, 1], 1, False),
        ([0, None, "", "", 4], 3, True),
        ([None, None], 2, True),
        ([7, None, 0, 1], 1, False),
        ([3, 3, 4], 0, False),
        ([0, None, None, 1], 2, False),
        ([0, 2, 1, 3], 0, False),
        ([0, 4], 3, False),
        ([0, 10, 1, 11], 0, False),
        ([0, 1000, 1, 1001, "", "", 3, 1003], 2, False),
        ([0, 18], 0, False),
        ([0, "", 2, "", "", 1], 1, False),
    ],
    ids=str,
)
def test_short_histories(history, lost, is_exact):
    losses = counted(history)
    assert (losses.lost, losses.is_exact) == (lost, is_exact)


def test_rounds_of_a_file_are_known_from_the_time_only_while_the_source_keeps_its_slots():
    assert (counted([0, *[""] * 6, 1], total=3).lost, counted([0, *[""] * 6, 1], total=3).is_exact) == (6, True)
    paused = [reading(0, 0, total=3), *(reading(slot, None) for slot in (1, 2)), reading(7.4, 1, total=3)]
    losses = LossCounter(paused, schedule=PROFILE.schedule)
    assert (losses.lost, losses.is_exact) == (3, False)


def test_an_overflow_takes_samples_but_no_time():
    readings = [reading(slot, number, time=number * SLOT / 1e6) for slot, number in ((0, 0), (1, 1), (2, 90))]
    losses = LossCounter(readings)
    assert (losses.lost, losses.is_exact) == (88, True)


def test_two_unpaired_bursts_of_one_packet_count_once_and_the_window_forgets():
    pairs = [(0, 0), (None, None), (None, 2), (3, None), (4, 4)]
    losses, seen = LossCounter(schedule=PROFILE.schedule, window=3), []
    for slot, (direct, relayed) in enumerate(pairs):
        losses.add(reading(slot, direct, slot="source"))
        losses.add(
            replace(reading(slot + 0.6, relayed), **{"outcome": "duplicate"} if direct == relayed == slot else {})
        )
        seen.append((losses.lost, losses.recent_per))
    assert seen == [(0, 0), (1, 1 / 2), (1, 1 / 3), (1, 1 / 3), (1, 0)] and losses.is_exact


def test_two_failures_in_one_slot_are_one_packet_at_most():
    losses = LossCounter(
        (reading(slot + late, None) for slot in range(5) for late in (0, 0.3)), schedule=PROFILE.schedule
    )
    assert (losses.lost, losses.crc_failures, losses.is_exact) == (5, 10, False)


def test_rounds_are_counted_from_the_sources_slot_to_the_relays():
    later = 7 + PROFILE.relay_delay_samples / SLOT
    losses = LossCounter([reading(0, 0, total=3, slot="source"), reading(later, 1, total=3)], schedule=PROFILE.schedule)
    assert (losses.lost, losses.is_exact) == (6, True)


def test_a_gap_in_the_samples_may_hold_any_number_of_packets():
    destination = Destination(PROFILE, "only")
    for number in (0, 50):
        list(destination.receive([np.pad(packet_slots(PROFILE, [Packet(b"", number)]).ravel(), (100 * number, 0))]))
        destination.restart()
    assert (destination.losses.lost, destination.losses.is_exact) == (49, True)


def test_a_demodulator_and_its_meter_doubt_a_restart_but_not_a_new_run(capfd):
    data = np.packbits(pattern(0, 3 * 48 * 9 * PROFILE.code.bits_per_codeword))
    sent = through(data, dd.encoder(PROFILE.code, 10), dd.burst_modulator(PROFILE, 10)).items
    graph, source, meter = gr.top_block(), source_of(sent), dd.error_rate(PROFILE.code, pattern=True)
    graph.connect(source, dd.burst_demodulator(PROFILE, hears="source"), dd.decoder(PROFILE.code, 10), meter)
    for samples, warnings in ((sent, 0), (sent, 0), (np.tile(sent, 2), 2)):
        source.set_data(samples)
        graph.run()
        assert capfd.readouterr().out.count("not exact") == warnings and meter.failure is None


def listened(samples, direct):
    graph, destination, monitor = gr.top_block(), dd.destination_node(PROFILE, direct), dd.link_monitor(PROFILE)
    graph.connect(source := source_of(samples), destination)
    graph.msg_connect(destination, "readings", monitor, "readings")
    graph.run()
    return graph, source, destination, monitor


def noise(size, deviation):
    return (deviation * np.random.default_rng(0).normal(size=2 * size)).astype(np.float32).view(np.complex64)


def test_the_monitor_takes_back_a_failure_when_a_late_relay_delivers_that_packet():
    air = packet_slots(PROFILE, (Packet(b"hello", number) for number in range(10)))
    for number, slot in enumerate(air):
        (answer,) = answers(PROFILE, [np.pad(slot, 1000)])
        slot *= 0.04 * (number > 0)
        slot[PROFILE.relay_delay_samples + PROFILE.burst_samples :][: len(answer)] += answer
    monitor = listened(air.ravel() + noise(air.size, 0.007), "combine")[-1]
    assert monitor.counts()["crc_failures"] > 5 and monitor.counts()["delivered"] == 10
    assert (monitor.counts()["lost"], monitor.packet_error_rate(), monitor.lost_is_exact()) == (0, 0, True)


def test_the_next_run_has_numbers_and_a_level_of_its_own():
    graph, source, destination, monitor = listened(packet_slots(PROFILE, [Packet(b"", 0)]).ravel(), "only")
    loud = destination.input_level().peak_db
    source.set_data(0.01 * packet_slots(PROFILE, [Packet(b"", 100)]).ravel())
    graph.run()
    assert (destination.counts()["missing"], monitor.counts()["lost"], monitor.lost_is_exact()) == (0, 0, True)
    assert monitor.counts()["delivered"] == 2 and destination.input_level().peak_db == pytest.approx(loud - 40, abs=2)


@pytest.fixture
def received(ddstc):
    def run(slots, status):
        Path("p.toml").write_text("payload_bytes = 300\nturnaround = 0.002\nguard = 0.01")
        (slots.ravel() + noise(slots.size, 1e-3)).tofile("air.cf32")
        line = "destination --profile p.toml --direct only --input air.cf32 --output out --log log.csv --json"
        return ddstc(line, status)

    return run


def test_an_outage_over_several_rounds_of_a_file_is_counted_whole(received):
    slots = packet_slots(PROFILE, (Packet(b"x", number % 3, 3) for number in range(12)))
    slots[1:7, 1500 : PROFILE.burst_samples] = noise(PROFILE.burst_samples - 1500, 0.14)
    slots[7:10] = 0
    report = received(slots, 1).json
    assert [report[key] for key in ("delivered", "crc_failures", "lost", "per", "lost_is_exact")] == [
        3,
        6,
        9,
        0.75,
        True,
    ]
    logged = LossCounter(read_log("log.csv"))  # A log does not hold the file's length.
    assert (logged.lost, logged.is_exact) == (6, False)


def test_a_second_source_is_named_and_costs_no_false_losses(received):
    slots = packet_slots(PROFILE, (Packet(b"x", first + number) for number in range(5) for first in (0, 1000)))
    outcome = received(slots, 1)
    assert [outcome.json[key] for key in ("lost", "lost_is_exact", "missing")] == [0, False, None]
    assert "(0 of 10, not exact)" in outcome.err and "second source" in outcome.err and "999" not in outcome.err


def test_the_blocks_name_a_second_source(capfd):
    slots = packet_slots(PROFILE, (Packet(b"x", first + number) for number in range(5) for first in (0, 1000)))
    _, _, destination, monitor = listened(slots.ravel(), "only")
    assert capfd.readouterr().out.count("second source") == 1
    assert (destination.counts()["missing"], monitor.counts()["lost"], monitor.lost_is_exact()) == (0, 0, False)


def test_simulate_link_counts_a_packet_that_arrives_after_its_slot_and_long_outages():
    profile, far = dd.Profile(payload_bytes=20), {"first_hop_delays": [450] * 4, "second_hop_delays": [450] * 4}
    assert dd.simulate_link(profile, 40, packets=10, workers=1, **far).per[0] == 0
    deaf = [(5, profile.slot_samples + 1000, 18 * profile.slot_samples - 1000)]
    assert dd.simulate_link(profile, 40, packets=20, workers=1, overflows=deaf).results[0].packet_errors == 18
