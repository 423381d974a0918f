"""What ``nested_communities`` returns."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import compress, pairwise
from typing import Any

import numpy as np

from ..core import (
    NamedNodes,
    Queries,
    compact,
    labels_of_groups,
    largest_first,
    node_index,
    stable_order,
)
from ..results import ROWS_SHOWN, Partition, Previous, html_table, id_attrs
from ..support.checks import plain, require, stored_attributes
from ..support.docstrings import documented
from ..support.process import cached_property
from ._changes import Rows, compared
from ._description import Description
from ._digests import MOST_DRAWN
from ._nested import Level
from ._nested_ids import carry_nested_ids
from ._results import Communities

_FORMAT = 1
_CACHES = "levels", "_places", "_members", "_rows"


class NestedCommunities:
    """Connected communities within communities, with ids that are unique over all levels and last.

    Attributes
    ----------
    nodes : sequence
        All nodes, in the graph's order.
    ids : list
        The id of each community, level by level from the top, and within a level the largest first.
    changed : list
        The ids that are new, or have other members than in ``previous``. Without that, all are new.
    touched : list or None
        Those, and the ones whose inner edges differ. It is None if ``previous`` has no digests.
    removed : list
        The ids of ``previous`` that are gone.
    modularity : float
        That of the top level.
    queries : Queries
        What the call read.

    See Also
    --------
    nested_communities : Builds it.

    Examples
    --------
    >>> import networkx as nx, nx_sublinear as nxs
    >>> found = nxs.nested_communities(nx.ring_of_cliques(3, 4), max_size=4, seed=0)
    >>> found.ids, found.members(1), len(found.levels)
    ([0, 1, 2], {4, 5, 6, 7}, 1)
    """

    __module__ = "nx_sublinear"

    nodes: Sequence[Any]
    ids: list[Any]
    changed: list[Any]
    touched: list[Any] | None
    removed: list[Any]
    modularity: float
    queries: Queries
    #: For each level and node: the place of its community in ``ids`` or -1, its digest, and its
    #: weight within that community.
    _labels: np.ndarray
    _digests: np.ndarray
    _inner: np.ndarray
    #: Where each level starts in ``ids``, and where the last one ends.
    _starts: list[int]
    _strengths: np.ndarray
    _between: np.ndarray
    _resolution: float
    _change: np.ndarray | None = None
    _retired_ids: Sequence[Any] = ()

    def members(self, id: Any) -> set[Any]:
        """Look up the nodes of a community.

        Parameters
        ----------
        id : hashable
            The id of a community on any level.

        Returns
        -------
        set
            Its nodes.

        Raises
        ------
        KeyError
            If no community has this id.
        """
        if (place := self._places.get(id)) is None:
            raise KeyError(f"no community has the id {plain(id)!r}")
        order, limits = self._members
        return set(map(self.nodes.__getitem__, order[limits[place] : limits[place + 1]].tolist()))

    @cached_property
    def levels(self) -> list[Communities]:
        """A partition of all nodes for each level, from the top, each with its ``ids``.

        A community that is small enough is divided no further, and stands in all later ones too.
        """
        found, places, inner = [], np.zeros(len(self.nodes), np.int64), np.zeros(len(self.nodes))
        for own, weights in zip(self._labels, self._inner):
            places, inner = np.where(own >= 0, own, places), np.where(own >= 0, weights, inner)
            level = Communities.of(labels := largest_first(compact(places)), self.nodes)
            ids = [self.ids[place] for place in labels_of_groups(places, labels).tolist()]
            touched = None if self.touched is None else _among(ids, self.touched)
            vars(level).update(ids=ids, changed=_among(ids, self.changed), touched=touched)
            vars(level).update(queries=self.queries, _inner=inner, _strengths=self._strengths)
            level.modularity = _modularity(labels, inner, self._strengths, self._resolution)
            found.append(level)
        return found

    def to_frame(self) -> Any:
        """Give a row for each node in each of its communities. This needs pandas.

        Returns
        -------
        pandas.DataFrame
            It has the "node", the "level" from 0, the id of the "cluster", and that of its
            "parent", which is missing on the top level. "inner_weight" and "digest" are as for
            :meth:`Communities.to_frame`. Save them too, and pass the frame as ``previous``.
        """
        pd, (positions, labels, digests, inner) = require("pandas", "tables"), self._rows
        frame = node_index(self.nodes).take(positions).to_frame(index=False)
        if isinstance(self.nodes, NamedNodes):
            frame["node_name"] = node_index(self.nodes.names).take(positions)
        depths, parents = self._family()
        frame["level"], frame["cluster"] = depths[labels], pd.Series(self.ids).array.take(labels)
        frame["parent"], frame["inner_weight"], frame["digest"] = (
            parents.take(labels),
            inner,
            digests,
        )
        frame.attrs = id_attrs(self.ids, self._retired_ids) | {"modularity": self.modularity}
        return frame

    def summary(self) -> Any:
        """Give a row for each community. This needs pandas.

        Returns
        -------
        pandas.DataFrame
            Indexed by id, with the "level", the "parent", and the columns of
            :meth:`Communities.summary`.
        """
        depths, parents = self._family()
        return self._description().summary(level=depths, parent=parents)

    @documented()
    def plot(self, ax: Any = None) -> Any:
        """Draw the top level, as :meth:`Communities.plot` does.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        return self._description().plot(ax, self._between, self._starts[:2][-1])

    def _family(self) -> tuple[np.ndarray, Any]:
        """Return each community's level, and a pandas array of its parent's id."""
        parents, pd = np.full(len(self.ids) + 1, -1), require("pandas", "tables")
        for above, labels in pairwise(self._labels):
            parents[labels] = above
        ids = pd.Series(self.ids)
        ids = ids.astype("Int64") if ids.dtype.kind == "i" else ids
        depths = np.arange(len(self._labels)).repeat(np.diff(self._starts))
        return depths, ids.array.take(parents[:-1], allow_fill=True)

    def _description(self) -> Description:
        return Description(self.ids, self.nodes, self._rows, self._strengths, self._change)

    @cached_property
    def _rows(self) -> Rows:
        cells = np.flatnonzero(self._labels >= 0)
        columns = (x.take(cells) for x in (self._labels, self._digests, self._inner))
        return Rows(cells % max(len(self.nodes), 1), *columns)

    @cached_property
    def _places(self) -> dict[Any, int]:
        return {x: place for place, x in enumerate(self.ids)}

    @cached_property
    def _members(self) -> tuple[np.ndarray, np.ndarray]:
        positions, labels, *_ = self._rows
        return positions[stable_order(labels)], np.append(0, np.bincount(labels).cumsum())

    def _as_previous(self) -> list[Partition]:
        """Return each level as a partition without sets, for ``read_previous``."""
        levels = []
        for i, (start, stop) in enumerate(pairwise(self._starts)):
            labels = (self._labels[i] - start).clip(-1)
            levels.append(level := Partition())
            vars(level).update(nodes=self.nodes, labels=labels, ids=self.ids[start:stop])
            vars(level).update(_digests=self._digests[i], _inner=self._inner[i])
            vars(level).update(_retired_ids=self._retired_ids)
        return levels or [{}]  # type: ignore[list-item]

    def _title(self) -> str:
        counts = ", ".join(f"{count:,}" for count in np.diff(self._starts)) or "0"
        return f"NestedCommunities of {len(self.nodes):,} nodes, with {counts} communities by level"

    def __repr__(self) -> str:
        return f"<{self._title()}>"

    def _repr_html_(self) -> str:
        columns = self._description().columns(min(ROWS_SHOWN, self._starts[:2][-1]))
        return html_table(self._title(), columns, len(self.ids))

    def __getstate__(self) -> dict[str, Any]:
        return {"format": _FORMAT} | {k: x for k, x in vars(self).items() if k not in _CACHES}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(stored_attributes(state, _FORMAT, "result of nested communities"))


