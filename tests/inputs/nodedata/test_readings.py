"""Values by node that could be read in two ways, or that do not mean what they seem to."""

import io
import pickle
import uuid
from decimal import Decimal

import dask.dataframe as dd
import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet
import pytest

import dask_sublinear
import graphs
import igraph_sublinear
import nx_sublinear as nxs

cluster = nxs.cluster_lp_correlation_clustering
G = nx.Graph([(0, 1), (2, 3)])
PAIRS = nx.to_pandas_edgelist(G)
SAVED = pd.DataFrame({"node": [2, 3, 0, 1], "cluster": [7, 7, 9, 9]})
ROWS = list(SAVED.itertuples(index=False, name=None))


def on_dask(**keywords):
    return dask_sublinear.cluster_lp_correlation_clustering(dd.from_pandas(PAIRS, 2), **keywords)


HOSTS = {
    "NetworkX": lambda **x: cluster(G, **x),
    "table": lambda **x: cluster(PAIRS, **x),
    "SciPy": lambda **x: cluster(nx.to_scipy_sparse_array(G), **x),
    "igraph": lambda **x: igraph_sublinear.cluster_lp_correlation_clustering(
        igraph.Graph(G.edges), **x
    ),
    "Dask": on_dask,
}


@pytest.fixture(params=HOSTS)
def run(request):
    return HOSTS[request.param]


def ids(found):
    return found.to_frame()["cluster"].tolist()


def test_a_column_of_nodes_counts_and_not_the_rows(run):
    for previous in (
        SAVED,
        SAVED.sample(frac=1, random_state=0),
        SAVED.assign(name=list("wxyz")),
        SAVED.rename(columns={"cluster": "entity"}).reset_index(),
        SAVED.rename(columns=str.upper),
        pl.from_pandas(SAVED.add_prefix(" ")),
        SAVED.to_dict("list"),
        SAVED.to_dict("records"),
        SAVED.to_records(index=False),
        SAVED.to_numpy(),
        SAVED.itertuples(),
        pl.from_pandas(SAVED),
        pa.table(SAVED),
        dd.from_pandas(SAVED, 2),
        ROWS,
        list(map(list, ROWS)),
        zip(SAVED["node"], SAVED["cluster"]),
    ):
        assert ids(run(previous=previous)) == [9, 9, 7, 7]


def test_forms_of_the_release_keep_their_meaning():
    assert ids(cluster(G, previous=[[2, 3], [0, 1]])) == [1, 1, 0, 0]
    assert ids(cluster(G, previous=[(2, 3, 99), (0, 1, 98)])) == [1, 1, 0, 0]
    assert (
        ids(cluster(G, previous=[(0, "x")] * 2 + [(1, "x")] * 2)) == [(0, "x")] * 2 + [(1, "x")] * 2
    )
    assert ids(cluster(G, previous=pd.DataFrame({"cluster": [7, 7, 9, 9], "age": 1}))) == [
        7,
        7,
        9,
        9,
    ]
    assert ids(cluster(G, previous=pl.DataFrame({"node": [7, 7, 9, 9]}))) == [7, 7, 9, 9]
    assert nxs.correlation_clustering_cost(G, [(0, 1), (2, 3)]) == 0
    named = nx.Graph([("node", "b"), ("c", "d")])
    assert ids(cluster(named, previous=[("c", "d"), ("node", "b")])) == [1, 1, 0, 0]
    assert ids(cluster(named, previous={"node": 5, "c": 6})) == [5, 5, 6, 6]
    hosts = pd.DataFrame({"node": "server", "cluster": [7, 9]}, pd.Index(["b", "c"], name="id"))
    assert ids(cluster(named, previous=hosts)) == [7, 7, 9, 9]
    assert nxs.approx_mst_weight_metric(named, pos={v: [len(v), 0] for v in named}) == 3


