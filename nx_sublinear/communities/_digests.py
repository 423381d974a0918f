"""One pass over the edges, for all that a result keeps of them. That is mostly a digest for each
node.

A digest has three parts. Two are sums of a hash of each edge: within the node's community, and out
of it. The second also holds the settings of the search. Neither depends on the order of the nodes.
The hashes have random signs, so the square of a sum's change tells about how many edges have
changed. The third part, the *drift*, counts the changes since the
community was last searched.
"""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core import NamedNodes
from ..inputs.tables import IntegerIds, TextIds
from ..search.memory import Instance, Searchable
from ..search.shards import Rows, ShardedInstance
from ..support.checks import plain
from ..support.jit import compiled
from ..support.process import thread_map

#: The weights between this many communities are kept, from the label 0 on.
MOST_DRAWN = 40
# A whole digest has at most 15 digits, so it survives a spreadsheet or a column of floats.
_SUM_BITS, _DRIFT_BITS = 21, 7
_SUM_MASK = 2**_SUM_BITS - 1
MOST_DRIFT = 2**_DRIFT_BITS - 1
# An edge's hash is an odd number between minus this and this, so one edge always changes a sum.
_HASH_RANGE, _HASH_SHIFT = 2**14, np.uint64(49)
# The low bits of a weight are dropped, as its scaling has rounded them. The offset keeps round
# numbers away from the steps.
_DROPPED_BITS, _OFFSET = np.uint64(28), np.uint64(0x5555555)
_ODD, _OTHER_ODD = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xD6E8FEB86659FD93)
_HALF, _SPARE = np.uint64(32), np.uint64(7)


class Survey(NamedTuple):
    """What one pass finds, in the weights of the search."""

    #: For each node, its digest with no drift, and its weight within its community.
    digests: np.ndarray
    inner: np.ndarray
    #: The weight between each two of the first communities.
    between: np.ndarray


def changed_edges(old: np.ndarray, new: np.ndarray, is_inner: bool) -> np.ndarray:
    """Estimate from two digests how many inner or outer edges differ. It is 0 only if none does."""
    shift, half = _DRIFT_BITS + _SUM_BITS * is_inner, 2 ** (_SUM_BITS - 1)
    gaps = ((new >> shift) - (old >> shift) + half & _SUM_MASK) - half
    return np.where(old < 0, 1.0, np.square(gaps) * (3 / _HASH_RANGE**2))


def differ(old: np.ndarray, new: np.ndarray, is_inner: bool = False) -> np.ndarray:
    """Say which digests differ: in either sum, or in the inner one."""
    return (old ^ new) >> (_DRIFT_BITS + _SUM_BITS * is_inner) != 0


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


def survey(
    graph: Searchable, unit: float, labels: np.ndarray, names: np.ndarray, settings: Any
) -> Survey:
    """Read the graph, whose weights were divided by ``unit``. ``names`` are ``name_hashes``.

    The digests leave out the edges to the nodes with the label -1.
    """
    shared = unit, labels.astype(np.int32), names, zlib.crc32(repr(settings).encode())
    if isinstance(graph, ShardedInstance):
        parts = graph.graph.map(_of_shard, *shared)
    else:
        assert isinstance(graph, Instance)
        parts = thread_map(
            lambda span: _of_rows(graph[:3], shared, 0, *span), graph.spans(graph.indptr)
        )
    digests, inner, between = zip(*parts)
    return Survey(np.concatenate(digests), np.concatenate(inner), np.sum(between, axis=0))


def _of_shard(rows: Rows, unit: float, labels: np.ndarray, names: np.ndarray, salt: int) -> Survey:
    labels, names = (np.require(x, requirements="W") for x in (labels, names))
    shared = unit, labels, names, salt
    return _of_rows(rows.inside(), shared, int(rows.first), 0, len(rows.indptr) - 1)


def _of_rows(rows: Any, shared: Any, offset: int, first: int, stop: int) -> Survey:
    count = stop - first
    between = np.zeros((MOST_DRAWN + 1, MOST_DRAWN + 1 + int(_SPARE)))
    found = Survey(np.empty(count, np.int64), np.empty(count), between)
    kernel: Any = compiled(_survey_rows, len(rows[1]))
    kernel(*rows, *shared, *found, offset, first)
    return found._replace(between=between[:MOST_DRAWN, :MOST_DRAWN])


def _survey_rows(
    indptr: np.ndarray,
    indices: np.ndarray,
    weights: np.ndarray,
    unit: float,
    labels: np.ndarray,
    names: np.ndarray,
    salt: int,
    digests: np.ndarray,
    inner: np.ndarray,
    between: np.ndarray,
    offset: int,
    first: int,
) -> None:
    """Fill in the fields of a ``Survey`` from row ``first`` on. Row i is node ``offset + i``."""
    for place in range(len(digests)):
        row = first + place
        own, inside, both, weight = labels[offset + row], np.int64(0), np.int64(salt), 0.0
        links = between[own if 0 <= own < MOST_DRAWN else MOST_DRAWN]
        for e in range(np.uint64(indptr[row]), np.uint64(indptr[row + 1])):
            u, bits = np.uint32(indices[e]), np.float64(weights[e] * unit).view(np.uint64)
            x = (names[u] * _ODD + ((bits + _OFFSET) >> _DROPPED_BITS)) * _OTHER_ODD
            value = (np.int64((x ^ (x >> _HALF)) * _ODD >> _HASH_SHIFT) | 1) - _HASH_RANGE
            other = labels[u]
            inside += value * (other == own)
            both += value * (other >= 0)
            weight += weights[e] * (other == own)
            # The other edges go to spare places, which saves a branch.
            is_drawn = (np.uint32(other) < MOST_DRAWN) & (other != own)
            links[np.uint64(other) if is_drawn else np.uint64(MOST_DRAWN) + (e & _SPARE)] += (
                weights[e]
            )
        outside = both - inside
        inner[place] = weight
        digests[place] = ((inside & _SUM_MASK) << _SUM_BITS | outside & _SUM_MASK) << _DRIFT_BITS
