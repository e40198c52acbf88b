"""ddstc relay"""

import argparse
import collections
import contextlib
import functools
import json
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple

from ..arrays import Samples
from ..link.metrics import diagnosis
from ..link.nodes.forwarders import packet_forwarder
from ..link.nodes.relay import Relay, Relayed
from ..link.profile import Profile, load_profile
from ..recordings.writer import files_of, write_recording
from ..testbed.air import Antenna
from . import link_options, live, status
from .advice import Adviser
from .arguments import number
from .terminal import say

if TYPE_CHECKING:
    from ..radios.radio import Radio


class RelayRun(NamedTuple):
    journal: live.Journal
    counts: Mapping[str, int | None]
    fault: diagnosis.Diagnosis | None
    adviser: Adviser


def add_arguments(parser: argparse.ArgumentParser) -> None:
    link_options.add_profile(parser)
    add, seconds = parser.add_argument, functools.partial(number, unit="s")
    add("--index", type=number, required=True, metavar="J", help="which relay this is, from 0")
    add("--fixed-gain", type=number, metavar="G", help="an amplitude gain (default: send at the profile's level)")
    add("--delay", type=seconds, metavar="S", help="the radio's fixed delay, from ddstc calibrate")
    link_options.add_input_recording(parser)
    link_options.add_output_recording(parser)
    link_options.add_log_and_record(parser)
    add("--json", action="store_true", help="print the counts as one JSON object")
    link_options.add_radio(parser, sends=True, hears=True)


def run(options: argparse.Namespace) -> int:
    profile = load_profile(options.profile)
    radio = link_options.radio_of(options, profile, ["input", "output"], link_options.OF_INPUT, relay=True)
    journal, counts, fault, adviser = _on_radio(radio, profile, options) if radio else _on_recordings(profile, options)
    status.sum_up([*status.of_run(journal.summary), status.of_counts(status.named(counts))])
    if counts["clipped"]:
        say(f"{counts['clipped']} bursts came in clipped, or were scaled down to stay within full scale.")
    if fault:
        say(f"{adviser.with_flag(fault)}.")
    for shortfall in journal.shortfalls:
        say(shortfall)
    if options.json:
        points = {"points": status.by_points(journal.summary.points)} if profile.air_format == 2 else {}
        print(json.dumps({**status.named(counts), **points}))
    return 1 if journal.shortfalls else 0


def _on_radio(radio: "Radio", profile: Profile, options: argparse.Namespace) -> RelayRun:
    from gnuradio import gr

    from ..blocks.radio.relay_node import relay_node

    live.check_files(options, [])
    adviser = Adviser(link_options.correction_of(options), options.frequency)
    node = relay_node(profile, options.index, options.fixed_gain, options.delay or 0, ppm=options.ppm or 0)
    graph = gr.top_block()
    receiver, transmitter = (link_options.open_chain(radio, options, sends) for sends in (False, True))
    graph.connect(*receiver.blocks, node, *transmitter.blocks)
    graph.msg_connect(transmitter.blocks[-1], "async_msgs", node, "async_msgs")
    diagnose = functools.partial(diagnosis.at_relay, profile)
    with (
        live.open_journal(options, profile, f"relay {options.index}", 1, receiver) as journal,
        contextlib.suppress(KeyboardInterrupt),  # That is how a relay normally ends.
    ):
        live.listen(graph, node, receiver, journal, profile, diagnose, adviser, options.seconds)
    fault = diagnose(journal.latest(), node.input_level(), node.left_out)
    return RelayRun(journal, receiver.known(node.counts()), fault, adviser)


def _on_recordings(profile: Profile, options: argparse.Namespace) -> RelayRun:
    ahead, correction = _ReadAhead(), link_options.correction_of(options)
    forwarder = packet_forwarder(profile, options.index, options.fixed_gain)
    relay = Relay(forwarder, profile.schedule, ahead.overruns, correction.pace - 1)
    with link_options.open_input(options) as recording:
        live.check_files(options, files_of(options.output), recording.paths)
        if not profile.runs_at(recording.sample_rate):
            raise ValueError(
                f"the recording's sample rate is {recording.sample_rate:.9g} and the profile's is "
                f"{profile.sample_rate:.9g}. A relay answers sample for sample; resample the recording first"
            )
        say(recording.describe(profile.sample_rate))
        with live.open_journal(options, profile, f"relay {options.index}", 1) as journal:
            answer = _answer(relay, profile, ahead.delayed(recording.chunks(profile.sample_rate)), journal)
            rate = recording.sample_rate or profile.sample_rate
            write_recording(
                options.output, answer, rate, f"gr-ddstc relay {options.index}", recording.captures, profile.air_format
            )
    counts = relay.counts_for(profile)
    for remark in recording.remarks:
        say(remark)
    if counts["late"]:
        say("The input ends before the last answer would; record for longer.")
    adviser = Adviser(correction, recording.carrier)
    if not counts["heard"] and relay.misfit:
        return RelayRun(journal, counts, diagnosis.of_misfit(profile, relay.misfit), adviser)
    if not counts["heard"]:
        say("No burst was found, so the output is silent. Is this a source's recording, and the right profile?")
        say(recording.hint(profile.sample_rate))
    elif silent := counts["heard"] - counts["forwarded"] - counts["late"]:
        say(f"{silent} bursts were too weak or too damaged to read their header, and got no answer.")
    forwarded = [reading for reading in journal.latest() if reading.outcome == "forwarded"]
    return RelayRun(journal, counts, diagnosis.at_relay(profile, forwarded) if forwarded else None, adviser)


class _ReadAhead:
    """Reads on to where an answer would end, to know whether the recording ends first. A pipe may not have more."""

    def __init__(self) -> None:
        self._read = 0
        self._chunks: Iterator[Samples] = iter(())
        self._waiting: collections.deque[Samples] = collections.deque()

    def delayed(self, chunks: Iterable[Samples]) -> Iterator[Samples]:
        self._chunks = iter(chunks)
        while self._waiting or self._fetch():
            yield self._waiting.popleft()

    def overruns(self, due: int, samples: int) -> bool:
        while due + samples > self._read:
            if not self._fetch():
                return True
        return False

    def _fetch(self) -> bool:
        if (chunk := next(self._chunks, None)) is not None:
            self._waiting.append(chunk.copy())
            self._read += len(chunk)
        return chunk is not None


def _answer(relay: Relay, profile: Profile, chunks: Iterable[Samples], journal: live.Journal) -> Iterator[Samples]:
    """As many samples as came in."""
    antenna, size = Antenna(), 0
    # In air format 2 a burst comes out within the turn-around, or else within the length of its opening.
    held = (
        profile.burst_samples
        if profile.air_format == 1
        else max(profile.opening.samples - profile.schedule.turnaround, 0)
    )

    def send(relayed: Iterable[Relayed]) -> None:
        for each in relayed:
            journal.add(each.reading(profile.sample_rate))
            if each.samples is not None:
                antenna.add(each.due, each.samples)

    for chunk in chunks:
        size += len(chunk)
        send(relay.push(chunk))
        # Only a burst that is just ending can have an answer that is due so soon.
        yield antenna.advance(size - held * relay.awaits_end())
    send(relay.finish())
    yield antenna.advance(size)