def test_two_readings_are_an_error_that_says_how_to_choose():
    rows = [(0, 1), (2, 3)]
    with pytest.raises(ValueError, match=r"rows of \(node, value\), or clusters.*dict\(rows\)"):
        cluster(G, previous=rows)
    assert ids(cluster(G, previous=dict(rows))) == [1, 1, 3, 3]
    assert ids(cluster(G, previous=list(map(set, rows)))) == [0, 0, 1, 1]
    for frame, column in [
        (SAVED.rename(columns={"node": "id"}), "id"),
        (SAVED.rename_axis("record"), "node"),
    ]:
        with pytest.raises(ValueError, match=f"in its index or in its column '{column}'"):
            cluster(G, previous=frame)
        assert ids(cluster(G, previous=frame["cluster"])) == [7, 7, 9, 9]
        assert ids(cluster(G, previous=frame.set_index(column)["cluster"])) == [9, 9, 7, 7]


@pytest.mark.parametrize(
    ("previous", "message"),
    [
        (pd.concat([SAVED, SAVED[:1]]), "node 2 more than once"),
        ([(2, 7), (2, 8), (0, 9), (1, 9)], "each node once"),
        (pl.DataFrame({"id": [0], "cluster": [1]}), 'name the column of the nodes "node"'),
        (SAVED.assign(other=1).rename(columns={"cluster": "x"}), "select the nodes and one column"),
        ({"node": [0, 1], "cluster": [1]}, "differ in length"),
        (pd.read_csv(io.StringIO(SAVED.to_csv(sep=";", index=False))), "the wrong separator"),
        ({0: 1, "2": 2}, "have changed on the way"),
        (pd.Series([1], ["x"]), "have changed on the way"),
    ],
)
def test_bad_tables(previous, message):
    with pytest.raises(ValueError, match=message):
        cluster(G, previous=previous)


@pytest.mark.parametrize("changed", ["Zoë  ", "Zoe\u0308"])
def test_text_that_was_padded_or_decomposed(changed):
    with pytest.warns(RuntimeWarning, match="strip and normalise"):
        cluster(nx.Graph([("Zoë", "Ann")]), previous=pd.Series([1, 1], [changed, "Ann"]))


def test_a_frame_that_was_saved_without_its_nodes():
    H = nx.Graph([(1, 2), (3, 4)])
    saved = pd.read_csv(io.StringIO(cluster(H).to_frame().to_csv(index=False)))
    with pytest.raises(ValueError, match="lost its nodes"):
        cluster(H, previous=saved)


def test_large_integers_that_a_gap_has_rounded(run):
    text = f"node,cluster\n0,{2**60 + 1}\n1,\n2,{2**60 + 2}\n"
    rounded = pd.read_csv(io.StringIO(text))
    for keywords in ({"previous": rounded}, {"one_per": rounded}):
        with pytest.raises(ValueError, match=r"nullable integer type.*Int64"):
            run(**keywords)
    with pytest.raises(ValueError, match="nullable integer type"):
        nxs.approx_dasgupta_cost(G, rounded)
    found = run(previous=pd.read_csv(io.StringIO(text), dtype={"cluster": "Int64"}))
    assert ids(found) == [2**60 + 1] * 2 + [2**60 + 2] * 2
    assert found.to_frame()["previous"].dropna().tolist() == [2**60 + 1, 2**60 + 2]


@pytest.mark.parametrize(
    "call",
    [
        lambda x: cluster(G, previous=x),
        lambda x: cluster(G, one_per=x),
        lambda x: nxs.local_correlation_clustering(G, [0, 2], one_per=x),
        lambda x: nxs.approx_dasgupta_cost(G, x),
        lambda x: nxs.hierarchical_clustering(G, x),
        lambda x: nxs.clustering_oracle(G, x, backend="networkx"),
    ],
)
def test_labels_that_stand_for_none(call):
    for labels in ([0, -1, 1, -1], np.array([0.0, -1, 1, -1]), ["a", "", "b", ""]):
        with pytest.warns(RuntimeWarning, match="put None there"):
            call(labels)
    for labels in ([-1, -1, 1, 1], [-2, -1, 0, 0], [0, None, 1, None]):
        call(labels)


def test_clusters_cannot_be_none():
    with pytest.warns(RuntimeWarning, match="a label of its own"):
        assert nxs.correlation_clustering_cost(G, [0, -1, 1, -1]) == 3


@pytest.mark.parametrize("frozen", [[0, 1], np.ones(4, bool), pd.Series([True]), "yes", {0}])
def test_frozen_is_a_flag(run, frozen):
    with pytest.raises(TypeError, match="frozen takes True or False"):
        run(previous=SAVED, frozen=frozen)


