"""The inputs, hosts, jobs and peers that doors.py times.

A peer starts from the same object as we do, so its time includes a conversion if it needs one.
"""

from collections.abc import Callable
from typing import NamedTuple

import higra
import igraph
import networkit
import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import csgraph
from sknetwork.hierarchy import Paris

import graphs
import nx_sublinear as nxs
import peers
from common import modularity

# Inputs. Each takes a number of edges, and gives a symmetric matrix with about that many.


def social(edges):
    """Groups of about 200 nodes with Pareto degrees. A weight counts the meetings of two nodes."""
    n = max(edges // 6, 25)
    A = graphs.pareto_blocks(n, max(n // 200, 3), seed=44)[0]
    return graphs.reweighted(A, lambda m: np.random.default_rng(44).geometric(0.5, m))


def friends(edges):
    """The social graph with no weights."""
    return graphs.reweighted(social(edges), np.ones)


def roads(edges):
    return graphs.road_grid(round((edges / 1.4) ** 0.5), seed=44)


def dense(edges):
    """Five blocks, with a quarter of all pairs as edges."""
    return graphs.block_model([round((8 * edges) ** 0.5 / 5)] * 5, 0.85, 0.1, seed=44)[0]


def records(edges):
    """Log-odds for pairs within blocks. Most blocks are small, and a few have hundreds of records.

    Each record is compared with those after it in its entity, and with a few others in its block.
    """
    rng, n = np.random.default_rng(44), max(edges * 2 // 7, 30)
    blocks = np.repeat(np.arange(n), (3 + 3 * rng.pareto(1.2, n)).clip(max=600).astype(int))[:n]
    entities = np.cumsum((rng.random(n) < 0.2) | (np.diff(blocks, prepend=-1) > 0))
    first, sizes = np.searchsorted(blocks, blocks), np.bincount(blocks)[blocks]
    u = np.tile(np.arange(n), 8)
    near = (u[: 6 * n] + np.arange(1, 7).repeat(n)) % n
    v = np.append(near, np.tile(first, 2) + rng.integers(np.tile(sizes, 2)))
    same = entities[u] == entities[v]
    kept = same | (np.arange(8 * n) >= 6 * n)
    return graphs.simple(n, u[kept], v[kept], rng.normal(np.where(same, 5, -3), 3.5)[kept])


def without_isolates(A):
    """A table of edges has no such nodes, and all hosts must hold the same graph."""
    kept = np.flatnonzero(np.diff(A.indptr))
    return A[kept][:, kept]


# Hosts, and the quickest plain way from each of them to what a peer takes.


def arrays_of(G):
    """The number of nodes, and the ends and weights of the edges."""
    if isinstance(G, nx.Graph):
        rows = np.fromiter(G.edges(data="weight"), "i8,i8,f8")
        return len(G), rows["f0"], rows["f1"], rows["f2"]
    if isinstance(G, igraph.Graph):
        return G.vcount(), *np.fromiter(G.get_edgelist(), (int, 2)).T, np.array(G.es["weight"])
    if isinstance(G, pd.DataFrame):
        codes, ids = pd.factorize(np.append(G["source"], G["target"]), sort=True)
        return len(ids), *codes.reshape(2, -1), G["weight"].to_numpy()
    upper = sparse.triu(G, format="coo")
    return G.shape[0], upper.row, upper.col, upper.data


def to_networkx(G):
    if isinstance(G, nx.Graph):
        return G
    n, *columns = arrays_of(G)
    return graphs.as_networkx(n, zip(*(x.tolist() for x in columns)))


def to_igraph(G):
    if isinstance(G, igraph.Graph):
        return G
    n, u, v, w = arrays_of(G)
    return igraph.Graph(n, zip(u.tolist(), v.tolist()), edge_attrs={"weight": w.tolist()})


def to_scipy(G):
    return G if sparse.issparse(G) else graphs.matrix(*arrays_of(G))


def to_triangle(G):
    if sparse.issparse(G):
        return sparse.triu(G, format="csr")
    n, u, v, w = arrays_of(G)
    return sparse.csr_array((w, (u.astype(np.int32), v.astype(np.int32))), (n, n))


def to_table(G):
    """Its ids are integers with wide gaps, and its rows are shuffled."""
    _, u, v, w = arrays_of(G)
    ids = {"source": 1009 * u.astype(int) + 7, "target": 1009 * v.astype(int) + 7}
    return pd.DataFrame({**ids, "weight": w}).sample(frac=1, random_state=0, ignore_index=True)


def to_networkit(G):
    n, u, v, w = arrays_of(G)
    g = networkit.Graph(n, weighted=bool((w != 1).any()))
    g.addEdges((np.ascontiguousarray(w), (u.astype(np.uint64), v.astype(np.uint64))))
    return g


def to_higra(G):
    n, u, v, w = arrays_of(G)
    g = higra.UndirectedGraph(n)
    g.add_edges(u, v)
    return g, w


HOSTS = {"networkx": to_networkx, "igraph": to_igraph, "scipy": to_scipy, "table": to_table}


class Peer(NamedTuple):
    name: str
    convert: Callable
    #: Takes the converted graph, and what the job's `given` returns.
    run: Callable
    hosts: tuple = tuple(HOSTS)


def parallel_leiden(g):
    networkit.setNumberOfThreads(2)  # The generator of LFR graphs sets one.
    return networkit.community.ParallelLeiden(g).run().getPartition()


def higra_cost(weighted, tree):
    g, weights = weighted
    nested = higra.scipy_linkage_matrix_to_binary_hierarchy(tree)[0]
    return higra.dasgupta_cost(nested, weights, g, mode="similarity")


LEIDEN = [
    Peer("igraph", to_igraph, lambda g: g.community_leiden("modularity", "weight")),
    Peer("ParallelLeiden", to_networkit, parallel_leiden, ("networkx", "scipy", "table")),
]
FORESTS = [
    Peer("igraph", to_igraph, lambda g: g.spanning_tree("weight", False), ("igraph",)),
    Peer("SciPy", to_triangle, csgraph.minimum_spanning_tree, ("networkx", "scipy", "table")),
]
COMPONENTS = [
    Peer("NetworkX", to_networkx, nx.number_connected_components, ("networkx",)),
    Peer("igraph", to_igraph, lambda g: len(g.connected_components()), ("igraph",)),
    Peer("SciPy", to_scipy, lambda A: csgraph.connected_components(A, True, "strong")[0]),
]
PLAIN_SEARCH = [Peer("no max_size", HOSTS[host], nxs.find_communities, (host,)) for host in HOSTS]
HIGRA = [Peer("Higra", to_higra, higra_cost)]
PARIS = [Peer("Paris", to_scipy, lambda A: Paris().fit_predict(sparse.csr_matrix(A)))]
CPM = [Peer("igraph", to_igraph, lambda g: g.community_leiden("CPM", resolution=0.5))]
GAEC_KL = [Peer("GAEC+KL", lambda G: peers.multicut_problem(*arrays_of(G)), peers.multicut)]


def networkx_own(function):
    return [Peer("NetworkX", to_networkx, function, ("networkx",))]


# Quality. Each measure takes the matrix, our result and the peer's.


def labels_of(found):
    """The labels in any library's clustering, in the order of the matrix."""
    if isinstance(found, igraph.VertexClustering):
        return np.array(found.membership)
    if isinstance(found, networkit.Partition):
        return np.array(found.getVector())
    if isinstance(found, nxs.Partition):
        return found.labels[np.argsort(list(found.nodes))]
    if isinstance(found[0], set):
        labels = np.repeat(np.arange(len(found)), [len(nodes) for nodes in found])
        return labels[np.argsort([v for nodes in found for v in nodes])]
    return np.asarray(found, int)


def modularity_ratio(A, ours, theirs):
    return f"modularity {modularity(A, labels_of(ours)) / modularity(A, labels_of(theirs)):.4f}"


def cost_ratio(A, ours, theirs, **keywords):
    cost = nxs.correlation_clustering_cost(A, labels_of(theirs), **keywords)
    return f"cost {ours.cost / cost:.4f}"


def tree_ratio(A, ours, theirs):
    return f"cost {ours.cost / nxs.dasgupta_cost(A, theirs):.3f}"


def error(ours, truth):
    return f"error {abs(ours / truth - 1):.1%}"


def forest_error(statistic, ours_of=float):
    return lambda A, ours, _: error(ours_of(ours), statistic(graphs.forest_weights(A)))


def peer_error(A, ours, theirs):
    return error(ours, theirs)


def count_error(A, ours, theirs):
    """The number of components is promised to within a share of the nodes."""
    return f"error {abs(ours - theirs) / A.shape[0]:.1%} of n"


def merged_weight(tree):
    heights = tree.linkage[:, 2]
    return heights[np.isfinite(heights)].sum()


def same_edges(A, ours, theirs):
    same = nx.utils.graphs_equal(ours, theirs) if isinstance(ours, nx.Graph) else ours == theirs
    return "the same" if same else "DIFFERENT"


def some_tree(A):
    """A tree in SciPy's format, with the heights 0, 1, 2 and so on."""
    linkage = nxs.single_linkage(A, kind="similarity").linkage.copy()
    linkage[:, 2] = np.arange(len(linkage))
    return (linkage,)


def some_labels(A):
    return (np.arange(A.shape[0]) // 200,)


class Job(NamedTuple):
    graph: Callable
    #: Source text, so that a new process can run it on any release. On an igraph graph, `nxs` is
    #: `igraph_sublinear`.
    call: str
    peers: list = ()
    quality: Callable = lambda *_: ""
    #: From the matrix, the further arguments. The call knows them as `given`.
    given: Callable = lambda A: ()
    hosts: tuple = tuple(HOSTS)


JOBS = {
    "communities": Job(social, "nxs.find_communities(G)", LEIDEN, modularity_ratio),
    "max_size": Job(social, "nxs.find_communities(G, max_size=10)", PLAIN_SEARCH),
    "tree": Job(social, "nxs.hierarchical_clustering(G)", PARIS, tree_ratio),
    "signs": Job(friends, "nxs.cluster_lp_correlation_clustering(G)", CPM, cost_ratio),
    "scores": Job(
        records,
        "nxs.cluster_lp_correlation_clustering(G, threshold=0)",
        GAEC_KL,
        lambda *results: cost_ratio(*results, threshold=0),
    ),
    "single_linkage": Job(
        roads, "nxs.single_linkage(G)", FORESTS, forest_error(np.sum, merged_weight)
    ),
    "exact_weight": Job(
        roads, "nxs.approx_mst_weight(G, method='exact')", FORESTS, forest_error(np.sum)
    ),
    "weight": Job(roads, "nxs.approx_mst_weight(G)", FORESTS, forest_error(np.sum)),
    "slc_cost": Job(roads, "nxs.approx_slc_cost(G)", FORESTS, forest_error(graphs.linkage_cost)),
    "profile": Job(roads, "nxs.approx_slc_profile(G)", FORESTS),
    "components": Job(roads, "nxs.approx_number_connected_components(G)", COMPONENTS, count_error),
    "dasgupta": Job(social, "nxs.dasgupta_cost(G, *given)", HIGRA, peer_error, some_tree),
    "dasgupta_estimate": Job(
        social, "nxs.approx_dasgupta_cost(G, tree=given[0])", HIGRA, peer_error, some_tree
    ),
    "contracted": Job(social, "nxs.approx_contracted_graph(G, *given)", given=some_labels),
    "clustering_cost": Job(
        friends, "nxs.correlation_clustering_cost(G, *given)", given=some_labels
    ),
    "sparsifier": Job(dense, "nxs.cut_sparsifier(G)"),
    "louvain": Job(
        social,
        "nx.community.louvain_communities(G, backend='sublinear')",
        networkx_own(nx.community.louvain_communities),
        modularity_ratio,
        hosts=("networkx",),
    ),
    "spanning_edges": Job(
        roads,
        "list(nx.minimum_spanning_edges(G, backend='sublinear'))",
        networkx_own(lambda G: list(nx.minimum_spanning_edges(G))),
        same_edges,
        hosts=("networkx",),
    ),
    "spanning_tree": Job(
        roads,
        "nx.minimum_spanning_tree(G, backend='sublinear')",
        networkx_own(nx.minimum_spanning_tree),
        same_edges,
        hosts=("networkx",),
    ),
}
