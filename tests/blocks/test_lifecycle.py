"""Users treat our blocks as they treat stock ones. The first test fails for a public block that is in no rig."""

import contextlib
import gc
import os
import subprocess
import sys
import threading
import time
import weakref

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from support.flowgraphs import source_of, through, wait_until
from support.rigs import CODE, DATA, FRAME, RIGS, PacketRig

import gr_ddstc as dd
from gr_ddstc.blocks.runtime import tricks
from gr_ddstc.blocks.runtime.block import BUFFER_ITEMS, Block, Flush
from gr_ddstc.blocks.runtime.endings import InputWatcher

CLASSES = [item for item in map(dd.__getattr__, dd.__all__) if isinstance(item, type)]
BLOCKS = [kind.__name__ for kind in CLASSES if issubclass(kind, gr.basic_block | gr.hier_block2)]
every_rig = pytest.mark.parametrize("make", RIGS, ids=lambda rig: rig.__name__)


@pytest.fixture(params=["tricks", "no tricks"])
def any_gnu_radio(request, monkeypatch):
    """Neither has the binding of block_detail, which GNU Radio's main branch has removed."""
    monkeypatch.delattr(gr.block, "detail", raising=False)
    if request.param == "no tricks":
        monkeypatch.setattr(tricks, "enabled", set())


def graph_of(rig):
    graph = gr.top_block()
    graph.connect(rig)
    return graph


@contextlib.contextmanager
def running(graph):
    graph.start()
    try:
        yield graph
    finally:
        graph.stop()
        graph.wait()


def run_and_check(graph, rig):
    rig.prepare_run()
    graph.run()
    rig.check_run()
    assert [block.failure for block in rig.blocks() if block.failure] == []


def outputs(block):
    return range(block.output_signature().max_streams())


@pytest.fixture(scope="module")
def rig_for():
    return {type(block).__name__: make for make in RIGS for rig in [make()] for block in rig.blocks()}


def test_every_public_block_is_in_a_rig(rig_for):
    assert sorted(rig_for) == BLOCKS and len(BLOCKS) >= 22


@every_rig
def test_each_run_is_a_new_stream_with_the_same_buffers(make, any_gnu_radio, capfd, monkeypatch):
    """The scheduler offers half of an empty buffer."""
    offers, forecast = {}, Block.forecast

    def noting(block, space, inputs):
        if block.output_types:
            offers[block] = max(offers.get(block, 0), space)
        return forecast(block, space, inputs)

    monkeypatch.setattr(Block, "forecast", noting)
    rig = make()
    graph, runs = graph_of(rig), []
    for _ in range(3):
        offers.clear()
        run_and_check(graph, rig)
        runs.append(dict(offers))
    assert runs[0] == runs[1] == runs[2] and max(runs[0].values()) >= BUFFER_ITEMS // 2
    assert "ddstc" not in capfd.readouterr().out


@every_rig
def test_a_stop_in_mid_stream_leaves_nothing_behind(make, any_gnu_radio):
    rig = make(rate=20_000)
    graph = graph_of(rig)
    for _ in range(3):
        with running(graph):
            rig.check_flow()


@every_rig
def test_rewiring_hurts_only_what_is_in_flight(make, any_gnu_radio):
    rig = make(rate=20_000)
    side = blocks.null_source(1), blocks.throttle(1, 1e6), blocks.null_sink(1)
    with running(graph_of(rig)) as graph:
        for change in (lambda: None, lambda: graph.connect(*side), lambda: graph.disconnect(*side)):
            rig.check_flow()
            graph.lock()
            change()
            graph.unlock()
        rig.check_flow()


