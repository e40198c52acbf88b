"""The error meter with the known pattern, its log, and the curve that is drawn from it."""

import contextlib
import hashlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, gr
from support import FIXTURES
from support.air import STILL
from support.coverage import fading_snrs_db
from support.flowgraphs import source_of, through, wait_until
from support.readings import LOGGED_READING
from support.streams import band_db

import gr_ddstc as dd
from gr_ddstc.link.stream.bursts import StreamSource
from gr_ddstc.recordings.burst_log import ErrorLog, Measured, read_error_log, read_log
from gr_ddstc.recordings.log_tables import tables_of
from gr_ddstc.sim.figures import measured
from gr_ddstc.sim.figures.steps import steady_spans

PATTERN = np.frombuffer(hashlib.shake_128(b"ddstc/2/pattern").digest(2**17), np.uint8)
CODE, FRAME = dd.clifford_code(2, 4), 10
PROFILE = dd.Profile(CODE, turnaround=0.002)
BURST_BYTES = 48 * 9


def slots_of(data, profile=PROFILE, frame=FRAME, packed=True):
    """A row for each slot that the source sends."""
    tap = through(data, dd.encoder(profile.code, frame, packed), dd.burst_modulator(profile, frame))
    return tap.items.reshape(len(tap.tags("packet_len")), -1)


def measure(samples, meter, profile=PROFILE, decoder=None, chunk=None):
    graph, decoder = gr.top_block(), decoder or [dd.decoder(CODE, FRAME)]
    graph.connect(source_of(samples), dd.burst_demodulator(profile, hears="source"), *decoder, meter)
    graph.run(*[chunk] if chunk else [])
    return meter


@pytest.mark.parametrize("packed", [True, False])
def test_the_pattern_is_as_documented_and_repeats(packed):
    period = PATTERN if packed else np.unpackbits(PATTERN)
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(dd.pattern_source(packed), blocks.head(1, len(period) + 999), sink)
    graph.run()
    assert np.array_equal(sink.data(), np.resize(period, len(period) + 999))


def test_a_meter_that_starts_late_counts_the_errors_that_were_made_and_lost_bursts_apart():
    sent = PATTERN[: 12 * BURST_BYTES].copy()
    sent[[100, 4 * BURST_BYTES, 5 * BURST_BYTES + 7, 9 * BURST_BYTES - 1]] ^= np.array(
        [1, 0b111, 0xFF, 0b1001], np.uint8
    )
    slots = slots_of(sent)
    slots[[5, 6, 10]] = 0
    meter = measure(slots.ravel()[2 * slots.shape[1] + 2000 :], dd.error_rate(CODE, pattern=True, log="log.csv"))
    assert (meter.bursts, meter.lost_bursts, meter.codewords) == (6, 3, 6 * BURST_BYTES)
    assert (meter.bit_errors, meter.codeword_errors, meter.bits) == (5, 2, 48 * BURST_BYTES)
    rows = [(row.reading.sequence, row.reading.bit_errors, row.codeword_errors) for row in read_error_log("log.csv")]
    assert rows == [(3, 0, 0), (4, 3, 1), (7, 0, 0), (8, 2, 1), (9, 0, 0), (11, 0, 0)]
    meter.reset()
    assert (meter.bursts, meter.lost_bursts) == (0, 0)


@pytest.mark.parametrize("receiver", ["two-cycle", "sequence"])
@pytest.mark.parametrize("packed", [True, False])
def test_bursts_that_end_inside_a_byte_and_a_source_that_restarts_keep_the_meter_in_step(packed, receiver):
    """A burst has 100 frames of 9 codewords of 3 bits. The first run ends inside a frame and a codeword."""
    profile = replace(PROFILE, code=dd.cyclic_code(8, [1, 3]), fft_size=128)
    first, second = (
        slots_of(PATTERN[:size] if packed else np.unpackbits(PATTERN[:size]), profile, packed=packed)
        for size in (1400, 1700)
    )
    decoder, meter = (
        dd.decoder(profile.code, FRAME, packed, receiver),
        dd.error_rate(profile.code, packed, pattern=True),
    )
    measure(np.concatenate([first[[0, 2, 3, 4]], second[1:]]), meter, profile, [decoder], chunk=500)
    assert (meter.failure, meter.bit_errors, meter.bursts, meter.lost_bursts) == (None, 0, 9, 1)
    assert meter.codewords == 8 * 1400 // 3 + 8 * 1700 // 3 - 2 * 900 - 6 * packed


