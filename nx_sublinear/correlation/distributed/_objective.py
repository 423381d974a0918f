"""The cost of a clustering, and its margins, by passes over shards."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...core import CSR, EdgeList, row_sums
from ...search.memory import ClusterLimits, Searchable, count_by_power, shared_regions
from ...search.shards import Rows, ShardedGraph, ShardedInstance, Shared, Weighing
from ..problem import (
    ROUNDING,
    WIDEST,
    Bill,
    Constraints,
    Objective,
    Pick,
    ScoredEdges,
    Tier,
    exclusion_limits,
    free_margins,
    unit_of_rows,
)

# When blocks are formed, no edge counts as more typical ones than this.
_HEAVIEST_LINK = 100.0


@dataclass
class ShardedObjective:
    """Like ``Objective``. The graph has the weights of ``Scoring.prepare``, added up."""

    graph: ShardedGraph
    missing: float | None

    crossover = Objective.crossover

    @property
    def by_sign(self) -> bool:
        return self.missing is None

    @property
    def repulsion(self) -> float:
        return 1.0 if self.missing is None else abs(self.missing)

    def positive_by_power(self, is_in: np.ndarray) -> np.ndarray:
        """Return ``count_by_power`` of some nodes' weights. By signs, all count as 1."""
        if self.by_sign:
            return count_by_power(np.ones(1))
        return np.sum(self.graph.map(_positive_by_power, own=[is_in]), axis=0)

    def unit(self, is_in: np.ndarray, largest: float) -> float:
        """Return the unit that ``reduce_to_instance`` would take if these nodes were a component.

        No weight counts as more than ``largest``.
        """
        if self.by_sign:
            return 1.0
        shares = self.graph.weighed(Weighing(largest, -1, 1))
        logs, count = np.sum(shares.map(_log_lengths, own=[is_in]), axis=0)
        return float(unit_of_rows(logs / max(count, 1), largest))

    def seen_by(self, tier: Tier, constraints: Constraints, is_in: np.ndarray) -> ShardedObjective:
        """Build the problem of ``HeavyTier.heavy`` on some components, up to a constant cost.

        The edges within a set of must-linked nodes are left out.
        """
        groups = constraints.groups(self.graph.n).astype(np.int32)
        graph = self.graph.rewritten(_tier_rows, tier, self.repulsion, groups, own=[is_in])
        return ShardedObjective(graph, self.missing)

    @property
    def _signed(self) -> ShardedGraph:
        """The graph of the objective's own weights. By signs, they are 1 and -1."""
        return self.graph.weighed(Weighing(0.5, 0, 2, -1)) if self.by_sign else self.graph

    def positive_part(self, unit: float) -> ShardedGraph:
        """Return the graph without its negative edges, and with a typical weight of about 1."""
        weighing = Weighing(1, 0, 1) if self.by_sign else Weighing(unit, 0, _HEAVIEST_LINK)
        return self.graph.weighed(weighing)

    def reduced(
        self, constraints: Constraints, component: np.ndarray, unit: float
    ) -> tuple[np.ndarray, Searchable]:
        """Do what ``reduce_to_instance`` does, with one unit of weight for all components."""
        n, repulsion, weighing = self.graph.n, 1.0, Weighing(0.5, 0, 2)
        if not self.by_sign:
            repulsion = min(self.repulsion / unit, WIDEST)
            # Clipped weights must not cancel when they are added up, so the negative one wins.
            weighing = Weighing(unit, -(WIDEST**2), WIDEST, repulsion)
        sizes = np.full(n, math.sqrt(repulsion)) if repulsion else np.zeros(n)
        limits = exclusion_limits(constraints.members, constraints.exclusion_groups, component)
        graph = ShardedInstance(self.graph.weighed(weighing), sizes, limits)
        groups = constraints.groups(n).astype(np.int32)
        return groups, graph.contract(groups) if constraints.must.size else graph

    def cost(self, labels: np.ndarray) -> float:
        return self.cost_among(np.ones(len(labels), bool), labels)

    def cost_among(self, is_in: np.ndarray, labels: np.ndarray) -> float:
        if not is_in.any():
            return 0.0
        bill, keys = Bill(), np.where(is_in, labels, -1).astype(np.int32)
        bill.add_clusters(np.bincount(labels[is_in]))
        bill.add_bills(self._signed.map(_bill_of, keys))
        return bill.rounded(self.repulsion)

    def savings(self, old: np.ndarray, new: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        regions = shared_regions(old, new)
        both = old.astype(np.int32), new.astype(np.int32)
        saved, noise, joined = np.zeros((3, regions.max(initial=-1) + 1))
        for nodes, *terms in self._signed.map(_changes, *both):
            for totals, values in zip((saved, noise, joined), terms):
                np.add.at(totals, regions[nodes], values / 2)
        with np.errstate(all="ignore"):
            if self.repulsion:
                joined += np.bincount(regions, np.bincount(old)[old] - np.bincount(new)[new]) / 2
                saved += self.repulsion * joined
                noise += ROUNDING * self.repulsion * abs(joined)
            return regions, np.where(abs(saved) > noise, saved, 0)

    def margins(self, labels: np.ndarray, constraints: Constraints) -> np.ndarray:
        limits = ClusterLimits.of_exclusion_groups(len(labels), *constraints[1:])
        shared = Shared(labels.astype(np.int32), np.bincount(labels).astype(np.int32))
        held = limits.contract(labels, len(shared.sizes))
        found = np.concatenate(
            self._signed.map(_margins, shared, held, self.repulsion, own=[limits])
        )
        found[constraints.bound_nodes()] = math.inf
        return found

    def positive_inside(self, labels: np.ndarray) -> np.ndarray:
        """Count the positive edges within each cluster."""
        counts = self.graph.by_node(_positive_degrees, labels.astype(np.int32))
        return np.bincount(labels, counts).astype(np.int64) // 2


def scored_edges(graph: ShardedGraph) -> ScoredEdges:
    def at(is_in: np.ndarray, pick: Pick) -> EdgeList:
        parts = graph.map(_picked_edges, graph.n, pick, own=[is_in])
        return EdgeList.joined(*parts).merged(np.maximum)

    return ScoredEdges(graph.edge_count, graph.by_node(_positive_degrees), at)


def _positive_degrees(rows: Rows, *labels: np.ndarray) -> np.ndarray:
    """Count each node's positive edges: all, or those within its cluster."""
    indptr, _, weights = rows.inside(*labels)
    return row_sums(indptr, weights > 0).astype(np.int32)


def _picked_edges(rows: Rows, n: int, pick: Pick, is_in: np.ndarray) -> EdgeList:
    indptr, v, w = rows.inside(nodes=(nodes := rows.nodes[is_in]))
    edges = EdgeList.between(n, nodes.repeat(np.diff(indptr)), v, w)
    return edges.where(pick(edges))


def _positive_by_power(rows: Rows, is_in: np.ndarray) -> np.ndarray:
    return count_by_power(rows.inside(nodes=rows.nodes[is_in]).weights)


def _log_lengths(rows: Rows, is_in: np.ndarray) -> tuple[float, int]:
    """Add up the logarithms of the rows' lengths as vectors, and count the rows that have one."""
    indptr, _, weights = rows.inside(nodes=rows.nodes[is_in])
    squares = row_sums(indptr, np.square(weights, out=weights))
    return float(np.log(squares[squares > 0]).sum()) / 2, int(np.count_nonzero(squares))


def _tier_rows(
    rows: Rows, tier: Tier, repulsion: float, groups: np.ndarray, is_in: np.ndarray
) -> CSR:
    indptr, v, w = rows.inside()
    w, is_kept = tier.seen(w, repulsion)
    lengths = np.diff(indptr)
    is_kept &= is_in.repeat(lengths) & (groups[v] != groups[rows.nodes].repeat(lengths))
    kept = np.flatnonzero(is_kept)
    return CSR(np.searchsorted(kept, indptr), v[kept], w[kept])


def _bill_of(rows: Rows, labels: np.ndarray) -> Bill:
    """Return the bill for a shard's edges. Nodes with the label -1 do not count."""
    _, u, v, w = rows.edges(len(labels))
    one, other, bill = labels[u], labels[v], Bill()
    is_counted = (one >= 0) & (other >= 0)
    bill.add_edges(w[is_counted], (one == other)[is_counted])
    bill.condense()
    return bill


def _changes(rows: Rows, old: np.ndarray, new: np.ndarray) -> tuple[np.ndarray, ...]:
    """For each node with an edge that only one clustering has inside: what ``new`` saves on those
    edges, how much of that may be rounding, and how many more of them it has inside.
    """
    indptr, v, w = rows.inside()
    nodes, lengths = rows.nodes, np.diff(indptr)
    is_inside = new[v] == new[nodes].repeat(lengths)
    changed = np.flatnonzero(is_inside != (old[v] == old[nodes].repeat(lengths)))
    starts, signs, w = np.searchsorted(changed, indptr), 2.0 * is_inside[changed] - 1, w[changed]
    has_changed = np.diff(starts) > 0
    with np.errstate(all="ignore"):
        sums = [row_sums(starts, x)[has_changed] for x in (signs * w, ROUNDING * abs(w), signs)]
    return nodes[has_changed], *sums


def _margins(
    rows: Rows, shared: Shared, held: ClusterLimits, repulsion: float, limits: ClusterLimits
) -> np.ndarray:
    if not len(rows.nodes):
        return np.zeros(0)
    near = rows.inside()
    own, clusters = shared.around(rows.nodes, near)
    labels, sizes = np.append(own, np.arange(len(clusters))), shared.sizes[clusters].astype(int)
    limits = limits.followed_by(held.taken(clusters))
    return free_margins(np.arange(len(own)), near, labels, sizes, repulsion, limits)
