"""The stream blocks under the real scheduler."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from hypothesis import given, settings
from hypothesis import strategies as st
from support import oracle
from support.flowgraphs import Tap, source_of, tag, through, wait_until

import gr_ddstc as dd
from gr_ddstc.blocks.runtime import tricks
from gr_ddstc.blocks.runtime.block import Block
from gr_ddstc.blocks.runtime.tag_loops import irregular_tags

CODE = dd.clifford_code(4, 4)
DATA = np.random.default_rng(0).integers(0, 256, 500, np.uint8)
RECEIVERS = ["two-cycle", "feedback", "sequence"]


@pytest.fixture(params=["tags in C++", "tags in Python"])
def tag_loops(request, monkeypatch):
    if request.param == "tags in Python":
        monkeypatch.setattr(tricks, "enabled", tricks.enabled - {"tags"})


@pytest.mark.parametrize("code", [CODE, dd.clifford_code(2, 8), dd.sp2_code(3, 5)], ids=str)
def test_each_block_equals_the_paper(code):
    words = np.random.default_rng(1).integers(0, 1 << code.bits_per_codeword, 100)
    sent = oracle.encode(code, words, 12)
    encoded = through(oracle.bits_of(words, code.bits_per_codeword), dd.encoder(code, 12, packed=False))
    np.testing.assert_allclose(encoded.items, sent.ravel(), atol=1e-5)
    assert [at for at, _ in encoded.tags("frame_start")] == list(range(0, sent.size, 12 * code.block_length))
    noisy = oracle.network(code, sent, 12, 12, np.random.default_rng(2))
    for index in range(code.relays):
        forwarded = through(noisy, dd.relay(code, index, 0.5)).items
        np.testing.assert_allclose(forwarded, 0.5 * oracle.relay(code, index, noisy).ravel(), atol=1e-5)
    expected = oracle.bits_of(oracle.decode(oracle.codebook_of(code), noisy, 12)[0], code.bits_per_codeword)
    np.testing.assert_array_equal(through(noisy, dd.decoder(code, 12, packed=False)).items, expected)
    np.testing.assert_array_equal(through(noisy, dd.soft_decoder(code, 12)).items > 0, expected)


def hops_around_relays(samples, power_db, active=None, gains=(None, None), **options):
    graph = gr.top_block()
    first = dd.first_hop(CODE, power_db, gains_db=gains[0], **options)
    second = dd.second_hop(CODE, power_db, gains_db=gains[1], active=active, **options)
    graph.connect(source_of(samples, [tag(40, "mark")]), first)
    for index in range(4):
        graph.connect((first, index), dd.relay(CODE, index), (second, index))
    taps = [Tap(graph, first, index) for index in range(4)] + [Tap(graph, second)]
    graph.run()
    return taps


def test_the_hops_follow_the_papers_formulas():
    """Without scattering each |f| and |g| is 1, so the powers of signal and noise are known."""
    power, split, sent = 100, 0.3, oracle.complex_normal(np.random.default_rng(0), 40_000)
    options = {"rician_k": np.inf, "coherence_cycles": 0, "power_split": split}
    *heard, out = hops_around_relays(sent, 20, [True, True, False, True], ([0, -6, 0, 3], [0, 0, 0, -10]), **options)
    for tap, gain_db in zip(heard, [0, -6, 0, 3], strict=True):
        fade = np.vdot(sent, tap.items) / np.vdot(sent, sent)
        assert abs(fade) ** 2 == pytest.approx(2 * split * power * 10 ** (gain_db / 10), rel=0.01)
        assert np.var(tap.items - fade * sent) == pytest.approx(1, rel=0.03)
    forwarded = np.array([oracle.relay(CODE, j, heard[j].items.reshape(-1, 4)).ravel() for j in range(4)]).T
    fades, residual = np.linalg.lstsq(forwarded, out.items, rcond=None)[:2]
    gain_squared = 2 * (1 - split) * power / 4 / (2 * split * power * 10 ** (np.array([0, -6, 0, 3]) / 10) + 1)
    np.testing.assert_allclose(np.abs(fades) ** 2, gain_squared * np.array([1, 1, 0, 0.1]), atol=0.005)
    assert residual[0] / len(sent) == pytest.approx(1, rel=0.03)
    assert out.tags("mark") == [(40, True)]


def test_relay_network_has_the_fading_of_the_separate_hops():
    sent, options = through(DATA, dd.encoder(CODE)).items, {"seed": 5, "doppler": 0.003, "rician_k": 1}
    whole = through(sent, dd.relay_network(CODE, 100, **options)).items
    np.testing.assert_allclose(hops_around_relays(sent, 100, **options)[-1].items / 1e5, whole / 1e5, atol=2e-4)
    assert not np.allclose(through(sent, dd.relay_network(CODE, 100, seed=6)).items, whole, rtol=0.1)


def test_power_and_relays_change_while_running():
    graph, probe = gr.top_block(), blocks.probe_signal_vc(4096)
    network = dd.relay_network(CODE, 20, coherence_cycles=1)
    stages = blocks.vector_source_b(DATA.tolist(), True), dd.encoder(CODE), network, blocks.stream_to_vector(8, 4096)
    graph.connect(*stages, probe)
    graph.start()
    for change, level in (
        (lambda: None, 102),
        (lambda: network.set_power_db(30), 1002),
        (lambda: network.set_active([0] * 4), 1),
    ):
        change()
        wait_until(lambda level=level: np.var(probe.level()) == pytest.approx(level, rel=0.1))
    graph.stop()
    graph.wait()


def test_error_rate_counts_bits_and_codewords():
    code, sent = dd.clifford_code(4, 8), np.zeros(30, np.uint8)
    decoded = sent.copy()
    decoded[[0, 1, 29]] = 0b1000_0001, 0b0001_1000, 0b1
    graph, meter = gr.top_block(), dd.error_rate(code, window=10)
    graph.connect(source_of(sent), meter)
    graph.connect(source_of(decoded), (meter, 1))
    bits, words = Tap(graph, meter, 0), Tap(graph, meter, 1)
    graph.run(7)
    assert (meter.bits, meter.bit_errors, meter.codewords, meter.codeword_errors) == (240, 5, 20, 3)
    assert (meter.ber(), meter.cer()) == (5 / 240, 3 / 20)
    np.testing.assert_allclose([bits.items, words.items], [[4 / 120, 1 / 120], [0.2, 0.1]])


def test_decision_statistics_are_the_codewords_in_the_walsh_domain():
    points = through(DATA, dd.encoder(CODE), dd.relay_network(CODE, 90), dd.decision_statistics(CODE), chunk=99).items
    columns = np.array([CODE.codeword(word)[:, 0] for word in DATA]).reshape(-1, 2)
    np.testing.assert_allclose(points, (columns @ [[1, 1], [1, -1]]).ravel(), atol=0.01)


@pytest.mark.parametrize("receiver", RECEIVERS)
@pytest.mark.parametrize("size", [0, 1, 98, 99, 100, 103])
def test_the_end_of_a_stream_comes_out(size, receiver):
    assert (
        through(DATA[:size], dd.encoder(CODE), dd.decoder(CODE, receiver=receiver)).items.tolist()
        == DATA[:size].tolist()
    )


def test_a_frame_longer_than_any_buffer():
    data = np.resize(DATA, 200_000)
    stages = dd.encoder(CODE, 150_000), dd.relay(CODE, 2), dd.decoder(CODE, 150_000, receiver="sequence")
    np.testing.assert_array_equal(through(data, *stages).items, data)


def test_a_failure_at_run_time_ends_the_flowgraph_with_a_message(capfd):
    graph, encoder = gr.top_block(), dd.encoder(CODE, packed=False)
    graph.connect(blocks.vector_source_b([0, 1, 7], True), encoder, dd.decoder(CODE), blocks.null_sink(1))
    graph.run()
    assert "a byte is 7" in capfd.readouterr().out
    assert isinstance(encoder.failure, ValueError)


@pytest.mark.parametrize("receiver", RECEIVERS)
def test_samples_and_tags_are_the_same_at_any_chunk_size(receiver):
    def outputs(chunk):
        graph, source = gr.top_block(), source_of(DATA, [tag(at, "mark", pmt.from_long(at)) for at in (0, 19, 20, 333)])
        stages = [dd.encoder(CODE, 20), dd.relay(CODE, 2), dd.relay_network(CODE, 15, 40, doppler=0.002)]
        decoders = [dd.decoder(CODE, 20, receiver=receiver, snr_tags=True), dd.soft_decoder(CODE, 20, receiver)]
        graph.connect(source, *stages)
        for decoder in decoders:
            graph.connect(stages[-1], decoder)
        taps = [Tap(graph, block) for block in stages + decoders]
        graph.run(chunk)
        return [
            (tap.items.tolist(), *(sorted(tap.tags(key)) for key in ("mark", "frame_start", "snr_db"))) for tap in taps
        ]

    whole = outputs(1 << 20)
    assert whole[0][1] == [(4 * (at + at // 19 + 1), at) for at in (0, 19, 20, 333)]
    assert whole[3][1] == [(at, at) for at in (0, 19, 20, 333)]
    assert whole[4][1] == [(8 * at, at) for at in (0, 19, 20, 333)]
    assert [at for at, _ in whole[3][3]] == [*range(18, 500, 19), 499]
    for chunk in (1, 7, 64, 1001):
        assert outputs(chunk) == whole


@pytest.mark.parametrize("receiver", RECEIVERS)
def test_relay_and_decoder_realign_on_the_frame_tag(receiver, tag_loops):
    frames = through(DATA[:57], dd.encoder(CODE, 20)).items.reshape(3, 80)
    samples = np.concatenate([np.ones(3), frames[0], frames[1, :42], frames[2]])
    tags = [tag(at, "frame_start") for at in (3, 83, 125)]
    decoded = through(samples, dd.relay(CODE, 3), dd.decoder(CODE, 20, receiver=receiver), tags=tags).items
    assert decoded.tolist() == [*DATA[:28], *DATA[38:57]]


def test_blocks_have_large_buffers_and_print_nothing(capfd):
    relay = dd.relay(CODE, 0)
    through(DATA, dd.encoder(CODE), relay, dd.decoder(CODE))
    assert relay.min_output_buffer(0) >= 128 * 1024
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: dd.encoder("clifford"), "code is 'clifford'"),
        (lambda: dd.encoder(CODE, 1), "frame_cycles is 1"),
        (lambda: dd.relay(CODE, 4), "index is 4.*0 to 3"),
        (lambda: dd.relay(CODE, -1), "index is -1"),
        (lambda: dd.relay(CODE, 0, float("nan")), "gain is nan"),
        (lambda: dd.decoder(CODE, receiver="coherent"), "two-cycle, feedback, sequence"),
        (lambda: dd.decoder(CODE, antennas=9), "antennas is 9"),
        (lambda: dd.relay_network(CODE, float("inf")), "power_db is inf"),
        (lambda: dd.relay_network(CODE, 20, active=[True]), "give 4 values"),
        (lambda: dd.first_hop(CODE, 20, gains_db=[0, 0]), "has 2 values; give 4"),
        (lambda: dd.second_hop(CODE, 20, doppler=-1), "doppler is -1"),
        (lambda: dd.relay_node("two-relays", 2), "index is 2.*0 to 1"),
        (lambda: dd.source_node("nowhere.toml"), "does not exist"),
        (lambda: dd.virtual_first_hop("default"), "give a Testbed"),
        (lambda: dd.Testbed(carrier_offsets=[0]), "give 6"),
    ],
)
def test_constructors_refuse_with_the_reason(make, reason):
    with pytest.raises(ValueError, match=reason):
        make()


SIZES = st.sampled_from([2, 4, 8, 16, 64, 256])
ANY_CODE = st.one_of(
    st.builds(dd.clifford_code, st.integers(1, 64), SIZES, signal_set=st.sampled_from(["axial", "lattice"])),
    st.builds(dd.random_diagonal_code, st.integers(2, 100), st.integers(2, 16)),
    st.builds(dd.circulant_code, st.integers(1, 6), st.integers(2, 20)),
    st.builds(dd.alamouti_code, st.integers(2, 16)),
    st.builds(dd.sp2_code, st.sampled_from([1, 3]), st.sampled_from([5, 7])),
)


@settings(max_examples=60)
@given(ANY_CODE, st.binary(max_size=200), st.integers(2, 40), st.sampled_from(RECEIVERS), st.integers(5, 3000))
def test_any_code_chunking_and_payload_makes_the_round_trip(code, payload, frame_cycles, receiver, chunk):
    stages = [dd.encoder(code, frame_cycles), dd.relay_network(code, 120, frame_cycles)]
    decoded = through(list(payload), *stages, dd.decoder(code, frame_cycles, receiver=receiver), chunk=chunk).items
    assert decoded.tobytes() == payload.ljust(len(decoded), b"\0")
    assert 0 <= 8 * (len(decoded) - len(payload)) < code.bits_per_codeword


@pytest.mark.parametrize("junk", [0, 2])
def test_zeros_keep_the_bytes_after_a_cut_frame_in_place(junk):
    """A frame holds three 12-bit codewords. The second loses its last, and `junk` cycles come before the first."""
    code = dd.clifford_code(2, 8)
    frames = dd.encode(code, DATA[:18], 4).reshape(4, 8)
    samples = np.concatenate([np.ones(2 * junk), frames[0], frames[1, :6], frames[2], frames[3]])
    tags = [tag(2 * junk + at, "frame_start") for at in (0, 8, 14, 22)]
    bits = np.unpackbits(DATA[:18])
    expected = np.packbits(np.concatenate([bits[:60], np.zeros(4, np.uint8), bits[72:]]))
    decoded = through(samples, dd.decoder(code, 4), tags=tags).items
    assert decoded[junk:].tolist() == expected.tolist()


def test_fading_blocks_line_up_with_the_first_frame():
    samples = np.concatenate([np.ones(7 * 4 + 1), dd.encode(CODE, DATA[:95], 20)])
    stages = dd.relay_network(CODE, 90, 20), dd.decoder(CODE, 20)
    decoded = through(samples, *stages, tags=[tag(29 + 80 * frame, "frame_start") for frame in range(5)]).items
    assert decoded[-95:].tolist() == DATA[:95].tolist()


ODD_CODES = [dd.clifford_code(4, 16), dd.clifford_code(2, 8), dd.clifford_code(1, 256), dd.cyclic_code(8, [1, 3])]


@pytest.mark.parametrize("packed", [True, False])
@pytest.mark.parametrize("code", ODD_CODES, ids=str)
def test_a_tag_comes_out_on_its_own_byte_or_bit(code, packed):
    places = [0, 1, 2, 3, 3, 25, 26, 27, 50, 99, 100]
    tags = [tag(at, "mark" if n % 3 else "other", pmt.from_long(n)) for n, at in enumerate(places)]
    graph, network = gr.top_block(), dd.relay_network(code, 100, 5)
    graph.connect(source_of(DATA[:101] & (255 if packed else 1), tags), dd.encoder(code, 5, packed), network)
    decoders = dd.decoder(code, 5, packed), dd.decoder(code, 5, packed, "sequence"), dd.soft_decoder(code, 5)
    taps = [graph.connect(network, decoder) or Tap(graph, decoder) for decoder in decoders]
    graph.run(13)
    for tap, scale in zip(taps, (1, 1, 8 if packed else 1), strict=True):
        assert sorted(tap.tags("mark") + tap.tags("other")) == [(scale * at, n) for n, at in enumerate(places)]
        assert tap.tags("codeword_bit") == []


@pytest.mark.parametrize(
    ("frame", "coherence", "decoded", "warning"),
    [
        (200, 200, 100, "frame_cycles is 100 here, but the frames that arrive have 200 cycles"),
        (50, 100, 100, "frame_cycles is 100 here, but the frames that arrive have 50 cycles"),
        (64, 100, 64, "coherence_cycles is 100, but the frames that arrive have 64 cycles"),
        (100, 50, 100, "coherence_cycles is 50, but the frames that arrive have 100 cycles"),
        (50, 100, 50, None),
        (64, 0, 64, None),
    ],
)
def test_frame_lengths_that_disagree_give_one_warning(frame, coherence, decoded, warning, capfd):
    graph, first, second = gr.top_block(), dd.first_hop(CODE, 30, coherence), dd.second_hop(CODE, 30, coherence)
    graph.connect(source_of(DATA), dd.encoder(CODE, frame), first)
    for index in range(4):
        graph.connect((first, index), dd.relay(CODE, index), (second, index))
    graph.connect(second, dd.decoder(CODE, decoded), blocks.null_sink(1))
    graph.connect(second, dd.decision_statistics(CODE, decoded), blocks.null_sink(8))
    graph.run()
    assert [warning in line for line in capfd.readouterr().out.splitlines()] == ([True] if warning else [])


@pytest.mark.parametrize("block", [dd.decoder, dd.soft_decoder, dd.decision_statistics])
def test_each_receiver_warns_by_itself(block, capfd):
    through(DATA, dd.encoder(CODE, 30), block(CODE, 20))
    assert capfd.readouterr().out.count("frame_cycles is 20 here, but the frames that arrive have 30") == 1


@pytest.mark.parametrize("code", ODD_CODES, ids=str)
def test_a_tagged_stream_comes_out_as_its_packets_and_nothing_more(code, tag_loops):
    """The encoder's samples are played twice, with their tags."""
    graph, recording = gr.top_block(), blocks.vector_sink_c()
    graph.connect(
        source_of(DATA[:125]), blocks.stream_to_tagged_stream(1, 1, 25, "length"), dd.encoder(code), recording
    )
    graph.run()
    samples, once = recording.data(), recording.tags()
    tags = [tag(one.offset + turn * len(samples), str(one.key), one.value) for turn in range(2) for one in once]
    for decoder, size in (dd.decoder(code), 1), (dd.decoder(code, receiver="sequence"), 1), (dd.soft_decoder(code), 8):
        tap = through(samples * 2, decoder, tags=tags)
        assert (tap.items if size == 1 else np.packbits(tap.items > 0)).tolist() == DATA[:125].tolist() * 2
        assert tap.tags("length") == [(size * at, 25) for at in range(0, 250, 25)]
    assert tap.tags("snr_db")[-1][0] == 8 * 250 - 1


