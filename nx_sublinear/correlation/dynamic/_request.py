"""The arguments of an update, read and checked before the file is locked."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, NoReturn

import networkx as nx
import numpy as np

from ...access import NameIndex
from ...checks import as_float, in_precision, precision_of
from ...graphs import EdgeList, check_sums
from ...nodedata import ByNode, named_pairs, read_nodes, warn_of_placeholder
from ...oracles import GraphOracle, reading
from ...process import cached_property
from ...sources import DEFAULT_WEIGHT, NamedBatches
from ...tables import as_table, ids_of, weights_of
from ..problem import SCORES
from ._values import stored_group

Pair = tuple[Any, Any]


class Request(NamedTuple):
    """What an update asks for, by the ids of the records."""

    scores: dict[Pair, float]
    #: All records that it adds if they are new, in the order in which it names them.
    nodes: list[Any]
    remove_pairs: list[Pair]
    remove_nodes: list[Any]
    must_link: list[Pair]
    cannot_link: list[Pair]
    one_per: dict[Any, Any]
    unlink: list[Pair]


class _AnyNodes(NamedBatches):
    """A source for the readers of ``nodedata``, in which any id is a node."""

    @cached_property
    def nodes(self) -> Sequence[Any]:  # type: ignore[override]
        self.node_attribute(None)

    def node_attribute(self, name: Any) -> NoReturn:
        raise ValueError("in an update, one_per must name its records, as a dict or a Series does")


def read_request(threshold: float, pairs: Any, one_per: Any, **given: Any) -> Request:
    """``given`` are the other keywords of ``update``."""
    index = NameIndex(_AnyNodes(list, None))
    ends, scores, lone = _read_pairs(pairs, threshold)
    nodes, removed = (
        [] if given[name] is None else read_nodes(index, given[name], name)
        for name in ("nodes", "remove_nodes")
    )
    try:
        nodes = list(dict.fromkeys([*nodes, *lone, *(v for pair in ends for v in pair)]))
    except TypeError as error:
        raise TypeError(f"pairs has an id that cannot be a record's: {error}") from None
    groups: dict[Any, Any] = {}
    if one_per is not None:
        values = ByNode(index, one_per, "one_per")
        groups = dict(zip(nodes, values.of(nodes)) if values.given is None else values.given)
        groups = {v: stored_group(group) for v, group in groups.items()}
        warn_of_placeholder(set(groups.values()), "one_per")
    links = {x: named_pairs(given[x], x) for x in given.keys() - {"nodes", "remove_nodes"}}
    last_scores: dict[Pair, float] = {}
    for (u, v), score in zip(ends, scores):
        if u != v:
            last_scores[(v, u) if (v, u) in last_scores else (u, v)] = score
    return Request(last_scores, nodes, remove_nodes=removed, one_per=groups, **links)


def _read_pairs(pairs: Any, threshold: float) -> tuple[list[Pair], list[float], list[Any]]:
    """Return the ends of the pairs, their scores, and the nodes if it is a graph."""
    if pairs is None:
        return [], [], []
    if isinstance(pairs, (GraphOracle, nx.Graph)) or hasattr(pairs, "tocsr"):
        with reading(pairs, DEFAULT_WEIGHT, SCORES) as reader:
            _, u, v, w = scores_of(reader.edges(), threshold, reader.precision)
            names = list(reader.index.names)
        return [(names[a], names[b]) for a, b in zip(u.tolist(), v.tolist())], w.tolist(), names
    sources, targets, scores = _columns(pairs)
    ends = list(zip(sources, targets))
    return ends, checked_scores(ends, scores, threshold), []


def _columns(pairs: Any) -> Iterable[Any]:
    if isinstance(pairs, np.ndarray) and pairs.shape[1:] == (3,):
        return ids_of(pairs[:, 0]), ids_of(pairs[:, 1]), pairs[:, 2]
    if (table := as_table(pairs)) is not None:
        names, rest = table.names, [x for x in table.names if x not in ("source", "target")]
        if len(rest) == len(names) - 2:
            names = ["source", "target", *(["weight"] if "weight" in rest else rest)]
        if len(names) != 3:
            raise ValueError(
                f"pairs has the columns {table.names}: select the two with the records and the one "
                "with the scores, or name them in GraphOracle.from_edges and pass that"
            )
        sources, targets, scores = table.columns(names)
        return ids_of(sources), ids_of(targets), weights_of(scores, names[2])
    if isinstance(pairs, (str, bytes, dict)) or not isinstance(pairs, Iterable):
        raise TypeError(f"pairs must be a table, or rows of (u, v, score), not {pairs!r:.40}")
    rows = []
    for row in pairs:
        is_listed = isinstance(row, Iterable) and not isinstance(row, (str, bytes, dict))
        rows.append(tuple(row) if is_listed else ())
        if len(rows[-1]) != 3:
            raise ValueError(f"pairs must be rows of (u, v, score), and holds {row!r:.40}")
    return zip(*rows) if rows else ((), (), ())


def checked_scores(ends: list[Pair], values: Any, threshold: float) -> list[float]:
    """Return the scores as floats. A narrow one that equals the threshold keeps doing so."""
    if isinstance(values, np.ndarray) and values.dtype.kind == "f" and np.isfinite(values).all():
        return _aligned(values.astype(float), threshold, precision_of(values)).tolist()
    scores = []
    for pair, value in zip(ends, values):
        if not math.isfinite(score := as_float(value)):
            raise SCORES.error(*pair, value)
        is_narrow = type(value) is not float and precision_of(value) is not float
        scores.append(threshold if is_narrow and value == type(value)(threshold) else score)
    return scores


def _aligned(scores: np.ndarray, threshold: float, precision: Any) -> np.ndarray:
    return np.where(scores == in_precision(threshold, precision), threshold, scores)


def scores_of(edges: EdgeList, threshold: float, precision: Any) -> EdgeList:
    """Sort a graph's edges, and give each pair the one score that its parallel edges amount to."""
    edges = edges._replace(w=_aligned(edges.w, threshold, precision))
    with np.errstate(over="ignore"):
        totals = edges.merged(np.add)
        if len(totals.w) < len(edges.w):
            repeats = edges._replace(w=np.ones(len(edges.w))).merged(np.add).w - 1
            totals = totals._replace(w=totals.w - repeats * threshold)
    check_sums(totals.w)
    return totals
