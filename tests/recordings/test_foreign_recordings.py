"""Recordings as other tools write them. The headers are built here from those tools' layouts, or by the tools."""

import gzip
import json
import os
import signal
import struct
import subprocess
import sys
import threading
import wave
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pmt
import pytest
import scipy.io.wavfile
from gnuradio import blocks, gr
from support.readings import READING
from support.recordings import write_tuned

from gr_ddstc.recordings.live import LiveRecording
from gr_ddstc.recordings.reader import open_recording

sigmf = pytest.importorskip("sigmf")  # CMake's install does not bring it.
# Every type holds these exactly.
PARTS = np.random.default_rng(0).integers(-128, 128, 2000) / 128
SAMPLES = PARTS.astype(np.float32).view(np.complex64)
INT16 = (PARTS * 2**15).astype("<i2").tobytes()


def read(name, *options, **named):
    with open_recording(Path(name), *options, **named) as recording:
        recording.samples = np.concatenate(list(recording.chunks(1e6)))
    return recording


def assert_holds(recording, rate, centre=None, remark=None):
    np.testing.assert_array_equal(recording.samples, SAMPLES)
    assert (recording.sample_rate, recording.centre) == (rate, centre)
    assert [remark in text for text in recording.remarks] == [True] * bool(remark)


def chunk(name, body, size=None):
    return name + struct.pack("<I", len(body) if size is None else size) + body + bytes(len(body) % 2)


def wav(*chunks, magic=b"RIFF", channels=2, encoding=1, more=b""):
    description = struct.pack("<HHIIHH", encoding, channels, 2_048_000, 8_192_000, 4, 16) + more
    return magic + bytes(4) + b"WAVE" + chunk(b"fmt ", description) + b"".join(chunks)


@pytest.mark.parametrize(
    ("ending", "stored"),
    [
        *((ending, PARTS.astype("<f4")) for ending in ("cf32", "fc32", "cfile", "CF32", "cf32_le")),
        *((ending, PARTS.astype("<f8")) for ending in ("cf64", "fc64")),
        *((ending, (PARTS * 2**15).astype("<i2")) for ending in ("ci16", "sc16", "cs16")),
        *((ending, (PARTS * 2**7).astype("i1")) for ending in ("ci8", "sc8", "cs8")),
        ("ci16_be", (PARTS * 2**15).astype(">i2")),
        ("cu8", (PARTS * 2**7 + 128).astype("u1")),
    ],
)
def test_every_raw_ending_is_also_a_format(ending, stored):
    stored.tofile(f"in.{ending}")
    stored.tofile("in.bin")
    for recording in (read(f"in.{ending}"), read("in.bin", ending), read("in.bin", f".{ending}")):
        assert_holds(recording, None)


@pytest.mark.parametrize(
    ("name", "rate", "centre"),
    [
        ("gqrx_20250102_030405_914750000_1800000_fc.raw", 1_800_000, 914_750_000),
        ("g001_433.92M_1024k.cu8", 1_024_000, 433_920_000),
        ("2025-01-02_2048000SPS_915000000Hz.cf32", 2_048_000, 915_000_000),
        ("link-2.4Msps-2.45GHz.cf32", 2_400_000, 2_450_000_000),
        ("offset_250k_2MHz.cf32", None, None),
        ("offset250k.cu8", None, None),
        ("g012_868.3M_2500k.cf32", 2_500_000, 868_300_000),
        ("HackRF-20250102_030405-433_920MHz-2_048MSps-28MHz.cf32", 2_048_000, 433_920_000),
        ("link_433_92MHz_2,4Msps.cf32", None, None),
        ("link_915MHz_2_048Msps.cf32", None, 915_000_000),
        ("40MHz_wide_at_915MHz.cf32", None, None),
        ("2025-01-28_915MHz_take_003_2Msps_2000ksps.cf32", 2_000_000, 915_000_000),
        ("relay_0_915MHz_fs2_4Msps.cf32", None, 915_000_000),
        ("20250102_030405_2400_500MHz_2-4Msps.cf32", None, None),
        ("link_1090_025MHz_1,024,000sps.cf32", None, None),
        ("link_2_5GHz_1_250_000sps.cf32", None, None),
        ("link_1,250,500sps.cf32", None, None),
        ("20250112_030405_2Msps.cf32", 2_000_000, None),
    ],
)
def test_a_name_gives_the_rate_and_the_centre(name, rate, centre):
    ((PARTS * 128 + 128).astype("u1") if name.endswith("cu8") else SAMPLES).tofile(name)
    assert_holds(read(name), rate, centre)
    assert_holds(read(name, sample_rate=3e6), 3e6, centre)