def test_a_block_can_be_swapped_while_running(any_gnu_radio):
    graph, meter = gr.top_block(), dd.error_rate(CODE)
    throttle, encoder, decoder = blocks.throttle(1, 20_000), dd.encoder(CODE, FRAME), dd.decoder(CODE, FRAME)
    throttle.set_max_noutput_items(101)
    graph.connect(blocks.vector_source_b(DATA, True), throttle, encoder, decoder, (meter, 1))
    graph.connect(throttle, meter)
    with running(graph):
        for receiver in ("sequence", "feedback", "two-cycle"):
            graph.lock()
            graph.disconnect(decoder)
            graph.connect(encoder, decoder := dd.decoder(CODE, FRAME, receiver=receiver), (meter, 1))
            graph.unlock()
            enough = meter.codewords + 200
            wait_until(lambda enough=enough: meter.codewords > enough)
    assert meter.bit_errors == 0


def allocated():
    return gr.basic_block_ncurrently_allocated(), gr.buffer_ncurrently_allocated()


class Hierarchy(gr.hier_block2):
    def __init__(self, *inside):
        super().__init__("hierarchy", gr.io_signature(1, 1, 8), gr.io_signature(1, 1, 8))
        if inside:
            self.connect(self, *inside, self)


def slow_source():
    source, throttle = blocks.null_source(8), blocks.throttle(8, 1e5)
    throttle.set_max_noutput_items(100)
    return source, throttle


def check_flow(sink):
    before = sink.nitems_read(0)
    wait_until(lambda: sink.nitems_read(0) > before)


REWIRINGS = {
    "lock and unlock": (lambda graph: graph.lock(), lambda graph: graph.unlock()),
    "stop and start": (lambda graph: (graph.stop(), graph.wait()), lambda graph: graph.start()),
}
REMOVALS = {
    "edges": lambda graph, before, block, after: graph.disconnect(before, block, after),
    "block": lambda graph, before, block, after: graph.disconnect(block),
    "neighbour": lambda graph, before, block, after: (graph.disconnect(before, block), graph.disconnect(after)),
}
SWAPPED = {
    "relay": lambda: dd.relay(CODE, 1),
    "demodulator": lambda: dd.burst_demodulator(),
    "hierarchy": lambda: Hierarchy(dd.relay(CODE, 1)),
    "nested": lambda: Hierarchy(Hierarchy(dd.relay(CODE, 1))),
}


@pytest.mark.parametrize("rewiring", REWIRINGS)
@pytest.mark.parametrize(("kind", "removal"), [*zip(SWAPPED, ["edges", "neighbour", "block", "edges"], strict=True)])
def test_a_block_that_was_swapped_out_is_freed(kind, removal, rewiring):
    """At once, with no help from the collector, and also when a stock block takes its place."""
    (source, throttle), sink, graph = slow_source(), blocks.null_sink(8), gr.top_block()
    graph.connect(source, throttle, block := blocks.copy(8), sink)
    begin, end = REWIRINGS[rewiring]
    with running(graph):
        gc.collect()
        before = allocated()
        for make in [*[SWAPPED[kind]] * 3, lambda: blocks.copy(8)]:
            begin(graph)
            REMOVALS[removal](graph, throttle, block, sink)
            graph.connect(throttle, block := make(), sink)
            end(graph)
        assert allocated() == before


def test_a_block_that_was_swapped_inside_a_hierarchy_is_freed():
    graph, sink, hierarchy = gr.top_block(), blocks.null_sink(8), Hierarchy(relay := dd.relay(CODE, 1))
    graph.connect(*slow_source(), hierarchy, sink)
    first = weakref.ref(relay)
    with running(graph):
        graph.lock()
        hierarchy.disconnect(hierarchy, relay, hierarchy)
        hierarchy.connect(hierarchy, dd.relay(CODE, 0), hierarchy)
        del relay
        graph.unlock()
        assert first() is None
        check_flow(sink)


def test_an_unnamed_block_is_kept_until_the_last_of_nested_locks_has_taken_it_out_or_in():
    (source, throttle), sink, graph = slow_source(), blocks.null_sink(8), gr.top_block()
    graph.connect(source, throttle, relay := dd.relay(CODE, 1), sink)
    with running(graph):
        graph.lock()
        graph.lock()
        graph.disconnect(relay)
        graph.connect(throttle, other := dd.relay(CODE, 0), sink)
        old, new = weakref.ref(relay), weakref.ref(other)
        del relay, other
        graph.unlock()
        assert old() and new()
        graph.unlock()
        assert new() and not old()
        check_flow(sink)


