"""The optimal clustering: small components are solved, and large ones need a certificate."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...search.memory import Deadline
from ..problem import Components
from ._bipartite import solve_bipartite
from ._certificate import pack_components
from ._exact import MOST_NODES, Outcome, solve_components, warn_of_range

# HiGHS gets this many seconds for the components of up to this many nodes that a packing leaves
# open.
_SECONDS, _MOST_TRIED = 10.0, 100
_LONGER_SEARCHES = 3


def optimal_labels(
    components: Components,
    labels: np.ndarray,
    rng: np.random.Generator,
    deadline: Deadline,
    improve: Callable[[np.ndarray], np.ndarray] = lambda labels: labels,
) -> tuple[np.ndarray, bool]:
    """Improve ``labels`` to the optimum. Also say whether that is proved, and warn if it is not.

    ``improve`` is a longer search, for large components whose bound leaves a gap.
    """
    labels, is_solved = solve_bipartite(components, labels, deadline)
    sizes, costs = components.sizes, components.costs(labels)
    is_open, is_large = (sizes > 1) & (costs > 0) & ~is_solved, sizes > MOST_NODES
    if (is_open & is_large).any():
        bounds, is_tight = pack_components(components, labels, is_open & is_large, rng, deadline)
        is_open &= ~is_tight & (bounds < costs)
        for _ in range(_LONGER_SEARCHES):
            if (is_open & is_large).any():
                costs = components.costs(labels := improve(labels))
                is_open &= bounds < costs
        tried = np.flatnonzero(is_open & is_large)
        if sizes[tried].max(initial=0) <= _MOST_TRIED:
            labels, outcomes = solve_components(components, tried, labels, deadline, _SECONDS)
            is_open[tried[outcomes == Outcome.PROVED]] = False
        if len(left := np.flatnonzero(is_open & is_large)) and not deadline.passed():
            raise ValueError(
                f"the optimum of a component of over {MOST_NODES} nodes needs a proof, and for one "
                f"of {sizes[left[0]]:,} nodes the certificate shows only that it costs from "
                f"{bounds[left[0]]:.6g} to {costs[left[0]]:.6g}. Use method='auto' with the "
                "default backend, and certify=True for such bounds"
            )
    labels, outcomes = solve_components(components, np.flatnonzero(is_open), labels, deadline)
    if Outcome.OUT_OF_TIME in outcomes:
        raise TimeoutError("no optimum was proved within time_limit. Use method='auto'")
    if Outcome.OUT_OF_RANGE in outcomes:
        warn_of_range()
    return labels, Outcome.OUT_OF_RANGE not in outcomes