def test_a_cycle_that_a_frame_cuts_short_is_relayed_as_far_as_it_goes():
    frame = gr.tag_utils.python_to_tag((2, pmt.intern("frame_start"), pmt.PMT_T))
    relayed = through(np.arange(1, 7, dtype=complex), dd.relay(dd.clifford_code(), 1), tags=[frame])
    assert relayed.items.real.tolist() == [2, 1, 4, 3, 6, 5]


def test_the_first_hops_gains_go_no_further_than_the_second_hop(tag_loops):
    code, graph, sink = dd.clifford_code(2), gr.top_block(), blocks.vector_sink_c()
    first, second = dd.first_hop(code, 20, gains_db=[3, 0]), dd.second_hop(code, 20)
    graph.connect(blocks.vector_source_b([1, 2]), dd.encoder(code), first, second, sink)
    graph.connect((first, 1), (second, 1))
    graph.run()
    assert [str(each.key) for each in sink.tags()] == ["frame_start"]


def test_a_note_whose_tag_was_filtered_out_moves_no_other_tag():
    note = tag(4, "codeword_bit", pmt.cons(pmt.intern("gone"), pmt.from_long(5)))
    tap = through(dd.encode(CODE, DATA[:2]), dd.decoder(CODE, packed=False), tags=[note, tag(4, "mark")])
    assert tap.tags("mark") == [(0, True)]


