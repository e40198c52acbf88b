"""What the bindings add to the kernels: the checks of their arguments, named results, and the release of the GIL."""

import ast
import ctypes
import re
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest

from gr_ddstc import _kernels as k

ROOT = Path(__file__).parents[2]


def real(*shape):
    return np.ones(shape, np.float32)


def iq(*shape):
    return np.ones(shape, np.complex64)


def unaligned(*shape):
    return np.zeros(8 * np.prod(shape) + 1, np.uint8)[1:].view(np.complex64).reshape(shape)


def read_only(*shape):
    return np.frombuffer(iq(*shape).tobytes(), np.complex64).reshape(shape)


CODE = k.clifford_tables(np.array([[1, 1], [-1, -1]]))  # 4 samples a cycle
BINS = np.arange(4, dtype=np.uint32)
COMBINER = k.LinearCombiner(iq(1, 2, 2), [False], shared_input=True)
TRAINING = k.Training(iq(1, 64), real(9), real(1, 4), 16)  # 896 samples
SMOOTHER = k.Smoother(real(1, 2, 2), real(1, 2, 1, 1), real(1, 2, 1))


def decoder(receiver=k.Receiver.TWO_CYCLE, antennas=1, soft=False):
    return k.Decoder(CODE, 10, receiver, antennas, soft=soft, measure=False)


def smooth(carriers=16, **changed):
    shapes = {"samples": (1, 1, 2, 2, carriers), "gains": (1, 2), "powers": (1, 1, carriers)}
    shapes |= {"noise": (1, 2, carriers), "process_noise": (1, 2, carriers), "priors": (1, 1, carriers)}
    return SMOOTHER.smooth(*(real(*shape) for shape in (shapes | changed).values()))


