"""The shipped flowgraphs, the commands and the guide, through the real UHD and Soapy blocks, on a test device."""

import json
import os
import pty
import re
import select
import signal
import statistics
import struct
from pathlib import Path

import numpy as np
import pytest
import scipy.signal
from support import radio_bench
from support.air import answers
from support.radio_bench import START_NS
from support.readings import advised
from support.rehearsal import FILE_PACKETS, delivered, has_both_relays, rehearse, rehearse_streams, rows

import gr_ddstc as dd
from gr_ddstc.link.nodes.destination import Destination
from gr_ddstc.recordings.burst_log import read_log

END_BURST = 2
# The turn-around is long, so that a busy test machine is never late.
PROFILE_TEXT = "sample_rate = 250_000\npayload_bytes = 200\nturnaround = 0.5\n"
DATA = bytes(range(256)) * 3
ON_AIR = "--profile p.toml --frequency 2.45G"
GAINS = "--tx-gain 60 --rx-gain 38"
# Runs each line of a file as a command. One process for all of them saves most of the time.
IN_TURN = """
import contextlib, io, json
from gr_ddstc.cli import main
for line in open("lines"):
    with contextlib.redirect_stderr(io.StringIO()) as err, contextlib.redirect_stdout(io.StringIO()):
        status = main(line.split())
    print(json.dumps([status, err.getvalue()]))
"""


@pytest.fixture(scope="module")
def device_folder(made_once):
    if not radio_bench.is_possible():
        pytest.skip("needs libsoapysdr-dev, uhd-soapysdr and network namespaces")
    return made_once("soapy", radio_bench.build_device)


@pytest.fixture
def bench(device_folder, ddstc):
    """It also leaves a source's recording and a relay's in the folder."""
    Path("p.toml").write_text(PROFILE_TEXT)
    Path("data").write_bytes(DATA)
    ddstc("source --profile p.toml --input data --output source.cf32")
    ddstc("relay --profile p.toml --index 1 --input source.cf32 --output relay.cf32")
    with radio_bench.Bench(Path.cwd(), device_folder) as bench:
        yield bench


@pytest.fixture
def example(bench, installed, companion):
    def start(name, options):
        return bench.start(f"python {companion.example(name)} {options}", installed.environment)

    return start


def device(prefix="type=soapy,", **arguments):
    return prefix + radio_bench.arguments({"start_ns": START_NS, **arguments})


def in_turn(bench, lines):
    """The exit status and standard error of each."""
    Path("lines").write_text("\n".join(lines))
    Path("in_turn.py").write_text(IN_TURN)
    return [json.loads(line) for line in bench.start("python in_turn.py").finish().out.splitlines() if line[0] == "["]


def reported():
    """The settings with which the device opened each stream."""
    lines = Path("report").read_text().replace(" ", "").splitlines()
    streams = [dict(pair.split("=") for pair in line.split(",") if pair) for line in lines]
    return {stream["way"]: stream for stream in streams}


def stored_bursts(in_bursts=True):
    """The time in ns, or -1, and the samples of each burst that was ended."""
    raw = Path("sent").read_bytes() if Path("sent").exists() else b""
    bursts, writes, at = [], [], 0
    while at + 24 <= len(raw):
        time_ns, flags, count = struct.unpack_from("qqq", raw, at)
        writes.append((time_ns, raw[at + 24 : at + 24 + 8 * count]))
        at += 24 + 8 * count
        if (flags & END_BURST or not in_bursts) and at <= len(raw):
            bursts.append((writes[0][0], np.frombuffer(b"".join(data for _, data in writes), np.complex64)))
            writes = []
    return [burst for burst in bursts if len(burst[1])]


def decoded(bursts):
    receptions = Destination(dd.load_profile("p.toml")).receive(np.pad(samples, 1000) for _, samples in bursts)
    return [reception.packets[0] if reception.packets else None for reception in receptions]


def assert_answers(slots, delay_ns=0):
    profile, bursts = dd.load_profile("p.toml"), stored_bursts()
    starts = [slot * profile.slot_samples + profile.relay_delay_samples for slot in slots]
    assert [time_ns for time_ns, _ in bursts] == [START_NS + 4000 * first - delay_ns for first in starts]
    assert {len(samples) for _, samples in bursts} == {profile.burst_samples}
    assert [packet.payload for packet in decoded(bursts)] == [DATA[200 * slot :][:200] for slot in slots]