def test_a_receiver_of_ones_own_needs_no_word_about_tags():
    class Own(gr.decim_block):
        def __init__(self):
            super().__init__("own", [np.complex64], [(np.uint8, 9)], 20)

        def work(self, inputs, outputs):
            outputs[0][:] = dd.decode(CODE, inputs[0][: 20 * len(outputs[0])], FRAME).reshape(-1, 9)
            return len(outputs[0])

    slots = slots_of(PATTERN[: 4 * BURST_BYTES])[[0, 2, 3]]
    meter = measure(slots, dd.error_rate(CODE, pattern=True), decoder=[Own(), blocks.vector_to_stream(1, 9)])
    assert (meter.failure, meter.bit_errors, meter.bursts, meter.lost_bursts) == (None, 0, 3, 1)


@pytest.mark.parametrize(
    ("decoder", "packed", "reason"),
    [
        (lambda: dd.decoder(CODE, FRAME, False), True, "set packed=False"),
        (lambda: dd.decoder(CODE, FRAME), False, "set packed=True"),
        (lambda: dd.decoder(dd.clifford_code(2, 2), FRAME), True, "a burst starts at item 216, and should at 432"),
        (lambda: dd.decoder(dd.clifford_code(2, 16), FRAME), True, "the encoder's code"),
    ],
)
def test_a_meter_that_does_not_fit_its_input_says_so_and_counts_nothing(decoder, packed, reason):
    meter = measure(
        slots_of(PATTERN[: 3 * BURST_BYTES]), dd.error_rate(CODE, packed, pattern=True), decoder=[decoder()]
    )
    assert reason in str(meter.failure) and meter.bits == 0


def test_other_data_than_the_pattern_gets_one_warning(capfd):
    measure(slots_of(np.delete(PATTERN[: 30 * BURST_BYTES], 8 * BURST_BYTES)), dd.error_rate(CODE, pattern=True))
    assert capfd.readouterr().out.count("sends a pattern_source") == 1


def test_a_meter_with_two_inputs_refuses_to_go_on_after_a_lost_burst():
    sent, graph, meter = PATTERN[: 4 * BURST_BYTES], gr.top_block(), dd.error_rate(CODE)
    heard = source_of(slots_of(sent)[[0, 1, 3]])
    graph.connect(heard, dd.burst_demodulator(PROFILE, hears="source"), dd.decoder(CODE, FRAME), (meter, 1))
    graph.connect(source_of(sent), meter)
    graph.run()
    assert "burst 2 was lost" in str(meter.failure) and meter.bit_errors == 0


def test_a_log_keeps_earlier_runs_and_spoils_no_other_file():
    slots = slots_of(PATTERN[: 2 * BURST_BYTES])
    meter = dd.error_rate(CODE, pattern=True, log="log.csv")
    assert not Path("log.csv").exists()
    for each in (meter, meter, dd.error_rate(CODE, pattern=True, log="log.csv"), meter):
        measure(slots, each)
    assert [row.point for row in read_error_log("log.csv")] == [1, 1, 2, 2, 3, 3, 4, 4]
    Path("notes.txt").write_text("mine\n")
    for options, reason in (
        ({"log": "notes.txt"}, "notes.txt exists, and is not a log"),
        ({"log": "absent/log.csv"}, "does not exist"),
        ({"log": "new.csv", "pattern": False}, "set pattern=True"),
    ):
        with pytest.raises(ValueError, match=reason):
            dd.error_rate(CODE, **{"pattern": True} | options)
    with pytest.raises(ValueError, match="for 4 relays"):
        dd.error_rate(dd.clifford_code(4), pattern=True, log="log.csv")
    graph, meter = gr.top_block(), dd.error_rate(CODE, pattern=True, log="new.csv")
    graph.connect(source_of(PATTERN[:99]), meter)
    graph.run()
    assert "no SNR to log" in str(meter.failure)


def test_a_burst_far_into_the_run_is_found_in_the_pattern():
    source, number, meter = StreamSource(PROFILE, FRAME), 2**24 - 77, dd.error_rate(CODE, pattern=True)
    data = np.roll(PATTERN, -(number * BURST_BYTES % len(PATTERN)))[:BURST_BYTES]
    measure(source.burst(dd.encode(CODE, data, FRAME), number).samples, meter)
    assert (meter.bits, meter.bit_errors) == (8 * BURST_BYTES, 0)


