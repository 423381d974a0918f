"""From a graph to the LP and its clustering: the choice between reading and sampling."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..access import Probe, Reader
from ..checks import warn
from ..partitions import Deadline, Instance
from ..sampling import Options, progress_bar
from ._certificate import prove_bound
from ._components import Components
from ._constraints import Constraints
from ._costs import Costs, ExactCosts, SampledCosts
from ._exact import MOST_NODES, pair_weights, solve_exactly
from ._heavy import tie_heavy_edges
from ._lp import add_singletons
from ._objective import Objective
from ._packing import Sets
from ._reduction import reduce_to_instance, split_unlinked
from ._results import Clustering, ClusterLP, clustering
from ._sampled import DRAWS, RowSampler, sampled_instance
from ._solver import Solver
from ._subsets import MOST_LP_NODES, best_sets

# "auto" samples a graph with at least this many "+" entries, in all and for each node.
_DENSE_ENTRIES, _DENSE_DEGREE = 10**6, 500
# If a sample may have missed these shares of its cost, "auto" reads the graph, and others warn.
_UNEXPLAINED_TO_READ, _UNEXPLAINED_TO_WARN = 0.03, 0.15


class Task(NamedTuple):
    """The arguments of one call."""

    reader: Reader
    missing: float | None
    constraints: Constraints
    options: Options


class Problem:
    """A graph, read whole or sampled, as an instance on groups of its nodes."""

    def __init__(self, task: Task, may_sample: bool, deadline: Deadline) -> None:
        reader, missing, constraints, options = self.task = task
        if missing is not None or constraints.any:
            may_sample = False
            if options.method == "sample":
                warn("weights and constraints cannot be sampled, so the whole graph is read")
        self._rows = _rows_to_sample(reader, options) if may_sample else None
        self.objective: Objective | None = None
        if self._rows is not None:
            self.groups, self.graph, unexplained = sampled_instance(self._rows)
            self.units = np.ones(self.graph.n)
            affordable = self._rows.degrees.sum() + reader.n <= reader.remaining
            if unexplained > _UNEXPLAINED_TO_READ and options.method == "auto" and affordable:
                self._rows = None
            elif unexplained > _UNEXPLAINED_TO_WARN:
                warn(
                    "the sample found no cluster for many nodes, and may have missed small or "
                    "faint ones. method='auto' with no max_queries reads the whole graph then"
                )
        if self._rows is None:
            self.objective = Objective.of(reader.edges(), missing)
            self._tied = tie_heavy_edges(self.objective, constraints, options.rng, deadline)
            self.groups, self.graph, self.units = reduce_to_instance(self.objective, self._tied)

    def optimal_sets(self) -> Sets:
        """The cluster LP over all sets, with gains in the instance's units."""
        assert self.objective is not None
        components, sets = Components(self.objective, self._tied), Sets.empty()
        components.check_sizes(MOST_LP_NODES, "the full cluster LP")
        for component in components.listed(np.flatnonzero(components.sizes > 1)):
            nodes = np.unique(components.groups[component.nodes])
            weights, scale = pair_weights(component, self.objective.repulsion)
            gains = (weights / (scale * Fraction(self.units[nodes[0]]))).clip(-1e300, 1e300)
            gains = np.where(component.parted(), -np.inf, gains.astype(float))
            sets = sets.joined(best_sets(gains, nodes))
        return sets.feasible(np.ones(self.graph.n), 0)

    def solver(self, deadline: Deadline) -> Solver:
        return Solver(self.graph, self.task.options.rng, deadline, self.task.missing is not None)

    def labels(self, found: np.ndarray) -> np.ndarray:
        """A clustering of the instance, as one of the nodes."""
        labels = found[self.groups]
        if self.objective is None:
            return labels
        return split_unlinked(self.objective, labels, self.task.constraints)

    def costs(self, labels: np.ndarray) -> Costs:
        """What prices clusterings of the nodes. It is most accurate near ``labels``."""
        if self._rows is not None:
            return SampledCosts.accurate_for(labels, self._rows, self.task.options)
        assert self.objective is not None
        return ExactCosts(self.objective, self.task.reader.queries)

    def relaxation(
        self, atoms: np.ndarray, coarse: Instance, sets: Sets, costs: Costs
    ) -> ClusterLP:
        """``sets`` are of the nodes of ``coarse``, which are the instance's ``atoms``."""
        units = np.ones(coarse.n)
        units[atoms] = self.units
        sets = sets._replace(gains=sets.gains * units[sets.items[sets.starts[:-1]]])
        return ClusterLP(
            self.task.reader.index.listed_names(), atoms[self.groups], coarse, sets, costs
        )


