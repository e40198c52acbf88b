"""Finds the header of a user's table: in a row or a comment, with or without a row of units."""

import csv
import re
from dataclasses import dataclass

from ..results import spreadsheets
from ..results.spreadsheets import Row
from . import headings

COMMENT = re.compile(r'\s*("?)(?:#(?!N/A|[A-Z/0]+[!?])|%)[#%]* *')
NO_HEADER = re.compile(r'\s*("?[Ss]ep=|```|# (name|type|rows|columns|ndims): |[-=#|+:,;\s]*$)|%[-=% ]*$')
NUMBER = re.compile(r"['\u2212+-]?[.,]?\d[\d.,eE+-]*\s*(%|dB)?", re.IGNORECASE)
SENTENCE = r"[=:]|\b(for|of|with|from|the)\b"
# Where spaces part the headings, a quotation, a bracket and these phrases each stay whole.
WORD = re.compile(
    r'"[^"]*"|(?:(?:bit|symbol|frame|block|packet|codeword) )?error (?:rate|ratio|probability)|outage probability'
    r"|total power|power split|relay position|in \S+|per (?:cent|mille)|-?(?:log10|lg|ln) \S+|x 1\S+"
    r"|(?:[(\[][^)\]]*[)\]]|\S)+",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class OwnTable:
    """`header` has a heading for each column that holds something, by its index. A heading may be empty.

    `rate` is the one that a title names, where no heading does.
    """

    header: dict[int, str]
    rows: list[Row]
    rate: str | None
    notes: list[str]


def read_table(text: str) -> OwnTable:
    rows, delimiter = spreadsheets.ragged_rows(text)
    first = next((index for index, row in enumerate(rows) if _holds_data(row, delimiter)), None)
    if first is None:
        raise ValueError("no line holds both a power and a rate")
    rows = rows[first:]
    columns = sorted({column for row in rows for column, cell in enumerate(row.cells) if cell})
    lines = dict(enumerate(text.replace("\xa0", " ").split("\n"), 1))
    above = {n: line for n, line in lines.items() if n < rows[0].line and not NO_HEADER.match(line)}
    below = {n: line for n, line in lines.items() if n > rows[0].line and COMMENT.match(line)}
    header, used = _header_of(above, delimiter, columns)
    known = {None, *map(headings.rate_of, header.values())}
    for number, line in below.items():
        cells = _cells_of(line, delimiter, columns)
        differs = headings.rate_of(line) not in known or headings.mentions_other_axis(line)
        if number < rows[-1].line and (differs or (cells and _names_rate(cells))) and line not in above.values():
            raise ValueError(f"line {number} starts another table; keep each table in a file of its own")
    remarks = {number: line for number, line in (above | below).items() if number not in used}
    notes = _check_remarks(remarks, header, rows)
    named = {headings.rate_of(line) for line in remarks.values()} - {None}
    rate = named.pop() if len(named) == 1 and not any(map(headings.rate_of, header.values())) else None
    if not header and not rate:
        notes += [
            f"line {number}, {line!r}, is taken for a remark; if it is the header, name the rate in it, such as BER"
            for number, line in list(above.items())[-1:]
            if _cells_of(line, delimiter, columns)
        ]
    if not header and rows[0].cells == ["0", "1"]:
        notes.append(f"line {rows[0].line} is drawn as a point; if it is the header that pandas writes, delete it")
    return OwnTable({column: header.get(column, "") for column in columns}, rows, rate, notes)


def _holds_data(row: Row, delimiter: str) -> bool:
    """A damaged first row is data too, so that it is refused. Only beside an axis's heading may numbers be names."""
    cells = [cell for cell in row.cells if cell]
    numbers = [bool(NUMBER.fullmatch(cell)) for cell in cells]
    if len(row.cells) < 2 or (delimiter != " " and len(cells) < 2 and not numbers[0]):
        return False
    if numbers[0]:
        return True
    names_columns = headings.names_axis(cells[0]) or headings.rate_of(cells[0]) or headings.is_unit(cells[0])
    return any(numbers) and all(numbers[1:]) and not (names_columns and cells[0] not in ("-", "?"))


def _header_of(lines: dict[int, str], delimiter: str, columns: list[int]) -> tuple[dict[int, str], list[int]]:
    """The headings, and the numbers of the lines that gave them."""
    listed = {n: re.search(r"(?i)\bcol(?:umn)?\.? ?(\d+) ?[:=] *(\S.*)", line) for n, line in lines.items()}
    by_number = {int(match[1]) - 1: match[2].strip() for match in listed.values() if match}
    if sorted(by_number) == columns:
        return by_number, [number for number, match in listed.items() if match]
    split = {n: cells for n, line in lines.items() if (cells := _cells_of(line, delimiter, columns))}
    units = [number for number, cells in split.items() if all(map(_is_unit, cells.values()))]
    names = [number for number in reversed(split) if number not in units]
    names = [number for number in names if not _is_remark(lines[number], list(split[number].values()), delimiter)]
    rows = [number for number in names if not COMMENT.match(lines[number])]
    candidates = [
        *(number for number in rows[:2] if _names_rate(split[number])),
        *(number for number in rows[:1] if headings.names_axis(split[number][columns[0]])),
        *(number for number in names if _names_rate(split[number])),
        *(number for number in names if any(map(headings.names_axis, split[number].values()))),
        *rows,
        *units,
    ]
    if not candidates:
        return {}, []
    top = candidates[0]
    used = [top, *sorted(number for number in units + rows if number > top)]
    return {column: _joined([split[number][column] for number in used]) for column in columns}, used


def _is_remark(line: str, cells: list[str], delimiter: str) -> bool:
    """A comment or a title may happen to have as many words as there are columns: "four relays", "Doppler 0.01"."""
    if any(headings.rate_of(cell) or headings.axis_of(cell) in headings.POWER_NAMES for cell in cells):
        return False
    first = cells[0]
    if COMMENT.match(line):
        setting = re.search("[=:]", first) or all(map(NUMBER.fullmatch, cells[1:]))
        return bool(setting) or (bool(first) and not headings.names_axis(first))
    two_words = delimiter == " " and re.fullmatch(r"\w+ \w+", line.strip())
    return bool(two_words and headings.axis_of(first)) and not headings.names_axis(first)


def _is_unit(cell: str) -> bool:
    return headings.is_unit(f"({cell})")


def _names_rate(cells: dict[int, str]) -> bool:
    """A title such as "BER curve" has no axis."""
    first, *rest = cells.values()
    return any(map(headings.names_axis if headings.rate_of(first) else headings.rate_of, rest))


def _joined(cells: list[str]) -> str:
    first, *rest = [cell for cell in cells if cell.strip("()[]-1 ") or cell == cells[0] != ""] or [""]
    return " ".join([first, *(cell if cell[0] in "([" else f"({cell})" for cell in rest)])


def _cells_of(line: str, delimiter: str, columns: list[int]) -> dict[int, str]:
    """The line as one heading for each column, or nothing if it cannot be cut so."""
    comment = COMMENT.match(line)
    text = comment[1] + line[comment.end() :] if comment else line
    if delimiter != " ":
        whole, cells = (_split(part, delimiter) for part in (line, text.lstrip("\t") if comment else text))
        if whole[0] in ("%", "#", "") and len(whole) == columns[-1] + 1:  # A unit or a row number, not a comment.
            cells = whole
        if len(cells) > columns[-1] and (sum(map(bool, cells)) > 1 or any(map(headings.states_unit, cells[1:]))):
            return {column: cells[column] for column in columns}
        if len(cells) > columns[-1] and not cells[columns[0]] and any(cells):
            return {column: cells[column] for column in columns}
    text = text.strip().strip('"') if text.count('"') == 2 and delimiter != " " else text.strip()
    ways = [line.split(), text.split()]
    ways = [cells for cells in ways if all(map(_is_unit, cells)) and cells[:1] != ["#"]][::-1]
    versus = re.split(r"(?i) (?:vs\.?|versus|against) ", text)
    if len(versus) == 2:
        ways.append([versus[1], *[versus[0]] * (len(columns) - 1)])
    elif comment or delimiter == " ":
        ways += [*(_split(text, mark) for mark in "\t;|,"), re.split(r"\s{2,}", text), _words_of(text)]
    return next((dict(zip(columns, cells, strict=True)) for cells in ways if len(cells) == len(columns)), {})


def _split(text: str, delimiter: str) -> list[str]:
    cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [""])
    return [cell.strip() for cell in cells] or [""]


