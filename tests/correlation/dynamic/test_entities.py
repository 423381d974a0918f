"""What updates do to entities and their ids, and what they read."""

import gc
import itertools
import uuid

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse
from scipy.optimize import linear_sum_assignment

import graphs
import nx_sublinear as nxs
from files import PAIRS
from nx_sublinear.correlation.dynamic import _draft, _tables, _whole

cluster, cost_of = nxs.cluster_lp_correlation_clustering, nxs.correlation_clustering_cost
pytestmark = pytest.mark.filterwarnings("ignore:no pair is negative")


def table(rows):
    return pd.DataFrame(rows, columns=graphs.COLUMNS)


def clique(nodes):
    return [(u, v, 1.0) for u, v in itertools.combinations(nodes, 2)]


@pytest.mark.parametrize("host", ["scipy", "networkx", "store", "shards"])
def test_create_gives_the_whole_runs_clusters(host, create, tmp_path, monkeypatch):
    G = A = graphs.scored_records(600)[0]
    if host == "networkx":
        G = graphs.as_networkx(600, graphs.edge_list(A))
    elif host != "scipy":
        edges = table(graphs.edge_list(A))
        G = nxs.GraphOracle.from_edges(edges, nodes=range(600), path=tmp_path / "store")
        monkeypatch.setattr(_whole, "MEMORY_LIMIT", 10**5 if host == "shards" else 10**8)
    given = {"missing": -0.1, "must_link": [(0, 50)], "one_per": np.arange(600) % 7}
    entities, whole = create(G, **given), cluster(A, **given)
    assert entities.to_frame()["cluster"].equals(whole.to_frame()["cluster"])
    assert (entities.cost, entities.version) == (whole.cost, 1)
    assert 0 < entities.queries.total <= A.nnz
    assert entities.refresh() == []


def test_parallel_edges_and_narrow_scores_count_as_in_the_whole_run(create):
    G = nx.MultiGraph(
        [(0, 1, {"p": 0.4}), (0, 1, {"p": 0.4}), (1, 2, {"p": 0.9}), (2, 2, {"p": 1})]
    )
    assert create(G, threshold=0.5, weight="p").cluster_of(1) == {1, 2}
    narrow = table([(0, 1, 0.3), (1, 2, 0.1)]).astype({"weight": "float32"})
    entities = create(narrow, threshold=0.3)
    assert entities.update(narrow) == []
    entities.update([(0, 2, np.float32(0.3))])
    assert entities.cluster_of(0) == {0}


@pytest.mark.parametrize(
    "form",
    [
        table,
        iter,
        np.array,
        lambda rows: pa.table(table(rows).rename(columns={"weight": "score"})),
        lambda rows: table(rows).assign(note="")[["note", "weight", "target", "source"]],
        lambda rows: pd.DataFrame(rows, columns=["left", "right", "p"]),
        lambda rows: nxs.as_oracle(table(rows)),
        lambda rows: graphs.as_networkx(3, rows),
    ],
)
def test_pairs_in_any_form(form, create):
    entities = create(threshold=0.5)
    assert entities.update(form([(0, 1, 0.9), (1, 2, 0.2)])) == [
        (1, 0, None, 0),
        (1, 1, None, 0),
        (1, 2, None, 1),
    ]


def test_a_known_pair_gets_the_mean_of_its_new_rows_and_a_record_can_be_replaced(multicut):
    entities = multicut(PAIRS, threshold=0.5)
    assert entities.update([("y", "x", 0.4), ("x", "y", 0.7)]) == []
    assert entities.update([("a", "b", 0.8)], remove_nodes=["a"]) == [(3, "c", 2, 0)]
    assert entities.cost == 0


def test_groups_in_any_form(create):
    entities = create()
    pairs = [(("crm", 1), ("shop", 1), 2), (("crm", 2), ("shop", 1), 1)]
    entities.update(pairs, one_per=lambda key: key[0])
    assert entities.cluster_of(("shop", 1)) == {("crm", 1), ("shop", 1)}
    entities.update(one_per={("crm", 2): None})
    assert len(entities.cluster_of(("shop", 1))) == 3
    entities.update([("u", "v", 1)], one_per=pd.Series({"u": 1.0, "v": 1}))
    assert entities.cluster_of("u") == {"u"}
    with pytest.warns(RuntimeWarning, match="2 entries .* are not stored"):
        create(PAIRS, cannot_link=[("a", "q")], one_per={"a": 1, "r": 1})