def answered(bursts):
    return [(0, answer) for answer in answers(dd.load_profile("p.toml"), (samples for _, samples in bursts), 3)]


def test_the_relay_flowgraph_sends_timed_bursts_that_decode(example):
    gap = dd.load_profile("p.toml").slot_samples + 2000
    address = device(play="source.cf32", store="sent", report="report", gap=gap)
    relay = example("usrp_relay", f"--address {address} --frequency 2.45G --profile-file p.toml --index 2 --delay 160u")
    relay.wait_for(lambda: any(packet.sequence == 3 for packet in decoded(stored_bursts())))
    assert "'overflows': 1" in relay.interrupt().out and "transmit: 2.45 GHz, 250 kS/s" in relay.err
    assert_answers([0, 2, 3], delay_ns=160_000)
    assert reported()["tx"]["underflow_policy"] == "next_burst"


def test_the_source_flowgraph_sends_whole_slots_that_decode(example):
    source = example("usrp_source", f"--address {device(store='sent')} --frequency 2.45G --profile-file p.toml")
    source.wait_for(lambda: len(stored_bursts()) >= 3).interrupt()
    bursts = stored_bursts()[:3]
    assert {len(samples) for _, samples in bursts} == {dd.load_profile("p.toml").slot_samples}
    assert [(p.sequence, len(p.payload)) for p in decoded(answered(bursts))] == [(0, 200), (1, 200), (2, 200)]


def test_the_destination_flowgraph_delivers(example):
    options = f"--address {device(play='relay.cf32')} --frequency 2.45G --profile-file p.toml"
    destination = example("usrp_destination", options)
    destination.wait_for(lambda: "(sequence . 3)" in destination.out)
    assert "'delivered': 4, 'crc_failures': 0, 'missing': 0" in destination.interrupt().out


@pytest.mark.parametrize(
    ("name", "options", "reason"),
    [
        ("usrp_source", "--frequency 2.45G --tx-gain 70", "give 0 to 31.5 dB"),
        ("usrp_relay", "", "no default frequency"),
    ],
)
def test_a_flowgraph_sends_nothing_with_a_bad_setting(example, name, options, reason):
    address = device(play="source.cf32", store="sent", top_gain=31.5)
    assert reason in example(name, f"--address {address} {options}").finish(1).err and not stored_bursts()


@pytest.mark.parametrize("prefix", ["type=soapy,", "soapy:"])
def test_the_source_and_destination_commands(bench, prefix):
    source = bench.start(f"ddstc source {ON_AIR} --input data --repeat 2 --radio {device(prefix, store='sent')}")
    radio = device(prefix, play="relay.cf32", report="report")
    destination = bench.start(f"ddstc destination {ON_AIR} --output got --json --radio {radio}")
    assert "sent 8, underflows" in source.finish().err
    assert b"".join(packet.payload for packet in decoded(answered(stored_bursts(in_bursts=False)))) == 2 * DATA
    outcome = json.loads(destination.finish().out)
    assert Path("got").read_bytes() == DATA and outcome["complete"] and outcome["overflows"] == 0
    assert (float(reported()["rx"]["carrier"]), float(reported()["rx"]["oscillator"])) == (2.45e9, 2.45025e9)


@pytest.mark.parametrize("factor", [4, 32])
def test_every_packet_leaves_a_hackrfs_queue_at_a_multiple_of_the_rate(bench, factor):
    Path("p.toml").write_text(PROFILE_TEXT.replace("0.5", "0.01"))
    radio = device("soapy:", model="hackrf", store="sent", report="report")
    bench.start(f"ddstc source {ON_AIR} --input data --sample-rate {250 * factor}k --radio {radio}").finish()
    assert float(reported()["tx"]["oscillator"]) == 2.45e9 + 250e3
    sent = np.concatenate([samples for _, samples in stored_bursts(in_bursts=False)])
    sent = sent[: 4 * factor * dd.load_profile("p.toml").slot_samples]
    on_carrier = sent * np.exp(2j * np.pi * np.arange(len(sent)) / factor)
    narrow = scipy.signal.resample_poly(on_carrier, 1, factor).astype(np.complex64)
    assert b"".join(packet.payload for packet in decoded(answered([(0, narrow)]))) == DATA
    assert np.sqrt(np.mean(abs(narrow[200:2000]) ** 2)) == pytest.approx(0.2, rel=0.1)


