"""Relays that decode, and two relays in one radio, on arrays."""

from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from support.air import bursts_in, noisy, random_packets, relay_of, relayed, shared_slots
from support.streams import error_db

import gr_ddstc as dd
from gr_ddstc.link.nodes import regeneration
from gr_ddstc.link.nodes.destination import Destination
from gr_ddstc.link.nodes.forwarders import packet_forwarder
from gr_ddstc.link.nodes.packet_bursts import PacketStreamReceiver
from gr_ddstc.link.nodes.relay import Relay
from gr_ddstc.link.nodes.relay_radio import RelayRadio, checked_relays

FORMAT_1 = dd.Profile(payload_bytes=300, turnaround=0.002)
FORMAT_2 = replace(FORMAT_1, air_format=2)
either_format = pytest.mark.parametrize("profile", [FORMAT_1, FORMAT_2], ids=["format 1", "format 2"])


def share_of(profile):
    return random_packets([300] * profile.air_format, 7)


def sent_by(profile):
    return np.pad(shared_slots(profile, [share_of(profile)]), (700, 0))


@either_format
@pytest.mark.parametrize(("snr_db", "iterates"), [(15, False), (4.5, True)])
def test_its_answer_is_what_an_amplifying_relay_sends_without_noise(profile, snr_db, iterates):
    (clean,) = relayed(relay_of(profile, 3), [sent_by(profile)])
    (answer,) = relayed(relay_of(profile, 3, mode="decode"), [noisy(sent_by(profile), snr_db)])
    # An amplifying relay also forwards each subcarrier's gain, which includes the place of its FFT window.
    finders = (Destination(profile).arrays["relays"].finders[0] for _ in range(2))
    grids = [
        bursts_in(finder, [np.pad(each.samples, 2000)])[0].grid
        for finder, each in zip(finders, (clean, answer), strict=True)
    ]
    rebuilt, forwarded = (np.ascontiguousarray(grid[:, profile.opening.data_symbols :]) for grid in grids)
    assert answer.due == clean.due and error_db(rebuilt, forwarded, rebuilt.shape[1]) < -35
    assert np.linalg.norm(answer.samples) == pytest.approx(np.linalg.norm(clean.samples), rel=0.02)
    reading = answer.reading(1e6)
    assert (reading.sequence, reading.iterations > 0) == (7, iterates)


@either_format
def test_it_answers_on_the_sources_carrier(profile):
    samples = sent_by(profile)
    heard = noisy(samples * np.exp(2j * np.pi * 0.02 * np.arange(len(samples))), 15)
    (answer,) = relayed(relay_of(profile, 2, mode="decode"), [heard])
    (reception,) = Destination(profile).receive([noisy(np.pad(answer.samples, 2000), 30)])
    assert list(reception.packets) == share_of(profile)
    assert reception.reading.carrier_offset_hz == pytest.approx(20e3, abs=20) and reception.reading.snr_db > 27


@either_format
def test_it_stays_silent_after_twelve_iterations_without_a_deadline(profile):
    relay = relay_of(profile, mode="decode")
    (answer,) = relayed(relay, [noisy(sent_by(profile), 1)])
    assert (answer.outcome, answer.samples, answer.reading(1e6).iterations) == ("heard", None, 12)
    assert (relay.counts_for(profile)["undecoded"], relay.counts["forwarded"]) == (1, 0)


@pytest.mark.parametrize(("seconds", "iterations"), [(0.0102, 0), (0.0105, 5), (0.02, 15), (10, 36)])
def test_against_a_deadline_it_iterates_while_the_answer_would_still_be_on_time(seconds, iterations, monkeypatch):
    """On a clock by which each step takes 1 ms: it keeps 1.2 ms, and 1.25 times a step and the rebuilding."""
    clock = mock.Mock(monotonic=mock.Mock(side_effect=np.arange(100) * 1e-3))
    monkeypatch.setattr(regeneration, "time", clock)
    monkeypatch.setattr("gr_ddstc.link.nodes.relay.time", mock.Mock(monotonic=lambda: 0.0))
    relay = Relay(packet_forwarder(FORMAT_1, 0, mode="decode"), FORMAT_1.schedule, seconds_until=lambda _: seconds)
    (answer,) = relayed(relay, [noisy(sent_by(FORMAT_1), 1)])
    assert answer.reading(1e6).iterations == iterations


def radio_of(profile, modes=("amplify", "amplify"), **timing):
    forwarders = (packet_forwarder(profile, index, mode=mode) for index, mode in zip((1, 2), modes, strict=True))
    return RelayRadio([Relay(forwarder, profile.schedule, **timing) for forwarder in forwarders])


def transmissions(radio, streams, chunk=10**9):
    pieces = ([each[at : at + chunk] for each in streams] for at in range(0, len(streams[0]), chunk))
    return [*(each for piece in pieces for each in radio.push(*piece)), *radio.finish()]


