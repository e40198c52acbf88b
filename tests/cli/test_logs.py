"""The beacon, the log, its plots and the diagnosis, on recordings."""

import csv
import math
import re
import resource
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support.readings import READING

import gr_ddstc as dd
from gr_ddstc.cli import status
from gr_ddstc.link.metrics import diagnosis
from gr_ddstc.link.metrics.readings import InputLevel
from gr_ddstc.link.metrics.summary import ReadingSummary
from gr_ddstc.recordings.burst_log import BurstLog, is_log, read_log
from gr_ddstc.sim.figures import log_plots

PROFILE_TEXT = 'payload_bytes = 300\nturnaround = 0.001\n[code]\nrelays = 2\npoints = {}\nsignal_set = "lattice"\n'
GOOD = replace(READING, start=100, snr_db=21.5, carrier_offset_hz=-1200.25, strengths_db=(-32.0, -35.5), noise_db=-55.0)


@pytest.fixture
def link(ddstc):
    """Runs a command with a small profile."""
    Path("p.toml").write_text(PROFILE_TEXT.format(2))
    return lambda line, exit_status=0: ddstc(f"{line} --profile p.toml", exit_status)


def add_noise(name, snr_db, gain=1.0):
    """The bursts have the power 0.04, on 52 of 64 subcarriers."""
    samples = np.fromfile(name, np.complex64)
    noise = np.random.default_rng(len(name)).normal(size=2 * len(samples)).view(complex) / math.sqrt(2)
    noisy = gain * (samples + noise * np.sqrt(0.04 * 64 / 52 / 10 ** (np.asarray(snr_db) / 10)))
    np.clip(noisy.view(float), -1, 1).astype(np.float32).tofile(name)


def relayed_beacon(link, packets, first_hop_db=40):
    link(f"source --beacon --repeat {packets} --output source.cf32")
    add_noise("source.cf32", first_hop_db, gain=0.1)
    return link("relay --index 0 --input source.cf32 --output relayed.cf32 --log relay.csv")


def test_a_beacon_gives_error_rates_and_a_row_for_each_burst_good_or_bad(link):
    relayed_beacon(link, 10)
    slot = dd.load_profile("p.toml").slot_samples
    slots = np.fromfile("relayed.cf32", np.complex64).reshape(10, slot)
    slots[3] = 0  # never found
    slots[[6, 9], -5000:] = slots[[6, 9], -5000:].conj()  # found, and garbled
    slots.tofile("relayed.cf32")
    add_noise("relayed.cf32", 25)
    outcome = link("destination --beacon --input relayed.cf32 --log log.csv --json")
    expected = {"delivered": 7, "crc_failures": 2, "lost": 3, "per": 0.3, "overflows": None}
    assert {name: outcome.json[name] for name in expected} == expected and "PER 0.3 (3 of 10)" in outcome.err
    rows = list(csv.DictReader(Path("log.csv").read_text().splitlines()))
    assert [row["sequence"] for row in rows] == ["0", "1", "2", "4", "5", "", "7", "8", ""]
    assert [int(row["bit_errors"]) > 100 for row in rows] == [row["outcome"] == "crc_failure" for row in rows]
    assert outcome.json["ber"] == sum(int(row["bit_errors"]) for row in rows) / sum(int(row["bits"]) for row in rows)
    assert float(rows[3]["time"]) - float(rows[0]["time"]) == pytest.approx(4 * slot / 1e6, abs=2e-6)
    assert float(rows[0]["strength_0_db"]) == pytest.approx(10 * math.log10(0.04), abs=0.5)
    assert [(reading.outcome, round(reading.snr_db / 5)) for reading in read_log("relay.csv")] == [
        ("forwarded", 8)
    ] * 10


def test_a_repeated_file_fills_the_gaps_of_its_first_round(link):
    Path("data").write_bytes(bytes(range(250)) * 3)
    link("source --input data --repeat 2 --output source.cf32")
    slots = np.fromfile("source.cf32", np.complex64).reshape(6, -1)
    slots[[1, 3, 5]] = 0
    slots.tofile("source.cf32")
    outcome = link("destination --direct ONLY --input source.cf32 --output got --json")
    assert Path("got").read_bytes() == Path("data").read_bytes() and outcome.json["relay_strengths_db"] == []