def test_a_hierarchy_that_was_taken_out_keeps_its_blocks_and_can_be_put_back():
    """One of them serves the flowgraph meanwhile."""
    (source, throttle), sink, graph = slow_source(), blocks.null_sink(8), gr.top_block()
    hierarchy = Hierarchy(shared := dd.relay(CODE, 0), relay := dd.relay(CODE, 1))
    graph.connect(source, throttle, hierarchy, sink)
    unnamed = weakref.ref(relay)
    del relay
    with running(graph):
        for old, new in ((hierarchy, shared), (shared, hierarchy)):
            graph.lock()
            graph.disconnect(throttle, old, sink)
            graph.connect(throttle, new, sink)
            graph.unlock()
            assert unnamed()
            check_flow(sink)


def test_a_block_behind_a_message_port_that_nobody_uses_yet_is_kept():
    hierarchy, graph, sink = Hierarchy(dd.relay(CODE, 1)), gr.top_block(), blocks.null_sink(8)
    hierarchy.message_port_register_hier_in("readings")
    hierarchy.msg_connect(hierarchy, "readings", monitor := dd.link_monitor(), "readings")
    monitor = weakref.ref(monitor)
    graph.connect(*slow_source(), hierarchy, sink)
    with running(graph):
        assert monitor()
        graph.lock()
        graph.msg_connect(blocks.message_strobe(pmt.PMT_T, 1), "strobe", hierarchy, "readings")
        graph.unlock()
        wait_until(lambda: monitor().counts()["refused"])


def test_a_monitor_is_freed_when_its_last_message_edge_goes():
    graph, strobes = gr.top_block(), [blocks.message_strobe(pmt.PMT_T, 1000) for _ in range(2)]
    graph.connect(*slow_source(), blocks.null_sink(8))
    monitor = dd.link_monitor()
    for strobe in strobes:
        graph.msg_connect(strobe, "strobe", monitor, "readings")
    monitor = weakref.ref(monitor)
    with running(graph):
        for strobe in strobes:
            graph.lock()
            graph.msg_disconnect(strobe, "strobe", monitor(), "readings")
            graph.unlock()
        assert monitor() is None


@pytest.mark.parametrize("kind", [dd.link_monitor, dd.error_history])
def test_a_subclass_with_a_start_of_its_own_is_kept(kind):
    graph, block = gr.top_block(), type("Own", (kind,), {"start": lambda self: True, "stop": lambda self: True})()
    graph.connect(*slow_source(), blocks.null_sink(8))
    for port in range(len(block.input_types)):
        graph.connect(blocks.null_source(4), (block, port))
    if not block.input_types:
        graph.msg_connect(blocks.message_strobe(pmt.PMT_T, 1000), "strobe", block, "readings")
    kept = weakref.ref(block)
    del block
    with running(graph):
        assert kept()


def test_a_hierarchy_that_is_connected_but_holds_only_idle_blocks_is_kept():
    hierarchy, graph = Hierarchy(blocks.copy(8)), gr.top_block()
    hierarchy.message_port_register_hier_in("readings")
    hierarchy.msg_connect(hierarchy, "readings", monitor := dd.link_monitor(), "readings")
    monitor = weakref.ref(monitor)
    graph.connect(*slow_source(), hierarchy, blocks.null_sink(8))
    del hierarchy
    with running(graph):
        assert monitor()


def test_a_second_thread_waits_until_an_unlock_has_looked_at_the_wiring():
    """Or the first would take the second's new wiring for its own, while the blocks are still starting."""

    class Graph(gr.top_block):
        def unlock(self):
            events.append("in")
            super().unlock()
            time.sleep(0.1)
            events.append("out")

    events, graph = [], Graph()
    graph.connect(*slow_source(), dd.relay(CODE, 1), blocks.null_sink(8))
    threads = [threading.Thread(target=graph.unlock) for _ in range(2)]
    with running(graph):
        for step in (lambda _: graph.lock(), threading.Thread.start, threading.Thread.join):
            for thread in threads:
                step(thread)
    assert events == ["in", "out"] * 2


