"""The status line of a live node: what it says, and how it is shown."""

import math
import os
import sys
import textwrap
import time
from collections.abc import Mapping, Sequence

from ..link.metrics.diagnosis import Diagnosis
from ..link.metrics.losses import LossCounter
from ..link.metrics.readings import InputLevel
from ..link.metrics.summary import ReadingSummary
from .terminal import abandon, say

TERMINAL_SECONDS, PIPE_SECONDS = 0.25, 2
# What is measured of a silent relay is noise, or what leaks from the others.
SILENT_BELOW_NOISE_DB, SILENT_BELOW_STRONGEST_DB = 10, 40
ERASE_BELOW = "\r\x1b[J"
UNBREAKABLE_SPACE = "\N{NO-BREAK SPACE}"


class StatusLine:
    """A terminal gets one status that is drawn over; a pipe or a file gets a line now and then."""

    def __init__(self) -> None:
        self._redraws = sys.stderr.isatty() and os.environ.get("TERM", "dumb") != "dumb"
        self._started, self._shown = time.monotonic(), 0.0
        self._stage: str | None = None

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    def is_due(self) -> bool:
        return self.seconds - self._shown >= (TERMINAL_SECONDS if self._redraws else PIPE_SECONDS)

    def show(self, parts: Sequence[str], diagnosis: Diagnosis | None = None) -> None:
        self._shown = self.seconds
        parts = [f"{self._shown:.0f} s", *parts]
        if self._redraws:
            try:
                self._draw(parts, diagnosis)
            except OSError:  # The terminal has gone. Whether the node goes on is for the hang-up signal to say.
                self._redraws = False
                leave_dead_terminal()
            return
        say(" | ".join(parts))
        if diagnosis and diagnosis.stage != self._stage:
            say(f"{diagnosis}.")
        self._stage = diagnosis.stage if diagnosis else None

    def clear(self) -> None:
        leave_dead_terminal()
        if self._redraws:
            sys.stderr.write(ERASE_BELOW)

    def _draw(self, parts: Sequence[str], diagnosis: Diagnosis | None) -> None:
        """Leaves the cursor at the top, so that a driver's own messages stay on the screen."""
        columns, rows = _terminal_size()
        lines = _lines(parts, columns - 1) + (textwrap.wrap(f"{diagnosis}.", columns - 1) if diagnosis else [])
        lines = lines[: rows - 1]
        sys.stderr.write(ERASE_BELOW + "\n".join(lines) + "\x1b[A" * (len(lines) - 1) + "\r")
        sys.stderr.flush()


def leave_dead_terminal() -> None:
    """After a hang-up, a message would fail before the files were saved."""
    for descriptor in (1, 2):
        try:
            os.write(descriptor, b"")
        except OSError:
            abandon(descriptor)


def sum_up(parts: Sequence[str]) -> None:
    """The status of a run that has ended."""
    say("\n".join(_lines(parts, _terminal_size().columns - 1)) if sys.stderr.isatty() else " | ".join(parts))


def _terminal_size() -> os.terminal_size:
    """A serial console tells none."""
    size = os.get_terminal_size(sys.stderr.fileno())
    return size if min(size) > 1 else os.terminal_size((80, 24))


def _lines(parts: Sequence[str], width: int) -> list[str]:
    lines: list[str] = []
    for part in parts:
        if lines and len(longer := f"{lines[-1]} | {part}") <= width:
            lines[-1] = longer
        else:
            lines += _wrapped(part, width)
    return lines


def _wrapped(part: str, width: int) -> list[str]:
    """Breaks after commas, so that a count stays with its name."""
    joined = ", ".join(item.replace(" ", UNBREAKABLE_SPACE) for item in part.split(", "))
    return [line.replace(UNBREAKABLE_SPACE, " ") for line in textwrap.wrap(joined, width)]


def of_counts(counts: Mapping[str, int | None]) -> str:
    return ", ".join(f"{name.replace('_', ' ')} {'unknown' if n is None else n}" for name, n in counts.items())


def named(counts: Mapping[str, int | None]) -> dict[str, int | None]:
    """A node's counts as the commands call them, where "foreign" alone means the packets of another transfer."""
    return {"foreign_bursts" if name == "foreign" else name: count for name, count in counts.items()}


def by_points(tally: Mapping[int, int]) -> dict[int, int]:
    return dict(sorted(tally.items()))


def of_level(level: InputLevel, name: str = "input") -> str:
    clipping = f"{100 * level.clipped_share:.2g}% CLIPS" if level.clipped_share else "no clipping"
    return f"{name} {level.mean_db:.0f} dBFS, peak {level.peak_db:.0f}, {clipping}"


def of_levels(levels: Sequence[InputLevel]) -> list[str]:
    """Of each of a node's inputs."""
    return [of_level(level, f"input {place}:" if len(levels) > 1 else "input") for place, level in enumerate(levels)]


def of_relay(index: int | None, parts: Sequence[str]) -> list[str]:
    """Names one of a radio's two relays before its parts."""
    return [*parts] if index is None else [f"relay {index}: {parts[0]}", *parts[1:]]


def of_means(summary: ReadingSummary) -> list[str]:
    if (latest := summary.latest) is None:
        return []
    parts = [f"SNR {summary.snr_db:.1f} dB", f"carrier {(summary.carrier_offset_hz or 0) / 1e3:+.2f} kHz"]
    parts[1:1] = summary.describe_antennas()
    for slot, strengths in summary.strengths.items():
        if means := strengths.decibels():
            parts.append(f"{slot} {' '.join(_strengths(means, latest.noise_db))} dBFS")
    if points := summary.describe_points():
        parts.append(points)
    if summary.pulse_share >= 0.005:
        parts.append(f"pulses blank {summary.pulse_share:.0%}")
    if latest.narrowband_hz is not None:
        parts.append(f"interferer at {latest.narrowband_hz / 1e3:+.0f} kHz")
    return parts


def of_run(summary: ReadingSummary) -> list[str]:
    """The means of a run that has ended, and what they are over."""
    if not (parts := of_means(summary)):
        return []
    return [f"means of {summary.bursts} burst{'s' * (summary.bursts != 1)} found: {parts[0]}", *parts[1:]]


def _strengths(means: Sequence[float], noise_db: float | None) -> list[str]:
    floor = max(max(means) - SILENT_BELOW_STRONGEST_DB, (noise_db or -math.inf) - SILENT_BELOW_NOISE_DB)
    return [f"{mean:.0f}" if mean >= min(floor, max(means)) else "none" for mean in means]


def of_error_rates(losses: LossCounter, summary: ReadingSummary) -> list[str]:
    """
    >>> of_error_rates(LossCounter(), ReadingSummary())
    []
    """
    counted = f"{losses.lost} of {losses.packets}" + ("" if losses.is_exact else ", not exact")
    packets = [] if losses.per is None else [f"PER {losses.per:.3g} ({counted})"]
    return packets + ([] if summary.ber is None else [f"BER {summary.ber:.2g} before correction"])
