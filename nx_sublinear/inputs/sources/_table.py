"""Graphs that are copied into CSR arrays of our own: tables, and matrices made undirected."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...core import EdgeList, Queries, Repeats
from ..tables import TableGraph
from ._directed import ArcSource
from ._matrix import CsrSource
from ._source import GraphSource
from ._weights import (
    DEFAULT_WEIGHT,
    Weight,
    attribute_name,
    check_only_attribute,
    is_default,
    is_unset,
)


class CopiedSource(CsrSource, ArcSource):
    """A graph in arrays of our own, whose nodes may have ids."""

    def __init__(self, copy: TableGraph, weight: Weight, counted: bool = False) -> None:
        """Open the copy.

        ``counted`` says that it was made for this call, which then pays for its rows.
        """
        column = copy.layout.weight if copy.layout else DEFAULT_WEIGHT
        check_only_attribute(weight, column)
        if copy.skips_weight and is_default(weight) and not is_unset(weight):
            raise ValueError(
                "this graph was copied from a table without its column 'weight'. Leave weight out "
                "for the copy's own weights, or pass the table itself"
            )
        arrays = copy.graph.unweighted if weight is None else copy.graph.weighted
        is_named = weight is not None and not callable(weight)
        super().__init__(*arrays[:3], DEFAULT_WEIGHT if is_named else weight)
        self.copy, self.converted = copy, copy.rows * counted
        self.parallel = self.may_repeat = arrays.has_parallel_edges
        self.ids = None if copy.ids == self.nodes else copy.ids
        self.renumbers_nodes = copy.is_matrix
        self.weight_counts = copy.weight_counts if is_named else None

    def use_repeats(self, repeats: Repeats) -> None:
        super().use_repeats(repeats)
        if self.weight is not None:
            self.values = self.copy.graph.weights_for(repeats)

    def _weigh(self, v: int, u: int, data: dict[Any, Any]) -> Any:
        weight = data["weight"]
        if self.repeats == "sum" and weight == 0 and math.copysign(1, weight) < 0:
            return None  # The rule "sum" leaves this edge out.
        column = {self.copy.layout.weight: weight} if self.copy.layout else {}
        return super()._weigh(v, u, data | column)

    def graph_with_edges(
        self, u: np.ndarray, v: np.ndarray, weights: np.ndarray, name: str, queries: Queries
    ) -> Any:
        layout = self.copy.layout
        return layout and layout.table(self.copy.ids, EdgeList(len(self.nodes), u, v, weights))


def weight_name(source: GraphSource, weight: Weight) -> Any:
    """The name of the attribute or the column that a source's weights come from."""
    if isinstance(source, CopiedSource) and source.copy.layout is not None:
        return source.copy.layout.weight
    return attribute_name(weight)


def own_weight(copy: TableGraph) -> Weight:
    """The ``weight`` that gives the copy's own weights, for the calls that pass none."""
    if not copy.skips_weight or copy.layout is None:
        return DEFAULT_WEIGHT
    return None if is_default(copy.layout.weight) else copy.layout.weight
