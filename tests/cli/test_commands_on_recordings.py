"""The source, relay and destination commands on recordings, as people really bring them."""

import os
import resource
import select
import shlex
import signal
import subprocess
import sys
import tarfile
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import scipy.io.wavfile
import scipy.signal
from support.flowgraphs import wait_until
from support.processes import DDSTC
from support.recordings import write_sigmf

import gr_ddstc as dd
from gr_ddstc.recordings.transfer import packets_of

sigmf = pytest.importorskip("sigmf")  # CMake's install does not bring it.
PROFILE = dd.load_profile()
DATA = np.random.default_rng(0).bytes(5000)


@pytest.fixture
def relay_output(ddstc):
    """A relay's answer to a file of four packets."""
    Path("data").write_bytes(DATA)
    ddstc("source --input data --output source.cf32")
    ddstc("relay --index 3 --input source.cf32 --output relay.cf32")
    return np.fromfile("relay.cf32", np.complex64)


def stored(samples, datatype):
    parts, order = samples.view(np.float32), ">" if datatype.endswith("be") else "<"
    kind, bits = datatype[1], int(datatype[2:].split("_")[0])
    if kind != "f":
        parts = np.rint((parts + (kind == "u")) * 2 ** (bits - 1))
    return parts.astype(f"{order}{kind}{bits // 8}").tobytes()


def assert_rebuilds(ddstc, arguments):
    outcome = ddstc(f"destination --output got --json --input {arguments}")
    assert Path("got").read_bytes() == DATA and outcome.json["missing"] == [] and outcome.json["crc_failures"] == 0
    Path("got").unlink()
    return outcome


@pytest.mark.parametrize("size", [0, 1, 1500, 1501])
def test_a_file_crosses_four_relays_with_their_own_carriers(ddstc, size):
    Path("data").write_bytes(DATA[:size])
    ddstc("source --input data --output source.cf32")
    sent, generator = np.pad(np.fromfile("source.cf32", np.complex64), (321, 0)), np.random.default_rng(size)
    total = 1e-3 * generator.standard_normal(2 * len(sent)).view(complex)
    for index, offset in enumerate((-6e-3, 1e-3, 4e-3, 6e-3)):
        carrier = np.exp(2j * np.pi * offset * np.arange(len(sent)))
        (0.3j * sent / carrier).astype(np.complex64).tofile("in.cf32")
        ddstc(f"relay --index {index} --input in.cf32 --output out.cf32")
        total += np.roll(np.fromfile("out.cf32", np.complex64) * carrier, index) * 0.1 * 1j**index
    total.astype(np.complex64).tofile("sum.cf32")
    ddstc("destination --input sum.cf32 --output got")
    assert Path("got").read_bytes() == DATA[:size]


def test_a_relays_recording_is_aligned_with_its_input_and_silent_between_bursts(relay_output):
    sent = np.fromfile("source.cf32", np.complex64).reshape(4, PROFILE.slot_samples)
    assert not sent[:, PROFILE.burst_samples :].any()
    np.testing.assert_array_equal(
        [np.flatnonzero(slot)[[0, -1]] for slot in relay_output.reshape(sent.shape)],
        [np.flatnonzero(slot)[[0, -1]] + PROFILE.relay_delay_samples for slot in sent],
    )


@pytest.mark.parametrize("name", ["out", "out.sigmf-meta", "out.sigmf-data", "out.sigmf"])
def test_what_we_write_passes_the_sigmf_validator(ddstc, relay_output, name):
    ddstc("source --input data --output source.sigmf")
    ddstc(f"relay --index 3 --input source.sigmf --output {name}")
    for path, expected in (("source.sigmf", np.fromfile("source.cf32", np.complex64)), (name, relay_output)):
        recording = sigmf.sigmffile.fromfile(path)
        recording.validate()
        assert recording.get_global_field("core:sample_rate") == 1e6
        np.testing.assert_array_equal(recording.read_samples(), expected)


