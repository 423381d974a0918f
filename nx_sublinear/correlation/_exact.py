"""Optimal clusterings of small components, by branch and bound in exact arithmetic.

Floats cannot tell 1e18 + 1 from 1e18, and HiGHS sees a far narrower range. So weights are Python
integers here. A solver gets only their leading bits, and what was cut off widens its bound. Where
that leaves a doubt, the search branches on the heaviest pair, until the rest is within range.
"""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ..graphs import compact
from ..partitions import Deadline
from ._components import Component, Components
from ._highs import HIGHS_BITS, HIGHS_FRACTION_BITS, solve_by_highs
from ._packing import Sets
from ._subsets import SUBSET_BITS, best_partition, best_sets

MOST_NODES = 40
# Up to this size, trying all subsets is faster than HiGHS.
_ENUMERATED = 14
# HiGHS cannot take all bits even of ordinary floats. Its answer stands if no weight is this many
# times the median, and those that it did not see add up to less than the cost over this.
_NARROW_RANGE, _NEGLIGIBLE = 2**20, 2**40


class _Branch(NamedTuple):
    """What is left of a problem when some pairs are decided."""

    #: What each two clusters gain by merging, and whether they may not. A parted pair has 0.
    weights: np.ndarray
    parted: np.ndarray
    #: The cluster of each group, and the gain within the clusters.
    clusters: np.ndarray
    gain: int

    def apart(self, a: int, b: int) -> _Branch:
        parted = self.parted.copy()
        parted[a, b] = parted[b, a] = True
        return self._replace(weights=np.where(parted, 0, self.weights), parted=parted)

    def together(self, a: int, b: int) -> _Branch:
        weights, parted = self.weights.copy(), self.parted.copy()
        weights[a] = weights[:, a] = weights[a] + weights[b]
        parted[a] = parted[:, a] = parted[a] | parted[b]
        weights[a, a], kept = 0, np.ix_(*[np.arange(len(weights)) != b] * 2)
        clusters = compact(np.where(self.clusters == b, a, self.clusters))
        gain = self.gain + self.weights[a, b]
        return _Branch(np.where(parted, 0, weights)[kept], parted[kept], clusters, gain)

    def gain_of(self, labels: np.ndarray) -> int:
        return self.gain + self.weights[labels[:, None] == labels].sum() // 2

    def most_gain(self) -> int:
        return self.gain + self.weights[self.weights > 0].sum() // 2


def optimal_labels(components: Components, labels: np.ndarray, deadline: Deadline) -> np.ndarray:
    """``labels``, unless others are better."""
    chosen = np.flatnonzero((components.sizes > 1) & (components.costs(labels) > 0))
    labels, proved = solve_exactly(components, chosen, labels, deadline)
    if len(proved) < len(chosen):
        raise TimeoutError("no optimum was proved within time_limit. Use method='auto'")
    return labels


def optimal_sets(components: Components) -> Sets:
    """The cluster LP over all sets of groups."""
    sets = Sets.empty()
    for component in components.listed(np.flatnonzero(components.sizes > 1)):
        weights = pair_weights(component, components.objective.repulsion)
        parted = component.parted()
        unit = max(weights[~parted].max(), 1)
        # No set with a pair below this floor gains anything.
        gains = (weights.clip(-weights.size * unit, unit) / unit).astype(float)
        gains[parted] = -np.inf
        sets = sets.joined(best_sets(gains, np.unique(components.groups[component.nodes])))
    return sets.feasible(np.ones(len(components.of_group)), 0)


