"""How well a partition explains a graph, as a degree-corrected block model.

Each cluster has a density of its own, and all pairs between clusters share one. Unlike modularity,
this does not prefer halving a large cluster to finding a small one.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..memory import Instance


def block_likelihood(weight: Any, expected: Any) -> Any:
    """Return the gain in log-likelihood from giving a block of pairs its own density."""
    return weight * np.log(np.maximum(weight, 1e-300) / np.maximum(expected, 1e-300))


def partition_likelihood(graph: Instance, labels: np.ndarray) -> float:
    """Return the log-likelihood of the graph and the labels.

    It includes the probability of the labels themselves. Otherwise random noise would be enough to
    make a split look better.
    """
    inside, sizes = np.bincount(labels, graph.inside(labels)) / 2, np.bincount(labels)
    total, expected = graph.weights.sum() / 2, np.square(np.bincount(labels, graph.sizes)) / 2
    between = block_likelihood(max(total - inside.sum(), 0), total - expected.sum())
    within = block_likelihood(inside, expected).sum()
    return float(within + between + block_likelihood(sizes, len(labels)).sum())
