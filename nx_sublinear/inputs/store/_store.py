"""Opening a store, which maps its arrays and reads none of them."""

from __future__ import annotations

import mmap
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ...core import Adjacency, Undirected, WeightCounts
from ..tables import IntegerIds, Layout, TableGraph, TextIds
from ._manifest import DTYPES, MANIFEST, RULE_ARRAYS, DamagedStore, damaged, read_manifest
from ._verify import faulty_arrays

# An array of offsets, and the array that it divides.
_OFFSETS = {"indptr": "indices", "plain_indptr": "plain_indices", "id_offsets": "id_text"}


class Store:
    """One build of a store. It holds no file open but by its maps, which outlive a rebuild.

    It is mapped twice: reading ahead speeds up a pass, and would swamp a sample.
    """

    def __init__(self, path: str | os.PathLike[str], build: str | None = None) -> None:
        """Open the store that is there now, or with ``build`` that one alone."""
        self.path = Path(path).resolve()
        while True:
            self._manifest = read_manifest(self.path)
            #: The folder of the arrays, which is new in each build.
            self.build: str = self._manifest["folder"]
            if build not in (None, self.build):
                raise _rebuilt(self.path)
            try:
                self._arrays, random_access = self._map_arrays()
                break
            except DamagedStore:  # Or a rebuild has just removed these arrays.
                if read_manifest(self.path)["folder"] == self.build:
                    raise
        self.for_passes, self.for_samples = self._graph(self._arrays), self._graph(random_access)
        #: Whether the graph under ``weight=None`` has arrays of its own.
        self.has_plain_graph = "plain_indptr" in self._arrays

    def check_current(self) -> None:
        """Raise if opening the path again would give another graph."""
        if (self.path / MANIFEST).exists() and read_manifest(self.path)["folder"] != self.build:
            raise _rebuilt(self.path)

    def verify(self) -> int:
        """Read all arrays, and raise if one has changed. Return the number of entries read."""
        for name in faulty_arrays(self._manifest, self._arrays, self.for_passes.ids):
            raise damaged(self.path, f"the values in its file {name!r} have changed")
        return len(self._arrays["indices"]) + len(self._arrays.get("plain_indices", []))

    def _map_arrays(self) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        folder, entries = self.path / self.build, self._manifest["arrays"]
        arrays, random_access = {}, {}
        for name in DTYPES.keys() - entries.keys():
            if (folder / name).exists():
                raise damaged(self.path, f"its {MANIFEST} does not list its file {name!r}")
        for name, entry in entries.items():
            dtype = np.dtype(entry["dtype"])
            try:
                stream = (folder / name).open("rb")
            except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
                raise damaged(self.path, f"its file {name!r} is missing") from None
            with stream:
                size, expected = os.fstat(stream.fileno()).st_size, entry["length"] * dtype.itemsize
                if size != expected:
                    raise damaged(
                        self.path, f"its file {name!r} has {size:,} bytes of {expected:,}"
                    )
                arrays[name] = np.frombuffer(_map(stream, False) if size else b"", dtype)
                random_access[name] = np.frombuffer(_map(stream, True) if size else b"", dtype)
        for name in _OFFSETS.keys() & entries.keys():
            if random_access[name][[0, -1]].tolist() != [0, len(arrays[_OFFSETS[name]])]:
                raise damaged(self.path, f"its file {name!r} does not span {_OFFSETS[name]!r}")
        return arrays, random_access

    def _graph(self, arrays: dict[str, np.ndarray]) -> TableGraph:
        parallel = self._manifest["parallel"]
        rows = arrays["indptr"], arrays["indices"], arrays.get("weights")
        graph = Undirected(Adjacency(*rows, parallel))
        graph.weights_by_rule |= {rule: arrays[x] for rule, x in RULE_ARRAYS.items() if x in arrays}
        if "plain_indptr" in arrays:
            rows = arrays["plain_indptr"], arrays["plain_indices"], None
            graph.unweighted = Adjacency(*rows, parallel)
        columns = map(_column_name, self._manifest["columns"])
        skips_weight = bool(self._manifest.get("skips_weight"))
        counts = None
        # The manifest's checksum vouches for them.
        if "crc32" in self._manifest and (noted := self._manifest.get("weight_counts")) is not None:
            values = np.array([float(value) for value, _ in noted])
            counts = WeightCounts(values, np.array([count for _, count in noted], np.int64))
        layout = Layout(dict, *columns)
        return TableGraph(_ids(arrays), graph, layout, 0, skips_weight, weight_counts=counts)


def _map(stream: BinaryIO, random_access: bool) -> mmap.mmap:
    mapped = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
    if random_access and hasattr(mmap, "MADV_RANDOM"):
        mapped.madvise(mmap.MADV_RANDOM)
    return mapped


def _ids(arrays: dict[str, np.ndarray]) -> Sequence[Any]:
    if "ids" in arrays:
        return IntegerIds(arrays["ids"], arrays.get("id_order"))
    if "id_text" in arrays:
        return TextIds(arrays["id_offsets"], arrays["id_text"], arrays.get("id_order"))
    return range(len(arrays["indptr"]) - 1)


def _column_name(name: Any) -> Any:
    """Restore a column's name from JSON, which turns a tuple into a list."""
    return tuple(map(_column_name, name)) if isinstance(name, list) else name


def _rebuilt(path: Path) -> ValueError:
    return ValueError(
        f"the store {str(path)!r} was rebuilt after this oracle was opened, so a copy or a pickle "
        "of the oracle would be another graph. GraphOracle.open gives the new one"
    )
