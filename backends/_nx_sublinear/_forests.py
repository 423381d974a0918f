"""NetworkX's spanning forests, by the library's Kruskal."""

from __future__ import annotations

import math
from collections.abc import Iterator
from operator import itemgetter
from typing import Any

import networkx as nx
import numpy as np

from nx_sublinear.core import forest_places, minimum_forest, stable_order
from nx_sublinear.inputs.oracles import reading, weight_for
from nx_sublinear.inputs.sources import WeightRule, attribute_name, node_data_of

from ._graphs import Listed, is_listable, listed, unset_if_default

_EXACT_TYPES = {float, int, bool, np.float64, np.int64, np.int32}


def spanning_edges(
    sign: int, G: Any, weight: Any, keys: bool, data: bool, ignore_nan: bool
) -> Iterator[tuple[Any, ...]]:
    """Yield the forest's edges. Like NetworkX, this reads the graph when the first is asked for."""
    if is_listable(G, weight):
        rows, is_keyed = _forest_rows(listed(G, weight), sign, ignore_nan), G.is_multigraph()
    else:
        rows, is_keyed = _read_forest(G, weight, sign)[1], False
    width = 2 + (is_keyed and bool(keys))
    if data and width == 2 + is_keyed:
        yield from rows
    else:
        yield from ((*row[:width], row[-1]) if data else row[:width] for row in rows)


def spanning_tree(sign: int, G: Any, weight: Any, ignore_nan: bool) -> nx.Graph:
    if not is_listable(G, weight):
        (nodes, rows), tree = _read_forest(G, weight, sign), nx.Graph()
        tree.add_nodes_from(nodes)
    else:
        rows, tree = _forest_rows(listed(G, weight), sign, ignore_nan), type(G.graph)()
        attributes = node_data_of(G.graph)
        tree.graph.update(G.graph.graph)
        tree.add_nodes_from(attributes)  # A node that comes with a dict is much slower to add.
        tree.add_nodes_from(filter(itemgetter(1), attributes.items()))
    tree.add_edges_from(rows)
    return tree


def _forest_rows(graph: Listed, sign: int, ignore_nan: bool) -> Iterator[tuple[Any, ...]]:
    """Return the forest's edges as NetworkX lists them.

    Ties go by the order of the edges, in a maximum forest too.
    """
    weights = graph.weights
    if (keys := _as_floats(weights)) is not None:
        is_nan = np.isnan(keys)
    else:
        is_nan = np.fromiter(map(math.isnan, weights), bool, len(weights))
    if is_nan.any() and not ignore_nan:
        (edge,) = graph.rows(np.flatnonzero(is_nan)[:1])
        raise ValueError(f"NaN found as an edge weight. Edge {edge}")
    places = np.flatnonzero(~is_nan)
    if keys is not None:
        order = places[stable_order(sign * keys[places])]
    else:
        order = np.array(sorted(places.tolist(), key=weights.__getitem__, reverse=sign < 0), int)
    return graph.rows(forest_places(graph.ends, order))


def _as_floats(weights: list[Any]) -> np.ndarray | None:
    """Convert the weights to floats, or return None if that would change how they compare."""
    if not (types := set(map(type, weights))) <= _EXACT_TYPES:
        return None
    keys = np.fromiter(weights, float, len(weights))
    return keys if types <= {float, np.float64} or not (abs(keys) >= 2**53).any() else None


def _read_forest(G: Any, weight: Any, sign: int) -> tuple[Any, Iterator[tuple[Any, ...]]]:
    """Return the nodes and forest of a graph that is not NetworkX's. Ties go by node order."""
    weight = unset_if_default(weight)
    with reading(G, weight, WeightRule(skip_infinite=sign > 0)) as reader:
        _, u, v, keys = minimum_forest(reader.edges(sign))
        names, name = reader.index.listed_names(), attribute_name(weight_for(G, weight))
    edges = zip(u.tolist(), v.tolist(), (sign * keys + 0.0).tolist())
    return names, ((names[a], names[b], {name: w}) for a, b, w in edges)