# A part of each check's message, and calls that it must refuse.
REFUSALS = {
    "out must be a writeable, aligned": [
        lambda: k.Encoder(CODE, 10).encode([0], iq(5)),
        lambda: k.Encoder(CODE, 10).encode([0], iq(8), iq(7)),
        lambda: k.Encoder(CODE, 10).encode([0], iq(16)[::2]),
        lambda: k.Encoder(CODE, 10).encode([0], real(8)),
        lambda: k.Encoder(CODE, 10).encode([0], read_only(8)),
        lambda: k.modulate(iq(4, 1), 64, 16, BINS, unaligned(80)),
        lambda: k.scale_columns(unaligned(2, 3), iq(3)),
        lambda: k.shift_rows(unaligned(2, 3), real(2)),
    ],
    "the same whole number of cycles": [
        lambda: decoder().decode([iq(5)]),
        lambda: decoder(antennas=2).decode([iq(4), iq(8)]),
    ],
    "items hold 1 to 32 bits": [lambda: k.BitQueue(0, 8), lambda: k.BitQueue(8, 33)],
    "a byte holds at most 8 bits": [lambda: k.BitQueue(12, 12).to_bytes([0xABC])],
    "at most 32 zeros": [lambda: k.BitQueue(1, 8).flush(33), lambda: k.BitQueue(1, 8).flush(2**32 - 1)],
    "sent must have the shape": [lambda: k.count_errors(real(3), real(3)), lambda: k.count_errors(real(2, 3), real(5))],
    "a power of two of labels": [lambda: k.clifford_tables(real(3, 2)), lambda: k.clifford_tables(real(512, 2))],
    "points must have the shape": [lambda: k.clifford_tables(real(4))],
    "branches must be a power of two up": [
        lambda: k.clifford_tables(real(2, 3)),
        lambda: k.clifford_tables(real(2, 64)),
    ],
    "(groups, labels, T, T)": [lambda: k.codebook_tables(iq(1, 2, 2, 3), iq(2))],
    "one or two groups": [
        lambda: k.codebook_tables(iq(3, 2, 2, 2), iq(2)),
        lambda: k.codebook_tables(iq(1, 2, 17, 17), iq(17)),
    ],
    "the codewords are all zero": [lambda: k.codebook_tables(0 * iq(1, 2, 2, 2), iq(2))],
    "at least two cycles": [lambda: k.Encoder(CODE, 1)],
    "antennas must be from 1 to 8": [lambda: decoder(antennas=0), lambda: decoder(antennas=9)],
    "coherent receiver only decides": [lambda: decoder(k.Receiver.COHERENT, soft=True)],
    "only a soft decoder": [lambda: decoder().calibrate_with([1] * 15)],
    "wrong number of streams": [
        lambda: decoder(k.Receiver.COHERENT).decode([iq(4)]),
        lambda: COMBINER.combine([], iq(2, 1), 1, 0, None, None),
    ],
    "ratios must have the shape": [lambda: k.circumstances_of(real(2, 2)), lambda: k.circumstances_of(real(2, 2, 0))],
    "matrices must have the shape": [lambda: k.LinearCombiner(iq(2, 2, 2), [False], shared_input=True)],
    "elapsed must be below hold": [lambda: COMBINER.combine([iq(2)], iq(2, 1), 1, 1, None, None)],
    "gains must have the shape": [
        lambda: COMBINER.combine([iq(2)], iq(1, 2), 1, 0, None, None),
        lambda: COMBINER.combine([iq(4)], iq(2, 1), 2, 1, None, None),
    ],
    "amplitudes and steps": [
        lambda: k.sum_sinusoids(iq(1, 1, 4), real(1, 1, 3), 5, 0, 5),
        lambda: k.sum_sinusoids(iq(1, 1, 4), real(1, 1, 4), 5, 0, 6),
    ],
    "the largest step": [lambda: k.clarke_steps(iq(1), 4, 2.0**32), lambda: k.clarke_steps(iq(1), 4, np.nan)],
    "sinusoids must be a power of two": [lambda: k.clarke_steps(iq(1), 3, 1)],
    "each hop needs gains": [lambda: k.cascade_hops(iq(2, 3), iq(2, 3), real(2), real(1), [False, True])],
    "the samples end before the span": [
        lambda: TRAINING.autocorrelate(iq(1000), -1),
        lambda: TRAINING.delay_powers(iq(1000), 105, 0),
        lambda: TRAINING.match(iq(895), 0, 0, 0, 1, 1),
        lambda: k.demodulate(iq(1000), 217, 0, 64, 16, 10, BINS),
        lambda: k.NoisePsdEstimator(1024, 1).observe(iq(1000), 1),
        lambda: k.spectral_floor(iq(63), 64),
    ],
    "one factor for each column": [lambda: k.scale_columns(iq(2, 3), iq(2))],
    "length must be a multiple of 16": [lambda: k.measure_segments(iq(64), 0), lambda: k.measure_segments(iq(64), 24)],
    "and window at least 1": [lambda: k.window_powers(iq(64), 8, 1, 0), lambda: k.window_powers(iq(64), 16, 0, 0)],
    "bins must be a power of two from 64": [lambda: k.spectral_floor(iq(100), 96)],
    "and windows 1 or more": [lambda: k.NoisePsdEstimator(32, 1), lambda: k.NoisePsdEstimator(64, 0)],
    "the response's size": [lambda: k.filter_samples(iq(1000), real(100))],
    "hop must be a multiple of 16": [lambda: k.schmidl_cox_metric(iq(999), 64, 48, real(1, 8))],
    "patterns must have the shape": [lambda: k.schmidl_cox_metric(iq(999), 64, 16, real(8))],
    "scores must have the shape": [lambda: k.pick_peaks(real(1, 9), 0, 9, 1, 0, 1)],
    "spectra must be (senders": [
        lambda: k.Training(iq(2, 64), real(9), real(1, 4), 16),
        lambda: k.Training(iq(1, 64), real(9), real(1, 4), 65),
    ],
    "most and cluster": [
        lambda: TRAINING.match(iq(1000), 0, 0, 0, 65, 1),
        lambda: TRAINING.match(iq(1000), 0, 0, 0, 1, 65),
    ],
    "holds the prefix and the bins": [
        lambda: k.demodulate(iq(1000), 0, 0, 64, 16, 10, BINS + 61),
        lambda: k.demodulate(iq(1000), 0, 0, 64, 16, 0, BINS),
    ],
    "values must have the shape": [lambda: k.modulate(iq(3, 1), 64, 16, BINS, iq(80))],
    "out must hold exactly the symbols": [lambda: k.modulate(iq(4, 12), 64, 16, BINS, iq(1000))],
    "heard must be (pilots, symbols)": [
        lambda: k.pilot_periodogram(iq(4, 9), iq(1, 4, 8), 256, 32),
        lambda: k.pilot_periodogram(iq(4, 65), iq(1, 4, 65), 64, 8),
    ],
    "one frequency for each row": [lambda: k.shift_rows(iq(2, 3), real(3))],
    "bases must have the shape": [lambda: k.fit_frequency(iq(5), iq(1, 6), 1)],
    "quarters must have the shape": [
        lambda: k.scramble(iq(2, 6), real(2, 6), 4, 1),
        lambda: k.scramble(iq(2, 6), real(2, 6), 0, 1),
    ],
    "one phase for each sample": [lambda: k.scramble(iq(11), real(2, 6), 3, 1)],
    "at least its columns": [lambda: k.unscramble(iq(2, 5), real(2, 6), 3, 1)],
    "llrs must hold two values": [lambda: k.viterbi(real(16)), lambda: k.bcjr(real(0))],
    "(groups, labels, branches, span)": [lambda: k.Smoother(real(1, 2, 2), real(1, 2, 1), real(1, 2, 1))],
    "must each be a power of two": [lambda: k.Smoother(real(1, 2, 2), real(1, 3, 1, 1), real(1, 3, 1))],
    "an even number of reals": [lambda: k.Smoother(real(1, 3, 3), real(1, 2, 1, 1), real(1, 2, 1))],
    "energies must have the shape": [lambda: k.Smoother(real(1, 2, 2), real(1, 2, 1, 1), real(1, 2))],
    "noise must have the shape": [lambda: smooth(15)],
    "bits must be from 1 to 16": [lambda: k.encode_dpsk([0], 2, 17), lambda: k.detect_dpsk([iq(2)], 2, 0)],
    "DPSK takes whole frames": [lambda: k.encode_dpsk([0], 1, 1), lambda: k.detect_dpsk([iq(5)], 2, 1)],
    "each relay needs an input": [
        lambda: k.unfold_noise(
            k.LinearCombiner(iq(2, 1, 1), [0, 0], shared_input=True), iq(2), iq(5, 1), 2, (0, 0, 0), iq(2)
        )
    ],
    "must fit the code": [
        lambda name=name: smooth(**{name: (1, 3)}) for name in ("samples", "gains", "powers", "process_noise", "priors")
    ],
}


