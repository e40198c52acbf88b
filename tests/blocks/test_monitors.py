"""The link monitor and the error history, under the real scheduler, and what their widgets draw."""

import gc
import math
import os
import weakref
from dataclasses import replace

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from support.flowgraphs import READINGS, fed, wait_until
from support.processes import run_python
from support.readings import READING, reading_message

import gr_ddstc as dd
from gr_ddstc.blocks.monitors.link_history import LinkHistory


def test_failed_and_unheard_packets_are_lost_once_each():
    # Packet 1 fails, 2 and 3 are never heard, and then the source starts again.
    outcomes = [("delivered", 0), ("crc_failure",), ("delivered", 4), ("duplicate", 4), ("delivered", 0)]
    messages = [reading_message(*outcome, bit_errors=3, bits=100) for outcome in outcomes]
    monitor = fed(dd.link_monitor("two-relays", window=4), [*messages, reading_message("heard", slot="source")])
    counts = {"bursts": 6, "delivered": 3, "lost": 3, "crc_failures": 1, "bit_errors": 15, "bits": 500, "refused": 0}
    assert monitor.counts() == counts
    assert monitor.packet_error_rate() == 2 / 4
    monitor.reset()
    assert not any(monitor.counts().values()) and math.isnan(monitor.packet_error_rate())


