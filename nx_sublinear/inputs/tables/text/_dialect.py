"""How a text file is laid out, as its first lines show: the separator, the header and any title.

A line is passed over only if it cannot be an edge. Where it could be either, that is an error.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from typing import Any, NamedTuple

from .._files import File
from .._wanted import Wanted
from ._lines import blocks_of, cells_of, line_error

#: A cell may hold the later ones of these, as in "Lee, Ann;Ray, Bob;0,5".
_SEPARATORS = "\t;|, "
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 1000, 2**21
_NUMBER = re.compile(r"[-+]?((\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|inf|infinity|nan)", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"(?![-+]?[1-9]\d{0,2},\d{3}$)[-+]?\d*,\d+([eE][-+]?\d+)?")
_OTHER_FORMAT = re.compile(r'\s*([\[{]\s*($|["\[{])|<[?!]|graph \[|\*vertices)', re.IGNORECASE)
# In a graph of words these are nodes too, so there they do not show that a line is an edge.
_HEADER_WORDS = {
    "from",
    "to",
    "source",
    "target",
    "left",
    "right",
    "head",
    "tail",
    "parent",
    "child",
}
_COMMENT_MARKS = "#%"


class _Line(NamedTuple):
    number: int
    text: str

    @property
    def is_marked(self) -> bool:
        """Whether it starts as a comment does."""
        return self.text.lstrip(" \t")[0] in _COMMENT_MARKS


class Dialect(NamedTuple):
    """The layout of one file."""

    separator: str
    names: list[Any]
    #: The number of the first line after the title and the header.
    first_line: int
    #: The text of the header, or "" if there is none.
    header: str
    #: The cells of the first rows, by column.
    sample: list[list[str]]
    #: Whether each column holds only numbers in the sample.
    numeric: list[bool]
    #: The marks of a comment that ids start with too, as hashtags do.
    id_marks: set[str]

    def could_be_row(self, cells: list[str]) -> bool:
        """Whether there is a cell for each column, with no word in a column of numbers."""
        fits = (not x or _is_number(x) for x, numeric in zip(cells, self.numeric) if numeric)
        return len(cells) == len(self.names) and sum(map(bool, cells)) > 1 and all(fits)

    def has_decimal_commas(self, place: int) -> bool:
        """Whether a column has a number such as 0,5, whose comma cannot separate thousands."""
        return any(map(_DECIMAL_COMMA.fullmatch, self.sample[place]))


def dialect_of(file: File, wanted: Wanted) -> Dialect | None:
    """Find the layout of a file, or return None if it holds only comments and empty lines."""
    with closing(_lines_of(file)) as all_lines:  # type: ignore[type-var]
        lines = list(islice(all_lines, _SAMPLE_LINES))
        if all(line.is_marked for line in lines):  # The comments at the top may be many.
            lines += islice((x for x in all_lines if not is_comment(x.text)), _SAMPLE_LINES)
    if not wanted.are_positions and (found := _with_header(file.path, lines, wanted)):
        return found
    rows = [x for x in lines if not x.is_marked] or [x for x in lines if not is_comment(x.text)]
    return _without_header(file.path, rows, wanted) if rows else None


def is_comment(line: str) -> bool:
    """Whether a line looks like a comment and not like an id: a space follows its marks."""
    return re.match(r"[ \t]*[#%]+( |$)", line) is not None


def _lines_of(file: File) -> Iterator[_Line]:
    """Yield the lines that hold more than separators. Stop early if they are very long."""
    room = _SAMPLE_CHARACTERS
    for block in blocks_of(file):
        for number, text in enumerate(block.text.split("\n"), block.first_line):
            if text.strip(_SEPARATORS):
                yield _Line(number, text)
                if not is_comment(text) and (room := room - len(text)) < 0:
                    return


def _is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def _dialect(separator: str, names: list[Any], start: int, header: str, rows: Any) -> Dialect:
    """Describe a table by its first ``rows``, which are lines."""
    split = [(line, cells_of(line.text, separator)) for line in rows if line.text != header]
    split = [(line, cells) for line, cells in split if len(cells) == len(names)]
    sample = [[x[i] for line, x in split if x[i] and not line.is_marked] for i in range(len(names))]
    numeric = [bool(column) and all(map(_is_number, column)) for column in sample]
    starts = {x[:1] for line, cells in split if not is_comment(line.text) for x in cells[1:]}
    return Dialect(separator, names, start, header, sample, numeric, starts & {*_COMMENT_MARKS})


def _with_header(path: str, lines: list[_Line], wanted: Wanted) -> Dialect | None:
    """Find the line that names the wanted columns. A title may name them too, and comes first."""
    headers = []
    for i, line in enumerate(lines):
        for separator, names in _as_header(line.text, wanted):
            below = (x for x in lines[i + 1 :] if not is_comment(x.text))
            fits = len(cells_of(next(below, line).text, separator)) == len(names)
            if fits or not line.is_marked:
                headers.append((not fits, line.is_marked, i, separator, names))
    if not headers:
        return None
    *_, i, separator, names = min(headers, key=lambda header: header[:3])
    found = _dialect(separator, names, lines[i].number + 1, lines[i].text, lines[i + 1 :])
    for line in lines[:i]:
        if not line.is_marked and found.could_be_row(cells_of(line.text, separator)):
            raise line_error(
                path,
                line.number,
                f"could be a title or an edge: {line.text!r:.80}. Start it with '# ' if it is a "
                f"title, or else move the header up from line {lines[i].number}",
            )
    return found


def _as_header(text: str, wanted: Wanted) -> Iterator[tuple[str, list[Any]]]:
    """Yield each separator under which a line names both ends, in any case, and the names."""
    asked = {str(x).casefold(): x for x in [*wanted.ends, wanted.weight] if isinstance(x, str)}
    if str(wanted.ends[0]).casefold() not in text.casefold():
        return
    for form in dict.fromkeys([text, text.lstrip(f"{_COMMENT_MARKS} \t")]):
        for separator in _SEPARATORS:
            cells = [cell.strip() for cell in cells_of(form, separator)]
            names = [
                x if asked.get(x.casefold(), x) in cells else asked[x.casefold()] for x in cells
            ]
            if all(end in names for end in wanted.ends):
                yield separator, names


def _without_header(path: str, lines: list[_Line], wanted: Wanted) -> Dialect:
    if _OTHER_FORMAT.match(lines[0].text):
        raise ValueError(
            f"{path!r} starts with {lines[0].text!r:.40}, so it is no table with an edge on each "
            "line. Read it with pandas or NetworkX, and pass the frame or the graph"
        )
    separator, width = _separator(path, lines)
    rows = [cells_of(line.text, separator) for line in lines]
    top = _first_of_dimacs(path, rows, wanted) if separator == " " else None
    if top is None:
        has_numbers = 2 * sum(all(map(_is_number, row[:2])) for row in rows) >= len(rows)
        top = next((i for i, x in enumerate(rows) if not _is_title(x, width, has_numbers)), 0)
    below = _dialect(separator, list(range(width)), 0, lines[top].text, lines[top + 1 :])
    if len(rows[top]) == width or wanted.needs_header:
        _check_is_no_header(path, lines[top], rows[top], below, wanted)
    blank = [i for i in range(width) if not any(x[i] for x in rows[top:] if len(x) == width)]
    names = wanted.names_by_position(width, repr(path), blank)
    return _dialect(separator, names, lines[top - 1].number + 1 if top else 1, "", lines[top:])


def _separator(path: str, lines: list[_Line]) -> tuple[str, int]:
    """Choose the separator that splits most lines alike. Return it, and the number of cells."""
    readings, unquoted = [], [re.sub(r'"[^"]*"', "", line.text) for line in lines]
    for separator in _SEPARATORS:
        rows = [
            cells_of(x.text, separator) for x, bare in zip(lines, unquoted) if separator in bare
        ]
        widths = Counter(len(row) for row in reversed(rows) if len(row) > 1)
        for width, count in widths.most_common(1):
            if 2 * count >= len(lines):
                readings.append((separator, width, [row for row in rows if len(row) == width]))
    if not readings:
        raise ValueError(
            f"the lines of {path!r}, such as {lines[-1].text!r:.80}, have no one number of cells "
            "between commas, semicolons, tabs, bars or spaces. An edge is a line with two ids"
        )
    (separator, width, own), *others = readings
    for other, other_width, rows in others:
        if len(rows) < len(own) or rows == own:
            continue
        # The first separator may be part of the third cell, as in "1 2 0,5".
        ends = [cell for row in rows for cell in row[:2]]
        is_in_third = other_width > 2 and not any(separator in cell for cell in ends)
        if is_in_third and all(map(_is_number, ends)):
            return other, other_width
        # Or it may be part of an id, as in "shop|7,b,0.5".
        has_numbers = any(all(map(_is_number, column)) for column in zip(*own))
        fits = all(_is_number(cell) for row in rows for cell in row[2:3])
        if is_in_third or (separator != "\t" and other != " " and fits and not has_numbers):
            raise ValueError(
                f"the cells of {path!r} could be separated by {separator!r} or by {other!r}, as in "
                f"{lines[-1].text!r:.80}. Add a header line with source, target and any weight"
            )
    return separator, width


def _first_of_dimacs(path: str, rows: list[list[str]], wanted: Wanted) -> int | None:
    """Find the first edge of a DIMACS file, or return None if this is no such file.

    Its edges are lines such as "a 1 2 7" or "e 1 2", below lines that start with "c" or "p".
    """
    top = next((i for i, row in enumerate(rows) if row[0] not in ("c", "p")), 0)
    if {row[0] for row in rows[top:]} not in ({"a"}, {"e"}) or 0 in wanted.ends:
        return None
    if len(rows[top]) < 3 or not all(map(_is_number, rows[top][1:])):
        return None
    if not wanted.are_positions:
        raise ValueError(
            f"each row of {path!r} starts with {rows[top][0]!r}, which could be a node or DIMACS' "
            "mark for an edge. Pass source=0 and target=1 for a node, or else source=1 and target=2"
        )
    return top


def _is_title(cells: list[str], width: int, has_numbers: bool) -> bool:
    """Whether a line has words above ids that are numbers, or is one cell of several words."""
    filled = [cell for cell in cells if cell]
    if len(filled) == width or not any(map(str.isalpha, cells[0])):
        return False
    is_sentence = len(filled) == 1 and len(cells[0].split()) > 2
    return is_sentence or (has_numbers and not any(map(_is_number, cells[:2])))


def _check_is_no_header(
    path: str, line: _Line, cells: list[str], below: Dialect, wanted: Wanted
) -> None:
    """Raise unless the first row, which does not name the wanted columns, is clearly an edge."""
    has_number = any(map(_is_number, cells))
    # pandas writes 0,1,2 above a frame that has no names.
    counts_columns = cells == list(map(str, below.names)) and any(
        column and not any(x.lstrip("-").isdigit() for x in column) for column in below.sample
    )
    is_header = (not has_number and any(below.numeric)) or (counts_columns and len(cells) > 1)
    is_header = is_header or [x.casefold() for x in cells[:2]] == ["source", "target"]
    ids = {cell for column in below.sample[:2] for cell in column}
    recurs = any(x in ids and x.casefold() not in _HEADER_WORDS for x in cells[:2])
    if wanted.needs_header or is_header:
        names = " and ".join(map(repr, wanted.ends))
        raise line_error(
            path,
            line.number,
            f"is no header with the columns {names}, but has {cells!r:.200}. Pass the names of the "
            "source, target and weight. If that line is an edge, add a header line above it",
        )
    if not (wanted.are_positions or has_number or recurs):
        raise line_error(
            path,
            line.number,
            f"could be a header or an edge: {cells!r:.200}. If it is a header, pass the names of "
            "the source and target. If it is an edge, pass source=0 and target=1",
        )