@pytest.mark.parametrize("chunk", [None, 50])
def test_cuts_that_cancel_and_tags_that_pose_as_frames_are_all_seen(chunk, tag_loops):
    """Two short frames fill one frame's place, and the last frame has another tag in the place of its own."""
    frames = dd.encode(CODE, DATA[:95], 20).reshape(5, 80)
    samples = np.concatenate([frames[0], frames[1, :33], frames[2, :47], frames[3], frames[4]])
    tags = [*(tag(at, "frame_start") for at in (0, 80, 113, 160)), tag(240, "mark"), tag(261, "mark")]
    decoded = through(samples, dd.relay(CODE, 3), dd.decoder(CODE, 20), tags=tags, chunk=chunk)
    assert decoded.items.tolist() == [*DATA[:26], *DATA[38:48], *DATA[57:95]]
    assert decoded.tags("mark") == [(55, True), (59, True)]


def test_a_hop_passes_the_first_inputs_tags_once_to_each_antenna(tag_loops):
    graph, hop = gr.top_block(), dd.second_hop(CODE, 20, antennas=2)
    for index in range(4):
        graph.connect(source_of(np.ones(400, "F"), [tag(0, "mark"), tag(399, "mark")]), (hop, index))
    taps = [Tap(graph, hop, port) for port in range(2)]
    graph.run(64)
    assert [tap.tags("mark") for tap in taps] == [[(0, True), (399, True)]] * 2


