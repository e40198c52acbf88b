"""The commands that no other file covers, and what all do with bad input."""

import os
import random
import sys
from pathlib import Path

import pytest
from support.marks import slow


@pytest.mark.parametrize("size", [1_000_000, slow(None)])
def test_the_demo_shows_fewer_errors_with_each_relay(ddstc, monkeypatch, size):
    if size:  # The demo sends the kernels' own file, which has several megabytes.
        Path("data").write_bytes(random.Random(0).randbytes(size))
        monkeypatch.setattr("gr_ddstc._kernels.__file__", "data")
    rows = [line.split() for line in ddstc("demo").out.splitlines()[-4:]]
    assert [row[0] for row in rows] == list("1234")
    paper, ours = ([float(row[column]) for row in rows] for column in (1, 3))
    assert paper == sorted(paper, reverse=True) and all(a > b for a, b in zip(paper, ours, strict=True))
    assert paper[-1] == pytest.approx(3.525e-3, rel=0.25)


def test_inspect(ddstc):
    report = ddstc("inspect --relays 8 --points 16 --json").json
    assert (report["bits_per_channel_use"], report["search_size"], report["full_diversity"]) == (1, 64, True)
    assert "on each Walsh branch" in ddstc("inspect --points 16 --signal-set LATTICE").out
    assert ddstc("inspect --code cyclic --size 2 --exponents 1 --json").json["peak_to_average_db"] == pytest.approx(
        0, abs=0.01
    )


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("", "COMMAND"),
        ("inspect --relays 100", "relays is 100; give a whole number from 1 to 64"),
        ("inspect --code cyclic --size 1e9", "2 to 65536"),
        ("inspect --code cyclic --points 4", "points does not apply"),
        ("inspect --code sp2 --p 3 --q 9", "no common factor"),
        ("inspect --codebook absent.npz", "absent.npz"),
        ("simulate --power loud", "'loud' is not a number"),
        ("simulate --power nan", "is nan"),
        ("simulate --power 30:10:5", "FIRST:LAST:STEP"),
        ("simulate --power 0:100:1e-9", "up to 1000"),
        ("simulate --blocks 0", "blocks is 0"),
        ("simulate --workers 0", "workers is 0"),
        ("simulate --frame-cycles 30 --coherence-cycles 100", "a multiple of frame_cycles"),
        ("simulate --output absent/a.json", "does not exist"),
        ("simulate --plot a.gif", "png, svg, pdf"),
        ("demo --input absent", "absent"),
        ("source --input absent --output out", "absent"),
        ("source --input . --output out", "is a folder"),
        ("relay --index 0 --output out", "--input is missing"),
        ("relay --index 9 --input a --output b", "index is 9"),
        ("destination --input absent --output out", "does not exist"),
        ("destination --input a --output b --rx-gain 30", "is for a radio"),
    ],
)
def test_bad_input_is_named(ddstc, line, reason):
    assert reason in ddstc(line, status=2).err
    assert set(os.listdir()) <= {"state"}


def test_doctor_names_the_remedy_and_register_mends_it(installed, tmp_path):
    def run(*words, **variables):
        environment = {k: v for k, v in installed.environment.items() if k not in ("GRC_BLOCKS_PATH", "PYTHONPATH")}
        return type(installed)(installed.prefix, environment | {"HOME": str(tmp_path)} | variables).run(
            [sys.executable, installed.prefix / "bin/ddstc", *words]
        )

    def failures(**variables):
        return "".join(line for line in run("doctor", **variables).stdout.splitlines(True) if line.startswith("FAIL"))

    assert "Remedy: ddstc register" in failures()
    assert run("register").returncode == 0
    assert "ddstc register" not in failures()
    assert run("register", "--remove").returncode == 0
    assert "Remedy: ddstc register" in failures() and not list(tmp_path.rglob("*ddstc*"))
    Path("numpy.py").write_text("raise ImportError('the wrong NumPy')")
    assert "FAIL  NumPy: ImportError: the wrong NumPy" in failures(PYTHONPATH=str(tmp_path))