def solve_exactly(
    components: Components,
    chosen: np.ndarray,
    labels: np.ndarray,
    deadline: Deadline,
    seconds: float = math.inf,
) -> tuple[np.ndarray, np.ndarray]:
    """``labels``, improved in the chosen components; and those that are now proved optimal.

    HiGHS gets ``seconds`` in all.
    """
    chosen = chosen[np.argsort(components.sizes[chosen], kind="stable")]
    new, n = labels.copy(), len(labels)

    def solve(component: Component, deadline: Deadline) -> bool:
        nodes, groups = component[:2]
        start = np.empty(component.edges.n, np.int64)
        start[groups] = labels[nodes]
        weights = pair_weights(component, components.objective.repulsion)
        found, is_proved = _branch_and_bound(weights, component.parted(), start, deadline)
        new[nodes] = n + nodes[np.unique(found, return_inverse=True)[1][groups]]
        return is_proved

    is_tiny = components.sizes[chosen] <= _ENUMERATED
    proved = deadline.thread_map(
        partial(solve, deadline=deadline), components.listed(chosen[is_tiny])
    )
    if not is_tiny.all():
        import scipy.optimize  # noqa: F401  Loading it takes none of that time.

        highs = Deadline(min(seconds, deadline.seconds_left()))
        proved += highs.thread_map(
            partial(solve, deadline=highs), components.listed(chosen[~is_tiny])
        )
    return compact(new), chosen[np.array(proved, bool)]


def pair_weights(component: Component, repulsion: float) -> np.ndarray:
    """What each two groups gain by being together, as Python integers in a common unit."""
    (n, u, v, w), counts = component.edges, np.bincount(component.groups).astype(object)
    ratios = [x.as_integer_ratio() for x in (repulsion, *w.tolist())]
    scale = max(denominator for _, denominator in ratios)
    absent, *present = (numerator * (scale // denominator) for numerator, denominator in ratios)
    weights = np.zeros((n, n), object)
    np.add.at(weights, (u, v), np.array(present, object) + absent)
    weights += weights.T - absent * np.outer(counts, counts)
    np.fill_diagonal(weights, 0)
    return weights


def _branch_and_bound(
    weights: np.ndarray, parted: np.ndarray, best: np.ndarray, deadline: Deadline
) -> tuple[np.ndarray, bool]:
    """The labels of most gain, which are ``best`` on a tie; and whether the search was in time."""
    root = _Branch(np.where(parted, 0, weights), parted, np.arange(len(weights)), 0)
    record, waiting = root.gain_of(best), [root]
    while waiting:
        branch = waiting.pop()
        if (slack := branch.most_gain() - record) <= 0:
            continue
        if deadline.passed():
            return best, False
        sizes = abs(branch.weights)
        a, b = divmod(int(sizes.argmax()), len(sizes))
        if sizes[a, b] < slack or not sizes.any():  # Otherwise only one branch can be better.
            if (found := _solve_leading_bits(branch, deadline)) is None:
                return best, False
            labels, doubt = found
            if (gain := branch.gain_of(labels)) > record:
                best, record = labels[branch.clusters], gain
            if gain + doubt <= record or _is_negligible(doubt, branch, record):
                continue
        both = [branch.apart(a, b), branch.together(a, b)]
        waiting += both if branch.weights[a, b] > 0 else both[::-1]
    return best, True


def _solve_leading_bits(branch: _Branch, deadline: Deadline) -> tuple[np.ndarray, int] | None:
    """Labels, and how much more the optimum may gain. None if time ran out."""
    weights, sizes = branch.weights, abs(branch.weights)
    if len(weights) <= _ENUMERATED:
        shift = max(int(sizes.sum()).bit_length() - SUBSET_BITS, 0)
        leading = weights >> shift
        return best_partition(leading, branch.parted), (weights - (leading << shift)).sum() // 2
    weights = weights // (math.gcd(*weights.ravel()) or 1)  # HiGHS is quicker on small integers.
    unit = max(abs(weights).max() >> HIGHS_BITS, 1)
    is_seen = abs(weights) >= unit >> HIGHS_FRACTION_BITS
    labels = solve_by_highs(
        np.where(is_seen, weights / unit, 0).astype(float), branch.parted, deadline
    )
    return None if labels is None else (labels, sizes[~is_seen].sum() // 2)


def _is_negligible(doubt: int, branch: _Branch, record: int) -> bool:
    sizes = np.sort(abs(branch.weights[branch.weights != 0]))
    return (
        len(branch.weights) > _ENUMERATED
        and doubt * _NEGLIGIBLE <= branch.most_gain() - record
        and sizes[-1] <= _NARROW_RANGE * sizes[len(sizes) // 2]
    )
