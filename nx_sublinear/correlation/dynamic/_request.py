"""The arguments of an update, read and checked before the file is locked."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import Any, NamedTuple, NoReturn

import networkx as nx
import numpy as np

from ...core import EdgeList
from ...inputs.access import NameIndex
from ...inputs.nodedata import ByNode, named_pairs, read_nodes, warn_of_placeholder
from ...inputs.oracles import GraphOracle, is_sparse, reading
from ...inputs.sources import DEFAULT_WEIGHT, NamedBatches
from ...inputs.tables import (
    as_table,
    ids_of,
    part_of,
    refuse_rounded_ids,
    typed,
    values_of,
    weights_of,
)
from ...support.checks import as_float, is_number, precision_of
from ...support.process import cached_property
from ..problem import SCORES, Scoring
from ._values import stored_group

Pair = tuple[Any, Any]
_SCORE_NAME = re.compile(
    r"score|weight|prob|simil|confid|odds|(^|_)(w|p|s|sim|sign|value|count|match)$", re.IGNORECASE
)


class Request(NamedTuple):
    """What an update asks for, by the ids of the records."""

    scores: dict[Pair, float]
    #: All records that it adds if they are new, in the order in which it names them.
    nodes: list[Any]
    remove_pairs: list[Pair]
    remove_nodes: list[Any]
    replace: list[Any]
    must_link: list[Pair]
    cannot_link: list[Pair]
    one_per: dict[Any, Any]
    unlink: list[Pair]
    #: Whether ``one_per`` is a function, and so speaks of any record.
    groups_all: bool

    @property
    def size(self) -> int:
        return sum(map(len, self[:-1]))


class _AnyNodes(NamedBatches):
    """A source for the readers of ``nodedata``, in which any id is a node."""

    @cached_property
    def nodes(self) -> Sequence[Any]:  # type: ignore[override]
        self.node_attribute(None)

    def node_attribute(self, name: Any) -> NoReturn:
        raise ValueError("in an update, one_per must name its records, as a dict or a Series does")


def read_request(scoring: Scoring, pairs: Any = None, one_per: Any = None, **given: Any) -> Request:
    """Read the keywords of ``update``."""
    index = NameIndex(_AnyNodes(list, None))
    ends, scores, lone = _read_pairs(pairs, scoring)
    nodes, removed, replaced = (
        [] if given.get(name) is None else read_nodes(index, given[name], name)
        for name in ("nodes", "remove_nodes", "replace")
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
    links: Any = {
        name: named_pairs(given.get(name), name)
        for name in ("remove_pairs", "must_link", "cannot_link", "unlink")
    }
    lists = {"remove_nodes": removed, "replace": replaced, **links}
    return Request(
        _mean_scores(ends, scores), nodes, one_per=groups, groups_all=callable(one_per), **lists
    )


def _read_pairs(pairs: Any, scoring: Scoring) -> tuple[list[Pair], list[float], list[Any]]:
    """Return the ends of the pairs, their scores, and the nodes if it is a graph."""
    if pairs is None:
        return [], [], []
    if isinstance(pairs, (GraphOracle, nx.Graph)) or is_sparse(pairs):
        with reading(pairs, DEFAULT_WEIGHT, SCORES) as reader:
            _, u, v, w = scoring.scores(reader.edges(), reader.precision)
            names = list(reader.index.names)
        return [(names[a], names[b]) for a, b in zip(u.tolist(), v.tolist())], w.tolist(), names
    sources, targets, scores = _columns(pairs)
    ends = list(zip(sources, targets))
    return ends, checked_scores(ends, scores, scoring), []


def _columns(pairs: Any) -> Iterable[Any]:
    if isinstance(pairs, np.ndarray) and pairs.shape[1:] == (3,):
        return _ids(pairs[:, 0], 0), _ids(pairs[:, 1], 1), pairs[:, 2]
    if (table := as_table(pairs)) is not None:
        names, rest = table.names, [x for x in table.names if x not in ("source", "target")]
        if len(rest) == len(names) - 2:
            names = ["source", "target", *(["weight"] if "weight" in rest else rest)]
        columns = table.columns(names) if len(names) == 3 else None
        if not columns or not (names[:2] == ["source", "target"] or _ends_first(names, columns)):
            raise ValueError(
                f"pairs has the columns {table.names}: select the two with the records and the one "
                'with the scores, and name them "source", "target" and "weight". Or name them in '
                "GraphOracle.from_edges and pass that"
            )
        sources, targets, scores = columns
        return _ids(sources, names[0]), _ids(targets, names[1]), weights_of(scores, names[2])
    if isinstance(pairs, (str, bytes, dict)) or not isinstance(pairs, Iterable):
        raise TypeError(f"pairs must be a table, or rows of (u, v, score), not {pairs!r:.40}")
    rows = []
    for row in pairs:
        is_listed = isinstance(row, Iterable) and not isinstance(row, (str, bytes, dict))
        rows.append(tuple(row) if is_listed else ())
        if len(rows[-1]) != 3:
            raise ValueError(f"pairs must be rows of (u, v, score), and holds {row!r:.40}")
    sources, targets, scores = zip(*rows) if rows else ((), (), ())
    return _ids(sources, 0), _ids(targets, 1), scores


def _ids(column: Any, name: Any) -> list[Any]:
    refuse_rounded_ids(column := typed(column), name)
    return ids_of(column)


def _ends_first(names: list[Any], columns: list[Any]) -> bool:
    """Whether three columns show, by their names or their types, that the last has the scores."""
    is_score = [bool(_SCORE_NAME.search(str(name))) for name in names]
    if is_score[0] != is_score[1] and not is_score[2]:
        return False
    if is_score[2] or not len(columns[0]):
        return True
    one, other, last = (_kind(values_of(part_of(column, 0, 1))[0]) for column in columns)
    if one == other == last:  # As in a frame that was made from an array.
        return names == [0, 1, 2]
    return last != "id" and "float" not in (one, other) and (last == "float" or one == other)


def _kind(value: Any) -> str:
    if isinstance(value, (Integral, np.bool_)):
        return "integer"
    return "float" if is_number(value) else "id"


def checked_note(note: Any) -> str | None:
    if note is not None and not isinstance(note, str):
        raise TypeError(f"note must be a string, not {note!r:.40}")
    return note and note.encode(errors="backslashreplace").decode()


def checked_scores(ends: list[Pair], values: Any, scoring: Scoring) -> list[float]:
    """Return the scores as floats. A narrow one that equals the threshold keeps doing so."""
    if isinstance(values, np.ndarray) and values.dtype.kind == "f" and np.isfinite(values).all():
        return scoring.widened(values, precision_of(values)).tolist()
    scores = []
    for pair, value in zip(ends, values):
        if not math.isfinite(score := as_float(value)):
            raise SCORES.error(*pair, value)
        if type(value) is not float and (precision := precision_of(value)) is not float:
            score = scoring.widened(np.array(score), precision).item()
        scores.append(score)
    return scores


def _mean_scores(ends: list[Pair], scores: list[float]) -> dict[Pair, float]:
    """Give each pair the mean of its rows, in either order of its ends. Loops are left out."""
    numbers: dict[Pair, int] = {}
    rows = [
        numbers.setdefault((v, u) if (v, u) in numbers else (u, v), len(numbers)) for u, v in ends
    ]
    if len(numbers) < len(rows):
        pairs = EdgeList(len(numbers), np.zeros(len(rows), int), np.array(rows), np.array(scores))
        scores = pairs.averaged().w.tolist()
    return {(u, v): score for (u, v), score in zip(numbers, scores) if u != v}
