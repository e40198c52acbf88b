"""Two antennas at the destination, on arrays."""

from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from support.air import answers_in_time, noisy, random_packets, shared_slots

import gr_ddstc as dd
from gr_ddstc.link.nodes.antennas import AntennaArray
from gr_ddstc.link.nodes.destination import Destination
from gr_ddstc.link.nodes.stream_antennas import StreamSighting

FORMAT_1 = dd.Profile(payload_bytes=200, turnaround=0.002)
FORMAT_2 = replace(FORMAT_1, air_format=2)
either_format = pytest.mark.parametrize("profile", [FORMAT_1, FORMAT_2], ids=["format 1", "format 2"])
PACKETS = random_packets([200] * 6)


def slots(profile, packets=PACKETS):
    """The source's, and a relay's answers without noise."""
    sent = np.pad(shared_slots(profile, [[each] for each in packets]), (700, 0))
    return sent, answers_in_time(profile, sent, 1)


def received(profile, *streams, chunk=10**9, direct="ignore"):
    destination = Destination(profile, direct, antennas=len(streams))
    pieces = ([each[at : at + chunk] for each in streams] for at in range(0, len(streams[0]), chunk))
    return destination, [*(each for piece in pieces for each in destination.push(*piece)), *destination.finish()]


def delivered(profile, *streams, **options):
    return [packet for each in received(profile, *streams, **options)[1] for packet in each.packets]


@either_format
def test_two_antennas_deliver_what_neither_does_alone_in_any_chunks(profile):
    streams = [noisy(gain * np.roll(slots(profile)[1], n), 1.5, n) for n, gain in enumerate([1, 1j])]
    assert delivered(profile, streams[0]) == delivered(profile, streams[1]) == []
    assert delivered(profile, *streams) == PACKETS
    assert received(profile, *streams, chunk=901)[1] == received(profile, *streams)[1]


@either_format
def test_each_antenna_gives_a_reading_of_its_own_and_the_burst_counts_once(profile):
    answer = slots(profile, PACKETS[:1])[1]
    destination, receptions = received(profile, noisy(answer, 10), 0.1 * noisy(answer, 20, 1))
    first, second, both = (each.reading for each in receptions)
    assert [(each.antenna, each.outcome) for each in (first, second, both)] == [
        (0, "heard"),
        (1, "heard"),
        (None, "delivered"),
    ]
    assert [first.snr_db, second.snr_db, both.snr_db] == pytest.approx([10, 20, 20], abs=0.5)
    assert first.level_db - second.level_db == pytest.approx(20.4, abs=0.5)
    assert (destination.losses.delivered, destination.losses.lost) == (1, 0)


def spoiled(kind, profile):
    answer = slots(profile)[1]
    other = slots(profile, random_packets([199] * 6))[1]
    tone = np.exp(0.3j * np.arange(len(answer)))
    data_only = np.where(
        np.convolve(answer != 0, np.ones(2500))[: len(answer)] > 2400, np.pad(other, (0, 10**4))[: len(answer)], answer
    )
    made = {
        "dead": 0 * answer,
        "nan": np.nan * answer,
        "noise": noisy(answer, -12, 5),
        "tone": noisy(answer + 30 * tone, 3, 5),
    }
    return (
        made
        | {"a true preamble with other data": noisy(np.where(data_only == answer, answer, data_only.conj()), 30, 5)}
    )[kind].astype("F")


@either_format
@pytest.mark.parametrize("kind", ["dead", "nan", "noise", "tone", "a true preamble with other data"])
def test_a_dead_or_jammed_antenna_is_never_worse_than_the_other_alone(profile, kind):
    good, bad = noisy(slots(profile)[1], 3.6), spoiled(kind, profile)
    alone = set(delivered(profile, good))
    assert (
        len(alone) >= 3 and alone <= set(delivered(profile, good, bad)) and alone <= set(delivered(profile, bad, good))
    )


@either_format
def test_both_slots_on_both_antennas_add_up(profile):
    sent, answer = slots(profile, PACKETS[:3])
    streams = [noisy(sent + answer, -0.5, seed) for seed in range(2)]
    assert len(delivered(profile, *streams)) + len(delivered(profile, streams[0], direct="combine")) <= 2
    assert delivered(profile, *streams, direct="combine") == PACKETS[:3]


