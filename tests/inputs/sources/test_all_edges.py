"""Reading all edges of a graph at once, against the edges that it was built from."""

from collections import UserDict
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import graphs
import igraph_sublinear
import nx_sublinear as nxs
from nx_sublinear.inputs.oracles import reading
from nx_sublinear.inputs.sources import WeightRule


class OwnDicts(nx.MultiGraph):
    adjlist_inner_dict_factory = edge_key_dict_factory = edge_attr_dict_factory = UserDict


def random_edges(n, m):
    """They have loops and repeats, and leave the last node alone."""
    rng = np.random.default_rng(0)
    return list(zip(*rng.integers(n - 1, size=(2, m)).tolist(), rng.normal(size=m).tolist()))


def read(G):
    with reading(G, "weight", WeightRule()) as reader:
        return sorted(zip(*(x.tolist() for x in reader.edges()[1:]))), reader.queries.total


def renamed(n, edges):
    return nx.relabel_nodes(graphs.as_networkx(n, edges, nx.MultiGraph), lambda v: (7 * v + 3) % n)


HOSTS = {
    "igraph": graphs.as_igraph,
    "multigraph": graphs.OBJECT_HOSTS["multigraph"],
    "own dicts": lambda n, edges: graphs.as_networkx(n, edges, OwnDicts),
    "integers that are no positions": renamed,
}


@pytest.mark.parametrize("host", HOSTS)
@pytest.mark.parametrize("m", [0, 30, 400])
def test_every_edge_is_read_and_counted(host, m):
    edges = random_edges(20, m)
    expected = sorted((min(u, v), max(u, v), w) for u, v, w in edges if u != v)
    loops = (m - len(expected)) * (2 if host == "igraph" else 1)
    assert read(HOSTS[host](20, edges)) == (expected, 2 * len(expected) + loops)


@pytest.mark.parametrize("one", [1.0, True, Fraction(1), 1 + 0j, np.int8(1)])
def test_a_neighbour_that_only_equals_its_node(one):
    G = nx.empty_graph(3)
    G.add_edge(2, one, weight=5)
    assert read(G) == ([(1, 2, 5)], 2)


@pytest.mark.parametrize("method", ["sample", "exact"])
def test_float32_weights_after_an_edge_without_one(method):
    G = nx.path_graph(4)
    G.edges[2, 3]["weight"] = np.float32(0.1)
    assert nxs.approx_number_connected_components(G, threshold=0.1, method=method, seed=0) == 3


def test_igraphs_modularity_of_a_signed_graph_counts_the_positive_edges():
    g = graphs.as_igraph(20, edges := random_edges(20, 100))
    found = igraph_sublinear.cluster_lp_correlation_clustering(g, threshold=0, seed=0)
    assert found.modularity == g.modularity(found.membership, [max(w, 0) for *_, w in edges])


@pytest.mark.parametrize("sign", [1.0, -1.0])
@pytest.mark.parametrize("scale", [1e-300, 1.0, -1e300])
def test_the_light_edges_and_the_highest_key_of_a_matrix(sign, scale, code_path):
    """Loops and absent edges count for neither."""
    edges = [(0, 1, 2 * scale), (1, 2, 3 * scale), (2, 3, 5 * scale), (3, 4, np.inf)]
    A = graphs.as_scipy(5, [*edges, (0, 0, 9 * scale), (1, 1, np.nan), (2, 2, 0.0)])
    keys = sorted(sign * w for *_, w in edges[:3])
    with reading(A, "weight", WeightRule(skip_infinite=True)) as reader:
        light, highest = reader.bulk.light_edges(sign, keys[1])
    assert (light.w.tolist(), highest) == (keys[:1], keys[2])


def test_a_long_unsorted_row_with_repeats_is_read_as_scipy_adds_it_up(code_path):
    rng = np.random.default_rng(0)
    A = graphs.stored_twice(graphs.star(weights := 4.0 * rng.permutation(700)), (0.25, 0.75))
    order = rng.permutation(1400)
    A.indices[:1400], A.data[:1400] = A.indices[order], A.data[order]
    census = nxs.approx_slc_cost(A, method="sample", seed=0)
    assert census == graphs.linkage_cost(np.sort(weights))
