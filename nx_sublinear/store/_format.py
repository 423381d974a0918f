"""The files of a store, as docs/large.md describes them.

A store is whole or absent. Its manifest names a folder of arrays, and is put in place last.
"""

from __future__ import annotations

import json
import mmap
import os
import shutil
import socket
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..graphs import Adjacency, Undirected
from ..tables import Ids, IntegerIds, Layout, TableGraph, TextIds

_NAME, _VERSION, _MANIFEST = "nx_sublinear store", 1, "store.json"


class Store:
    """An existing store. It holds no file open but by its maps."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path, self._manifest = Path(path), _manifest(Path(path))

    def graph(self, random: bool = False) -> TableGraph:
        """With ``random``, the system is told not to read ahead."""
        try:
            arrays = {name: self._mapped(name, random) for name in self._manifest["arrays"]}
            parallel, columns = self._manifest["parallel"], self._manifest["columns"]
            rows = arrays["indptr"], arrays["indices"], arrays.get("weights")
            graph = Undirected(Adjacency(*rows, parallel))
            if "plain_indptr" in arrays:
                rows = arrays["plain_indptr"], arrays["plain_indices"], None
                graph.unweighted = Adjacency(*rows, parallel)
            return TableGraph(_ids(arrays), graph, Layout(dict, *columns))
        except (KeyError, TypeError) as error:
            raise ValueError(f"the store {str(self._path)!r} has a damaged {_MANIFEST}") from error

    def _mapped(self, name: str, random: bool) -> np.ndarray:
        spec = self._manifest["arrays"][name]
        dtype, file = np.dtype(spec["dtype"]), self._path / self._manifest["folder"] / name
        expected = spec["length"] * dtype.itemsize
        if (size := file.stat().st_size if file.exists() else None) != expected:
            found = "is missing" if size is None else f"has {size:,} bytes of {expected:,}"
            raise ValueError(
                f"the store {str(self._path)!r} is truncated or damaged: its file {name!r} {found}"
            )
        if expected == 0:
            return np.zeros(0, dtype)
        with file.open("rb") as stream:
            mapped = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
        if random and hasattr(mmap, "MADV_RANDOM"):
            mapped.madvise(mmap.MADV_RANDOM)
        return np.frombuffer(mapped, dtype)


def _ids(arrays: dict[str, np.ndarray]) -> Sequence[Any]:
    if "ids" in arrays:
        return IntegerIds(arrays["ids"], arrays.get("id_order"))
    if "id_text" in arrays:
        return TextIds(arrays["id_offsets"], arrays["id_text"], arrays.get("id_order"))
    return range(len(arrays["indptr"]) - 1)


def _manifest(path: Path) -> dict[str, Any]:
    if not path.exists():
        raise FileNotFoundError(f"there is no store at {str(path)!r}")
    try:
        manifest = json.loads((path / _MANIFEST).read_text("utf-8"))
        name, version = manifest["format"], int(manifest["version"])
    except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
        name = None
    if name != _NAME:
        raise ValueError(
            f"{str(path)!r} is not a store: its {_MANIFEST} is missing, truncated or foreign"
        )
    if version > _VERSION:
        raise ValueError(
            f"the store {str(path)!r} has version {version}, and this release reads up to version "
            f"{_VERSION}: upgrade nx_sublinear"
        )
    return manifest


class Draft:
    """A store in the making, in a folder beside its place."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.scratch = folder, folder / "scratch"
        self._data = Path(tempfile.mkdtemp(prefix="arrays-", dir=folder))
        self._data.chmod(folder.stat().st_mode)
        self.scratch.mkdir()
        self.arrays: dict[str, dict[str, Any]] = {}

    def append(self, name: str, values: np.ndarray, dtype: str) -> None:
        self.arrays.setdefault(name, {"dtype": dtype, "length": 0})["length"] += len(values)
        with (self._data / name).open("ab") as stream:
            stream.write(np.ascontiguousarray(values, dtype).data)

    def drop(self, name: str) -> None:
        del self.arrays[name]
        (self._data / name).unlink()

    def put_ids(self, ids: Sequence[Any]) -> None:
        if isinstance(ids, IntegerIds):
            self.append("ids", ids.values, "<i8")
        if isinstance(ids, TextIds):
            self.append("id_offsets", ids.offsets, "<i8")
            self.append("id_text", ids.text, "|u1")
        if isinstance(ids, Ids) and ids.order is not None:
            self.append("id_order", ids.order, "<i4")

    def publish(self, path: Path, columns: list[Any], parallel: bool) -> None:
        shutil.rmtree(self.scratch)
        manifest = {"format": _NAME, "version": _VERSION, "folder": self._data.name}
        manifest |= {"columns": columns, "parallel": parallel, "arrays": self.arrays}
        for file in self._data.iterdir():
            _flush(file)
        (self.folder / _MANIFEST).write_text(json.dumps(manifest, indent=1, default=str), "utf-8")
        _flush(self.folder / _MANIFEST)
        if (older := _older(path)) is None:
            with suppress(FileNotFoundError):
                path.rmdir()
            self.folder.rename(path)
            return
        self._data.rename(path / self._data.name)
        (self.folder / _MANIFEST).replace(path / _MANIFEST)
        for arrays in path.glob("arrays-*"):
            if arrays.name == older.get("folder"):
                shutil.rmtree(arrays, ignore_errors=True)


@contextmanager
def drafting(path: Path) -> Iterator[Draft]:
    _older(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    prefix = f".{path.name}.draft-{socket.gethostname()}-"
    for folder in path.parent.iterdir():
        process = folder.name.removeprefix(prefix).partition("-")[0]
        if folder.name.startswith(prefix) and _has_ended(process):
            shutil.rmtree(folder, ignore_errors=True)
    folder = path.with_name(f"{prefix}{os.getpid()}-{os.urandom(4).hex()}")
    folder.mkdir()
    try:
        yield Draft(folder)
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _older(path: Path) -> dict[str, Any] | None:
    """The manifest of the store that a new one would replace. Nothing else is ever replaced."""
    if not path.exists() or (path.is_dir() and not any(path.iterdir())):
        return None
    try:
        return _manifest(path)
    except ValueError as error:
        raise FileExistsError(f"{error}. It is not overwritten: choose another path") from None


def _has_ended(process: str) -> bool:
    """Whether the process that left a draft is known to be gone."""
    try:
        if os.name == "posix" and process.isdigit():
            os.kill(int(process), 0)
    except OSError as error:
        return isinstance(error, ProcessLookupError)
    return False


def _flush(file: Path) -> None:
    with file.open("rb+") as stream:
        os.fsync(stream.fileno())
