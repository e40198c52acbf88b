"""Packets in air format 2 between the nodes, on arrays."""

from dataclasses import replace

import numpy as np
import pytest
from support import oracle
from support.air import STILL, answers_in_time, noisy, random_packets, relay_of, relayed, shared_slots, source_slots
from support.link_trial import SlotTrial
from support.streams import random_phases

import gr_ddstc as dd
from gr_ddstc.link.burst.header import Header
from gr_ddstc.link.metrics import diagnosis
from gr_ddstc.link.nodes.destination import Destination
from gr_ddstc.link.nodes.source import Source
from gr_ddstc.link.packet.beacon import beacon_packet
from gr_ddstc.link.stream.bursts import BurstSender, StreamReceiver, StreamSource

NETWORK = dd.load_profile("network")
QUICK = replace(NETWORK, turnaround=0.002, longest_burst=0.1)
POINTS = [2, 4, 8, 16, 32, 64]
DATA_BINS = np.setdiff1d(np.arange(-26, 27), [0, -21, -7, 7, 21])


def received(samples, profile=QUICK, direct="only", chunk=10**9, **options):
    destination = Destination(profile, direct, **options)
    return destination, list(destination.receive(np.split(samples, range(chunk, len(samples), chunk))))


def packets_in(receptions):
    return [packet for each in receptions for packet in each.packets]


@pytest.mark.parametrize(
    "changes",
    [{}, {"code": dd.clifford_code(1)}, {"code": dd.clifford_code(8), "fft_size": 128}, {"error_correction": False}],
    ids=str,
)
def test_the_source_picks_each_bursts_size_and_rate_and_tells_nobody(changes):
    """The source's own profile has another size and rate than the others'."""
    profile = replace(QUICK, **changes)
    trial = SlotTrial(dd.Testbed(profile, 60, 3))
    trial.source = Source(profile.with_packets(77, 16))
    for points, sizes in zip(POINTS, [[0], [40], [1, 300, 0, 25], [4000], [10] * 128, [1500] * 3], strict=True):
        trial.source.set_points(points)
        reading = trial.send_share(random_packets(sizes, trial.sent)).reading
        assert (reading.points, reading.packets, reading.delivered) == (points, len(sizes), len(sizes))
    assert trial.destination.losses.is_exact and trial.destination.counts["missing"] == 0


@pytest.mark.parametrize(
    "code", [dd.cyclic_code(16, [1, 3, 5, 7]), dd.clifford_code(4, 4, [1, 3]), dd.clifford_code(2, 128)], ids=str
)
def test_any_code_of_the_profile_can_carry_packets(code):
    trial = SlotTrial(dd.Testbed(replace(QUICK, code=code), 60))
    assert trial.send_share(random_packets([100, 50]))


def test_a_lone_packet_of_40_bytes_is_out_17_ms_after_its_first_sample():
    for lead in range(0, 2500, 250):  # wherever it falls among the windows of the search
        sent = noisy(np.pad(shared_slots(NETWORK, [random_packets([40])]), (lead, 0)))
        heard = noisy(answers_in_time(NETWORK, sent), seed=1)
        assert packets_in(Destination(NETWORK).push(heard[: lead + 17_000])) == random_packets([40])


def test_chunks_change_nothing():
    shares = [random_packets([30] * 3), random_packets([900], 3), random_packets([5], 4)]
    sent = noisy(shared_slots(QUICK, shares))
    heard = noisy(0.7 * sent + answers_in_time(QUICK, sent), 7)
    whole, *others = (received(heard, direct="combine", chunk=chunk)[1] for chunk in (10**9, 333, 5000))
    assert [list(each.packets) for each in whole if each.reading.slot == "both"] == shares and others == [whole] * 2


