"""Reads a profile's TOML file as people write it."""

import re
import tomllib
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .. import files, units, validation
from ..codes.base import Code
from ..codes.clifford import CliffordCode
from ..codes.options import CODE_OPTIONS, code_from_options
from ..options import Option

FORMAT_VERSION = 1
# For each key that takes a number.
Units = Mapping[str, str | None]
# A number such as 250k or 10ms is not TOML until it is in quotes.
BARE_NUMBER = re.compile(r"^([ \t]*([\w-]+)[ \t]*=[ \t]*)([-+]?[\d.][^#\n\"'\\]*?)([ \t]*(?:#.*)?)$", re.MULTILINE)


class SignalSetNotNamed(UserWarning):
    """A profile's [code] table leaves the signal set out, and so does not mean the default profile's."""


def read_profile(path: Path, options: Mapping[str, Option]) -> dict[str, Any]:
    """The file's values for a Profile with these `options` and a code. The caller adds the file's name to an error."""
    kinds = {name: option.kind for name, option in {**CODE_OPTIONS, **options}.items()}
    unit_of = {"format_version": None} | {name: k.unit for name, k in kinds.items() if k.form in ("whole", "real")}
    document = _parsed(files.read_text(path), unit_of)
    if not document:
        raise ValueError("it is empty; a profile has at least the line: format_version = 1")
    version = _with_numbers(document, unit_of).get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise ValueError(f"its format version is {version}, and this release reads {FORMAT_VERSION}; upgrade gr-ddstc")
    names = ["format_version", "code", *options]
    values = validation.known_keys("the profile", document, names + [name for name in CODE_OPTIONS if name != "code"])
    if misplaced := [name for name in values if name not in names]:
        raise ValueError(f"{misplaced[0]} belongs to the code; move it below the line [code]")
    values = _with_numbers(values, unit_of)
    validation.whole("format_version", values.pop("format_version", 1), 1, FORMAT_VERSION)
    if "code" in values:
        values["code"] = _code_of(
            validation.known_keys("[code]", values["code"], [*CODE_OPTIONS, *names]), path, unit_of
        )
    return values


def _with_numbers(table: dict[str, Any], unit_of: Units) -> dict[str, Any]:
    return {
        name: units.parse_number(name, value, unit_of[name]) if name in unit_of and isinstance(value, str) else value
        for name, value in table.items()
    }


def _parsed(text: str, unit_of: Units) -> dict[str, Any]:
    # Text copied from a web page has no-break spaces. Within quotes they may be meant.
    text = re.sub("(\".*?\"|'.*?')|\N{NO-BREAK SPACE}", lambda found: found[1] or " ", text)
    text = BARE_NUMBER.sub(lambda line: _quoted(line, unit_of), text)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place, lines = re.search(r"line (\d+)", str(error)), text.split("\n")
        line = lines[int(place[1]) - 1] if place else lines[-1]
        shown = f" The line is {line.strip()[:80]!r}." if line.strip() else ""
        raise ValueError(
            f"it is not TOML: {error}.{shown} Each line is a key = value, a [table] or a # comment. "
            'Text needs quotes, as in receiver = "feedback", and true and false are lower case'
        ) from None


def _quoted(line: re.Match[str], unit_of: Units) -> str:
    before, key, number, after = line.groups()
    if key.lower().replace("-", "_") in unit_of:
        try:
            tomllib.loads(f"key = {number}")
        except tomllib.TOMLDecodeError:
            return f'{before}"{number}"{after}'
    return line[0]


def _code_of(options: dict[str, Any], path: Path, unit_of: Units) -> Code:
    if misplaced := [name for name in options if name not in CODE_OPTIONS]:
        raise ValueError(f"{misplaced[0]} does not belong to the code; move it above the line [code]")
    options = _with_numbers(options, unit_of)
    if "codebook" in options:
        folder = path.parent if files.descriptor_of(path) is None else Path()  # Standard input lies in no folder.
        options["codebook"] = folder / str(options["codebook"])
    code = code_from_options(options)
    if isinstance(code, CliffordCode) and not options.keys() & {"signal_set", "radii"} and _sets_differ(code, options):
        note = (
            f"{path}: [code] names no signal_set, so it means the axial set, and the shipped profiles use the lattice. "
            'All nodes must agree; add signal_set = "axial" or signal_set = "lattice"'
        )
        warnings.warn(note, SignalSetNotNamed, stacklevel=4)
    return code


def _sets_differ(axial: CliffordCode, options: dict[str, Any]) -> bool:
    lattice = code_from_options(options | {"signal_set": "lattice"})
    labels = np.arange(axial.labels)
    return not np.allclose(axial.parts(0, labels), lattice.parts(0, labels))
