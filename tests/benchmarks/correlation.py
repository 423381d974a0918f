"""Correlation clustering beside Pivot and igraph's Leiden."""

import networkx as nx
import numpy as np
from scipy import sparse

import common
import graphs
import nx_sublinear as nxs
import peers
from common import header, show, timed
from nx_sublinear.core import EdgeList
from nx_sublinear.correlation.problem import sign_instance
from nx_sublinear.search.memory import Deadline, iterated_local_search

cluster, cost_of = nxs.cluster_lp_correlation_clustering, nxs.correlation_clustering_cost


def leiden(A):
    time, found = peers.leiden(A)
    return time, cost_of(A, found)


def pivot(A):
    free, clusters = np.ones(A.shape[0], bool), []
    for v in np.random.default_rng(0).permutation(len(free)):
        if free[v]:
            row = A.indices[A.indptr[v] : A.indptr[v + 1]]
            clusters.append([v, *row[free[row]]])
            free[clusters[-1]] = False
    return cost_of(A, clusters)


def above(cost, best):
    return 100 * (cost / best - 1)


def exact():
    rows = []
    for _, A, published in common.pace("exact"):
        if published["optimum"]:
            optimum, found = int(published["optimum"]), cluster(A, seed=0)
            # With one seed, a time limit only adds to the default search.
            longer = found if found.cost == optimum else cluster(A, time_limit=1, seed=0)
            costs = found.cost, longer.cost, leiden(A)[1], pivot(A)
            bound = cluster(A, certify=True, seed=0).lower_bound
            rows.append([*(cost == optimum for cost in costs), bound / optimum])
    rows = np.array(rows)
    header("Instances", "Optimal", "With 1 s", "Leiden", "Pivot", "Bound / optimum: mean", "Most")
    shares = (f"{share:.1%}" for share in rows[:, :4].mean(axis=0))
    show(len(rows), *shares, f"{rows[:, 4].mean():.3f}", f"{rows[:, 4].max():.3f}")


def relaxation():
    header("Line graph of", "LP value / optimum", "Time")
    for n in (8, 16, 24, 40):
        G = nx.line_graph(nx.complete_graph(n))
        time, lp = timed(lambda seed, G=G: nxs.solve_cluster_lp(G, seed=seed), 3)
        show(f"K_{n}", f"{lp.value / (n * (n - 1) * (n - 2) / 4):.4f}", f"{time:.2f} s")
    rng, excess = np.random.default_rng(0), []
    for seed in range(300):
        G = nx.gnp_random_graph(int(rng.integers(8, 14)), rng.uniform(0.2, 0.8), seed)
        best = nxs.solve_cluster_lp(G, method="exact").value
        excess.append(above(nxs.solve_cluster_lp(G, seed=seed).value, best) if best else 0)
    header("Random graphs of 8 to 13 nodes", "Over 1% above the LP over all sets", "Worst")
    show(len(excess), int(np.greater(excess, 1).sum()), f"{max(excess):.2f}%")


def _table(names, rows, digits):
    for name, row in [*zip(names, rows), ("Mean", np.mean(rows, axis=0))]:
        show(name, *(f"{x:.{d}f}" for x, d in zip(row, digits)))


def heuristic():
    cluster(graphs.road_grid(20), seed=0)
    header("Instance", "Ours, % above best", "Leiden, %", "Pivot, %", "Ours, s", "Leiden, s")
    names, rows = [], []
    for name, A, published in common.pace("heur"):
        time, found = timed(lambda _, A=A: cluster(A, seed=0))
        leiden_time, leiden_cost = leiden(A)
        gaps = (above(x, int(published["best_known"])) for x in (found.cost, leiden_cost, pivot(A)))
        names.append(name)
        rows.append([*gaps, time, leiden_time])
    _table(names, rows, (3, 2, 0, 2, 2))


def one_second():
    """What the cluster LP is worth: a time limit, beside as long a search that only anneals."""
    cluster(graphs.road_grid(20), time_limit=0.1, certify=True)
    header("Instance", "% above best with 1 s", "Without the LP")
    names, rows = [], []
    for name, A, published in common.pace("heur"):
        upper, rng = sparse.triu(A, format="coo"), np.random.default_rng(0)
        graph = sign_instance(EdgeList(A.shape[0], upper.row, upper.col, upper.data))
        labels = iterated_local_search(graph, np.arange(graph.n), rng, Deadline(1), 0, True, 1000)
        costs = cluster(A, time_limit=1, seed=0).cost, cost_of(A, labels)
        names.append(name)
        rows.append([above(x, int(published["best_known"])) for x in costs])
    _table(names, rows, (3, 3))


if __name__ == "__main__":
    common.main(exact, relaxation, heuristic, one_second)
