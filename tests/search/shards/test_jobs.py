"""The three jobs in shards, against the same calls in memory."""

import errno
import os
import pickle
import tempfile
import tracemalloc

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.cluster.hierarchy import is_monotonic, is_valid_linkage
from scipy.sparse.csgraph import connected_components

import graphs
import igraph_sublinear
import nx_sublinear as nxs
from nx_sublinear.search.shards import LocalRunner, _budget, _local, _moves

pytestmark = pytest.mark.slow

cluster, communities = nxs.cluster_lp_correlation_clustering, nxs.find_communities
hierarchy, cost_of = nxs.hierarchical_clustering, nxs.correlation_clustering_cost
JOBS = [cluster, communities, hierarchy]
TINY = {"memory_limit": "300KB", "seed": 0}


def shuffled(A):
    order = np.random.default_rng(0).permutation(A.shape[0])
    return sparse.csr_array(A)[order][:, order]


BLOCKS = shuffled(graphs.planted(1500, k=30, degree=12, between=0.2)[0])
HUBS = shuffled(graphs.power_law(2000).sign())
LATTICE = shuffled(graphs.noisy_lattice(13, regions=8))
RECORDS = shuffled(graphs.scored_records(1800, strays=0.5)[0])


@pytest.fixture(autouse=True)
def _few_waves(monkeypatch, request):
    """As on Dask. That is harder on the search, and takes fewer calls."""
    monkeypatch.setattr(LocalRunner, "waves", 4)
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")  # Such tiny tasks would wait for the GIL.
    if "true_shards" not in request.fixturenames:
        monkeypatch.setattr(_moves, "_LEAST_CUTS", 2)
        monkeypatch.setattr(_budget, "_SHARD_BYTES", 20)


@pytest.fixture
def true_shards():
    """The shards have the size that the limit gives them. In other tests they are fewer."""


def table(A, name=int):
    rows = [(name(u), name(v), w) for u, v, w in graphs.edge_list(A)]
    return pd.DataFrame(rows, columns=graphs.COLUMNS)


def priced(A, found):
    """The result's own figure, once it is checked against the graph."""
    if isinstance(found, nxs.Communities):
        own, true = found.modularity, nx.community.modularity(nx.Graph(A), found)
    else:
        price = nxs.dasgupta_cost if isinstance(found, nxs.Dendrogram) else cost_of
        own, true = found.cost, price(A, found)
    assert own == pytest.approx(true)
    return float(own)


def are_connected(A, labels):
    entries = A.tocoo()
    inside = A.copy()
    inside.data = 1.0 * (labels[entries.row] == labels[entries.col])
    inside.eliminate_zeros()
    return connected_components(inside)[0] == labels.max() + 1


@pytest.mark.parametrize(("A", "share"), [(BLOCKS, 0.99), (HUBS, 0.95), (abs(LATTICE), 0.99)])
def test_communities(A, share):
    found = communities(A, **TINY)
    assert priced(A, found) >= share * communities(A, seed=0).modularity
    assert are_connected(A, found.labels)
    assert found.queries.total == A.nnz


def test_communities_take_their_keywords(true_shards):
    capped = communities(BLOCKS, max_size=20, **TINY)
    assert max(map(len, capped)) <= 20
    assert capped.modularity >= 0.95 * communities(BLOCKS, max_size=20, seed=0).modularity
    dense = {"objective": "cpm", "resolution": 0.03}
    assert len(communities(BLOCKS, **dense, **TINY)) == len(communities(BLOCKS, **dense, seed=0))
    apart = {"resolution": 5, **TINY}  # At 1, blocks merge in many ways that are equally good.
    first = communities(BLOCKS, **apart)
    assert communities(BLOCKS, previous=first, **apart).changed == []
    later = communities(BLOCKS, previous=first.to_frame()[:1000], **apart)
    assert np.mean(later.to_frame()["cluster"] == first.to_frame()["cluster"]) > 0.98


@pytest.mark.parametrize(
    ("A", "keywords"),
    [
        (BLOCKS, {}),
        (HUBS, {}),
        (LATTICE, {"missing": 0}),
        (RECORDS, {"threshold": 0.2, "missing": -0.1}),
    ],
)
def test_correlation_clustering(A, keywords):
    found, whole = cluster(A, **keywords, **TINY), cluster(A, **keywords, seed=0)
    assert found.cost.exact
    assert found.cost == cost_of(A, found, **keywords)
    # On so small a graph, the search in memory makes up to 60 rounds.
    assert found.cost <= 1.03 * whole.cost
    assert found.margins == pytest.approx(whole._costs.margins(found.labels))
    assert found.margins.min() >= 0


