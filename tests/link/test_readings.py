"""A reading is true or absent, a mean says what it is over, and whatever limits a signal says so."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import scipy.signal
from gnuradio import blocks, gr
from support.air import SPACED, answers_in_time, relay_of, relayed, source_slots
from support.flowgraphs import Tap, send_one_packet, source_of, through
from support.link_trial import SlotTrial
from support.readings import READING

import gr_ddstc as dd
from gr_ddstc.link.metrics.summary import ReadingSummary
from gr_ddstc.link.nodes.destination import Destination
from gr_ddstc.link.packet.beacon import beacon_packet
from gr_ddstc.link.stream.bursts import StreamReceiver

SENT = source_slots(SPACED, [b"one", b"two", b"three"])
CODE = dd.clifford_code()


def noisy(samples, deviation=1e-3):
    return (samples + deviation * np.random.default_rng(0).normal(size=2 * len(samples)).view(complex)).astype("c8")


def shifted(samples, turns):
    return samples * np.exp(2j * np.pi * turns * np.arange(len(samples)))


@pytest.fixture
def command(ddstc):
    def run(line, samples, status=0):
        Path("p.toml").write_text("payload_bytes = 300\nturnaround = 0.002")
        samples.astype(np.complex64).tofile("in.cf32")
        return ddstc(f"{line} --profile p.toml --input in.cf32", status)

    return run


@pytest.mark.parametrize("direct", ["only", "ignore"])
def test_a_carrier_anywhere_in_the_band_is_read_as_it_is_or_left_out(direct):
    sent = SENT if direct == "only" else answers_in_time(SPACED, SENT)
    for hertz in range(-497_000, 497_001, 24_850):
        destination = Destination(SPACED, direct)
        readings = [each.reading for each in destination.receive([noisy(shifted(sent, hertz / 1e6), 0.02)])]
        fits = abs(hertz) < 93_750
        assert [each.carrier_offset_hz for each in readings] == pytest.approx([hertz] * 3 * fits, abs=200)
        assert fits or destination.misfit.carrier_offset == pytest.approx(hertz / 1e6, abs=5e-4)


def test_a_far_carrier_is_named(command):
    assert (
        "Carrier too far off: it is +80 kHz" in command("relay --index 0 --output out", noisy(shifted(SENT, 0.08))).err
    )
    said = command("relay --index 0 --output out", noisy(shifted(SENT, -0.2))).err
    assert "it is -200 kHz" in said and "forwarded 0" in said
    assert "too far" not in command("relay --index 0 --output out", noisy(shifted(SENT, 0.07))).err


@pytest.mark.parametrize("turns", [0, 0.013, -0.05])
def test_swapped_i_and_q_give_no_reading_and_are_named(command, turns):
    swapped = 1j * noisy(shifted(SENT, turns), 0.02).conj()
    for line, status in ("relay --index 0 --output out", 0), ("destination --direct only --beacon", 1):
        said = command(line, swapped, status).err
        assert "I and Q are swapped" in said and "SNR" not in said and "No signal" not in said


@pytest.mark.parametrize("index", range(4))
def test_swapped_i_and_q_are_told_of_each_relay_at_any_start_and_carrier(index):
    sent = answers_in_time(SPACED, SENT[: SPACED.slot_samples], index)
    for late, turns in enumerate(np.linspace(-0.3, 0.3, 16)):
        destination = Destination(SPACED)
        assert not list(destination.receive([noisy(shifted(np.pad(sent, (late, 0)), turns), 0.02).conj()]))
        assert destination.misfit and destination.misfit.swapped, (late, turns)


def test_a_block_names_swapped_i_and_q_in_each_run_that_has_them(capfd):
    graph, source, node = (
        gr.top_block(),
        source_of(noisy(answers_in_time(SPACED, SENT)).conj()),
        dd.destination_node(SPACED),
    )
    graph.connect(source, node)
    graph.run()
    assert capfd.readouterr().out.count("I and Q are swapped") == 1 and node.counts()["crc_failures"] == 0
    source.set_data(noisy(answers_in_time(SPACED, SENT)))
    graph.run()
    assert node.left_out is None and node.counts()["delivered"] == 3


@pytest.mark.parametrize(("dc", "tone"), [(0, 0), (0.05, 0), (0, 0.05)])
def test_a_recording_off_centre_holds_an_interferer_only_if_there_is_one(command, dc, tone):
    wide = scipy.signal.resample_poly(np.tile(SENT, 4), 2, 1)
    wide = noisy(shifted(wide + shifted(np.full(len(wide), tone), 0.1), 0.15) + dc, 1e-3 * bool(dc or tone))
    said = command("destination --direct only --output got --sample-rate 2M --frequency 300k", wide, 1).err
    assert "delivered 12" in said and ("interferer at +200 kHz" in said if tone else "interferer" not in said)


@pytest.mark.parametrize("snr_db", [20, 45, 60])
@pytest.mark.parametrize("scale", [1, 1e-13])
def test_a_relay_reads_its_snr_also_at_a_tiny_level(snr_db, scale):
    sent = np.pad(SENT, 2000)
    deviation = (0.04 * 64 / 52 / 2 / 10 ** (snr_db / 10)) ** 0.5
    heard = relayed(relay_of(SPACED), [noisy(sent, deviation) * np.float32(scale)])
    assert [each.burst.snr_db for each in heard] == pytest.approx([snr_db] * 3, abs=1)


@pytest.mark.parametrize("noise_steps", [0.1, 0.2])
@pytest.mark.parametrize("air_format", [1, 2])
def test_the_rounding_of_a_converter_counts_as_noise_though_the_gaps_are_silent(air_format, noise_steps):
    stream = np.exp(2j * np.pi * np.random.default_rng(0).random(48 * 80 * 3))
    sent = np.pad(SENT if air_format == 1 else through(stream, dd.burst_modulator(SPACED, 20)).items, 2000) * 25
    heard = np.rint(noisy(sent + 0.01, noise_steps).view(np.float32)).view(np.complex64) / 128 + np.float32(1e-3)
    receiver = relay_of(SPACED) if air_format == 1 else StreamReceiver(SPACED, "source")
    expected = 10 * np.log10(25 * 64 / 52 / (2 * (1 / 12 + noise_steps**2)))
    assert [each.burst.snr_db for each in relayed(receiver, [heard])] == pytest.approx([expected] * 3, abs=1.5)


def test_a_carrier_that_the_preamble_misjudges_leaks_nothing_between_the_subcarriers():
    profile = dd.Profile(dd.clifford_code(4, 2), error_correction=False, receiver="two-cycle")
    trial = SlotTrial(dd.Testbed(profile, 140, clock_offsets_ppm=[0] * 6))
    assert np.median([trial.send().reading.snr_db for _ in range(10)]) > 66


def test_a_burst_below_the_noise_hardly_moves_the_mean_carrier():
    readings = [READING] * 9 + [replace(READING, outcome="crc_failure", snr_db=-30.0, carrier_offset_hz=6e4)]
    assert abs(ReadingSummary(readings).carrier_offset_hz) < 10


def test_means_are_of_powers_and_over_failed_bursts_too(command):
    slots = source_slots(SPACED, [beacon_packet(SPACED, 0).payload] * 6).reshape(6, -1)
    slots[::2] *= 0.05
    outcome = command("destination --direct only --beacon --json --log log.csv", noisy(slots.ravel(), 0.01))
    snrs = np.array([float(row["snr_db"]) for row in csv.DictReader(Path("log.csv").read_text().splitlines())])
    assert (outcome.json["delivered"], outcome.json["bursts"]) == (3, 6) and "means of 6 bursts found" in outcome.err
    assert outcome.json["snr_db"] == pytest.approx(10 * np.log10(np.mean(10 ** (snrs / 10))), abs=0.02)


def test_the_mark_for_silence_adds_no_power_and_heard_bursts_give_way_to_used_ones():
    heard = replace(READING, slot="source", outcome="heard", snr_db=3.0)
    summary = ReadingSummary(
        [heard, *(replace(READING, strengths_db=(-30.0, each)) for each in (-30.0, -200.0)), heard]
    )
    assert summary.strengths["relays"].decibels() == pytest.approx([-30, -33.01], abs=0.01)
    assert (summary.bursts, summary.snr_db, ReadingSummary([heard]).snr_db) == pytest.approx((2, 20, 3))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"first_hop_gains_db": [20, -10, 3, -40]},
        {"first_hop_gains_db": [20, -10, 3, -40], "power_split": 0.2, "rician_k": 3},
        {"first_hop_gains_db": [-20] * 4, "doppler": 0.01, "antennas": 2},
        {"first_hop_gains_db": [9, 9, 0, 0], "active": [1, 0, 1, 1], "second_hop_gains_db": [0, 0, -6, 3]},
    ],
    ids=str,
)
def test_each_relay_sends_its_share_of_the_power(options):
    """With one relay on, the destination hears that relay's power times its second hop's gain, and its own noise."""
    sent = dd.encode(CODE, np.random.default_rng(0).bytes(40_000), 2)
    share = 2 * (1 - options.get("power_split", 0.5)) * 100 / 4
    for relay, gain_db in enumerate(options.get("second_hop_gains_db", [0] * 4)):
        is_on = options.get("active", [1] * 4)[relay]
        heard = dd.apply_network(CODE, sent, 20, 2, **options | {"active": [is_on and j == relay for j in range(4)]})
        assert np.mean(np.abs(heard) ** 2) == pytest.approx(1 + is_on * share * 10 ** (gain_db / 10), rel=0.04)


@pytest.mark.parametrize("given", [False, True])
def test_the_second_hop_keeps_the_budget_behind_relays_that_delay_or_lose_the_tag(given):
    gains_db, graph = [20, 20, -10, 5], gr.top_block()
    first = dd.first_hop(CODE, 20, 2, gains_db=gains_db)
    second = dd.second_hop(CODE, 20, 2, first_hop_gains_db=gains_db if given else None)
    graph.connect(source_of(dd.encode(CODE, np.random.default_rng(0).bytes(10_000), 2)), first)
    for relay in range(4):
        graph.connect((first, relay), blocks.skiphead(8, 8) if given else blocks.delay(8, 8), (second, relay))
    tap = Tap(graph, second)
    graph.run()
    assert np.mean(np.abs(tap.items) ** 2) == pytest.approx(101, rel=0.05) and not tap.tags("first_hop_gain_db")


def test_a_source_beyond_full_scale_is_named(ddstc):
    Path("p.toml").write_text("level = 0.7")
    assert ddstc("source --profile p.toml --beacon --repeat 3 --output a.cf32").err.count("exceed full scale") == 1
    assert "full scale" not in ddstc("source --beacon --repeat 3 --output a.cf32").err
    trial = SlotTrial(dd.Testbed(replace(SPACED, level=0.7), 80, first_hop_gains_db=[-100] * 4))
    trial.send()
    assert trial.network.saturations == 1


def test_a_source_block_beyond_full_scale_warns(capfd):
    graph, source = gr.top_block(), dd.source_node(replace(SPACED, level=0.7))
    graph.connect(source, blocks.null_sink(8))
    send_one_packet(graph, source)
    assert "exceed full scale" in capfd.readouterr().out


def test_a_relay_says_when_it_limits_a_fixed_gain(capfd):
    through(SENT, dd.relay_node(SPACED, gain=4, live=False))
    assert "reached full scale; lower a gain" in capfd.readouterr().out


def test_the_relay_command_says_when_it_limits_a_fixed_gain(command):
    assert (
        "3 bursts came in clipped, or were scaled down"
        in command("relay --index 0 --output out --fixed-gain 4", SENT).err
    )


@pytest.mark.filterwarnings("error")
def test_simulate_link_says_once_when_a_saturated_receiver_costs_packets():
    options = {"packets": 40, "workers": 1, "first_hop_gains_db": [40] * 4}
    with pytest.warns(RuntimeWarning, match="at 30 dB a virtual radio saturates") as notes:
        assert dd.simulate_link(replace(SPACED, receiver="feedback", error_correction=False), 30, **options).per[0] > 0
    assert len(notes) == 1 and dd.simulate_link(replace(SPACED, level=0.002), 30, **options).per[0] == 0


@pytest.mark.parametrize("gain_db", [0, 40])
@pytest.mark.parametrize("hop", ["first", "second"])
@pytest.mark.parametrize("whole", [True, False])
def test_the_virtual_blocks_say_when_a_receiver_saturates(whole, hop, gain_db, capfd):
    profile = replace(SPACED, code=dd.clifford_code(1, 2))
    testbed = dd.Testbed(profile, 30, **{f"{hop}_hop_gains_db": [gain_db]})
    graph, source, sink = gr.top_block(), dd.source_node(profile), blocks.null_sink(8)
    if whole:
        graph.connect(source, dd.virtual_network(testbed), sink)
    else:
        graph.connect(source, first := dd.virtual_first_hop(testbed), second := dd.virtual_second_hop(testbed), sink)
        graph.connect((first, 1), dd.relay_node(profile, live=False), (second, 1))
    send_one_packet(graph, source)
    assert capfd.readouterr().out.count("a virtual radio saturates") == bool(gain_db)


@pytest.mark.parametrize("chunk", [3, 10_000])
@pytest.mark.parametrize(
    ("highest", "packed", "advice"), [(1, True, "False"), (255, False, "True"), (1, False, None), (255, True, None)]
)
def test_an_error_meter_notices_the_wrong_packing(highest, packed, advice, chunk, capfd):
    data = [0] * 300 + np.random.default_rng(0).integers(0, highest + 1, 300).tolist()
    graph, meter = gr.top_block(), dd.error_rate(CODE, packed)
    for port, items in enumerate([[0] * len(data), data]):
        graph.connect(blocks.vector_source_b(items), (meter, port))
    graph.run(chunk)
    said = capfd.readouterr().out
    assert said.count(f"set packed={advice}") == 1 if advice else said == ""


def test_half_a_sample_of_delay_leaves_no_error_floor():
    profile = replace(dd.load_profile("one-relay"), error_correction=False)
    assert dd.simulate_link(profile, 75, packets=400, workers=1, first_hop_delays=[0.5]).per[0] == 0


def test_the_densest_set_needs_no_error_correction_at_a_high_snr():
    profile = dd.Profile(dd.clifford_code(4, 256, signal_set="lattice"), error_correction=False, receiver="feedback")
    assert dd.simulate_link(profile, 75, packets=300, workers=1).per[0] == 0


@pytest.mark.parametrize("clocks_ppm", [[0, 0, 0], [20, -20, 5]])
def test_what_the_testbed_and_the_chain_add_is_60_db_down(clocks_ppm):
    profile = dd.Profile(dd.clifford_code(1, 2), error_correction=False, receiver="two-cycle")
    trial = SlotTrial(
        dd.Testbed(profile, 140, clock_offsets_ppm=clocks_ppm, first_hop_delays=[0.5], second_hop_delays=[0.3])
    )
    assert np.median([trial.send().reading.snr_db for _ in range(15)]) > (57 if any(clocks_ppm) else 63)