def test_a_hierarchy_that_was_connected_before_it_was_filled_is_kept():
    graph, sink, side, hierarchy = gr.top_block(), blocks.null_sink(8), blocks.null_sink(8), Hierarchy()
    graph.connect(*slow_source(), hierarchy, sink)
    hierarchy.connect(hierarchy, relay := dd.relay(CODE, 1), hierarchy)
    graph.connect(hierarchy, side)
    graph.disconnect(hierarchy, side)
    relay = weakref.ref(relay)
    del hierarchy
    with running(graph):
        check_flow(sink)
    assert relay()


def test_a_block_that_its_readers_cut_off_is_not_flushed():
    class Passing(Block):
        flushes = 0

        def _take(self, inputs, space):
            self._emit(inputs[0].copy())
            return len(inputs[0])

        def _flush(self):
            self.flushes += 1

    for source, flushes in ((blocks.vector_source_b([1] * 5), 1), (blocks.null_source(1), 0)):
        graph, block = gr.top_block(), Passing("passing", [np.uint8], [np.uint8], flush=Flush.AT_STOP)
        slow = blocks.throttle(1, 1e4)
        slow.set_max_noutput_items(10)
        graph.connect(source, slow, block, blocks.head(1, 100), blocks.null_sink(1))
        graph.run()
        assert block.flushes == flushes


def test_start_keeps_its_argument_and_a_stop_during_an_unlock_frees_nothing():
    class Graph(gr.top_block):
        def unlock(self):
            self.stop()  # As another thread might.
            super().unlock()

    graph = Graph()
    graph.connect(*slow_source(), relay := dd.relay(CODE, 1), blocks.null_sink(8))
    relay = weakref.ref(relay)
    graph.start(512)
    assert graph.max_noutput_items() == 512
    graph.lock()
    graph.unlock()
    graph.wait()
    assert relay()


def test_a_block_that_reads_its_inputs_apart_cannot_flush_in_its_stream():
    with pytest.raises(ValueError, match="use Flush.AT_STOP"):
        Block("apart", [np.uint8] * 2, [np.uint8], flush=Flush.IN_STREAM, in_step=False)


def test_a_sink_flushes_and_ends_its_subscribers_when_its_input_ends_but_not_at_a_lock_or_a_failure():
    class Sink(Block):
        def __init__(self):
            super().__init__("sink", [np.uint8], [], flush=Flush.AT_STOP)
            self.message_port_register_out(pmt.intern("out"))
            self.fails = False

        def _take(self, inputs, space):
            return len(inputs[0]) // (not self.fails)

        def _flush(self):
            self._publisher.message_port_pub(pmt.intern("out"), pmt.PMT_T)

    graph, head, sink, store = gr.top_block(), blocks.head(1, 1 << 60), Sink(), blocks.message_debug()
    graph.connect(blocks.null_source(1), head, sink)
    graph.msg_connect(sink, "out", store, "store")
    with running(graph):
        graph.lock()
        graph.unlock()
        time.sleep(0.1)
        sink._publisher.message_port_pub(pmt.intern("out"), pmt.PMT_F)
        wait_until(store.num_messages)
    head.set_length(10)
    for sink.fails, messages in ((False, 2), (True, 2)):
        head.reset()
        graph.run()
        assert store.num_messages() == messages


def test_no_block_is_more_than_four_classes_deep():
    depths = [sum(base.__module__.startswith("gr_ddstc") for base in kind.__mro__) for kind in CLASSES]
    assert max(depths) == 4


@every_rig
def test_blocks_live_as_long_as_their_flowgraph_and_no_longer(make):
    """They go at once, with no help from the collector."""
    gc.collect()
    before, rig = allocated(), make()
    graph, ours = graph_of(rig), [weakref.ref(block) for block in rig.blocks() if isinstance(block, gr.basic_block)]
    run_and_check(graph, rig)
    rig.prepare_run()
    del rig
    gc.collect()
    assert all(block() is not None for block in ours)
    graph.run()
    del graph
    assert allocated() == before
    assert all(block() is None for block in ours)


