"""What ``find_communities`` returns."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..core import Queries
from ..results import LastingPartition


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

    def to_frame(self) -> Any:
        """Give a row for each node, in the order of ``nodes``. This needs pandas.

        Returns
        -------
        pandas.DataFrame
            Indexed by node, with the id of its "cluster". After an update, "previous" holds its
            earlier id, or a missing value if it is new. "digest" is a hash of the node's edges, by
            which an update sees what has changed. The ``attrs`` hold the "modularity", and say
            which ids were ever used, so that an update from this frame gives none again.
        """
        frame = super().to_frame()
        if hasattr(self, "modularity"):
            frame.attrs["modularity"] = float(self.modularity)
        if self._digests is not None:
            frame["digest"] = self._digests
        return frame

    def _summary(self, sizes: list[int]) -> dict[str, str]:
        rows = super()._summary(sizes)
        if hasattr(self, "modularity"):  # A user may have made it from bare sets.
            rows["modularity"] = f"{self.modularity:.4f}"
        if self._previous_ids is not None:
            rows["changed"] = f"{len(self.changed):,}"
        return rows