@pytest.mark.parametrize("message", REFUSALS)
def test_bad_arguments_are_refused(message):
    for call in REFUSALS[message]:
        with pytest.raises(ValueError, match=re.escape(message)):
            call()


def test_the_table_of_refusals_tries_every_check():
    source = "".join(path.read_text() for path in (ROOT / "lib/bindings").iterdir())
    messages = re.findall(r'  require\([^"]*"([^"]*)"', source)
    assert len(messages) > 50
    assert [message for message in messages if not any(part in message for part in REFUSALS)] == []


def test_the_named_results_have_the_fields_of_the_stub():
    classes = [
        node
        for node in ast.parse((ROOT / "python/gr_ddstc/_kernels.pyi").read_text()).body
        if isinstance(node, ast.ClassDef)
    ]
    declared = {
        node.name: tuple(field.target.id for field in node.body if isinstance(field, ast.AnnAssign))
        for node in classes
        if node.bases
    }
    assert declared == {name: kind._fields for name, kind in vars(k).items() if hasattr(kind, "_fields")}


@pytest.fixture
def no_forced_switches():
    """A thread then runs only when the others give the GIL up."""
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    yield
    sys.setswitchinterval(usual)


def happens_during(call, other, seconds):
    """What `other` returns or raises, if a second thread gets to run it while this one repeats `call`."""
    outcomes, gate = [], threading.Lock()

    def second():
        with gate:
            try:
                outcomes.append(other())
            except RuntimeError as error:
                outcomes.append(error)

    thread, end = threading.Thread(target=second), time.monotonic() + seconds
    with gate:
        thread.start()
    while not outcomes and time.monotonic() < end:
        call()
    during = outcomes.copy()
    thread.join()
    return during