def test_a_usrp_source_keeps_its_bursts_whole_at_a_multiple_of_the_rate(bench):
    Path("p.toml").write_text(PROFILE_TEXT.replace("0.5", "0.01"))
    bench.start(f"ddstc source {ON_AIR} --input data --sample-rate 500k --radio {device(store='sent')}").finish()
    assert [len(samples) for _, samples in stored_bursts()] == [2 * dd.load_profile("p.toml").slot_samples] * 4


def test_a_radio_without_time_counts_its_overflows_at_a_multiple_of_the_rate(bench):
    slot = dd.load_profile("p.toml").slot_samples
    wide = scipy.signal.resample_poly(np.fromfile("relay.cf32", np.complex64), 4, 1)
    (wide * np.exp(-2j * np.pi * np.arange(len(wide)) / 4)).astype(np.complex64).tofile("wide.cf32")
    radio = device("soapy:", model="hackrf", play="wide.cf32", gap=4 * slot + 8000)
    line = f"ddstc destination {ON_AIR} --output got --sample-rate 1M --json --record kept --radio {radio}"
    outcome = json.loads(bench.start(line).finish().out)
    assert outcome["overflows"] == 1 and abs(outcome["carrier_offset_hz"]) < 1 and Path("got").read_bytes() == DATA
    # Past the gap too, each annotation marks where the recording is loud.
    kept = abs(np.fromfile("kept.sigmf-data", np.complex64))
    starts = [entry["core:sample_start"] for entry in json.loads(Path("kept.sigmf-meta").read_text())["annotations"]]
    assert len(starts) == 4 and all(kept[at - 60 : at - 20].max() < 0.01 < kept[at : at + 40].mean() for at in starts)


def test_the_relay_command_and_its_radio_options(bench):
    options = "--tx-gain 12.25dB --rx-antenna tx/rx --channel 1 --clock-source external --time-source external"
    options += " --bandwidth 2M --lo-offset -400k --stream-args peak=0.5 --subdev '0:0 1:1'"
    radio = device(play="source.cf32", store="sent", report="report")
    relay = bench.start(f"ddstc relay {ON_AIR} --index 0 --delay 20us --json {options} --radio {radio}")
    assert json.loads(relay.wait_for(lambda: len(stored_bursts()) == 4).interrupt().out)["forwarded"] == 4
    assert_answers(range(4), delay_ns=20_000)
    for way, gain in (("rx", 20), ("tx", 12.25)):
        stream = reported()[way]
        numbers = [float(stream[name]) for name in ("channel", "carrier", "oscillator", "gain", "bandwidth", "peak")]
        assert numbers == [1, 2.45e9, 2.4496e9, gain, 2e6, 0.5]
        assert [stream[name] for name in ("antenna", "clock", "time")] == ["TX/RX", "external", "external"]
    assert "transmit: 2.45 GHz, 250 kS/s, gain 12.25 dB of 0 to 89.75, antenna TX/RX, channel 1" in relay.err


def test_a_relay_asks_for_short_packets_and_for_late_bursts_to_be_dropped_whole(bench):
    Path("slow.toml").write_text("sample_rate = 125_000")
    relay = "relay --index 0 --seconds 0 --frequency"
    cases = [
        (f"{relay} 915MHz --profile slow.toml", {}, "spp=125"),
        (f"{relay} 915MHz --stream-args spp=200", {}, "spp=200"),
        (f"{relay} 915MHz", {"name": "N210r4"}, "oscillator offset 1 MHz\n"),  # Its own packets are shorter.
        (f"{relay} 6G", {}, "oscillator offset -1 MHz, spp=1000"),
        (f"{relay} 915MHz --bandwidth 1M", {}, "oscillator offset 0 Hz"),
    ]
    lines = [f"{line} --radio {device(report='report', **more)}" for line, more, _ in cases]
    for (status, err), (_, _, expected) in zip(in_turn(bench, lines), cases, strict=True):
        assert status == 0 and expected in err, err
    streams = reported()
    assert (streams["rx"]["spp"], streams["rx"]["frames"]) == ("1000", "256")
    assert streams["tx"]["underflow_policy"] == "next_burst"


def test_a_radio_that_reports_no_serial_is_taken(bench):
    radio = device(play="source.cf32", store="sent", no_serial=1)
    relay = bench.start(f"ddstc relay {ON_AIR} --index 0 --radio {radio}")
    assert "USRP, transmit: 2.45 GHz" in relay.wait_for(lambda: len(stored_bursts()) == 4).interrupt().err


