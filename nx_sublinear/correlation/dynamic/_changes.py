"""Entries of the log, in a form that becomes a typed table."""

from __future__ import annotations

import functools
from typing import Any, NamedTuple

from ...core import key_names, text_dtype
from ...support.checks import require


class Change(NamedTuple):
    """A record whose entity's id has changed, as an entry of a ``DynamicClustering``'s log.

    Parameters
    ----------
    version : int
        The version that the change belongs to.
    node : hashable or None
        The record, or None if it has been erased.
    old : hashable or None
        The id before, or None for a record that came.
    new : hashable or None
        The id after, or None for a record that left.

    See Also
    --------
    DynamicClustering.changes : Reads the log.

    Examples
    --------
    >>> import nx_sublinear as nxs
    >>> nxs.Change(2, "ann", None, 7).new
    7
    """

    version: int
    node: Any
    old: Any
    new: Any


Change.__module__ = "nx_sublinear"


class Changes(list[Change]):
    """A list of changes that can also become a frame. It pickles as a plain list."""

    def to_frame(self) -> Any:
        """Give a pandas frame in which integers stay integers, even beside missing values.

        Records whose ids are tuples of one length get the columns "node_0", "node_1" and so on.
        """
        pd = require("pandas", "tables")
        versions, nodes, old, new = map(list, zip(*self)) if self else [[]] * 4
        widths = {len(x) if isinstance(x, tuple) else 0 for x in nodes if x is not None}
        names = key_names(widths.pop()) if len(widths) == 1 else []
        parts = {name: [x and x[i] for x in nodes] for i, name in enumerate(names)}
        ids = (parts or {"node": nodes}) | {"old": old, "new": new}
        columns = {name: id_column(values, "Int64") for name, values in ids.items()}
        return pd.DataFrame({"version": pd.array(versions, "int64")} | columns)

    def __reduce__(self) -> Any:
        return list, ([Change(*change) for change in self],)


def id_column(ids: list[Any], integer_dtype: str) -> Any:
    """Return a pandas array that rounds no id. None stands for a missing one."""
    pd, kind = require("pandas", "tables"), _type_of(ids)
    dtype = integer_dtype if kind is int else text_dtype(ids) if kind is str else object
    return pd.Series(ids, dtype=dtype).array


def typed_changes(rows: list[tuple[Any, ...]]) -> Changes:
    """Build changes whose class states the types of their ids.

    Polars takes the types of its columns from there. It would otherwise guess them from the first
    rows, in which every ``old`` is None.
    """
    nodes, ids = [row[1] for row in rows], [x for row in rows for x in row[2:]]
    return Changes(map(_class_for(_type_of(nodes), _type_of(ids))._make, rows))


def _type_of(ids: list[Any]) -> type:
    """Return int, str or bytes if a column of that type holds all these ids, and else object."""
    kinds = set(map(type, ids)) - {type(None)} or {int}
    if kinds == {int}:
        numbers = [0, *filter(None, ids)]
        return int if min(numbers) >= -(2**63) and max(numbers) < 2**63 else object
    return kinds.pop() if kinds in ({str}, {bytes}) else object


@functools.cache
def _class_for(node: Any, id_: Any) -> Any:
    node, id_ = (Any if kind is object else kind for kind in (node, id_))
    members = {
        "__slots__": (),
        "__annotations__": {"version": int, "node": node, "old": id_, "new": id_},
        "__reduce__": lambda change: (Change, tuple(change)),
    }
    return type("Change", (Change,), members)
