"""Which of the transfers on the air the destination keeps."""

import io
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from gr_ddstc.link.packet.framing import Packet
from gr_ddstc.recordings.outflow import Outflow
from gr_ddstc.recordings.transfer import MAX_DRAFTS, Transfers, packets_of


def file(text, transfer, *missing):
    return [Packet(bytes([byte]), at, len(text), transfer) for at, byte in enumerate(text) if at not in missing]


PDUS = [Packet(b"p", number) for number in range(3)]
STRAYS = [packet for transfer in range(10, 10 + 2 * MAX_DRAFTS) for packet in file(b"xx", transfer, 0)]


@pytest.mark.parametrize(
    ("heard", "kept", "foreign"),
    [
        (PDUS[:1] + file(b"ab", 1) * 2, b"ab", 1),
        (file(b"z", 3) + file(b"ab", 1), b"ab", 1),
        (file(b"abc", 1, 2) + file(b"z", 3), b"ab", 1),
        (file(b"xx", 2, 0) + file(b"z", 3) + file(b"y", 4), b"z", 2),
        (file(b"ab", 1) + [p for n in range(2, 40) for p in file(b"long", n)], b"ab", 152),
        (PDUS + file(b"a", 1), b"a", 3),
        (file(b"earlier", 2, 0) + file(b"ab", 1), b"ab", 6),
        (file(b"xx", 2, 0) + file(b"abc", 1, 1), b"a\0c", 1),
        (file(b"xx", 2, 0) + PDUS, b"ppp", 1),
        (PDUS[:1] + file(b"ab", 1, 1), b"a", 1),
        (file(b"other", 2, 0) + file(b"ab", 1) + file(b"other", 2) + file(b"z", 3), b"ab", 10),
        (file(b"abc", 1, 2) + STRAYS + file(b"abc", 1, 0, 1), b"abc", len(STRAYS)),
        ([Packet(b"x", 2**24, 2**24 + 1, 2)], b"", 1),
    ],
)
def test_a_stray_packet_displaces_no_file(heard, kept, foreign):
    drafts = []
    transfers = Transfers(lambda: drafts.append(io.BytesIO()) or drafts[-1], 1)
    for packet in heard:
        transfers.add(packet)
    assert (transfers.best.file.getvalue(), transfers.foreign) == (kept, foreign)
    assert sum(not draft.closed for draft in drafts) <= MAX_DRAFTS


def flowing(heard, is_live=True):
    """What has gone out after each packet and at the end, the strays among it, and the notes."""
    transfers, out, notes, steps = Transfers(io.BytesIO, 1), io.BytesIO(), [], []
    outflow = Outflow(transfers, out, notes.append)
    for packet in heard:
        transfers.add(packet)
        outflow.flow(is_live)
        steps.append(out.getvalue().decode())
    outflow.finish()
    return "|".join([*steps, out.getvalue().decode()]), outflow.stray_bytes, notes


@pytest.mark.parametrize(
    ("heard", "is_live", "steps", "strays"),
    [
        (PDUS, True, "p|pp|ppp|ppp", 0),
        (PDUS, False, "|pp|ppp|ppp", 0),
        (file(b"abc", 1), True, "|ab|abc|abc", 0),
        (file(b"z", 1) * 2, True, "|z|z", 0),
        (file(b"abcd", 1, 2) + file(b"abcd", 1, 0, 1, 3), True, "|ab|ab|abcd|abcd", 0),
        (file(b"abcd", 1, 2), True, "|ab|ab|ab\0d", 0),
        (PDUS[:1] + file(b"ab", 1), False, "||ab|ab", 0),
        (file(b"xx", 2, 1) + file(b"z", 3) + file(b"ab", 1), True, "|||ab|ab", 0),
        (file(b"abc", 1, 2) + PDUS, True, "|ab|ab|ab|ab|ab", 0),
        (PDUS[:1] + file(b"abc", 1), True, "p|p|pab|pabc|pabc", 1),
        (PDUS[:1] + file(b"z", 3) * 2 + PDUS[1:2], True, "p|p|p|pp|ppz", 2),
        (file(b"xyz", 2, 2) + file(b"abcd", 1), True, "|xy|xy|xy|xy|xyabcd|xyabcd", 2),
    ],
)
def test_a_pipe_gets_what_is_in_order_and_all_of_a_file(heard, is_live, steps, strays):
    assert flowing(heard, is_live)[:2] == (steps, strays)


def test_gaps_are_said_as_they_show():
    assert flowing([Packet(b"pp", n) for n in (4, 5, 9)])[2] == ["Missing PDUs before byte 4: 6-8"]
    assert flowing([Packet(b"pp", n) for n in (4, 6, 5, 7)])[2] == ["Missing PDUs before byte 2: 5"]  # 6 had come.
    (note,) = flowing(file(b"abcde", 1, 2))[2]
    assert note.startswith("Packet 2 is missing.")


def test_a_flowing_draft_is_not_dropped_for_others():
    others = [packet for transfer in range(2 * MAX_DRAFTS) for packet in file(b"xxxx", transfer, 0)]
    assert flowing(file(b"abc", 99, 2) + others + file(b"abc", 99, 0, 1))[0].endswith("|ab|abc|abc")


def test_the_missing_packets_are_those_that_a_set_lacks():
    numbers, transfers = np.random.default_rng(1).integers(0, 300, 400).tolist(), Transfers(io.BytesIO, 1)
    for number in numbers:
        transfers.add(Packet(b"x", number, 302, 1))
    assert [n for gap in transfers.best.missing() for n in gap] == sorted(set(range(302)) - set(numbers))
    assert len(transfers.best.received) == len(set(numbers))


def test_endless_pdus_leave_nothing_behind():
    transfers = Transfers(io.BytesIO, 100)
    with open("/dev/null", "wb") as nowhere:
        outflow = Outflow(transfers, nowhere, print)
        tracemalloc.start()
        for number in range(3000):
            transfers.add(Packet(bytes(100), number))
            outflow.flow(True)
        held = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
    assert held < 3000 * 4


def test_only_what_is_left_of_an_open_file_is_sent():
    Path("all").write_bytes(b"heading\nbody")
    with open("all", "rb", buffering=0) as opened:
        opened.seek(8)
        name = Path(f"/dev/fd/{opened.fileno()}")
        assert list(packets_of(name, 3)) == [[Packet(b"bod", 0)], [Packet(b"y", 1)]]
        assert list(packets_of(name, 3)) == [[Packet(b"", 0)]]


@pytest.mark.parametrize("first_lacks", [(), (0,), (1,), (2,)])
@pytest.mark.parametrize("sizes", [(4, 5), (5, 4)])
def test_a_file_that_is_sent_again_in_packets_of_another_size_is_not_spoilt(sizes, first_lacks):
    """Both times it has three packets and the same checksum."""
    Path("all").write_bytes(b"hello world")
    first, second = ([packet for (packet,) in packets_of(Path("all"), size)] for size in sizes)
    transfers = Transfers(io.BytesIO, None)
    for packet in [each for each in first if each.sequence not in first_lacks] + second[: 3 if first_lacks else 2]:
        transfers.add(packet)
    assert transfers.best.has_all and transfers.best.file.getvalue() == b"hello world"


def test_a_last_packet_that_came_first_leaves_nothing_in_a_missing_ones_place():
    transfers = Transfers(io.BytesIO, None)
    for packet in (Packet(b"end", 2, 3, 7), Packet(b"start", 0, 3, 7)):
        transfers.add(packet)
    assert transfers.best.file.getvalue() == b"start" + bytes(5) + b"end"
