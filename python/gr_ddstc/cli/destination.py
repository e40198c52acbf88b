"""ddstc destination"""

import argparse
import contextlib
import json
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import IO, TYPE_CHECKING, NamedTuple

from .. import files
from ..link.metrics import diagnosis
from ..link.metrics.losses import NOT_EXACT, LossCounter
from ..link.metrics.readings import InputLevel, Reading
from ..link.metrics.summary import ReadingSummary
from ..link.nodes.antennas import MAX_CHANNELS
from ..link.nodes.destination import DIRECT_MODES, Destination, Reception
from ..link.packet.beacon import is_beacon
from ..link.packet.framing import Packet
from ..link.profile import Profile, load_profile
from ..recordings.outflow import Outflow
from ..recordings.recording import in_step
from ..recordings.transfer import Assembler, Transfers, as_ranges
from . import link_options, live, status
from .advice import Adviser
from .streams import output_path
from .terminal import say

if TYPE_CHECKING:
    from ..radios.radio import Radio


class DestinationRun(NamedTuple):
    """`level` is a radio's last, and `hint` says how a recording may have been misread.

    `skew` is the `Destination`'s, for two recordings.
    """

    journal: live.Journal
    counts: Mapping[str, int | None]
    left_out: diagnosis.Diagnosis | None
    adviser: Adviser
    level: InputLevel | None = None
    hint: str = ""
    skew: int | None = None


class Inbox:
    """Rebuilds a file in a draft, from which a pipe gets it as it comes. A beacon must not pass for that file."""

    def __init__(self, transfers: Transfers, profile: Profile, outflow: Outflow | None) -> None:
        self.transfers, self.outflow, self.beacons = transfers, outflow, 0
        self._profile = profile

    @property
    def assembler(self) -> Assembler:
        return self.transfers.kept

    def add(self, *packets: Packet) -> None:
        for packet in packets:
            if is_beacon(self._profile, packet):
                self.beacons += 1
            else:
                self.transfers.add(packet)

    def flow(self, is_live: bool) -> None:
        if self.outflow:
            self.outflow.flow(is_live)

    def save(self, path: Path) -> None:
        if self.outflow:
            self.outflow.finish()
            return
        draft = self.assembler.file
        draft.seek(0)
        with files.replacing(path) as file:
            shutil.copyfileobj(draft, file)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    link_options.add_profile(parser)
    link_options.add_input_recording(parser, for_each_antenna=True)
    add = parser.add_argument
    add("--output", type=output_path, metavar="FILE", help="the file to rebuild, or - for standard output")
    add("--beacon", action="store_true", help="measure the error rates of a source's beacon, in place of a file")
    direct = "what to do with the source's own burst (default: ignore)"
    add("--direct", type=str.lower, choices=DIRECT_MODES, default="ignore", help=direct)
    link_options.add_log_and_record(parser)
    add("--json", action="store_true", help="print the outcome as one JSON object")
    link_options.add_radio(parser, sends=False, hears=True)


def run(options: argparse.Namespace) -> int:
    profile = load_profile(options.profile)
    if options.beacon == (options.output is not None):
        problem = "--output and --beacon were both given" if options.beacon else "--output is missing"
        raise ValueError(f"{problem}; name the file to rebuild, or use --beacon")
    radio = link_options.radio_of(options, profile, ["input"], link_options.OF_INPUT)
    antennas = len(link_options.channels_of(options) if radio else options.input)
    if antennas > MAX_CHANNELS:
        raise ValueError(f"--input was given {antennas} times; give it once, or twice for two antennas")
    live.check_files(options, [options.output], options.input or [])
    with _inbox(options.output, profile) as inbox:
        outcome = _listen(radio, options, inbox) if radio else _read(profile, options, inbox)
        journal, readings = outcome.journal, outcome.journal.latest()
        rates = status.of_error_rates(journal.losses, journal.summary)
        status.sum_up([*status.of_run(journal.summary), *rates, status.of_counts(status.named(outcome.counts))])
        if not journal.losses.is_exact:
            say(f"Note: {NOT_EXACT}.")
        if outcome.skew is not None:
            say(_of_skew(outcome.skew, options.input, profile))
        succeeded = _finish_file(inbox, options.output, journal.losses) if inbox else _finish_beacon(outcome)
    fault = diagnosis.at_destination(profile, options.direct, readings, outcome.level, outcome.left_out)
    fault = fault or diagnosis.far_carrier(profile, readings)
    if fault and not (inbox and succeeded):
        say(f"{outcome.adviser.with_flag(fault)}.")
    elif note := outcome.adviser.note_on_carrier(profile, readings):
        say(note)
    is_off_centre = fault and fault.stage == diagnosis.FAR_CARRIER and not succeeded
    if outcome.hint and (is_off_centre or not (readings or outcome.left_out)):
        say(outcome.hint)
    for shortfall in journal.shortfalls:
        say(shortfall)
    if options.json:
        fields = _file_fields(inbox, succeeded, journal.losses.is_exact) | _link_fields(outcome)
        if antennas > 1:
            fields |= {"antennas": [each._asdict() for each in journal.summary.antennas], "skew_samples": outcome.skew}
        print(json.dumps(fields | (_format_2_fields(outcome) if profile.air_format == 2 else {})))
    return 0 if succeeded and not journal.shortfalls else 1


