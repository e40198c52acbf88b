"""`-` as a file's name, and which option gets standard input or output."""

import argparse
import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path, PosixPath

from .. import files
from .terminal import MESSAGES


class WholeInput(PosixPath):
    """An input that the command reads more than once, or not in order."""


def input_path(text: str) -> Path:
    return files.STANDARD_INPUT if text == "-" else Path(text)


def whole_input_path(text: str) -> Path:
    return WholeInput(input_path(text))


def profile_source(text: str) -> str | Path:
    """Other text stays text, since it may be a shipped profile's name."""
    return input_path(text) if files.descriptor_of(input_path(text)) == 0 else text


def output_path(text: str) -> Path:
    return files.STANDARD_OUTPUT if text == "-" else Path(text)


def rewritten_path(text: str) -> Path:
    if files.is_stream(output_path(text)):
        raise argparse.ArgumentTypeError(f"{text} is a pipe or a device, and this is rewritten in place; name a file")
    return Path(text)


def fill_closed_streams() -> None:
    """Or the next file to be opened would take a closed stream's number, and get what is meant for that stream."""
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        pass
    os.close(descriptor)
    sys.stdout, sys.stderr = (stream or open(os.devnull, "w") for stream in (sys.stdout, sys.stderr))  # noqa: SIM115


@contextlib.contextmanager
def assigned(options: argparse.Namespace) -> Iterator[None]:
    """Gives each standard stream to one option at most. If a file takes standard output, tables join the messages."""
    readers, writers = [], []
    for name, value in vars(options).items():
        flag = "a file to plot" if name == "results" else f"--{name.replace('_', '-')}"
        for path in (each for each in (value if isinstance(value, list) else [value]) if isinstance(each, Path)):
            descriptor = files.descriptor_of(path)
            if descriptor in (0, 1) and (sys.__stdin__, sys.__stdout__)[descriptor] is None:
                raise ValueError(f"{flag} is standard {('input', 'output')[descriptor]}, which is closed; name a file")
            if descriptor == 0:
                readers.append(flag)
            elif descriptor != 2 and files.is_standard_output(path):  # One terminal may be all three.
                writers.append(flag)
    if len(readers) > 1:
        raise ValueError(f"{readers[0]} and {readers[1]} would share standard input; name a file for one of them")
    if len(writers) > 1:
        raise ValueError(f"{writers[0]} and {writers[1]} would share standard output; name a file for one of them")
    if writers and getattr(options, "json", False):
        raise ValueError(f"--json and {writers[0]} would share standard output; leave --json out, or name a file")
    with contextlib.ExitStack() as stack:

        def ready(value: object) -> object:
            if isinstance(value, list):
                return list(map(ready, value))
            return stack.enter_context(files.rereadable(Path(value))) if isinstance(value, WholeInput) else value

        vars(options).update({name: ready(value) for name, value in vars(options).items()})
        if writers:
            stack.enter_context(contextlib.redirect_stdout(MESSAGES))
        yield
