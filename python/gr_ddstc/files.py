"""Reads text as editors save it, and writes files so that none is ever left half-written."""

import codecs
import contextlib
import io
import os
import secrets
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, BinaryIO, Literal

PathLike = str | os.PathLike[str]
MAX_TEXT_BYTES = 64 << 20
# An endless pipe must not fill the disk. A week's log has under 2 GiB.
MAX_COPY_BYTES = 4 << 30
STANDARD_INPUT, STANDARD_OUTPUT = Path("/dev/stdin"), Path("/dev/stdout")


def read_text(path: PathLike) -> str:
    """UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, and with any line ending."""
    with open_as_it_is(Path(path), "rb") as file:
        return text_of(file, path)


def text_blocks(path: PathLike, size: int) -> Iterator[str]:
    """As `read_text`, for a file of any length: whole lines, about `size` characters at a time."""
    with open(path, "rb") as file, io.TextIOWrapper(file, _encoding_of(file.peek(4))) as text:
        try:
            while block := text.read(size):
                yield block + text.readline(MAX_TEXT_BYTES)
        except UnicodeDecodeError as error:
            raise _not_unicode(path, file.tell() - len(error.object) + error.start) from None


def text_of(file: IO[bytes], path: PathLike, max_bytes: int = MAX_TEXT_BYTES) -> str:
    raw = b""
    while len(raw) <= max_bytes and (more := file.read(len(raw) + 65536)):
        raw += more
    if len(raw) > max_bytes:
        raise ValueError(f"{path} is larger than {max_bytes >> 20} MiB; is it the right file?")
    try:
        text = raw.decode(_encoding_of(raw))
    except UnicodeDecodeError as error:
        raise _not_unicode(path, error.start) from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _not_unicode(path: PathLike, byte: int) -> ValueError:
    return ValueError(f"{path} is not Unicode text (byte {byte}); save it as UTF-8")


def _encoding_of(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if 0 in raw[:2]:
        return "utf-16-be" if raw[0] == 0 else "utf-16-le"
    return "utf-8-sig"


def check_outputs(outputs: Iterable[PathLike | None], inputs: Iterable[PathLike | None] = ()) -> None:
    """Refuses, before any work is done, an output that cannot be written or that is also an input."""
    taken = [Path(path) for path in inputs if path is not None]
    for output in (Path(path) for path in outputs if path is not None):
        if output.is_dir():
            raise ValueError(f"{output} is a folder; name a file")
        if not output.parent.is_dir():
            raise ValueError(f"the folder {output.parent} does not exist; create it first")
        if not os.access(output if is_stream(output) else output.parent, os.W_OK):
            raise ValueError(f"{output} cannot be written; choose a folder of your own")
        if any(_same_file(output, other) for other in taken):
            raise ValueError(f"{output} is also an input or another output; choose another name")
        taken.append(output)


def _same_file(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        # A terminal or a socket may well serve both ways.
        return first.samefile(second) and (first.is_file() or first.is_fifo())
    return first.resolve() == second.resolve()


def is_stream(path: Path) -> bool:
    """A pipe, a device, or a file that is open already."""
    return descriptor_of(path) is not None or (path.exists() and not path.is_file() and not path.is_dir())


def is_bare_stream(path: PathLike) -> bool:
    """A stream whose name has no ending to tell a format."""
    return not Path(path).suffix and is_stream(Path(path))


def is_terminal(path: PathLike) -> bool:
    descriptor = descriptor_of(Path(path))
    return descriptor is not None and os.isatty(descriptor)


def is_standard_output(path: Path) -> bool:
    """Under any name. What goes to /dev/null mixes with nothing."""
    return (
        path.exists() and STANDARD_OUTPUT.exists() and path.samefile(STANDARD_OUTPUT) and not path.samefile(os.devnull)
    )


def is_whole_file(path: Path) -> bool:
    """Whether opening it anew gives what is meant. The shell may have read a part of standard input."""
    descriptor = descriptor_of(path)
    return path.is_file() and (descriptor is None or os.lseek(descriptor, 0, os.SEEK_CUR) == 0)


def descriptor_of(path: Path) -> int | None:
    """Which of this process's open files the name stands for, as /dev/stdout does."""
    if not path.exists():  # This also rules out a loop of links.
        return None
    while path.parent.resolve() != Path("/dev/fd").resolve():
        if not path.is_symlink():
            return None
        path = path.parent / path.readlink()
    return int(path.name)


def open_as_it_is(path: Path, mode: Literal["rb", "wb", "ab"], buffering: int = -1) -> BinaryIO:
    """Opening /dev/stdout anew would empty the file that the shell opened for appending, and fails for a socket."""
    descriptor = None if mode == "rb" and is_whole_file(path) else descriptor_of(path)
    return open(path if descriptor is None else os.dup(descriptor), mode, buffering)


@contextlib.contextmanager
def rereadable(path: Path) -> Iterator[Path]:
    """A name under which a pipe's contents can be opened again and again. /dev/stdin and its kind keep theirs."""
    descriptor = descriptor_of(path)
    if is_whole_file(path) or (descriptor is None and not path.is_fifo()):
        yield path
    elif descriptor is None:
        with tempfile.TemporaryDirectory() as folder:
            with open(Path(folder, path.name), "wb") as named:
                _copy(path, named)
            yield Path(named.name)
    else:
        with tempfile.TemporaryFile() as copy, open_as_it_is(path, "rb") as original:
            _copy(path, copy)
            copy.seek(0)
            os.dup2(copy.fileno(), descriptor)
            try:
                yield path
            finally:
                os.dup2(original.fileno(), descriptor)


def _copy(path: Path, copy: IO[bytes]) -> None:
    with open_as_it_is(path, "rb", buffering=0) as pipe:
        while block := pipe.read(1 << 20):
            copy.write(block)
            if copy.tell() > MAX_COPY_BYTES:
                raise ValueError(f"{path} brings more than {MAX_COPY_BYTES >> 30} GiB; save it, and name that file")


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """A file that takes the name `path` only once the block ends without an exception. It keeps the old one's mode."""
    if is_stream(Path(path)):  # Renaming over a pipe or /dev/null would destroy it.
        try:
            with open_as_it_is(Path(path), "wb") as stream:
                yield stream
        except OSError as error:
            error.filename = error.filename or str(path)
            raise
        return
    final = Path(path).resolve()
    draft = final.with_name(f".{final.name[:100]}.{secrets.token_hex(4)}.part")
    try:
        with open(draft, "xb") as file:
            with contextlib.suppress(OSError):  # It is new, or its file system has no modes.
                shutil.copymode(final, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        if final.exists() and final.stat().st_nlink > 1:  # Renaming would leave its other names with the old contents.
            whole = draft.replace(draft.with_suffix(".whole"))  # It stays if the copy fails.
            shutil.copyfile(whole, final)
            whole.unlink()
        else:
            draft.replace(final)
    except OSError as error:
        if error.filename in (None, str(draft)):
            error.filename = str(path)
        raise
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as file:
        file.write(text.encode())
