"""A user's own relay, receiver and fading in the simulator."""

import functools
import subprocess
import sys
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import gr_ddstc as dd
from gr_ddstc.sim.schemes.fingerprints import fingerprint

CODE = dd.clifford_code()


def papers_relay(index, heard, context):
    return (heard.conj() if context.code.conjugates[index] else heard) @ context.code.relay_matrices[index].T


def papers_receiver(heard, context):
    """For unitary codewords."""
    words = np.array([context.code.codeword(index) for index in range(1 << context.code.bits_per_codeword)])
    return np.einsum("nfta,wab,nftb->ftw", heard[:, :, 1:].conj(), words, heard[:, :, :-1]).real.argmax(2)


def rayleigh(shape, rng):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def errors(result):
    return result.results[0].codeword_errors, result.results[0].bit_errors


RUNS = [
    (dd.alamouti_code(4), {}),
    (dd.alamouti_code(4), {"antennas": 2, "direct": "combine", "receiver": "two-cycle"}),
    (dd.cyclic_code(8, [1, 3, 5]), {"doppler": 0.01, "rician_k": 1, "active": [1, 0, 1], "relay_position": 0.3}),
    (dd.circulant_code(2, 4), {"frame_cycles": 7, "coherence_cycles": 21, "fading": rayleigh}),
    (dd.baseline("selection"), {"doppler": 0.003}),
    (dd.baseline("repetition", relays=2), {"direct": "combine"}),
    (dd.baseline("repetition", relays=2), {"antennas": 2}),
]


@pytest.mark.parametrize(("subject", "options"), RUNS)
def test_copies_of_our_parts_make_our_very_errors(subject, options):
    run = functools.partial(dd.simulate, subject, 8, blocks=60, seed=3, **options)
    ours = errors(run())
    assert ours[0] > 50
    assert errors(run(relay=papers_relay)) == errors(run(receiver=papers_receiver)) == ours


def test_a_relay_meets_the_same_noise_whatever_the_receiver_and_the_workers():
    def run(**options):
        return errors(dd.simulate(CODE, 15, blocks=2000, frame_cycles=100, **options))

    def noisy(index, heard, context):
        return papers_relay(index, heard + context.rng.normal(size=heard.shape).astype(np.float32), context)

    assert run(receiver="sequence", relay=papers_relay) == pytest.approx(run(receiver="sequence"), abs=8)
    assert run(relay=noisy, workers=1) == run(relay=noisy, workers=3) > run()


@pytest.mark.parametrize("options", [{}, {"antennas": 2, "doppler": 0.01}])
def test_the_context_has_the_true_gains_and_the_noise_has_variance_one(options):
    heard_at, arrived, contexts = {}, [], []

    def relay(index, heard, context):
        heard_at[index] = heard
        return heard.copy()

    def receiver(heard, context):
        arrived.append(heard), contexts.append(context)
        return np.zeros((40, 49), int)

    code, gains_db = dd.cyclic_code(4, [1, 1]), np.array([0, 10])
    options |= {"direct": "combine", "first_hop_gains_db": gains_db}
    dd.simulate(code, 20, relay=relay, receiver=receiver, frame_cycles=50, blocks=40, seed=2, **options)
    (context,), (arrived,), antennas = contexts, arrived, options.get("antennas", 1)
    f, g = dd.draw_fades(code, 2000, 50, 2, antennas=antennas, doppler=options.get("doppler", 0))
    assert context.power_db == 20 and context.mean_power == pytest.approx([101, 1001])
    np.testing.assert_allclose(context.first_hop.reshape(2, -1), f * [[10], [1000**0.5]], rtol=1e-5)
    np.testing.assert_allclose(context.second_hop.reshape(g.shape), g * np.sqrt([[50 / 101], [50 / 1001]]), rtol=1e-5)

    heard = np.array([heard_at[0], heard_at[1]])
    at_relays = (heard - context.first_hop)[:, :, 0]  # The reference cycle is all ones.
    assert np.mean(abs(at_relays) ** 2) == pytest.approx(1, abs=0.25)
    assert np.mean(abs(arrived[:antennas] - (context.second_hop * heard).sum(1)) ** 2) == pytest.approx(1, abs=0.05)
    directly = (arrived[antennas:] - context.direct_path)[:, :, 0]
    assert np.mean(abs(directly) ** 2) == pytest.approx(1 + 50 / 101 + 50 / 1001, rel=0.3)


