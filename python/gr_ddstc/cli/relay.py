"""ddstc relay"""

import argparse
import collections
import contextlib
import functools
import itertools
import json
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple

from ..arrays import Samples
from ..link.metrics import diagnosis
from ..link.metrics.readings import Reading
from ..link.metrics.summary import ReadingSummary
from ..link.nodes.forwarders import packet_forwarder
from ..link.nodes.relay import Relay, Relayed
from ..link.nodes.relay_radio import checked_relays
from ..link.profile import Profile, load_profile
from ..recordings.writer import files_of, write_recording
from ..testbed.air import Antenna
from . import link_options, live, status
from .advice import Adviser
from .arguments import number, numbers
from .terminal import say

if TYPE_CHECKING:
    from ..radios.radio import Radio


# These count for a whole radio.
OF_THE_RADIO = ("time_errors", "underflows", "overflows")
Counts = Mapping[str, int | None]


class RelayRun(NamedTuple):
    """With two relays in one radio, `counts` are the sums and `of_relays` has those of each index."""

    journal: live.Journal
    counts: Counts
    fault: diagnosis.Diagnosis | None
    of_relays: Mapping[int, Counts] = {}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    link_options.add_profile(parser)
    add, seconds = parser.add_argument, functools.partial(number, unit="s")
    add("--index", type=numbers, required=True, metavar="J", help="which relay this is, from 0; or two, as 0,1")
    modes = "amplify, or decode and stay silent if that fails; or one for each relay (default: amplify)"
    add("--mode", type=str.lower, default="amplify", metavar="MODE", help=modes)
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
    modes = options.mode.split(",")
    relays = dict(checked_relays(profile, options.index, modes if len(modes) > 1 else modes[0]))
    journal, counts, fault, of_relays = (
        _on_radio(radio, relays, options) if radio else _on_recordings(profile, relays, options)
    )
    summaries = [(None, journal.summary), *journal.of_relays.items()]
    status.sum_up(_parts({index: status.of_run(summary) for index, summary in summaries}, counts, of_relays))
    if undecoded := counts.get("undecoded"):
        say(f"{undecoded} bursts could not be decoded, and got no answer.")
    if counts["clipped"]:
        say(f"{counts['clipped']} bursts came in clipped, or were scaled down to stay within full scale.")
    if fault:
        say(f"{fault}.")
    for shortfall in journal.shortfalls:
        say(shortfall)
    if options.json:
        points = {"points": status.by_points(journal.summary.points)} if profile.air_format == 2 else {}
        each = [
            {"index": index, "mode": relays[index], **own, "snr_db": journal.of_relays[index].snr_db}
            for index, own in of_relays.items()
        ]
        print(json.dumps({**status.named(counts), **points, **({"relays": each} if each else {})}))
    return 1 if journal.shortfalls else 0


def _parts(means: Mapping[int | None, list[str]], counts: Counts, of_relays: Mapping[int, Counts]) -> list[str]:
    """Of a status. The means of a radio's only relay are under None."""
    if not of_relays:
        return [*means[None], status.of_counts(status.named(counts))]
    each = [status.of_relay(index, [*means[index], status.of_counts(own)]) for index, own in of_relays.items()]
    return [*itertools.chain(*each), status.of_counts({name: counts[name] for name in OF_THE_RADIO})]