def test_what_a_driver_hides_or_misstates_is_told(bench):
    listen = "destination --beacon --seconds 0 --frequency 915M"
    n310, lime = {"master_clock_rate": 125e6}, {"model": "lime", "name": "LimeSDR-Mini"}
    cases = [
        # The options, the device's prefix and arguments, what is said, and what is not.
        ("", "type=soapy,", n310, "is 125 times the sample rate.* sample_rate = 1250000[.]", "unknown"),
        ("--profile even.toml", "type=soapy,", n310, "1.25 MS/s.*overflows 0", "half-band"),
        ("--sample-rate 5M", "type=soapy,", n310, "5 MS/s", "half-band"),
        ("", "type=soapy,", {"name": "ADALM-PLUTO"}, "overflows unknown", "overflows 0"),
        ("", "soapy:", lime, "oscillator offset 0 Hz.*overflows unknown", "overflows 0"),
        ("--bandwidth 5M", "soapy:", lime, "oscillator offset 1 MHz", "half-band"),
        ("--rx-gain 58", "soapy:", {"model": "hackrf"}, "gain 52 dB of 0 to 116", "unknown"),
        ("--rx-gain 46", "soapy:", {"model": "hackrf"}, "gain 46 dB", "unknown"),
    ]
    Path("even.toml").write_text("sample_rate = 1250000")
    lines = [f"{listen} {options} --radio {device(prefix, **more)}" for options, prefix, more, *_ in cases]
    lines.append(f"{listen} --radio soapy:serial=31A0004")
    cases.append(("overflows unknown", "overflows 0"))  # The address does not name the driver.
    for (_, err), (*_, said, unsaid) in zip(in_turn(bench, lines), cases, strict=True):
        assert re.search(said, err, re.S) and unsaid not in err, err


@pytest.mark.parametrize("ppm", [30, -30])
def test_the_destination_tells_the_ppm_of_its_radio_and_records_corrected_samples(bench, ddstc, ppm):
    Path("p.toml").write_text(PROFILE_TEXT.replace("0.5", "0.05"))
    bench.set_radios({"31A0001": {"ppm": 0}, "31A0004": {"ppm": ppm, "name": "ADALM-PLUTO"}})
    bench.start(f"ddstc source {ON_AIR} --input data --repeat --tx-gain 60 --radio serial=31A0001")
    line = f"ddstc destination {ON_AIR} --direct only --output got --rx-gain 38 --radio serial=31A0004"
    lost = bench.start(line).wait_for("to this command")
    assert advised(lost.interrupt(130).err) == f"--ppm {ppm:.1f}"
    assert "delivered 0, crc failures 0, missing 0, hurried 0, overflows unknown" in lost.err
    outcome = json.loads(bench.start(f"{line} {advised(lost.err)} --record kept --json").finish().out)
    assert Path("got").read_bytes() == DATA and abs(outcome["carrier_offset_hz"]) < 30 and outcome["overflows"] is None
    replay = json.loads(ddstc("destination --profile p.toml --direct only --input kept --output again --json").out)
    assert Path("again").read_bytes() == DATA and abs(replay["carrier_offset_hz"]) < 30


def test_a_relay_corrects_its_radio_in_both_directions(bench):
    np.fromfile("source.cf32", np.complex64).conj().tofile("mirrored.cf32")
    line = f"ddstc relay {ON_AIR} --index 0 --json --ppm 60 --frequency-offset 20k --radio "
    deaf = bench.start(line + device(play="mirrored.cf32")).wait_for("to this command").interrupt()
    radio = device(play="mirrored.cf32", store="sent", report="report", name="LimeSDR-USB")
    relay = bench.start(f"{line}{radio} {advised(deaf.err)}").wait_for(stored_bursts).interrupt()
    assert json.loads(relay.out)["overflows"] is None
    pace, (time_ns, samples) = 1 + 60e-6, stored_bursts()[0]
    for way in ("rx", "tx"):
        assert float(reported()[way]["carrier"]) * pace == pytest.approx(2.45e9 + 20e3, abs=0.1)
    assert (time_ns - START_NS) / pace == pytest.approx(4000 * dd.load_profile("p.toml").relay_delay_samples, abs=2)
    assert decoded([(0, samples.conj())])[0].payload == DATA[:200]