def test_direct_chooses_the_slots_that_deliver(link):
    relayed_beacon(link, 3)
    source, relayed = (np.fromfile(f"{name}.cf32", np.complex64).reshape(3, -1) for name in ("source", "relayed"))
    source[1] = relayed[2] = 0
    (source + 0.1 * relayed).tofile("both.cf32")
    expected = {
        "ignore": [(0, "relays"), (1, "relays")],
        "only": [(0, "source"), (2, "source")],
        "combine": [(0, "both"), (1, "relays"), (2, "source")],
    }
    for mode, deliveries in expected.items():
        link(f"destination --beacon --input both.cf32 --direct {mode} --log log.csv")
        assert [(r.sequence, r.slot) for r in read_log("log.csv") if r.outcome == "delivered"] == deliveries


def test_seconds_end_a_beacon_and_a_beacon_is_not_taken_for_a_file(link):
    slot = dd.load_profile("p.toml").slot_samples
    link(f"source --beacon --seconds {2.5 * slot}us --output source.cf32")
    assert Path("source.cf32").stat().st_size == 3 * 8 * slot
    assert "3 packets of a beacon" in link("destination --direct only --input source.cf32 --output got", 1).err
    assert not Path("got").exists()
    link("source --input p.toml --output file.cf32")
    assert "no beacon's" in link("destination --direct only --input file.cf32 --beacon", 1).err


def test_a_dead_link_names_the_stage_that_fails(link):
    def stage(name, options=""):
        err = link(f"destination --beacon --input {name} {options}", 1).err
        return re.findall(
            r"^(No signal|Only the source's slot|Bursts too weak|Strong bursts fail|Bursts clip):", err, re.M
        )

    np.zeros(50_000, np.complex64).tofile("noise.cf32")
    add_noise("noise.cf32", 10)
    assert stage("noise.cf32") == ["No signal"]
    assert "too weak" not in relayed_beacon(link, 4).err
    assert stage("source.cf32") == ["Only the source's slot"]
    clean = Path("relayed.cf32").read_bytes()
    add_noise("relayed.cf32", -2, gain=0.1)
    assert stage("relayed.cf32") == ["Bursts too weak"]
    # The same loss on the first hop: the relay says so, and its bursts arrive strong.
    assert "Bursts too weak" in relayed_beacon(link, 4, first_hop_db=-2).err
    add_noise("relayed.cf32", 30)
    assert stage("relayed.cf32") == ["Strong bursts fail"]
    Path("relayed.cf32").write_bytes(clean)
    add_noise("relayed.cf32", 2, gain=100)
    assert stage("relayed.cf32") == ["Bursts clip"]


def test_the_snr_to_aim_for_follows_the_profile():
    profile = dd.load_profile()
    faster = replace(profile, code=dd.clifford_code(4, 16, signal_set="lattice"))
    uncoded = replace(profile, error_correction=False, receiver="feedback")
    assert [diagnosis.wanted_snr_db(each) for each in (profile, faster, uncoded)] == [20, 26, 31]


def test_what_only_a_live_node_sees_is_diagnosed_too():
    profile, heard = dd.load_profile(), replace(GOOD, slot="source", outcome="forwarded")
    assert diagnosis.at_relay(profile, [heard] * 2 + [replace(heard, outcome="late")]) is None
    assert diagnosis.at_relay(profile, [heard, replace(heard, outcome="late")]).stage == "Bursts are late"
    assert diagnosis.at_relay(profile, [replace(heard, clipped=True)]).stage == "Bursts clip"
    assert diagnosis.at_relay(profile, [], InputLevel(-1, 3, 0.2)).stage == "The input clips"
    assert diagnosis.at_destination(profile, "ignore", [GOOD] * 2 + [replace(GOOD, outcome="crc_failure")]) is None


def write_log(name, readings):
    with BurstLog(Path(name), 2, 1e6) as log:
        for reading in readings:
            log.write(reading)


def test_a_full_disk_leaves_whole_rows():
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    write_log("two.csv", [GOOD] * 2)
    resource.setrlimit(resource.RLIMIT_FSIZE, (Path("two.csv").stat().st_size + 20, limits[1]))
    try:
        with pytest.raises(OSError, match="log.csv"):
            write_log("log.csv", [GOOD] * 3)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert Path("log.csv").read_text() == Path("two.csv").read_text()


