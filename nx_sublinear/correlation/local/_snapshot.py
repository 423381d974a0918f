"""A region's rows as arrays."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...core import EdgeList
from ..problem import Components
from ._region import Region


class Snapshot(NamedTuple):
    """The region as a problem of its own, with its nodes in the graph's order."""

    nodes: list[Any]
    names: list[Any]
    #: The rows, with their scores, and the edges that lead out among them.
    entries: EdgeList
    components: Components

    @classmethod
    def of(cls, region: Region) -> Snapshot:
        """Take the snapshot. If ``missing`` was not given, choose it anew for the region."""
        reader = region.reader
        nodes = reader.index.in_order(region.rows)
        names, entries = list(map(reader.index.name, nodes)), _entries(region, nodes)
        inside = entries.where(entries.v < len(nodes))._replace(n=len(nodes))
        scoring, edges = region.scoring, reader.paired(inside, names)
        region.scoring, objective = scoring.applied(edges, reader.precision, scoring.missing)
        constraints = region.constraints.among(nodes, names)
        return cls(nodes, names, entries, Components(objective, constraints))

    def places(self, nodes: list[Any]) -> np.ndarray:
        known = {v: place for place, v in enumerate(self.nodes)}
        return np.array([known[v] for v in nodes], np.int64)

    def edges_at(self, is_in: np.ndarray) -> EdgeList:
        """Return the edges with an end in ``is_in``, each once and with its score."""
        (n, u, v, w), is_in = self.entries, self.padded(is_in, np.arange(len(is_in)))[0]
        own = is_in[u] & ((u < v) | ~is_in[v])
        return EdgeList.between(n, u[own], v[own], w[own])

    def padded(self, is_in: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Extend both arrays to the ends that were not read.

        Those are not in ``is_in``, and each is a cluster of its own.
        """
        unread = np.arange(len(labels), self.entries.n)
        return np.append(is_in, np.zeros(len(unread), bool)), np.append(labels, unread)


def _entries(region: Region, nodes: list[Any]) -> EdgeList:
    """All rows, by places in ``nodes``. The ends that were not read get the places after."""
    n, u, v, w = region.entries()
    places = np.full(n, -1)
    places[region.numbers(nodes)] = np.arange(len(nodes))
    places[places < 0] = np.arange(len(nodes), n)
    return EdgeList(n, places[u], places[v], w)
