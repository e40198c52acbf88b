"""`-` wherever a command takes a file."""

import contextlib
import csv
import os
import subprocess
import threading
from pathlib import Path

import numpy as np
import pytest
from support.processes import DDSTC

import gr_ddstc as dd
from gr_ddstc import files
from gr_ddstc.recordings import pipes

SWEEP = "simulate --power 10,20 --blocks 10"
PNG = b"\x89PNG"


@contextlib.contextmanager
def redirected(descriptor, file):
    kept = os.dup(descriptor)
    os.dup2(file.fileno(), descriptor)
    try:
        yield
    finally:
        os.dup2(kept, descriptor)
        os.close(kept)


def feed(name, data):
    def write():
        with contextlib.suppress(BrokenPipeError), open(name, "wb") as pipe:
            pipe.write(data)

    threading.Thread(target=write, daemon=True).start()


@pytest.fixture
def piped(ddstc):
    """Runs a command with a pipe that brings `given`. Its outcome has the bytes of standard output as `raw`."""

    def run(line, given=b"", status=0, is_read=True):
        (reader, writer), (gone, closed) = os.pipe(), os.pipe()
        os.close(gone)
        feed(writer, given)
        with open(reader, "rb") as source, open("stdout", "wb") as sink, open(closed, "wb") as broken:  # noqa: SIM117
            with redirected(0, source), redirected(1, sink if is_read else broken):
                outcome = ddstc(line, status)
        outcome.raw = Path("stdout").read_bytes()
        assert not list(Path().glob("-*"))
        return outcome

    return run


def test_a_result_goes_out_as_csv_and_its_table_joins_the_messages(piped):
    outcome = piped(f"{SWEEP} --output - --output kept.csv")
    assert outcome.raw == Path("kept.csv").read_bytes() and not outcome.out and "CER" in outcome.err


@pytest.mark.parametrize("line", [f"{SWEEP} --plot -", "inspect --plot -"])
def test_a_picture_goes_out_as_png_alone(piped, line):
    outcome = piped(line)
    assert outcome.raw.startswith(PNG) and outcome.raw.endswith(b"IEND\xaeB`\x82") and not outcome.out
    assert not files.STANDARD_OUTPUT.with_suffix(".csv").exists()


def test_plot_reads_pipes_with_or_without_a_name(ddstc, piped):
    ddstc(f"{SWEEP} --label saved --output result.mat")
    os.mkfifo("own.txt")
    feed("own.txt", b"10 0.5\n20 0.25\n")
    piped("plot - own.txt --output both.svg", Path("result.mat").read_bytes())
    rows = [(row["label"], float(row["rate"])) for row in csv.DictReader(Path("both.svg.csv").read_text().splitlines())]
    assert rows == [*(("saved", cer) for cer in dd.load_result("result.mat").cer), ("own", 0.5), ("own", 0.25)]
    assert "/dev/stdin is neither" in piped("plot -", b"no table\n", 2).err


def test_a_profile_and_a_codebook_come_from_a_pipe(piped):
    words = [np.diag(np.exp(2j * np.pi * k * np.array([1, 3]) / 8)) for k in range(8)]
    matrices = [np.eye(2), np.diag([1, -1])]
    initial = np.ones(2) / 2**0.5
    np.savez("code.npz", codewords=words, relay_matrices=matrices, conjugates=[0, 0], initial_vector=initial)
    assert piped("inspect --codebook - --json", Path("code.npz").read_bytes()).json["bits_per_codeword"] == 3
    profile = b'payload_bytes = 30\n[code]\ncodebook = "code.npz"\n'
    result = piped("simulate-link --profile - --power 30 --tone-db -9,-3 --packets 1 --workers 1 --json", profile).json
    assert result["configuration"]["payload_bytes"] == 30 and len(result["results"]) == 2


def test_an_interferer_comes_from_a_pipe(piped):
    band = np.random.default_rng(0).normal(size=40_000).astype(np.float32).tobytes()
    Path("band.cf32").write_bytes(band)
    line = "simulate-link --profile one-relay --power 30 --packets 1 --json --recording"
    from_pipe, from_file = piped(f"{line} - --workers 2", band).json, piped(f"{line} band.cf32 --workers 1").json
    assert from_pipe["configuration"]["recording_sha256"] == from_file["configuration"]["recording_sha256"]
    assert from_pipe["results"] == from_file["results"]


def test_the_demo_sends_what_a_pipe_brings(piped):
    assert "(3000 bytes)" in piped("demo --input -", bytes(3000)).out


def test_an_endless_pipe_does_not_fill_the_disk(piped, monkeypatch):
    monkeypatch.setattr(files, "MAX_COPY_BYTES", 100)
    assert "save it, and name that file" in piped("plot -", bytes(101), 2).err


