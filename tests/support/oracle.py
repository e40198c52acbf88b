"""The paper (arXiv 0708.4407), transcribed literally: full matrices, double precision and exhaustive search."""

import itertools

import numpy as np


def abba(x):
    if len(x) == 1:
        return np.array([[x[0]]])
    a, b = abba(x[: len(x) // 2]), abba(x[len(x) // 2 :])
    return np.block([[a, b], [b, a]])


def design(x):
    """The doubling construction over two ABBA designs, unscaled."""
    a, b = abba(x[: len(x) // 2]), abba(x[len(x) // 2 :])
    return np.block([[a, -b.conj().T], [b, a.conj().T]])


def relay_matrices(relays):
    """Column j of the design is A_j x in its left half, and A_j conj(x) in its right."""
    return np.array([design(x) for x in np.eye(relays)]).transpose(2, 1, 0)


def axial_set(relays, radii):
    radii = np.array(radii) / np.sqrt(np.mean(np.square(radii)))
    return [sign * r * np.eye(relays // 2)[q % (relays // 2)] for q, r in enumerate(radii) for sign in (1, -1)]


def clifford_codebook(signal_set):
    groups = itertools.product(signal_set, repeat=4)
    return np.array([design(np.concatenate([p + 1j * q, r + 1j * s])) / 2 for p, q, r, s in groups])


def codebook_of(code):
    return np.array([code.codeword(index) for index in range(1 << code.bits_per_codeword)])


def amplitude(codeword):
    return np.sqrt((codeword.conj().T @ codeword)[0, 0].real)


def encode(code, words, frame_cycles):
    """Rows of sqrt(T) s_t."""
    cycles = []
    for place, word in enumerate(words):
        if place % (frame_cycles - 1) == 0:
            s, a = code.initial_vector, 1
            cycles.append(s)
        u = code.codeword(word)
        s, a = u @ s / a, amplitude(u)
        cycles.append(s)
    return np.sqrt(code.block_length) * np.array(cycles)


def relay(code, index, cycles):
    return np.array([code.relay_matrices[index] @ (r.conj() if code.conjugates[index] else r) for r in cycles])


def complex_normal(generator, *shape):
    return (generator.standard_normal(shape) + 1j * generator.standard_normal(shape)) / np.sqrt(2)


def network(code, sent, power_db, frame_cycles, generator):
    power, relays = 10 ** (power_db / 10), code.relays
    gain = np.sqrt(power / relays / (power + 1))
    heard = complex_normal(generator, *sent.shape)
    for j in range(relays):
        f, g = complex_normal(generator, 2, len(sent))[:, np.arange(len(sent)) // frame_cycles, None]
        heard += g * gain * relay(code, j, np.sqrt(power) * f * sent + complex_normal(generator, *sent.shape))
    return heard


def decode(codebook, heard, frame_cycles):
    """The words, and each one's lead over the runner-up. `heard` may have a last axis of antennas."""
    heard = heard.reshape(*heard.shape[:2], -1)
    words, leads = [], []
    for t, y in enumerate(heard):
        if t % frame_cycles == 0:
            a = 1
            continue
        distances = np.sum(np.abs(y - codebook @ heard[t - 1] / a) ** 2, axis=(1, 2))
        best, second = np.argsort(distances)[:2]
        a = amplitude(codebook[best])
        words.append(best)
        leads.append((distances[second] - distances[best]) / np.sum(np.abs(y) ** 2))
    return np.array(words), np.array(leads)


def arrays_of(code):
    """The arguments of `custom_code` that give the same code."""
    fields = {name: np.array(getattr(code, name)) for name in ("relay_matrices", "conjugates", "initial_vector")}
    return {"codewords": codebook_of(code)} | fields


def bits_of(words, width):
    return (np.asarray(words, np.int64)[:, None] >> np.arange(width)[::-1] & 1).ravel().astype(np.uint8)
