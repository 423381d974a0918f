"""Advice for an object that is no graph, but that a graph can be made of."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ._door import is_lazy
from ._files import is_path

ADVICE_FOR_POINTS = (
    "To cluster points X, use an estimator of sklearn_sublinear, such as Leiden().fit_predict(X), "
    "or build a graph of their nearest neighbours first, as in "
    "as_oracle(sklearn.neighbors.kneighbors_graph(X, 15), undirected=True). For their "
    "spanning tree, use single_linkage_metric or another function that ends in _metric"
)


def hint_for(G: Any) -> str:
    """Say how to make a table or a graph of ``G``. The text follows a sentence, or is empty."""
    if is_path(G):
        return ". GraphOracle.from_edges reads Parquet and CSV files, and GraphOracle.open a store"
    if any(base.__name__ == "SplinkDataFrame" for base in type(G).__mro__):
        names = [column.input_name for column in G.columns]
        return _for_splink(names, "table.as_pyarrow_table()") or ". Pass its .as_pyarrow_table()"
    if isinstance(G, list) and G and isinstance(G[0], tuple) and len(G[0]) in (2, 3):
        names = ["source", "target", "weight"][: len(G[0])]
        return f". If each row is an edge, pass dict(zip({names}, zip(*rows))). {ADVICE_FOR_POINTS}"
    return ". This one is lazy: pass its .collect()" if is_lazy(G) else ""


def hint_for_columns(names: Sequence[Any]) -> str:
    """Say what to do with a table that lacks a column. The text follows a sentence."""
    return _for_splink(names, "table") or (
        ". GraphOracle.from_edges takes the names of the source, target and weight. If they are in "
        f"the index, pass .reset_index(). {ADVICE_FOR_POINTS}"
    )


def _for_splink(names: Sequence[Any], table: str) -> str:
    """Spell out the call for the columns of Splink's predictions, if these are such columns."""
    ends: list[Any] = ["unique_id_l", "unique_id_r"]
    if not {*ends, "match_weight"} <= set(names):
        return ""
    if "source_dataset_l" in names:
        ends = [["source_dataset_l", ends[0]], ["source_dataset_r", ends[1]]]
    call = f"GraphOracle.from_edges({table}, {ends[0]!r}, {ends[1]!r}, 'match_weight')"
    return f". For Splink's predictions, pass {call}"