@pytest.mark.parametrize("filled_late", [False, True])
def test_unnamed_blocks_in_unnamed_hierarchies_survive_garbage_collection(filled_late, any_gnu_radio):
    def hierarchy():
        return gr.hier_block2("unnamed", gr.io_signature(1, 1, 1), gr.io_signature(1, 1, 1))

    graph, outer, inner, sink = gr.top_block(), hierarchy(), hierarchy(), blocks.vector_sink_b()
    steps = [
        (inner, inner, dd.encoder(CODE), dd.relay(CODE, 1), dd.decoder(CODE), inner),
        (outer, outer, inner, outer),
        (graph, source_of(DATA), outer, sink),
    ]
    ours = [weakref.ref(block) for block in steps[0][2:5]]
    while steps:
        owner, *points = steps.pop(-1 if filled_late else 0)
        owner.connect(*points)
    del outer, inner, owner, points
    gc.collect()
    assert all(block() is not None for block in ours)
    graph.run()
    assert sink.data() == DATA


def test_two_flowgraphs_can_take_turns_with_one_block():
    encoder, decoder, graphs = dd.encoder(CODE), dd.decoder(CODE, receiver="sequence"), []
    for _ in range(2):
        graphs.append(gr.top_block())
        graphs[-1].connect(source_of(DATA), encoder, decoder, sink := blocks.vector_sink_b())
        graphs[-1].run()
        assert sink.data() == DATA


@every_rig
def test_the_settings_of_companions_advanced_tab_work(make, any_gnu_radio):
    rig, core = make(), min(os.sched_getaffinity(0))
    rig.set_processor_affinity([core])  # GNU Radio hands this down by itself.
    for block in rig.blocks():
        block.set_block_alias(f"alias of {block.unique_id()}")
        block.set_processor_affinity([core])
        block.set_thread_priority(0)
        block.set_max_noutput_items(4096)
        if outputs(block):
            block.set_min_output_buffer(1 << 16)
    graph = graph_of(rig)
    for _ in range(2):
        run_and_check(graph, rig)
    for block in rig.blocks():
        assert (block.processor_affinity(), block.thread_priority()) == ([core], 0)
        assert block.alias() == f"alias of {block.unique_id()}"


@pytest.mark.parametrize(("setter", "items"), [("set_min_output_buffer", 1 << 16), ("set_max_output_buffer", 2048)])
@pytest.mark.parametrize("name", ["encoder", "mimo_encoder", "first_hop"])
def test_buffers_have_the_size_asked_for_in_every_run(name, setter, items):
    """A reader that takes nothing sees the buffer fill."""

    class Reader(gr.basic_block):
        def general_work(self, inputs, _):
            self.most = len(inputs[0])
            return 0

    block = getattr(dd, name)(CODE, 20)
    getattr(block, setter)(items)
    graph, reader = gr.top_block(), Reader("reader", [np.complex64], [])
    graph.connect(blocks.null_source(block.input_signature().sizeof_stream_item(0)), block, reader)
    for port in outputs(block)[1:]:
        graph.connect((block, port), blocks.null_sink(8))
    for _ in range(2):
        reader.most = 0
        with running(graph):
            wait_until(lambda: reader.most > items - 100, 20)
        assert reader.most < items


@pytest.mark.parametrize("name", BLOCKS)
def test_a_head_ends_the_block_long_before_its_buffer_is_full(name, rig_for):
    """At this rate a buffer would take minutes to fill. A block with no output ends with its input."""
    rig = rig_for[name](rate=500)
    block = rig.block(name)
    last = block if outputs(block) else rig.block("source_node" if isinstance(rig, PacketRig) else "error_rate")
    size = last.output_signature().sizeof_stream_item(0)
    rig.connect(last, blocks.head(size, 2), blocks.null_sink(size))
    watched = rig.block("mimo_channel") if name == "mimo_encoder" else block
    with running(graph_of(rig)):
        if isinstance(rig, PacketRig):
            rig.send(2)
        wait_until(lambda: not watched.running, 20)