@pytest.mark.parametrize("pattern", [True, False])
def test_a_reset_in_mid_run_starts_a_point_and_loses_no_burst(pattern):
    meter = dd.error_rate(CODE, pattern=pattern, log="log.csv" * pattern)

    class Resetting(gr.sync_block):
        def work(self, inputs, outputs):
            count = min(len(inputs[0]), BURST_BYTES - self.nitems_read(0) % BURST_BYTES)
            if self.nitems_read(0) == 2 * BURST_BYTES:
                wait_until(lambda: meter.nitems_read(0) == 2 * BURST_BYTES)
                meter.reset()
            outputs[0][:count] = inputs[0][:count]
            return count

    graph, sent, resetting = gr.top_block(), PATTERN[: 5 * BURST_BYTES], Resetting("own", [np.uint8], [np.uint8])
    heard = source_of(slots_of(sent)), dd.burst_demodulator(PROFILE, hears="source"), dd.decoder(CODE, FRAME)
    graph.connect(*heard, resetting, (meter, int(not pattern)))
    if not pattern:
        graph.connect(source_of(sent), meter)
    graph.run()
    assert (meter.failure, meter.bursts, meter.lost_bursts, meter.bit_errors) == (None, 3, 0, 0)
    assert not pattern or [row.point for row in read_error_log("log.csv")] == [1, 1, 2, 2, 2]


@pytest.mark.parametrize("lost_at", [None, 0, 1])
def test_antennas_that_lose_different_bursts_end_the_flowgraph_before_any_wrong_figure(lost_at):
    graph, decoder, meter = gr.top_block(), dd.decoder(CODE, FRAME, antennas=2), dd.error_rate(CODE, pattern=True)
    for port in range(2):
        slots = slots_of(PATTERN[: 5 * BURST_BYTES])
        slots[2] *= port != lost_at
        graph.connect(source_of(slots), dd.burst_demodulator(PROFILE, hears="source"), (decoder, port))
    graph.connect(decoder, meter)
    graph.run()
    assert meter.bit_errors == 0
    assert meter.bursts == 5 if lost_at is None else "burst 2 is not on every input" in str(decoder.failure)


def test_a_log_opens_after_a_spreadsheet_has_sorted_and_titled_it():
    heading, *lines = (FIXTURES / "log-2/measured.csv").read_text().splitlines()
    Path("saved.csv").write_text(
        "\n".join(["sep=,", "My run", heading, *sorted(lines, key=lambda line: line[-3:]), " "])
    )
    saved, stored = map(measured.load_measurement, ["saved.csv", FIXTURES / "log-2/measured.csv"])
    assert saved.points == stored.points and len(dd.plot_results("saved.csv").axes[0].containers) == 1


def test_one_setting_with_slow_and_fast_fades_stays_one_point():
    rng = np.random.default_rng(3)
    mixed = (10 ** (fading_snrs_db(rng, 2000, 0.98) / 10) + 10 ** (fading_snrs_db(rng, 2000) / 10) for _ in range(50))
    assert sum(len(steady_spans(10 * np.log10(snrs))) > 1 for snrs in mixed) <= 2


def test_a_point_that_hides_steps_says_so():
    snrs = np.repeat([20, 23, 26], 100) + fading_snrs_db(np.random.default_rng(4), 300)
    rows = [Measured(replace(LOGGED_READING, snr_db=snr, bits=1, bit_errors=0), 1, 1, 0) for snr in snrs]
    with contextlib.closing(ErrorLog(Path("log.csv"), 1)) as log:
        for row in rows:
            log.write(row.reading, row.host_time, row.codewords, row.codeword_errors)
    (rows,) = tables_of("log.csv", is_error_log=True)
    assert "drifts" in str(measured._point_of(rows)) and "drifts" not in str(measured._point_of(rows[:100]))


def test_runs_stay_apart_in_logs_that_were_sorted_or_joined():
    slots = slots_of(PATTERN[: 2 * BURST_BYTES])
    for name in ("a.csv", "a.csv", "b.csv"):
        measure(slots, dd.error_rate(CODE, pattern=True, log=name))
    heading, *lines = Path("a.csv").read_text().splitlines(keepends=True)
    Path("a.csv").write_text("".join([heading, *lines[::-1]]))
    measure(slots, dd.error_rate(CODE, pattern=True, log="a.csv"))
    assert read_error_log("a.csv")[-1].point == 3
    Path("both.csv").write_text(Path("a.csv").read_text() + Path("b.csv").read_text().removeprefix(heading))
    assert [point.bursts for point in measured.load_measurement("both.csv").points] == [2] * 4
    Path("mixed.csv").write_text("".join([lines[0], heading, *lines[1:]]))
    with pytest.raises(ValueError, match="above its heading"):
        measured.load_measurement("mixed.csv")