@pytest.mark.parametrize("datatype", ["cf32_le", "cf32_be", "cf64_le", "ci16_le", "ci16_be", "ci8", "cu8", "cu16_be"])
def test_every_datatype_gives_the_same_file_and_level(ddstc, relay_output, datatype):
    write_sigmf(stored(relay_output, datatype), datatype)
    assert assert_rebuilds(ddstc, "in").json["relay_strengths_db"][3] == pytest.approx(-14, abs=0.3)


def test_every_way_to_name_a_recording(ddstc, relay_output):
    write_sigmf(relay_output.tobytes())
    for name, mode in (("packed.sigmf", "w"), ("packed.sigmf.gz", "w:gz")):
        with tarfile.open(name, mode) as archive:
            for ending in ("data", "meta"):
                archive.add(f"in.sigmf-{ending}", f"in/in.sigmf-{ending}")
    for name in ("usrp.dat", "usrp.sc16"):
        Path(name).write_bytes(stored(relay_output, "ci16_le"))
    for name in ("in.sigmf-meta", "in.sigmf-data", "packed.sigmf", "packed", "packed.sigmf.gz", "usrp.sc16"):
        assert_rebuilds(ddstc, name)
    assert "--format ci16" in ddstc("destination --input usrp.dat --output got", status=2).err
    assert_rebuilds(ddstc, "usrp.dat --format ci16")
    Path("in.sigmf-meta").write_bytes(Path("in.sigmf-meta").read_text().encode("utf-16"))
    assert_rebuilds(ddstc, "in")


def test_several_captures_with_headers_between_them(ddstc, relay_output):
    captures = [{"core:sample_start": at, "core:header_bytes": 5, "core:frequency": 1e9} for at in (0, 40_000)]
    write_sigmf(
        b"12345" + relay_output[:40_000].tobytes() + b"12345" + relay_output[40_000:].tobytes(), captures=captures
    )
    assert_rebuilds(ddstc, "in")
    ddstc("relay --index 0 --input in --output out")
    assert [capture["core:sample_start"] for capture in sigmf.sigmffile.fromfile("out").get_captures()] == [0, 40_000]


@pytest.mark.parametrize(("up", "down"), [(2, 1), (256, 125), (24, 25)])
def test_another_sample_rate(ddstc, relay_output, up, down):
    samples = scipy.signal.resample_poly(relay_output, up, down).astype(np.complex64)
    write_sigmf(samples.tobytes(), sample_rate=1e6 * up / down)
    assert "Resampling" in assert_rebuilds(ddstc, "in").err
    assert "profile's is 1000000" in ddstc("relay --index 0 --input in --output out", status=2).err


@pytest.mark.parametrize(
    ("name", "datatype", "options"),
    [
        ("rtl.bin", "cu8", "--format cu8 --sample-rate 2.048M --frequency -250k"),
        ("gqrx_20250102_030405_915250000_2048000_fc.raw", "cf32_le", "--frequency 915MHz"),
        ("baseband_915250000Hz_12-30-00_02-01-2025.wav", "ci16_le", "--frequency 0.915G"),
    ],
)
def test_a_recorder_at_another_rate_and_tuned_off_the_link(ddstc, relay_output, name, datatype, options):
    fast = scipy.signal.resample_poly(relay_output, 256, 125)
    tuned = 0.5 * fast * np.exp(-2j * np.pi * 250 / 2048 * np.arange(len(fast))) + 0.05
    raw = stored(tuned.astype(np.complex64), datatype)
    if name.endswith(".wav"):
        scipy.io.wavfile.write(name, 2_048_000, np.frombuffer(raw, "<i2").reshape(-1, 2))
    else:
        Path(name).write_bytes(raw)
    told = assert_rebuilds(ddstc, f"{name} {options}").err
    assert f"{datatype[:4].rstrip('_')} at 2.048 MS/s" in told and "250 kHz below" in told
    untuned = options.partition("--frequency")[0]
    assert "give --frequency" in ddstc(f"destination --output got --input {name} {untuned}", status=1).err


