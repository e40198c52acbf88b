"""The kernels of the feedback and sequence receivers against their equations."""

import functools

import numpy as np
import pytest
from support.oracles import tracking as tracking_oracle

import gr_ddstc as dd
from gr_ddstc.modem.frames import make_decoder

AXIAL, LATTICE = dd.clifford_code(4, 4), dd.clifford_code(4, 4, signal_set="lattice")
# Code, power in dB, channel, and the cycles in a frame. A fading block shorter than the frame makes the channel jump.
CASES = {
    "axial, still": (AXIAL, 16, {}, 50),
    "lattice, still": (LATTICE, 15, {}, 50),
    "lattice, moving": (LATTICE, 18, {"doppler": 0.01}, 50),
    "lattice, fast": (LATTICE, 32, {"doppler": 0.04}, 50),
    "lattice, jumping, long frames": (LATTICE, 20, {"coherence_cycles": 70}, 150),
    "eight relays, two antennas": (dd.clifford_code(8, 4, signal_set="lattice"), 9, {"antennas": 2}, 50),
    "weak branches": (dd.clifford_code(2, 4), 22, {"doppler": 0.01}, 50),
    "cyclic": (dd.cyclic_code(16, (1, 3, 7)), 11, {"doppler": 0.005}, 50),
}


@functools.cache
def trial(name):
    code, power_db, channel, frame_cycles = CASES[name]
    bits = np.random.default_rng(0).integers(0, 2, 600 // frame_cycles * (frame_cycles - 1) * code.bits_per_codeword)
    sent = dd.encode(code, bits, frame_cycles, packed=False)
    streams = np.atleast_2d(dd.apply_network(code, sent, power_db, **{"coherence_cycles": frame_cycles} | channel))
    frames = streams.T.astype(complex).reshape(-1, frame_cycles, code.block_length, len(streams))
    branches = tracking_oracle.Branches(code)
    words, llrs = {}, {}
    for receiver in ("feedback", "sequence"):
        decided = [getattr(tracking_oracle, receiver)(branches, frame) for frame in frames]
        words[receiver], llrs[receiver] = map(np.ravel, zip(*decided, strict=True))
    assert np.any(words["feedback"] != words["sequence"]), "too clean a channel to tell the receivers apart"
    return list(streams), words, llrs


@pytest.mark.parametrize("soft", [False, True])
@pytest.mark.parametrize("receiver", ["feedback", "sequence"])
@pytest.mark.parametrize("name", CASES)
def test_the_kernels_follow_the_equations(name, receiver, soft, vector_path):
    code, _, _, frame_cycles = CASES[name]
    streams, words, llrs = trial(name)
    decided = make_decoder(code, frame_cycles, receiver, len(streams), soft).decode(streams, finish=True)
    np.testing.assert_array_equal(decided.words, words[receiver])
    if soft:
        np.testing.assert_allclose(decided.llrs, llrs[receiver], rtol=2e-3, atol=2e-3)
