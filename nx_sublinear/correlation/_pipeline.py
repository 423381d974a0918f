"""From a graph to the LP and its clustering: the choice between reading and sampling."""

from __future__ import annotations

import numpy as np

from ..checks import warn
from ..graphs import EdgeList
from ..oracles import Probe, Reader
from ..sampling import Options, progress_bar
from ._certificate import lower_bound
from ._costs import Costs, ExactCosts, SampledCosts
from ._exact import optimal_labels, optimal_sets
from ._instance import Instance, disagreements, plus_edges
from ._lp import with_singletons
from ._packing import Sets
from ._results import Clustering, ClusterLP, clustering
from ._sampled import DRAWS, RowSampler, sampled_instance
from ._search import Stop
from ._solver import Solver

# "auto" samples a graph with at least this many "+" entries, in all and for each node.
_DENSE_ENTRIES, _DENSE_DEGREE = 10**6, 500
# If a sample may have missed these shares of its cost, "auto" reads the graph, and others warn.
_DOUBT_TO_READ, _DOUBT_TO_WARN = 0.03, 0.15


class Problem:
    """A graph, read whole or sampled, as an instance on groups of its nodes."""

    def __init__(self, reader: Reader, options: Options, may_sample: bool) -> None:
        self.reader, self.options = reader, options
        self._rows = _rows_to_sample(reader, options) if may_sample else None
        self.plus: EdgeList | None = None
        if self._rows is not None:
            self.groups, self.graph, doubt = sampled_instance(self._rows)
            affordable = self._rows.degrees.sum() + reader.n <= reader.remaining
            if doubt > _DOUBT_TO_READ and options.method == "auto" and affordable:
                self._rows = None
            elif doubt > _DOUBT_TO_WARN:
                warn(
                    "the sample found no cluster for many nodes, and may have missed small or "
                    "faint ones. method='auto' with no max_queries reads the whole graph then"
                )
        if self._rows is None:
            self.plus = plus_edges(reader.edges())
            self.groups, self.graph = np.arange(reader.n), Instance.of(self.plus)

    def costs(self, labels: np.ndarray) -> Costs:
        """What prices clusterings of the nodes. It is most accurate near ``labels``."""
        if self._rows is not None:
            return SampledCosts.accurate_for(labels, self._rows, self.options)
        assert self.plus is not None
        return ExactCosts(self.plus, self.reader.queries)

    def relaxation(self, solver: Solver, sets: Sets, costs: Costs) -> ClusterLP:
        return ClusterLP(
            self.reader.listed_names(), solver.atoms[self.groups], solver.coarse, sets, costs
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
    reader.check_size()
    rows = RowSampler(probe)
    entries = rows.degrees.sum()
    # Rows no longer than the draws would be read whole, and three times over.
    short = rows.degrees.max() * rows.plus_share <= DRAWS
    sparse = options.method == "auto" and entries * rows.plus_share < dense
    return None if (short or sparse) and entries + n <= reader.remaining else rows


def solve_lp(reader: Reader, options: Options) -> ClusterLP:
    problem = Problem(reader, options, may_sample=True)
    if options.method == "exact" or reader.n == 0:
        assert problem.plus is not None
        sets = with_singletons(optimal_sets(problem.plus), reader.n)
        costs = problem.costs(problem.groups)
        return ClusterLP(reader.listed_names(), problem.groups, problem.graph, sets, costs)
    with progress_bar(options.progress, "stages") as report:
        solver = Solver(problem.graph, options.rng, Stop())
        found = solver.search()
        report(1, 2)
        sets = solver.relax(found, effort=3)
        report(2, 2)
    return problem.relaxation(solver, sets, problem.costs(solver.best[problem.groups]))


def find_clusters(
    reader: Reader, options: Options, time_limit: float | None, certify: bool
) -> Clustering:
    stop = Stop(time_limit)
    # Who gives time wants the best clustering, which a sample cannot show.
    hurried = options.method == "sample" or time_limit is None or reader.limit < np.inf
    problem = Problem(reader, options, may_sample=hurried and not certify)
    plus = problem.plus
    if options.method == "exact" or reader.n == 0:
        assert plus is not None
        labels = optimal_labels(plus, stop)
        result = clustering(labels, reader.listed_names(), problem.costs(labels).of(labels))
        result.lower_bound = int(result.cost)
        return result
    with progress_bar(options.progress, "stages") as report:
        solver = Solver(problem.graph, options.rng, stop)
        sets, bound, passes = solver.run(report), 0, 1
        if certify and plus is not None:
            bound = lower_bound(plus, disagreements(plus, solver.best), options.rng, stop)
        while time_limit and plus and not stop and disagreements(plus, solver.best) > bound:
            newer, passes = solver.run_again(), passes + 1
            sets = max(sets, newer, key=lambda solution: solution.gains @ solution.amounts)
            report(3 * passes, 3 * passes)
    labels = solver.best[problem.groups]
    costs = problem.costs(labels)
    result = clustering(labels, reader.listed_names(), costs.of(labels))
    result.lp = problem.relaxation(solver, sets, costs)
    result.lower_bound = bound if certify else None
    return result
