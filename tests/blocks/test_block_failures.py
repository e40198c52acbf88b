"""A failure in a block is named and costs no more than it must, and a call from outside its work does no harm."""

import json
import os
import threading

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from support.air import TINY
from support.flowgraphs import PDUS, send_one_packet, through
from support.processes import run_python

import gr_ddstc as dd
from gr_ddstc.blocks.runtime.block import Block, Flush

CODE = dd.clifford_code()


def test_a_callbacks_failure_is_logged_with_its_type_and_the_users_line(capfd):
    def on_packet(packet):
        json.loads(packet.payload)

    graph, source, node = gr.top_block(), dd.source_node(TINY), dd.destination_node(TINY, "only")
    node.set_on_packet(on_packet)
    graph.connect(source, node)
    send_one_packet(graph, source)
    said = capfd.readouterr().out
    assert (
        "JSONDecodeError: Expecting" in said
        and f"{__file__}:{on_packet.__code__.co_firstlineno + 1} in on_packet" in said
    )


@pytest.mark.parametrize("hook", ["_has_work", "_holds_back", "_restart", "_stopped"])
def test_a_failure_in_any_hook_is_logged_and_ends_the_flowgraph(hook, capfd):
    def fail(*_):
        raise KeyError

    methods = {"_take": lambda self, inputs, space: len(inputs[0]), hook: fail}
    block = type("Faulty", (Block,), methods)("faulty", [np.complex64], [np.complex64], flush=Flush.IN_STREAM)
    through([0j] * 10, block)
    assert isinstance(block.failure, KeyError) and "KeyError (at " in capfd.readouterr().out


def test_a_message_that_a_handler_fails_on_is_logged_and_the_block_goes_on(capfd, monkeypatch):
    graph, source, relay = gr.top_block(), dd.source_node(TINY), dd.relay_node(TINY, live=False)
    graph.connect(source, relay, blocks.null_sink(8))
    monkeypatch.setattr(relay._sink, "add", lambda message: 1 / 0)
    graph.start()
    relay._post(pmt.intern("async_msgs"), pmt.PMT_T)
    source.send(b"x")
    source.close()
    graph.wait()
    assert (
        relay.counts()["forwarded"] == 1 and "could not handle a message: ZeroDivisionError" in capfd.readouterr().out
    )


@pytest.mark.parametrize(
    ("name", "arguments"), [("consume", (0, 0)), ("finished", ()), ("get_tags_in_window", (0, 0, 1))]
)
def test_what_needs_buffers_is_refused_outside_the_work(name, arguments):
    block = dd.relay(CODE, 0)
    block.start(), block.stop()
    with pytest.raises(RuntimeError, match="only from the block's own work"):
        getattr(block, name)(*arguments)


def test_affinity_that_is_set_between_runs_applies_to_the_next():
    graph, source, node, seen = gr.top_block(), dd.source_node(TINY), dd.destination_node(TINY, "only"), []
    graph.connect(source, node)
    node.set_on_packet(lambda _: seen.append(os.sched_getaffinity(0)))
    for core in sorted(os.sched_getaffinity(0))[:2]:
        node.set_processor_affinity([core])
        send_one_packet(graph, source)
        assert seen.pop() == {core}


def test_a_closed_source_sends_the_pdus_from_before_and_drops_later_ones():
    graph, source = gr.top_block(), dd.source_node(TINY)
    graph.connect(source, blocks.null_sink(8))

    def post(count):
        for _ in range(count):
            source._post(PDUS, pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(1, [1])))

    post(3)
    source.close()
    post(2)
    graph.run()
    assert source.counts() == {"sent": 3, "dropped": 2, "refused": 0}
    graph.start()
    post(1)
    source.close()
    graph.wait()
    post(2)
    source.close()
    graph.run()
    assert source.counts() == {"sent": 6, "dropped": 2, "refused": 0}


def test_start_and_stop_from_a_users_thread_or_callback_leave_the_scheduler_in_charge():
    graph, source, node, running = gr.top_block(), dd.source_node(TINY), dd.destination_node(TINY, "only"), []
    graph.connect(source, node)
    node.set_on_packet(lambda _: (node.stop(), node.start(), running.append(node.running)))
    (thread := threading.Thread(target=node.start)).start()
    thread.join()
    send_one_packet(graph, source)
    assert running == [True] and not node.running


CALLS_FROM_OTHER_THREADS = """
import inspect, sys, threading, time
from support import rigs
from gnuradio import gr
values = dict(power_db=30, gain=1.0, active=None, callback=None, pulse_share=0, pulse_db=0, doppler_hz=0)
values |= dict(cores=[0], priority=0)
def call_all(blocks):
    for block in blocks:
        for name, method in inspect.getmembers(type(block), inspect.isfunction):
            own = method.__module__.startswith("gr_ddstc") and name[0] != "_" and name not in ("widget", "close")
            needed = [p.name for p in inspect.signature(method).parameters.values() if p.default is p.empty][1:]
            if own and name != "to_basic_block" and set(needed) <= set(values):
                method(block, *(values[key] for key in needed))
for make in rigs.RIGS:
    rig, graph = make(rate=20_000), gr.top_block()
    graph.connect(rig)
    graph.start()
    ours = [block for block in rig.blocks() if hasattr(block, "running")]
    while not all(block.running for block in ours):
        time.sleep(0.01)
    threads = [threading.Thread(target=call_all, args=[ours]) for _ in range(2)]
    for thread in threads:
        thread.start()
    call_all(ours)
    for thread in threads:
        thread.join()
    assert all(block.running and not block.failure for block in ours)
    graph.stop()
    graph.wait()
    call_all(ours)
print("ended normally")
"""


def test_any_public_method_may_be_called_from_any_thread():
    done = run_python(CALLS_FROM_OTHER_THREADS)
    assert done.returncode == 0 and "ended normally" in done.stdout and "Traceback" not in done.stderr, done.stderr
