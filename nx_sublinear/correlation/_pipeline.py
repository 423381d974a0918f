"""From a graph to the LP and its clustering: the choice between reading and sampling."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core import Queries
from ..inputs.access import DENSE_DEGREE, DENSE_ENTRIES, Probe, RandomRows, Reader
from ..sampling import Options, progress_bar
from ..search.memory import Deadline, Instance, quick_search
from ..search.shards import (
    LocalRunner,
    ShardedGraph,
    Weighing,
    budget_for,
    read_shards,
    refuse_in_shards,
)
from ..support.checks import warn
from ._costs import Costs, ExactCosts, sampled_costs
from ._relaxing import relax_whole
from ._results import Clustering, ClusterLP, priced_clustering
from .distributed import FOOTPRINT, cluster_shards, scored_edges, warn_of_weights
from .lp import DRAWS, Fractional, LandmarkSampler, RowSampler, Solver
from .problem import Components, Objective, Plan, WeightRange, minus_pairs, split_unlinked
from .proof import optimal_labels, prove_bound
from .search import Search, update, with_small_components

# If a sample may have missed these shares of its cost, "auto" reads the graph, and others warn.
_UNEXPLAINED_TO_READ, _UNEXPLAINED_TO_WARN = 0.03, 0.15
# What a sample takes in memory for each node.
_SAMPLE_BYTES = 5000
# Shards in which a node has more "+" edges than this are too much traffic to gather.
_MOST_GATHERED_NEIGHBOURS = 32

Rows = RowSampler | LandmarkSampler
Report = Callable[[int, int], None]


class ClusteringCall(NamedTuple):
    """The arguments of one call."""

    reader: Reader
    plan: Plan
    options: Options
    as_frame: bool = False

    def read_whole(self) -> ExactCosts:
        reader, plan = self.reader, self.plan
        edges = reader.edges()
        scoring, objective = plan.scoring.applied(edges, reader.precision, plan.earlier_missing)
        weights = WeightRange.of((edges if objective.by_sign else objective.edges).w)
        scoring.warn_of_misreading(weights, reader.n, plan.searched)
        minus = minus_pairs(objective, edges)
        return ExactCosts(objective, reader.queries, plan.constraints, minus, scoring.threshold)

    def sample(self) -> tuple[Rows, np.ndarray, Instance] | None:
        """Sample a dense graph, or return None if all of it must be read.

        The result is the sampler, each node's atom, and the instance on the atoms.
        """
        reader, options = self.reader, self.options
        if not self.plan.is_plain:
            if options.method == "sample":
                warn("weights, constraints and updates cannot be sampled, so all edges are read")
            return None
        if (rows := _rows_to_sample(reader, options)) is None:
            return None
        atoms, graph, unexplained = rows.instance()
        affordable = rows.entries + reader.n <= reader.remaining
        if unexplained > _UNEXPLAINED_TO_READ and options.method == "auto" and affordable:
            return None
        self.plan.scoring.warn_of_misreading(rows.weights, reader.n, self.plan.constraints)
        if unexplained > _UNEXPLAINED_TO_WARN:
            warn(
                "the sample found no cluster for many nodes, and may have missed small or faint "
                "ones. method='auto' with no max_queries reads the whole graph then"
            )
        return rows, atoms, graph

    def relaxation(self, solution: Fractional, costs: Costs) -> ClusterLP:
        return ClusterLP(self.names(), *solution, costs)

    def names(self) -> Sequence[Any]:
        return self.reader.index.names_for(self.as_frame)

    def result(self, labels: np.ndarray, costs: Costs) -> Clustering:
        return priced_clustering(labels, self.names(), costs, self.plan.previous, not self.as_frame)


def _rows_to_sample(reader: Reader, options: Options) -> Rows | None:
    probe, n, known = Probe(reader, options.rng, distinct=True), reader.n, reader.entry_count
    if options.reads_all or n < 2 or known == 0:
        return None
    dense = max(DENSE_ENTRIES, DENSE_DEGREE * n)
    if options.method == "auto" and known is not None and known < min(dense, reader.remaining + 1):
        return None
    if not probe.has_entries:
        least = dense / n if options.method == "auto" and reader.limit == math.inf else 4 * DRAWS
        rows_read = RandomRows.if_dense(reader, options.rng, least)
        if rows_read is None or (
            options.method == "auto" and n * rows_read.mean_degree < min(dense, reader.remaining)
        ):
            return None
        return LandmarkSampler(rows_read, options.rng)
    reader.index.check_size()
    rows = RowSampler(probe)
    entries = rows.entries
    # Rows no longer than the draws would be read whole, and three times over.
    short = rows.degrees.max() * rows.plus_share <= DRAWS
    sparse = options.method == "auto" and entries * rows.plus_share < dense
    return None if (short or sparse) and entries + n <= reader.remaining else rows


def _solver_of_sample(graph: Instance, rng: np.random.Generator, deadline: Deadline) -> Solver:
    return Solver(graph, quick_search(graph, True, rng, deadline), True, rng, deadline)


def solve_lp(task: ClusteringCall) -> ClusterLP:
    options = task.options
    with progress_bar(options.progress, "stages") as report:
        if (sample := task.sample()) is None:
            costs = task.read_whole()
            return task.relaxation(relax_whole(costs, options, report), costs)
        rows, atoms, graph = sample
        solver = _solver_of_sample(graph, options.rng, Deadline())
        solution = Fractional.of(solver, solver.solve_lp(report), atoms)
    return task.relaxation(solution, sampled_costs(solver.best[atoms], rows, options))


def find_clusters(
    task: ClusteringCall, deadline: Deadline, certify: bool, limit: int | None
) -> Clustering:
    reader, options = task.reader, task.options
    budget = budget_for(reader, limit, FOOTPRINT)
    # With ``time_limit``, skip sampling: the best clustering needs all edges.
    may_sample = not deadline.is_set and (
        budget is None or _SAMPLE_BYTES * reader.n <= budget.limit
    )
    may_sample |= options.method == "sample" or reader.limit < np.inf
    if budget is not None:
        refuse_in_shards(
            budget, **{"certify": certify, "the exact method": options.method == "exact"}
        )
    with progress_bar(options.progress, "stages" if budget is None else "tasks") as report:
        if may_sample and not certify and (sample := task.sample()) is not None:
            return _cluster_sample(task, *sample, deadline, report)
        if budget is not None:
            return _cluster_in_shards(task, LocalRunner(budget, deadline, report))
        return _cluster_whole(task, task.read_whole(), certify, deadline, report)


def _cluster_in_shards(task: ClusteringCall, runner: LocalRunner) -> Clustering:
    graph, ranges = read_shards(task.reader, runner, task.plan.scoring.prepare)
    return cluster_from_shards(task, graph, ranges, task.reader.queries)


def cluster_from_shards(
    task: ClusteringCall, graph: ShardedGraph, ranges: list[WeightRange], queries: Queries
) -> Clustering:
    """Cluster shards that ``Scoring.prepare`` has weighed. The task's reader names the nodes.

    A small, sparse graph of signs is gathered, so that its result has the LP.
    """
    (_, plan, options, as_frame), runner = task, graph.runner
    scoring = plan.scoring.chosen(lambda: scored_edges(graph), plan.earlier_missing)
    warn_of_weights(graph, ranges, plan := plan._replace(scoring=scoring))
    wants_lp = plan.is_plain and not (as_frame or runner.deadline.is_set)
    if (
        wants_lp
        and FOOTPRINT.fits(2 * graph.edge_count, graph.n, runner.budget.limit)
        and graph.weighed(Weighing(1, 0, 1)).strengths().max(initial=0) <= _MOST_GATHERED_NEIGHBOURS
    ):
        objective = Objective.of(edges := graph.edges(), None)
        costs = ExactCosts(objective, queries, minus=minus_pairs(objective, edges))
        return _cluster_whole(task, costs, False, runner.deadline, lambda done, total: None)
    return cluster_shards(graph, plan, options.rng, task.names(), queries, not as_frame)


def _cluster_whole(
    task: ClusteringCall, costs: ExactCosts, certify: bool, deadline: Deadline, report: Report
) -> Clustering:
    (reader, plan, options, _), objective = task, costs.objective
    components = Components(objective, plan.searched)
    is_exact = options.method == "exact" or reader.n == 0
    report(0, 1)
    search = Search(components, options.rng, deadline)
    labels, passes = search.labels, 1
    bound: float | None = None
    if is_exact:
        labels, is_proved = optimal_labels(components, labels, options.rng, deadline, search.better)
        bound = math.inf if is_proved else None
    elif certify:
        labels, bound = prove_bound(components, labels, options.rng, deadline)
    # A certificate takes longer than a pass of the cluster LP, which may close its gap.
    while not (is_exact or deadline.passed()) and (deadline.is_set or (certify and passes == 1)):
        report(passes, passes + 1)
        if objective.cost(labels) <= (bound or 0) or not search.run_again():
            break
        labels, passes = objective.crossover(labels, search.labels), passes + 1
    report(passes, passes)
    if labels is not search.labels:
        labels = split_unlinked(objective, labels, plan.searched)
    if plan.to_update and reader.n:
        labels = update(components, plan.to_update, labels, search.is_large, options.rng)
    result = task.result(labels, costs)
    if not (is_exact or task.as_frame):
        result.lp = ClusterLP(result.nodes, *search.solution(), costs)
    if bound is not None:
        result.lower_bound = objective.typed(min(bound, float(result.cost)))
    return result


def _cluster_sample(
    task: ClusteringCall,
    rows: Rows,
    atoms: np.ndarray,
    graph: Instance,
    deadline: Deadline,
    report: Report,
) -> Clustering:
    report(1, 2)
    solver = _solver_of_sample(graph, task.options.rng, deadline)
    sets = solver.run()
    report(2, 2)
    labels = with_small_components(solver.best[atoms], *rows.read_short_rows())
    costs = sampled_costs(labels, rows, task.options)
    result = task.result(labels, costs)
    result.lp = task.relaxation(Fractional.of(solver, sets, atoms), costs)
    return result