@pytest.mark.parametrize(
    ("subject", "options"),
    [
        (CODE, {"antennas": 2}),
        (CODE, {"network": "mimo", "receiver": "coherent"}),
        (dd.baseline("decode"), {"direct": "combine", "coherence_cycles": 200, "frame_cycles": 100}),
        (dd.baseline("direct"), {}),
    ],
)
def test_own_fading_meets_the_same_data_and_noise(subject, options):
    """Our own fades, handed back in the documented order of the links."""
    code, blocks, cycles = getattr(subject, "code", subject), 40, options.get("coherence_cycles", 100)
    run, gains = functools.partial(dd.simulate, subject, 6, blocks=blocks, **options), []

    def spy(heard, context):
        gains.append(context.direct_path[0, :: cycles // 100, 0].T)
        return np.zeros((heard.shape[1], 99))

    f, g = dd.draw_fades(code, blocks * cycles, cycles, antennas=options.get("antennas", 1))
    links = [fades.reshape(-1, blocks * cycles)[:, ::cycles] for fades in [f][: "network" not in options] + [g]]
    if not isinstance(subject, dd.Code):
        run(receiver=spy)
        links = links * ("direct" in options) + [gains[0] / 10**0.3]
    table = np.vstack(links).T

    def fading(shape, rng):
        assert shape[1] == table.shape[1]
        return np.resize(table, shape)

    assert errors(run(fading=fading)) == errors(run())


def test_own_fading_is_drawn_anew_for_each_block_and_the_same_in_any_batches():
    one = functools.partial(dd.simulate, dd.cyclic_code(2, [1]), 10, frame_cycles=2, blocks=100_000, fading=rayleigh)
    assert one(workers=1).ber[0] == pytest.approx(0.13703, rel=0.025)
    assert errors(one(workers=1)) == errors(one(receiver=papers_receiver)) != errors(one(seed=1))


def test_own_random_numbers_differ_between_calls_and_seeds():
    drawn = []

    def fading(shape, rng):
        drawn.append(rng.random())
        return np.ones(shape)

    def relay(index, heard, context):
        drawn.append(context.rng.random())
        return heard

    for seed in (0, 1):
        dd.simulate(
            dd.clifford_code(2), 9, blocks=4200, frame_cycles=20, workers=1, seed=seed, fading=fading, relay=relay
        )
    assert len(set(drawn)) == len(drawn) == 2 * (2 + 2 * 2)


@pytest.mark.parametrize(
    ("fading", "said"),
    [
        (lambda shape, rng: rayleigh(shape, rng) * 2**0.5, "mean power 2, not 1"),
        (lambda shape, rng: rayleigh(shape, rng) * 0.85, "mean power 0.7"),
        (lambda shape, rng: rayleigh(shape, rng)[np.arange(shape[0]) // 2], "rows that follow each other"),
        (lambda shape, rng: np.exp(1j * np.ones(shape)), None),
        (lambda shape, rng: (rayleigh(shape, rng) + 3) / 10**0.5, None),
    ],
)
def test_a_fading_that_would_mislead_is_named(fading, said):
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        dd.simulate(CODE, 20, blocks=2, fading=fading)
    assert [said in str(note.message) for note in notes] == [True] * bool(said)


def broken(value):
    def mine(*arguments):
        return value(arguments[0] if isinstance(arguments[0], tuple) else arguments[-2].shape)

    return mine


@pytest.mark.parametrize(
    ("role", "value", "message"),
    [
        ("relay", lambda shape: np.ones(shape).ravel(), r"the shape \(800,\); return .* \(2, 100, 4\)"),
        ("relay", lambda shape: None, "None"),
        ("relay", lambda shape: np.full(shape, np.nan), "NaN for relay 0"),
        ("relay", lambda shape: np.full(shape, 1e60), r"a value of 1e\+60"),
        ("receiver", lambda shape: np.zeros(shape[1:3]), r"the shape \(2, 100\); return .* \(2, 99\)"),
        ("receiver", lambda shape: np.full((2, 99), np.nan), "nan; return codeword indices"),
        ("receiver", lambda shape: np.full((2, 99), 0.5), "0.5"),
        ("receiver", lambda shape: np.full((2, 99), 256), "256; .* from 0 to 255"),
        ("receiver", lambda shape: np.full((2, 99), -1), "-1"),
        ("fading", lambda shape: 1, r"the shape \(\)"),
        ("fading", lambda shape: np.full(shape, np.nan), "NaN"),
    ],
)
def test_a_wrong_answer_names_the_callable(role, value, message):
    with pytest.raises(ValueError, match=f"the {role} 'mine' returned {message}"):
        dd.simulate(CODE, 20, blocks=2, **{role: broken(value)})


def test_a_callables_own_error_keeps_its_type_and_its_traceback():
    with pytest.raises(ZeroDivisionError) as caught:
        dd.simulate(CODE, 20, relay=broken(lambda shape: 1 / 0))
    assert "the relay 'mine'" in caught.value.__notes__[0]
    with pytest.raises(ValueError, match="the fading 'mine' failed: invalid literal") as caught:
        dd.simulate(CODE, 20, fading=broken(lambda shape: int("x")))
    assert "invalid literal" in str(caught.value.__cause__.__cause__)


@pytest.mark.parametrize(("factor", "said"), [(2, ["more"]), (0.5, ["less"]), (1.1, []), (0, [])])
def test_a_relay_far_off_its_power_is_named(factor, said):
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        dd.simulate(dd.clifford_code(1), 20, blocks=200, relay=lambda index, heard, context: factor * heard)
    assert [str(note.message).split()[5] for note in notes] == said


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"relay": "amplify"}, r"relay is 'amplify'; give a function of \(index, heard, context\)"),
        ({"relay": papers_relay, "importance_sampling": True}, "cannot weigh the relay 'papers_relay'"),
        ({"fading": rayleigh, "importance_sampling": True}, "cannot weigh the fading 'rayleigh'"),
        ({"receiver": papers_receiver, "importance_sampling": True}, "cannot weigh the receiver"),
        ({"fading": rayleigh, "doppler": 0.1}, "takes the place of rician_k and doppler"),
        ({"fading": rayleigh, "rician_k": 1}, "takes the place of rician_k and doppler"),
        ({"relay": papers_relay, "network": "mimo"}, "has no relays"),
        ({"relay": papers_relay, "code": dd.baseline("decode")}, "has no place in decode"),
        ({"fading": functools.partial(print, file=sys.__stdout__), "checkpoint": "kept"}, "'print' uses an object"),
    ],
)
def test_what_cannot_be_replaced_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        dd.simulate(**{"code": CODE, "power_db": 20} | options)


