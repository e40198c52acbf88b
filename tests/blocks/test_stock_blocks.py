"""GNU Radio's own blocks between ours: each works, or the log names the fault and a remedy that works."""

import ast
import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio import analog, blocks, channels, filter, gr, zeromq
from support.flowgraphs import Tap, source_of, tag, through, wait_until

import gr_ddstc as dd

CODE = dd.clifford_code(4, 4)
DATA = np.random.default_rng(0).integers(0, 256, 12_000, np.uint8)
# A filter keeps the stream's last samples.
KEPT = len(DATA) - 100


def late_filter(samples):
    """A low-pass that is wide enough to leave the samples apart."""
    return filter.fir_filter_ccf(1, filter.firdes.low_pass(1, 1, 0.4999, 53 / 22 / (2 * samples + 0.9)))


def remedied(block, log):
    """Does what the log says, as a user would."""
    before = [filter.fir_filter_ccf(1, [0] * int(n) + [1]) for n in re.findall(r"taps \[0\] \* (\d+) \+ \[1\]", log)]
    behind = []
    for taps, delay in re.findall(r"taps (\[1\]) and a Sample Delay of (\d+)", log):
        behind.append(filter.fir_filter_ccf(1, ast.literal_eval(taps)))
        behind[-1].declare_sample_delay(int(delay))
    behind += [blocks.skiphead(8, int(n)) for n in re.findall(r"Skip Head of (\d+)", log)]
    return [*before, block, *behind]


def across(first_hop=(), second_hop=(), code=CODE, chunk=None):
    return through(DATA, dd.encoder(code), *first_hop, dd.relay(code, 1), *second_hop, dd.decoder(code), chunk=chunk)


@pytest.mark.parametrize("hop", ["first_hop", "second_hop"])
@pytest.mark.parametrize(
    ("make", "seen"),
    [
        (lambda: channels.channel_model(0.02, 1e-4), "3 samples early, against their frame_start tags"),
        (lambda: late_filter(5), "5 samples late, against their frame_start tags"),
        (lambda: late_filter(16), "16 samples late, against their frame_start tags"),
        (lambda: filter.fir_filter_ccf(1, [0] * 301 + [1]), "301 samples late, against their frame_start tags"),
        (lambda: blocks.delay(8, 50), "50 samples came before the first frame_start tag"),
    ],
    ids=["channel model", "filter", "filter of whole cycles", "long filter", "delay"],
)
def test_a_block_that_moves_the_samples_is_named_once_and_the_remedy_works(make, seen, hop, capfd):
    assert np.mean(across(**{hop: [make()]}).items[:KEPT] != DATA[:KEPT]) > 0.9
    log = capfd.readouterr().out
    assert seen in log and log.count("warning") == 1
    np.testing.assert_array_equal(across(**{hop: remedied(make(), log)}).items[:KEPT], DATA[:KEPT])
    assert not capfd.readouterr().out


@pytest.mark.parametrize(
    ("make", "seen"),
    [(lambda: channels.channel_model(block_tags=True), "3 samples early"), (lambda: late_filter(8), "8 samples late")],
)
def test_a_shift_is_named_without_tags_too(make, seen, capfd):
    across(second_hop=[blocks.tag_gate(8), make()], chunk=1000)
    log = capfd.readouterr().out
    assert f"{seen}, against the stream's start" in log
    mended = across(second_hop=[blocks.tag_gate(8), *remedied(make(), log)])
    np.testing.assert_array_equal(mended.items[:KEPT], DATA[:KEPT])


def test_a_relay_without_tags_names_the_shift_within_a_cycle(capfd):
    through(dd.encode(CODE, DATA[:500])[3:], dd.relay(CODE, 0))
    log = capfd.readouterr().out
    assert "1 sample late, give or take whole cycles of 4" in log
    assert "For a Channel Model, put instead before it a Decimating FIR Filter with the taps [0] * 3 + [1]" in log
    through(dd.encode(CODE, DATA[:500])[2:], dd.relay(CODE, 0))
    assert capfd.readouterr().out.endswith("Skip Head of 2. If bits are still wrong, add whole cycles to that\n")


def test_a_shift_behind_one_relay_of_four_is_traced_to_its_input_through_fading_and_noise(capfd):
    graph, first, second = gr.top_block(), dd.first_hop(CODE, 25), dd.second_hop(CODE, 25)
    graph.connect(source_of(DATA), dd.encoder(CODE), first)
    for index in range(4):
        graph.connect(
            (first, index), dd.relay(CODE, index), *[channels.channel_model()] * (index == 2), (second, index)
        )
    graph.connect(second, dd.decoder(CODE), blocks.null_sink(1))
    graph.run()
    (line,) = capfd.readouterr().out.splitlines()
    assert "ddstc_second_hop" in line and "input 2 come 3 samples early" in line


