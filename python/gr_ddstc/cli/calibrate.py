"""ddstc calibrate"""

import argparse
import statistics
import time

from ..link.profile import load_profile
from . import link_options, live, status
from .terminal import say

DEFAULT_SECONDS = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    link_options.add_profile(parser)
    link_options.add_radio(parser, sends=True, hears=True)


def run(options: argparse.Namespace) -> int:
    profile = load_profile(options.profile)
    if options.radio is None:
        raise ValueError("--radio is missing; name the relay's radio, which must be able to hear itself")
    radio = link_options.radio_of(options, profile, [], relay=True)
    assert radio
    from gnuradio import blocks, gr

    from ..radios import calibration

    graph, probe, rate = gr.top_block(), calibration.DelayProbe(profile), profile.sample_rate
    receiver, transmitter = (link_options.open_chain(radio, options, sends) for sends in (False, True))
    graph.connect(*receiver.lanes[0], probe, *transmitter.lanes[0])
    # A second channel streams as a silent relay's does, since the radio's clock and delay may depend on that.
    for heard, sent in zip(receiver.lanes[1:], transmitter.lanes[1:], strict=True):
        graph.connect(*heard, blocks.null_sink(gr.sizeof_gr_complex))
        graph.connect(probe, blocks.multiply_const_cc(0), *sent)
    seconds = options.seconds or DEFAULT_SECONDS + calibration.WANTED_BURSTS * profile.burst_samples / rate
    with live.running(graph) as line:
        while len(probe.delays) < calibration.WANTED_BURSTS and line.seconds < seconds and not probe.failure:
            time.sleep(live.POLL_SECONDS)
            if line.is_due():
                line.show([status.of_level(probe.input_level()), status.of_counts(probe.counts())])
    if probe.failure:  # The block has said why.
        return 1
    if objection := calibration.objection(probe.delays, probe.counts(), rate):
        say(objection)
        return 1
    if foreign := probe.counts()["foreign"]:
        say(f"Left out {foreign} bursts of another source.")
    delay, spread = statistics.median(probe.delays), max(probe.delays) - min(probe.delays)
    say(f"{len(probe.delays)} bursts came back {delay * rate:.0f} samples late, within {spread * rate:.0f}. Use:")
    print(f"--delay {delay:.9f}")
    return 0