@pytest.mark.parametrize("name", [int, str, "E{}".format, lambda i: uuid.UUID(int=i)])
def test_ids_follow_the_rules_of_previous_and_never_return(name, create):
    previous = {"a": name(5), "b": name(5), "x": name(3), "y": name(9), "gone": name(11)}
    entities = create(PAIRS, threshold=0.5, previous=previous)
    whole = cluster(PAIRS, threshold=0.5, previous=previous).to_frame()["cluster"]
    assert entities.to_frame()["cluster"].drop("c").to_dict() == whole.drop("c").to_dict()
    assert entities.id_of("c") not in ["c", *previous.values()]
    used = {*previous.values(), entities.id_of("c")}
    for node in ["c", "c", "E9", "E11"]:
        entities.update(remove_nodes=[node] if node == "c" else [])
        (change,) = entities.update(nodes=[node])
        assert type(change.new) is type(name(0))
        assert change.new not in used
        assert not str(change.new).startswith(f"{node}-")
        used.add(change.new)
    entities.update(remove_nodes=["c", "E9", "E11"])
    later = cluster(PAIRS, threshold=0.5, previous=entities.to_frame())
    assert later.to_frame()["cluster"]["c"] not in used
    with pytest.raises(KeyError, match="no entity has the id"):
        entities.members(name(9))


def test_large_entities_split_and_merge_and_the_larger_part_keeps_the_id(multicut):
    entities = multicut(table([(v, v + 1, 1.0) for v in range(999)]))
    changes = entities.update(remove_nodes=[700])
    assert changes == [(2, 700, 0, None), *((2, v, 0, 1) for v in range(701, 1000))]
    changes = entities.update([("new", 0, 1), ("new", 999, 1)])
    assert changes == [*((3, v, 1, 0) for v in range(701, 1000)), (3, "new", None, 0)]


@pytest.mark.parametrize(
    "verdict",
    [{"cannot_link": [(5, 100)]}, {"pairs": [(5, 100, -100)]}, {"one_per": {5: 0, 100: 0}}],
)
def test_a_verdict_cuts_two_large_halves_at_their_bridge(verdict, multicut):
    entities = multicut(table([*clique(range(70)), *clique(range(70, 130)), (0, 129, 1.0)]))
    assert {change.node for change in entities.update(**verdict)} == set(range(70, 130))
    assert entities.cost == 1
    entities.update(must_link=[(5, 101)], remove_nodes=[100])
    assert (entities.cost, len(entities.cluster_of(5))) == (0, 129)


@pytest.mark.parametrize("missing", [0, -0.1])
def test_the_reads_depend_on_neither_the_size_nor_a_hub(missing, create):
    def reads(n):
        hub = sparse.coo_array(
            (np.full(n - 50, -0.1), (np.zeros(n - 50, int), range(50, n))), (n, n)
        )
        hub = hub + sparse.coo_array(([9.0], ([0], [1])), (n, n))
        A = sparse.block_diag([graphs.scored_records(48)[0], graphs.scored_records(n - 48)[0]])
        entities = create(A + hub + hub.T, missing=missing)
        before = entities.queries.total
        entities.update([("new", 0, 1.0), ("new", 30, -1.0)])
        entities.update([(20, 21, -2.0)], cannot_link=[(40, 41)], remove_nodes=["new"])
        return entities.queries.total - before

    assert reads(1200) == reads(6000) < 2000


def test_a_large_batch_reads_each_pair_once(multicut):
    A, entities = graphs.scored_records(1200)[0], multicut()
    entities.update(table(graphs.edge_list(A)), nodes=range(1200))
    assert entities.queries.total == A.nnz / 2
    assert entities.cost == cluster(A, missing=0).cost


