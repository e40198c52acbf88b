"""Air format 2 a second time, written from docs/air-format.md."""

import hashlib
import itertools
import math
import zlib

import numpy as np
import scipy.linalg

import gr_ddstc as dd

from .. import oracle


def sequence(name, count):
    return np.array(list(hashlib.shake_128(f"ddstc/2/{name}".encode()).digest(count)))


def signs_of(text):
    return [1 if sign == "+" else -1 for sign in text]


def header_from_the_docs(kind, symbols, size, number, rate=0, link_id=0):
    bits = f"{kind:02b}{rate:04b}{link_id:08b}{symbols:014b}{size:020b}{number:024b}"
    body = int(bits, 2).to_bytes(9, "big")
    return body + (zlib.crc32(body) % 2**24).to_bytes(3, "big")


def coded_bits(data):
    register, coded = 0, []
    for bit in [*oracle.bits_of(np.array(list(data)), 8), *[0] * 6]:
        register = register << 1 & 127 | int(bit)
        coded += [(register & polynomial).bit_count() % 2 for polynomial in (0x6D, 0x4F)]
    return coded


def burst_from_the_docs(profile, frames, header, relay):
    size, code = profile.fft_size, dd.clifford_code(profile.code.relays, 2)
    used = [k for k in range(-13 * size // 32, 13 * size // 32 + 1) if k]
    pilots = [k * size // 64 for k in (-21, -7, 7, 21)]
    data = [k for k in used if k not in pilots]
    coded, rotated = coded_bits(header), 1 if header[0] >> 6 else profile.code.block_length
    count = max(2, math.ceil(576 / len(data) / code.block_length))
    words = np.array(coded)[np.arange(count * len(data) * 4) * 79 % 204].reshape(count, -1, 4) @ [8, 4, 2, 1]
    header = [oracle.encode(code, column, count + 1) for column in words.T]
    header = np.reshape(
        [each if relay is None else oracle.relay(code, relay, each) for each in header], (len(data), -1)
    )

    def spread(rows, name, length):
        moved = np.array([np.roll(row.reshape(-1, length), d, axis=1).ravel() for d, row in enumerate(rows)])
        return moved.T * 1j ** (sequence(name, rows.size) % 4).reshape(-1, len(data))

    cells = np.vstack([spread(header, "header", code.block_length), spread(frames, "cells", rotated)])
    sounding = max(4, 2 ** math.ceil(math.log2(profile.code.block_length)))
    sender = "source" if relay is None else f"relay{relay}"
    grid = np.zeros((sounding + len(cells), size), complex)
    grid[sounding:, data] = cells
    grid[:, pilots] = 1j ** (sequence(f"pilots/{sender}", 4 * len(grid)) % 4).reshape(-1, 4)
    training = 1j ** (sequence(f"training/{sender}", len(used)) % 4)
    grid[:sounding, used] = np.outer(
        scipy.linalg.hadamard(sounding)[relay or 0] * signs_of("+++-++-++++---+-")[:sounding], training
    )
    symbols = np.fft.ifft(grid) * size * profile.level / math.sqrt(len(used))
    signs = signs_of("++-++---+" if relay is None else "++----+-+")
    return np.pad(np.append(np.outer(signs, symbols[0]), np.hstack([symbols[:, -profile.prefix :], symbols])), 32)


def packets_from_the_docs(profile, points, packets):
    """The header and the frames of a burst of packets, with error correction."""
    code, carriers = dd.clifford_code(profile.code.relays, points, signal_set="axial"), 13 * profile.fft_size // 16 - 4
    first, row = packets[0], carriers * code.bits_per_codeword
    numbered = bool(first.total or first.transfer or first.sequence >= 2**24)
    size = sum(len(packet.payload) + 7 + 12 * numbered for packet in packets)
    codewords = math.ceil((16 * size + 12) / row)
    counts = (len(packets) - 1) * 2**13 + (codewords * row - 12) // 16 - size
    symbols, rate = (codewords + 1) * code.block_length, int(math.log2(points)) - 1
    header, data = header_from_the_docs(1, symbols, counts, first.sequence % 2**24, rate, profile.link_id), b""
    for place, packet in enumerate(packets):
        frame = len(packet.payload).to_bytes(2, "big") + bytes([128 * numbered + place])
        frame += b"".join(n.to_bytes(4, "big") for n in (packet.sequence, packet.total, packet.transfer)) * numbered
        data += frame + packet.payload + zlib.crc32(header + frame + packet.payload).to_bytes(4, "big")
    coded, bits = (
        coded_bits(np.array(list(data)) ^ sequence("whitening", size)),
        sequence("filler", codewords * row) % 2,
    )
    stride = next(n for n in itertools.count(math.floor(0.382 * len(bits))) if math.gcd(n, len(bits)) == 1)
    bits[np.arange(len(coded)) * stride % len(bits)] = coded
    words = bits.reshape(carriers, codewords, -1) @ 2 ** np.arange(code.bits_per_codeword)[::-1]
    frames = [
        oracle.relay(code, d % code.relays, oracle.encode(code, each, codewords + 1)) for d, each in enumerate(words)
    ]
    return header, np.reshape(frames, (carriers, -1)) * 1j ** (sequence("phases", carriers) % 4)[:, None]