def test_stored_logs_of_both_versions_open_whole(ddstc):
    first = read_log(FIXTURES / "log-1/destination.csv")
    assert [(each.sequence, each.outcome, each.bit_errors) for each in first] == [(n, "delivered", 0) for n in range(3)]
    lines = (FIXTURES / "log-2/measured.csv").read_text().splitlines()
    cells = [dict(zip(lines[0].split(","), line.split(","), strict=True)) for line in lines[1:]]
    points = measured.load_measurement(FIXTURES / "log-2/measured.csv").points
    for point, rows in zip(points, (cells[:6], cells[6:]), strict=True):
        assert point.rates["cer"] == sum(int(row["codeword_errors"]) for row in rows) / (6 * 432)
        assert point.rates["ber"] == sum(int(row["bit_errors"]) for row in rows) / (6 * 432 * 8)
    Path("later.csv").write_text("\n".join([lines[0], ",".join((cells[0] | {"log_version": "5"}).values())]))
    assert "version 5, and this release reads 4" in ddstc("plot later.csv", 2).err
    Path("wrong.csv").write_text("\n".join([lines[0], ",".join((cells[0] | {"codewords": "1"}).values())]))
    assert "line 2: codeword_errors is" in ddstc("plot wrong.csv", 2).err


@pytest.mark.parametrize(("memory", "most"), [(0, 0), (0.9, 2), (0.99, 6)])
def test_fades_are_seldom_taken_for_steps(memory, most):
    rng = np.random.default_rng(0)
    assert sum(len(steady_spans(fading_snrs_db(rng, 2000, memory))) > 1 for _ in range(100)) <= most


@pytest.mark.parametrize("fading", [0.07, 1])
def test_steps_are_found_and_no_span_reaches_far_across_one(fading):
    rng, levels = np.random.default_rng(1), np.repeat([10, 13, 16, 19, 22, 15], 400)
    for _ in range(20):
        spans = steady_spans(levels + fading * fading_snrs_db(rng, len(levels)))
        assert [np.median(levels[span]) for span in spans] == [10, 13, 16, 19, 22, 15]
        assert all(np.sum(levels[span] != np.median(levels[span])) <= 8 and len(levels[span]) > 300 for span in spans)


def test_a_points_snr_is_the_mean_signal_over_the_mean_noise_and_gaps_are_lost_bursts():
    log = ErrorLog(Path("log.csv"), 1)
    for sequence, snr_db, noise_db in ((4, 10.0, -50.0), (5, 20.0, -50.0), (9, 10.0, -40.0)):
        log.write(
            replace(LOGGED_READING, sequence=sequence, snr_db=snr_db, noise_db=noise_db, bits=8, bit_errors=1), 0, 2, 1
        )
    log.close()
    (point,) = measured.load_measurement("log.csv").points
    assert (point.snr_db, point.bursts, point.lost) == (pytest.approx(10 * np.log10(210 / 12)), 3, 3)
    (curve,) = dd.plot_results("log.csv", rate="ber").axes[0].containers
    assert curve.get_label() == "log.csv (3 of 6 bursts lost)" and curve[0].get_ydata().tolist() == [1 / 8]


def test_a_log_of_the_virtual_testbed_is_drawn_beside_the_theory(ddstc):
    """The power steps within one run. Without fading, the fixed gain is that of a relay at the profile's level."""
    profile = replace(PROFILE, code=dd.clifford_code(1, 4))
    code, slots, powers = profile.code, [], [14, 17]
    for power_db in powers:
        testbed = dd.Testbed(profile, band_db(power_db), power_db, **STILL)
        sent = dd.encoder(code, FRAME), dd.burst_modulator(profile, FRAME), dd.virtual_network(testbed)
        slots.append(through(PATTERN[: 40 * BURST_BYTES], *sent).items)
    graph, meter = gr.top_block(), dd.error_rate(code, pattern=True, log="air.csv")
    graph.connect(source_of(np.concatenate(slots)), dd.burst_demodulator(profile), dd.decoder(code, FRAME), meter)
    graph.run()
    theory = dd.simulate(code, powers, rician_k=np.inf, frame_cycles=FRAME, precision=0.02)
    theory.save("theory.json")
    printed = ddstc("plot theory.json air.csv --output both.png").err
    assert printed.count("more lost") == 2 and "bursts next to the steps are left out" in printed
    axes = dd.plot_results(["theory.json", "air.csv"]).axes[0]
    snrs, rates = axes.containers[1][0].get_data()
    assert snrs == pytest.approx(powers, abs=0.15) and rates == pytest.approx(theory.cer, rel=0.06)
    assert "SNR on a subcarrier" in axes.get_xlabel() and axes.get_ylabel() == "codeword error rate"
