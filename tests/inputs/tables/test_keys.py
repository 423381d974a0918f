"""Keys of several columns, as record linkers write them."""

import sqlite3
from contextlib import closing
from types import SimpleNamespace

import dask.dataframe as dd
import duckdb
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import dask_sublinear
import nx_sublinear as nxs

cluster = nxs.cluster_lp_correlation_clustering
SOURCE, TARGET = ["source_dataset_l", "unique_id_l"], ["source_dataset_r", "unique_id_r"]
LINKS = pd.DataFrame(
    [("crm", 1, "shop", 2, 0.9), ("crm", 2, "shop", 3, 0.9), ("crm", 1, "shop", 3, 0.1)],
    columns=[*SOURCE, *TARGET, "weight"],
)
ENTITIES = [{("crm", 1), ("shop", 2)}, {("crm", 2), ("shop", 3)}]


def saved(table, folder, **keywords):
    table.to_parquet(path := folder / "links", **keywords)
    return path


FORMS = {
    "pandas": lambda table, folder: table,
    "categories": lambda table, folder: table.astype({SOURCE[0]: "category"}),
    "Polars": lambda table, folder: pl.from_pandas(table),
    "Arrow": lambda table, folder: pa.table(table),
    "DuckDB": lambda table, folder: duckdb.from_df(table),
    "dict": lambda table, folder: table.to_dict("list"),
    "pieces": lambda table, folder: iter([table[:1], table[1:]]),
    "CSV": lambda table, folder: table.to_csv(folder / "links.csv") or folder / "links.csv",
    "Parquet": saved,
    "partitioned": lambda table, folder: saved(table, folder, partition_cols=[SOURCE[0]]),
}


@pytest.mark.parametrize("form", FORMS)
def test_splinks_table_for_linking(form, tmp_path):
    G = nxs.GraphOracle.from_edges(FORMS[form](LINKS, tmp_path), SOURCE, TARGET)
    found = cluster(G, threshold=0.5)
    assert found == ENTITIES
    frame = found.to_frame()
    assert frame.index.names == ["node_0", "node_1"]
    assert frame.loc[("shop", 3), "cluster"] == 1
    for nodes in ([("shop", 2)], ("shop", 2), frame.index[2:3]):
        assert nxs.local_correlation_clustering(G, nodes, threshold=0.5) == ENTITIES[:1]


class SplinkDataFrame:
    """As much of Splink's class as the advice uses."""

    def __init__(self, frame):
        self.columns = [SimpleNamespace(input_name=name) for name in frame]
        self.as_pyarrow_table = lambda: pa.table(frame)


@pytest.mark.parametrize("form", [pd.DataFrame, SplinkDataFrame])
def test_splinks_predictions_get_advice_that_works(form):
    links = LINKS.rename(columns={"weight": "match_weight"})
    for frame, n in ((links, 4), (links.drop(columns=[SOURCE[0], TARGET[0]]), 3)):
        with pytest.raises((TypeError, ValueError), match="For Splink's predictions") as caught:
            cluster(table := form(frame))
        G = eval(str(caught.value).split("predictions, pass ")[1], vars(nxs) | {"table": table})
        assert len(cluster(G, threshold=0.5).nodes) == n


def test_random_keys_against_networkx():
    rng = np.random.default_rng(0)
    parts = [["x", "y", None.__class__, 1.5], [3, 2**62, -4], ["b", "a"]]
    ends = [
        [tuple(part[rng.integers(len(part))] for part in parts) for _ in range(30)] for _ in "uv"
    ]
    rows = [(*u, *v, w) for u, v, w in zip(*ends, rng.random(30))]
    table = pd.DataFrame(rows, columns=[*"abcdef", "weight"])
    G, H = nxs.GraphOracle.from_edges(table, [*"abc"], [*"def"]), nx.MultiGraph()
    H.add_weighted_edges_from(zip(*ends, table["weight"]))
    tree = nxs.single_linkage(G)
    assert set(tree.nodes) == set(H)
    assert nxs.approx_mst_weight(G) == pytest.approx(nx.minimum_spanning_tree(H).size("weight"))
    for node in H:
        assert node in nxs.local_correlation_clustering(G, [node], threshold=0.5)[0]


