"""--ppm, --frequency-offset and --swap-iq on recordings, and the advice that leads to them."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import scipy.ndimage
import scipy.signal
from support.readings import READING, advised
from support.recordings import write_tuned

import gr_ddstc as dd
from gr_ddstc.cli.advice import Adviser
from gr_ddstc.link.burst.received import Misfit
from gr_ddstc.link.metrics import diagnosis
from gr_ddstc.recordings.correction import Correction
from gr_ddstc.recordings.tuning import predistorted

DATA = bytes(range(200)) * 2
DESTINATION = "destination --profile p.toml --output got --json"


@pytest.fixture
def sent(ddstc):
    def send(rate, turnaround=0.004):
        """The source's samples, and a conjugating relay's."""
        Path("p.toml").write_text(f"sample_rate = {rate}\npayload_bytes = 200\nturnaround = {turnaround}")
        Path("data").write_bytes(DATA)
        ddstc("source --profile p.toml --input data --output source.cf32")
        ddstc("relay --profile p.toml --index 3 --input source.cf32 --output relay.cf32")
        return [np.fromfile(f"{name}.cf32", np.complex64) for name in ("source", "relay")]

    return send


def recorded(samples, rate, carrier, ppm):
    """By a radio whose one crystal is `ppm` fast: its mixer, its filter, its sample clock and its noise."""
    pace, fine = 1 + 1e-6 * ppm, scipy.signal.resample_poly(np.pad(samples, (0, 500)), 4, 1, window=("kaiser", 8))
    mixed = fine * np.exp(2j * np.pi * (carrier - carrier * pace) * np.arange(len(fine)) / (4 * rate))
    filtered = scipy.signal.oaconvolve(mixed, scipy.signal.firwin(129, 0.25), "same")
    taken = scipy.ndimage.map_coordinates(filtered, [4 * np.arange(len(fine) // 4) / pace])
    return (taken + 0.01 * np.random.default_rng(0).normal(size=2 * len(taken)).view(complex)).astype(np.complex64)


def assert_whole_and_centred(outcome):
    assert abs(json.loads(outcome.out)["carrier_offset_hz"]) < 150 and Path("got").read_bytes() == DATA
    assert not advised(outcome.err)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("carrier", "ppm"), [(915e6, 60), (2.45e9, 30)])
@pytest.mark.parametrize(("rate", "status"), [(1_000_000, 0), (250_000, 1)])
def test_the_destination_tells_the_ppm_that_mends_a_recording(ddstc, sent, rate, status, carrier, ppm, sign):
    write_tuned("in", recorded(sent(rate)[1], rate, carrier, sign * ppm), rate, {0: carrier})
    flag, value = advised(ddstc(f"{DESTINATION} --input in", status).err).split()
    assert (flag, float(value)) == ("--ppm", sign * ppm)
    Path("got").unlink(missing_ok=True)
    assert_whole_and_centred(ddstc(f"{DESTINATION} --input in {flag} {value}"))


@pytest.mark.parametrize("sign", [1, -1])
def test_without_a_centre_the_advice_is_in_hertz_and_ppm_needs_the_carrier(ddstc, sent, sign):
    recorded(sent(250_000)[1], 250e3, 915e6, sign * 60).tofile("in.cf32")
    line, right = f"{DESTINATION} --input in.cf32", f"--frequency-offset {-sign * 54.9}k"
    assert advised(ddstc(line, 1).err) == advised(ddstc(f"{line} --frequency-offset 10k", 1).err) == right
    assert_whole_and_centred(ddstc(f"{line} {right}"))
    assert_whole_and_centred(ddstc(f"{line} --ppm {sign * 60} --frequency 915M"))
    assert advised(ddstc(f"{line} --ppm 0 --frequency 915M", 1).err) == f"--ppm {sign * 60:.1f}"


def test_the_advice_leads_from_swapped_i_and_q_and_a_wrong_ppm_to_the_file(ddstc, sent):
    heard = recorded(sent(250_000)[1], 250e3, 915e6, 60)
    write_tuned("in", heard.imag + 1j * heard.real, 250e3, {0: 915e6})
    line = f"{DESTINATION} --input in --ppm -10"
    line += f" {advised(ddstc(line, 1).err)}"
    said = ddstc(line, 1).err
    assert line.endswith("--swap-iq") and "Give --ppm 60.0 in place of the present value" in said
    assert_whole_and_centred(ddstc(f"{line} {advised(said)}"))
    assert "Leave out --swap-iq" in ddstc(f"{DESTINATION} --input relay.cf32 --swap-iq", 1).err


def test_a_carrier_further_off_than_a_crystal_would_be_is_advised_in_hertz(ddstc, sent):
    heard = sent(250_000)[1]
    write_tuned("in", heard * np.exp(2j * np.pi * 0.2 * np.arange(len(heard))), 250e3, {0: 144e6})
    assert advised(ddstc(f"{DESTINATION} --input in", 1).err) == "--frequency-offset 50.0k"


@pytest.mark.parametrize("ppm", [60, -60])
def test_a_corrected_relay_answers_on_the_sources_carrier_and_on_time(ddstc, sent, ppm):
    """Its wait is so long that the crystal would move the answer by 6 samples."""
    source, ideal = (samples[: len(samples) // 2 + 100] for samples in sent(250_000, turnaround=0.4))
    write_tuned("in", recorded(source, 250e3, 915e6, ppm).conj(), 250e3, {0: 915e6})
    line = "relay --profile p.toml --index 3 --input in --output out.cf32 --swap-iq"
    ddstc(f"{line} {advised(ddstc(line).err)}")
    first, true_first = (np.argmax(abs(each) > 0.05) for each in (np.fromfile("out.cf32", np.complex64), ideal))
    assert first == pytest.approx(true_first * (1 + 1e-6 * ppm), abs=1)
    outcome = json.loads(ddstc(f"{DESTINATION} --input out.cf32", 1).out)
    assert outcome["delivered"] == 1 and abs(outcome["carrier_offset_hz"]) < 50


def test_a_sources_recording_cancels_the_faults_of_the_radio_that_plays_it(ddstc, sent):
    plain = sent(1_000_000)[0]
    faults = "--ppm 30 --frequency 2.45G --frequency-offset 5k --swap-iq"
    ddstc(f"source --profile p.toml --input data --output out.cf32 {faults}")
    pace = 1 + 30e-6
    seconds = np.arange(len(plain)) / (1e6 * pace)
    on_air = np.fromfile("out.cf32", np.complex64).conj() * np.exp(2j * np.pi * 2.45e9 * (pace - 1) * seconds)
    np.testing.assert_allclose(on_air, plain * np.exp(2j * np.pi * 5e3 * seconds), atol=1e-5)


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        (f"{DESTINATION} --input relay.cf32 --ppm 60", "does not say where it was tuned; give that as"),
        (f"{DESTINATION} --input relay.cf32 --ppm 60 --frequency 100k", "--frequency 915M"),
        (f"{DESTINATION} --input relay.cf32 --ppm 54900", "--ppm is 54900"),
        (f"{DESTINATION} --input relay.cf32 --frequency-offset nan", "--frequency-offset is nan"),
        (f"{DESTINATION} --input relay.cf32 --frequency-offset -600k", "the link is -600 kHz from the centre"),
        ("source --input data --output out --ppm 30", "add --frequency"),
        ("source --input data --output out --ppm 30 --frequency 915", "did you mean 915 MHz"),
        ("source --input data --output out --ppm 60 --frequency 2.45G", "the correction is -147 kHz"),
    ],
)
def test_a_correction_that_cannot_be_made_is_refused(ddstc, sent, line, reason):
    sent(1_000_000)
    assert reason in ddstc(line, 2).err and not Path("out.sigmf-data").exists()


def test_what_blocks_show_names_no_flag_and_the_command_adds_its_own(ddstc, sent):
    profile, strong = dd.Profile(), replace(READING, slot="relays", outcome="crc_failure", snr_db=40, noise_db=None)
    faults = [diagnosis.of_misfit(profile, Misfit(swapped, 0.2)) for swapped in (True, False)]
    faults += [
        diagnosis.at_destination(profile, "ignore", [each]) for each in (strong, replace(strong, outcome="heard"))
    ]
    assert len({fault.stage for fault in faults}) == 4 and not re.search("--", str(faults))
    sent(250_000)
    line = f"{DESTINATION} --input source.cf32"
    assert_whole_and_centred(ddstc(f"{line} {advised(ddstc(line, 1).err)}"))


def test_a_recorder_that_was_tuned_beside_the_link_is_corrected_at_the_links_carrier(ddstc, sent):
    wide = scipy.signal.resample_poly(recorded(sent(250_000)[1], 250e3, 100.3e6, 100), 4, 1)
    write_tuned("in", wide * np.exp(2j * np.pi * 0.3 * np.arange(len(wide))), 1e6, {0: 100e6})
    line = f"{DESTINATION} --input in --frequency 100.3M"
    assert advised(ddstc(line).err) == "--ppm 100.0"
    assert_whole_and_centred(ddstc(f"{line} --ppm 100"))


def test_a_note_starts_at_half_of_the_reach_and_is_in_true_hertz():
    """A radio that is 400 ppm fast reads 400.16 kHz as 400."""
    adviser = Adviser(Correction(ppm=400), None)
    near, off, far = (
        adviser.note_on_carrier(dd.Profile(), [replace(READING, carrier_offset_hz=hz)]) for hz in (34e3, 36e3, 400e3)
    )
    assert near is None and off and advised(far) == "--frequency-offset 400.2k"


def test_a_sources_correction_takes_nothing_out_of_its_samples():
    (shifted,) = predistorted([np.ones(8192, np.complex64)], 1e6, Correction(frequency_offset=1e3), None)
    np.testing.assert_allclose(abs(shifted), 1, atol=1e-6)


def test_an_answer_that_a_fast_crystal_moves_past_the_recordings_end_is_late(ddstc, sent):
    """The offset keeps the carrier where it is, and the wait grows by 10 samples."""
    source, profile = sent(250_000, turnaround=0.4)[0], dd.load_profile("p.toml")
    source[: profile.relay_delay_samples + profile.burst_samples + 4].tofile("in.cf32")
    line = "relay --profile p.toml --index 0 --input in.cf32 --output out.cf32 --json"
    faults = "--ppm 100 --frequency 100M --frequency-offset 10k"
    assert [ddstc(each).json["late"] for each in (line, f"{line} {faults}")] == [0, 1]
