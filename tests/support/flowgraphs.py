"""Runs blocks under GNU Radio's real scheduler."""

import time

import numpy as np
import pmt
from gnuradio import blocks, gr

PDUS, READINGS = pmt.intern("pdus"), pmt.intern("readings")
# A radio's time in seconds, as large as a real one.
EPOCH = 1_800_000_000
SOURCES = {1: blocks.vector_source_b, 4: blocks.vector_source_f, 8: blocks.vector_source_c}
SINKS = {1: (blocks.vector_sink_b, np.uint8), 4: (blocks.vector_sink_f, "f"), 8: (blocks.vector_sink_c, "F")}


def tag(offset, key, value=pmt.PMT_T):
    return gr.python_to_tag({"offset": offset, "key": pmt.intern(key), "value": value, "srcid": pmt.PMT_F})


def time_tag(offset, key, seconds, fraction):
    return tag(offset, key, pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction)))


def source_of(items, tags=()):
    items = np.asarray(items).ravel()
    size = 8 if np.iscomplexobj(items) else 1
    return SOURCES[size](items.tolist(), False, 1, list(tags))


class Tap:
    """Keeps what one output gives."""

    def __init__(self, graph, block, port=0):
        make, self._type = SINKS[block.output_signature().sizeof_stream_item(port)]
        self._sink = make()
        graph.connect((block, port), self._sink)

    @property
    def items(self):
        return np.array(self._sink.data(), self._type)

    def tags(self, key):
        return [(t.offset, pmt.to_python(t.value)) for t in self._sink.tags() if str(t.key) == key]


def through(items, *stages, tags=(), chunk=None):
    """`chunk` limits the items that any block handles at a time."""
    graph, source = gr.top_block(), source_of(items, tags)
    graph.connect(source, *stages)
    tap = Tap(graph, stages[-1])
    graph.run(*[chunk] if chunk else [])
    return tap


def send_one_packet(graph, source):
    """Runs the flowgraph until its source node's only packet has passed."""
    source.send(b"x")
    source.close()
    graph.run()


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)


def pdu(payload):
    return pmt.cons(pmt.make_dict(), pmt.init_u8vector(len(payload), list(payload)))


def stored_pdus(store):
    messages = [store.get_message(index) for index in range(store.num_messages())]
    return [(pmt.to_python(pmt.car(message)), bytes(pmt.u8vector_elements(pmt.cdr(message)))) for message in messages]


def fed(monitor, messages):
    """The monitor after a run in which it got these readings."""
    graph, source = gr.top_block(), blocks.vector_source_b([0])
    source.message_port_register_out(READINGS)
    graph.connect(source, blocks.null_sink(1))
    graph.msg_connect(source, READINGS, monitor, READINGS)
    for message in messages:
        monitor.to_basic_block()._post(READINGS, pmt.to_pmt(message))
    graph.run()
    return monitor