# Each takes samples of the shape (4, n), and phases of that shape.
BURST_KERNELS = {
    "shift_frequency": lambda x, _: k.shift_frequency(x, 0.1),
    "scale_columns": lambda x, _: k.scale_columns(x, x[0]),
    "remove_dc": lambda x, _: k.remove_dc(x),
    "measure_level": lambda x, _: k.measure_level(x, 1),
    "measure_segments": lambda x, _: k.measure_segments(x, 16),
    "window_powers": lambda x, _: k.window_powers(x, 16, 4, 0),
    "filter_samples": lambda x, _: k.filter_samples(x, x[0, :32].view(np.float32)),
    "schmidl_cox_metric": lambda x, _: k.schmidl_cox_metric(x, 64, 16, x[:1, :4].view(np.float32)),
    "demodulate": lambda x, _: k.demodulate(x, 0, 0, 64, 0, x.size // 64, BINS),
    "modulate": lambda x, _: k.modulate(x[0, : x.size // 16].reshape(4, -1), 64, 0, BINS, x),
    "shift_rows": lambda x, _: k.shift_rows(x, x[0, :4].view(float)),
    "scramble": lambda x, phases: k.scramble(x, phases, 4, 1),
    "unscramble": lambda x, phases: k.unscramble(x, phases, 4, 1),
}


@pytest.mark.usefixtures("no_forced_switches")
@pytest.mark.parametrize("name", BURST_KERNELS)
@pytest.mark.parametrize(("samples", "releases"), [(1 << 15, False), (1 << 17, True)])
def test_a_burst_kernel_releases_the_gil_only_for_a_large_array(name, samples, releases):
    arrays = np.zeros((4, samples // 4), np.complex64), np.zeros((4, samples // 4), np.uint8)
    assert (
        bool(happens_during(lambda: BURST_KERNELS[name](*arrays), lambda: True, 10 if releases else 0.02)) == releases
    )


@pytest.mark.usefixtures("no_forced_switches")
def test_an_encoder_or_a_decoder_refuses_a_second_thread():
    encoder, receiver, words, samples = k.Encoder(CODE, 10), decoder(), np.zeros(10**5, np.uint32), iq(4 * 10**5)
    for call in (lambda: encoder.encode(words), lambda: receiver.decode([samples])):
        (outcome,) = happens_during(call, call, 10)
        assert isinstance(outcome, RuntimeError) and "another thread" in str(outcome)
        call()


def test_choosing_a_vector_path_leaves_highways_other_users_alone():
    libraries = set(re.findall(r"/\S*/libhwy\S*", Path("/proc/self/maps").read_text()))
    for library in libraries:  # None where Highway is linked statically, and so is not shared.
        chosen_target = ctypes.CDLL(library)._ZN3hwy15GetChosenTargetEv
        chosen_target.restype = ctypes.POINTER(ctypes.c_int64)
        before = chosen_target()[0]
        k.use_vector_path("portable")
        after = chosen_target()[0]
        k.use_vector_path(k.vector_paths()[0])
        assert after == before
