"""The cores of a cluster: its parts that would hold together if absent pairs counted against it.

Where absent pairs cost nothing, one stray pair joins two entities, and such chains can span much of
the graph. A region then sees the pairs that join them long before any that would part them.
"""

from __future__ import annotations

import numpy as np

from ...core import labels_of_groups
from ...search.memory import Deadline, contract_greedily, take_clusters, typical_weight
from ..problem import MOST_SMALL, Components, Constraints, Objective, reduce_to_instance

# For a core, an absent pair costs this share of a typical positive weight.
_REPULSION = 0.25
# A tree has fewer links than cores, and a lattice three times as many.
_LINKS_IN_A_CHAIN = 1.5


def greedy_labels(
    objective: Objective, constraints: Constraints, rng: np.random.Generator
) -> np.ndarray:
    groups, graph = reduce_to_instance(objective, constraints)
    return contract_greedily(graph, rng, Deadline())[groups]


def cut_to_cores(
    components: Components, labels: np.ndarray, clusters: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Divide these clusters into their cores."""
    if components.objective.by_sign:
        return labels
    is_in, cores = np.isin(labels, clusters), labels.copy()
    cores[is_in] = greedy_labels(*_strict(components, labels, is_in), rng)
    return take_clusters(labels, cores, is_in)


def are_chains(
    components: Components, labels: np.ndarray, clusters: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """For each label, whether it is one of these clusters, is large, and has nothing to stop it.

    That is so if its cores are linked almost as a tree, or if no pair in the region is negative.
    """
    objective, sizes = components.objective, np.bincount(labels)
    is_chain = np.isin(np.arange(len(sizes)), clusters) & (sizes > MOST_SMALL)
    if objective.by_sign or not is_chain.any():
        return np.zeros(len(sizes), bool)
    if not objective.repulsion and (objective.edges.w >= 0).all():
        return is_chain
    strict = _strict(components, labels, is_in := is_chain[labels])
    cores, edges = greedy_labels(*strict, rng), strict[0].edges
    homes = labels_of_groups(labels[is_in], cores)
    links = edges.where(edges.w > 0).contracted(cores, len(homes))
    counts = [np.bincount(x, minlength=len(sizes)) for x in (homes, homes[links.u])]
    return is_chain & (counts[0] > 1) & (counts[1] < _LINKS_IN_A_CHAIN * counts[0])


def _strict(
    components: Components, labels: np.ndarray, is_in: np.ndarray
) -> tuple[Objective, Constraints]:
    """Return the problem within some clusters, with a cost for absent pairs."""
    edges = components.objective.edges
    edges = edges.where(labels[edges.u] == labels[edges.v]).among(is_in)
    repulsion = _REPULSION * typical_weight(edges.w[edges.w > 0])
    missing = -max(repulsion, components.objective.repulsion)
    return Objective(edges, missing), components.constraints.among(is_in)