def scaled(A, factors):
    """Multiply the score of each pair by `factors(rng, upper triangle)`."""
    upper = sparse.triu(A, format="coo").astype(float)
    upper.data *= factors(np.random.default_rng(0), upper)
    return sparse.csr_array(upper + upper.T)


@pytest.mark.parametrize(
    ("A", "factors", "missing"),
    [
        (LATTICE, lambda rng, x: rng.lognormal(0, 3, x.nnz), 0),
        (LATTICE, lambda rng, x: 10 ** rng.uniform(-12, 12, x.nnz), 0),
        (RECORDS, lambda rng, x: 10 ** rng.uniform(-12, 12, x.nnz), -0.1),
        (RECORDS, lambda rng, x: np.where(rng.random(x.nnz) < 0.01, 1e15, 1), 0),
        (RECORDS, lambda rng, x: 1 / abs(x.data), 0),
        (HUBS, lambda rng, x: np.where(rng.random(x.nnz) < 0.62, 1, -1), 0),
    ],
    ids=["log-normal", "24 orders", "24 and missing", "a few", "ties", "tied hubs"],
)
def test_scores_of_any_spread(A, factors, missing):
    A = scaled(A, factors)
    found = cluster(A, missing=missing, **TINY)
    assert found.cost == cost_of(A, found, missing=missing)
    assert found.cost <= 1.03 * cluster(A, missing=missing, seed=0).cost


def test_the_size_of_a_veto_changes_nothing():
    vetoes = RECORDS.multiply(RECORDS < -1.5)
    small, huge = (cluster(RECORDS + x * vetoes, missing=0, **TINY) for x in (1e3, 1e300))
    assert small == huge
    assert cost_of(vetoes, huge, missing=0) == 0


@pytest.mark.parametrize("bridge", [0, 1])
def test_a_heavy_half_does_not_hide_a_light_one(bridge):
    n = LATTICE.shape[0]
    A = sparse.block_diag([LATTICE, 1e30 * LATTICE], "lil")
    A[0, n] = A[n, 0] = bridge
    labels = cluster(A.tocsr(), missing=0, **TINY).labels
    most = 1.03 * cluster(LATTICE, missing=0, seed=0).cost
    assert max(cost_of(LATTICE, half, missing=0) for half in labels.reshape(2, n)) <= most


def test_tiers_take_constraints_updates_and_a_time_limit():
    A = scaled(RECORDS, lambda rng, x: np.where(rng.random(x.nnz) < 0.3, 1e20, 1))
    apart = np.transpose(sparse.triu(A > 1e20).nonzero())[::5]
    given = {"must_link": [(v, v + 1) for v in range(0, 40, 2)], "missing": 0}
    given["cannot_link"] = apart[apart[:, 0] > 40]
    first = cluster(A, **given, **TINY)
    assert first.cost <= 1.03 * cluster(A, **given, seed=0).cost
    later = cluster(A, **given, previous=first, **TINY)
    assert later.cost <= first.cost
    assert np.mean(later.to_frame()["cluster"] == first.to_frame()["cluster"]) > 0.97
    for found in first, later, cluster(A, **given, time_limit=1e-9, **TINY):
        assert (found.labels[:40:2] == found.labels[1:40:2]).all()
        assert np.diff(found.labels[given["cannot_link"]]).all()


@pytest.mark.parametrize("job", JOBS)
def test_the_unit_of_the_weights_changes_nothing(job):
    A, keywords = (LATTICE, {"missing": 0}) if job is cluster else (abs(LATTICE), {})
    tiny, huge = (job(A * 2.0**power, **keywords, **TINY) for power in (-700, 700))
    if job is hierarchy:
        assert np.array_equal(tiny.linkage[:, :2], huge.linkage[:, :2])
    else:
        assert tiny == huge


@pytest.mark.parametrize("job", JOBS)
@pytest.mark.parametrize("shape", [nx.star_graph, nx.path_graph])
def test_a_star_or_a_path_with_lone_nodes_and_zeros(job, shape):
    A = nx.to_scipy_sparse_array(nx.disjoint_union(shape(8000), nx.empty_graph(2)), dtype=float)
    A.data[[0, A.indptr[1]]] = 0  # The edge (0, 1).
    before = A.copy()
    found, whole = (priced(A, job(A, memory_limit=x, seed=0)) for x in ("300KB", None))
    assert found >= 0.99 * whole - 1e-9 if job is communities else found <= 1.08 * whole
    assert all(map(np.array_equal, (A.data, A.indices), (before.data, before.indices)))


