"""Each fix that a message advises works.

A case is a call that fails or warns, some words of its advice, and a check for each fix that it
names. Advice about saved ids and keys is tried in ``nodedata`` and ``tables``, that about stores in
``store``, and that about Dask's frames in ``backends``.
"""

import datetime
import math

import dask.dataframe as dd
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import sklearn.datasets
import sklearn.metrics
import sklearn.neighbors
from scipy import sparse
from scipy.spatial.distance import pdist, squareform

import dask_sublinear
import graphs
import nx_sublinear as nxs

cluster, local = nxs.cluster_lp_correlation_clustering, nxs.local_correlation_clustering
forest, metric_forest = nxs.approx_mst_weight, nxs.approx_mst_weight_metric
from_edges = nxs.GraphOracle.from_edges


def table(*rows):
    return pd.DataFrame(rows, columns=graphs.COLUMNS)


def communities_on_dask(rows):
    return dask_sublinear.find_communities(dd.from_pandas(rows, 1))


def on_dask(pairs, **keywords):
    return dask_sublinear.approx_mst_weight(dd.from_pandas(pairs, 2), **keywords)


def from_folder(**keywords):
    return dask_sublinear.approx_mst_weight(dd.read_parquet("edges", **keywords))


def sketched(pairs):
    sketch = nxs.GraphSketch(40)
    sketch.add_edges(pairs["source"], pairs["target"], pairs["weight"])
    return sketch.sparsifier()


RNG = np.random.default_rng(0)
REPEATS = table(*zip(*RNG.integers(40, size=(2, 50_000)), 1 + RNG.random(50_000)))
SIZES = [-1e-200, 1e-200, 1e-200, -1, -1, 1, 1, 1, 1, -1e-200]
WIDE = table(*((u, v, w) for (u, v), w in zip(nx.complete_graph(5).edges, SIZES)))
FRACTIONS = table((0, 1, 1.0), (1, 2, 1.5))
HIVE = {"flavor": "hive", "schema": pa.schema([("weight", "float64")])}
NOISE, LATTICE = nx.gnp_random_graph(120, 0.3, 0), graphs.full_lattice(200)
PATH, LONG = table((0, 1, 2.0), (1, 2, 3.0)), nx.path_graph(60)
KM = PATH.rename(columns={"weight": "km"})
SCORES = table(("a", "b", 0.9), ("b", "c", 0.6), ("a", "c", 0.1))
CERTAIN = table((0, 1, math.inf), (1, 2, -1))
LINE = np.array([[0.0], [1], [3], [10], [11], [14]])
D, TWINS = squareform(pdist(LINE)), squareform(pdist([[0], [0], [5]]))
B, UPPER = np.array([[1, 2, 0], [0, 3, 4]]), np.array([[0, 2], [0, 0]])
MASKED = np.ma.masked_equal([[9, 2], [2, 9]], 9)
TREE = nxs.hierarchical_clustering(nx.path_graph("abc"), seed=0)
SINGLE = nxs.single_linkage(PATH)
CLIQUES, MANY = nx.ring_of_cliques(101, 5), {5 * c + 3: c for c in range(101)}
CLOSE = pa.table({"source": pa.array([1, 2], pa.time64("ns")), "target": [7, 8]})
DATABASE = nxs.GraphOracle.from_batches(None, lambda nodes: ([], [], []))
DAY = datetime.date(2020, 1, 1)

