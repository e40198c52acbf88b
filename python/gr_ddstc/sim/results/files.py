"""Reads result files: JSON, CSV and MAT, of format versions 1 to 4."""

import csv
import difflib
import json
import math
import re
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeVar

from ... import files, validation
from . import spreadsheets
from .curves import POWER
from .tables import FORMAT_VERSION, ResultTable

MAX_COUNT = 2**126
DOCUMENT_KEYS = ["format_version", "label", "configuration", "seed", "results", "complete", "version"]
# Each with the format version that brought it.
OPTIONAL_KEYS = {"kind": 2, "swept": 3}

TableT = TypeVar("TableT", bound=ResultTable[Any])


def is_result_file(path: files.PathLike) -> bool:
    """Whether the file is meant as one of ours, however damaged."""
    if _is_mat(path):
        return True
    text = _text_of(path)
    return text[:1] in "{[" or bool(re.search(r"format[_ -]version|codeword_errors", text, re.IGNORECASE))


def read_result(path: files.PathLike, kinds: Sequence[type[TableT]]) -> TableT:
    """The file as whichever of `kinds` it holds."""
    text = None if _is_mat(path) else _text_of(path)
    if text == "":
        raise ValueError(f"{path} is empty; give a result file from ddstc simulate")
    try:
        if text is None:
            return _table_of(_parse_mat(path), kinds)
        return _table_of(_parse_json(text) if text[0] in "{[" else _parse_csv(text, kinds), kinds)
    except (ValueError, csv.Error, RecursionError) as error:
        raise ValueError(f"{path} is not a result file that can be read: {error}") from None


def _text_of(path: files.PathLike) -> str:
    return re.sub(r"\A(\s*(```|//).*)+|```\s*\Z", "", files.read_text(path)).strip()


def _is_mat(path: files.PathLike) -> bool:
    """Earlier releases wrote JSON under the ending .mat, so the contents decide."""
    if not (str(path).lower().endswith(".mat") or (files.is_bare_stream(path) and files.is_whole_file(Path(path)))):
        return False
    with open(path, "rb") as file:
        return file.read(6) == b"MATLAB"


def _parse_json(text: str) -> Any:
    # People who edit these files write 1_000_000 as they would in Python.
    text = re.sub(r'("(?:\\.|[^"\\])*")|(?<=\d)_(?=\d)', lambda match: match[1] or "", text)
    return json.loads(text, parse_constant=_constant)


def _constant(name: str) -> float:
    if name != "Infinity":
        raise ValueError(f"it holds {name}; give a number")
    return math.inf


def _parse_mat(path: files.PathLike) -> dict[str, Any]:
    from scipy.io import loadmat

    try:
        stored = {name: value.ravel().tolist() for name, value in loadmat(path).items() if name[0] != "_"}
    except Exception as error:  # SciPy's reader raises a dozen kinds.
        raise ValueError(f"it is damaged, or was not saved with -v7 ({error})") from None
    if "format_version" not in stored:
        raise ValueError("ddstc did not write it; save a curve of your own as text, with writematrix([power rate])")
    document = {name: (stored.pop(name) or [""])[0] for name in [*DOCUMENT_KEYS, *OPTIONAL_KEYS] if name in stored}
    document["configuration"] = _parse_json(str(document.get("configuration")))
    if len({len(column) for column in stored.values()}) > 1:
        raise ValueError("its columns differ in length")
    return document | {"results": [dict(zip(stored, row, strict=True)) for row in zip(*stored.values(), strict=True)]}


def _parse_csv(text: str, kinds: Sequence[type[TableT]]) -> dict[str, Any]:
    table = spreadsheets.read_rows(text)
    # A title may stand above the header.
    first = next((index for index, row in enumerate(table) if sum(map(bool, row.cells)) > 2), 0)
    if len(table) < first + 2:
        raise ValueError("it has no rows")
    header = [re.sub(r"[- ]", "_", name.lower()) for name in table[first].cells]
    shared = [name for name in header if name in (*DOCUMENT_KEYS, *OPTIONAL_KEYS)]
    rows = [dict(zip(header, row.cells, strict=True)) for row in table[first + 1 :]]
    document: dict[str, Any] = {name: rows[0][name] for name in shared}
    names = _kind_of(document, kinds).columns_of(_swept_of(document))
    for name in [*names, *(key for key in DOCUMENT_KEYS if key != "results")]:
        if header.count(name) != 1:
            raise ValueError(_column_fault(name, header, [*names, *shared]))
    for line, row in zip(table[first + 1 :], rows, strict=True):
        if empty := [name for name in [*names, *shared] if not row[name] and name != "label"]:
            raise ValueError(f"line {line.line} has no {empty[0]}; complete the line, or delete it")
        if other := [name for name in shared if row[name].lower() != document[name].lower()]:
            raise ValueError(f"line {line.line} has another {other[0]}; keep each run in a file of its own")
    return document | {
        "format_version": _number("format_version", document["format_version"]),
        "seed": _number("seed", document["seed"]),
        "configuration": _parse_json(document["configuration"]),
        "results": [{name: _number(name, row[name]) for name in names} for row in rows],
    }