def test_a_head_after_the_error_meter_ends_the_flowgraph_promptly(any_gnu_radio):
    code, graph, sink = dd.clifford_code(), gr.top_block(), blocks.vector_sink_f()
    source, meter = blocks.null_source(1), dd.error_rate(code, window=5000)
    graph.connect(source, dd.encoder(code), dd.relay_network(code, 20), dd.decoder(code), (meter, 1))
    graph.connect(source, meter, blocks.head(4, 50), sink)
    graph.connect((meter, 1), blocks.null_sink(4))
    graph.run()
    assert len(sink.data()) == 50 and meter.codewords < 5000 * 1000  # A full buffer would be 16,384 windows.


@pytest.mark.parametrize("coherence", [0, FRAME])
def test_a_channels_noise_and_fading_go_on_from_run_to_run(coherence):
    network = dd.relay_network(CODE, 60, coherence)
    samples = np.tile([1, 0j], FRAME + 3)
    runs = np.array([through(samples, network).items[: 2 * FRAME].reshape(FRAME, 2) for _ in range(6)])
    fades = runs.mean(axis=1, keepdims=True)
    noise = (runs - fades).reshape(6, -1)
    assert np.abs(noise).max() < 20, "each run starts a fading block"
    assert min(np.abs(noise[run] - noise[:run]).max(axis=1).min() for run in range(1, 6)) > 0.5
    changes = np.abs(np.diff(fades, axis=0)).max(axis=(1, 2))
    assert np.all(changes > 20) if coherence else np.all(changes < 20)


def test_the_tricks_pass_their_checks_here_and_a_failing_check_is_survived(monkeypatch):
    assert tricks.working() == {"connector", "buffers", "thread-state", "tags"}
    monkeypatch.setattr(gr.basic_block, "handle_general_work", lambda self, renamed: 0, raising=False)
    monkeypatch.setattr(gr.hier_block2, "msg_connect", gr.hier_block2.connect)
    assert tricks.working() == {"thread-state", "tags"}
    monkeypatch.setenv("DDSTC_WITHOUT_TRICKS", "all")
    assert tricks.working() == set()


@pytest.mark.parametrize("ending", ["graph.stop()", "pass"])
def test_a_program_may_exit_without_waiting_for_its_flowgraph(ending):
    """The decoder is inside a long kernel call at the exit."""
    program = f"""
import time
from gnuradio import blocks, gr
import gr_ddstc as dd
code, graph = dd.clifford_code(8, 16), gr.top_block()
decoder = dd.decoder(code, receiver="sequence")
graph.connect(blocks.null_source(1), dd.encoder(code), dd.relay_network(code, 20), decoder, blocks.null_sink(1))
graph.start()
while not decoder.nitems_written(0):
    time.sleep(0.01)
{ending}
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_only_the_end_of_a_stream_flushes_and_a_stop_does_not():
    graph, watcher, head = gr.top_block(), InputWatcher(np.uint8), blocks.head(1, 1 << 60)
    graph.connect(blocks.null_source(1), head, watcher)
    with running(graph):
        wait_until(lambda: watcher.items)
    assert not watcher.ended
    head.reset()
    head.set_length(1000)
    graph.run()
    assert (watcher.ended, watcher.items) == (True, 1000)


def test_an_error_meter_keeps_its_totals_but_no_unfinished_window():
    graph, source, meter = gr.top_block(), source_of(DATA[:15]), dd.error_rate(dd.clifford_code(), window=10)
    graph.connect(source, meter, sink := blocks.vector_sink_f())
    graph.connect(source, (meter, 1), blocks.null_sink(4))
    for _ in range(2):
        source.rewind()
        graph.run()
    assert (meter.codewords, len(sink.data())) == (30, 2)


def test_a_block_that_failed_works_in_the_next_run():
    encoder = dd.encoder(CODE, packed=False)
    assert len(through([0, 7], encoder).items) == 0 and encoder.failure
    assert len(through([0, 1], encoder).items) == 2 * CODE.block_length and encoder.failure is None
