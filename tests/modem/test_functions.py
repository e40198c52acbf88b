"""The array functions, against the blocks and against the paper."""

import subprocess
import sys

import numpy as np
import pytest
from gnuradio import gr
from support import oracle
from support.flowgraphs import Tap, source_of, through

import gr_ddstc as dd
from gr_ddstc.modem.channels import RelayNetwork
from gr_ddstc.modem.options import RECEIVERS, ChannelOptions

CODES = [dd.clifford_code(3, 8), dd.clifford_code(4, 4, signal_set="lattice"), dd.sp2_code(3, 5)]
CODE = dd.clifford_code()
DATA = np.random.default_rng(0).integers(0, 256, 1001, np.uint8)


@pytest.mark.parametrize("packed", [True, False])
@pytest.mark.parametrize("code", CODES, ids=str)
def test_encode_and_apply_relay_equal_their_blocks(code, packed):
    data = DATA if packed else DATA & 1
    sent = dd.encode(code, data, 7, packed)
    assert sent.dtype == np.complex64
    np.testing.assert_array_equal(sent, through(data, dd.encoder(code, 7, packed)).items)
    np.testing.assert_array_equal(dd.apply_relay(code, 2, sent, -0.5), through(sent, dd.relay(code, 2, -0.5)).items)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"rician_k": 2, "power_split": 0.3, "active": [True, False, True], "first_hop_gains_db": [0, -3, 5]},
        {"doppler": 0.002, "second_hop_gains_db": [1, 2, 3]},
        {"doppler": 0.02, "antennas": 3},
    ],
    ids=lambda options: ",".join(options),
)
def test_apply_network_equals_its_block(options):
    sent = dd.encode(CODES[0], DATA)
    graph, network = gr.top_block(), dd.relay_network(CODES[0], 17, 30, 5, **options)
    graph.connect(source_of(sent), network)
    taps = [Tap(graph, network, port) for port in range(options.get("antennas", 1))]
    graph.run(333)
    heard = dd.apply_network(CODES[0], sent, 17, 30, 5, **options)
    np.testing.assert_array_equal(heard, np.squeeze([tap.items for tap in taps]))


@pytest.mark.parametrize("antennas", [1, 2])
@pytest.mark.parametrize("receiver", RECEIVERS)
@pytest.mark.parametrize("code", CODES, ids=str)
def test_the_decoders_equal_their_blocks(code, receiver, antennas):
    heard = dd.apply_network(code, dd.encode(code, DATA, 30), 10, 30, antennas=antennas)
    graph = gr.top_block()
    decoders = [dd.decoder(code, 30, packed, receiver, antennas=antennas) for packed in (True, False)]
    decoders.append(dd.soft_decoder(code, 30, receiver, antennas=antennas))
    for port, stream in enumerate(np.atleast_2d(heard)):
        source = source_of(stream)
        for decoder in decoders:
            graph.connect(source, (decoder, port))
    octets, bits, llrs = (Tap(graph, decoder) for decoder in decoders)
    graph.run()
    assert 0.5 < np.mean(bits.items[: 8 * len(DATA)] == np.unpackbits(DATA)) < 1
    np.testing.assert_array_equal(dd.decode(code, heard, 30, True, receiver), octets.items)
    np.testing.assert_array_equal(dd.decode(code, heard, 30, False, receiver), bits.items)
    np.testing.assert_array_equal(dd.soft_decode(code, heard, 30, receiver), llrs.items)


def test_they_follow_the_paper():
    sent = oracle.encode(CODE, DATA[:90], 10)
    np.testing.assert_allclose(dd.encode(CODE, DATA[:90], 10), sent.ravel(), atol=1e-5)
    heard = oracle.network(CODE, sent, 12, 10, np.random.default_rng(1))
    expected = oracle.decode(oracle.codebook_of(CODE), heard, 10)[0]
    np.testing.assert_array_equal(dd.decode(CODE, heard.ravel(), 10), expected)


def test_data_in_any_form():
    expected = dd.encode(CODE, DATA)
    raw = DATA.tobytes()
    forms = [raw, bytearray(raw), memoryview(raw), list(raw), tuple(raw), DATA.astype(">i4"), DATA.astype(float)]
    for data in [*forms, np.repeat(DATA, 3)[::3]]:
        np.testing.assert_array_equal(dd.encode(CODE, data), expected)
    np.testing.assert_array_equal(dd.encode(CODE, np.unpackbits(DATA) == 1, packed=False), expected)


