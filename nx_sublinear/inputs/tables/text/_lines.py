"""A text file as blocks of whole lines, and one line as cells."""

from __future__ import annotations

import csv
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from typing import IO, Any, NamedTuple

import numpy as np

from .._files import File

# In characters. A block has about as many rows as a batch of a Parquet file.
_BLOCK, _LONGEST_LINE = 2**20, 10**6
#: A pattern for a cell in quotes. Fill in the separator.
QUOTED = r'"(?<![^\s{}]")[^"]*+(?:""[^"]*+)*+"'


class Block(NamedTuple):
    """Some whole lines of a file."""

    path: str
    #: The number of the first line, counted from 1.
    first_line: int
    text: str

    def line_at(self, offset: int) -> int:
        return self.first_line + self.text.count("\n", 0, offset)


def line_error(path: str, line: int, fault: str) -> ValueError:
    return ValueError(f"line {line} of {path!r} {fault}")


def blocks_of(file: File) -> Iterator[Block]:
    """Read a file, which may be compressed. Every line ends in a line feed."""
    first_line = 1
    with ExitStack() as stack:
        try:
            stream = io.TextIOWrapper(_opened(file, stack), "utf-8-sig", "surrogateescape")
            while text := _next_lines(stream, Block(file.path, first_line, stream.read(_BLOCK))):
                _check_is_text(block := Block(file.path, first_line, text))
                yield block
                first_line = block.line_at(len(text))
        except (OSError, EOFError, lzma.LZMAError, zlib.error, zipfile.BadZipFile) as error:
            if getattr(error, "errno", None):  # The system's own errors name their cause.
                raise
            raise ValueError(
                f"{file.path!r} is cut off, damaged, or not compressed as its name says ({error})"
            ) from error


def _opened(file: File, stack: ExitStack) -> Any:
    """Open a file's bytes. Arrow unpacks .gz, .bz2, .zst and .lz4 itself."""
    if file.path.endswith(".zip"):
        archive = zipfile.ZipFile(stack.enter_context(file.system.open_input_file(file.path)))
        names = [x for x in archive.namelist() if not re.search(r"/$|^__MACOSX/", x)]
        if len(names) != 1:
            raise ValueError(f"{file.path!r} holds {len(names)} files: unpack the one with edges")
        return stack.enter_context(archive.open(names[0]))
    stream = stack.enter_context(file.system.open_input_stream(file.path))
    return stack.enter_context(lzma.open(stream)) if file.path.endswith(".xz") else stream


def _next_lines(stream: IO[str], start: Block) -> str:
    """Read on to the end of the line, or of a value in quotes that spans lines."""
    parts, quotes, room = [start.text], start.text.count('"'), _LONGEST_LINE
    while room > 0 and (line := stream.readline(_LONGEST_LINE + 1)):
        if len(line.removesuffix("\n")) > _LONGEST_LINE:
            _check_is_text(whole := start._replace(text="".join(parts)))
            fault = f"has more than {_LONGEST_LINE:,} characters, and an edge takes one line"
            raise line_error(start.path, whole.line_at(len(whole.text)), fault)
        parts.append(line)
        quotes, room = quotes + line.count('"'), room - len(line)
        if quotes % 2 == 0:
            break
    text = "".join(parts)
    return text if not text or text.endswith("\n") else text + "\n"


def _check_is_text(block: Block) -> None:
    """Raise at a zero byte, or at bytes that are not UTF-8, which were decoded as surrogates."""
    if "\0" not in block.text and block.text.isascii():
        return
    if found := re.search("[\0\udc80-\udcff]", block.text):
        raise line_error(
            block.path,
            block.line_at(found.start()),
            "is not text in UTF-8, or has a zero byte. Save the table as Parquet, or as CSV in "
            "UTF-8. If the file is compressed, give it the ending of its format, such as .gz",
        )


def has_padding(text: str, separator: str) -> bool:
    """Whether ``without_padding`` may change some lines. This test is many times faster."""
    if separator == " " and "\t" in text:
        return True
    if " " not in text:
        return False
    data = np.frombuffer(f"\n{text}".encode(), np.uint8)
    is_space, is_border = data == ord(" "), (data == ord(separator)) | (data == ord("\n"))
    return bool((is_space[1:] & is_border[:-1]).any() or (is_space[:-1] & is_border[1:]).any())


def has_plain_quotes(text: str, separator: str) -> bool:
    """Whether the quotes of some lines come in pairs that open and close cells, or are doubled."""
    if '"' not in text:
        return True
    data = np.frombuffer(f"\n{text}".encode(), np.uint8)
    quotes = np.flatnonzero(data == ord('"'))
    outside = np.append(data[quotes[::2] - 1], data[quotes[1::2] + 1])
    return len(quotes) % 2 == 0 and not outside.tobytes().translate(
        None, f'"\n{separator}'.encode()
    )


def without_padding(text: str, separator: str) -> str:
    """Remove the spaces around the cells of some lines, except inside quotes.

    With a space as the separator, any run of spaces and tabs becomes one space.
    """
    next_to = r"\n" if separator == " " else rf"\n{separator}"
    padding = re.compile(rf" (?:(?<=[\n{separator}] ) *+|(?<!  ) *+(?=[{next_to}]))")
    parts = re.split(f"({QUOTED.format(separator)})", f"\n{text}")
    for i in range(0, len(parts), 2):
        parts[i] = padding.sub("", parts[i].replace("\t", " ") if separator == " " else parts[i])
    return "".join(parts)[1:]


def cells_of(line: str, separator: str) -> list[str]:
    """Split one line, which has no line feed."""
    line = without_padding(line + "\n", separator)[:-1]
    if '"' not in line or len(line) > csv.field_size_limit():
        return line.split(separator)
    return next(csv.reader([line], delimiter=separator))