@either_format
@pytest.mark.parametrize("chunk", [777, 10**9])
def test_two_relays_share_a_burst_in_which_each_has_its_own_answer_on_time(profile, chunk):
    streams = [noisy(np.roll(sent_by(profile), delay), 20, delay) for delay in (5, 0)]
    (sent,) = transmissions(radio_of(profile, ("decode", "amplify")), streams, chunk)
    alone = [
        relayed(relay_of(profile, n + 1, mode=mode), [streams[n]])[0] for n, mode in enumerate(("decode", "amplify"))
    ]
    assert sent.due == alone[1].due == alone[0].due - 5
    np.testing.assert_array_equal(sent.samples, [np.pad(alone[0].samples, (5, 0)), np.pad(alone[1].samples, (0, 5))])


@either_format
def test_a_channel_that_hears_nothing_sends_zeros_and_delays_nothing(profile):
    heard = noisy(sent_by(profile), 20)
    (alone,) = relayed(relay_of(profile, 2), [heard])
    end = alone.due - 1000
    (sent,) = radio_of(profile).push(noisy(np.zeros(end), 20, 1), heard[:end])
    assert sent.heard[0] is None
    np.testing.assert_array_equal(sent.samples, [0 * alone.samples, alone.samples])


def test_an_answer_that_is_late_after_the_others_work_is_withdrawn():
    verdicts = iter([False, False, False, True, True])
    radio = radio_of(FORMAT_1, is_late=lambda *_: next(verdicts))
    (sent,) = transmissions(radio, [noisy(sent_by(FORMAT_1), 20)] * 2)
    assert sent.samples is None and [each.outcome for each in sent.heard] == ["late"] * 2
    assert [relay.counts for relay in radio.relays] == [{"heard": 1, "forwarded": 0, "late": 1, "clipped": 0}] * 2


def test_two_relays_that_decode_share_the_time(monkeypatch):
    monkeypatch.setattr("gr_ddstc.link.nodes.relay.time", mock.Mock(monotonic=lambda: 0.0))
    for modes, expected in ((("decode", "decode"), [4, 8]), (("decode", "amplify"), [8, None])):
        radio = radio_of(FORMAT_1, modes, seconds_until=lambda _: 8)
        for relay in radio.relays:
            relay.forwarder.forward = mock.Mock(return_value=None)
        transmissions(radio, [noisy(sent_by(FORMAT_1), 20)] * 2)
        assert [relay.forwarder.forward.call_args.args[1] for relay in radio.relays] == expected


@pytest.mark.parametrize(
    ("index", "mode", "reason"),
    [
        ([1, 1], "decode", "two different ones"),
        ([0, 1, 2], "decode", "two different"),
        (0, "guess", "mode is 'guess'"),
        (0, ["decode"] * 2, "one for each of the 1"),
        ([0, 4], "decode", "index is 4"),
    ],
)
def test_wrong_relays_are_refused(index, mode, reason):
    with pytest.raises(ValueError, match=reason):
        checked_relays(FORMAT_1, index, mode)


def test_a_relay_that_decodes_has_no_fixed_gain():
    with pytest.raises(ValueError, match="leave the gain out"):
        packet_forwarder(FORMAT_1, 0, 2.0, "decode")


def test_after_a_gap_a_radio_counts_its_samples_from_zero():
    radio, streams = radio_of(FORMAT_1), [noisy(sent_by(FORMAT_1), 20)] * 2
    (before,) = transmissions(radio, streams)
    radio.restart()
    assert [each.due for each in transmissions(radio, streams)] == [before.due]


def test_a_withdrawn_answer_does_not_count_as_clipped():
    relay = Relay(packet_forwarder(FORMAT_1, 0, 100.0), FORMAT_1.schedule, mock.Mock(side_effect=[False, False, True]))
    (answer,) = relayed(relay, [noisy(sent_by(FORMAT_1), 20)])
    assert answer.clipped and relay.unless_late(answer).outcome == "late" and relay.counts["clipped"] == 0


def test_a_rebuilt_burst_is_not_clipped_because_the_input_was():
    heard = np.clip(4 * noisy(sent_by(FORMAT_1), 30).view("f"), -1, 1).view("F")
    answers = [relayed(relay_of(FORMAT_1, mode=mode), [heard])[0] for mode in ("amplify", "decode")]
    assert [(each.outcome, each.clipped) for each in answers] == [("forwarded", True), ("forwarded", False)]


def test_it_stays_silent_if_one_of_a_bursts_packets_fails():
    forwarder, regenerator = packet_forwarder(FORMAT_2, 0, mode="decode"), regeneration.Regenerator(FORMAT_2)
    (burst,) = bursts_in(forwarder.finder, [noisy(sent_by(FORMAT_2), 20)])
    decoded = regenerator.decode(PacketStreamReceiver(FORMAT_2, "source").frames(burst), None)
    del decoded.found[1]
    assert regenerator.grid(decoded) is None
