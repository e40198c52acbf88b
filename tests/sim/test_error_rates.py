"""The simulator and real flowgraphs against an independent simulation and closed forms."""

import math
import re

import numpy as np
import pytest
from gnuradio import blocks, gr
from scipy.special import exp1
from support import reference_simulation
from support.flowgraphs import Tap
from support.marks import slow
from support.reference_rates import REFERENCE_RATES

import gr_ddstc as dd

ROWS = [(options, *row) for options, rows in REFERENCE_RATES.items() for row in rows]
# A flowgraph runs each code at 25 dB, and at the other powers only among the slow tests.
CLIFFORD_ROWS = [row if row[1] == 25 else slow(*row) for row in ROWS if "clifford" in row[0]]


def assert_agrees(errors, squares, count, items, expected, its_error=0.0):
    """Within four standard errors, with the fading block as the trial."""
    own_error = math.sqrt(squares - errors**2 / count) / (count * items)
    assert own_error < 0.2 * expected, "too few blocks to tell"
    assert abs(errors / (count * items) - expected) < 4 * math.hypot(own_error, its_error)


def check_row(ddstc, options, power_db, cer, error, precision):
    # Unitary codewords make the frame length immaterial, and short frames need far fewer searches.
    cycles = 100 if "clifford" in options else 2
    line = f"simulate {options} --power {power_db} --frame-cycles {cycles} --precision {precision} --max-blocks 1e8"
    (point,) = ddstc(f"{line} --workers 1 --json").json["results"]
    assert_agrees(point["codeword_errors"], point["codeword_errors_squared"], point["blocks"], cycles - 1, cer, error)


@pytest.mark.parametrize(
    ("options", "power_db", "cer", "error"),
    # A low rate with a search of 4096 codewords takes seconds.
    [slow(*row) if re.search("4096|1024", row[0]) and row[2] < 0.002 else row for row in ROWS],
)
def test_the_simulator_gives_every_reference_rate(ddstc, options, power_db, cer, error):
    check_row(ddstc, options, power_db, cer, error, 0.04 if cer > 0.01 else 0.12)


@pytest.mark.parametrize("options", REFERENCE_RATES)
def test_plain_numpy_gives_the_reference_rates(options):
    power_db, cer, error = REFERENCE_RATES[options][0]
    rate, own_error = reference_simulation.simulate(options, power_db, 1000 if "clifford" in options else 5000)
    assert abs(rate - cer) < 4 * math.hypot(own_error, error) < 0.3 * cer


@pytest.mark.slow
@pytest.mark.parametrize(("options", "power_db", "cer", "error"), ROWS)
def test_the_simulator_gives_every_reference_rate_closely(ddstc, options, power_db, cer, error):
    check_row(ddstc, options, power_db, cer, error, 2 * error / cer)


@pytest.mark.parametrize("separate_relays", [False, True])
@pytest.mark.parametrize(("options", "power_db", "cer", "error"), CLIFFORD_ROWS)
def test_flowgraphs_give_the_clifford_rates(options, power_db, cer, error, separate_relays):
    code = dd.clifford_code(int(options.split()[3]), int(options.split()[5]))
    frames = 2 * round(max(10_000, 6 / cer))
    np.random.default_rng(power_db).integers(0, 256, frames * 99 * code.bits_per_codeword // 8, np.uint8).tofile("data")
    graph, source, decoder = gr.top_block(), blocks.file_source(1, "data"), dd.decoder(code)
    if separate_relays:
        first, second = dd.first_hop(code, power_db, seed=1), dd.second_hop(code, power_db, seed=1)
        graph.connect(source, dd.encoder(code), first)
        for index in range(code.relays):
            graph.connect((first, index), dd.relay(code, index), (second, index))
        graph.connect(second, decoder)
    else:
        graph.connect(source, dd.encoder(code), dd.relay_network(code, power_db, seed=2), decoder)
    tap = Tap(graph, decoder)
    graph.run()
    wrong_bits = np.unpackbits(tap.items ^ np.fromfile("data", np.uint8)).reshape(frames, 99, -1)
    errors = wrong_bits.any(2).sum(1)
    assert_agrees(errors.sum(), np.sum(errors**2), frames, 99, cer, error)


def assert_bit_error_rate(result, expected):
    (point,) = result.results
    bits = point.codewords // point.blocks * result.configuration["bits_per_codeword"]
    assert_agrees(point.bit_errors, point.bit_errors_squared, point.blocks, bits, expected)


@pytest.mark.parametrize("power_db", [10, 20, 30])
def test_dbpsk_through_one_relay(power_db):
    power = 10 ** (power_db / 10)
    result = dd.simulate(dd.cyclic_code(2, [1]), power_db, frame_cycles=4, precision=0.02, max_blocks=1e7, workers=1)
    assert_bit_error_rate(result, (1 + math.exp(1 / power) * exp1(1 / power)) / (2 * (1 + power)))


@pytest.mark.parametrize(("antennas", "snr_db"), [(1, 10), (2, 5)])
def test_alamouti_from_collocated_antennas(antennas, snr_db):
    rho, order = 10 ** (snr_db / 10), 2 * antennas
    p = (1 - rho / math.sqrt(rho**2 + 4 * rho + 2)) / 2
    expected = p**order * sum(math.comb(order - 1 + k, k) * (1 - p) ** k for k in range(order))
    code = dd.alamouti_code(2)
    assert_bit_error_rate(dd.simulate(code, snr_db, network="mimo", antennas=antennas, blocks=50_000), expected)

    np.random.default_rng(0).integers(0, 256, 99 * 2500, np.uint8).tofile("data")
    graph, source, meter = gr.top_block(), blocks.file_source(1, "data"), dd.error_rate(code)
    stages = (
        dd.mimo_encoder(code),
        dd.mimo_channel(code, snr_db, antennas=antennas),
        dd.decoder(code, antennas=antennas),
    )
    graph.connect(source, stages[0])
    for before, after, ports in ((stages[0], stages[1], 2), (stages[1], stages[2], antennas)):
        for port in range(ports):
            graph.connect((before, port), (after, port))
    graph.connect(source, meter)
    graph.connect(stages[2], (meter, 1))
    graph.run()
    assert meter.ber() == pytest.approx(expected, rel=0.08)