def _words_of(text: str) -> list[str]:
    """
    >>> _words_of('SNR in dB bit error rate (%) "my BER" x1e-3')
    ['SNR in dB', 'bit error rate (%)', 'my BER x1e-3']
    """
    cells: list[str] = []
    for word in WORD.findall(text):
        if cells and (word[0] in "([" or headings.is_unit(word)):
            cells[-1] += f" {word}"
        else:
            cells.append(word.strip('"'))
    return cells


def _check_remarks(remarks: dict[int, str], header: dict[int, str], rows: list[Row]) -> list[str]:
    """A line that is no header may still say what the columns hold. It is never passed over in silence."""
    notes = []
    stated = [*header.values(), *("%" for cell in rows[0].cells if cell.endswith("%"))]
    for number, line in remarks.items():
        text = re.sub("%{2,}", "", COMMENT.sub("", line, count=1) if COMMENT.match(line) else line)
        unheeded = [
            says
            for says in (headings.states_unit, headings.mentions_other_axis)
            if says(text) and not any(map(says, stated))
        ]
        words = _words_of(re.sub(r"[,;|\t]", " ", text))
        like_header = len(words) > 1 and headings.names_axis(words[0]) and not re.search(SENTENCE, text)
        if not header and (unheeded or (like_header and any(map(headings.rate_of, words)))):
            raise ValueError(
                f"line {number}, {line.strip()!r}, does not give one heading for each column; "
                "write a header with commas between its headings, like 'Eb/N0 (dB), BER (%)'"
            )
        if headings.states_unit in unheeded:
            raise ValueError(
                f"line {number}, {line.strip()!r}, gives a unit that the header lacks; "
                "put it in the headings, like 'BER (%)', or delete the line"
            )
        if unheeded:
            notes.append(f"line {number}, {line.strip()!r}, is taken for a remark; only the header names the axis")
    return notes
