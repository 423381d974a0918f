"""The cluster LP of a graph in memory, at any range of weights."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from ..sampling import Options
from ..search.memory import Deadline, quick_search
from ._costs import ExactCosts
from .lp import Fractional, Solver, add_singletons, integral_solution
from .problem import ROUNDING, Components, HeavyTier, reduce_to_instance
from .proof import LEAST_AMOUNT, MOST_LP_NODES, optimal_sets
from .search import Search


def relax_whole(
    costs: ExactCosts, options: Options, report: Callable[[int, int], None]
) -> Fractional:
    components = Components(costs.objective, costs.constraints)
    if options.method == "exact" or not len(components.sizes):
        *others, best = _in_full(components, options.rng)
    else:
        *others, best = _by_tiers(components, options.rng, report)
    # Light edges are lost in the rounding of a heavy cost. The last solution has seen them all.
    for other in reversed(others):
        ours, theirs = (costs.of_sets(x.atoms, x.sets) for x in (best, other))
        if theirs < (1 - ROUNDING) * ours:
            best = other
    return best


def _in_full(components: Components, rng: np.random.Generator) -> Iterator[Fractional]:
    """Yield the LP's optimum over all sets, and then a clustering as an integral solution.

    An optimal vertex cuts an edge by ``LEAST_AMOUNT`` or not at all. So it keeps those that would
    then cost more than the clustering, and with them joined, the gains are within HiGHS's range.
    """
    components.check_sizes(MOST_LP_NODES, "the full cluster LP")
    objective, constraints = components.objective, components.constraints
    labels, (_, u, v, w) = Search(components, rng, Deadline()).labels, objective.edges
    is_kept = LEAST_AMOUNT * w > components.costs(labels)[components.labels[u]]
    joined = constraints.with_must(u[is_kept], v[is_kept])
    groups, graph = reduce_to_instance(objective, joined)
    sets = optimal_sets(Components(objective, joined))
    yield Fractional(groups, graph, add_singletons(sets, graph.n))
    yield integral_solution(labels)


def _by_tiers(
    components: Components, rng: np.random.Generator, report: Callable[[int, int], None]
) -> Iterator[Fractional]:
    """Yield a solution for each tier of heavy edges whose cost counts, and one for the rest."""

    def solved(problem: Components) -> Fractional:
        groups, graph = reduce_to_instance(problem.objective, problem.constraints)
        by_sign, deadline = problem.objective.by_sign, Deadline()
        solver = Solver(graph, quick_search(graph, by_sign, rng, deadline), by_sign, rng, deadline)
        return Fractional.of(solver, solver.solve_lp(report), groups)

    most = 0.0
    while tier := HeavyTier.of(components.objective, components.constraints):
        heavy = tier.heavy()
        labels = Search(heavy, rng, Deadline(), is_tier=True).labels
        most = max(most, cost := heavy.objective.cost(labels))
        if cost > ROUNDING * most:
            yield solved(heavy)
        components = tier.rest(labels)
    yield solved(components)