def test_frames_that_start_anew_are_no_shift(capfd):
    """Most of these samples are a sample off the first tag's cycles, but on those of their own tags."""
    sent = dd.encode(CODE, DATA)
    tags = [tag(offset, "frame_start") for offset in [0, *range(801, len(sent), 400)]]
    through(np.r_[sent[:801], sent], dd.decoder(CODE), tags=tags)
    assert not capfd.readouterr().out


@pytest.mark.parametrize(
    "make",
    [
        lambda: channels.fading_model(8, 1e-5, True, 4, 1),
        lambda: analog.agc_cc(1e-4, 0.5, 1),
        lambda: analog.agc2_cc(1e-3, 1e-4, 0.5, 1),
        lambda: blocks.throttle(8, 5e6),
        lambda: blocks.delay(8, 3),
    ],
    ids=["fading model", "agc", "agc2", "throttle", "a delay of less than two cycles"],
)
def test_stock_blocks_that_need_no_remedy(make, capfd):
    np.testing.assert_array_equal(across([make()], [make()]).items[:KEPT], DATA[:KEPT])
    assert not capfd.readouterr().out


def test_the_samples_can_rest_in_a_file_on_each_hop(capfd):
    def between(reader, block, name):
        graph, sink = gr.top_block(), blocks.file_sink(block.output_signature().sizeof_stream_item(0), name)
        graph.connect(reader, block, sink)
        graph.run()
        sink.close()
        return name

    sent = between(source_of(DATA), dd.encoder(CODE), "sent")
    relayed = between(blocks.file_source(8, sent), dd.relay(CODE, 2), "relayed")
    assert Path(between(blocks.file_source(8, relayed), dd.decoder(CODE), "bytes")).read_bytes() == DATA.tobytes()
    assert not capfd.readouterr().out


@pytest.mark.parametrize("pass_tags", [False, True])
def test_the_samples_can_cross_zmq(pass_tags, capfd):
    push = zeromq.push_sink(8, 1, "tcp://127.0.0.1:*", 100, pass_tags)
    graph, decoder = gr.top_block(), dd.decoder(CODE)
    graph.connect(source_of(DATA), dd.encoder(CODE), push)
    graph.connect(zeromq.pull_source(8, 1, push.last_endpoint(), 100, pass_tags), dd.relay(CODE, 3), decoder)
    tap = Tap(graph, decoder)
    graph.start()
    wait_until(lambda: len(tap.items) >= len(DATA))
    graph.stop()
    graph.wait()
    np.testing.assert_array_equal(tap.items, DATA)
    assert "warning" not in capfd.readouterr().out


def test_the_meter_warns_of_errors_by_chance_whatever_their_cause(capfd):
    for decoded, warnings in ((DATA, 0), (np.roll(DATA, 1), 1)):
        graph, meter = gr.top_block(), dd.error_rate(CODE)
        graph.connect(source_of(DATA), (meter, 0))
        graph.connect(source_of(decoded), (meter, 1))
        graph.run()
        assert capfd.readouterr().out.count("none of them delays, adds or drops samples") == warnings


def test_the_constellation_follows_the_frame_tags():
    plain = through(DATA[:300], dd.encoder(CODE), dd.decision_statistics(CODE)).items
    delayed = through(DATA[:300], dd.encoder(CODE), blocks.delay(8, 3), dd.decision_statistics(CODE)).items
    assert len(delayed) > 1000
    np.testing.assert_array_equal(delayed, plain[: len(delayed)])


def test_the_constellation_follows_a_frame_that_is_cut_short():
    sent = dd.encode(CODE, DATA[:297])
    plain = through(sent, dd.decision_statistics(CODE)).items
    tags = [tag(0, "frame_start"), tag(201, "frame_start")]
    cut = through(np.r_[sent[:201], sent], dd.decision_statistics(CODE), tags=tags).items
    np.testing.assert_array_equal(cut[-len(plain) :], plain)


@pytest.mark.parametrize(
    "make",
    [dd.decoder, dd.decision_statistics, lambda code: dd.relay_network(code, 30)],
    ids=["decoder", "constellation", "channel"],
)
def test_a_short_stream_is_judged_at_its_end(make, capfd):
    through(DATA[:2000], dd.encoder(CODE), channels.channel_model(), make(CODE))
    assert "3 samples early" in capfd.readouterr().out


def test_an_endless_stream_is_judged_while_it_runs(capfd):
    graph = gr.top_block()
    graph.connect(
        dd.pattern_source(), dd.encoder(CODE), channels.channel_model(), dd.decoder(CODE), blocks.null_sink(1)
    )
    graph.start()
    try:
        wait_until(lambda: "3 samples early" in capfd.readouterr().out, 20)
    finally:
        graph.stop()
        graph.wait()


def test_the_samples_to_judge_count_from_the_first_tag(capfd):
    through(DATA, dd.encoder(CODE), channels.channel_model(), blocks.delay(8, 32_700), dd.relay(CODE, 0))
    assert "3 samples early" in capfd.readouterr().out
