"""Stored data keeps opening. The files in fixtures/ are never made again: a new version gets a new folder."""

import hashlib
import json
import math
import struct
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg
from support import FIXTURES, oracle

import gr_ddstc as dd
from gr_ddstc.codes.options import code_from_options
from gr_ddstc.link.nodes.source import Source
from gr_ddstc.link.packet.framing import Packet

V1 = FIXTURES / "v1"
PROFILE = dd.load_profile(V1 / "profile.toml")


def test_version_1_recordings_decode_and_are_what_we_still_send(ddstc):
    pytest.importorskip("sigmf")
    Path("v1").symlink_to(V1)
    ddstc("destination --profile v1/profile.toml --input v1/relay --output got")
    assert Path("got").read_bytes() == (V1 / "message.txt").read_bytes()
    ddstc("source --profile v1/profile.toml --input got --output source.cf32")
    ddstc("relay --profile v1/profile.toml --index 2 --input v1/source --output relay.cf32")
    for name in ("source", "relay"):
        stored = np.fromfile(V1 / f"{name}.sigmf-data", "<c8")
        np.testing.assert_allclose(np.fromfile(f"{name}.cf32", "<c8"), stored, atol=2e-3)


def test_the_version_1_profile():
    values = [getattr(PROFILE, name) for name in ("sample_rate", "prefix", "payload_bytes", "receiver", "level")]
    assert values == [5e5, 12, 20, "sequence", 0.15]


@pytest.mark.parametrize("name", ["result.json", "result.csv"])
def test_version_1_results_open_whole(name):
    assert json.loads(dd.load_result(V1 / name).to_json()) == json.loads((V1 / "result.json").read_text())


def fingerprint(code):
    """It changes if any of a group's labels moves to another point."""
    labels = np.arange(code.labels)
    parts = sum(code.parts(group, labels)[:, :, 0] * (1 + group) for group in range(code.groups))
    value = np.cos(labels**2 + labels) @ parts @ np.sqrt(np.arange(2, 2 + code.block_length))
    return [value.real, value.imag]


def test_the_version_1_bit_labelling():
    for options, expected in json.loads((V1 / "labelling.json").read_text()):
        assert fingerprint(code_from_options(options)) == pytest.approx(expected, abs=1e-5), options


def sequence(name, count):
    return np.array(list(hashlib.shake_128(f"ddstc/1/{name}".encode()).digest(count)))


def bits_from_the_docs(profile, packet, step):
    body = struct.pack(">BHIII", 1, len(packet.payload), packet.sequence, packet.total, packet.transfer)
    body += packet.payload.ljust(profile.payload_bytes, b"\0")
    body += struct.pack(">I", zlib.crc32(body))
    bits = oracle.bits_of(np.array(list(body)) ^ sequence("whitening", len(body)), 8).tolist()
    if profile.error_correction:
        register, coded = 0, []
        for bit in bits + [0] * 6:
            register = register << 1 | bit
            coded += [(register & polynomial).bit_count() % 2 for polynomial in (0x6D, 0x4F)]
        bits = coded
    capacity = math.ceil(len(bits) / step) * step
    stride = next(s for s in range(capacity * 382 // 1000, capacity) if math.gcd(s, capacity) == 1)
    placed = sequence("filler", capacity) % 2
    placed[np.arange(len(bits)) * (stride if profile.error_correction else 1) % capacity] = bits
    return placed


def burst_from_the_docs(profile, packet):
    """A second implementation, written from docs/air-format.md."""
    code, size, width = profile.code, profile.fft_size, profile.code.bits_per_codeword
    used = [k for k in range(-13 * size // 32, 13 * size // 32 + 1) if k]
    pilots = [k * size // 64 for k in (-21, -7, 7, 21)]
    data = [k for k in used if k not in pilots]
    words = (
        bits_from_the_docs(profile, packet, len(data) * width).reshape(len(data), -1, width)
        @ 2 ** np.arange(width)[::-1]
    )
    sounding = max(4, 2 ** math.ceil(math.log2(code.block_length)))
    grid = np.zeros((sounding + (words.shape[1] + 1) * code.block_length, size), complex)
    for d, phase in enumerate(1j ** (sequence("phases", len(data)) % 4)):
        frame = oracle.relay(code, d % code.relays, oracle.encode(code, words[d], words.shape[1] + 1))
        grid[sounding:, data[d]] = phase * frame.ravel()
    grid[:, pilots] = 1j ** (sequence("pilots/source", 4 * len(grid)) % 4).reshape(-1, 4)
    training = 1j ** (sequence("training/source", len(used)) % 4)
    grid[:sounding, used] = np.outer(scipy.linalg.hadamard(sounding)[0], training)
    symbols = np.fft.ifft(grid) * size * profile.level / math.sqrt(len(used))
    preamble = np.outer([1, -1, 1, -1, -1, -1, -1, 1, 1], symbols[0])
    return np.pad(np.append(preamble, np.hstack([symbols[:, -profile.prefix :], symbols])), 32)


@pytest.mark.parametrize(
    "changes", [{}, {"error_correction": False}, {"fft_size": 128, "code": dd.clifford_code(5, 8)}], ids=str
)
def test_the_air_format_is_as_documented(changes):
    profile, packet = replace(PROFILE, **{"code": dd.clifford_code()} | changes), Packet(b"as documented", 3, 9, 77)
    np.testing.assert_allclose(Source(profile).burst(packet), burst_from_the_docs(profile, packet), atol=1e-5)