def test_radio_mistakes_are_explained_and_nothing_is_sent(bench):
    usrp, soapy = (f"--radio {device(prefix, store='sent', top_gain=31.5)}" for prefix in ("type=soapy,", "soapy:"))
    source = "source --input data --frequency 2.45G"
    for_both = {
        "--tx-gain 70": "the transmit gain is 70 dB; give 0 to 31.5 dB",
        "--tx-gain -1": "give 0 to 31.5 dB",
        "--tx-antenna RX2": "choose from TX/RX",
        "--frequency 9G": "give a frequency in its range",
        "--frequency 2450": "did you mean 2450 MHz?",
        "--frequency 2.45": "did you mean 2.45 GHz?",
        "--sample-rate 3M": "cannot transmit at 3 MS/s, and the nearest is 2.909",
        "--sample-rate 1.5M": "a whole multiple",
        "--bandwidth 500k": "give 1 MHz to 56 MHz",
        "--lo-offset 20M": "give at most 12.3 MHz",
        "--clock-source mimo": "choose from internal, external, gpsdo",
        "--subdev A:B": "the subdevice is 'A:B'",
        "--stream-args short": "stream argument",
    }
    cases = {f"{source} {options} {radio}": reason for options, reason in for_both.items() for radio in (usrp, soapy)}
    hackrf = f"--radio {device('soapy:', model='hackrf')}"
    cases |= {
        f"{source} --channel 2 {usrp}": "the transmit channel is 2; give 0 to 1",
        f"{source} --channel 1 {soapy}": "channel 0 only",
        f"{source} --clock-source gpsdo {usrp}": "does not lock",
        f"{source} {usrp},master_clock_rate=122.88e6": "cannot transmit at 1 MS/s",
        f"{source} --frequency 9G {hackrf}": "give a frequency in its range",
        f"{source} --profile p.toml {hackrf}": "--sample-rate",
        f"source --input data {usrp}": "--frequency is missing",
        f"relay {ON_AIR} --index 0 {soapy}": "cannot be a relay",
        f"relay {ON_AIR} --index 0 --sample-rate 1M {usrp}": "the profile's own rate",
        f"destination {ON_AIR} --output got --rx-gain 40 --log kept {usrp}": "the receive gain is 40 dB",
        f"destination {ON_AIR} --output got --record air.cf32 {usrp}": "air.sigmf-meta",
        f"destination {ON_AIR} --output got --radio type=absent": "uhd_find_devices",
    }
    Path("kept").write_text("an earlier log")
    for (line, reason), (status, err) in zip(cases.items(), in_turn(bench, cases), strict=True):
        assert status == 2 and reason in err, (line, err)
    assert not stored_bursts(in_bursts=False) and Path("kept").read_text() == "an earlier log"


def test_a_hang_up_keeps_what_arrived_and_a_terminal_gets_one_status(bench):
    os.truncate("relay.cf32", 2 * 8 * dd.load_profile("p.toml").slot_samples)
    ours, theirs = pty.openpty()
    line = f"ddstc destination {ON_AIR} --output got --log log.csv --record kept --radio {device(play='relay.cf32')}"
    destination = bench.start(line, os.environ | {"TERM": "xterm"}, stdout=theirs, stderr=theirs)
    os.close(theirs)
    screen = b""
    while b"delivered 2" not in screen:
        screen += os.read(ours, 4096)
    os.close(ours)
    destination.finish(130, signal.SIGHUP)
    assert Path("got.partial").read_bytes() == DATA[:400] and not Path("got").exists()
    assert [reading.sequence for reading in read_log("log.csv")] == [0, 1]
    assert len(json.loads(Path("kept.sigmf-meta").read_text())["annotations"]) == 2
    for frame in screen.decode().split("\r\x1b[J")[1:-1]:
        assert frame.count("\n") == frame.count("\x1b[A") and max(map(len, re.split("[\r\x1b]", frame))) <= 80


def test_a_pipe_gets_a_radios_packets_before_the_file_is_whole(bench):
    os.truncate("relay.cf32", 2 * 8 * dd.load_profile("p.toml").slot_samples)
    reader, writer = os.pipe()
    destination = bench.start(
        f"ddstc destination {ON_AIR} --output - --radio {device(play='relay.cf32')}", stdout=writer
    )
    os.close(writer)
    with open(reader, "rb") as pipe:
        assert select.select([pipe], [], [], 60)[0] and pipe.read(400) == DATA[:400]
        destination.interrupt(130)
        assert pipe.read() == b""


