"""Other solvers of correlation clustering. Each gives its time, without set-up, and its labels."""

import random

import igraph
import numpy as np
from scipy import sparse

from common import timed


def leiden(A, iterations=5):
    """For the unweighted objective, which is CPM at resolution 0.5."""
    upper = sparse.triu(A, format="coo")
    g = igraph.Graph(A.shape[0], np.c_[upper.row, upper.col])
    random.seed(0)
    time, found = timed(
        lambda _: g.community_leiden("CPM", resolution=0.5, n_iterations=iterations)
    )
    return time, found.membership


def signed_leiden(A):
    """CPM at resolution 0 is the multicut problem."""
    upper = sparse.triu(A, format="coo")
    g = igraph.Graph(A.shape[0], np.c_[upper.row, upper.col])
    random.seed(0)
    time, found = timed(lambda _: g.community_leiden("CPM", upper.data, 0, n_iterations=5))
    return time, found.membership


def multicut_problem(n, u, v, w):
    from bioimage_cpp.graph import UndirectedGraph

    graph = UndirectedGraph.from_edges(n, np.c_[u, v].astype(np.uint64))
    return graph, np.ascontiguousarray(w)


def multicut(problem):
    from bioimage_cpp.graph import multicut

    steps = [multicut.GreedyAdditiveMulticut(), multicut.KernighanLinMulticut()]
    return multicut.ChainedMulticutSolvers(steps).optimize(multicut.MulticutObjective(*problem))


def gaec_kl(A):
    upper = sparse.triu(A, format="coo")
    problem = multicut_problem(A.shape[0], upper.row, upper.col, upper.data)
    return timed(lambda _: multicut(problem))


def scc(A):
    """It takes integers, so other weights are scaled and rounded."""
    from chszlablib import Decomposition, Graph

    weights = A.data if (A.data % 1 == 0).all() else np.round(1000 * A.data)
    graph = Graph.from_csr(A.indptr, A.indices, edge_weights=weights.astype(np.int64))
    time, found = timed(lambda _: Decomposition.correlation_clustering(graph))
    return time, found.assignment