def test_samples_in_any_form_and_left_as_they_were():
    sent = dd.encode(CODE, DATA)
    heard = dd.apply_network(CODE, sent, 60)
    for samples in (sent.tolist(), sent.astype(complex), np.repeat(sent, 2)[::2], sent[None], sent.astype(">c8")):
        np.testing.assert_array_equal(dd.apply_network(CODE, samples, 60), heard)
        np.testing.assert_array_equal(dd.apply_relay(CODE, 0, samples), sent)
        np.testing.assert_array_equal(dd.decode(CODE, samples, receiver="Sequence"), DATA)
    np.testing.assert_array_equal(dd.decode(CODE, np.stack([sent, heard], axis=1).T), DATA)
    np.testing.assert_array_equal(sent, dd.encode(CODE, DATA))


@pytest.mark.parametrize("doppler", [0, 0.01])
def test_nothing_in_gives_nothing_out(doppler):
    heard = dd.apply_network(CODE, dd.apply_relay(CODE, 1, dd.encode(CODE, [])), 10, doppler=doppler)
    assert heard.shape == dd.decode(CODE, heard).shape == dd.soft_decode(CODE, []).shape == (0,)


def test_an_unfinished_cycle_is_left_out_with_a_warning():
    with pytest.warns(UserWarning, match="23 samples .* cycles of 4; the last 3 are left out"):
        assert bytes(dd.decode(CODE, dd.encode(CODE, b"hello")[:-1])) == b"hell"


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda: dd.encode(CODE, "hello"), r"text.encode\(\)"),
        (lambda: dd.encode(CODE, [1, 256]), r"data\[1\] is 256"),
        (lambda: dd.encode(CODE, [-1]), "0 to 255"),
        (lambda: dd.encode(CODE, [0.5]), "whole numbers"),
        (lambda: dd.encode(CODE, [np.nan]), "whole numbers"),
        (lambda: dd.encode(CODE, [True]), "packed=False"),
        (lambda: dd.encode(CODE, [0, 2], packed=False), "only 0 and 1"),
        (lambda: dd.encode(CODE, [[1, 2], [3, 4]]), r"shape \(2, 2\)"),
        (lambda: dd.encode(CODE, None), "NoneType"),
        (lambda: dd.encode(b"hello", CODE), "give a code"),
        (lambda: dd.decode(np.zeros(8), CODE), "give a code"),
        (lambda: dd.decode(CODE, np.zeros((400, 2))), r"\(400, 2\).*\(antennas, n\)"),
        (lambda: dd.decode(CODE, b"abcd"), "complex numbers"),
        (lambda: dd.decode(CODE, [[1, 2], [3]]), "different lengths"),
        (lambda: dd.soft_decode(CODE, [], receiver="coherent"), "choose from two-cycle, feedback, sequence$"),
        (lambda: dd.apply_relay(CODE, 4, []), "0 to 3"),
        (lambda: dd.apply_relay(CODE, 0, np.zeros((2, 4))), "one stream"),
        (lambda: dd.apply_network(CODE, [], 10, doppler=2), "0 to 0.5"),
    ],
)
def test_wrong_input_names_its_remedy(call, reason):
    with pytest.raises(ValueError, match=reason):
        call()


def test_they_need_no_gnu_radio():
    program = """
import sys
sys.modules["gnuradio"] = sys.modules["pmt"] = None
import gr_ddstc as dd
code = dd.clifford_code()
heard = dd.apply_network(code, dd.encode(code, b"hello"), 40)
print(bytes(dd.decode(code, dd.apply_relay(code, 0, heard))), len(dd.soft_decode(code, heard)))
"""
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "b'hello' 40\n"


def test_a_long_array_crosses_the_network_as_one_stream():
    sent = dd.encode(CODE, np.tile(DATA, 40))
    whole = RelayNetwork(CODE, 10, ChannelOptions(doppler=0.001), 0).process([sent], 0, [None])[0]
    np.testing.assert_array_equal(dd.apply_network(CODE, sent, 10, doppler=0.001), whole)
