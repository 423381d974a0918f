"""Optimal clusterings of small components.

Up to 14 nodes all subsets are tried, and above that HiGHS solves an integer program. Both work in
floats, and see only the leading bits of the weights. So the weights are first made exact integers,
which shows what a solver missed. If that could change the optimum, nothing is claimed.
"""

from __future__ import annotations

import math
from enum import IntEnum
from functools import partial

import numpy as np

from ...core import compact, connected_components, labels_of_groups
from ...search.memory import Deadline
from ...support.checks import warn
from ...support.process import load
from ..lp import Sets
from ..problem import Component, Components
from ._integer_program import HIGHS_BITS, HIGHS_FRACTION_BITS, solve_by_highs
from ._subsets import SUBSET_BITS, best_partition, best_sets

MOST_NODES = 40
# Up to this size, trying all subsets is faster than HiGHS.
_ENUMERATED = 14
# HiGHS cannot use all bits even of ordinary floats. Its answer counts as proved if no weight
# exceeds _NARROW_RANGE times the median, and the weights that it ignored add up to at most the cost
# divided by _NEGLIGIBLE.
_NARROW_RANGE, _NEGLIGIBLE = 2**20, 2**40


class Outcome(IntEnum):
    """How the solve of one component ended."""

    PROVED = 0
    OUT_OF_TIME = 1
    OUT_OF_RANGE = 2


def warn_of_range() -> None:
    warn(
        "the weights span too many orders of magnitude for a proof in floats, so no lower bound is "
        "claimed, and the clustering may not be optimal. Round the tiniest weights to 0, or pass "
        "must_link and cannot_link in place of huge ones"
    )


def optimal_sets(components: Components) -> Sets:
    """Solve the cluster LP of each component over all sets of its groups."""
    sets = Sets.empty()
    for component in components.listed(np.flatnonzero(components.sizes > 1)):
        weights = pair_weights(component, components.objective.repulsion)
        cannot_link = component.cannot_link()
        unit = max(weights[~cannot_link].max(), 1)
        # No set with a pair below this floor gains anything.
        gains = (weights.clip(-weights.size * unit, unit) / unit).astype(float)
        gains[cannot_link] = -np.inf
        sets = sets.joined(best_sets(gains, np.unique(components.groups[component.nodes])))
    return sets.feasible(np.ones(len(components.of_group)), 0)


def solve_components(
    components: Components,
    chosen: np.ndarray,
    labels: np.ndarray,
    deadline: Deadline,
    seconds: float = math.inf,
) -> tuple[np.ndarray, np.ndarray]:
    """Improve ``labels`` in the chosen components, and give an ``Outcome`` for each of those.

    HiGHS gets ``seconds`` in all, and takes the smallest components first.
    """
    new, n, sizes = labels.copy(), len(labels), components.sizes[chosen]

    def solve(component: Component, deadline: Deadline) -> Outcome:
        nodes, groups = component[:2]
        start = labels_of_groups(labels[nodes], groups)
        weights = pair_weights(component, components.objective.repulsion)
        found, outcome = _best_labels(weights, component.cannot_link(), start, deadline)
        new[nodes] = n + nodes[np.unique(found, return_inverse=True)[1][groups]]
        return outcome

    def solve_all(places: np.ndarray, deadline: Deadline) -> None:
        listed = components.listed(chosen[places])
        outcomes[places] = deadline.thread_map(partial(solve, deadline=deadline), listed)

    order, outcomes = np.argsort(sizes, kind="stable"), np.empty(len(chosen), np.int64)
    solve_all(order[sizes[order] <= _ENUMERATED], deadline)
    if len(larger := order[sizes[order] > _ENUMERATED]):
        load("scipy.optimize")  # The import must not use up the seconds.
        solve_all(larger, Deadline(min(seconds, deadline.seconds_left())))
    return compact(new), outcomes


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


def _best_labels(
    weights: np.ndarray, cannot_link: np.ndarray, start: np.ndarray, deadline: Deadline
) -> tuple[np.ndarray, Outcome]:
    """The labels of least cost, which are ``start`` on a tie.

    A better clustering overrules no pair that weighs as much as ``start`` costs. Those pairs are
    decided first, which takes weights such as 1e9 for "these belong together" out of the problem.
    """
    weights = np.where(cannot_link, 0, weights)
    if not (cost := _cost(weights, start)):
        return start, Outcome.PROVED
    atoms = connected_components(len(weights), *np.nonzero(weights >= cost))
    cannot_link = _between(atoms, (cannot_link | (weights <= -cost)).astype(int)) > 0
    if cannot_link.diagonal().any():
        return start, Outcome.PROVED
    rest = np.where(cannot_link | np.eye(len(cannot_link), dtype=bool), 0, _between(atoms, weights))
    if deadline.passed() or (found := _solve_leading_bits(rest, cannot_link, deadline)) is None:
        return start, Outcome.OUT_OF_TIME
    labels, doubt = found[0][atoms], found[1]
    new_cost = _cost(weights, labels)
    best = labels if new_cost < cost else start
    if new_cost - doubt >= min(cost, new_cost) or _is_negligible(doubt, rest, min(cost, new_cost)):
        return best, Outcome.PROVED
    if new_cost < cost:  # A lower cost decides more pairs.
        return _best_labels(weights, cannot_link[np.ix_(atoms, atoms)], best, deadline)
    return best, Outcome.OUT_OF_RANGE


def _cost(weights: np.ndarray, labels: np.ndarray) -> int:
    return abs(weights[(labels[:, None] == labels) != (weights > 0)]).sum() // 2


def _between(atoms: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Contract a dense matrix by the atoms. An edge list could not hold its exact integers."""
    sums = np.zeros((atoms.max() + 1,) * 2, values.dtype)
    np.add.at(sums, (atoms[:, None], atoms), values)
    return sums


def _solve_leading_bits(
    weights: np.ndarray, cannot_link: np.ndarray, deadline: Deadline
) -> tuple[np.ndarray, int] | None:
    """Solve the problem on the weights' leading bits, or return None if time ran out.

    The result is the labels, and how much less the true optimum may cost.
    """
    sizes = abs(weights)
    if len(weights) <= _ENUMERATED:
        shift = max(int(sizes.sum()).bit_length() - SUBSET_BITS, 0)
        leading = weights >> shift
        return best_partition(leading, cannot_link), (weights - (leading << shift)).sum() // 2
    weights = weights // (math.gcd(*weights.ravel()) or 1)  # HiGHS is quicker on small integers.
    unit = max(abs(weights).max() >> HIGHS_BITS, 1)
    is_seen = abs(weights) >= unit >> HIGHS_FRACTION_BITS
    labels = solve_by_highs(
        np.where(is_seen, weights / unit, 0).astype(float), cannot_link, deadline
    )
    return None if labels is None else (labels, sizes[~is_seen].sum() // 2)


def _is_negligible(doubt: int, weights: np.ndarray, cost: int) -> bool:
    sizes = np.sort(abs(weights[weights != 0]))
    return (
        len(weights) > _ENUMERATED
        and doubt * _NEGLIGIBLE <= cost
        and sizes[-1] <= _NARROW_RANGE * sizes[len(sizes) // 2]
    )