def _rows_to_sample(reader: Reader, options: Options) -> RowSampler | None:
    probe, n, known = Probe(reader, options.rng, distinct=True), reader.n, reader.entry_count
    if options.method == "exact" or n < 2 or known == 0:
        return None
    dense = max(_DENSE_ENTRIES, _DENSE_DEGREE * n)
    if options.method == "auto" and known is not None and known < min(dense, reader.remaining + 1):
        return None
    if not probe.has_entries:
        return None
    reader.index.check_size()
    rows = RowSampler(probe)
    entries = rows.degrees.sum()
    # Rows no longer than the draws would be read whole, and three times over.
    short = rows.degrees.max() * rows.plus_share <= DRAWS
    sparse = options.method == "auto" and entries * rows.plus_share < dense
    return None if (short or sparse) and entries + n <= reader.remaining else rows


def solve_lp(task: Task) -> ClusterLP:
    problem = Problem(task, True, Deadline())
    graph = problem.graph
    if task.options.method == "exact" or graph.n == 0:
        sets = add_singletons(problem.optimal_sets(), graph.n)
        return problem.relaxation(np.arange(graph.n), graph, sets, problem.costs(problem.groups))
    with progress_bar(task.options.progress, "stages") as report:
        solver = problem.solver(Deadline())
        found = solver.search()
        report(1, 2)
        sets = solver.relax(found, effort=3)
        report(2, 2)
    costs = problem.costs(solver.best[problem.groups])
    return problem.relaxation(solver.atoms, solver.coarse, sets, costs)


def find_clusters(task: Task, time_limit: float | None, certify: bool) -> Clustering:
    reader, options, deadline = task.reader, task.options, Deadline(time_limit)
    # Who gives time wants the best clustering, which a sample cannot show.
    may_sample = options.method == "sample" or time_limit is None or reader.limit < np.inf
    if options.method == "exact" or reader.n == 0:
        return _optimal_clustering(task, deadline)
    problem = Problem(task, may_sample and not certify, deadline)
    objective, bound = problem.objective, 0.0
    with progress_bar(options.progress, "stages") as report:
        solver = problem.solver(deadline)
        sets, passes = solver.run(report), 1
        labels = problem.labels(solver.best)
        if certify and objective is not None:
            components = Components(objective, task.constraints)
            labels, bound = prove_bound(
                components, _split(components, labels), options.rng, deadline
            )
        while time_limit and objective and not deadline.passed() and objective.cost(labels) > bound:
            newer, passes = solver.run_again(), passes + 1
            labels = objective.crossover(labels, problem.labels(solver.best))
            sets = max(sets, newer, key=lambda solution: solution.gains @ solution.amounts)
            report(4 * passes, 4 * passes)
    labels = labels if objective is None else split_unlinked(objective, labels, task.constraints)
    costs = problem.costs(labels)
    result = clustering(labels, reader.index.listed_names(), costs.of(labels))
    result.lp = problem.relaxation(solver.atoms, solver.coarse, sets, costs)
    if certify and objective is not None:
        result.lower_bound = objective.typed(min(bound, float(result.cost)))
    return result


def _split(components: Components, labels: np.ndarray) -> np.ndarray:
    return np.unique(labels * len(labels) + components.labels, return_inverse=True)[1]


def _optimal_clustering(task: Task, deadline: Deadline) -> Clustering:
    objective = Objective.of(task.reader.edges(), task.missing)
    components = Components(objective, task.constraints)
    components.check_sizes(MOST_NODES, "the optimal clustering")
    chosen = np.flatnonzero(components.sizes > 1)
    labels, proved = solve_exactly(components, chosen, components.groups, deadline)
    if len(proved) < len(chosen):
        raise TimeoutError("no optimum was proved within time_limit. Use method='auto'")
    labels = split_unlinked(objective, labels, task.constraints)
    cost = ExactCosts(objective, task.reader.queries).of(labels)
    result = clustering(labels, task.reader.index.listed_names(), cost)
    result.lower_bound = objective.typed(float(cost))
    return result