@pytest.mark.parametrize(("dtype", "scale"), [("u1", 128), ("<i2", 2**15), ("<i4", 2**31), ("<f4", 1), ("<f8", 1)])
def test_wav_files_from_scipy(dtype, scale):
    scipy.io.wavfile.write("in.wav", 2_400_000, ((PARTS + (dtype == "u1")) * scale).astype(dtype).reshape(-1, 2))
    assert_holds(read("in.wav"), 2_400_000)
    os.rename("in.wav", "in.bin")
    assert_holds(read("in.bin", "wav"), 2_400_000)


def test_a_24_bit_wav_file():
    with wave.open("in.wav", "wb") as file:
        file.setparams((2, 3, 1_000_000, 0, "NONE", ""))
        file.writeframes(b"".join(int(part * 2**23).to_bytes(3, "little", signed=True) for part in PARTS))
    assert_holds(read("in.wav"), 1e6)


DATA, NOTES = chunk(b"data", INT16), chunk(b"LIST", b"INFOodd")
XML = '<?xml version="1.0"?><SDR-XML-Root><Definition RadioCenterFreq="868300000"/></SDR-XML-Root>'
WAV_FILES = {
    "baseband_914750000Hz_12-30-00_02-01-2025": (wav(DATA), 914_750_000, None),  # SDR++
    "SDRSharp_20250102_030405Z_914750kHz_IQ": (wav(DATA), 914_750_000, None),
    "rec0_2025-01-02T03_04_05_678": (  # SDRangel
        wav(chunk(b"auxi", bytes(32) + struct.pack("<I", 2_450_000_000) + bytes(128)), DATA, NOTES),
        2_450_000_000,
        None,
    ),
    "wrapped_5800000000Hz": (wav(DATA, chunk(b"auxi", bytes(32) + struct.pack("<I", 1_505_032_704))), 5.8e9, None),
    "console": (wav(NOTES, chunk(b"auxi", XML.encode("utf-16-le")), DATA), 868_300_000, None),
    "rf64": (
        wav(
            chunk(b"ds64", struct.pack("<QQQI", 0, 4000, 1000, 0)),
            chunk(b"data", INT16, 2**32 - 1),
            NOTES,
            magic=b"RF64",
        ),
        None,
        None,
    ),
    "extensible": (wav(DATA, encoding=0xFFFE, more=struct.pack("<HHIH14x", 22, 16, 3, 1)), None, None),
    "killed": (wav(chunk(b"data", INT16, 0)), None, "all were read"),
    "streamed": (wav(chunk(b"data", INT16, 2**32 - 1)), None, "all were read"),
    "overflowed": (wav(chunk(b"data", INT16, 400)), None, "all were read"),
    "tagged": (wav(DATA, NOTES, b"TAG" + bytes(125)), None, None),
    "cut": (wav(chunk(b"data", INT16, 8000)), None, "cut short"),
}


@pytest.mark.parametrize("name", WAV_FILES)
def test_wav_files_as_recorders_leave_them(name):
    content, centre, remark = WAV_FILES[name]
    Path(f"{name}.wav").write_bytes(content)
    assert_holds(read(f"{name}.wav"), 2_048_000, centre, remark)


@pytest.mark.parametrize(("stated", "after", "remarks"), [(8, NOTES, 0), (8, b"", 0), (0, b"", 1)])
def test_a_wav_file_over_4_gib_is_whole_though_samples_look_like_a_chunk(stated, after, remarks):
    head = wav(chunk(b"data", b"four\2\0\0\0" * 2, stated))
    with open("in.wav", "wb") as file:  # It is sparse.
        file.write(head)
        file.truncate(file.seek(2**32 - 8, os.SEEK_CUR))
        file.write(after)
    with open_recording(Path("in.wav")) as recording:
        assert (recording.segments[0].size, len(recording.remarks)) == (2**32 + 8, remarks)