def test_a_result_names_its_parts_and_only_they_resume_it():
    def scaled(factor):
        return lambda index, heard, context: factor * papers_relay(index, heard, context)

    run = functools.partial(dd.simulate, CODE, 20, blocks=2, fading=rayleigh)
    first = run(relay=scaled(1.0))
    assert first.label.endswith("two-cycle, own relay lambda, own fading rayleigh")
    assert (first.configuration["relay"], first.configuration["fading"]) == ("own: lambda", "own: rayleigh")
    marked = replace(first, results=[replace(first.results[0], bit_errors=777)], complete=False)
    marked.save("kept.json")
    for other in (scaled(1.01), None):
        with pytest.raises(ValueError, match="not a checkpoint of this run: it differs in relay"):
            run(relay=other, checkpoint="kept.json")
    assert run(relay=scaled(1.0), checkpoint="kept.json").results == marked.results


PROGRAM = """
import dataclasses, functools, threading, numpy as np, helpers
from gr_ddstc import clifford_code
STEP, TABLE, NAMES, CODE, LOCK = 0.1, np.arange(2000.0), {"a", "b", "c"}, clifford_code(2), threading.Lock()
@functools.lru_cache
def cached(n): return cached(n - 1) if n else 11
@dataclasses.dataclass
class Limiter:
    level: float
    @property
    def top(self): return self.level * 12
    def __call__(self, x): return np.minimum(x, self.top)
limiter = Limiter(13)
def relay(index, heard, context, gain=14, *, bits=15):
    with LOCK, NAMES, CODE:
        return [np.round(x / STEP) + TABLE[16] + cached(2) + helpers.shift(x) for x in limiter(heard)]
part = functools.update_wrapper(functools.partial(relay, gain=17), relay)
minimum = np.random.default_rng()  # only an attribute has this name
"""


def digest_of(program, helpers="def shift(x): return 18"):
    sys.modules["helpers"] = module = type(sys)("helpers")
    exec(helpers, vars(module))
    exec(program, names := {"__name__": "__main__"})
    return fingerprint(names["part"]), sys.modules.pop("helpers")


def test_a_fingerprint_changes_with_all_that_a_callable_computes_from():
    changes = [(str(n), "99") for n in range(11, 18)]
    changes += [("0.1", "0.2"), ("2000.0)", "2000.0) ** 2"), ('"c"', '"d"'), ("code(2)", "code(3)"), ("round", "floor")]
    digests = [digest_of(PROGRAM.replace(*change))[0] for change in changes]
    digests += [digest_of(PROGRAM)[0], digest_of(PROGRAM, "def shift(x): return 19")[0]]
    assert None not in digests and len(set(digests)) == len(digests)
    assert digest_of("# moved down\n\n" + PROGRAM + "unused = 1")[0] == digests[-2]


@pytest.mark.parametrize(
    "program",
    [
        "def part():\n    import unseen\n    return unseen.GAIN",
        "def part():\n    from unseen import GAIN\n    return GAIN",
        "import unseen\ndef part(settings=unseen): return settings.GAIN",
    ],
)
def test_a_fingerprint_covers_a_users_module_however_it_is_reached(program, monkeypatch):
    digests = []
    for gain in (1, 22, 1):
        Path("unseen.py").write_text(f"GAIN = {gain}")
        monkeypatch.syspath_prepend(Path.cwd())
        digests.append(digest_of(program)[0])
        del sys.modules["unseen"]
    assert digests[0] == digests[2] != digests[1]


def test_a_fingerprint_is_the_same_in_another_process():
    Path("helpers.py").write_text("def shift(x): return 18")
    program = PROGRAM + "from gr_ddstc.sim.schemes.fingerprints import fingerprint; print(fingerprint(part))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == digest_of(PROGRAM)[0]