def _on_radio(radio: "Radio", relays: dict[int, str], options: argparse.Namespace) -> RelayRun:
    from gnuradio import gr

    from ..blocks.radio.relay_node import relay_node

    profile, indices, channels = radio.profile, list(relays), link_options.channels_of(options)
    if len(channels) != len(indices):
        given = [",".join(map(str, each)) for each in (indices, channels)]
        raise ValueError(
            f"--index is {given[0]} and --channel is {given[1]}; give a channel for each relay, as in "
            "--index 0,1 --channel 0,1"
        )
    live.check_files(options, [])
    adviser = Adviser(link_options.correction_of(options), options.frequency)
    modes = list(relays.values())
    node = relay_node(profile, indices, options.fixed_gain, options.delay or 0, ppm=options.ppm or 0, mode=modes)
    graph = gr.top_block()
    receiver, transmitter = (link_options.open_chain(radio, options, sends) for sends in (False, True))
    for place, (heard, sent) in enumerate(zip(receiver.lanes, transmitter.lanes, strict=True)):
        graph.connect(*heard, (node, place), *sent)
    graph.msg_connect(transmitter.device, "async_msgs", node, "async_msgs")
    pair = indices if len(indices) > 1 else []

    def counts_of(index: int) -> Counts:
        return status.named({name: n for name, n in node.counts(index).items() if name not in OF_THE_RADIO})

    def look(readings: list[Reading]) -> tuple[list[str], diagnosis.Diagnosis | None]:
        means, faults = {}, []
        for place, index in enumerate(pair or [None]):
            own = [reading for reading in readings if reading.relay == index]
            means[index] = status.of_means(ReadingSummary(own))
            if fault := adviser.with_flag(diagnosis.at_relay(profile, own, node.input_level(place), node.left_out)):
                faults.append(fault.of_relay(index))
        parts = _parts(means, receiver.known(node.counts()), {index: counts_of(index) for index in pair})
        return parts, next(iter(faults), None)

    with (
        live.open_journal(options, profile, [f"relay {index}" for index in indices], 1, receiver, pair) as journal,
        contextlib.suppress(KeyboardInterrupt),  # That is how a relay normally ends.
    ):
        live.listen(graph, node, receiver, journal, profile, look, options.seconds)
    _, fault = look(journal.latest())
    return RelayRun(journal, receiver.known(node.counts()), fault, {index: counts_of(index) for index in pair})


def _on_recordings(profile: Profile, relays: dict[int, str], options: argparse.Namespace) -> RelayRun:
    if len(relays) > 1:
        raise ValueError(
            f"--index is {','.join(map(str, relays))}, and two relays need a radio's two channels; on recordings, run "
            "the command once for each index"
        )
    ((index, mode),) = relays.items()
    ahead, correction = _ReadAhead(), link_options.correction_of(options)
    forwarder = packet_forwarder(profile, index, options.fixed_gain, mode)
    relay = Relay(forwarder, profile.schedule, ahead.overruns, correction.pace - 1)
    with link_options.open_input(options.input, options) as recording:
        live.check_files(options, files_of(options.output), recording.paths)
        if not profile.runs_at(recording.sample_rate):
            raise ValueError(
                f"the recording's sample rate is {recording.sample_rate:.9g} and the profile's is "
                f"{profile.sample_rate:.9g}. A relay answers sample for sample; resample the recording first"
            )
        say(recording.describe(profile.sample_rate))
        with live.open_journal(options, profile, [f"relay {index}"], 1) as journal:
            answer = _answer(relay, profile, ahead.delayed(recording.chunks(profile.sample_rate)), journal)
            rate = recording.sample_rate or profile.sample_rate
            write_recording(
                options.output, answer, rate, f"gr-ddstc relay {index}", recording.captures, profile.air_format
            )
    counts = relay.counts_for(profile)
    for remark in recording.remarks:
        say(remark)
    if counts["late"]:
        say("The input ends before the last answer would; record for longer.")
    adviser = Adviser(correction, recording.carrier)
    if not counts["heard"] and relay.misfit:
        return RelayRun(journal, counts, adviser.with_flag(diagnosis.of_misfit(profile, relay.misfit)))
    if not counts["heard"]:
        say("No burst was found, so the output is silent. Is this a source's recording, and the right profile?")
        say(recording.hint(profile.sample_rate))
    elif silent := counts["heard"] - counts["forwarded"] - counts["late"] - counts.get("undecoded", 0):
        say(f"{silent} bursts were too weak or too damaged to read their header, and got no answer.")
    tried = [each for each in journal.latest() if each.outcome == "forwarded" or each.iterations is not None]
    return RelayRun(journal, counts, adviser.with_flag(diagnosis.at_relay(profile, tried)) if tried else None)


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