def test_the_status_gives_failed_bursts_readings_and_marks_a_silent_relay():
    failed = replace(GOOD, outcome="crc_failure", strengths_db=(-32.0, -70.0), pulse_share=0.03, narrowband_hz=2e5)
    direct = replace(GOOD, slot="source", outcome="heard", snr_db=3.0, strengths_db=(-52.0,))
    assert " | ".join(status.of_means(ReadingSummary([direct, failed]))) == (
        "SNR 21.5 dB | carrier -1.20 kHz | source -52 dBFS | relays -32 none dBFS | pulses blank 3% | "
        "interferer at +200 kHz"
    )
    assert status.of_level(InputLevel(-8.2, 3.0, 0.015)) == "input -8 dBFS, peak 3, 1.5% CLIPS"


def test_a_log_reads_back_also_from_a_spreadsheet():
    readings = [replace(GOOD, time=1.8e9 + 0.000001, sequence=7, clipped=True), replace(GOOD, time=2.0)]
    write_log("log.csv", readings)
    assert read_log("log.csv") == readings
    text = Path("log.csv").read_text()
    Path("saved.csv").write_text(text.replace(",", ";").replace(".", ",").upper() + ";;\n", "utf-16", newline="\r\n")
    assert is_log("saved.csv") and read_log("saved.csv") == readings


@pytest.mark.parametrize(
    ("damage", "reason"),
    [
        (lambda text: text[:-30], "line 2: it has not as many cells"),
        (lambda text: text.replace("21.50", "nan"), "line 2: snr_db is 'nan'"),
        (lambda text: text.replace("delivered", "fine"), "outcome is 'fine'"),
        (lambda text: text.replace("level_db", "level"), "no column 'level_db'"),
        (lambda text: text.splitlines()[0], "holds no burst"),
    ],
)
def test_a_damaged_log_names_its_fault(ddstc, damage, reason):
    write_log("log.csv", [GOOD])
    Path("log.csv").write_text(damage(Path("log.csv").read_text()))
    assert reason in ddstc("plot log.csv --output log.png", status=2).err and not Path("log.png").exists()


def test_the_plots_show_the_logs_rates_against_time_and_snr(monkeypatch):
    good = [replace(GOOD, time=100.0 + n, sequence=n, bit_errors=1, bits=1000, snr_db=20.0) for n in range(25)]
    bad = [replace(reading, outcome="crc_failure", sequence=None, bit_errors=200, snr_db=3.0) for reading in good]
    write_log("log.csv", good[:10] + bad[10:15] + good[20:])
    figures = []
    monkeypatch.setattr(log_plots, "save", lambda figure, path: figures.append(figure))
    log_plots.plot_log(["log.csv"], "log.png")
    curves = {
        (axes.get_xlabel(), line.get_label()): line.get_xydata().tolist()
        for axes in figures[0].axes
        for line in axes.lines
    }
    assert curves["time (s)", "lost packets"] == [[4.5, 0], [17, 10 / 15]]
    assert curves["SNR (dB)", "bursts that fail their CRC"] == [[3, 1], [20, 0]]
    assert curves["SNR (dB)", "bit errors before correction"] == [[3, 0.2], [20, 0.001]]
    assert curves["time (s)", "relay 1"][0] == [0, -35.5] and len(curves["time (s)", "failed its CRC"]) == 5


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("source --output out", "--input is missing"),
        ("source --beacon --input p.toml --output out", "both given"),
        ("source --beacon --output out", "would never end"),
        ("source --input p.toml --repeat --output out", "would never end"),
        ("source --input p.toml --repeat 0 --output out", "repeat is 0"),
        ("source --input p.toml --frequency 915M --output out", "--frequency is for a radio"),
        ("source --input p.toml --seconds 10MHz --output out", "in Hz, not s"),
        ("destination --input in.cf32", "--output is missing"),
        ("destination --input in.cf32 --beacon --record out", "--record is for a radio"),
        ("destination --input in.cf32 --beacon --log in.cf32", "also an input"),
        ("destination --input in.cf32 --output out --log out", "another output"),
    ],
)
def test_mistakes_are_explained(link, line, reason):
    np.zeros(100, np.complex64).tofile("in.cf32")
    assert reason in link(line, 2).err and not list(Path().glob("out*")) and Path("in.cf32").stat().st_size == 800