@pytest.mark.parametrize(
    "old", [uuid.UUID(int=1), str(uuid.UUID(int=1)), Decimal("7.00"), "7", b"x", "x", 2.5], ids=repr
)
def test_a_new_id_has_the_type_of_the_old_ones(old, tmp_path):
    found = cluster(G, previous={0: old})
    assert found.ids[0] == old != found.ids[1] == cluster(PAIRS, previous={0: old}).ids[1]
    assert type(found.ids[1]) is type(old) or old == 2.5
    assert len(str(found.ids[1])) == 36 or len(str(old)) < 36
    graphs.skip_unless_arrow_takes(old)
    found.to_frame().to_parquet(tmp_path / "ids.parquet")
    assert ids(cluster(G, previous=tmp_path / "ids.parquet")) == ids(found)


def through_parquet(read):
    def save(found, path):
        graphs.skip_unless_arrow_takes(found.ids[0])
        found.to_frame().to_parquet(path)
        return read(path)

    return save


SAFE = {
    "pickle": lambda found, path: pickle.loads(pickle.dumps(found)),
    "frame": lambda found, path: pickle.loads(pickle.dumps(found.to_frame())),
    "column": lambda found, path: found.to_frame()["cluster"],
    "pandas": through_parquet(pd.read_parquet),
    "Arrow": through_parquet(pyarrow.parquet.read_table),
    "Path": through_parquet(lambda path: path),
}


@pytest.mark.parametrize("first", [0, "a", uuid.UUID(int=1), Decimal(1)], ids=repr)
@pytest.mark.parametrize("how", SAFE)
def test_an_id_is_never_used_again(how, first, tmp_path):
    """The same records leave and come back, with two updates between."""
    previous, seen = {"a": first}, []
    for pairs in (["ab", "cd"], ["ab"], ["ab"], ["ab", "cd"], ["ab"], ["ab", "cd"]):
        found = cluster(nx.Graph(pairs), previous=previous)
        seen += found.ids[1:]
        previous = SAFE[how](found, tmp_path / "ids.parquet")
    assert len(set(map(str, seen))) == 3


def test_csv_shows_the_last_merge_and_extra_rows_show_all():
    merged = cluster(nx.complete_graph(4), previous=cluster(G))
    saved, grown = pd.read_csv(io.StringIO(merged.to_frame().to_csv())), nx.complete_graph(4)
    grown.add_edge(8, 9)
    assert cluster(grown, previous=saved).ids == [0, 2]
    kept = pd.concat([saved[["node", "cluster"]], pd.DataFrame({"node": [-1], "cluster": [1]})])
    assert cluster(grown, previous=kept).ids == [0, 2]


def test_constraints_on_records_that_are_not_in_the_graph(run):
    assert len(run(cannot_link=[(0, 99), (2, 3), (98, 99)])) == 3
    assert len(run(cannot_link=[(0, 99)])) == 2
    for one_per in ({99: "x", 0: "x", 1: "x"}, pd.Series("x", [99, 0, 1])):
        assert len(run(one_per=one_per)) == 3
    for keywords in ({"cannot_link": [(98, 99)]}, {"one_per": {99: 1}}, {"must_link": [(0, 99)]}):
        with pytest.raises(ValueError, match=r"9., which is not in the graph"):
            run(**keywords)
    with pytest.raises(ValueError, match="have changed on the way"):
        run(cannot_link=[(0, "1")])


def test_the_same_for_a_local_query():
    def local(**keywords):
        return nxs.local_correlation_clustering(G, [0], **keywords)

    absent = range(100, 200)
    assert local(cannot_link=[*zip(absent[::2], absent[1::2]), (0, 1)]) == [{0}]
    assert local(one_per=pd.Series("x", [*absent, 0, 1])) == [{0}]
    assert local(one_per=dict.fromkeys([*absent, 0, 1], "x")) == [{0}]
    for keywords in ({"cannot_link": [(98, 99)]}, {"one_per": {99: 1}}):
        with pytest.raises(ValueError, match="which is not in the graph"):
            local(**keywords)
    with pytest.raises(ValueError, match="have changed on the way"):
        local(cannot_link=[(0, "1")])
