"""The clusters of a few nodes: from their whole components, or from a region that grows."""

from __future__ import annotations

import math
import sys
from typing import Any

import numpy as np

from ...core import Estimate, compact
from ...sampling import exact_estimate
from ...search.memory import Deadline
from ...support.checks import plain, warn
from .._costs import LocalCosts
from .._results import Clustering, clustering
from ..problem import MOST_SMALL, Plan, WeightRange, split_unlinked
from ..proof import optimal_labels
from ..search import Search
from ._cores import cut_to_cores
from ._growth import grow_until_settled
from ._region import Region
from ._snapshot import Snapshot

# A search as for a graph of this much work makes few rounds, which take milliseconds on a region.
_QUICK_WORK = 5 * 10**6


def local_clusters(
    region: Region, asked: list[Any], rng: np.random.Generator, is_exact: bool
) -> Clustering:
    reader = region.reader
    region.read(asked)
    if region.too_long or reader.remaining < 0:
        name = plain(reader.index.name(next((v for v in asked if v in region.too_long), asked[0])))
        raise ValueError(
            f"max_queries={reader.limit} is too few: the answer needs at least the whole row of "
            f"each node that is asked for, such as {name!r}, and those of its must-links"
        )
    unfinished = region.read_components(asked, sys.maxsize if is_exact else MOST_SMALL)
    if unfinished and is_exact:
        raise ValueError(
            f"max_queries={reader.limit} is too few: the optimal clustering needs the whole "
            "components of these nodes. Use the default backend"
        )
    reader.check_attribute()
    unsettled = unfinished and grow_until_settled(region, unfinished, rng)
    is_complete = not unfinished or region.is_closed(reversed(region.rows))
    snapshot = Snapshot.of(region)
    region.constraints.check_groups(snapshot.nodes)
    components = snapshot.components
    is_cut_short = bool(unsettled) and not is_complete
    work = _QUICK_WORK if is_cut_short else _effort(region)
    labels = Search(components, rng, Deadline(), work=work).labels
    if is_cut_short:
        labels = cut_to_cores(components, labels, labels[snapshot.places(unsettled)], rng)
    if is_exact and asked:
        labels, _ = optimal_labels(components, labels, rng, Deadline())
        labels = split_unlinked(components.objective, labels, components.constraints)
    found = _result(region, snapshot, labels, np.isin(labels, labels[snapshot.places(asked)]))
    found.complete = is_complete
    if is_cut_short:
        found.cost = Estimate(found.cost, **{**vars(found.cost), "converged": False})
        if reader.limit == math.inf:
            warn(
                f"a cluster was still changing after {reader.spent:,} reads, so this is only its "
                "well-knit part around the node. Pass a larger max_queries, or a negative missing "
                "if stray pairs chain your entities, or use cluster_lp_correlation_clustering"
            )
    if region.scoring.missing is None:
        weights = WeightRange.of(snapshot.entries.w)
        region.scoring.warn_of_misreading(weights, len(labels), components.constraints)
    return found


def _effort(region: Region) -> int:
    """Return the work of the problem whose search the region's should resemble in its effort."""
    entries = region.reader.entry_count
    is_most = entries is not None and 2 * region.reader.spent > entries
    return entries or 0 if is_most or region.scoring.missing is None else _QUICK_WORK


def _result(
    region: Region, snapshot: Snapshot, labels: np.ndarray, is_in: np.ndarray
) -> Clustering:
    """Build the result from the clusters of the nodes in ``is_in``.

    Their rows hold every pair that they pay for.
    """
    scoring = region.scoring
    edges = scoring.weighed(snapshot.edges_at(is_in), region.reader.precision)
    is_kept, labels = snapshot.padded(is_in, labels)
    costs = LocalCosts(Plan(scoring, snapshot.components.constraints), is_kept, edges, labels)
    names = [name for name, keep in zip(snapshot.names, is_in.tolist()) if keep]
    cost = exact_estimate(costs.cost(), region.reader.queries)
    found = clustering(compact(labels[is_kept]), names, cost)
    vars(found).update(_costs=costs, threshold=scoring.threshold, missing=scoring.missing)
    return found