def test_a_failure_between_two_packets_in_adjacent_slots_is_no_loss():
    profile = dd.load_profile("two-relays")
    slot, size = profile.slot_samples, profile.layout.samples
    history = [("delivered", 0, 0), ("crc_failure", None, slot // 2), ("delivered", 1, slot)]
    messages = [reading_message(outcome, number, start=start, samples=size) for outcome, number, start in history]
    monitor = fed(dd.link_monitor(profile), messages)
    assert (monitor.counts()["crc_failures"], monitor.counts()["lost"], monitor.packet_error_rate()) == (1, 0, 0)


def test_packets_that_share_a_burst_count_singly_also_in_a_shorter_window():
    bursts = [("delivered", 0, 100, 100), ("crc_failure", 100, 20, 0), ("delivered", 120, 100, 75)]
    messages = [
        reading_message(outcome, first, packets=packets, delivered=intact, subcarrier_snr_db=(1.0, 2.0))
        for outcome, first, packets, intact in bursts
    ]
    broken = reading_message("delivered", 220, subcarrier_snr_db=(math.nan,))
    monitor = fed(dd.link_monitor("network", window=40), [*messages, broken])
    assert [monitor.counts()[name] for name in ("bursts", "delivered", "lost", "refused")] == [3, 175, 45, 1]
    assert monitor.packet_error_rate() == 0.25


def test_a_bar_is_the_mean_power_of_the_last_ten_bursts_from_the_relays():
    strengths = [(0.0, 0.0)] * 3 + [(-10.0, -200.0), (-20.0, -200.0)] * 5
    messages = [reading_message("crc_failure", strengths_db=row) for row in strengths]
    monitor = fed(
        dd.link_monitor("two-relays"), [*messages, reading_message("heard", slot="source", strengths_db=(0.0,))]
    )
    assert monitor.relay_strengths_db() == pytest.approx([10 * math.log10(0.055), -200])


def test_other_messages_are_refused_and_newer_fields_are_passed_over():
    strays = [
        "text",
        {"snr_db": 3.0},
        reading_message("delivered", snr_db="high"),
        reading_message("delivered", "first"),
    ]
    counts = fed(dd.link_monitor(), [*strays, reading_message("delivered", 1, colour="red")]).counts()
    assert (counts["refused"], counts["delivered"]) == (4, 1)


def test_readings_that_still_wait_when_the_block_stops_are_counted():
    monitor = dd.link_monitor()
    monitor.to_basic_block()._post(READINGS, pmt.to_pmt(reading_message("delivered", 0)))
    monitor.stop()
    assert monitor.counts()["delivered"] == 1


def test_a_long_history_is_bounded_and_reaches_the_end_of_its_axis():
    history = LinkHistory(window=5, seconds=100)
    for step in range(20_000):
        history.add(replace(READING, outcome="crc_failure"), step / 100)
    times = [point.seconds for point in history.points()]
    assert len(times) <= 2000 and times == sorted(set(times)) and times[0] <= 101 and times[-1] == 199.99


def test_the_monitor_follows_a_link_through_a_rewiring_and_a_second_run():
    graph, source, destination = gr.top_block(), dd.source_node(), dd.destination_node()
    graph.connect(source, dd.relay_node(index=2, live=False), destination)
    graph.msg_connect(destination, READINGS, monitor := dd.link_monitor(), READINGS)
    monitor.set_processor_affinity([min(os.sched_getaffinity(0))])
    graph.start()
    for count, change in enumerate([(graph.lock, graph.unlock), (graph.stop, graph.wait, graph.start), ()], 1):
        source.send(b"x")
        wait_until(lambda count=count: monitor.counts()["delivered"] == count)
        for call in change:
            call()
    source.close()
    graph.wait()
    assert monitor.packet_error_rate() == 0 and np.argmax(monitor.relay_strengths_db()) == 2


def test_the_monitors_live_as_long_as_their_flowgraph():
    graph, monitor, history = gr.top_block(), dd.link_monitor(), dd.error_history(["a"])
    graph.connect(blocks.vector_source_c([0] * 100), destination := dd.destination_node())
    graph.msg_connect(destination, READINGS, monitor, READINGS)
    graph.connect(blocks.vector_source_f([0.5]), history)
    watched = [weakref.ref(monitor), weakref.ref(history)]
    del monitor, history, destination
    gc.collect()
    graph.run()
    assert watched[1]().rates() == [0.5] and watched[0]().counts()["bursts"] == 0
    del graph
    gc.collect()
    assert [block() for block in watched] == [None, None]


def test_the_error_history_shows_a_step_in_full_after_its_average(monkeypatch):
    history = dd.error_history(["a", "b"], average=0.5)
    assert np.isnan(history.rates()).all()
    for now, values in [(10.0, [0.1] * 3), (10.01, [0.1]), (10.3, [0.6]), (10.6, [0.6, np.nan, 1.2])]:
        monkeypatch.setattr("gr_ddstc.blocks.monitors.error_history.monotonic", lambda now=now: now)
        graph = gr.top_block()
        graph.connect(blocks.vector_source_f(values), (history, 0))
        graph.connect(blocks.vector_source_f([0] * len(values)), (history, 1))
        graph.run()
    times, rates = history.history()
    np.testing.assert_allclose([times, *rates.T], [[10, 10.3, 10.6], [0.1, 0.2, 0.6], [0, 0, 0]], rtol=1e-6)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: dd.link_monitor(window=0), "window is 0"),
        (lambda: dd.link_monitor("absent"), "does not exist"),
        (lambda: dd.error_history("Bits"), "give a list"),
        (lambda: dd.error_history([]), "number of labels is 0"),
        (lambda: dd.error_history(floor=0), "floor is 0"),
    ],
)
def test_bad_settings_are_named(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


WIDGETS = """
import sys
import numpy as np
from gnuradio import blocks, gr
import gr_ddstc as dd
from support.flowgraphs import fed
from support.readings import reading_message

failed = reading_message("crc_failure", snr_db=-4.0, pulse_share=0.25, bit_errors=1, bits=50)
messages = [reading_message("delivered", 0), failed]
monitor, history, graph = fed(dd.link_monitor("two-relays"), messages), dd.error_history(floor=1e-6), gr.top_block()
for port, rate in enumerate([0, 0.01]):
    graph.connect(blocks.vector_source_f([rate]), (history, port))
graph.run()
assert not [name for name in sys.modules if "qt" in name.lower()]

try:
    monitor.widget()
except RuntimeError as error:
    print(error)
from PyQt5 import QtWidgets
from gr_ddstc.blocks.monitors import link_view
application = QtWidgets.QApplication([])
view, plot = monitor.widget(), history.widget()
link_view.SILENT_SECONDS = 1000
for widget in (view, plot):
    widget.show()
    widget.grab()
assert view.error_curve.getData()[1].tolist() == [0, 50, 50]
assert [view.snr_marks[name].getData()[1].tolist() for name in ("delivered", "failed")] == [[12], [-4]]
np.testing.assert_allclose(np.add(view.bars.opts["y0"], view.bars.opts["height"]), [-10, -20])
np.testing.assert_allclose([curve.getData()[1] for curve in plot.curves], [[-6, -6], [-2, -2]])
print(view.status.text(), plot.status.text())
assert not view.subcarrier_curve.getViewWidget().isVisible()
shared = {"packets": 4, "points": 8, "subcarrier_snr_db": (3.0, 9.0, 6.0)}
bursts = [reading_message("delivered", 4 * n, delivered=4 - n, best_points=16 * (1 - n), **shared) for n in (0, 1)]
second = fed(dd.link_monitor("network"), bursts).widget()
second.show()
second.grab()
assert second.subcarrier_curve.getViewWidget().isVisible()
assert second.subcarrier_curve.getData()[1].tolist() == [3, 9, 6]
assert [len(second.snr_marks[name].data) for name in ("delivered", "failed")] == [1, 1]
assert "Delivered 7, lost 1 (12.5%), CRC failures 1. Points 8, best points none to 16" in second.status.text()
own = reading_message("heard", antenna=1, snr_db=7.0, strengths_db=(-40.0, -40.0))
paired = fed(dd.link_monitor("two-relays"), [own, reading_message("delivered", 0, strengths_db=(-10.0, -20.0))])
each = [{"relay": 0, "snr_db": 30.0, "strengths_db": (-9.0,)}, {"relay": 1, "snr_db": 5.0, "strengths_db": (-10.0,)}]
heard = [reading_message("forwarded", slot="source", **fields) for fields in each]
third, fourth = paired.widget(), fed(dd.link_monitor("two-relays"), heard).widget()
for widget, strengths in ((third, [-10, -20]), (fourth, [-9, -10])):
    widget.refresh()
    np.testing.assert_allclose(np.add(widget.bars.opts["y0"], widget.bars.opts["height"]), strengths)
assert paired.counts()["bursts"] == 1 and not len(third.snr_marks["other"].data)
assert "Antenna 0 finds no burst, antenna 1 SNR 7.0 dB in 1 of 1" in third.status.text()
assert "Bursts too weak at relay 1" in fourth.status.text()
link_view.SILENT_SECONDS = 0
view.refresh()
assert not view.bars.isVisible()
print(view.status.text())
view.findChild(QtWidgets.QPushButton).click()
view.refresh()
view.grab()
print(view.status.text())
"""


def test_only_the_widgets_need_qt_and_they_draw_what_came():
    done = run_python(WIDGETS, QT_QPA_PLATFORM="offscreen")
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
    texts = ["needs a QApplication", "lost 1 (50%)", "rate 2.00e-02", "25% blanked", "1.00e-02", "No burst for", "yet"]
    assert [text for text in texts if text not in done.stdout] == []