# fmt: off
CASES = {
    "Pass one as the weight, or None": (
        lambda: forest(KM),
        lambda: forest(KM, weight="km") == 5,
        lambda: forest(KM, weight=None) == 2,
    ),
    "Pass weight=None for an unweighted graph": (
        lambda: forest(LONG, weight="km"),
        lambda: forest(LONG, weight=None) == 59,
    ),
    "Pass weight=None to ignore it": (
        lambda: forest(D, weight="km"),
        lambda: forest(D, weight=None) == 5,
    ),
    "Leave weight out for the copy's own weights, or pass the table itself": (
        lambda: forest(from_edges(KM.assign(weight=7), weight="km"), weight="weight"),
        lambda: forest(from_edges(KM.assign(weight=7), weight="km")) == 5,
        lambda: forest(KM.assign(weight=7), weight="weight") == 14,
    ),
    "pass threshold=, the score at which .* or missing=0": (
        lambda: cluster(SCORES),
        lambda: cluster(SCORES, threshold=0.5) == [{"a", "b"}, {"c"}],
        lambda: len(cluster(SCORES.assign(weight=SCORES["weight"] - 0.5), missing=0)) == 2,
    ),
    "Pass a higher threshold=": (
        lambda: cluster(SCORES, threshold=0.05),
        lambda: len(cluster(SCORES, threshold=0.5)) == 2,
    ),
    "pass must_link or cannot_link, or clip the scores": (
        lambda: cluster(CERTAIN, missing=0),
        lambda: len(cluster(CERTAIN.replace(math.inf, 0), missing=0, must_link=[(0, 1)])) == 2,
        lambda: len(cluster(CERTAIN.clip(upper=1e9), missing=0)) == 2,
    ),
    "add up to more than a float holds: clip them": (
        lambda: communities_on_dask(table((0, 1, 1e308), (0, 1, 1e308))),
        lambda: len(communities_on_dask(table((0, 1, 1e300), (0, 1, 1e300)))) == 1,
    ),
    "Use method='auto' with the default backend": (
        lambda: cluster(NOISE, method="exact"),
        lambda: cluster(NOISE, method="auto", certify=True, seed=0).lower_bound > 0,
    ),
    "Use the default backend": (
        lambda: local(LONG, [0], backend="networkx", max_queries=30),
        lambda: 0 in local(LONG, [0], max_queries=30, seed=0)[0],
    ),
    "Pass a larger max_queries, or a max_size": (
        lambda: nxs.local_community(LATTICE, [20_100]),
        lambda: 20_100 in nxs.local_community(LATTICE, [20_100], max_queries=10**6),
        lambda: len(nxs.local_community(LATTICE, [20_100], max_size=50)) <= 50,
    ),
    "leave the others out of previous": (
        lambda: cluster(nx.complete_graph(3), previous=[0, 1, 2], frozen=[0, 1]),
        lambda: len(cluster(nx.complete_graph(3), previous={0: 0, 1: 1}, frozen=True)) == 2,
    ),
    "select the two with the nodes": (
        lambda: cluster(LONG, must_link=pd.DataFrame({"a": [0], "b": [9], "c": [1]})),
        lambda: 9 in cluster(LONG, must_link=pd.DataFrame({"a": [0], "b": [9]})).cluster_of(0),
    ),
    "Use method='auto', with backend='networkx'": (
        lambda: nxs.approx_dasgupta_cost(LONG, method="exact"),
        lambda: nxs.approx_dasgupta_cost(LONG, backend="networkx", seed=0).exact,
        lambda: nxs.hierarchical_clustering(LONG, backend="networkx", seed=0).cost.exact,
    ),
    "label every node, or use method='exact'": (
        lambda: nxs.approx_dasgupta_cost(CLIQUES, MANY, method="sample", max_queries=10**6),
        lambda: nxs.approx_dasgupta_cost(CLIQUES, lambda v: v // 5, method="sample", seed=0) > 0,
        lambda: nxs.approx_dasgupta_cost(CLIQUES, MANY, method="exact") > 0,
    ),
    "use single_linkage, or pass similarities such as": (
        lambda: nxs.hierarchical_clustering(D),
        lambda: nxs.single_linkage(D).cut(2) == [{0, 1, 2}, {3, 4, 5}],
        lambda: nxs.hierarchical_clustering(np.exp(-D / D.mean())).cut(2)[0] == {0, 1, 2},
    ),
    "pass np.maximum.D, 1e-30.*csr_array": (
        lambda: nxs.single_linkage(TWINS),
        lambda: len(nxs.single_linkage(np.maximum(TWINS, 1e-30)).cut(threshold=1)) == 2,
        lambda: len(nxs.single_linkage(sparse.csr_array(TWINS)).cut(threshold=1)) == 3,
    ),
    "Use cut, or build a tree with hierarchical_clustering": (
        lambda: SINGLE.communities(),
        lambda: len(SINGLE.cut(2)) == len(nxs.hierarchical_clustering(PATH).communities(2)),
    ),
    "for heights: pass k": (
        lambda: TREE.cut(threshold=1),
        lambda: len(TREE.cut(k=2)) == 2,
    ),
    "pass tree.linkage": (
        lambda: nxs.dasgupta_cost(nx.path_graph("abx"), TREE),
        lambda: nxs.dasgupta_cost(nx.path_graph("abx"), TREE.linkage) == 5,
    ),
    "Add seeds of the other clusters": (
        lambda: nxs.clustering_oracle(nx.barbell_graph(9, 0), {0: "a"}),
        lambda: nxs.clustering_oracle(nx.barbell_graph(9, 0), {0: "a", 17: "b"}, seed=0)(12) == "b",
    ),
    "not implemented for directed graphs: pass as_oracle": (
        lambda: forest(nx.DiGraph([(0, 1)])),
        lambda: forest(nxs.as_oracle(nx.DiGraph([(0, 1)]), undirected=True)) == 1,
    ),
    "an entry either way is an edge, pass as_oracle": (
        lambda: forest(UPPER),
        lambda: forest(nxs.as_oracle(UPPER, undirected=True)) == 2,
    ),
    "For a bipartite matrix B, pass scipy.sparse.block_array": (
        lambda: forest(B),
        lambda: forest(sparse.block_array([[None, B], [B.T, None]])) == 10,
    ),
    "pass G.filled": (lambda: forest(MASKED), lambda: forest(MASKED.filled(0)) == 2),
    "use approx_mst_weight or approx_slc_cost; for a graph of points, pass pos=": (
        lambda: metric_forest(nx.path_graph(6)),
        lambda: forest(nx.path_graph(6)) == 5,
        lambda: metric_forest(nx.path_graph(6), pos=LINE) == 14,
    ),
    "pass D . D.T if it holds one triangle, and np.minimum": (
        lambda: metric_forest(np.triu(D), "precomputed"),
        lambda: metric_forest(np.triu(D) + np.triu(D).T, "precomputed") == 14,
        lambda: metric_forest(np.minimum(D + np.triu(D), D + np.tril(D)), "precomputed") == 14,
    ),
    'pass metric="precomputed"': (
        lambda: metric_forest(D),
        lambda: metric_forest(D, "precomputed") == 14,
    ),
    "pass X.toarray": (
        lambda: metric_forest(sparse.csr_array(LINE), "chebyshev"),
        lambda: metric_forest(sparse.csr_array(LINE).toarray(), "chebyshev") == 14,
    ),
    "For other objects, pass a callable metric": (
        lambda: metric_forest(["a", "abc"]),
        lambda: metric_forest(["a", "abc"], lambda x, y: abs(len(x) - len(y))) == 2,
    ),
    "takes radians": (
        lambda: metric_forest([[90, 0], [0, 0]], "haversine"),
        lambda: round(metric_forest(np.radians([[90, 0], [0, 0]]), "haversine"), 2) == 1.57,
    ),
    "leave backend out. With method='exact'": (
        lambda: metric_forest(np.arange(3001.0), backend="networkx"),
        lambda: metric_forest(np.arange(3001.0), method="exact") == 3000,
    ),
    "Number the nodes from 0 and pass their count": (
        lambda: forest(DATABASE),
        lambda: forest(nxs.GraphOracle.from_batches(3, lambda nodes: ([], [], []))) == 0,
    ),
    "drop or fill such rows": (
        lambda: forest(PATH.assign(weight=[2, None])),
        lambda: forest(PATH.assign(weight=[2, None]).dropna()) == 2,
        lambda: forest(PATH.assign(weight=[2, None]).fillna(1)) == 3,
    ),
    "cast the column to floats": (
        lambda: forest(PATH.astype({"weight": str})),
        lambda: forest(PATH.astype({"weight": str}).astype({"weight": float})) == 5,
    ),
    "cast the ids to strings or tuples": (
        lambda: forest({"source": [[0]], "target": [[1]]}),
        lambda: forest({"source": [(0,)], "target": [(1,)]}) == 1,
    ),
    "cast it to integers": (
        lambda: forest(CLOSE),
        lambda: forest(CLOSE.set_column(0, "source", CLOSE["source"].cast(pa.int64()))) == 2,
    ),
    "If the floats are exact, cast them": (
        lambda: forest(PATH.assign(source=[2.0**60, 1])),
        lambda: forest(PATH.assign(source=[2.0**60, 1]).astype("int64")) == 5,
    ),
    "give both one type": (
        lambda: forest(PATH.astype({"source": str})),
        lambda: forest(PATH.astype({"source": str, "target": str})) == 5,
    ),
    "give it one type in all batches": (
        lambda: from_edges([PATH, PATH.astype({"weight": "f4"})]),
        lambda: forest(from_edges([PATH, PATH.astype({"weight": "f4"}).astype(float)])) == 5,
    ),
    "cast the ids to strings$": (
        lambda: from_edges({"source": [DAY], "target": [DAY.replace(day=2)]}, path="store"),
        lambda: forest(from_edges({"source": [str(DAY)], "target": ["2020-01-02"]}, path="store")),
    ),
    "If they are in the index, pass .reset_index": (
        lambda: forest(PATH.set_index("source")),
        lambda: forest(PATH.set_index("source").reset_index()) == 5,
    ),
    "pass its .collect": (
        lambda: forest(pl.from_pandas(PATH).lazy()),
        lambda: forest(pl.from_pandas(PATH).lazy().collect()) == 5,
    ),
    "from_edges reads Parquet and CSV files": (
        lambda: PATH.to_csv("edges.csv", index=False) or forest("edges.csv"),
        lambda: forest(from_edges("edges.csv")) == 5,
    ),
    "goes to the functions of dask_sublinear.* its .compute": (
        lambda: forest(dd.from_pandas(PATH, 2)),
        lambda: on_dask(PATH) == forest(dd.from_pandas(PATH, 2).compute()) == 5,
    ),
    "Round the tiniest weights to 0": (
        lambda: cluster(WIDE, missing=0, method="exact"),
        lambda: cluster(WIDE.round(9), missing=0, method="exact").lower_bound is not None,
    ),
    "add those up first": (
        lambda: sketched(REPEATS),
        lambda: sketched(REPEATS.groupby(["source", "target"], as_index=False).sum()).nnz,
    ),
    "give read_parquet its type": (
        lambda: FRACTIONS.to_parquet("edges", partition_cols=["weight"]) or from_folder(),
        lambda: from_folder(dataset={"partitioning": HIVE}) == 2.5,
    ),
    "Without n, they are the ids that occur": (
        lambda: on_dask(table((0, 2**40, 1)), n=2),
        lambda: on_dask(table((0, 2**40, 1))) == 1,
    ),
    "Pass the names as source, target and weight": (
        lambda: on_dask(PATH.rename(columns={"source": "u"})),
        lambda: on_dask(PATH.rename(columns={"source": "u"}), source="u") == 5,
    ),
}
# fmt: on


@pytest.mark.parametrize("advice", CASES)
def test_the_advised_fix_works(advice, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fault, *fixes = CASES[advice]
    kinds = ValueError, TypeError, RuntimeWarning, nx.NetworkXNotImplemented
    with pytest.raises(kinds, match=advice):
        fault()
    assert all(fix() for fix in fixes)


def test_a_table_of_matches_only():
    """Entities of five records, with a few false matches that chain them."""
    rng = np.random.default_rng(0)
    inside = [(u, v) for u in range(200) for v in range(u // 5 * 5, u) if rng.random() < 0.95]
    pairs = [(u, v, rng.uniform(0.7, 1)) for u, v in inside]
    pairs += [(u, u + 7, rng.uniform(0.5, 0.8)) for u in range(0, 190, 4)]
    with pytest.warns(RuntimeWarning, match="pass threshold=0.5 and leave missing out"):
        assert len(cluster(table(*pairs), threshold=0.5, missing=0)) < 5
    found = cluster(table(*pairs), threshold=0.5, seed=0)
    assert sklearn.metrics.adjusted_rand_score(np.arange(200) // 5, found.labels) > 0.95


@pytest.mark.slow
@pytest.mark.parametrize("form", [np.array, pd.DataFrame, list])
def test_a_hierarchy_of_points(form):
    X, classes = sklearn.datasets.load_digits(return_X_y=True)
    with pytest.raises((ValueError, TypeError), match="nearest neighbours") as caught:
        nxs.hierarchical_clustering(form(X))
    advice = str(caught.value).split("as in ")[1].split(". For")[0]
    G = eval(advice, {"as_oracle": nxs.as_oracle, "sklearn": sklearn, "X": X})
    found = nxs.hierarchical_clustering(G, seed=0).communities(10)
    assert sklearn.metrics.adjusted_mutual_info_score(classes, found.labels) > 0.8


def test_the_manuals_way_to_use_only_the_signs_of_scores():
    signs = SCORES.assign(weight=SCORES["weight"] - 0.5)
    assert cluster(signs, weight=lambda u, v, data: np.sign(data["weight"])).cost == 1
