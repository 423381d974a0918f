"""A block of lines as columns of text, in which each row can be traced to its line."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any

from ....support.checks import require
from .._arrow import arrow
from ._dialect import Dialect, is_comment
from ._lines import (
    QUOTED,
    Block,
    cells_of,
    has_padding,
    has_plain_quotes,
    line_error,
    without_padding,
)


class Rows:
    """The rows in one block of a file. ``columns`` has their cells, by the place of the column."""

    def __init__(self, block: Block, dialect: Dialect, places: list[int]) -> None:
        self.dialect, self._block = dialect, _only_rows(block, dialect)
        self.columns = dict(zip(places := sorted(set(places)), self._parsed(places)))
        if not has_plain_quotes(self._block.text, dialect.separator):
            self._check_cells()  # Arrow lets a quote that is never closed swallow the next rows.

    def error(self, place: int, row: int, cause: str) -> ValueError:
        """Return the error for a bad cell."""
        line, _ = next(islice(self._by_line(strict=False), row, None))
        cell, name = self.columns[place][row].as_py(), self.dialect.names[place]
        found = f"{cell!r:.60}" if cell else "nothing"
        return line_error(self._block.path, line, f"has {found} in the column {name!r}{cause}")

    def _parsed(self, places: list[int]) -> list[Any]:
        pa, reader = arrow(), require("pyarrow.csv", "tables")
        names, data = list(map(str, range(len(self.dialect.names)))), self._block.text.encode()
        used = {names[place]: pa.large_string() for place in places}
        try:
            table = reader.read_csv(
                pa.BufferReader(data),
                reader.ReadOptions(use_threads=False, block_size=len(data) + 1, column_names=names),
                reader.ParseOptions(delimiter=self.dialect.separator, newlines_in_values=True),
                reader.ConvertOptions(check_utf8=False, column_types=used, include_columns=[*used]),
            )
        except pa.ArrowInvalid:
            self._check_cells()
            raise
        return [x.chunk(0) if x.num_chunks == 1 else x.combine_chunks() for x in table.columns]

    def _check_cells(self) -> None:
        """Raise at the first line that has a stray quote, or the wrong number of cells."""
        width, separator = len(self.dialect.names), self.dialect.separator
        for line, cells in self._by_line(strict=True):
            if len(cells) != width:
                raise line_error(
                    self._block.path,
                    line,
                    f"has the cells {cells!r:.120}, and the table has {width} columns, separated "
                    f"by {separator!r}. Fill each column, and put quotes around an id that holds "
                    "the separator. If the line is no edge, start it with '# '",
                )

    def _by_line(self, strict: bool) -> Iterator[tuple[int, list[str]]]:
        """Parse the rows again, slowly, to learn the line on which each one starts."""
        path, line, text = self._block
        lines = (x + "\n" for x in text.split("\n"))
        reader = csv.reader(lines, delimiter=self.dialect.separator, strict=strict)
        try:
            for cells in reader:
                if cells:
                    yield line, cells
                line = self._block.first_line + reader.line_num
        except csv.Error as error:
            fault = f"has a quote that is not closed at the end of its cell ({error})"
            raise line_error(path, line, fault) from None


def _only_rows(block: Block, dialect: Dialect) -> Block:
    """Empty the lines that are no rows, so that the others keep their numbers."""
    above, separator = max(dialect.first_line - block.first_line, 0), dialect.separator
    *skipped, text = block.text.split("\n", above)
    text = "\n" * (1 + len(skipped)) + text.replace("\n\ufeff", "\n")
    if dialect.header and dialect.header in text:  # Files were joined, each with its header.
        text = re.sub(rf"\n{re.escape(dialect.header)}(?=\n)", "\n", text)
    marked = r"\n[ \t]*([#%]).*" if separator == " " else r"\n *([#%]).*"
    if ("#" in text or "%" in text) and re.search(marked, text):
        keep = partial(_unless_comment, block._replace(text=text), dialect)
        text = re.sub(f"{marked}|{QUOTED.format(separator)}", keep, text)
    if has_padding(text, separator):
        text = without_padding(text, separator)
    if separator != " ":  # A spreadsheet writes an empty row as separators.
        text = re.sub(rf"\n[{separator}]++(?=\n)", "\n", text)
    return block._replace(text=text[1:])


def _unless_comment(block: Block, dialect: Dialect, found: re.Match[str]) -> str:
    """Keep a line that starts with the mark of a comment only if it is a row."""
    line, mark = found[0][1:], found[1]
    if mark is None:  # A cell in quotes, whose lines are no comments.
        return found[0]
    if not dialect.could_be_row(cells_of(line, dialect.separator)):
        return "\n"
    if is_comment(line) and mark not in dialect.id_marks:
        return "\n"
    if mark in dialect.id_marks and not is_comment(line):
        return found[0]
    raise line_error(
        block.path,
        block.line_at(found.start()),
        f"could be a comment or an edge: {line!r:.80}. Delete it if it is a comment, or else "
        "put quotes around the first cell",
    )
