"""Single linkage, own ids and scores on Dask, against the same tables in memory."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import dask_sublinear as ds
import graphs
import nx_sublinear as nxs

NAMES = {
    "integers": lambda x: x,
    "hashes": lambda x: (x - 9) * 10**15,
    "text": lambda x: [f"n{i}" for i in x],
    "categories": lambda x: pd.Categorical([f"n{i}" for i in x]),
}


def tables(names="integers", low=-2):
    """Groups of ten nodes, with no repeated pair. One table in memory, and one on Dask."""
    rng = np.random.default_rng(0)
    u, v = np.transpose([(a, b) for a in range(200) for b in range(a - a % 10, a)])
    weights = rng.integers(low, 4, len(u)) / 2
    table = pd.DataFrame({"source": NAMES[names](u), "target": NAMES[names](v), "weight": weights})
    table = table.sample(frac=1, random_state=0).reset_index(drop=True)
    return table, dd.from_pandas(table, 6)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["distance", "similarity"])
@pytest.mark.parametrize("names", NAMES)
def test_single_linkage_is_exact(names, kind):
    (table, frame), given = tables(names), {"kind": kind, "relabel": names == "hashes"}
    for function in (ds.approx_slc_cost, ds.approx_mst_weight):
        found = function(frame, **given)
        assert found.exact
        assert found == getattr(nxs, function.__name__)(table, kind=kind, method="exact")
        assert found.queries.total >= 2 * len(table)
    tree, expected = ds.single_linkage(frame, **given), nxs.single_linkage(table, kind=kind)
    at = 1.5 if kind == "similarity" else -1
    assert tree.cut(threshold=at) == expected.cut(threshold=at)
    count = ds.approx_number_connected_components(frame, threshold=at, **given)
    assert (
        count == len(expected.cut(threshold=at)) == ds.approx_slc_profile(frame, **given).count(at)
    )


@pytest.mark.slow
@pytest.mark.parametrize("names", ["integers", "text"])
@pytest.mark.parametrize("rows", [0, 7])
@graphs.ANY_SCORES
def test_empty_partitions(names, rows):
    table, frame = tables(names, low=1)
    frame = frame[frame.index.to_series() >= len(table) - rows]
    table = table[len(table) - rows :]
    assert ds.approx_mst_weight(frame) == nxs.approx_mst_weight(table, method="exact")
    assert ds.cluster_lp_correlation_clustering(frame, missing=0).cost == 0
    assert ds.hierarchical_clustering(frame).cost.exact


def test_the_nodes_are_the_ids_that_occur_unless_n_asks_for_a_range():
    frame = dd.from_pandas(pd.DataFrame({"source": [1001, 2001], "target": [1002, 2002]}), 2)
    assert list(ds.single_linkage(frame).nodes) == [1001, 1002, 2001, 2002]
    assert ds.single_linkage(frame, n=2003).nodes == range(2003)
    frame = dd.from_pandas(pd.DataFrame({"source": [-1.0], "target": [10**12]}), 1)
    assert list(ds.single_linkage(frame).nodes) == [-1, 10**12]
    assert ds.approx_mst_weight(frame, relabel=True) == 1


def test_a_sparse_hierarchy_is_built_on_the_edges():
    table, frame = tables("text", low=1)
    tree = ds.hierarchical_clustering(frame, seed=0)
    assert tree.cost.exact
    assert tree.cost == nxs.dasgupta_cost(table, tree)
    assert {f"n{i}" for i in range(10)} in tree.communities(20)


@graphs.ANY_SCORES
def test_signs_keep_their_ids():
    table, frame = tables("text")
    found = ds.cluster_lp_correlation_clustering(frame, seed=0)
    assert found.cost == nxs.correlation_clustering_cost(table, found)


@pytest.mark.parametrize("missing", [0, -0.5, None])
@graphs.ANY_SCORES
def test_components_are_solved_apart(missing, monkeypatch):
    monkeypatch.setattr("nx_sublinear.search.shards._blocks._AMPLE_BLOCK", 800)
    table, frame = tables("text")
    given = {
        "missing": missing,
        "must_link": [("n0", "n199")],
        "cannot_link": [("n0", "n1"), ("n5", "n150")],
        "one_per": {f"n{i}": i % 4 for i in range(20, 120)},
    }
    found = ds.cluster_lp_correlation_clustering(frame, seed=0, **given)
    label = dict(zip(found.nodes, found.labels))
    assert label["n199"] == label["n0"] != label["n1"]
    assert len({(label[v], group) for v, group in given["one_per"].items()}) == 100
    assert found.cost == nxs.correlation_clustering_cost(table, found, missing=missing)
    assert (
        found.cost
        <= 1.01 * nxs.cluster_lp_correlation_clustering(table, certify=True, **given).cost
    )


@pytest.mark.parametrize("other", [7, -7])
def test_signed_and_unsigned_ids_are_not_rounded(other):
    large = [2**63 + 1, 2**63 + 2]
    frame = pd.DataFrame({"source": np.array(large, "u8"), "target": np.array([5, other], "i4")})
    tree = ds.single_linkage(dd.from_pandas(frame, 2), relabel=True)
    assert sorted(tree.cut(2), key=max) == [{5, large[0]}, {other, large[1]}]


@pytest.mark.parametrize("partitions", [1, 7])
def test_ties_give_the_tree_that_is_built_in_memory(partitions):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        rng.integers([300, 300, 3], size=(500, 3)), columns=["source", "target", "weight"]
    )
    tree = ds.single_linkage(dd.from_pandas(frame, partitions), kind="similarity", n=300)
    G = nxs.GraphOracle.from_edges(frame, nodes=range(300))
    assert np.array_equal(tree.linkage, nxs.single_linkage(G, kind="similarity").linkage)


@pytest.mark.parametrize("keyword", ["epsilon", "confidence", "seed"])
def test_keywords_without_effect_are_still_checked(keyword):
    with pytest.raises(ValueError, match=keyword):
        ds.approx_mst_weight(tables()[1], **{keyword: 1.5})
