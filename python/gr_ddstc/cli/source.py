"""ddstc source"""

import argparse
import itertools
import math
import time
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from .. import files, validation
from ..arrays import Samples
from ..link.burst.levels import exceeds_full_scale
from ..link.nodes.source import TOO_LOUD, Source
from ..link.packet.beacon import beacon_packet
from ..link.packet.framing import Packet
from ..link.profile import Profile, load_profile
from ..radios.settings import check_frequency
from ..recordings.transfer import packets_of
from ..recordings.tuning import predistorted
from ..recordings.writer import files_of, write_recording
from . import link_options, live, status
from .arguments import number
from .streams import input_path
from .terminal import say

if TYPE_CHECKING:
    from ..radios.radio import Radio

# A USRP still holds samples when the flowgraph ends.
DRAIN_SECONDS = 0.5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    link_options.add_profile(parser)
    add = parser.add_argument
    add("--input", type=input_path, metavar="FILE", help="the file to send, or - for standard input")
    add("--beacon", action="store_true", help="send known packets in place of a file, until Ctrl-C")
    add("--repeat", type=number, nargs="?", const=math.inf, metavar="N", help="send it N times, or until Ctrl-C")
    link_options.add_output_recording(parser)
    link_options.add_radio(parser, sends=True, hears=False)


def run(options: argparse.Namespace) -> None:
    profile = load_profile(options.profile)
    if options.beacon == (options.input is not None):
        problem = "--input and --beacon were both given" if options.beacon else "--input is missing"
        raise ValueError(f"{problem}; name a file to send, or use --beacon")
    radio = link_options.radio_of(
        options, profile, ["output"], without_radio=["seconds", *([] if options.ppm is None else ["frequency"])]
    )
    rounds = options.repeat if options.repeat is not None else math.inf if options.beacon else 1
    endless = rounds == math.inf and options.seconds is None
    packets = _packets(options, profile, rounds)
    if radio:
        _transmit(packets, endless, radio, options)
        return
    if endless and (options.output.is_file() or not files.is_stream(options.output)):
        raise ValueError("the recording would never end; give --repeat a number, or add --seconds")
    written = files_of(options.output)
    files.check_outputs(written, [options.input, options.profile])
    carrier = options.frequency and check_frequency(options.frequency)
    slots = predistorted(_slots(packets, profile), profile.sample_rate, link_options.correction_of(options), carrier)
    write_recording(options.output, slots, profile.sample_rate, "gr-ddstc source")
    say(f"Wrote {' and '.join(map(str, written))}")


def _packets(options: argparse.Namespace, profile: Profile, rounds: float) -> Iterator[Packet]:
    numbers = itertools.count() if rounds == math.inf else range(validation.whole("repeat", rounds, 1, 10**9))
    packets: Iterator[Packet]
    if options.beacon:
        packets = (beacon_packet(profile, sequence) for sequence in numbers)
    else:
        first = packets_of(options.input, profile.payload_bytes)  # It checks the file before a radio is opened.
        if rounds != 1 and not files.is_whole_file(options.input):
            raise ValueError(f"{options.input} can be read only once; leave --repeat out, or save the data to a file")
        packets = itertools.chain.from_iterable(
            packets_of(options.input, profile.payload_bytes) if later else first for later in numbers
        )
    if options.seconds is None:
        return packets
    return itertools.islice(packets, math.ceil(options.seconds * profile.sample_rate / profile.slot_samples))


def _slots(packets: Iterable[Packet], profile: Profile) -> Iterator[Samples]:
    source, idle = Source(profile), np.zeros(profile.slot_samples - profile.burst_samples, np.complex64)
    has_warned = False
    for packet in packets:
        burst = source.burst(packet)
        if not has_warned and (has_warned := exceeds_full_scale(burst)):
            say(f"Note: {TOO_LOUD}.")
        yield burst
        yield idle


def _transmit(packets: Iterable[Packet], endless: bool, radio: "Radio", options: argparse.Namespace) -> None:
    from gnuradio import gr

    from ..blocks.radio.source_node import source_node
    from ..radios.taps import UnderflowCounter

    profile = radio.profile
    graph, node, underflows = gr.top_block(), source_node(profile, queue_packets=1), UnderflowCounter()
    transmitter = link_options.open_chain(radio, options, sends=True)
    graph.connect(node, *transmitter.blocks)
    if not radio.is_soapy:
        graph.msg_connect(transmitter.blocks[-1], "async_msgs", underflows, "async_msgs")

    def counts() -> str:
        reported = "underflows unknown" if radio.is_soapy else f"underflows {underflows.reports.counts['underflows']}"
        return f"{status.of_counts({'sent': node.counts()['sent']})}, {reported}"

    try:
        with live.running(graph) as line:
            for packet in packets:
                node.send(packet.payload, sequence=packet.sequence, total=packet.total, transfer=packet.transfer)
                if line.is_due():
                    line.show([counts()])
            node.close(silence=radio.drain_seconds(link_options.settings_of(options, sends=True)))
            graph.wait()
            air_seconds = node.counts()["sent"] * profile.slot_samples / profile.sample_rate
            time.sleep(0 if radio.is_soapy else max(air_seconds - line.seconds, 0) + DRAIN_SECONDS)
    except KeyboardInterrupt:
        say(f"{counts()}. The last few were still queued, and may not have left.")
        if not endless:
            raise
    else:
        say(counts())
