"""A partition whose clusters have ids that last from one update to the next."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import compress
from typing import Any, TypeVar

import numpy as np

from ..core import groups
from ..support.checks import require
from ..support.process import cached_property
from ._new_ids import id_attrs
from ._partition import Partition
from ._previous import Carried, Previous
from ._read_only import ReadOnlySet


class LastingPartition(Partition):
    """A partition with an id for each cluster: the base of ``Clustering`` and ``Communities``."""

    #: The ids that earlier clusterings used and this one does not. If they are numbers, only the
    #: largest is kept.
    _retired_ids: Sequence[Any] = ()
    #: Each node's earlier id, or None.
    _previous_ids: list[Any] | None = None

    @cached_property
    def ids(self) -> list[Any]:
        """An id for each set, as a list: 0, 1, 2, ... unless ``previous`` was given.

        An old id goes to the cluster that has most of its nodes. A new cluster gets one that was
        never used, of the same type: the next number, or else one that is made from its nodes.
        """
        return list(range(len(self)))

    @cached_property
    def changed(self) -> list[Any]:
        """The ``ids`` that are new, or whose members differ from those in ``previous``, as a list.

        A cluster has changed too if one of its nodes has left the graph. Without ``previous``, all
        ids are new.
        """
        if self._previous_ids is None:
            return list(self.ids)
        # An earlier release stored this result, and kept no record of the nodes that had left.
        now = (self.ids[place] for place in self.labels.tolist())
        moved = {x for pair in zip(now, self._previous_ids) if pair[0] != pair[1] for x in pair}
        return [x for x in self.ids if x in moved]

    @cached_property
    def removed(self) -> list[Any]:
        """The ids of ``previous`` that no cluster has now, as a list."""
        # An earlier release stored this result, or there was no ``previous``.
        gone = dict.fromkeys(self._previous_ids or ()).keys() - {None, *self.ids}
        return sorted(gone, key=repr)

    def to_frame(self) -> Any:
        """Give a row for each node, in the order of ``nodes``. This needs pandas.

        Returns
        -------
        pandas.DataFrame
            Indexed by node, with the id of its "cluster". After an update, "previous" holds its
            earlier id, or a missing value if it is new. Its ``attrs`` say which ids were ever used,
            so that an update from this frame gives none of them again.
        """
        frame, pd = super().to_frame(), require("pandas", "tables")
        # This comes first, so that the columns inherit the attrs.
        frame.attrs = id_attrs(self.ids, self._retired_ids)
        frame["cluster"] = pd.Series(self.ids).array.take(self.labels)
        if self._previous_ids is not None:
            kind = {"i": "Int64", "u": "UInt64"}.get(frame["cluster"].dtype.kind)
            frame["previous"] = pd.Series(self._previous_ids, dtype=kind).array
        return frame


P = TypeVar("P", bound=LastingPartition)


def lasting(
    cls: type[P],
    labels: np.ndarray,
    nodes: Sequence[Any],
    previous: Previous | None,
    has_sets: bool = True,
) -> tuple[P, Carried | None]:
    """Build a result from compact ``labels``, which go from the largest cluster to the smallest.

    If ``has_sets`` is False, the list stays empty and only ``to_frame`` works. ``nodes`` may then
    be ``Ids``.
    """
    carried = previous and previous.carry_ids(labels, nodes)
    result = cls(_sets(labels, nodes, previous, carried) if has_sets else ())
    vars(result).update(nodes=nodes, labels=labels.astype(np.int64, copy=False))
    if not has_sets:
        vars(result).update(ids=range(labels.max(initial=-1) + 1))
    if previous is not None and carried is not None:
        ids, _, is_same, removed, retired = carried
        earlier = np.fromiter([*previous.ids, None], object).take(previous.codes).tolist()
        changed = list(compress(ids, (~is_same).tolist()))
        vars(result).update(ids=ids, changed=changed, removed=removed)
        vars(result).update(_retired_ids=retired, _previous_ids=earlier)
    return result, carried


def _sets(
    labels: np.ndarray, nodes: Sequence[Any], previous: Previous | None, carried: Carried | None
) -> list[set[Any]]:
    """Build the sets. Copying an earlier one is quicker, and one that is the same is shared."""
    if previous is None or carried is None or not previous.sets:
        return groups(labels, nodes, ReadOnlySet)
    earlier, heirs = [*previous.sets, set()], carried.heirs
    pairs = zip(heirs.tolist(), carried.is_same.tolist())
    sets = [earlier[heir] if is_same else ReadOnlySet(earlier[heir]) for heir, is_same in pairs]
    moved = np.flatnonzero((previous.codes != heirs[labels]) | (previous.codes < 0))
    successors = dict(zip(heirs.tolist(), sets))
    rows = list(zip(previous.codes[moved].tolist(), map(nodes.__getitem__, moved.tolist())))
    for code, node in (*rows, *previous.departed):
        if code >= 0 and code in successors:
            set.discard(successors[code], node)
    for label, (_, node) in zip(labels[moved].tolist(), rows):
        set.add(sets[label], node)
    return sets