def record_with_meta_sink(name, detached, as_shorts=False):
    notes = [(0, "rx_freq", 915e6), (0, "rx_rate", 2e6), (450, "other", {"a": [1.0, "b"]})]
    tags = [gr.python_to_tag((at, pmt.intern(key), pmt.to_pmt(value), pmt.PMT_F)) for at, key, value in notes]
    if as_shorts:
        source = blocks.vector_source_s(np.frombuffer(INT16, "<i2").tolist(), False, 2, tags)
    else:
        source = blocks.vector_source_c(SAMPLES, False, 1, tags)
    item = (
        (4, name, 32e3, 1, blocks.GR_FILE_SHORT, False) if as_shorts else (8, name, 32e3, 1, blocks.GR_FILE_FLOAT, True)
    )
    graph, sink = gr.top_block(), blocks.file_meta_sink(*item, 300, pmt.make_dict(), detached)
    sink.set_unbuffered(True)
    graph.connect(source, sink)
    graph.run()
    return sink


@pytest.mark.parametrize("as_shorts", [False, True])
@pytest.mark.parametrize("detached", [False, True])
def test_what_the_file_meta_sink_writes(detached, as_shorts):
    sink = record_with_meta_sink("in.cf32", detached, as_shorts)
    assert_holds(read("in.cf32"), 2e6, 915e6, None if detached else "did not close")
    sink.close()
    assert_holds(read("in.cf32.hdr" if detached else "in.cf32"), 2e6, 915e6)
    assert_holds(read("in.cf32", "cu8"), 2e6, 915e6, "--format cu8 was passed over")


def test_a_meta_sinks_file_needs_no_gnu_radio_and_may_be_cut():
    record_with_meta_sink("in.dat", False).close()
    os.truncate("in.dat", os.path.getsize("in.dat") - 80)
    program = """if True:
        import pathlib, sys
        sys.modules["gnuradio"] = sys.modules["pmt"] = None
        from gr_ddstc.recordings.reader import open_recording
        with open_recording(pathlib.Path("in.dat")) as recording:
            print(sum(map(len, recording.chunks())), recording.remarks)
    """
    assert subprocess.check_output([sys.executable, "-c", program], text=True).startswith("990 ['in.dat is cut short")


@pytest.mark.parametrize(("name", "options"), [("in.sigmf.zip", ()), ("Archive.ZIP", ()), ("in.bin", ("sigmf.zip",))])
def test_zipped_sigmf(name, options):
    write_tuned("x", SAMPLES, 2e6, {0: 915e6})
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
        for ending in ("meta", "data"):
            archive.write(f"x.sigmf-{ending}", f"x/x.sigmf-{ending}")
            archive.writestr(f"__MACOSX/x/._x.sigmf-{ending}", "")
    assert_holds(read(name, *options), 2e6, 915e6)


def test_sigmf_keys_are_read_in_any_case_and_a_repeated_one_is_refused():
    SAMPLES.tofile("in.sigmf-data")
    text = '{"global": {"DataType": "CF32_LE", "core:sample_rate ": 2e6, "core:num_channels": null, %s}}'
    Path("in.sigmf-meta").write_text(text % '"other": NaN')
    assert_holds(read("in"), 2e6)
    for entry, cause in [('"core:sample_rate": 1e6', "twice"), ('"core:trailing_bytes": NaN', "trailing_bytes is nan")]:
        Path("in.sigmf-meta").write_text(text % entry)
        with pytest.raises(ValueError, match=cause):
            read("in")


def write_pair(fields, captures=()):
    Path("in.sigmf-data").write_bytes(INT16)
    Path("in.sigmf-meta").write_text(
        json.dumps({"global": {"core:datatype": "ci16_le"} | fields, "captures": captures})
    )


@pytest.mark.parametrize("first", [5000, 0])
def test_captures_count_from_the_sigmf_offset_unless_they_lie_before_it(first):
    captures = [{"core:sample_start": first + at, "core:frequency": 9e8 + at} for at in (0, 300)]
    write_pair({"core:offset": 5000}, captures)
    recording = read("in")
    assert [(part.size, part.centre) for part in recording.segments if part.size] == [(1200, 9e8), (2800, 9e8 + 300)]
    assert [capture["core:sample_start"] for capture in recording.captures] == [0, 300]