@either_format
@pytest.mark.parametrize("skew", [9000, -30_000])
def test_recordings_that_do_not_start_together_give_each_packet_once_and_the_skew(profile, skew):
    answer = np.pad(slots(profile)[1], 30_000)
    destination, receptions = received(profile, noisy(answer, 20), noisy(np.roll(answer, skew), 20, 1))
    assert [packet for each in receptions for packet in each.packets] == PACKETS
    assert (destination.skew, destination.losses.lost) == (skew, 0)


@either_format
@pytest.mark.parametrize(("slots_apart", "snr_db"), [(1, 4.5), (-2, 20)])
def test_recordings_that_are_whole_slots_apart_give_each_packet_once_and_the_skew(profile, slots_apart, snr_db):
    answer, skew = np.pad(slots(profile)[1], 30_000), slots_apart * len(shared_slots(profile, [PACKETS[:1]]))
    destination, receptions = received(profile, noisy(answer, snr_db), noisy(np.roll(answer, skew), snr_db, 1))
    assert [packet for each in receptions for packet in each.packets] == PACKETS
    assert (destination.skew, destination.losses.lost) == (skew, 0)
    destination.restart()
    assert destination.skew is None


@either_format
def test_a_stronger_burst_of_another_source_on_one_antenna_costs_the_other_nothing(profile):
    ours, theirs = (slots(profile, packets)[1] for packets in (PACKETS[:2], random_packets([200] * 2, 50)))
    assert set(PACKETS[:2]) <= set(delivered(profile, noisy(ours, 15), noisy(theirs, 25, 1)))


def test_a_burst_that_waits_for_the_other_antenna_holds_the_end_back_and_is_forgotten_at_a_gap():
    idle = {"has_passed.return_value": False, "awaits_end.return_value": False, "finish.return_value": []}
    array = AntennaArray([mock.Mock(push=list, **idle) for _ in range(2)], 10)
    assert not list(array.push([mock.Mock(start=0)], [])) and array.awaits_end()
    array.restart()
    assert not list(array.finish())


@pytest.mark.parametrize("kind", ["another link", "a broken header"])
def test_a_stronger_antenna_without_our_header_costs_the_other_nothing(kind):
    good = slots(FORMAT_2, PACKETS[:1])[1]
    bad = slots(replace(FORMAT_2, link_id=int(kind == "another link")), PACKETS[:1])[1]
    if kind == "a broken header":
        start, opening = np.flatnonzero(bad)[0], FORMAT_2.opening
        header = bad[start + opening.preamble_samples + 4 * opening.symbol_samples : start + opening.samples]
        header[:] = np.roll(header, opening.symbol_samples)
    assert delivered(FORMAT_2, noisy(bad, 30, 1)) == []
    assert delivered(FORMAT_2, noisy(good, 8), noisy(bad, 30, 1)) == PACKETS[:1]


def test_a_second_antenna_with_the_same_noise_advises_no_higher_rate():
    for snr_db in (11, 14, 17):
        heard = noisy(slots(FORMAT_2, PACKETS[:1])[1], snr_db)
        one, two = (received(FORMAT_2, *[heard] * count)[1][-1].reading.best_points for count in (1, 2))
        assert one == two


def test_antennas_that_were_combined_keep_their_own_snrs():
    profile = replace(FORMAT_1, payload_bytes=1500)
    answer = slots(profile, random_packets([1500]))[1]
    weak, strong, both = (each.reading for each in received(profile, noisy(answer, 1), noisy(answer, 4, 1))[1])
    assert both.iterations and [weak.snr_db, strong.snr_db] == pytest.approx([1, 4], abs=1)


def test_an_antenna_that_heard_another_burst_adds_nothing_to_a_stream():
    best, other = (mock.Mock(burst=mock.Mock(header=n, noise=1.0), stream=np.ones(4, "F")) for n in range(2))
    np.testing.assert_array_equal(StreamSighting(best, [other, best]).streams(), [np.zeros(4), np.ones(4)])