def test_a_log_goes_out_and_a_closed_pipe_ends_only_a_node_that_writes_nothing_else(ddstc, piped):
    ddstc("source --beacon --repeat 3 --output air.cf32")
    line = "destination --direct only --input air.cf32 --beacon --log -"
    assert piped(line).raw.count(b"delivered") == 3
    assert len(piped(line, status=1, is_read=False).err.splitlines()) == 1  # It says only what it reads.
    piped("relay --index 0 --input air.cf32 --log - --output relayed.cf32", status=1, is_read=False)
    assert Path("relayed.cf32").stat().st_size == Path("air.cf32").stat().st_size


def test_a_closed_pipe_costs_a_sweep_no_file(piped):
    outcome = piped(f"{SWEEP} --output - --output kept.json", is_read=False)
    assert dd.load_result("kept.json").complete and "error" not in outcome.err.replace("errors", "")


def test_strays_that_have_gone_out_are_said_and_the_file_follows_whole(ddstc, piped):
    Path("data").write_bytes(data := bytes(range(250)) * 20)
    ddstc("source --input data --output file.cf32")
    stray, sent = piped("source --input - --output -", b"x" * 1501).raw, Path("file.cf32").read_bytes()
    Path("air.cf32").write_bytes(stray[: len(stray) // 2] + sent)
    assert piped("destination --direct only --input air.cf32 --output -").raw == data
    outcome = piped("destination --direct only --input - --output -", stray + sent, 1)
    assert outcome.raw == b"x" * 1501 + data and "The first 1501 bytes" in outcome.err
    assert len(piped("destination --direct only --input - --output -", sent, 1, False).err.splitlines()) == 1


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        (f"{SWEEP} --checkpoint -", "rewritten in place; name a file"),
        ("destination --beacon --record -", "rewritten in place; name a file"),
        (f"{SWEEP} --output - --plot -", "--output and --plot would share standard output"),
        (f"{SWEEP} --output - --json", "--json and --output would share standard output"),
        ("figure --output - --signal-sets -", "--signal-sets and --output would share standard output"),
        ("relay --index 0 --input a --output - --log -", "--output and --log would share standard output"),
        ("source --profile - --input - --output a", "--profile and --input would share standard input"),
        ("plot - -", "would share standard input"),
        ("simulate-link --power 9 --recording - --scheduler nowhere", "workers cannot read /dev/stdin"),
    ],
)
def test_what_cannot_work_is_refused(piped, line, reason):
    outcome = piped(line, status=2)
    assert reason in outcome.err and not outcome.raw


def test_a_terminal_gets_no_picture(ddstc):
    ends = os.openpty()
    assert "is a terminal" in ddstc(f"inspect --plot /dev/fd/{ends[1]}", 2).err
    os.close(ends[0]), os.close(ends[1])


@pytest.mark.parametrize(("descriptor", "line"), [(1, "--beacon --repeat 1 --output -"), (0, "--input - --output a")])
def test_a_closed_stream_is_refused(descriptor, line):
    command = [*DDSTC, "source", *line.split()]
    done = subprocess.run(command, preexec_fn=lambda: os.close(descriptor), stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2 and "which is closed" in done.stderr


def test_a_pause_within_a_sample_loses_no_byte(monkeypatch):
    monkeypatch.setattr(pipes, "GATHER_SECONDS", 0)
    reader, writer = os.pipe()
    with pipes.open_raw(Path(f"/dev/fd/{reader}"), 4) as pipe:
        os.write(writer, b"aaaabb")
        assert pipe.read(400) == b"aaaa"
        os.write(writer, b"bbc")
        os.close(writer)
        assert [pipe.read(400), pipe.read(400)] == [b"bbbbc", b""]
    os.close(reader)


@pytest.mark.parametrize("slot", [0, 2])
def test_a_first_or_last_pdu_that_fails_its_crc_fails_the_command(ddstc, piped, slot):
    slots = np.frombuffer(piped("source --input - --output -", bytes(4500)).raw, np.complex64).reshape(3, -1).copy()
    slots[slot, 4000:14000] = np.random.default_rng(0).normal(0, 0.2, 20_000).view(complex)
    slots.tofile("air.cf32")
    outcome = ddstc("destination --direct only --input air.cf32 --output got --json", 1)
    assert (outcome.json["complete"], outcome.json["lost"]) == (False, 1) and "1 more failed" in outcome.err


def test_standard_error_is_free_though_it_leads_where_standard_output_does(ddstc):
    ddstc("source --beacon --repeat 1 --output air.cf32")
    with open("both", "wb") as both, redirected(1, both), redirected(2, both):
        outcome = ddstc("destination --direct only --input air.cf32 --beacon --log /dev/stderr --json")
    assert outcome.json["delivered"] == Path("both").read_text().count("delivered") == 1