def test_only_an_unknown_extension_that_is_required_is_refused():
    known = [{"name": "antenna", "optional": True}, {"name": "ddstc", "optional": False}]
    for extensions in (known, {"antenna": "optional"}):
        write_pair({"core:extensions": extensions})
        assert_holds(read("in"), None)
    write_pair({"core:extensions": [*known, {"name": "packing", "optional": False}]})
    with pytest.raises(ValueError, match="requires the SigMF extension 'packing'"):
        read("in")


def test_trailing_bytes_are_no_samples():
    Path("in.sigmf-data").write_bytes(INT16 + b"a footer")
    Path("in.sigmf-meta").write_text(json.dumps({"global": {"core:datatype": "ci16_le", "core:trailing_bytes": 8}}))
    assert_holds(read("in"), None)


def test_a_pipe_loses_no_bytes():
    os.mkfifo("pipe")
    threading.Thread(target=Path("pipe").write_bytes, args=[INT16], daemon=True).start()
    assert_holds(read("pipe", "sc16"), None)


def test_a_header_in_a_pipe_is_not_read_as_samples():
    reading, writing = os.pipe()
    os.write(writing, wav(DATA)), os.close(writing)
    os.symlink(f"/dev/fd/{reading}", "in.cf32")
    with open(reading), pytest.raises(ValueError, match="brings a file with a header"):
        read("in.cf32")


def test_an_open_file_is_read_from_where_it_stands():
    Path("all").write_bytes(b"skip" + INT16)
    with open("all", "rb", buffering=0) as file:
        file.seek(4)
        assert_holds(read(f"/dev/fd/{file.fileno()}", "ci16"), None)


def test_a_recording_is_shifted_with_a_phase_that_runs_on_and_follows_a_retune():
    time, retune = np.arange(300_000), 200_000
    tone = np.exp(2j * np.pi * np.where(time < retune, 0.125 * time, -0.25 * time))
    write_tuned("in", tone + 0.3, 2e6, {0: 914.75e6, retune: 915.5e6})
    recording = read("in", frequency=915e6)
    np.testing.assert_allclose(recording.samples, 1, atol=1e-3)
    assert [capture["core:frequency"] for capture in recording.captures] == [915e6, 915e6]
    np.exp(-2j * np.pi * 0.1234 * time).astype("<c8").tofile("in.cf32")
    np.testing.assert_allclose(read("in.cf32", frequency=-123_400).samples, 1, atol=1e-3)


def test_what_was_assumed_is_told_and_a_signal_off_the_centre_is_pointed_out():
    bins = np.fft.fftfreq(1 << 15, 1 / 4e6)
    spectrum = np.random.default_rng(1).standard_normal(1 << 16).view(complex) * ((abs(bins - 6e5) < 4.1e5) + 0.03)
    write_tuned("in", np.fft.ifft(spectrum), 4e6, {0: 2.4e9})
    recording = read("in")
    assert recording.describe(1e6) == (
        "Reading in.sigmf-meta as SigMF, cf32 at 4 MS/s (rate from its metadata), centred on 2.4 GHz. "
        "Resampling to 1 MS/s."
    )
    assert "give --frequency" in recording.hint(1e6) and "near 2.4006 GHz" in recording.hint(1e6)
    assert "--sample-rate" not in recording.hint(1e6)
    raw = read("in.sigmf-data", "fc32", frequency=-1e5)
    assert "cf32 at 1 MS/s (rate assumed from the profile). The link is 100 kHz below" in raw.describe(1e6)
    assert "Did you mean MHz?" in read("in.sigmf-data", "fc32", frequency=2450).describe(1e6)
    assert "give --format" in raw.hint(1e6) and "give --sample-rate" in raw.hint(1e6)


