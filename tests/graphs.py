"""Seeded graphs, the same graph on every host, and independent answers."""

import igraph
import networkit
import networkx as nx
import numpy as np
import pyarrow
import pytest
import rustworkx
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import KDTree

import nx_sublinear as nxs


def matrix(n, u, v, w):
    """A symmetric CSR array from distinct edges. Zero weights stay stored."""
    rows, columns = (np.concatenate(x).astype(np.int32) for x in ([u, v], [v, u]))
    return sparse.csr_array((np.concatenate([w, w]).astype(float), (rows, columns)), (n, n))


def simple(n, u, v, w=None, best=np.minimum):
    """`matrix` of edges that may hold loops and repeats."""
    u, v = np.minimum(u, v).astype(np.int64), np.maximum(u, v).astype(np.int64)
    w = np.ones(len(u)) if w is None else np.asarray(w)
    pairs, w = (u * n + v)[u != v], w[u != v]
    order = np.argsort(pairs)
    pairs, firsts = np.unique(pairs[order], return_index=True)
    return matrix(n, pairs // n, pairs % n, best.reduceat(w[order], firsts))


def road_grid(side, seed=0):
    """70% of a lattice's edges, with log-normal weights."""
    rng = np.random.default_rng(seed)
    ids = np.arange(side * side, dtype=np.int32).reshape(side, side)
    u = np.concatenate([ids[:, :-1].ravel(), ids[:-1].ravel()])
    v = np.concatenate([ids[:, 1:].ravel(), ids[1:].ravel()])
    keep = rng.random(len(u)) < 0.7
    return matrix(side * side, u[keep], v[keep], rng.lognormal(size=keep.sum()))


def full_lattice(side):
    ids = np.arange(side * side).reshape(side, side)
    return simple(side * side, np.append(ids[:, :-1], ids[:-1]), np.append(ids[:, 1:], ids[1:]))


def power_law(n, exponent=2.5, seed=0):
    """Power-law degrees of mean about 8, and Zipf weights."""
    rng = np.random.default_rng(seed)
    odds = np.arange(1, n + 1) ** -0.7
    u, v = rng.choice(n, (2, 4 * n), p=odds / odds.sum())
    return simple(n, u, v, rng.zipf(exponent, 4 * n), np.maximum)


def path(weights):
    ids = np.arange(len(weights))
    return matrix(len(weights) + 1, ids, ids + 1, np.asarray(weights))


def lower_bound_path(n, heavy, share, seed=0):
    """Section 8 of Peng, Sohler and Xu: weight `heavy` on a random `share` of edges, else 1."""
    return path(np.where(np.random.default_rng(seed).random(n - 1) < share, heavy, 1))


def one_heavy_edge(n):
    """A path whose middle edge weighs as much as all the others."""
    return path(np.where(np.arange(n - 1) == n // 2, n, 1.0))


def roads_with_ferries(side, islands=20, seed=0):
    """Strips of a lattice of roads. One ferry joins each to the next. They weigh the most."""
    upper = sparse.triu(road_grid(side, seed), format="coo")
    u, v, w = upper.row, upper.col, upper.data.astype(float)
    strips = np.arange(side**2) // side * islands // side
    crossing = np.flatnonzero(strips[u] != strips[v])
    ferries = crossing[np.unique(strips[u[crossing]], return_index=True)[1]]
    w[ferries] = w.sum() / islands
    kept = np.append(np.flatnonzero(strips[u] == strips[v]), ferries)
    return matrix(side**2, u[kept], v[kept], w[kept])


def planted(n, shape="line", k=8, degree=24, between=0.1, unequal=False, seed=0):
    """Random clusters joined in a line or a clique, and each node's cluster.

    With `unequal`, sizes vary threefold, clusters' mean degrees twofold, and degrees log-normally.
    """
    rng = np.random.default_rng(seed)
    shares = np.linspace(1, 3 if unequal else 1, k)
    codes = np.sort(rng.choice(k, n, p=shares / shares.sum()))
    pull = np.ones(n)
    if unequal:
        pull = rng.lognormal(0, 0.5, n) * rng.permutation(np.linspace(1, 2, k))[codes]
    running = np.append(0, pull.cumsum())
    volumes = np.bincount(codes, pull)

    def members(clusters):
        spots = (volumes.cumsum() - volumes)[clusters] + rng.random(len(clusters)) * volumes[
            clusters
        ]
        return np.minimum(np.searchsorted(running, spots, "right") - 1, n - 1)

    m = n * degree // 2
    inside = rng.choice(k, round(m * (1 - between)), p=volumes / volumes.sum())
    a = rng.integers(k - (shape == "line"), size=m - len(inside))
    b = a + 1 if shape == "line" else (a + rng.integers(1, k, len(a))) % k
    return simple(n, members(np.append(inside, a)), members(np.append(inside, b))), codes


def near_cliques(clusters, size, seed=0):
    """90% of the pairs inside clusters and a tenth as many edges at random, and the clusters."""
    rng = np.random.default_rng(seed)
    n, (a, b) = clusters * size, np.triu_indices(size, 1)
    members = rng.permutation(n).reshape(clusters, size)
    kept = rng.random((clusters, len(a))) < 0.9
    noise = rng.integers(n, size=(2, kept.sum() // 10))
    u, v = np.append(members[:, a][kept], noise[0]), np.append(members[:, b][kept], noise[1])
    return simple(n, u, v), [set(row) for row in members.tolist()]


def seeds_of(codes, count, seed=0):
    chosen = np.random.default_rng(seed).choice(len(codes), count, replace=False)
    return dict(zip(chosen.tolist(), codes[chosen].tolist(), strict=True))


def edge_list(A):
    upper = sparse.triu(A, 1, format="coo")
    return list(zip(upper.row.tolist(), upper.col.tolist(), upper.data.tolist(), strict=True))


def as_networkx(n, edges, cls=nx.Graph):
    G = cls()
    G.add_nodes_from(range(n))
    G.add_weighted_edges_from(edges)
    return G


def as_igraph(n, edges, directed=False):
    g = igraph.Graph(n, [edge[:2] for edge in edges], directed)
    g.es["weight"] = [edge[2] for edge in edges]
    return g


def as_scipy(n, edges):
    edges = [*edges, *((v, u, w) for u, v, w in edges if u != v)]
    u, v, w = zip(*edges, strict=True) if edges else ((), (), ())
    return sparse.csr_array((np.array(w, float), (np.array(u, int), np.array(v, int))), (n, n))


def as_csr_oracle(n, edges):
    A = as_scipy(n, edges)
    return nxs.GraphOracle.from_csr(A.indptr, A.indices, A.data)


def as_callable(n, edges, with_degree=True):
    rows = [([], []) for _ in range(n)]
    for u, v, w in edges:
        for a, b in {(u, v), (v, u)}:
            rows[a][0].append(b)
            rows[a][1].append(w)
    degree = (lambda v: len(rows[v][0])) if with_degree else None
    return nxs.GraphOracle.from_callable(n, rows.__getitem__, degree=degree)


def as_rustworkx(n, edges, cls=rustworkx.PyGraph):
    """It has had a node more, and its payloads are dicts and numbers by turns."""
    g = cls()
    g.add_nodes_from(range(n + 1))
    g.remove_node(n)
    g.add_edges_from([(u, v, {"weight": w} if (u + v) % 2 else w) for u, v, w in edges])
    return g


def as_networkit(n, edges, directed=False):
    g = networkit.Graph(n, weighted=True, directed=directed)
    for edge in edges:
        g.addEdge(*edge)
    return g


def as_table(n, edges):
    columns = {name: [edge[i] for edge in edges] for i, name in enumerate(COLUMNS)}
    return nxs.GraphOracle.from_edges(columns, nodes=range(n))


#: For tests whose random weights may look like misread scores.
ANY_SCORES = pytest.mark.filterwarnings("ignore:the weights look like", "ignore:no pair is neg")
COLUMNS = "source", "target", "weight"
#: Hosts that keep any object as a weight, and parallel edges apart.
OBJECT_HOSTS = {
    "multigraph": lambda n, edges: as_networkx(n, edges, nx.MultiGraph),
    "multidigraph view": lambda n, edges: as_networkx(n, edges, nx.MultiDiGraph).to_undirected(
        as_view=True
    ),
    "igraph": as_igraph,
    "directed igraph": lambda n, edges: nxs.as_oracle(as_igraph(n, edges, True), undirected=True),
    "rustworkx": as_rustworkx,
    "callable": as_callable,
    "callable without degree": lambda n, edges: as_callable(n, edges, with_degree=False),
}
SPARSE_HOSTS = {
    "networkx": as_networkx,
    "subgraph view": lambda n, edges: as_networkx(n + 1, [*edges, (0, n, 1)]).subgraph(range(n)),
    **OBJECT_HOSTS,
    "networkit": as_networkit,
    "scipy": as_scipy,
    "csr oracle": as_csr_oracle,
}
HOSTS = {**SPARSE_HOSTS, "dense": lambda n, edges: as_scipy(n, edges).toarray()}


def forest_weights(A, kind="distance"):
    """The forest's weights in merge order, by SciPy on the weights' ranks."""
    upper = sparse.triu(A, 1, format="csr")
    sign = 1 if kind == "distance" else -1
    keys, ranks = np.unique(sign * upper.data, return_inverse=True)
    ranked = sparse.csr_array(
        (ranks + 1.0, upper.indices.astype(np.int32), upper.indptr.astype(np.int32)), upper.shape
    )
    return sign * np.sort(keys[minimum_spanning_tree(ranked).data.astype(int) - 1])


def linkage_cost(weights):
    return float(np.cumsum(weights).sum())


def holds(estimate, truth):
    return estimate.interval[0] <= truth <= estimate.interval[1]


@st.composite
def small_graphs(draw, weights=None, max_nodes=12):
    """(n, edges) of a simple graph. The default weights have many ties, and both signs."""
    n = draw(st.integers(1, max_nodes))
    pairs = [(u, v) for u in range(n) for v in range(u + 1, n)]
    chosen = draw(st.lists(st.sampled_from(pairs), unique=True)) if pairs else []
    weights = st.integers(-3, 4) if weights is None else weights
    return n, [(u, v, draw(weights)) for u, v in chosen]


def block_model(sizes, p, q, seed=0):
    """Pairs are edges with odds `p` inside a block and `q` between two, and each node's block."""
    codes = np.repeat(np.arange(len(sizes)), sizes)
    draws = np.random.default_rng(seed).random((len(codes), len(codes)), np.float32)
    u, v = np.nonzero(np.triu(draws < np.where(codes[:, None] == codes, p, q), 1))
    return matrix(len(codes), u, v, np.ones(len(u))), codes


def blocks_of(codes):
    return [set(np.flatnonzero(codes == code).tolist()) for code in np.unique(codes)]


def reweighted(A, weights):
    """`A` with `weights(number of edges)` in place of its own."""
    upper = sparse.triu(A, format="coo")
    return matrix(A.shape[0], upper.row, upper.col, weights(upper.nnz))


def stored_twice(A, parts=(0.5, 0.5), side_by_side=True):
    """A CSR array that sums to `A`, with each entry stored as these parts of it."""
    rows = np.tile(np.repeat(np.arange(A.shape[0]), np.diff(A.indptr)), 2)
    indices, data = np.tile(A.indices, 2), np.concatenate([part * A.data for part in parts])
    order = np.lexsort((indices, rows)) if side_by_side else np.argsort(rows, kind="stable")
    return sparse.csr_array((data[order], indices[order], 2 * A.indptr), A.shape)


HEAVY_TAILS = {
    "Zipf": lambda rng, m: rng.zipf(2, m),
    "log-normal": lambda rng, m: rng.lognormal(0, 2, m),
    "Pareto": lambda rng, m: 1 + rng.pareto(1.3, m),
}


def with_heavy_tail(A, law, seed=0):
    return reweighted(A, lambda m: HEAVY_TAILS[law](np.random.default_rng(seed), m))


def noisy_lattice(side, regions=40, noise=1.0, seed=0):
    """A 3-D lattice cut into Voronoi regions: weights are +1 inside and -1 between, plus noise."""
    rng, ids = np.random.default_rng(seed), np.arange(side**3).reshape(side, side, side)
    places = np.indices(ids.shape).reshape(3, -1).T
    region = KDTree(rng.uniform(0, side, (regions, 3))).query(places)[1]
    u = np.concatenate([np.delete(ids, -1, axis).ravel() for axis in range(3)])
    v = np.concatenate([np.delete(ids, 0, axis).ravel() for axis in range(3)])
    return matrix(
        side**3, u, v, np.where(region[u] == region[v], 1, -1) + rng.normal(0, noise, len(u))
    )


def lfr(n, mixing, degree=15, most=100, seed=0):
    """NetworKit's LFR graph, with power-law degrees and community sizes, and its communities."""
    networkit.setSeed(seed, False)
    networkit.setNumberOfThreads(1)
    generator = networkit.generators.LFRGenerator(n)
    generator.generatePowerlawDegreeSequence(degree, most, -2)
    generator.generatePowerlawCommunitySizeSequence(most // 2, 4 * most, -1)
    generator.setMu(mixing)
    u, v = np.array(list(generator.run().getGraph().iterEdges())).T
    return simple(n, u, v), np.array(generator.getPartition().getVector())


def pareto_blocks(n, k, degree=12, between=0.3, seed=0):
    """A block model whose degrees follow a Pareto law, and its blocks."""
    rng = np.random.default_rng(seed)
    codes = np.sort(rng.integers(k, size=n))
    running = np.append(0, (1 + rng.pareto(1.8, n)).cumsum())
    limits = running[np.searchsorted(codes, np.arange(k + 1))]
    u, anywhere = np.searchsorted(running, rng.uniform(0, running[-1], (2, n * degree // 2))) - 1
    near = np.searchsorted(running, rng.uniform(limits[codes[u]], limits[codes[u] + 1])) - 1
    return simple(n, u, np.where(rng.random(len(u)) < between, anywhere, near)), codes


def star(weights):
    leaves = 1 + np.arange(len(weights))
    return matrix(len(weights) + 1, 0 * leaves, leaves, np.asarray(weights))


def scored_records(n, block=12, density=0.7, ties=False, strays=0.0, seed=0):
    """Pairs within blocks of records, scored about +1 within an entity and -1 between two.

    With `ties`, scores are exactly those, and 4% have the wrong sign. `strays` adds so many pairs
    for each record between any blocks, half of them positive. Also return each record's entity.
    """
    rng, n = np.random.default_rng(seed), n - n % block
    entities = np.cumsum((rng.random(n) < 0.25) | (np.arange(n) % block == 0))
    a, b = np.triu_indices(block, 1)
    blocks, pairs = np.nonzero(rng.random((n // block, len(a)), np.float32) < density)
    u, v = blocks * block + a[pairs], blocks * block + b[pairs]
    w = np.where(entities[u] == entities[v], 1.0, -1.0)
    w = w * np.where(rng.random(len(w)) < 0.04, -1, 1) if ties else rng.normal(w, 0.6)
    far = rng.integers(n, size=(2, int(strays * n)))
    w = np.append(w, rng.choice([-1, 1], far.shape[1]))
    return simple(n, np.append(u, far[0]), np.append(v, far[1]), w), entities


CUT_WEIGHTS = {
    "nearly equal": lambda rng, m: rng.uniform(1, 1.01, m),
    "log-normal": lambda rng, m: rng.lognormal(0, 2, m),
    "Pareto": lambda rng, m: 1 + rng.pareto(0.8, m),
    "600 orders": lambda rng, m: 10 ** rng.uniform(-300, 300, m),
}


def chain_of_cliques(size, bridges, law=None, seed=0):
    """So many random edges join each clique to the next. Also the sides of cuts, by their kind."""
    rng, k = np.random.default_rng(seed), len(bridges) + 1
    n, starts = k * size, size * np.arange(k)
    inside = np.concatenate([np.add(np.triu_indices(size, 1), start) for start in starts], axis=1)
    across = starts[:-1].repeat(bridges) + rng.integers(size, size=(2, sum(bridges)))
    u, v = np.concatenate([inside, across + np.array([[0], [size]])], axis=1)
    A = simple(n, u, v, CUT_WEIGHTS[law](rng, len(u)) if law else None)
    sides = {
        "sparse": np.arange(n)[:, None] < starts[1:],
        "nodes": np.eye(n, dtype=bool),
        "random": rng.random((n, 60)) < np.geomspace(10 / n, 0.5, 60),
    }
    return A, sides


def cuts(A, sides):
    """The weight of each cut whose side is a column."""
    return (sides * (A @ ~sides)).sum(axis=0)


def skip_unless_arrow_takes(value):
    """Older versions of Arrow cannot write UUID objects."""
    try:
        pyarrow.array([value])
    except pyarrow.ArrowInvalid:
        pytest.skip(f"this Arrow cannot convert {type(value).__name__}")


def resolved_records(n, sizes=2.2, compared=8, density=0.9, strays=0.05, noise=1.0, seed=0):
    """Scored pairs of about n records, and each record's entity. A match scores about 2.

    The sizes of entities follow Zipf's law, up to 200. A record is compared with a share `density`
    of its entity, but with at most about `compared` records there. It is also compared with two
    others, which score about -3, and `strays` of those look like matches.
    """
    rng = np.random.default_rng(seed)
    counts = rng.zipf(sizes, n).clip(max=200)
    counts = counts[: np.searchsorted(counts.cumsum(), n)]
    entities, ends = np.arange(len(counts)).repeat(counts), counts.cumsum()
    later = ends[entities] - np.arange(n := len(entities)) - 1
    u = np.arange(n).repeat(later)
    v = u + 1 + np.arange(len(u)) - (later.cumsum() - later)[u]
    is_kept = rng.random(len(u)) < np.minimum(density, compared / counts[entities[u]])
    u, v = np.c_[[u[is_kept], v[is_kept]], rng.integers(n, size=(2, n))]
    means = np.where(rng.random(len(u)) < strays, 1.0, -3.0)
    scores = rng.normal(np.where(entities[u] == entities[v], 2.0, means), noise)
    order = rng.permutation(n)
    return simple(n, order[u], order[v], scores), entities[np.argsort(order)]


def on_mixed_scales(A, entities, scales=(1,), shares=None, sure=0.0, seed=0):
    """Multiply the weights in each entity by one of `scales`, drawn with chances `shares`.

    A pair between two entities takes the lighter scale. A share `sure` of the true, positive pairs
    weighs a million times more.
    """
    rng, (u, v, w) = np.random.default_rng(seed), sparse.find(sparse.triu(A))
    entities = np.unique(entities, return_inverse=True)[1]
    scale = rng.choice(scales, entities.max() + 1, p=shares)[entities]
    is_sure = (entities[u] == entities[v]) & (w > 0) & (rng.random(len(w)) < sure)
    factors = np.minimum(scale[u], scale[v]) * np.where(is_sure, 1e6, 1)
    return simple(len(entities), u, v, w * factors)


def pair_scores(labels, entities):
    """Precision, recall and F1 over all pairs of records."""
    cells = np.unique(np.c_[labels, entities], axis=0, return_inverse=True)[1]
    right, made, true = (
        (counts := np.unique(x, return_counts=True)[1]) @ (counts - 1) / 2
        for x in (cells, labels, entities)
    )
    return right / max(made, 1), right / max(true, 1), 2 * right / max(made + true, 1)


def linked_scores(A, labels, entities):
    """`pair_scores`, where only the matches within a cluster or between two linked ones count."""
    labels, entities = (np.unique(x, return_inverse=True)[1] for x in (labels, entities))
    held = sparse.csr_array((np.ones(len(labels)), (labels, entities)))
    matches, (u, v) = held @ held.T, A.tocoo().coords
    links = sparse.csr_array((np.ones(len(u)), (labels[u], labels[v])), matches.shape).sign()
    links = sparse.triu(links, 1)
    sizes = np.bincount(labels)
    right, made = (matches.trace() - len(labels)) / 2, sizes @ (sizes - 1) / 2
    true = right + links.multiply(matches).sum()
    return right / max(made, 1), right / max(true, 1), 2 * right / max(made + true, 1)
