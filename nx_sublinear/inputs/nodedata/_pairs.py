"""Pairs of nodes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np

from ...support.checks import listed
from ..access import NodeIndex, stranger_error
from ..tables import as_table, computed, numbered, values_of
from ._locate import locate, type_of

_NAMES_CHECKED = 32


def read_pairs(
    index: NodeIndex, pairs: Any, what: str, skips_strangers: bool = False
) -> np.ndarray:
    """Read a list of pairs, an array or a table, and return the ends as two rows of positions.

    ``what`` is the name of the argument. With ``skips_strangers``, a pair is left out if one of its
    ends is not in the graph.
    """
    if pairs is None:
        return np.zeros((2, 0), np.int64)
    (one, first_ids), (other, second_ids) = _numbered_ends(pairs, what)
    ids = first_ids + second_ids
    positions = np.array([-1 if v is None else v for v in map(index.position, ids)], np.int64)
    if (positions < 0).any():
        if not skips_strangers or (positions < 0).all():
            raise stranger_error(ids[int(positions.argmin())], what)
        locate(index, [ids], what, converts=False)  # It raises if only their type is wrong.
    ends = np.array([positions[one], positions[len(first_ids) + other]])
    return ends[:, (ends >= 0).all(axis=0)]


def named_pairs(pairs: Any, what: str) -> list[tuple[Any, Any]]:
    """List the pairs by the names of their ends, which need not be in any graph."""
    if pairs is None:
        return []
    one, other = (
        map(ids.__getitem__, codes.tolist()) for codes, ids in _numbered_ends(pairs, what)
    )
    return list(zip(one, other))


def read_partners(
    index: NodeIndex, pairs: Any, what: str, skips_strangers: bool = False
) -> dict[Any, list[tuple[int, Any]]]:
    """Map each node's name to its pairs, each as its place in the list and its other end.

    Only the first few names are looked up in the graph, which is enough to notice ids of a wrong
    type. With ``skips_strangers``, it is enough that one name of each type is a node.
    """
    partners: dict[Any, list[tuple[int, Any]]] = {}
    for place, (one, other) in enumerate(named_pairs(pairs, what)):
        partners.setdefault(one, []).append((place, other))
        partners.setdefault(other, []).append((place, one))
    types, known = set(map(type_of, partners)), set()
    for name in partners if skips_strangers else ():
        if type_of(name) not in known and index.find(name) is not None:
            known.add(type_of(name))
    if not known:
        for name in islice(partners, _NAMES_CHECKED):
            index.require(name, what)
    elif known != types:
        locate(index, [list(partners)], what, converts=False)
    return partners


def _numbered_ends(pairs: Any, what: str) -> Iterator[tuple[np.ndarray, list[Any]]]:
    """Yield each of the two columns as a code for each row, and the id of each code."""
    for name, column in _columns(computed(pairs), what):
        try:
            codes, values = numbered(column, name)
        except ValueError as error:
            raise ValueError(f"in {what}, {error}") from None
        yield codes, listed(values)


def _columns(pairs: Any, what: str) -> Iterable[tuple[Any, Any]]:
    """Return both columns of ids, each with its name."""
    if isinstance(pairs, np.ndarray) and pairs.shape[1:] == (2,):
        return enumerate((pairs.A if isinstance(pairs, np.matrix) else pairs).T)
    if (table := as_table(pairs)) is not None:
        if len(table.names) == 2:
            return zip(table.names, table.columns())
        if not {"source", "target"} <= set(table.names):
            raise ValueError(
                f"{what} has the columns {table.names}: select the two with the nodes. For keys of "
                "several columns, pass zip(zip(*source_columns), zip(*target_columns))"
            )
        return zip(("source", "target"), table.columns(["source", "target"]))
    if isinstance(pairs, (str, bytes)) or not isinstance(pairs, Iterable):
        raise ValueError(f"{what} must be a list of pairs of nodes, not {pairs!r:.40}")
    ends: list[Any] = []
    for pair in values_of(pairs):
        is_listed = isinstance(pair, Iterable) and not isinstance(pair, (str, bytes))
        if len(both := list(pair) if is_listed else []) != 2:
            raise ValueError(f"{what} must be a list of pairs of nodes, and holds {pair!r:.40}")
        ends += both
    return enumerate((ends[::2], ends[1::2]))