def test_small_components_keep_their_answers():
    small = graphs.scored_records(1200, ties=True)[0]
    found = cluster(sparse.block_diag([small, LATTICE], "csr"), missing=0, **TINY)
    assert {frozenset(x) for x in cluster(small, missing=0)} < set(map(frozenset, found))


@pytest.mark.parametrize("missing", [None, 0])
@graphs.ANY_SCORES
def test_constraints_hold_in_a_giant(missing):
    rng = np.random.default_rng(0)
    near = rng.permutation(sparse.triu(RECORDS > 0).nonzero(), axis=1)
    apart = [pair for pair in np.transpose((RECORDS > 1.5).nonzero()).tolist() if min(pair) > 40]
    given = {
        "must_link": [(v, v + 1) for v in range(0, 40, 2)],
        "cannot_link": apart[::7],
        "one_per": {int(v): v % 5 for v in near[0] if v > 40},
        "missing": missing,
    }
    found, whole = cluster(RECORDS, **given, **TINY), cluster(RECORDS, **given, seed=0)
    labels = found.labels
    assert all(labels[u] == labels[v] for u, v in given["must_link"])
    assert all(labels[u] != labels[v] for u, v in given["cannot_link"])
    assert len({(labels[v], x) for v, x in given["one_per"].items()}) == len(given["one_per"])
    assert found.cost == cost_of(RECORDS, found, missing=missing) <= 1.03 * whole.cost
    assert found.margins == pytest.approx(whole._costs.margins(labels))


@pytest.mark.parametrize("groups", [40, 700])
def test_a_hub_keeps_the_heaviest_of_each_group(groups):
    w, group = np.random.default_rng(0).normal(0.3, 1, 1500), np.arange(1501) % groups
    best = w.clip(0).sum() - pd.Series(w.clip(0)).groupby(group[1:]).max().drop(0).sum()
    assert cluster(graphs.star(w), missing=0, one_per=group, **TINY).cost == pytest.approx(best)


def test_a_hub_keeps_the_heavier_of_each_parted_pair():
    w, pairs = np.random.default_rng(0).uniform(0.1, 1, 1500), np.arange(1500).reshape(-1, 2)
    found = cluster(graphs.star(w), missing=0, cannot_link=1 + pairs, **TINY)
    assert found.cost == pytest.approx(w[pairs].min(axis=1).sum())


@pytest.mark.parametrize(("weight", "cost"), [(30, 30), (3000, 700)])
def test_a_heavy_leaf_that_is_parted_from_many(weight, cost):
    A, apart = graphs.star([weight] + [1] * 1499), [(1, leaf) for leaf in range(2, 702)]
    assert cluster(A, missing=0, cannot_link=apart, **TINY).cost == cost


def test_a_threshold_has_the_precision_of_the_scores():
    A = LATTICE.copy()
    A.data = np.where(A.data > 0, 0.8, 0.7).astype(np.float32)  # As a float64, that exceeds 0.8.
    found = cluster(A, threshold=0.8, **TINY)
    assert (len(found), found.cost) == (A.shape[0], 0)


def test_an_update_of_a_giant_keeps_its_ids():
    first = cluster(LATTICE, missing=0, seed=1)
    assert cluster(LATTICE, missing=0, previous=first, **TINY).changed == []
    old = first.to_frame()["cluster"][:2000] + 100
    later = cluster(LATTICE, missing=0, previous=old, **TINY)
    assert np.mean(later.to_frame()["cluster"][:2000] == old) > 0.97
    assert later.cost <= 1.02 * first.cost
    frozen = cluster(LATTICE, missing=0, previous=old % 3, frozen=True, **TINY)
    assert (frozen.to_frame()["cluster"][:2000] == old % 3).all()
    poor = cluster(LATTICE, missing=0, previous=np.zeros(len(first.labels), int), **TINY)
    assert poor.cost <= 1.04 * first.cost


