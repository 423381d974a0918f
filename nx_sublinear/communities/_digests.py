"""A short hash of each node's edges, by which an update sees whether the graph has changed.

A digest has two halves. The high one hashes the edges within the node's community. The low one
hashes the others, and the settings of the search. Neither depends on the order of the nodes.
"""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core import NamedNodes
from ..inputs.tables import IntegerIds, TextIds
from ..search.memory import Instance, Searchable
from ..search.shards import Rows, ShardedInstance
from ..support.checks import plain
from ..support.jit import compiled
from ..support.process import thread_map

# A whole digest has fewer than 15 digits, so it survives a spreadsheet or a column of floats.
_HALF_BITS = np.uint64(24)
_REST = np.uint64(64) - _HALF_BITS
# The low bits of a weight are dropped, as its scaling has rounded them. The offset keeps round
# numbers away from the steps.
_DROPPED_BITS, _OFFSET = np.uint64(28), np.uint64(0x5555555)
_ODD, _OTHER_ODD = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xD6E8FEB86659FD93)


def name_hashes(names: Sequence[Any]) -> np.ndarray:
    """Hash each node's name to 32 bits, alike in every process."""
    if isinstance(names, range):
        return np.arange(names.start, names.stop, names.step).astype(np.uint32)
    if isinstance(names, IntegerIds):
        return names.values.astype(np.uint32)
    if isinstance(names, TextIds):
        offsets, text = names.offsets.data, names.text.data
        hashes = map(zlib.crc32, map(text.__getitem__, map(slice, offsets, offsets[1:])))
    else:
        hashes = map(_name_hash, names.names if isinstance(names, NamedNodes) else names)
    return np.fromiter(hashes, np.uint32, len(names))


def _name_hash(name: Any) -> int:
    name = name if type(name) in (int, str) else plain(name)
    if isinstance(name, int):
        return name % 2**32
    return zlib.crc32(str(name).encode(errors="replace"))


def digests_of(
    graph: Searchable, unit: float, labels: np.ndarray, names: np.ndarray, settings: Any
) -> np.ndarray:
    """Hash the graph, whose weights were divided by ``unit``. ``names`` are ``name_hashes``."""
    shared = unit, labels.astype(np.int32), names, zlib.crc32(repr(settings).encode())
    if isinstance(graph, ShardedInstance):
        return graph.graph.by_node(_of_shard, *shared)
    assert isinstance(graph, Instance)
    found = np.empty(graph.n, np.int64)
    kernel: Any = compiled(_hash_rows)
    thread_map(lambda span: kernel(*graph[:3], *shared, found, 0, *span), graph.spans(graph.indptr))
    return found


def _of_shard(
    rows: Rows, unit: float, labels: np.ndarray, names: np.ndarray, salt: int
) -> np.ndarray:
    found = np.empty(len(rows.indptr) - 1, np.int64)
    labels, names = (np.require(x, requirements="W") for x in (labels, names))
    compiled(_hash_rows)(
        *rows.inside(), unit, labels, names, salt, found, int(rows.first), 0, len(found)
    )
    return found


def _hash_rows(
    indptr: np.ndarray,
    indices: np.ndarray,
    weights: np.ndarray,
    unit: float,
    labels: np.ndarray,
    names: np.ndarray,
    salt: int,
    found: np.ndarray,
    offset: int,
    first: int,
    stop: int,
) -> None:
    """Hash the rows from ``first`` to ``stop``. Row i is that of the node ``offset + i``."""
    for row in range(first, stop):
        own, inner, both = labels[offset + row], np.uint64(0), np.uint64(salt) * _ODD
        for e in range(np.uint64(indptr[row]), np.uint64(indptr[row + 1])):
            u, bits = np.uint32(indices[e]), np.float64(weights[e] * unit).view(np.uint64)
            x = (names[u] * _ODD + ((bits + _OFFSET) >> _DROPPED_BITS)) * _OTHER_ODD
            x = (x ^ (x >> _REST)) * _ODD
            inner, both = inner + x * np.uint64(labels[u] == own), both + x
        found[row] = (inner >> _REST << _HALF_BITS) + ((both - inner) >> _REST)
