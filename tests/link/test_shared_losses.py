"""The count of lost packets, and the gaps in a stream of bytes, where packets share bursts."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.readings import READING

import gr_ddstc as dd
from gr_ddstc.link.metrics import diagnosis
from gr_ddstc.link.metrics.losses import LossCounter
from gr_ddstc.link.nodes.byte_stream import ByteStream
from gr_ddstc.link.packet.framing import Packet
from gr_ddstc.link.schedule import Schedule

SCHEDULE = Schedule(10_000, 1000)
FATES = st.sampled_from(["whole", "whole", "part", "failed", "no header", "unheard"])
BURSTS = st.lists(st.tuples(st.integers(1, 128), FATES, st.sampled_from([0, 0, 70_000]), st.randoms()), max_size=12)


def on_the_air(bursts, total=None):
    """For each burst that was found, its intact packets and its reading. Each packet takes 600 samples."""
    sequence = time = 0
    for count, fate, pause, random in bursts:
        samples, places = 2500 + 600 * count, range(count)
        kept = {"whole": places, "part": sorted(random.sample(places, (count + 1) // 2)) if random else []}.get(
            fate, []
        )
        reading = replace(
            READING, start=time + samples + 64 + 10_000, samples=samples, sequence=sequence, packets=count
        )
        reading = replace(
            reading, delivered=len(kept), outcome="delivered" if kept else "crc_failure", total=total if kept else None
        )
        if fate == "no header":
            reading = replace(reading, samples=2176, sequence=None, packets=0, delivered=None)
        if fate != "unheard":
            yield [Packet(b"x", sequence + place, total or 0) for place in kept], reading
        sequence, time = (sequence + count) % (total or 2**32), time + 2 * (samples + 64) + 11_000 + pause


def whole(count):
    return count, "whole", 0, None


@given(BURSTS, st.sampled_from([SCHEDULE, None]))
def test_every_lost_packet_is_counted_once_and_tagged_in_its_place(bursts, schedule):
    bursts = [whole(3), *bursts, whole(2)]
    losses = LossCounter(schedule=schedule, window=2000)
    stream, numbers, gaps = ByteStream(losses, 10**6), [], []
    stream.start_run()
    for packets, reading in on_the_air(bursts):
        losses.add(reading)
        numbers += [packet.sequence for packet in packets]
        gaps += [piece.gap for piece in stream.add(packets, reading)] if packets else []
    sent = sum(burst[0] for burst in bursts)
    assert (losses.delivered, losses.lost, losses.is_exact) == (len(numbers), sent - len(numbers), True)
    assert losses.recent_per == pytest.approx(1 - len(numbers) / sent)
    assert gaps == [after - before - 1 or None for before, after in zip([-1, *numbers], numbers, strict=False)]


def counted(bursts, **options):
    losses = LossCounter((reading for _, reading in on_the_air(bursts, **options)), schedule=SCHEDULE)
    return losses.delivered, losses.lost, losses.is_exact


def test_a_failed_burst_counts_at_once_with_all_its_packets():
    assert counted([whole(4), (7, "failed", 0, None)]) == (4, 7, True)


def test_whole_rounds_of_a_repeated_file_are_counted():
    failed, unheard = (4, "failed", 0, None), (4, "unheard", 0, None)
    assert counted([whole(4), failed, failed, failed, whole(4)], total=8) == (8, 12, True)
    assert counted([whole(4), unheard, whole(4)], total=40) == (8, 4, True)
    assert not counted([whole(4), unheard, unheard, unheard, whole(4)], total=8)[2]


def test_a_source_that_restarts_is_not_taken_for_a_loss():
    first, second = ([reading for _, reading in on_the_air([whole(4)] * 2)] for _ in range(2))
    losses = LossCounter([*first, *(replace(each, start=each.start + 10**6) for each in second)], schedule=SCHEDULE)
    assert (losses.delivered, losses.lost, losses.is_exact) == (16, 0, False)


def test_a_header_that_may_have_been_another_links_is_no_loss_if_no_number_is_missing():
    first, second = (reading for _, reading in on_the_air([(4, "whole", 70_000, None), whole(4)]))
    stray = replace(first, start=first.start + 40_000, outcome="crc_failure", packets=0, sequence=None, delivered=None)
    losses = LossCounter([first, stray, second], schedule=SCHEDULE)
    assert (losses.lost, losses.is_exact) == (0, True)


def test_bursts_that_lose_most_of_their_packets_get_a_diagnosis():
    profile, weak = dd.load_profile("network"), replace(READING, packets=8, snr_db=4.0)
    assert diagnosis.at_destination(profile, "ignore", [replace(weak, delivered=4)]) is None
    assert diagnosis.at_destination(profile, "ignore", [replace(weak, delivered=3)]).stage == "Bursts too weak"


def test_packets_that_failed_from_the_source_and_then_came_from_the_relays_are_not_lost():
    [(_, relayed)] = on_the_air([whole(5)])
    direct = replace(relayed, start=0, slot="source", outcome="crc_failure", delivered=0)
    losses = LossCounter([direct, relayed], schedule=SCHEDULE)
    assert (losses.delivered, losses.lost) == (5, 0)


def test_the_gap_before_a_restarted_source_is_unknown_also_behind_a_damaged_packet():
    [(packets, reading)] = on_the_air([whole(4)])
    losses, gaps = LossCounter(schedule=SCHEDULE), []
    stream = ByteStream(losses, 10**4)
    stream.start_run()
    for intact, each in [(packets[:3], replace(reading, delivered=3)), (packets, replace(reading, start=10**6))]:
        losses.add(each)
        gaps += [piece.gap for piece in stream.add(intact, each)]
    assert gaps == [None, None, None, 0, None, None, None]


def test_the_advised_snr_is_for_the_rate_that_the_bursts_came_with():
    profile, fast = dd.load_profile("network"), replace(READING, points=16)
    assert diagnosis.wanted_snr_db(profile, [fast]) == pytest.approx(
        diagnosis.wanted_snr_db(dd.Profile(dd.clifford_code(4, 16)))
    )
    assert diagnosis.wanted_snr_db(profile, [fast]) > diagnosis.wanted_snr_db(profile)