def test_an_interrupted_destination_keeps_what_arrived_under_another_name(bench):
    os.truncate("relay.cf32", 2 * 8 * dd.load_profile("p.toml").slot_samples)
    destination = bench.start(f"ddstc destination {ON_AIR} --output got --radio {device(play='relay.cf32')}")
    destination.wait_for("delivered 2").wait_for("No signal").interrupt(130)
    assert Path("got.partial").read_bytes() == DATA[:400] and not Path("got").exists()
    assert "Missing packets: 2-3" in destination.err and "\x1b" not in destination.err.split("receive:")[1]


def test_a_radio_that_stops_is_told_from_a_quiet_band(bench):
    relay = bench.start(f"ddstc relay {ON_AIR} --index 0 --radio {device(unplug=0)}")
    assert "No signal" not in relay.wait_for("No samples").err
    relay.interrupt()


@pytest.mark.long
def test_calibration_knows_its_own_bursts_and_refuses_a_scattered_result(bench):
    """Each radio hears a running source. One does not hear itself, and one has no fixed delay."""
    Path("p.toml").write_text(PROFILE_TEXT.replace("0.5", "0.3"))
    hears_itself = {"losses": "46:200:200:50", "delay": 212e-6}
    bench.set_radios(
        {"31A0002": {"losses": "46"}, "31A0003": {"losses": "46:200:50", "jitter": 40e-6}, "31A0004": hears_itself}
    )
    source = bench.start(f"ddstc source {ON_AIR} --beacon --tx-gain 60 --radio serial=31A0001").wait_for("transmit:")
    deaf, scattered, good = (
        bench.start(f"ddstc calibrate {ON_AIR} {GAINS} --seconds {seconds} --radio serial=31A000{number}")
        for number, seconds in ((2, 3), (3, 60), (4, 60))
    )
    assert deaf.finish(1).out == "" and "none of its own" in deaf.err and "of another source" in deaf.err
    assert scattered.finish(1).out == "" and "scattered over 10 samples" in scattered.err
    assert good.finish().out == "--delay 0.000212000\n"
    source.interrupt()


def test_a_burst_that_reaches_the_radio_late_is_dropped_whole_and_reported_once(bench):
    Path("p.toml").write_text("sample_rate = 250_000\nturnaround = 0.2\nguard = 0.2")
    bench.set_radios({"31A0002": {"stall": 0.21}})
    bench.start(f"ddstc source {ON_AIR} --beacon --tx-gain 60 --radio serial=31A0001")
    relay = bench.start(f"ddstc relay {ON_AIR} {GAINS} --index 0 --json --radio serial=31A0002")
    counts = json.loads(relay.wait_for(lambda: re.search("time errors [2-9]", relay.err)).interrupt().out)
    assert 2 <= counts["time_errors"] <= counts["forwarded"], "one report a burst, not one a packet"


@pytest.mark.long
def test_the_papers_examples_measure_error_rates_between_separate_radios(bench, example, ddstc):
    changes = {"sample_rate": 250_000, "turnaround": 0.25}
    destination, relay, source = rehearse_streams(bench, example, radio_bench.RADIOS, changes)
    assert "'sent'" in source.out and "'refused': 0" in relay.out and re.search(r"BER \S+ of \d{6}", destination.out)
    logged = rows(Path("measured.csv"))
    both = [row for row in logged if has_both_relays(row)]
    assert statistics.median(int(row["codeword_errors"]) / int(row["codewords"]) for row in both) < 0.01
    assert float(both[0]["carrier_offset_hz"]) == pytest.approx(2.2e-6 * 2.45e9, abs=30)
    assert int(logged[-1]["bit_errors"]) < 0.05 * int(logged[-1]["bits"]), "the other relay carries on"
    assert "bursts" in ddstc("plot measured.csv").err


