"""ddstc source"""

import argparse
import functools
import itertools
import math
import time
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from .. import files, validation
from ..arrays import Samples
from ..link.nodes.source import TOO_LOUD, Source
from ..link.packet.beacon import LEAST_BEACON_BYTES, beacon_packet
from ..link.packet.framing import Packet
from ..link.profile import PACKET_OPTIONS, Profile, load_profile
from ..link.stream.bursts import SEARCH_SHARE
from ..radios.settings import check_frequency
from ..recordings.transfer import packets_of
from ..recordings.tuning import predistorted
from ..recordings.writer import files_of, write_recording
from . import link_options, live, status
from .arguments import add_flags, number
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
    add_flags(parser, PACKET_OPTIONS)
    link_options.add_output_recording(parser)
    link_options.add_radio(parser, sends=True, hears=False)


def run(options: argparse.Namespace) -> None:
    profile = _profile_of(options)
    if options.beacon == (options.input is not None):
        problem = "--input and --beacon were both given" if options.beacon else "--input is missing"
        raise ValueError(f"{problem}; name a file to send, or use --beacon")
    radio = link_options.radio_of(
        options, profile, ["output"], without_radio=["seconds", *([] if options.ppm is None else ["frequency"])]
    )
    rounds = options.repeat if options.repeat is not None else math.inf if options.beacon else 1
    endless = rounds == math.inf and options.seconds is None
    source = Source(profile)
    shares, pause = _shares(options, profile, source, rounds), 0 if radio else _pause(options, profile)
    if options.seconds is not None:
        shares = _within(shares, source, pause, options.seconds * profile.sample_rate)
    if radio:
        _transmit(shares, endless, radio, options)
        return
    if endless and (options.output.is_file() or not files.is_stream(options.output)):
        raise ValueError("the recording would never end; give --repeat a number, or add --seconds")
    written = files_of(options.output)
    files.check_outputs(written, [options.input, options.profile])
    carrier = options.frequency and check_frequency(options.frequency)
    slots = predistorted(
        _slots(shares, source, pause), profile.sample_rate, link_options.correction_of(options), carrier
    )
    write_recording(options.output, slots, profile.sample_rate, "gr-ddstc source", air_format=profile.air_format)
    say(f"Wrote {' and '.join(map(str, written))}")


def _profile_of(options: argparse.Namespace) -> Profile:
    """The other nodes need not know of the source's size and rate."""
    shared = load_profile(options.profile)
    profile = shared.with_packets(options.packet_bytes, options.points)
    if profile.air_format == 1 and profile != shared:
        flag = "--packet-bytes" if profile.code == shared.code else "--points"
        raise ValueError(
            f"{flag} differs from the profile, from which all nodes take it in air format 1; "
            "give them --profile network, or a profile with air_format = 2"
        )
    if options.beacon and profile.air_format == 2 and profile.payload_bytes < LEAST_BEACON_BYTES:
        raise ValueError(
            f"a beacon's packets would have {profile.payload_bytes} bytes; give {LEAST_BEACON_BYTES} or more"
        )
    return profile


def _shares(options: argparse.Namespace, profile: Profile, source: Source, rounds: float) -> Iterator[list[Packet]]:
    """The packets of each burst."""
    count = None if rounds == math.inf else validation.whole("repeat", rounds, 1, 10**9)
    numbers = itertools.islice(itertools.count(), count)
    if options.beacon:
        beacons = (beacon_packet(profile, sequence) for sequence in numbers)
        groups: Iterator[list[Packet]] = iter(lambda: list(itertools.islice(beacons, profile.packets_per_burst)), [])
    else:
        example = Packet(bytes(profile.payload_bytes), 0, total=int(files.is_whole_file(options.input)))
        read = functools.partial(packets_of, options.input, profile.payload_bytes, source.full_share(example))
        first = read()  # It checks the file before a radio is opened.
        if rounds != 1 and not files.is_whole_file(options.input):
            raise ValueError(f"{options.input} can be read only once; leave --repeat out, or save the data to a file")
        groups = itertools.chain.from_iterable(read() if later else first for later in numbers)
    return itertools.chain.from_iterable(map(source.shares, groups))


def _pause(options: argparse.Namespace, profile: Profile) -> int:
    """The zeros after each slot. A receiver searches past a short burst's slot, and no more may come from a pipe."""
    is_piped = options.input and not files.is_whole_file(options.input) and files.is_stream(options.output)
    reach = int(SEARCH_SHARE * profile.schedule.turnaround) + profile.opening.samples
    return reach if is_piped and profile.air_format == 2 else 0


def _within(shares: Iterator[list[Packet]], source: Source, pause: int, samples: float) -> Iterator[list[Packet]]:
    """Those whose slots begin within so many samples."""
    while samples > 0 and (share := next(shares, None)):
        yield share
        samples -= source.slot_samples(share) + pause


def _slots(shares: Iterable[list[Packet]], source: Source, pause: int) -> Iterator[Samples]:
    for share in shares:
        was_too_loud, burst = source.is_too_loud, source.burst(*share)
        if source.is_too_loud and not was_too_loud:
            say(f"Note: {TOO_LOUD}.")
        yield burst
        yield np.zeros(source.idle_after(burst) + pause, np.complex64)


def _transmit(shares: Iterable[list[Packet]], endless: bool, radio: "Radio", options: argparse.Namespace) -> None:
    from gnuradio import gr

    from ..blocks.radio.source_node import source_node
    from ..radios.taps import UnderflowCounter

    profile = radio.profile
    graph, node, underflows = (
        gr.top_block(),
        source_node(profile, queue_packets=profile.packets_per_burst),
        UnderflowCounter(),
    )
    transmitter = link_options.open_chain(radio, options, sends=True)
    graph.connect(node, *transmitter.lanes[0])
    if not radio.is_soapy:
        graph.msg_connect(transmitter.device, "async_msgs", underflows, "async_msgs")

    def counts() -> str:
        reported = "underflows unknown" if radio.is_soapy else f"underflows {underflows.reports.counts['underflows']}"
        return f"{status.of_counts({'sent': node.counts()['sent']})}, {reported}"

    try:
        with live.running(graph) as line:
            for packet in itertools.chain.from_iterable(shares):
                node.send(packet.payload, sequence=packet.sequence, total=packet.total, transfer=packet.transfer)
                if line.is_due():
                    line.show([counts()])
            node.close(silence=radio.drain_seconds(link_options.settings_of(options, sends=True)))
            graph.wait()
            time.sleep(0 if radio.is_soapy else max(node.air_seconds - line.seconds, 0) + DRAIN_SECONDS)
    except KeyboardInterrupt:
        say(f"{counts()}. The last few were still queued, and may not have left.")
        if not endless:
            raise
    else:
        say(counts())