def _among(ids: list[Any], chosen: list[Any]) -> list[Any]:
    return list(filter(set(chosen).__contains__, ids))


def _modularity(
    labels: np.ndarray, inner: np.ndarray, strengths: np.ndarray, resolution: float
) -> float:
    if not (largest := strengths.max(initial=0)):
        return 0.0
    volumes = np.bincount(labels, strengths / largest)
    shares = volumes / volumes.sum()
    return float((inner / largest).sum() / volumes.sum() - resolution * np.square(shares).sum())


def nested_result(
    levels: list[Level],
    nodes: Sequence[Any],
    earlier: list[Previous],
    strengths: np.ndarray,
    resolution: float,
    queries: Queries,
) -> NestedCommunities:
    found, shape = NestedCommunities(), (len(levels), len(nodes))
    starts = np.cumsum([0, *(level.labels.max() + 1 for level in levels)]).tolist()
    labels = [x.labels + start * (x.labels >= 0) for x, start in zip(levels, starts)]
    ids, own = list(range(starts[-1])), vars(found)
    own.update(nodes=nodes, ids=ids, changed=list(ids), touched=list(ids), removed=[])
    own.update(_labels=np.array(labels, np.int32).reshape(shape), _starts=starts, queries=queries)
    own.update(_digests=np.array([x.seen.digests for x in levels], np.int64).reshape(shape))
    own.update(_inner=np.array([x.seen.inner for x in levels]).reshape(shape))
    own.update(_strengths=strengths, _resolution=resolution, modularity=0.0)
    own.update(_between=levels[0].seen.between if levels else np.zeros((MOST_DRAWN, MOST_DRAWN)))
    if levels:
        found.modularity = _modularity(labels[0], levels[0].seen.inner, strengths, resolution)
    if earlier:
        rows = found._rows  # noqa: SLF001
        carried = carry_nested_ids(earlier, own["_labels"], rows, nodes)
        changed = list(compress(carried.ids, (~carried.is_same).tolist()))
        own.update(compared(rows, earlier, carried), ids=carried.ids, changed=changed)
        own.update(removed=carried.removed, _retired_ids=carried.retired)
    return found
