"""Packets in air format 2 as bytes: who shares a burst, the header, and what survives damage."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.air import random_packets
from support.oracles.air import burst_from_the_docs, packets_from_the_docs

import gr_ddstc as dd
from gr_ddstc.link.burst.header import FIELD_BITS, Header
from gr_ddstc.link.nodes.source import Source
from gr_ddstc.link.packet import aggregation
from gr_ddstc.link.packet.framing import Packet

NETWORK = dd.load_profile("network")


@pytest.mark.parametrize(
    ("relays", "points", "packets"),
    [
        (4, 4, random_packets([40], 77)),
        (4, 64, random_packets([0, 300, 17], 5, total=9, transfer=0xDEADBEEF)),
        (2, 2, random_packets([3, 4], 2**24 + 1)),
    ],
)
def test_the_air_format_is_as_documented(relays, points, packets):
    profile = replace(NETWORK, code=dd.clifford_code(relays), link_id=201)
    header, frames = packets_from_the_docs(profile, points, packets)
    expected = burst_from_the_docs(profile, frames, header, None)
    np.testing.assert_allclose(Source(profile, points).burst(*packets), expected, atol=1e-5)


def test_the_shipped_profile_is_the_default_one_in_air_format_2():
    assert replace(NETWORK, air_format=1) == dd.load_profile() == dd.Profile()


@pytest.mark.parametrize(
    ("rate", "points", "size", "least"),
    [(1e6, 4, 1500, 255e3), (1e6, 64, 1500, 620e3), (1e6, 4, 40, 32e3), (20e6, 64, 1500, 10e6)],
)
def test_the_net_rate_is_that_of_the_slots_which_a_busy_source_sends(rate, points, size, least):
    profile = replace(NETWORK, sample_rate=rate).with_packets(size, points)
    source = Source(profile)
    share = source.next_share(random_packets([size] * 200))
    burst = source.burst(*share)
    slot = 2 * len(burst) + 0.011 * rate
    assert slot == len(burst) + source.idle_after(burst) == source.slot_samples(share)
    assert least < 8 * size * len(share) * rate / slot == pytest.approx(profile.net_bit_rate)


def test_packets_share_a_burst_only_while_they_fit_and_their_numbers_follow():
    def counts(packets, profile=NETWORK):
        return [len(share) for share in Source(profile).shares(packets)]

    assert counts(random_packets([1500] * 9)) == [4, 4, 1]
    assert counts(random_packets([1] * 130)) == [128, 2]
    assert counts(random_packets([10, 9000, 10, 10])) == [1, 1, 2]
    assert counts(random_packets([9] * 3) + random_packets([9] * 2, 4)) == [3, 2]
    assert counts(random_packets([9] * 2) + random_packets([9] * 2, 2, total=4)) == [2, 2]
    assert counts(random_packets([1500] * 5), replace(NETWORK, longest_burst=0.05)) == [2, 2, 1]
    assert counts(random_packets([9] * 2), dd.Profile()) == [1, 1]


def test_a_packet_that_waited_while_the_rate_fell_goes_at_a_rate_that_holds_it():
    source = Source(NETWORK, 64)
    source.check_size(65535)
    source.set_points(2)
    with pytest.raises(ValueError, match=r"65535 bytes, and a burst at this rate carries 39\d\d\d"):
        source.check_size(65535)
    assert source.slot_samples(random_packets([65535])) == Source(NETWORK, 4).slot_samples(random_packets([65535]))


def test_a_packet_that_waited_goes_also_if_the_rate_fell_to_a_code_of_the_profiles_own():
    profile, packets = replace(NETWORK, code=dd.clifford_code(8, 4, [1, 3])), random_packets([60_000])
    assert Source(profile).slot_samples(packets) == Source(profile, 16).slot_samples(packets)


@pytest.mark.parametrize(("points", "size"), [(2, 1500), (4, 1000), (64, 2000)])
def test_the_longest_burst_of_all_keeps_the_rate_that_was_asked_for(points, size):
    profile = replace(NETWORK, longest_burst=2)
    source = Source(profile, points)
    slot = source.slot_samples(source.next_share(random_packets([size] * 128)))
    assert slot == profile.with_packets(size, points).full_slot_samples


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: Source(NETWORK, 128), "points is 128; give one of 2, 4"),
        (lambda: Source(dd.Profile(), 8), "set air_format = 2"),
        (lambda: Source(replace(NETWORK, code=dd.cyclic_code(16)), 8), "only a Clifford code has points"),
        (lambda: Source(dd.Profile(link_id=3)), "link_id is 3, which packets have only in air format 2"),
        (lambda: Source(dd.Profile(longest_burst=1)), "longest_burst is 1"),
        (lambda: dd.Profile(air_format=3), "air_format is 3"),
        (lambda: dd.Profile(link_id=256), "link_id is 256"),
        (lambda: NETWORK.with_packets(0, None), "packet_bytes is 0"),
    ],
)
def test_what_cannot_be_is_refused_with_the_remedy(make, reason):
    with pytest.raises(ValueError, match=reason):
        make()


@given(st.lists(st.integers(0, 300), min_size=1, max_size=12), st.sampled_from([0, 2**24 - 2, 2**31]), st.data())
def test_a_damaged_byte_costs_its_packet_alone(sizes, first, data):
    packets = random_packets(sizes, first)
    header = aggregation.header_for(NETWORK, 1, packets)
    sent = bytearray(aggregation.joined(header, packets))
    assert aggregation.split(header, bytes(sent)) == dict(enumerate(packets))
    hit = data.draw(st.integers(0, len(sizes) - 1))
    overhead = 7 if first < 2**24 else 19
    place = data.draw(st.one_of(st.integers(0, 2), st.integers(0, sizes[hit] + overhead - 1)))
    sent[sum(sizes[:hit]) + overhead * hit + place] ^= data.draw(st.integers(1, 255))
    assert aggregation.split(header, bytes(sent)) == {n: each for n, each in enumerate(packets) if n != hit}


def test_a_packet_passes_under_no_other_header_nor_inside_a_damaged_packet():
    inner = random_packets([20, 20])
    header = aggregation.header_for(NETWORK, 1, inner)
    carried = aggregation.joined(header, inner)
    assert aggregation.split(replace(header, link_id=1), carried) == {}
    outer = [Packet(carried, 0), Packet(b"last", 1)]
    header = aggregation.header_for(NETWORK, 1, outer)
    damaged = b"\xff" + aggregation.joined(header, outer)[1:]
    assert aggregation.split(header, damaged) == {1: outer[1]}


def test_noise_gets_few_tries_at_a_crc(monkeypatch):
    """Each passes once in 2^32. Fifteen rounds of so many stay under 1e-8 for each of the burst's packets."""
    packets, tries, crc32 = random_packets([1500] * 38), [], aggregation.zlib.crc32
    header = aggregation.header_for(NETWORK, 5, packets)
    monkeypatch.setattr(aggregation.zlib, "crc32", lambda *given: tries.append(1) or crc32(*given))
    for seed in range(10):
        assert aggregation.split(header, np.random.default_rng(seed).bytes(38 * 1507)) == {}
    assert 0 < len(tries) / 10 * 15 / 38 < 1e-8 * 2**32