def test_an_update_of_a_long_path_keeps_the_best_pairs():
    n = 50_000  # Its square exceeds int32.
    A = sparse.diags_array([np.ones(n - 1)] * 2, offsets=[-1, 1], format="csr")
    assert cluster(A, previous=np.arange(n) // 2, memory_limit="8MB", seed=0).changed == []


@pytest.mark.parametrize(
    ("A", "ratio"),
    [
        (BLOCKS, 1.08),
        (abs(RECORDS), 1.08),
        (graphs.star(np.arange(1.0, 4000)), 1.08),
        # A known loss: the best tree of a small power law sheds its nodes one by one, and a piece
        # cannot be taken apart.
        (HUBS, 1.2),
    ],
)
def test_trees(A, ratio, true_shards):
    tree = hierarchy(A, **TINY)
    assert is_valid_linkage(tree.linkage)
    assert is_monotonic(tree.linkage)
    assert tree.cost.exact
    assert priced(A, tree) <= ratio * hierarchy(A, seed=0).cost


def test_what_comes_after_a_tree():
    A = sparse.block_diag([BLOCKS, np.zeros((3, 3))], "csr")
    tree = pickle.loads(pickle.dumps(hierarchy(A, node_weight="degree", **TINY)))
    assert tree.cost == pytest.approx(nxs.dasgupta_cost(A, tree, node_weight="degree"))
    modularity = nx.community.modularity(nx.Graph(A), tree.communities())
    assert modularity >= 0.98 * communities(A, seed=0).modularity
    few, many = tree.levels([2, 10])
    assert (len(few), len(many), len(tree.communities(7)), len(tree.cut(500))) == (2, 10, 7, 500)
    assert all(any(x <= y for y in few) for x in many)
    assert max(map(len, tree.communities(max_size=200, resolution=0.01))) <= 200
    for keywords in {"k": 500}, {"max_size": 5}, {"resolution": 3}:
        with pytest.raises(ValueError, match=r"built in shards.*call find_communities"):
            tree.communities(**keywords)
    assert tree.plot().has_data()


@pytest.mark.parametrize("job", JOBS)
def test_threads_change_nothing(job, monkeypatch):
    found = job(BLOCKS, **TINY)
    monkeypatch.setenv("NUMBA_NUM_THREADS", "2")
    again = job(BLOCKS, **TINY)
    assert np.array_equal(found, again) if job is hierarchy else found == again


@pytest.mark.parametrize(("job", "key"), [(cluster, "cost"), (communities, "modularity")])
@pytest.mark.parametrize("limit", [None, "300KB"])
def test_from_parquet_to_parquet(job, key, limit, tmp_path, monkeypatch):
    table(BLOCKS, "n{}".format).to_parquet(tmp_path / "edges.parquet")
    G = nxs.GraphOracle.from_edges(tmp_path / "edges.parquet", path=tmp_path / "store")
    expected = job(G, memory_limit=limit, seed=0)
    with monkeypatch.context() as patch:
        patch.setattr("nx_sublinear.results._partition.groups", None)
        patch.setattr("nx_sublinear.inputs.tables.TextIds.__iter__", None)
        frame = job(G, memory_limit=limit, as_frame=True, seed=0)
        frame.to_parquet(tmp_path / "clusters.parquet")
        stored = pd.read_parquet(tmp_path / "clusters.parquet")
        later = job(G, previous=stored, memory_limit=limit, as_frame=True, seed=0)
        few = stored[:100].set_axis(stored.index[:100].astype(object))
        job(G, previous=few, memory_limit=limit, as_frame=True, seed=0)
    assert frame.to_dict() == expected.to_frame().to_dict()
    assert stored.attrs == expected.to_frame().attrs
    assert type(frame.attrs[key]) is float
    assert frame.attrs[key] == getattr(expected, key)
    assert (later["cluster"] == later["previous"]).all()


@pytest.mark.parametrize("job", JOBS)
def test_a_store_goes_to_shards_when_it_does_not_fit(job, tmp_path, monkeypatch):
    G, tasks = nxs.GraphOracle.from_edges(table(BLOCKS), path=tmp_path), []
    monkeypatch.setattr(LocalRunner, "count_tasks", lambda *_, **__: tasks.append(1))
    job(G, seed=0)
    monkeypatch.setattr("nx_sublinear.search.shards._budget.PROCESS_BYTES", 0)
    monkeypatch.setattr("nx_sublinear.search.shards._budget.usable_memory", lambda: 10**6)
    job(BLOCKS, seed=0)
    assert not tasks
    job(G, seed=0)
    assert tasks
    monkeypatch.setattr("nx_sublinear.search.shards._budget.usable_memory", lambda: 10**5)
    G = nxs.GraphOracle.open(tmp_path)
    with pytest.raises(MemoryError, match=r"1,500 nodes.*needs 0\.\d+ GB"):
        job(G, seed=0)
    assert G.queries.total == 0


@pytest.mark.parametrize("job", JOBS)
def test_a_store_goes_to_shards_where_the_memory_is_unknown(job, tmp_path, monkeypatch):
    G, budgets = nxs.GraphOracle.from_edges(table(BLOCKS), path=tmp_path), set()
    monkeypatch.setattr(LocalRunner, "count_tasks", lambda x, **_: budgets.add(x.budget.limit))
    monkeypatch.setattr(_budget, "usable_memory", lambda: np.inf)
    job(G, seed=0)
    monkeypatch.setattr(_budget, "_BLIND_LIMIT", 10**6)
    job(G, seed=0, memory_limit="1TB")
    assert not budgets
    job(G, seed=0)
    assert budgets == {10**6}


@pytest.mark.parametrize(
    ("job", "keywords"),
    [
        (cluster, {"certify": True}),
        (cluster, {"method": "exact"}),
        (hierarchy, {"labels": np.arange(1500) % 2}),
    ],
)
def test_keywords_that_need_the_whole_graph_are_refused_unread(job, keywords):
    G = nxs.as_oracle(BLOCKS)
    with pytest.raises(ValueError, match=r"needs the whole graph in memory.*higher memory_limit"):
        job(G, **keywords, **TINY)
    assert G.queries.total == 0


@pytest.mark.parametrize("job", JOBS)
@pytest.mark.parametrize("limit", [None, "300KB"])
def test_no_time_still_gives_a_valid_result(job, limit, capsys):
    found = job(BLOCKS, time_limit=1e-9, memory_limit=limit, progress=True)
    assert "100%" in capsys.readouterr().err
    assert priced(BLOCKS, found) != pytest.approx(priced(BLOCKS, job(BLOCKS)), rel=1e-9)


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left")])
@pytest.mark.parametrize("job", JOBS)
def test_a_failure_leaves_nothing_behind(job, failure, tmp_path, monkeypatch):
    G = nxs.GraphOracle.from_edges(table(BLOCKS), path=tmp_path / "store")
    (folder := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    write, writes = _local._Spool._write_all, iter(range(30))

    def failing(spool, data):
        assert not os.listdir(folder) or os.name == "nt"
        if next(writes, None) is None:
            raise failure
        write(spool, data)

    monkeypatch.setattr(_local._Spool, "_write_all", failing)
    with pytest.raises(type(failure)) as raised:
        job(G, **TINY)
    assert isinstance(failure, KeyboardInterrupt) or "scratch" in str(raised.value)
    assert not os.listdir(folder)
    G.validate()


@pytest.mark.parametrize("job", JOBS)
def test_other_graphs_and_parallel_edges(job):
    edges = [*graphs.edge_list(BLOCKS), (7, 7, 1.0)]
    halves = graphs.as_networkx(1500, [(u, v, w / 2) for u, v, w in edges] * 2, nx.MultiGraph)
    found = job(halves, **TINY)
    assert priced(BLOCKS, found) == pytest.approx(priced(BLOCKS, job(BLOCKS, seed=0)), rel=0.05)


def test_igraph_takes_the_keywords():
    g = graphs.as_igraph(1500, graphs.edge_list(BLOCKS))
    frame = igraph_sublinear.find_communities(g, as_frame=True, **TINY)
    assert frame["cluster"].tolist() == igraph_sublinear.find_communities(g, **TINY).membership


@pytest.mark.parametrize("job", JOBS)
def test_bad_input(job):
    A = BLOCKS.astype(float)
    A.data[-1] = np.nan
    with pytest.raises(ValueError, match=r"edge \(1499, \d+\) has weight nan"):
        job(A, **TINY)
    A.data[-1] = np.inf
    with pytest.raises(ValueError, match=r"edge \(1499, \d+\) has weight inf"):
        job(A, **TINY)
    with pytest.raises(ValueError, match="symmetric"):
        job(sparse.triu(BLOCKS, format="csr"), **TINY)
    with pytest.raises(nx.NetworkXNotImplemented):
        job(nx.DiGraph(BLOCKS), **TINY)
    with pytest.raises(ValueError, match="memory_limit must be"):
        job(BLOCKS, memory_limit="much")


def test_a_tree_refuses_negative_weights():
    with pytest.raises(ValueError, match=r"edge \(\d+, \d+\) has weight -"):
        hierarchy(LATTICE, **TINY)


@pytest.mark.parametrize("job", JOBS)
def test_the_arrays_stay_within_the_limit(job, true_shards, monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "2")
    A = shuffled(graphs.planted(3000, k=60, degree=60, between=0.2)[0])
    keywords = {"memory_limit": "2MB", "seed": 0} | ({} if job is hierarchy else {"as_frame": True})
    job(BLOCKS, **keywords | TINY)
    tracemalloc.start()
    try:
        job(A, **keywords)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak <= 2e6 + 200 * 3000 + 1e6 < 40 * A.nnz
