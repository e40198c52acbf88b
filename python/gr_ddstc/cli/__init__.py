"""The `ddstc` command. Each subcommand is a module with `add_arguments` and `run`."""

import argparse
import importlib
import os
import re
import signal
import sys
import warnings
from collections.abc import Sequence

from ..version import __version__
from . import streams
from .terminal import abandon, reason_of, say

COMMANDS = {
    "demo": "send a file through a simulated network with 1 to 4 live relays",
    "inspect": "check a code, and print its rate, coding gain and search size",
    "simulate": "measure error rates against power",
    "simulate-link": "measure the packet link's error rate against power, on the virtual testbed",
    "plot": "overlay saved results",
    "figure": "redraw the paper's comparison",
    "source": "send a file, to a radio or a recording",
    "relay": "forward bursts, on a radio or between recordings",
    "destination": "rebuild a file, from a radio or a recording",
    "calibrate": "measure a relay radio's fixed delay",
    "register": "make the blocks appear in GNU Radio Companion",
    "doctor": "check the installation",
}
BAD_INPUT, INTERRUPTED = 2, 130


def main(arguments: Sequence[str] | None = None) -> int:
    words = _with_negative_values_joined(sys.argv[1:] if arguments is None else arguments)
    # Our matrices are small, so BLAS threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    streams.fill_closed_streams()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_note
            options = make_parser(words[0] if words else None).parse_args(words)
            with streams.assigned(options):
                status = int(options.run(options) or 0)
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        if arguments is None:  # Another Ctrl-C ends the process at once.
            signal.signal(signal.SIGINT, signal.SIG_DFL)
        say("ddstc: interrupted")
        return INTERRUPTED
    except BrokenPipeError:
        abandon(1)
        return 1
    except OSError as error:
        reason = reason_of(error)
    except MemoryError:
        reason = "there is not enough memory; try a smaller code, frame or packet"
    except (ValueError, ImportError) as error:
        reason = str(error)
    say(f"ddstc: error: {reason}")
    return BAD_INPUT


def make_parser(chosen: str | None) -> argparse.ArgumentParser:
    """Only the chosen command is imported, so that each starts quickly and `doctor` runs on a broken install."""
    parser = argparse.ArgumentParser("ddstc", description="Distributed differential space-time coding.")
    parser.add_argument("--version", action="version", version=f"gr-ddstc {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name == chosen:
            module = importlib.import_module(f".{name.replace('-', '_')}", __name__)
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def _show_note(message: Warning | str, *source: object, **details: object) -> None:
    """A warning's line of source means nothing on the command line."""
    say(f"Note: {message}")


def _with_negative_values_joined(words: Sequence[str]) -> list[str]:
    """argparse would take the value in `--power -5,0` for an option."""
    joined: list[str] = []
    for word in words:
        if joined and re.match(r"-\.?\d", word) and re.fullmatch(r"--[\w-]+", joined[-1]):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined
