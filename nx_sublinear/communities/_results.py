"""What ``find_communities`` returns."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..core import Queries
from ..results import ROWS_SHOWN, LastingPartition
from ..support.docstrings import documented
from ..support.process import cached_property
from ._changes import Rows
from ._description import Description


class Communities(LastingPartition):
    """Connected communities: a list of sets of nodes, the largest first, with ids that last.

    Attributes
    ----------
    nodes : sequence
        All nodes, in the graph's order.
    labels : ndarray of int
        The place of each node's set in the list.
    modularity : float
        Their modularity at the resolution that was asked for, or under ``objective="cpm"`` at a
        resolution of 1. It is 0 for a graph without edges, and NaN if a weight is negative.
    queries : Queries
        What the call read.

    See Also
    --------
    find_communities : Builds it.
    Partition : Its base class.

    Examples
    --------
    >>> import networkx as nx, nx_sublinear as nxs
    >>> found = nxs.find_communities(nx.barbell_graph(3, 0), seed=0)
    >>> found, found.ids, round(found.modularity, 3)
    ([{0, 1, 2}, {3, 4, 5}], [0, 1], 0.357)
    """

    __module__ = "nx_sublinear"

    modularity: float
    queries: Queries
    #: A hash of each node's edges, or None if the result does not record them.
    _digests: np.ndarray | None = None
    #: Each node's weight within its community, and in all; the weight between the largest
    #: communities; and the share of each one's inner weight that came or went in an update.
    _inner: np.ndarray | None = None
    _strengths: np.ndarray | None = None
    _between: np.ndarray | None = None
    _change: np.ndarray | None = None

    @cached_property
    def touched(self) -> list[Any] | None:
        """The ``changed`` ids, and those of the communities whose inner edges differ, as a list.

        These need a new summary. It is None if ``previous`` has no digests of its edges.
        """
        return list(self.ids) if self._previous_ids is None else None

    def summary(self) -> Any:
        """Give a row for each community, the largest first. This needs pandas.

        Returns
        -------
        pandas.DataFrame
            Indexed by id. It has the "size", the "inner_weight" of the edges inside, and the
            "conductance": the weight that leaves, over the total degree of the community or of the
            rest, whichever is less. "central" lists the three nodes with most weight inside. After
            an update, "change" is the share of the inner weight that came or went. Weight that both
            came and went at one node cancels.

        Raises
        ------
        ValueError
            If an earlier release stored this result, and so kept no weights.
        """
        return self._description().summary()

    @documented()
    def plot(self, ax: Any = None) -> Any:
        """Draw the 40 largest communities as discs, joined by the weight between them.

        A disc's area is its number of nodes. The largest show their id and their most central
        node, and each has lines to the three with which it shares most weight.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Raises
        ------
        ValueError
            If an earlier release stored this result, or it is a level of nested communities.
        """
        description = self._description()
        if self._between is None:
            raise ValueError("a level has no plot of its own: call that of the nested communities")
        return description.plot(ax, self._between, len(self))

    def _description(self) -> Description:
        if self._inner is None or self._strengths is None:
            raise ValueError(
                "this result has no record of its weights. find_communities(G, previous=result, "
                'inertia=float("inf")) gives the same communities with one'
            )
        rows = Rows(np.arange(len(self.labels)), self.labels, self.labels, self._inner)
        return Description(self.ids, self.nodes, rows, self._strengths, self._change)

    def _first_rows(self) -> dict[str, Any]:
        return (
            super()._first_rows()
            if self._inner is None
            else self._description().columns(ROWS_SHOWN)
        )

    def to_frame(self) -> Any:
        """Give a row for each node, in the order of ``nodes``. This needs pandas.

        Returns
        -------
        pandas.DataFrame
            Indexed by node, with the id of its "cluster". After an update, "previous" holds its
            earlier id, or a missing value if it is new. "inner_weight" is the node's weight within
            its community, and "digest" a hash of its edges. By those two, an update sees what has
            changed. The ``attrs`` hold the "modularity", and say
            which ids were ever used, so that an update from this frame gives none again.
        """
        frame = super().to_frame()
        if hasattr(self, "modularity"):
            frame.attrs["modularity"] = float(self.modularity)
        if self._digests is not None:
            frame["inner_weight"], frame["digest"] = self._inner, self._digests
        return frame

    def _summary(self, sizes: list[int]) -> dict[str, str]:
        rows = super()._summary(sizes)
        if hasattr(self, "modularity"):  # A user may have made it from bare sets.
            rows["modularity"] = f"{self.modularity:.4f}"
        if self._previous_ids is not None:
            lists = {"changed": self.changed, "touched": self.touched, "removed": self.removed}
            rows |= {name: f"{len(ids):,}" for name, ids in lists.items() if ids is not None}
        return rows