def _of_skew(skew: int, paths: list[Path], profile: Profile) -> str:
    early, late = paths if skew > 0 else reversed(paths)
    seconds = f"{abs(skew) / profile.sample_rate:.6f} s"
    return (
        f"Bursts come {abs(skew)} samples later in {late} than in {early}, so the antennas were not combined and the "
        f"error rates are not those of two antennas. Cut the first {seconds} off {late}, or record both with one radio."
    )


@contextlib.contextmanager
def _inbox(output: Path | None, profile: Profile) -> Iterator[Inbox | None]:
    if output is None:
        yield None
        return
    folder = None if output.exists() else output.parent

    def new_draft() -> IO[bytes]:
        return tempfile.TemporaryFile(dir=folder)

    size = profile.payload_bytes if profile.air_format == 1 else None
    with contextlib.ExitStack() as stack:
        transfers = stack.enter_context(contextlib.closing(Transfers(new_draft, size)))
        stream = stack.enter_context(files.replacing(output)) if files.is_stream(output) else None
        yield Inbox(transfers, profile, Outflow(transfers, stream, say) if stream else None)


def _read(profile: Profile, options: argparse.Namespace, inbox: Inbox | None) -> DestinationRun:
    antennas = len(options.input)
    destination = Destination(profile, options.direct, beacon=options.beacon, watch_source=True, antennas=antennas)
    with contextlib.ExitStack() as stack:
        recordings = [stack.enter_context(link_options.open_input(path, options)) for path in options.input]
        live.check_files(options, [options.output], [path for each in recordings for path in each.paths])
        for recording in recordings:
            say(recording.describe(profile.sample_rate))
        chunks = in_step([each.chunks_at(profile.sample_rate) for each in recordings])
        is_live = not all(each.paths[-1].is_file() for each in recordings)
        with live.open_journal(options, profile, _names(antennas), profile.code.relays) as journal:

            def take(receptions: Iterable[Reception]) -> None:
                for reception in receptions:
                    journal.add(reception.reading)
                    if inbox:
                        inbox.add(*reception.packets)

            for chunk in chunks:
                take(destination.push(*chunk))
                if inbox:
                    inbox.flow(is_live)
            take(destination.finish())
    for remark in (remark for each in recordings for remark in each.remarks):
        say(remark)
    recording = recordings[0]
    return DestinationRun(
        journal,
        destination.counts,
        diagnosis.of_misfit(profile, destination.misfit),
        Adviser(recording.correction, recording.carrier),
        hint=recording.hint(profile.sample_rate),
        skew=destination.skew,
    )


def _names(antennas: int) -> list[str]:
    return ["destination"] if antennas == 1 else [f"destination, antenna {each}" for each in range(antennas)]


def _listen(radio: "Radio", options: argparse.Namespace, inbox: Inbox | None) -> DestinationRun:
    from gnuradio import gr

    from ..blocks.radio.destination_node import destination_node

    profile, graph, antennas = radio.profile, gr.top_block(), len(link_options.channels_of(options))
    node = destination_node(
        profile, options.direct, beacon=options.beacon, watch_source=True, live=True, antennas=antennas
    )
    node.set_on_packet(inbox.add if inbox else None)
    receiver = link_options.open_chain(radio, options, sends=False)
    for place, lane in enumerate(receiver.lanes):
        graph.connect(*lane, (node, place))
    adviser = Adviser(link_options.correction_of(options), options.frequency)

    def level() -> InputLevel:
        """Of the input that clips most."""
        return max(map(node.input_level, range(antennas)), key=lambda each: each.clipped_share)

    def look(recent: list[Reading]) -> tuple[list[str], diagnosis.Diagnosis | None]:
        latest, counts = journal.latest(), status.named(receiver.known(node.counts()))
        rates = status.of_error_rates(LossCounter(latest, schedule=profile.schedule), ReadingSummary(latest))
        fault = diagnosis.at_destination(profile, options.direct, recent, level(), node.left_out)
        return [*status.of_means(ReadingSummary(recent)), *rates, status.of_counts(counts)], adviser.with_flag(fault)

    def has_all() -> bool:
        """It also feeds a pipe, which could block the node's own thread."""
        if inbox:
            inbox.flow(is_live=True)
        return inbox is not None and inbox.transfers.best.has_all

    with live.open_journal(options, profile, _names(antennas), profile.code.relays, receiver) as journal:
        try:
            live.listen(graph, node, receiver, journal, profile, look, options.seconds, has_all)
        except (KeyboardInterrupt, OSError, SystemExit) as end:
            if inbox:
                _keep_what_arrived(inbox, options.output)
            if inbox or not isinstance(end, KeyboardInterrupt):  # Ctrl-C is how a beacon's run normally ends.
                raise
    return DestinationRun(journal, receiver.known(node.counts()), node.left_out, adviser, level())


