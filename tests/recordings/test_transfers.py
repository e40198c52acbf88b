"""Which of the transfers on the air the destination keeps."""

import io
from pathlib import Path

import pytest

from gr_ddstc.link.packet.framing import Packet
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


def test_only_what_is_left_of_an_open_file_is_sent():
    Path("all").write_bytes(b"heading\nbody")
    with open("all", "rb", buffering=0) as opened:
        opened.seek(8)
        name = Path(f"/dev/fd/{opened.fileno()}")
        assert list(packets_of(name, 3)) == [Packet(b"bod", 0), Packet(b"y", 1)]
        assert list(packets_of(name, 3)) == [Packet(b"", 0)]