def _column_fault(name: str, header: list[str], known: list[str]) -> str:
    if name in header:
        return f"it has the column {name!r} twice; keep one"
    misspelt = difflib.get_close_matches(name, [other for other in header if other not in known], n=1)
    if misspelt:
        return f"it has the unknown column {misspelt[0]!r}; the nearest is {name!r}"
    return f"it lacks the column {name!r}; to plot a part of it, keep only the power and the rate"


def _number(name: str, text: str) -> float:
    value = spreadsheets.number(text)
    if value is None:
        raise ValueError(f"{name} is {text!r}; give a number")
    return value


def _kind_of(document: dict[str, Any], kinds: Sequence[type[TableT]]) -> type[TableT]:
    version = spreadsheets.number(str(document.get("format_version")))
    if version and version > FORMAT_VERSION:
        raise ValueError(f"its format version is {version}, and this release reads {FORMAT_VERSION}; upgrade gr-ddstc")
    name = document.get("kind")
    for kind in kinds:
        if (name if name is None else str(name).lower()) == kind.KIND:
            return kind
    raise ValueError(f"it holds a run of another kind ({name or 'plain'})")


def _swept_of(document: dict[str, Any]) -> str:
    swept = str(document.get("swept", POWER)).lower()
    if not swept.isidentifier():
        raise ValueError(f"swept is {swept!r}; give the name of an option")
    return swept


def _complete_table(where: str, table: Any, names: list[str]) -> dict[str, Any]:
    found = validation.known_keys(where, table, names)
    if missing := [name for name in names if name not in found]:
        raise ValueError(f"{where} lacks {missing[0]!r}")
    return found


def _table_of(parsed: Any, kinds: Sequence[type[TableT]]) -> TableT:
    if not isinstance(parsed, dict):
        raise ValueError("it is not a table of keys and values")
    lowered = {name.lower(): value for name, value in parsed.items()}
    kind, swept = _kind_of(lowered, kinds), _swept_of(lowered)
    optional = ["kind"] * bool(kind.KIND) + ["swept"] * ("swept" in lowered)
    document = _complete_table("it", parsed, DOCUMENT_KEYS + optional)
    least = max((OPTIONAL_KEYS[name] for name in optional), default=1)
    validation.whole("format_version", document["format_version"], least, FORMAT_VERSION)
    if not isinstance(document["configuration"], dict):
        raise ValueError("its configuration is not a table")
    complete = validation.choice("complete", str(document["complete"]), ("true", "false", "1", "0", "yes", "no"))
    table = kind(
        label=str(document["label"]),
        configuration={k.lower(): math.inf if v == "inf" else v for k, v in document["configuration"].items()},
        seed=validation.random_seed(document["seed"]),
        results=[],
        version=str(document["version"]),
        swept=swept,
    )
    points = [_point_of(row, kind, swept) for row in validation.as_list("results", document["results"])]
    return table.with_points(points, complete in ("true", "1", "yes"))


def _point_of(row: Any, kind: type[ResultTable[Any]], swept: str) -> tuple[float, Any]:
    if isinstance(row, dict):
        row = {name: value for name, value in row.items() if name.lower() not in kind.COMPUTED}
    values = _complete_table("a result", row, kind.columns_of(swept))
    for field in fields(kind.POINT):
        name, value = field.name, values[field.name]
        if field.type is int:
            values[name] = validation.whole(name, value, 0, MAX_COUNT)
        elif name.endswith("_db"):
            values[name] = validation.decibels(name, value)
        else:
            values[name] = validation.real(name, value, 0, 1 if name.split("_")[0] in kind.RATES else MAX_COUNT)
    x = values[POWER] if swept == POWER else validation.real(swept, values.pop(swept), -1e300, 1e300)
    return x, kind.POINT(**values)