@pytest.mark.slow
@pytest.mark.parametrize(
    ("A", "slack"), [(graphs.scored_records(720)[0], 1.002), (graphs.noisy_lattice(9, 4), 1.02)]
)
def test_records_that_come_and_go_one_by_one(A, slack, multicut):
    n, G = A.shape[0], nx.Graph(A)
    order = np.random.default_rng(0).permutation(n).tolist()
    late, gone = order[: n // 10], order[-n // 20 :]
    entities = multicut(G.subgraph(order[n // 10 :]))
    for i, v in enumerate(late):
        entities.update([x for x in G.edges(v, "weight") if x[1] not in late[i:]], nodes=[v])
    for v in gone:
        entities.update(remove_nodes=[v])
    G.remove_nodes_from(gone)
    fresh = cluster(G, missing=0, seed=1).cost
    assert entities.cost == cost_of(G, entities.to_frame(), missing=0) <= slack * fresh
    entities.refresh()
    assert entities.cost <= 1.002 * fresh
    assert entities.refresh() == []


def test_match_and_explain(create):
    entities = create(PAIRS, threshold=0.5, one_per={"a": "crm", "x": "crm"})
    entities.update([("b", "y", 0.6), ("d", "b", 0.7), ("d", "a", 0.4)], cannot_link=[("c", "d")])
    assert entities.match({"a": 0.9, "x": 0.6}) == 0
    assert entities.match(pd.Series({"y": 0.9, "c": 0.1})) == 1
    assert entities.match({"a": 0.2}) is entities.match({}) is None
    with pytest.raises(ValueError, match="'q', which is not stored"):
        entities.match({"q": 1})

    def rows(*nodes):
        return [(*row[:4], row.cluster) for row in entities.explain(*nodes)]

    assert rows("a", "d") == [
        ("a", "b", "pair", 0.9, 0),
        ("b", "d", "pair", 0.7, 0),
        ("a", "d", "pair", 0.4, 0),
    ]
    assert rows("y", "d") == [("x", "a", "one_per", None, 0), ("y", "b", "pair", 0.6, 0)]
    assert rows("c") == [
        ("c", "d", "cannot_link", None, 0),
        ("c", "b", "pair", 0.6, 0),
        ("c", "a", "pair", 0.1, 0),
    ]
    assert pd.DataFrame(entities.explain("b"))["weight"].tolist() == pytest.approx(
        [0.4, 0.2, 0.1, 0.1]
    )
    for look_up in (entities.explain, entities.id_of, entities.cluster_of):
        with pytest.raises(KeyError, match="'q' is not stored"):
            look_up("q")


def test_previous_as_files_give_it(create):
    pairs = table([(0, 1, 0.9), (2, 3, 0.9)])
    saved = pd.DataFrame({"node": [2, 3, 0, 1], "cluster": [7, 7, 9, 9]})
    assert create(pairs, previous=saved).members(9) == {0, 1}
    with pytest.raises(ValueError, match="Int64"):
        create(pairs, previous=pd.Series([2**60 + 1, 2**60 + 2, None, None]))
    with pytest.warns(RuntimeWarning, match="None"):
        create(pairs, previous={0: -1, 1: -1, 2: 0, 3: 1})


def test_constraints_in_tables_keep_large_ids(create):
    a, b, entities = 2**60 + 1, 2**60 + 2, create()
    links = pd.DataFrame({"u": np.array([a], np.uint64), "v": np.array([b], np.int64)})
    entities.update(nodes=[a, b], must_link=links)
    assert entities.cluster_of(a) == {a, b}
    groups = pd.DataFrame({"system": ["crm", "crm"]}, index=[a, b])
    entities.update([(a, b, 1)], unlink=links, one_per=groups)
    assert entities.cluster_of(a) == {a}


def test_two_sources_get_the_best_matching(create):
    scores = np.random.default_rng(0).uniform(0.05, 0.5, (50, 50))
    pairs = table([(u, 50 + v, score) for (u, v), score in np.ndenumerate(scores)])
    entities = create(pairs, one_per=np.arange(100) // 50)
    best = scores[linear_sum_assignment(scores, maximize=True)].sum()
    assert entities.cost == pytest.approx(scores.sum() - best)


def test_cannot_links_on_a_star_drop_the_lighter_leaves(multicut):
    weights = np.random.default_rng(0).uniform(0.1, 1, 40)
    entities = multicut(graphs.star(weights))
    for v in range(1, 41, 2):
        entities.update(cannot_link=[(v, v + 1)])
    assert entities.cost == pytest.approx(weights.reshape(-1, 2).min(axis=1).sum())


def test_replace_keeps_decisions_and_groups(create):
    entities = create(table([("a", "b", 9), ("a", "c", 1)]), cannot_link=[("a", "b")])
    entities.update([("d", "e", 1)], one_per={"a": "crm", "d": "crm"})
    entities.update([("a", "b", 9), ("a", "d", 0.5), ("new", "c", 1)], replace=["a", "new"])
    assert (entities.cluster_of("a"), entities.cost) == ({"a"}, 9.5)
    assert {row.target for row in entities.explain("a")} == {"b", "d"}
    with pytest.raises(ValueError, match="replace names the record 'q'"):
        entities.update(replace=["q"])


@pytest.mark.parametrize("route", ["function", "dict", "empty", "update"])
def test_where_records_have_groups_a_new_one_needs_its_own(route, create):
    old, shop, new, source = ("crm", 1), ("shop", 1), ("crm", 2), lambda key: key[0]
    groups = {old: "crm", shop: "shop"} if route in ("dict", "update") else source
    if route in ("function", "dict"):
        entities = create(table([(old, shop, 2)]), one_per=groups)
    else:
        entities = create(one_per=groups if route == "empty" else None)
        entities.update([(old, shop, 2)], one_per=groups)
    for given in ({}, {"one_per": {old: "crm"}}):
        with pytest.raises(ValueError, match=r"\('crm', 2\) comes without one"):
            entities.update([(new, shop, 1)], **given)
    with pytest.raises(ValueError, match="name it in replace"):
        entities.update([(old, shop, 1)], remove_nodes=[old])
    with pytest.raises(ValueError, match="as one_per"):
        entities.match({shop: 1})
    assert entities.match({shop: 1}, one_per="crm") is None
    assert entities.match({shop: 1}, one_per=float("nan")) == entities.id_of(shop)
    entities.update([(new, shop, 1)], one_per=source)
    entities.update([("none", shop, 1)], one_per={"none": None})
    entities.update([(old, shop, 3)], replace=[old])
    assert entities.cluster_of(shop) == {old, shop, "none"}


@pytest.mark.parametrize(
    ("known", "given", "types"),
    [
        ("1", 1, "int.*str"),
        ("007", np.int64(7), "int.*str"),
        (1, "1", "str.*int"),
        (uuid.UUID(int=7), str(uuid.UUID(int=7)), "str.*UUID"),
        (str(uuid.UUID(int=7)), uuid.UUID(int=7), "UUID.*str"),
        (uuid.UUID(int=7), uuid.UUID(int=7).bytes, "bytes.*UUID"),
        (("crm", 7), ("crm", "7"), r"tuple\[str, str\].*tuple\[str, int\]"),
    ],
)
def test_an_id_in_another_type_is_no_second_record(known, given, types, create):
    entities = create()
    entities.update([(known, "A3", 2)])
    for keywords in ({"pairs": [(given, "A3", 2)]}, {"nodes": [given]}, {"remove_nodes": [given]}):
        with pytest.raises(ValueError, match=types):
            entities.update(**keywords)
    with pytest.raises(KeyError, match=types):
        entities.id_of(given)
    assert entities.version == 1


@pytest.mark.parametrize(
    "columns",
    [
        {"score": [1.0], "l": [5], "r": [6]},
        {"score": [1], "l": [5], "r": [6]},
        {"n": [1], "l": [5], "r": [6]},
        {"l": [5], "match_weight": [2], "r": [6]},
        {"q": [1.0], "l": [5], "r": [6]},
        {"q": [1], "l": ["a"], "r": ["b"]},
        {"l": ["a"], "q": [1], "r": [6]},
        {"target": [5], "weight": [1], "id": [6]},
    ],
)
def test_columns_are_not_taken_by_position_against_the_evidence(columns, create):
    entities = create()
    with pytest.raises(ValueError, match=f"has the columns.*{list(columns)[-1]}"):
        entities.update(pd.DataFrame(columns))
    assert entities.update(pd.DataFrame({"l": [5], "r": [6], "score": [1]}))
    assert entities.update(pd.DataFrame({"l": ["a"], "r": ["b"], "q": [1]}))
    assert entities.update(pd.DataFrame([(7, 8, 1)]))


def test_probabilities_under_the_default_threshold_get_the_whole_runs_warning(create):
    entities, pairs = create(), table([("a", "b", 0.001), ("b", "c", 0.9)])
    with pytest.warns(RuntimeWarning) as whole:
        cluster(pairs, threshold=0)
    with pytest.warns(RuntimeWarning) as caught:
        entities.update(pairs)
    assert str(caught[0].message) == str(whole[0].message)
    assert caught[0].filename == __file__
    entities.refresh(threshold=0.5)
    assert [entities.cluster_of(x) for x in "ab"] == [{"a"}, {"b", "c"}]
    with pytest.warns(RuntimeWarning, match="no pair is negative"):
        create(threshold=0.5, missing=0).update(table(clique(range(20))))


@pytest.mark.parametrize("kind", ["cannot_link", "must_link"])
def test_one_more_decision_on_a_record_with_thousands_reads_few_rows(kind, multicut, monkeypatch):
    G = nx.empty_graph(5000)
    G.add_weighted_edges_from([(0, 1, 1), (1, 2, 1), (2, 10, 0.5)])
    entities = multicut(G, **{kind: [(0, v) for v in range(10, 5000)]})
    rows, read = _tables.Tables.rows, []

    def counted(*arguments):
        read.extend(found := rows(*arguments))
        return found

    monkeypatch.setattr(_tables.Tables, "rows", counted)
    gc.collect(0)
    entities.update(cannot_link=[(0, 5)])
    if kind == "cannot_link":
        entities.update(cannot_link=[(0, 1)])
        assert entities.cluster_of(2) == {1, 2, 10}
        entities.update([("new", 0, 1), ("new", 4999, 2)])
        assert entities.cluster_of("new") == {"new", 4999}
    assert len(read) < 2500
    assert not any(isinstance(x, _draft.Draft) for x in gc.get_objects(0))


@pytest.mark.slow
@pytest.mark.parametrize("half", [nx.random_regular_graph(6, 5000, seed=0), nx.complete_graph(420)])
def test_a_cannot_link_parts_halves_of_any_size_and_density(half, multicut):
    n, A = len(half), nx.to_scipy_sparse_array(half, range(len(half)), float)
    bridge = sparse.coo_array(([1.0], ([0], [0])), (n, n))
    entities = multicut(sparse.block_array([[A, bridge], [bridge, A]], format="csr"))
    assert len(entities.update(cannot_link=[(7, n + 9)])) == n
    assert entities.cost == 1


@pytest.mark.parametrize("name", [int, "r{}".format, lambda v: ("crm", v)])
@pytest.mark.parametrize("first_id", [2**60 + 1, "E"])
def test_the_log_becomes_a_typed_table(name, first_id, create, tmp_path):
    entities = create(nx.empty_graph(list(map(name, range(150)))), previous={name(0): first_id})
    entities.update(remove_nodes=[name(0)])
    entities.erase([name(1)])
    changes = entities.changes()
    if not isinstance(name(0), tuple):  # Polars has no type for a tuple of text and a number.
        assert pl.DataFrame(changes).row(150) == (2, name(0), first_id, None)
    changes.to_frame().to_parquet(tmp_path / "log.parquet")
    rows = pl.read_parquet(tmp_path / "log.parquet").rows()
    key = name(0) if isinstance(name(0), tuple) else [name(0)]
    assert rows[150] == (2, *key, first_id, None)
    assert rows[151][1] is None
    assert list(entities.changes(3).to_frame()) == list(nxs.Change._fields)


def test_rare_ids_and_groups(create):
    entities = create()
    entities.update([("\ud800", "b", 2), (7, 8, 2)], one_per={7: 1e19, 8: 10**19})
    assert list(entities.to_frame().index) == ["\ud800", "b", 7, 8]
    assert entities.cluster_of(7) == {7}
    entities.update(remove_nodes=[7, 8])
    assert list(entities.to_frame().index) == ["\ud800", "b"]
    assert list(cluster(nx.Graph([("\ud800", "b")])).to_frame().index) == ["\ud800", "b"]