def test_a_pulse_that_drowns_bytes_of_one_packet_costs_that_one_and_is_counted():
    profile = replace(QUICK, error_correction=False)
    shares = [random_packets([96] * 48, 48 * n) for n in range(3)]  # Without interleaving, each has a subcarrier.
    sent = shared_slots(replace(profile, longest_burst=1), shares)
    middle = slice(len(sent) // 3 + 6000, len(sent) // 3 + 6400)
    sent[middle] += 0.15 * np.exp(2j * np.pi * 10 / 64 * np.arange(400))
    destination, (first, hit, last) = received(noisy(sent), profile)
    lost = 48 - len(hit.packets)
    assert 0 < lost < 12 and set(hit.packets) < set(shares[1]) and packets_in([first, last]) == shares[0] + shares[2]
    assert (hit.reading.outcome, hit.reading.sequence, hit.reading.delivered) == ("delivered", 48, 48 - lost)
    losses = destination.losses
    assert (losses.delivered, losses.lost, losses.crc_failures, losses.is_exact) == (144 - lost, lost, lost, True)


def forged(profile=QUICK, cycles=3, **fields):
    """A short burst whose header is intact, whatever it says."""
    header = Header(**{"kind": 1, "symbols": 4 * cycles, "size": 0, "number": 0, "rate": 1} | fields)
    sender = BurstSender(profile, None)
    true = sender.header_cells
    sender.header_cells = lambda _: true(header)
    return np.pad(
        sender.burst(replace(header, symbols=4 * cycles), random_phases(192 * cycles), 1, 1).samples, (0, 3000)
    )


@pytest.mark.parametrize(
    "fields",
    [
        {"symbols": 16380},
        {"symbols": 0},
        {"symbols": 4},
        {"symbols": 12001},
        {"rate": 9},
        {"size": 2**20 - 1},
        {"size": 24},
    ],
    ids=str,
)
def test_a_header_that_cannot_be_true_costs_its_burst_alone_and_at_once(fields):
    good = random_packets([40], 1)
    samples = noisy(np.concatenate([forged(**fields), shared_slots(QUICK, [good])]))
    destination, relay = Destination(QUICK, "only"), relay_of(QUICK)
    held = destination.arrays["source"].finders[0]._buffer.nbytes
    bad, after = destination.push(samples)
    assert (bad.reading.outcome, bad.reading.packets, list(after.packets)) == ("crc_failure", 0, good)
    assert [each.outcome for each in relay.push(samples)] == ["heard", "forwarded"]
    assert destination.arrays["source"].finders[0]._buffer.nbytes == held


def test_the_bursts_behind_one_that_broke_off_are_still_found():
    later = [random_packets([40], n) for n in (1, 2, 3)]
    samples = np.concatenate([forged(symbols=800, cycles=20), shared_slots(QUICK, later), np.zeros(60_000)])
    assert packets_in(received(noisy(samples))[1]) == [packet for (packet,) in later]


def test_two_links_share_a_frequency():
    links = [replace(QUICK, link_id=link_id) for link_id in (0, 7)]
    shares = [[random_packets([50 + 900 * link] * 2, 100 * link + 2 * n) for n in range(3)] for link in range(2)]
    air = noisy(np.concatenate([shared_slots(links[link], [shares[link][n]]) for n in range(3) for link in range(2)]))
    stream = StreamSource(QUICK, 5).burst(random_phases(960), 0).samples
    air = np.concatenate([air, noisy(np.pad(stream, (0, 9000)))])
    heard = noisy(sum(answers_in_time(link, air) for link in links), seed=1)
    for link, own in zip(links, shares, strict=True):
        relay = relay_of(link)
        assert len(relayed(relay, [air])) == 3
        assert relay.counts_for(link) == {"heard": 3, "forwarded": 3, "late": 0, "clipped": 0, "foreign": 4}
        destination, receptions = received(heard, link, "ignore")
        assert [list(each.packets) for each in receptions] == own
        assert (destination.counts["foreign"], destination.losses.lost, destination.losses.is_exact) == (3, 0, True)
        assert f"bursts of link {7 - link.link_id} arrive" in str(diagnosis.of_misfit(link, destination.misfit))


def test_streams_have_the_link_id_too():
    other = replace(QUICK, link_id=9)
    samples = noisy(np.pad(StreamSource(other, 5).burst(random_phases(960), 0).samples, 5000))
    assert [[each.outcome for each in StreamReceiver(link, "source").push(samples)] for link in (QUICK, other)] == [
        ["heard"],
        ["delivered"],
    ]


@pytest.mark.parametrize("relays", [1, 4, 16])
@pytest.mark.parametrize(("sends", "hears"), [(1, 2), (2, 1)])
def test_a_node_that_hears_the_other_format_says_so(sends, hears, relays):
    sender, listener = (replace(NETWORK, code=dd.clifford_code(relays), air_format=each) for each in (sends, hears))
    sent = noisy(np.concatenate([shared_slots(sender, [random_packets([40], n)]) for n in range(1 + relays // 4)]), 10)
    relay = relay_of(listener)
    destination, receptions = received(noisy(answers_in_time(sender, sent), 10, 1), listener, "ignore")
    assert not relayed(relay, [sent]) and not receptions
    for node in (relay, destination):
        assert f"bursts in air format {sends} arrive" in str(diagnosis.of_misfit(listener, node.misfit))


@pytest.mark.parametrize("air_format", [1, 2])
def test_a_far_or_mirrored_burst_is_not_taken_for_the_other_format(air_format):
    profile = replace(QUICK, air_format=air_format, longest_burst=0, payload_bytes=100)
    sent = shared_slots(profile, [random_packets([100], n) for n in range(2)])
    for offset in np.arange(-0.3, 0.3, 0.0175):
        for samples in (sent, sent.conj(), answers_in_time(profile, sent)):
            relay = relay_of(profile)
            relayed(relay, [(samples * np.exp(2j * np.pi * offset * np.arange(len(sent)))).astype(np.complex64)])
            assert not (relay.misfit and relay.misfit.air_format)


@pytest.mark.parametrize("air_format", [1, 2])
def test_the_own_formats_other_slot_is_not_taken_for_the_other_format(air_format):
    profile = replace(QUICK, air_format=air_format, longest_burst=0, payload_bytes=100)
    sent = np.concatenate([np.pad(shared_slots(profile, [random_packets([100], n)]), (n, 0)) for n in range(40)])
    for snr_db in (0, 60):
        relay = relay_of(profile)
        assert not relayed(relay, [noisy(answers_in_time(profile, sent), snr_db)]) and relay.misfit is None
        assert received(noisy(sent, snr_db), profile, "ignore")[0].misfit is None


@pytest.mark.parametrize(
    ("points", "snr_db"), [(4, 25), (4, 7), (64, 30), (64, 8)], ids=["clean", "iterated", "dense", "failed"]
)
def test_each_subcarriers_snr_follows_the_channel(points, snr_db):
    taps = np.array([1, 0, 0, 0.5j]) / 1.25**0.5
    sent = shared_slots(QUICK, [random_packets([1000 * points.bit_length()])], points)
    samples = noisy(np.convolve(sent, taps), snr_db)
    expected = snr_db + 20 * np.log10(np.abs(np.fft.fft(taps, 64)[DATA_BINS]))
    (at_destination,), (at_relay,) = received(samples)[1], relayed(relay_of(QUICK), [samples])
    for reading in (at_destination.reading, at_relay.reading(1e6)):
        errors = reading.subcarrier_snr_db - expected
        assert abs(errors.mean()) < 1 and errors.std() < 0.6 and np.ptp(expected) > 9


@pytest.mark.parametrize(("points", "size", "snr_db"), [(2, 40, 30), (64, 40, 18), (64, 1500, 15)])
def test_the_snr_of_a_short_or_a_barely_delivered_burst_is_not_overstated(points, size, snr_db):
    sent = shared_slots(QUICK, [random_packets([size], n) for n in range(4)], points)
    for direct, samples in (("only", sent), ("ignore", answers_in_time(QUICK, sent, 2))):
        readings = [each.reading for each in received(noisy(samples, snr_db), direct=direct)[1] if each.packets]
        assert len(readings) == 4 and np.mean([each.snr_db for each in readings]) == pytest.approx(snr_db, abs=0.4)


@pytest.mark.long
@pytest.mark.parametrize("power_db", [9, 15, 21])
def test_the_best_rate_gets_through_and_one_two_steps_higher_does_not(power_db):
    trial, share = SlotTrial(dd.Testbed(QUICK, power_db, 1, **STILL)), [600]
    trial.source.set_points(2)
    held = failed = 0
    for _ in range(6):
        trial.source.set_points(2)
        best = trial.send_share(random_packets(share, trial.sent)).reading.best_points
        trial.source.set_points(best)
        held += bool(trial.send_share(random_packets(share, trial.sent)))
        trial.source.set_points(min(4 * best, 64))
        failed += best > 16 or not trial.send_share(random_packets(share, trial.sent))
    assert held >= 5 and failed >= 4


def test_the_direct_path_saves_packets_that_neither_slot_carries_alone():
    shares = [random_packets([500] * 2, 2 * n) for n in range(3)]
    sent = shared_slots(QUICK, shares)
    heard = noisy(sent + answers_in_time(QUICK, sent), 1.5)
    delivered = {direct: packets_in(received(heard, direct=direct)[1]) for direct in ("only", "ignore", "combine")}
    assert delivered == {"only": [], "ignore": [], "combine": [packet for share in shares for packet in share]}


def test_under_combine_either_slot_alone_will_do():
    shares = [random_packets([200] * 2, 2 * n) for n in range(3)]
    sent = shared_slots(QUICK, shares)
    answer, slot = answers_in_time(QUICK, sent), len(sent) // 3
    sent[1000:2200] = 0  # the first header from the source
    answer[slot + np.flatnonzero(answer[slot:])[0] :][1000:2200] = 0  # the second from the relay
    answer[2 * slot :] = 0
    destination, receptions = received(noisy(sent + answer), direct="combine")
    assert [(each.reading.slot, list(each.packets)) for each in receptions if each.packets] == list(
        zip(["relays", "source", "source"], shares, strict=True)
    )
    assert destination.losses.lost == destination.losses.crc_failures == 0


@pytest.mark.parametrize(
    "options",
    [
        {"pulse_share": 0.05, "pulse_db": 10},
        {"neighbour_db": 10},
        {"tone_db": 20},
        {"doppler_hz": 100},
        {"clock_offsets_ppm": [20, -5, 5, 0, 3, -20]},
    ],
    ids=str,
)
def test_full_bursts_get_through_interference_and_motion(options):
    trial = SlotTrial(dd.Testbed(NETWORK, 25, 2, **options))
    trial.listen()
    assert trial.count_losses(16) == 0


@pytest.mark.long
def test_fast_fading_costs_no_more_packets_than_in_air_format_1():
    """At one rate and with the same fades. Cycles rotated as a stream's are would lose about twice as many."""
    profiles = dd.Profile(payload_bytes=288), replace(NETWORK, payload_bytes=300, longest_burst=1e-9)
    first, second = (SlotTrial(dd.Testbed(profile, 20, 1, doppler_hz=260)).count_losses(100) for profile in profiles)
    assert first > 10 and second < 1.3 * first


def test_the_beacons_bit_errors_are_counted_at_any_size_even_if_no_packet_arrives():
    """The share of wrong bits is that of the paper's decoder at this SNR."""
    code = dd.clifford_code(4, 4)
    profile = replace(QUICK, code=code, receiver="two-cycle")
    share = [beacon_packet(replace(profile, payload_bytes=333), n) for n in range(2**24 - 9, 2**24 - 1)]
    (reception,) = received(noisy(shared_slots(profile, [share]), 5), profile, beacon=True)[1]
    data = np.random.default_rng(0).integers(0, 256, 20_000, np.uint8)
    heard = dd.encode(code, data) + 10 ** (-5 / 20) * oracle.complex_normal(np.random.default_rng(1), 4 * 20_203)
    expected = np.unpackbits(dd.decode(code, heard) ^ data).mean()
    assert not reception.packets and reception.reading.bit_errors / reception.reading.bits == pytest.approx(
        expected, rel=0.1
    )


def test_a_relay_keeps_its_fixed_gain_and_waits_by_its_clock():
    sent = noisy(np.pad(shared_slots(QUICK, [random_packets([2000])]), (500, 0)), 60)
    length = len(Source(QUICK).burst(*random_packets([2000])))
    (answer,) = relayed(relay_of(QUICK, gain=0.5), [sent])
    assert np.linalg.norm(answer.samples) == pytest.approx(0.5 * np.linalg.norm(sent), rel=0.02)
    assert answer.due == 500 + length + 2000
    fast = relay_of(QUICK)
    fast._clock_error = 4e-4
    assert relayed(fast, [sent])[0].due == answer.due + round(4e-4 * (length + 2000))


def test_format_1_readings_stay_as_they_were():
    profile = dd.Profile(payload_bytes=20)
    destination, (reception,) = received(source_slots(profile, [b"x"]), profile)
    assert (
        reception.reading.packets is reception.reading.subcarrier_snr_db is None and "foreign" not in destination.counts
    )


@pytest.mark.parametrize("silence", [10_000, 1_100_000])
def test_a_node_tells_of_the_other_format_only_once_its_own_has_long_been_silent(silence):
    own, other = (shared_slots(each, [random_packets([40])]) for each in (NETWORK, dd.Profile(payload_bytes=40)))
    relay = relay_of(NETWORK)
    assert len(relayed(relay, [noisy(np.concatenate([own, np.zeros(silence), other]), 20)])) == 1
    assert bool(relay.misfit) == (silence > 2**20)
