"""Dask computes a frame anew for each pass, and the passes need not agree."""

import collections
import itertools

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow
import pytest

import dask_sublinear as ds
import graphs
import nx_sublinear as nxs

correlation = ds.cluster_lp_correlation_clustering
FUNCTIONS = {
    "forest": ds.approx_mst_weight,
    "tree": lambda edges: ds.single_linkage(edges).cost,
    "gathered": lambda edges: ds.hierarchical_clustering(edges, seed=0).cost,
    "sketched": lambda edges: ds.hierarchical_clustering(edges, seed=0).cost,
    "communities": lambda edges: ds.find_communities(edges, seed=0).modularity,
    "signs": lambda edges: correlation(edges, seed=0).cost,
    "scores": lambda edges: correlation(edges, missing=0, seed=0).cost,
}
NAMES = {"integers": int, "text": "n{}".format}
PATH = [(0, 1, 1), (1, 2, 2), (2, 3, 3)]
SERIAL = itertools.count()


@pytest.fixture(params=FUNCTIONS)
def function(request, monkeypatch):
    if request.param == "sketched":
        monkeypatch.setattr("nx_sublinear.hierarchy._from_batches._EDGE_BYTES", 10**9)
    with dask.config.set(scheduler="sync"):
        yield FUNCTIONS[request.param]


def changing(name, *passes):
    """A frame that gives these rows in turn and then the last again, and a count of its reads."""
    reads = collections.Counter()

    def read(_):
        rows = passes[min(reads["all"], len(passes) - 1)]
        reads["all"] += 1
        return table(rows)

    def table(rows):
        named = [(name(u), name(v), w) for u, v, w in rows]
        return pd.DataFrame(named, columns=["source", "target", "weight"])

    # Dask takes frames of equal contents for one, and would read through an earlier closure.
    return dd.from_map(read, [next(SERIAL)], meta=table(PATH)[:0]), reads


@pytest.mark.slow
@pytest.mark.parametrize("names", NAMES)
@pytest.mark.parametrize("last", [[(2, 10**9, 3)], [(-5, 3, 3)], [(0, 2, 3)], []])
def test_other_nodes_or_fewer_rows_advise_persist(function, names, last):
    with pytest.raises(ValueError, match=r"edges\.persist\(\)"):
        function(changing(NAMES[names], PATH, PATH[:2] + last)[0])


@pytest.mark.slow
@pytest.mark.parametrize("names", NAMES)
@graphs.ANY_SCORES
def test_the_answer_is_that_of_one_pass(function, names):
    name, other = NAMES[names], [(0, 3, 5), (1, 3, 7), (2, 3, 9)]
    assert function(changing(name, PATH, other)[0]) == function(changing(name, other)[0])
    steady, reads = changing(name, PATH)
    assert function(changing(name, PATH, other[:1])[0].persist()) == function(steady)
    assert reads["all"] == 2


def test_errors_name_the_users_own_ids(function):
    with pytest.raises(ValueError, match=r"edge \('n1', 'n2'\) has weight nan"):
        function(changing(NAMES["text"], [(0, 1, 1), (1, 2, np.nan)])[0])


def test_a_partition_that_belies_the_types():
    with pytest.raises(ValueError, match=r"partition 0, the column 'source' holds 0\.5"):
        ds.approx_mst_weight(changing(lambda x: x, [(0.5, 1, 1)])[0], n=2)
    with pytest.raises(ValueError, match="partition 0, row 1 of the column 'target' holds nan"):
        ds.approx_mst_weight(changing(lambda x: x, [(0, 1, 1), (1, None, 1)])[0])
    assert ds.approx_mst_weight(changing(lambda x: x, [(0.0, 1.0, 4)])[0]) == 4


def test_constraints_may_come_from_dask_too():
    edges = changing(NAMES["text"], PATH)[0]
    apart = edges[edges.weight == 2]
    found = correlation(edges, missing=0, cannot_link=apart)
    assert found == [{"n0", "n1"}, {"n2", "n3"}]
    assert found == nxs.cluster_lp_correlation_clustering(
        edges.compute(), missing=0, cannot_link=apart
    )


@pytest.mark.parametrize(
    ("spoil", "advice", "cure"),
    [
        (lambda x: x.astype({"source": str}), "one type", lambda x: x.astype({"target": str})),
        (lambda x: x.set_index("source"), "reset_index", lambda x: x.reset_index()),
    ],
)
def test_the_advised_cures_work(spoil, advice, cure):
    edges = dd.from_pandas(spoil(pd.DataFrame(PATH, columns=graphs.COLUMNS)), npartitions=2)
    with pytest.raises(ValueError, match=advice):
        ds.approx_mst_weight(edges)
    assert ds.approx_mst_weight(cure(edges)) == 6


def test_partitions_of_two_types_are_cured_by_one():
    edges = changing(lambda x: x, [("0", "1", 4)])[0]
    with pytest.raises(ValueError, match="one type in all partitions"):
        ds.approx_mst_weight(edges, n=2)
    assert ds.approx_mst_weight(edges.map_partitions(pd.DataFrame.astype, int), n=2) == 4
    parts = [pd.DataFrame([row], columns=graphs.COLUMNS) for row in [(0, 1, 1), ("1", "2", 1)]]
    with pytest.raises(ValueError, match="one type"):
        ds.approx_mst_weight(dd.from_map(lambda i: parts[i], [0, 1], meta=parts[0][:0]))


@pytest.mark.parametrize("rounds", [1, 2])
def test_a_dense_table_that_lists_each_edge_both_ways_counts_it_once(rounds, monkeypatch):
    monkeypatch.setattr("nx_sublinear.hierarchy._from_batches._EDGE_BYTES", 10**9)
    rows = pd.DataFrame(itertools.permutations(range(40), 2), columns=["source", "target"])
    with dask.config.set(scheduler="sync"):
        tree = ds.hierarchical_clustering(dd.from_pandas(rows, 3), rounds=rounds, seed=0)
    assert tree.cost == (40**3 - 40) / 3


def test_a_folder_that_is_partitioned_by_fractional_weights(tmp_path):
    table = pd.DataFrame([(0, 1, 2.5), (1, 2, 3), (2, 3, 5)], columns=graphs.COLUMNS)
    table.to_parquet(tmp_path, partition_cols=["weight"])
    with pytest.raises(ValueError, match="give read_parquet its type") as error:
        ds.approx_mst_weight(dd.read_parquet(tmp_path))
    advised = eval(str(error.value).partition("dataset=")[2], {"pyarrow": pyarrow})
    assert ds.approx_mst_weight(dd.read_parquet(tmp_path, dataset=advised)) == 10.5