FIELDS = st.fixed_dictionaries({name: st.integers(0, 2**bits - 1) for name, bits in FIELD_BITS.items()})
PROFILES = [NETWORK, replace(NETWORK, error_correction=False, fft_size=1024), replace(NETWORK, code=dd.cyclic_code(8))]


@settings(max_examples=600)
@given(FIELDS, st.sampled_from([0, 1, 5, 15, None]), st.integers(0, 30), st.sampled_from(PROFILES), st.booleans())
def test_any_header_is_refused_or_tells_of_a_burst_within_the_limits(fields, rate, spare, profile, is_near):
    near = {"symbols": fields["symbols"] // 4 * 4, "size": fields["size"] >> 13 << 13 | spare} if is_near else {}
    header = Header(**fields | near | ({} if rate is None else {"rate": rate}))
    assert Header.from_bytes(header.to_bytes()) == header
    aggregation.contents_of(profile, header)  # It may make a code, once.
    tracemalloc.start()
    contents = aggregation.contents_of(profile, header)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20_000
    if contents:
        code, layout, packets = contents
        assert layout.padded_samples <= 2**20 and layout.cycles * code.block_length == header.symbols
        assert 7 * packets <= layout.packet_bytes and layout.coded_bits <= layout.capacity_bits


@given(FIELDS, st.binary(max_size=400), st.integers(0, 11), st.integers(1, 255))
def test_a_damaged_header_and_any_bytes_give_nothing(fields, data, place, flips):
    sent = bytearray(Header(**fields).to_bytes())
    sent[place] ^= flips
    assert Header.from_bytes(bytes(sent)) is None and Header.from_bytes(data) is None
    assert aggregation.split(Header(**fields), data) == {}


@pytest.mark.parametrize(("number", "packet"), [(5, Packet(b"x", 6, 9)), (9, Packet(b"x", 9, 9))])
def test_an_intact_packet_whose_number_is_not_the_headers_or_beyond_its_file_is_left_out(number, packet):
    header = replace(aggregation.header_for(NETWORK, 1, [packet]), number=number)
    assert aggregation.split(header, aggregation.joined(header, [packet])) == {}


@pytest.mark.parametrize("level", [0.2, 0.9])
def test_a_source_notes_a_burst_that_it_had_to_scale_down(level):
    source = Source(replace(NETWORK, level=level))
    source.burst(*random_packets([40]))
    assert source.is_too_loud == (level > 0.5)
