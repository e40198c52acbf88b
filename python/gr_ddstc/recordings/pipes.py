"""Reads samples from a pipe as they come."""

import io
import os
import select
import time
from pathlib import Path
from typing import BinaryIO, cast

from .. import files

# How long samples wait for others to fill a chunk. Small chunks are slow, and tell a recorder's DC offset badly.
GATHER_SECONDS = 0.2


def open_raw(path: Path, width: int) -> BinaryIO:
    """A file or a pipe of samples that have `width` bytes each."""
    file = files.open_as_it_is(path, "rb")
    return file if path.is_file() else cast(BinaryIO, _Pipe(file, width))


class _Pipe(io.BufferedIOBase):
    """Once a read has one sample, it does not wait long for more. Only the last read may end within a sample."""

    def __init__(self, file: BinaryIO, width: int) -> None:
        self._file, self._width, self._held, self._has_ended = file, width, bytearray(), False

    def peek(self, count: int) -> bytes:
        while len(self._held) < count and not self._has_ended:
            self._fetch(count)
        return bytes(self._held[:count])

    def read(self, count: int | None = -1) -> bytes:
        assert count is not None and count >= 0, "a pipe may be endless"
        self.peek(min(count, self._width))
        due = time.monotonic() + GATHER_SECONDS
        while len(self._held) < count and not self._has_ended:
            if not select.select([self._file], [], [], max(due - time.monotonic(), 0))[0]:
                count = len(self._held) // self._width * self._width
                break
            self._fetch(count)
        taken = bytes(self._held[:count])
        del self._held[:count]
        return taken

    def close(self) -> None:
        self._file.close()
        super().close()

    def _fetch(self, count: int) -> None:
        more = os.read(self._file.fileno(), count - len(self._held))
        self._held += more
        self._has_ended = not more