def test_missing_packets_are_named_and_the_rest_is_kept(ddstc, relay_output):
    relay_output[PROFILE.slot_samples : 2 * PROFILE.slot_samples] = 0
    write_sigmf(relay_output.tobytes()[: -8 * PROFILE.burst_samples // 2 - 3])
    outcome = ddstc("destination --input in --output got --json", status=1)
    assert outcome.json["missing"] == [1, 3] and "Missing packets: 1, 3" in outcome.err and "cut short" in outcome.err
    assert Path("got").read_bytes() == DATA[:1500] + bytes(1500) + DATA[3000:4500]


def test_a_relay_leaves_out_an_answer_that_does_not_fit(ddstc, relay_output):
    os.truncate("source.cf32", 8 * (len(relay_output) - 5000))
    assert ddstc("relay --index 3 --input source.cf32 --output out.cf32 --json").json["late"] == 1
    answer = np.fromfile("out.cf32", np.complex64)
    assert len(answer) == len(relay_output) - 5000 and not answer[3 * PROFILE.slot_samples :].any()


def test_two_transfers_do_not_mix(ddstc, relay_output):
    Path("data").write_bytes(DATA[::-1])
    ddstc("source --input data --output other.cf32")
    ddstc("relay --index 0 --input other.cf32 --output other-relayed.cf32")
    np.concatenate([relay_output, np.fromfile("other-relayed.cf32", np.complex64)]).tofile("both.cf32")
    assert assert_rebuilds(ddstc, "both.cf32").json["foreign"] == 4


def test_a_file_that_changed_while_it_was_sent_fails_its_checksum(ddstc, monkeypatch):
    def then_change(path, *arguments, **options):
        packets = packets_of(path, *arguments, **options)
        path.write_bytes(DATA[:-1] + bytes([DATA[-1] ^ 1]))
        return packets

    Path("data").write_bytes(DATA)
    monkeypatch.setattr("gr_ddstc.cli.source.packets_of", then_change)
    ddstc("source --input data --output source.cf32")
    ddstc("relay --index 0 --input source.cf32 --output relay.cf32")
    outcome = ddstc("destination --input relay.cf32 --output got --json", status=1)
    assert "fails the file's checksum" in outcome.err
    assert (outcome.json["complete"], outcome.json["missing"]) == (False, [])


def test_the_sources_own_recording_gives_no_file(ddstc, relay_output):
    assert "hears relays" in ddstc("destination --input source.cf32 --output got", status=1).err
    assert not Path("got").exists()


@pytest.mark.parametrize(
    ("raw", "fields", "reason"),
    [
        (b"", {}, "is empty"),
        (bytes(80), {"datatype": "rf32_le"}, "give complex samples"),
        (bytes(80), {"num_channels": 2}, "2 channels"),
        (bytes(80), {"sample_rate": "fast"}, "sample_rate is 'fast'"),
        (bytes(80), {"sample_rate": 1e5}, "sample rate is 100000"),
        (bytes(80), {"captures": [5]}, "not SigMF metadata"),
    ],
)
def test_unusable_recordings_are_explained_and_nothing_is_written(ddstc, raw, fields, reason):
    write_sigmf(raw, **fields)
    for command in ("destination", "relay --index 0"):
        assert reason in ddstc(f"{command} --input in --output out", status=2).err
    assert sorted(os.listdir()) == ["in.sigmf-data", "in.sigmf-meta"]


def test_no_command_overwrites_its_input(ddstc, relay_output):
    write_sigmf(relay_output.tobytes())
    os.link("relay.cf32", "alias.cf32")
    ddstc("simulate --power 20 --blocks 10 --output result.json")
    os.symlink("result.json", "result.png")
    before = {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}
    for line in (
        "source --input source.cf32 --output ./source.cf32",
        "relay --index 0 --input relay.cf32 --output alias.cf32",
        "relay --index 0 --input in.sigmf-meta --output in",
        "destination --input in --output in.sigmf-data",
        "plot result.json --output result.png",
    ):
        assert "also an input" in ddstc(line, status=2).err
    assert before == {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}


@pytest.mark.parametrize(
    "line",
    [
        "source --input data --output out.cf32",
        "source --input data --output out.sigmf",
        "relay --index 0 --input source.cf32 --output out",
        "destination --input relay.cf32 --output out",
        "simulate --power 1:30:1 --blocks 10 --output out.json",
    ],
)
def test_a_full_disk_leaves_nothing_under_the_final_name(relay_output, line):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    command = [sys.executable, "-B", "-m", "gr_ddstc", *line.split()]
    done = subprocess.run(command, preexec_fn=limit_file_size, capture_output=True, text=True)
    assert done.returncode == 2 and "too large" in done.stderr and "Traceback" not in done.stderr
    assert not list(Path().glob("*out*"))


def test_ctrl_c_leaves_an_older_output_as_it_was():
    Path("data").write_bytes(bytes(3_000_000))
    Path("out.cf32").write_text("older")
    run = subprocess.Popen([*DDSTC, "source", "--input", "data", "--output", "out.cf32"])
    wait_until(lambda: any(path.stat().st_size for path in Path().glob(".out*")))
    run.send_signal(signal.SIGINT)
    assert run.wait() == 130
    assert Path("out.cf32").read_text() == "older" and sorted(os.listdir()) == ["data", "out.cf32"]


def test_a_long_recording_streams(ddstc, relay_output):
    os.truncate("relay.cf32", 400 << 20)
    tracemalloc.start()
    assert_rebuilds(ddstc, "relay.cf32")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40 << 20


def test_a_slow_pipe_crosses_a_pipeline_line_by_line():
    line = "{0} source {1} | {0} relay --index 0 {1} | {0} destination {1}"
    line = line.format(shlex.join(DDSTC), "--input - --output -")
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen(["bash", "-o", "pipefail", "-c", line], bufsize=0, **pipes) as run:
        for typed in (b"first\n", b"second\n"):
            run.stdin.write(typed)
            assert select.select([run.stdout], [], [], 60)[0] and run.stdout.read(100) == typed
        rest, said = run.communicate(DATA)
    assert (run.returncode, rest) == (0, DATA) and b"lost before or after them do not show" in said
    assert not Path("-").exists()


def test_an_endless_beacon_ends_quietly_with_its_pipe():
    with subprocess.Popen(
        [*DDSTC, "source", "--beacon", "--output", "-"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as run:
        assert len(run.stdout.read(1 << 20)) == 1 << 20
        run.stdout.close()
        assert run.stderr.read() == b""


def test_what_a_pipe_cannot_do_is_refused(ddstc):
    os.mkfifo("pipe")
    assert "can be read only once" in ddstc("source --input pipe --repeat 2 --output out.cf32", 2).err
    assert "share standard output" in ddstc("destination --input pipe --output /dev/fd/1 --json", 2).err
    with open("open", "w") as file:
        assert "would never end" in ddstc(f"source --beacon --output /dev/fd/{file.fileno()}", 2).err
    ends = os.openpty()
    assert "is a terminal" in ddstc(f"source --input /dev/fd/{ends[1]} --output /dev/fd/{ends[1]}", 2).err
    os.close(ends[0]), os.close(ends[1])


def test_a_log_is_appended_to_an_open_file(ddstc, relay_output):
    Path("all").write_text("earlier\n")
    with open("all", "r+b", buffering=0) as file:  # As in { echo earlier; ddstc ...; echo later; } > all
        file.seek(0, os.SEEK_END)
        assert_rebuilds(ddstc, f"relay.cf32 --log /dev/fd/{file.fileno()}")
        file.write(b"later\n")
    earlier, heading, *rows, later = Path("all").read_text().splitlines()
    assert later == "later"
    assert (earlier, heading[:5], len(rows)) == ("earlier", "time,", 4)