def _keep_what_arrived(inbox: Inbox, output: Path) -> None:
    """A recording can be read again, but the air cannot."""
    if inbox.assembler.received:
        inbox.save(partial := output if files.is_stream(output) else Path(f"{output}.partial"))
        say(f"What arrived is in {partial}. Missing packets: {as_ranges(inbox.assembler.missing()) or 'none'}")
        _says_strays(inbox, output)


def _finish_beacon(outcome: DestinationRun) -> bool:
    delivered, bits = outcome.journal.losses.delivered, outcome.journal.summary.bits
    if delivered and not bits:
        say("The packets that arrived are no beacon's; run ddstc source --beacon, or rebuild them with --output.")
    return bool(delivered and bits)


def _finish_file(inbox: Inbox, output: Path, losses: LossCounter) -> bool:
    """Saves the file, tells the user the outcome, and returns whether it is whole."""
    if inbox.assembler.received:
        inbox.save(output)
    assembler = inbox.assembler
    if inbox.transfers.foreign:
        say(f"Left out {inbox.transfers.foreign} packets of another transfer.")
    if inbox.beacons:
        say(f"Left out {inbox.beacons} packets of a beacon; --beacon measures those.")
    if not assembler.received:
        say(f"No packet {'of a file ' if inbox.beacons else ''}arrived, so all are missing and nothing was written.")
        return False
    has_strays = _says_strays(inbox, output)
    if not (assembler.total or losses.is_exact):
        say(f"{output} holds the PDUs as they arrived. Their numbers do not tell which are missing.")
    elif missing := assembler.missing():
        say(f"Missing packets: {as_ranges(missing)}. {output} holds the {len(assembler.received)} that arrived.")
    elif losses.lost and not (assembler.total or inbox.transfers.foreign or inbox.beacons):  # Or it may be theirs.
        numbers = as_ranges(assembler.received.runs())
        say(f"{output} holds the PDUs {numbers}. {losses.lost} more failed the CRC before or after them.")
    elif assembler.checksum_fails():
        say(f"All packets arrived, but {output} fails the file's checksum. Did the file change while it was sent?")
    else:
        say(f"Wrote {output} from {len(assembler.received)} packets")
        if not assembler.total:
            numbers = as_ranges(assembler.received.runs())
            say(f"They are the PDUs {numbers}, of no file, so any that were lost before or after them do not show.")
        return not has_strays
    return False


def _says_strays(inbox: Inbox, output: Path) -> bool:
    if count := inbox.outflow.stray_bytes if inbox.outflow else 0:
        say(f"The first {count} bytes of {output} are of another transfer, and had gone out before the file came.")
    return bool(count)


def _file_fields(inbox: Inbox | None, complete: bool, in_order: bool) -> dict[str, object]:
    if inbox is None:
        return {}
    assembler = inbox.assembler
    arrived = {"complete": complete, "packets": assembler.total or None, "received": len(assembler.received)}
    missing = [number for gap in assembler.missing() for number in gap] if assembler.total or in_order else None
    return arrived | {"missing": missing, "foreign": inbox.transfers.foreign + inbox.beacons}


def _link_fields(outcome: DestinationRun) -> dict[str, object]:
    """A recording does not tell its overflows, and neither do some radios."""
    losses, summary = outcome.journal.losses, outcome.journal.summary
    return {
        **{name: outcome.counts.get(name) for name in ("delivered", "crc_failures", "hurried", "overflows")},
        "lost": losses.lost,
        "per": losses.per,
        "lost_is_exact": losses.is_exact,
        **{
            name: getattr(summary, name)
            for name in ("bit_errors", "bits", "ber", "bursts", "snr_db", "carrier_offset_hz")
        },
        "relay_strengths_db": summary.strengths["relays"].decibels(),
    }


def _format_2_fields(outcome: DestinationRun) -> dict[str, object]:
    summary = outcome.journal.summary
    points = {name: status.by_points(getattr(summary, name)) for name in ("points", "best_points")}
    return {**points, "foreign_bursts": outcome.counts["foreign"]}