def test_nodes_constraints_and_weights_by_key():
    nodes = pd.DataFrame([("web", 1), *sorted(set().union(*ENTITIES))])
    G = nxs.GraphOracle.from_edges(LINKS, SOURCE, TARGET, nodes=nodes)
    assert cluster(G, threshold=0.5) == [*ENTITIES, {("web", 1)}]
    with pytest.raises(ValueError, match=r"zip\(zip"):
        cluster(G, threshold=0.5, cannot_link=LINKS[:1])
    pairs = zip(zip(*(LINKS[x][:1] for x in SOURCE)), zip(*(LINKS[x][:1] for x in TARGET)))
    assert len(cluster(G, threshold=0.5, cannot_link=pairs)) == 4
    weighed = nxs.GraphOracle.from_edges(LINKS, SOURCE, TARGET, lambda u, v, row: u[1] + v[1])
    assert nxs.approx_mst_weight(weighed) == 12
    assert nxs.approx_mst_weight(nxs.cut_sparsifier(G)) == pytest.approx(1.9)


def test_the_id_columns_alone_are_refused(tmp_path):
    def calls(table):
        names = {"source": SOURCE[1], "target": TARGET[1]}
        yield lambda: nxs.GraphOracle.from_edges(table, **names)
        yield lambda: nxs.GraphOracle.from_edges(table, **names, path=tmp_path / "store")
        yield lambda: dask_sublinear.approx_mst_weight(dd.from_pandas(table, 2), **names)

    for call in calls(LINKS):
        with pytest.raises(ValueError, match=r"two data sets.*source=\['source_dataset_l'"):
            call()
    for call in calls(LINKS.assign(unique_id_r=LINKS["unique_id_r"] + 10)):
        call()
    for call in calls(LINKS.drop(columns=[SOURCE[0], TARGET[0]])):
        call()


def test_a_store_and_dask_refuse_with_a_way_that_works(tmp_path):
    with pytest.raises(ValueError, match="one column of text"):
        nxs.GraphOracle.from_edges(LINKS, SOURCE, TARGET, path=tmp_path)
    with pytest.raises(ValueError, match="one column of text"):
        dask_sublinear.single_linkage(dd.from_pandas(LINKS, 2), source=SOURCE, target=TARGET)
    ends = {"source": SOURCE, "target": TARGET}
    joined = LINKS.assign(
        **{end: LINKS[a].astype(str) + "/" + LINKS[b].astype(str) for end, (a, b) in ends.items()}
    )
    expected = [{"crm/1", "shop/2"}, {"crm/2", "shop/3"}]
    assert cluster(nxs.GraphOracle.from_edges(joined, path=tmp_path), threshold=0.5) == expected
    on_dask = dask_sublinear.cluster_lp_correlation_clustering
    assert on_dask(dd.from_pandas(joined, 2), threshold=0.5) == expected


@pytest.mark.parametrize(
    ("table", "source", "message"),
    [
        (LINKS, SOURCE[:1], "equally many"),
        (LINKS, ["nothing", SOURCE[1]], "no column 'nothing'"),
        (LINKS.assign(unique_id_l=[1, None, 2]), SOURCE, "row 1 of the column 'unique_id_l'"),
        (LINKS.astype({"unique_id_l": str}), SOURCE, "give both one type"),
    ],
)
def test_bad_keys(table, source, message):
    with pytest.raises(ValueError, match=message):
        nxs.GraphOracle.from_edges(table, source, TARGET)


@pytest.mark.parametrize("sets", [("crm", "shop"), (0, 1)])
def test_tuples_from_a_database_save_to_parquet(sets, tmp_path):
    with closing(sqlite3.connect(":memory:")) as database:
        LINKS.to_sql("links", database, index=False)
        rows = database.execute("SELECT * FROM links").fetchall()
    arcs = [((sets[0], a), (sets[1], b), w) for _, a, _, b, w in rows]
    arcs += [(v, u, w) for u, v, w in arcs]

    def fetch(nodes):
        return zip(*(arc for arc in arcs if arc[0] in set(nodes)))

    G, node = nxs.GraphOracle.from_batches(None, fetch), (sets[0], 1)
    found = nxs.local_correlation_clustering(G, [node], threshold=0.5)
    assert found == [{node, (sets[1], 2)}]
    found.to_frame().to_parquet(tmp_path / "ids.parquet")
    parted = nxs.local_correlation_clustering(
        G, [node], threshold=0.5, one_per=tmp_path / "ids.parquet"
    )
    assert node in parted[0]
    assert (sets[1], 2) not in parted[0]
