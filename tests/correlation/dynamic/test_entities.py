"""What updates do to entities and their ids, and what they read."""

import itertools
import uuid

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import sparse
from scipy.optimize import linear_sum_assignment

import graphs
import nx_sublinear as nxs
from nx_sublinear.correlation.dynamic import _whole

cluster, cost_of = nxs.cluster_lp_correlation_clustering, nxs.correlation_clustering_cost
PAIRS = {"source": list("aabx"), "target": list("bccy"), "weight": [0.9, 0.1, 0.6, 0.8]}
pytestmark = pytest.mark.filterwarnings("ignore:no pair is negative")


@pytest.fixture
def create(tmp_path):
    made = []

    def make(G=None, **keywords):
        made.append(
            nxs.DynamicClustering.create(tmp_path / f"{len(made)}.db", G, seed=0, **keywords)
        )
        return made[-1]

    yield make
    for entities in made:
        entities.close()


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


def test_a_known_pair_gets_its_last_score_and_a_record_can_be_replaced(create):
    entities = create(PAIRS, threshold=0.5)
    assert entities.update([("y", "x", 0.1), ("x", "y", 0.7)]) == []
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
    assert entities.to_frame()["cluster"].to_dict() == whole.to_dict()
    used = {*previous.values(), *whole}
    for node in ["c", "c", "E9", "E11"]:
        entities.update(remove_nodes=[node] if node == "c" else [])
        (change,) = entities.update(nodes=[node])
        assert type(change.new) is type(name(0))
        assert change.new not in used
        used.add(change.new)
    entities.update(remove_nodes=["c", "E9", "E11"])
    later = cluster(PAIRS, threshold=0.5, previous=entities.to_frame())
    assert later.to_frame()["cluster"]["c"] not in used
    with pytest.raises(KeyError, match="no entity has the id"):
        entities.members(name(9))


def test_large_entities_split_and_merge_and_the_larger_part_keeps_the_id(create):
    entities = create(table([(v, v + 1, 1.0) for v in range(999)]))
    changes = entities.update(remove_nodes=[700])
    assert changes == [(2, 700, 0, None), *((2, v, 0, 1) for v in range(701, 1000))]
    changes = entities.update([("new", 0, 1), ("new", 999, 1)])
    assert changes == [*((3, v, 1, 0) for v in range(701, 1000)), (3, "new", None, 0)]


@pytest.mark.parametrize(
    "verdict",
    [{"cannot_link": [(5, 100)]}, {"pairs": [(5, 100, -100)]}, {"one_per": {5: 0, 100: 0}}],
)
def test_a_verdict_cuts_two_large_halves_at_their_bridge(verdict, create):
    entities = create(table([*clique(range(70)), *clique(range(70, 130)), (0, 129, 1.0)]))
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


def test_a_large_batch_reads_each_pair_once(create):
    A, entities = graphs.scored_records(1200)[0], create()
    entities.update(table(graphs.edge_list(A)), nodes=range(1200))
    assert entities.queries.total == A.nnz / 2
    assert entities.cost == cluster(A, missing=0).cost


@pytest.mark.slow
@pytest.mark.parametrize(
    ("A", "slack"), [(graphs.scored_records(720)[0], 1.002), (graphs.noisy_lattice(9, 4), 1.02)]
)
def test_records_that_come_and_go_one_by_one(A, slack, create):
    n, G = A.shape[0], nx.Graph(A)
    order = np.random.default_rng(0).permutation(n).tolist()
    late, gone = order[: n // 10], order[-n // 20 :]
    entities = create(G.subgraph(order[n // 10 :]))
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


def test_cannot_links_on_a_star_drop_the_lighter_leaves(create):
    weights = np.random.default_rng(0).uniform(0.1, 1, 40)
    entities = create(graphs.star(weights))
    for v in range(1, 41, 2):
        entities.update(cannot_link=[(v, v + 1)])
    assert entities.cost == pytest.approx(weights.reshape(-1, 2).min(axis=1).sum())