@pytest.mark.long
def test_the_guide_brings_up_a_link_that_survives_the_loss_of_a_relay(bench):
    # A slow rate and a long turn-around, so that a busy machine keeps up.
    outcome = rehearse(bench, {"sample_rate": 250_000, "payload_bytes": 200, "turnaround": 0.25})

    for index, serial in enumerate(["31A0002", "31A0003"]):
        assert Path(f"relay{index}.delay").read_text() == f"--delay {radio_bench.RADIOS[serial]['delay']:.9f}\n"

    # The source's clock is 2.2 ppm faster than the destination's, and the relays put their bursts on its carrier.
    assert outcome.beacon["carrier_offset_hz"] == pytest.approx(2.2e-6 * 2.45e9, abs=30)
    assert outcome.beacon["delivered"] >= 8 and outcome.beacon["bits"] > 10_000
    assert re.search(r"input -\d+ dBFS.* SNR [\d.]+ dB.* relays -\d+ -\d+ dBFS.* PER .* BER ", outcome.beacon_status)
    # The guide's gains reach the SNR that it asks for.
    assert statistics.median(reading.snr_db for reading in read_log("relay1.csv")) > 20
    assert max(float(row["snr_db"]) for row in delivered(Path("beacon.csv"))) > 17

    assert outcome.transfer["complete"] and outcome.transfer["packets"] == FILE_PACKETS
    assert Path("received.bin").read_bytes() == Path("replayed.bin").read_bytes() == outcome.message
    last = delivered(Path("file.csv"))[-1]
    assert not has_both_relays(last) and float(last["strength_1_db"]) > float(last["strength_0_db"])

    # A relay hears itself and the other relay, and forwards neither.
    times = [reading.time for reading in read_log("relay1.csv")]
    assert len(times) == outcome.relay["heard"] and min(b - a for a, b in zip(times, times[1:], strict=False)) > 0.25
    assert len(read_log("relay0.csv")) >= 8, "the killed relay's log is whole"
    annotations = json.loads(Path("air.sigmf-meta").read_text())["annotations"]
    assert sorted(int(row["start"]) for row in rows(Path("file.csv"))) == [a["core:sample_start"] for a in annotations]
    assert Path("logs.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.long
def test_in_air_format_2_the_rate_changes_under_a_running_relay_and_destination(bench, ddstc):
    Path("p.toml").write_text("air_format = 2\nsample_rate = 250_000\nturnaround = 0.25\nlongest_burst = 0.1\n")
    source, relay, destination = (f"{ON_AIR} --radio serial=31A000{number}" for number in (1, 2, 4))
    end = bench.start(f"ddstc destination {destination} --rx-gain 38 --output got --log log.csv --record air --json")
    delay = bench.start(f"ddstc calibrate {relay} {GAINS}").finish().out.strip()
    assert delay == "--delay 0.000148000"
    relaying = bench.start(f"ddstc relay {relay} {GAINS} --index 0 {delay} --json").wait_for("transmit:")
    end.wait_for(Path("log.csv").exists)
    send = f"ddstc source {source} --tx-gain 60"
    beacon = bench.start(f"{send} --beacon --packet-bytes 40 --points 2")
    end.wait_for(lambda: re.search(r"s \| input .*\| points 2, best points \d+ .*foreign bursts 0", end.err))
    beacon.interrupt()
    bench.start(f"{send} --input data --packet-bytes 100 --points 16").finish()
    outcome = json.loads(end.finish().out)
    assert Path("got").read_bytes() == DATA and outcome["packets"] == 8 and outcome["points"]["16"] <= 3
    assert (
        list(outcome["points"]) == ["2", "16"] and json.loads(relaying.interrupt().out)["points"] == outcome["points"]
    )

    noted = [
        each for each in json.loads(Path("air.sigmf-meta").read_text())["annotations"] if "ddstc:delivered" in each
    ]
    assert (
        sum(each["ddstc:delivered"] for each in noted) == outcome["delivered"]
        and len(noted[-1]["ddstc:subcarrier_snr_db"]) == 48
    )
    assert (
        ddstc("destination --profile p.toml --input air --output replayed --json").json["points"] == outcome["points"]
    )
    assert Path("replayed").read_bytes() == DATA


def test_two_channels_get_every_setting_and_their_mistakes_are_explained(bench):
    b210, one = (f"--radio {device(**more)}" for more in ({"name": "B210", "report": "report"}, {"model": "hackrf"}))
    relay, listen = f"relay {ON_AIR} --seconds 0.3", "destination --beacon --seconds 0 --frequency 915M"
    settings = f"{GAINS} --rx-antenna tx/rx --bandwidth 2M --lo-offset -400k --swap-iq"
    cases = {
        f"{relay} --index 0,1 {b210}": "--index is 0,1 and --channel is 0;",
        f"{relay} --index 0 --channel 0,1 {b210}": "give a channel for each relay",
        f"{relay} --index 0,1 --channel 1,1 {b210}": "two different ones",
        f"{relay} --index 0,1 --channel 0,2 {b210}": "the receive channel is 2; give 0 to 1",
        f"{relay} --index 0,1 --channel 0,1 {one}": "the receive channel is 1; give 0 to 0",
        f"{listen} --channel 0,1 --radio {device('soapy:')}": "channel 0 only",
        f"source {ON_AIR} --beacon --channel 0,1 {b210}": "a source sends on one",
    }
    *refused, (status, err) = in_turn(bench, [*cases, f"{relay} --index 2,3 --channel 0,1 {settings} {b210}"])
    for reason, (code, text) in zip(cases.values(), refused, strict=True):
        assert code == 2 and reason in text, text
    assert status == 0 and "No signal at relay 2" in err, err
    lines = Path("report").read_text().replace(" ", "").splitlines()
    streams = [dict(pair.split("=") for pair in line.split(",") if pair) for line in lines]
    assert {(each["way"], each["channel"]) for each in streams} == {(w, c) for w in ("rx", "tx") for c in "01"}
    for each in streams:
        numbers = [float(each[name]) for name in ("carrier", "oscillator", "gain", "bandwidth", "master", "dropped")]
        assert numbers == [2.45e9, 2.4496e9, {"rx": 38, "tx": 60}[each["way"]], 2e6, 16e6, 0]
        assert each["antenna"] == "TX/RX"


@pytest.mark.long
def test_two_decoding_relays_in_one_radio_reach_a_destination_with_two_antennas(bench, ddstc):
    Path("p.toml").write_text(PROFILE_TEXT.replace("0.5", "0.25"))
    # Station 4 is the relays' second channel. Each second channel hears 6 dB less than the first.
    pair = {"name": "B210", "second_station": 4, "losses": "46:50:200:200:60", "second_losses": "52:60:200:200:50"}
    bench.set_radios({"31A0002": pair, "31A0004": {"losses": "60:46:200:200:49", "second_losses": "66:52:200:200:55"}})
    relay, destination = (f"{ON_AIR} --channel 0,1 --radio serial=31A000{number}" for number in (2, 4))
    end = bench.start(f"ddstc destination {destination} --rx-gain 38 --output got --log end.csv --record air --json")
    delay = bench.start(f"ddstc calibrate {relay} {GAINS}").finish().out.strip()
    assert delay == "--delay 0.000148000"
    options = f"--index 0,1 --mode decode {delay} --log relays.csv --record heard --json"
    relays = bench.start(f"ddstc relay {relay} {GAINS} {options}").wait_for("relay 1: heard 0")
    bench.start(f"ddstc source {ON_AIR} --tx-gain 60 --input data --repeat --radio serial=31A0001")
    outcome, counts = json.loads(end.finish().out), json.loads(relays.interrupt().out)
    assert Path("got").read_bytes() == DATA

    first, second = outcome["antennas"]
    assert first["bursts"] == second["bursts"] == outcome["bursts"]
    # Each relay sends -33.75 dBm, so antenna 1 gets -84.0 dBm, over -112.9 dBm of noise on the used subcarriers.
    assert second["snr_db"] == pytest.approx(28.9, abs=1) and first["snr_db"] > second["snr_db"] + 5
    levels = {each.antenna: each.level_db for each in read_log("end.csv") if each.slot == "relays"}
    assert levels[0] - levels[1] == pytest.approx(6, abs=0.3)
    assert np.subtract(*outcome["relay_strengths_db"][:2]) == pytest.approx(3, abs=0.5)
    first, second = counts["relays"]
    assert min(first["forwarded"], second["forwarded"]) >= 4 and counts["undecoded"] == 0
    assert counts["heard"] == first["heard"] + second["heard"] == len(read_log("relays.csv"))
    assert first["snr_db"] - second["snr_db"] == pytest.approx(6, abs=1.5)

    for place in (0, 1):
        for name, key, values in (("air", "antenna", {place, None}), ("heard", "relay", {place})):
            noted = json.loads(Path(f"{name}-{place}.sigmf-meta").read_text())["annotations"]
            assert {each.get(f"ddstc:{key}") for each in noted} == values
    replay = ddstc("destination --profile p.toml --input air-0 --input air-1 --output again --json").json
    assert Path("again").read_bytes() == DATA and replay["skew_samples"] is None
    for replayed, live in zip(replay["antennas"], outcome["antennas"], strict=True):
        assert replayed["snr_db"] == pytest.approx(live["snr_db"], abs=0.5)