@pytest.mark.parametrize(
    ("name", "content", "options", "cause"),
    [
        ("a.wav", wav(DATA, channels=1), {}, "not the audio"),
        ("a.wav", wav(DATA, encoding=7), {}, "encoding is 7"),
        ("a.wav", wav(DATA)[:30], {}, "header is cut short"),
        ("a.wav", wav(chunk(b"data", b"")), {}, "is empty"),
        ("a.wav", INT16, {}, "has no wav header"),
        ("a.sigmf.gz", gzip.compress(bytes(100))[:-8] + bytes(8), {}, "damaged"),
        ("a.zip", b"PK\3\4", {}, "no SigMF archive"),
        ("a.dat", b"\x09\x07\x02\x00\x04strt\x0b", {}, "File Meta Sink header is cut short"),
        ("a.sigmf-meta", b'{"global": {}}', {}, "a.sigmf-data is missing"),
        ("a.ci16", INT16, {"raw_format": "int16"}, "--format is 'int16'"),
        ("a.ci16", INT16, {"sample_rate": 2.048}, "did you mean 2.048M"),
        ("a.ci16", INT16, {"sample_rate": 0}, "--sample-rate is 0"),
        ("a.ci16", INT16, {"frequency": 915e6}, "does not say where it was tuned"),
        ("a_915MHz.ci16", INT16, {"frequency": 915}, "did you mean MHz"),
        ("a_915MHz.ci16", INT16, {"frequency": 250e3}, "not its offset: 915.25M"),
        ("a_915MHz.ci16", INT16, {"frequency": 915.6e6}, "500 kHz either side of 915 MHz"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_names_its_cause(name, content, options, cause):
    Path(name).write_bytes(content)
    with pytest.raises(ValueError, match=cause):
        read(name, **options)


def test_a_live_recording_is_valid_at_every_moment_with_its_bursts_in_order():
    not_json = {"clipped": np.False_, "snr_db": np.float32(12), "strengths_db": (-3.0, -np.inf)}
    reading = replace(READING, samples=100, sequence=7, **not_json)
    with LiveRecording(Path("live"), 1e6, "a test", 915e6, "no radio") as recording:
        recording.write(SAMPLES)
        starts = []
        for start in (300, 100, 700, 500, -30):
            recording.annotate(replace(reading, start=start))
            starts = sorted([*starts, max(start, 0)])
            stored = sigmf.sigmffile.fromfile("live")
            stored.validate()
            assert [annotation["core:sample_start"] for annotation in stored.get_annotations()] == starts
    first = stored.get_annotations()[0]
    assert (first["core:sample_count"], first["core:label"], first["ddstc:snr_db"]) == (70, "relays: delivered 7", 12)
    assert first["ddstc:strengths_db"] == [-3, None]
    assert_holds(read("live"), 1e6, 915e6)
    with pytest.raises(ValueError, match="name it live.sigmf-meta"):
        LiveRecording(Path("live.cf32"), 1e6, "a test")


@pytest.mark.parametrize(
    "ending", ["os.kill(os.getpid(), 9)", "resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000))"]
)
def test_a_live_recording_survives_a_kill_and_a_full_disk(ending):
    program = f"""if True:
        import os, pathlib, resource, numpy as np
        from gr_ddstc.link.metrics.readings import Reading
        from gr_ddstc.recordings.live import LiveRecording
        recording = LiveRecording(pathlib.Path("live"), 1e6, "a test")
        recording.write(np.fromfile("in.cf32", np.complex64))
        for start in range(90):
            recording.annotate(Reading(start, 9, "source", "heard", 0.0, False, 0.0, 0.0, ()))
            if start == 9:
                {ending}
    """
    SAMPLES.tofile("in.cf32")
    done = subprocess.run([sys.executable, "-B", "-c", program], capture_output=True, text=True)
    assert done.returncode == -signal.SIGKILL or "is the disk full" in done.stderr
    assert len(sigmf.sigmffile.fromfile("live").get_annotations()) >= 10
    assert_holds(read("live"), 1e6)


def test_a_zip_whose_directory_points_before_its_start_is_called_damaged(ddstc):
    with zipfile.ZipFile("a.zip", "w") as archive:
        archive.writestr("a.sigmf-meta", '{"global": {"core:datatype": "cf32_le"}}')
        archive.writestr("a.sigmf-data", bytes(80))
    whole = Path("a.zip").read_bytes()
    Path("a.zip").write_bytes(whole[:-6] + (9999).to_bytes(4, "little") + whole[-2:])
    assert "a.zip is empty, cut short, damaged" in ddstc("destination --input a.zip --output b", status=2).err