def test_the_first_hop_passes_tags_once_to_each_relay(tag_loops):
    graph, hop = gr.top_block(), dd.first_hop(CODE, 20)
    graph.connect(source_of(np.ones(400, "F"), [tag(0, "mark"), tag(399, "mark")]), hop)
    taps = [Tap(graph, hop, port) for port in range(4)]
    graph.run(64)
    assert [tap.tags("mark") for tap in taps] == [[(0, True), (399, True)]] * 4


def test_a_relay_can_be_told_to_pass_no_tags(tag_loops):
    relay = dd.relay(CODE, 0)
    relay.set_tag_propagation_policy(gr.TPP_DONT)
    assert through(np.ones(8, "F"), relay, tags=[tag(4, "mark")]).tags("mark") == []


def test_a_tag_is_irregular_against_the_one_before_it(tag_loops):
    class Reader(Block):
        def _take(self, inputs, space):
            if len(inputs[0]) < 400:
                return 0
            found.extend(each.offset for each in irregular_tags(self.native, 400, pmt.intern("frame_start"), 80, 0))
            return 400

    found, graph = [], gr.top_block()
    tags = [*(tag(at, "frame_start") for at in (0, 33, 113, 160, 240, 320)), tag(250, "mark")]
    graph.connect(source_of(np.ones(400, "F"), tags), Reader("reader", [np.complex64], []))
    graph.run()
    assert found == [33, 160, 250, 320]
