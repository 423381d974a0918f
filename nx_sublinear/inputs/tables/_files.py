"""The files that a path, a folder, a glob or a list of those leads to."""

from __future__ import annotations

import glob
import os
from collections.abc import Sequence
from typing import Any, NamedTuple
from urllib.parse import unquote

from ...support.checks import require
from ._arrow import arrow

_NULL_KEY = "__HIVE_DEFAULT_PARTITION__"


class File(NamedTuple):
    """One file of a table."""

    #: One of Arrow's file systems.
    system: Any
    path: str
    #: The columns whose values stand in the path, as in ``weight=2/part-0.parquet``.
    keys: dict[str, str | None]

    def is_parquet(self) -> bool:
        """Whether the name or the first bytes say that this is a Parquet file."""
        with self.system.open_input_stream(self.path, compression=None) as stream:
            return self.path.endswith(".parquet") or stream.read(4) == b"PAR1"


def is_path(value: Any) -> bool:
    return isinstance(value, (str, os.PathLike))


def files_at(paths: Any) -> list[File]:
    """List the files at a path, in a folder, under a glob, or in a list of those."""
    arrow()  # A missing extra is named before a missing file.
    files: dict[str, File] = {}
    for given in map(os.fspath, [paths] if is_path(paths) else paths):
        for match in _matches(given):
            system, root, found = _files_under(match)
            # The folders above a single path are no part of the table.
            above = len(root) if given == match and is_path(paths) else 0
            files |= {path: File(system, path, keys_in(path[above:])) for path in found}
    if not files:
        raise FileNotFoundError(f"there is no Parquet or text file in {paths!r:.200}")
    return list(files.values())


def keys_in(path: str) -> dict[str, str | None]:
    """Read the folders of a path that are named ``column=value``."""
    pairs = (folder.split("=", 1) for folder in path.split("/")[:-1] if "=" in folder)
    return {unquote(name): None if value == _NULL_KEY else unquote(value) for name, value in pairs}


def _matches(pattern: str) -> Sequence[str]:
    local = os.path.expanduser(pattern)
    if "://" in pattern or os.path.isfile(local) or os.path.isdir(local):
        return [pattern]
    if os.path.exists(local):
        raise ValueError(f"{pattern!r} is a pipe or a device: save its rows to a file first")
    found = sorted(glob.glob(local, recursive=True))
    if not found:
        raise FileNotFoundError(f"no file matches {pattern!r}")
    return [path for path in found if not os.path.basename(path).startswith("_")]


def _files_under(path: str) -> tuple[Any, str, list[str]]:
    """Return the file system, the path in it, and the files but those such as _SUCCESS."""
    path = path if "://" in path else os.path.abspath(os.path.expanduser(path))
    system, root = require("pyarrow.fs", "tables").FileSystem.from_uri(path)
    datasets = require("pyarrow.dataset", "tables")
    return system, root, datasets.dataset(root, arrow().schema([]), filesystem=system).files
