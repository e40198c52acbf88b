"""Messages for the user, on a terminal, pipe or file that may go away while the command works."""

import io
import os
import sys


class _Messages(io.TextIOBase):
    """Standard error, except that writing never fails."""

    @property
    def encoding(self) -> str:  # type: ignore[override]
        return sys.stderr.encoding

    def fileno(self) -> int:
        return sys.stderr.fileno()

    def write(self, text: str) -> int:
        try:
            sys.stderr.write(text)
            sys.stderr.flush()
        except OSError:
            abandon(sys.stderr.fileno())
        return len(text)


MESSAGES = _Messages()


def say(message: str) -> None:
    """Standard output is kept for results."""
    MESSAGES.write(f"{message}\n")


def abandon(descriptor: int) -> None:
    """Or what waits in its buffer would fail again, at the latest as the program ends."""
    nowhere = os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, descriptor)
    os.close(nowhere)


def reason_of(error: OSError) -> str:
    return f"{error.filename}: {error.strerror}" if error.filename else str(error)
