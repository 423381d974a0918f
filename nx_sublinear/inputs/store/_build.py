"""Building a store from one pass over a table.

The ids stay in memory, and the edges go to disk. Once the order of the nodes is known, the edges
are sorted there. No step loads the compiler.
"""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...support.checks import check_memory_limit
from ...support.process import pipeline
from ..tables import (
    DataSets,
    Table,
    Wanted,
    arrow,
    data_set_columns,
    refuse_keys,
    skips_weight,
    until_types_hold,
    weight_column,
    weights_of,
)
from ._draft import drafting
from ._nodes import IdColumn, Nodes, id_column
from ._rows import Buckets, EdgeFiles

_DEFAULT_LIMIT = 10**9
# The bytes that a row takes while it is read, and the most rows that are worth reading at a time.
_ROW_BYTES, _MOST_ROWS = 1000, 2**19
# Arrow's pool keeps up to 100 MB that it has freed. Below this limit, it is told not to.
_TIGHT_LIMIT = 2 * 10**8

#: The ends, the weights if any, and the two data set columns if any.
Chunk = tuple[IdColumn, IdColumn, np.ndarray | None, list[Any]]


def build_store(
    edges: Any, names: tuple[Any, Any, Any], nodes: Any, path: str | os.PathLike[str], limit: Any
) -> None:
    """Write a table as a store. ``names`` are the columns of the source, target and weight."""
    if callable(names[2]):
        raise ValueError("a store takes its weights from a column, not from a function")
    refuse_keys(*names[:2], "a store")
    table = Table(edges, Wanted(list(names[:2]), names[2]))
    limit, weight = check_memory_limit(limit) or _DEFAULT_LIMIT, weight_column(table, *names)
    nodes, folder = table.match_ids_to(nodes), Path(path).resolve()
    until_types_hold(lambda: _build(table, (*names[:2], weight), nodes, folder, limit))


def _build(table: Table, names: tuple[Any, Any, Any], nodes: Any, path: Path, limit: int) -> None:
    weight = names[2]
    with drafting(path) as draft:
        ids, edges = Nodes(nodes, _rows_at_a_time(limit), limit), EdgeFiles(draft.scratch, limit)
        data_sets = data_set_columns(table.names, names[:2])
        chunks = _chunks(table, names[:2], weight, data_sets, limit)
        _read_edges(chunks, ids, edges, DataSets(data_sets, names[:2]))
        positions = ids.write(draft)
        del ids
        parallel = Buckets(edges, positions, draft.scratch).write_rows(draft)
        columns = [*names[:2], "weight" if weight is None else weight]
        values, counts = edges.weight_counts.thinned()
        draft.publish(
            columns=columns,
            parallel=parallel,
            skips_weight=skips_weight(table, weight),
            weight_counts=[[repr(x), count] for x, count in zip(values.tolist(), counts.tolist())],
        )


def _rows_at_a_time(limit: int) -> int:
    return min(limit // _ROW_BYTES, _MOST_ROWS)


def _chunks(
    table: Table, ends: tuple[Any, Any], weight: Any, data_sets: list[Any], limit: int
) -> Iterator[Chunk]:
    first_row = 0
    names = [*ends, *[weight] * (weight is not None), *data_sets]
    for chunk in table.chunks(names, _rows_at_a_time(limit)):
        sources, targets = (id_column(x, name, first_row) for x, name in zip(chunk, ends))
        weights = None if weight is None else weights_of(chunk[2], weight, first_row)
        yield sources, targets, weights, chunk[len(chunk) - len(data_sets) :]
        first_row += len(chunk[0])
        if limit < _TIGHT_LIMIT and sys.modules.get("pyarrow"):
            arrow().default_memory_pool().release_unused()


def _read_edges(chunks: Iterator[Chunk], ids: Nodes, edges: EdgeFiles, data_sets: DataSets) -> None:
    """Save the edges to disk. The table is read on the calling thread, as a cursor may demand."""

    def encode(chunk: Chunk) -> tuple[Any, ...]:
        return ids.codes(chunk[0]), ids.codes(chunk[1]), *chunk[2:]

    def save(encoded: tuple[Any, ...]) -> None:
        data_sets.check(encoded[:2], encoded[3])
        edges.append(*encoded[:3])

    pipeline(chunks, encode, save, threads=1)
