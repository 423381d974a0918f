"""A user's table, by its columns."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from typing import Any

from ._columns import joined
from ._forms import form_of, is_series_on_pairs, part_of

ADVICE_FOR_POINTS = (
    "To cluster points X, use an estimator of sklearn_sublinear, such as Leiden().fit_predict(X), "
    "or build a graph of their nearest neighbours first, as in "
    "as_oracle(sklearn.neighbors.kneighbors_graph(X, 15), undirected=True). For their "
    "spanning tree, use single_linkage_metric or another function that ends in _metric"
)


def is_table(G: Any) -> bool:
    """Whether ``G`` is a table of any kind. A dict has to show that by its keys."""
    refuse_dask(G)
    if isinstance(G, Mapping):
        return "source" in G and "target" in G
    if is_series_on_pairs(G):
        return True
    cls = type(G)
    if hasattr(cls, "__arrow_c_stream__"):  # A single column has that too, and a stream no length.
        return hasattr(cls, "columns") or not hasattr(cls, "__len__")
    return hasattr(cls, "iloc") and hasattr(cls, "columns")


def has_edge_columns(G: Any) -> bool:
    """Whether ``G`` is a table of edges, and not of points. A stream is not touched."""
    if not is_table(G) or is_series_on_pairs(G):
        return False
    names = G if isinstance(G, Mapping) else getattr(G, "column_names", getattr(G, "columns", None))
    return names is None or ("source" in names and "target" in names)


def refuse_dask(G: Any) -> None:
    if hasattr(type(G), "__dask_graph__") and hasattr(type(G), "columns"):
        raise TypeError(
            "a Dask DataFrame goes to the functions of dask_sublinear. If it fits in memory, "
            "its .compute() will do here"
        )


def computed(values: Any) -> Any:
    """Compute a Dask collection. Values by node and pairs of nodes have to fit in memory."""
    return values.compute() if hasattr(type(values), "__dask_graph__") else values


def as_table(values: Any) -> Table | None:
    """Return the argument as a table, or None if it is a sequence.

    A Series counts as a sequence.
    """
    is_frame = getattr(values, "ndim", 2) == 2 and is_table(values)
    return Table(values) if is_frame or hasattr(type(values), "collect") else None


def only_column(values: Any, what: str) -> Any:
    """The column of a table that must have just one. What is no table stays as it is."""
    values = computed(values)
    if isinstance(values, Mapping) or (table := as_table(values)) is None:
        return values
    if len(table.names) != 1:
        raise ValueError(f"{what} has the columns {table.names}: pass the one with the nodes")
    return table.columns()[0]


def hint_for(G: Any) -> str:
    """Return advice for an object that is neither a graph nor a table, but can give one."""
    if isinstance(G, (str, os.PathLike)):
        return ". GraphOracle.from_edges reads Parquet files, and GraphOracle.open a store"
    return ". This one is lazy: pass its .collect()" if hasattr(type(G), "collect") else ""


class Table:
    """A table of any library, as named columns. It can be read once."""

    def __init__(self, edges: Any) -> None:
        refuse_dask(edges)
        if (form := form_of(edges)) is None:
            raise TypeError(
                f"cannot read a {type(edges).__name__} as a table: pass a pandas, Polars or Arrow "
                f"table, a dict of columns, or anything with __arrow_c_stream__{hint_for(edges)}"
            )
        self._form, self.names = form, form.names

    def check(self, *names: Any) -> None:
        for name in names:
            if self.names.count(name) != 1:
                fault = "more than one column" if name in self.names else "no column"
                raise ValueError(
                    f"the table has {fault} {name!r}; its columns are {self.names}. "
                    "GraphOracle.from_edges takes the names of the source, target and weight. If "
                    f"they are in the index, pass .reset_index(). {ADVICE_FOR_POINTS}"
                )

    def numeric(self, *but: Any) -> list[Any]:
        """The names of the other columns that hold numbers."""
        names = [name for name in self.names if name not in but and self.names.count(name) == 1]
        return [name for name in names if self._form.is_numeric(self.names.index(name))]

    def batches(self, names: list[Any]) -> Iterator[list[Any]]:
        """These columns, of which the first two hold ids, in at least one batch."""
        return self._form.batches(list(map(self.names.index, names)), 2)

    def chunks(self, names: list[Any], rows: int) -> Iterator[list[Any]]:
        """These columns, about so many rows at a time."""
        pieces: list[list[Any]] = []
        held = 0
        for batch in self.batches(names):
            for start in range(0, len(batch[0]), rows):
                pieces.append([part_of(column, start, start + rows) for column in batch])
                held += len(pieces[-1][0])
                if held > rows // 2:
                    yield _joined(pieces)
                    pieces, held = [], 0
        if pieces:
            yield _joined(pieces)

    def columns(self, names: list[Any] | None = None, id_count: int = 2) -> list[Any]:
        """Read these columns, or all. The first ``id_count`` hold ids."""
        places = range(len(self.names)) if names is None else map(self.names.index, names)
        return _joined(list(self._form.batches(list(places), id_count)))


def _joined(batches: list[list[Any]]) -> list[Any]:
    return [joined(list(pieces)) for pieces in zip(*batches)]
