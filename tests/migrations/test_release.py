"""Every released name stays, and every released pickle opens."""

import functools
import importlib
import inspect
import json
import lzma
import pickle
import pickletools
import subprocess
import sys
import tarfile
from inspect import Parameter
from pathlib import Path

import igraph
import networkx as nx
import numpy as np
import pytest

import nx_sublinear as nxs

DATA = Path(__file__).parents[1] / "data"
RELEASES = "b154c6d", "1b254b9", "b302661", "ba0ff00"
NAMES = {
    f"{path}@{release}": parameters
    for release in RELEASES
    for path, parameters in json.loads((DATA / f"{release}-api.json").read_text()).items()
}
#: The changelog has the upgrade step for each of these.
CHANGED_DEFAULTS = {("nx_sublinear.DynamicClustering.create", "missing")}


def unpacked(name):
    return pickle.loads(lzma.decompress((DATA / name).read_bytes()))


@pytest.fixture(params=["as released", "stored again"])
def opened(request):
    if request.param == "as released":
        return lambda results: results
    return lambda results: pickle.loads(pickle.dumps(results))


@pytest.mark.parametrize("path", NAMES)
def test_a_released_name_takes_its_released_arguments(path):
    module, *attributes = path.partition("@")[0].split(".")
    found = functools.reduce(getattr, attributes, importlib.import_module(module))
    if not NAMES[path]:
        return
    is_constructor = inspect.isclass(found) and NAMES[path][0][0] == "self"
    current = inspect.signature(found.__init__ if is_constructor else found).parameters
    for place, (name, kind, default) in enumerate(NAMES[path]):
        assert current[name].kind.name in (kind, "POSITIONAL_OR_KEYWORD")
        is_changed = (path.partition("@")[0], name) in CHANGED_DEFAULTS
        assert is_changed or default in (None, repr(current[name].default))
        if kind == "POSITIONAL_OR_KEYWORD":
            assert list(current)[place] == name
    added = current.keys() - {name for name, *_ in NAMES[path]}
    assert all(current[name].default is not Parameter.empty for name in added)


@pytest.mark.parametrize("release", RELEASES)
def test_one_stored_result_of_each_class(release, opened):
    figures, stored = unpacked(f"{release}-results.pickle.xz")
    results = opened(pickle.loads(stored))
    estimate, tree, clusters = (results[name] for name in ("estimate", "dendrogram", "clustering"))
    contracted = results["contracted"].graph
    found = [
        float(estimate),
        estimate.interval,
        estimate.queries.total,
        results["profile"](5),
        tree.linkage.round(6).tolist(),
        sorted(map(sorted, tree.cut(4))),
        float(tree.cost),
        sorted(map(sorted, clusters)),
        float(clusters.cost),
        float(clusters.lower_bound),
        round(results["lp"].value, 6),
        sum(map(len, results["lp"].round(0))),
        float(results["sketch"].sparsifier().sum()),
        contracted["cut"].interval,
        contracted["queries"].total,
    ]
    if release != "b154c6d":
        signed = results["signed"]
        found += [
            sorted(map(sorted, results["linkage"].cut(threshold=5))),
            results["communities"].labels.tolist(),
            len(tree.communities(3)),
            signed.labels.tolist(),
            signed.nodes,
            float(signed.cost),
            signed.lower_bound,
        ]
    if release not in ("b154c6d", "1b254b9"):
        updated, local = results["updated"], results["local"]
        found += [
            updated.ids,
            updated.margins.tolist(),
            sorted(map(sorted, local)),
            local.complete,
            results["points"].linkage.tolist(),
        ]
    if release == "ba0ff00":
        lasting, fitted = results["lasting"], results["fitted"]
        found += [
            lasting.ids,
            lasting.changed,
            round(lasting.modularity, 9),
            fitted.labels_.tolist(),
            fitted.dendrogram_.linkage.round(6).tolist(),
        ]
    assert repr(found) == figures
    exact = nxs.approx_slc_profile(nx.les_miserables_graph())
    assert np.array_equal(results["profile"].count(range(40)), exact.count(range(40)))
    assert clusters.lp.round(0).cost >= clusters.lower_bound
    classes = nxs.Estimate, nxs.Profile, nxs.Dendrogram, nxs.Clustering, nxs.ClusterLP
    assert list(map(type, results.values()))[:6] == [*classes, nxs.GraphSketch]


@pytest.mark.parametrize("release", RELEASES[1:])
def test_a_released_store_and_its_pickle(release, opened, tmp_path):
    with tarfile.open(DATA / f"{release}-store.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    pickled = (tmp_path / "oracle.pickle").read_bytes().replace(b"FOLDER", bytes(tmp_path))
    stored = opened(pickle.loads(pickled))
    assert stored.queries == nxs.Queries(neighbor=28)
    for G in (stored, nxs.GraphOracle.open(tmp_path / "store")):
        G.validate()
        tree = nxs.single_linkage(G)
        found = [
            list(tree.nodes),
            tree.linkage[:, 2].tolist(),
            float(nxs.approx_mst_weight(G, kind="similarity")),
            float(nxs.approx_mst_weight(G, weight=None)),
        ]
        assert repr(found) == (tmp_path / "facts.txt").read_text("utf-8")


@pytest.mark.parametrize("read_only", [True, False])
def test_a_released_file_of_entities(read_only, tmp_path):
    with tarfile.open(DATA / "ba0ff00-entities.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    nodes = "b", "é", "c", "d", ("crm", 7), 2**70, b"alone"
    with nxs.DynamicClustering.open(tmp_path / "entities.db", read_only=read_only) as entities:
        found = [
            list(map(entities.id_of, nodes)),
            entities.version,
            entities.cost,
            [tuple(change) for change in entities.changes()[:7]],
            entities.explain("d", "é")[0].kind,
            entities.changes()[7:] == [(2, "gone", None, 1), (3, "gone", 1, None)],
        ]
    assert repr(found) == (tmp_path / "facts.txt").read_text("utf-8")


def test_the_version_is_that_of_the_changelog():
    changelog = (DATA.parents[1] / "docs" / "changelog.md").read_text("utf-8")
    assert changelog.split("\n## ")[1].startswith(f"{nxs.__version__}\n")


@pytest.mark.parametrize("name", unpacked("oracles.pickle.xz"))
def test_a_stored_oracle_of_a_graph_in_memory(name, opened):
    path = opened(pickle.loads(unpacked("oracles.pickle.xz")[name]))
    assert nxs.approx_mst_weight(path) == nxs.approx_mst_weight(path, weight=None) == 2
    assert nxs.hierarchical_clustering(path).cost == 5
    assert nxs.cluster_lp_correlation_clustering(path, missing=-2).cost == 1


def test_clusterings_of_format_1_gain_ids_and_margins(opened):
    signed = opened(pickle.loads(unpacked("1b254b9-results.pickle.xz")[1]))["signed"]
    assert signed.to_frame()["cluster"].to_dict() == {"b": 0, "c": 0, "d": 0, "é": 1}
    assert np.isfinite(signed.margins).all()
    assert signed.cluster_of("é") == {"é"}


def test_clusterings_of_format_2(opened):
    for found in opened(unpacked("clusterings-2.pickle.xz")):
        assert found.ids == [4, 10, 11]
        assert found.margins.tolist() == [3, 1, np.inf, 1, 1]
        assert found.to_frame()["previous"].count() == 2
        assert {10, 11} <= set(found.changed) <= set(found.ids)
        assert nxs.cluster_lp_correlation_clustering(nx.Graph(["az"]), previous=found).ids == [4]


def test_partitions_of_format_3(opened):
    clusters, communities = opened(unpacked("partitions-3.pickle.xz")).values()
    assert (clusters.ids, clusters.changed) == ([4, 7, 21], [7, 21])
    assert clusters.margins.tolist() == [1, 1, 1, 1, 2]
    assert (communities.ids, communities.changed, communities.modularity) == ([4, 7], [7], 0.5)
    assert communities.to_frame().index.names == ["node_0", "node_1"]
    assert communities.to_frame().attrs == {"next_id": 21, "modularity": 0.5}


def test_partitions_of_format_4(opened):
    found = opened(unpacked("partition-4.pickle.xz"))
    assert (found, found.ids) == ([{0, 1, 2}, {3, 4}], [7, 4])
    assert found.to_frame()["node_name"].tolist() == list("abcde")
    assert nxs.find_communities(igraph.Graph.TupleList(["de"]), previous=found).ids == [4]


@pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")
def test_results_of_version_0_3(opened):
    stored = opened(unpacked("results-0.3.pickle.xz"))
    flat, nested, reviewed = (stored[name] for name in ("communities", "nested", "review"))
    assert flat.touched == [0]
    assert flat.summary()["change"].tolist() == [0.5, 0]
    assert nxs.nested_communities(nx.barbell_graph(4, 0), max_size=2, previous=nested).touched == []
    assert stored["audit"].precision == pytest.approx(12 / 28)
    assert (reviewed.missing, reviewed.summary()["density"].tolist()) == (-0.02, [1, 1])
    assert stored["audit"].questions["same"].sum() == reviewed.questions["same"].sum() == 12
    assert stored["lp"].round(0).cost == pytest.approx(9257.142857)
    assert stored["model"].predict([[1.5], [13]]).tolist() == [0, 1]


def test_stored_results_of_sampled_calls(opened):
    results = opened(unpacked("b154c6d-sampled.pickle.xz"))
    profile, lp = results["profile"], results["clustering"].lp
    assert profile(5000) == pytest.approx(1932.8176229665125)
    assert profile.interval(5000) == pytest.approx((1667.342192771164, 2209.7803757617203))
    cost = lp.round(0).cost
    assert results["clustering"].cost == lp.value == cost == 506.3203125
    assert cost.interval == pytest.approx((373.71121372546736, 665.3640389054584))
    assert cost.queries.total == lp.queries.total == 6848
    assert np.dot(lp.weights, list(map(len, lp.clusters))) == pytest.approx(120)
    assert (results["tour"], results["tour"].mst) == ((3, 6), 3)
    assert (results["report"].exact, results["report"].coverage) == (4, 1)
    assert results["igraph"].lp.round(0).cost == 50


def test_a_new_pickle_names_only_public_modules():
    results = [*unpacked("b154c6d-sampled.pickle.xz").values(), unpacked("partitions-3.pickle.xz")]
    results.append(unpacked("partition-4.pickle.xz"))
    for release in RELEASES:
        results += pickle.loads(unpacked(f"{release}-results.pickle.xz")[1]).values()
    texts = {x for _, x, _ in pickletools.genops(pickle.dumps(results)) if isinstance(x, str)}
    modules = {text for text in texts if text.startswith("nx_sublinear")}
    assert "nx_sublinear" in modules
    assert not [module for module in modules if "._" in module]


@pytest.mark.parametrize("name", ["profile", "dendrogram", "clustering", "lp"])
def test_own_attributes_are_kept_and_a_newer_format_is_refused(name):
    result = pickle.loads(unpacked("b154c6d-results.pickle.xz")[1])[name]
    result.note = "mine"
    assert pickle.loads(pickle.dumps(result)).note == "mine"
    with pytest.raises(ValueError, match=r"format 99.*upgrade"):
        result.__setstate__({**result.__getstate__(), "format": 99})


@pytest.mark.slow
def test_an_old_pickle_opens_before_the_library_is_imported():
    code = "import pickle, sys; print(len(pickle.load(sys.stdin.buffer)['clustering']))"
    stored = lzma.decompress((DATA / "b154c6d-sampled.pickle.xz").read_bytes())
    assert subprocess.check_output([sys.executable, "-c", code], input=stored).strip() == b"2"


def test_an_adapter_of_the_first_release_keeps_its_own_member_names():
    class Source(nxs.GraphSource):
        def __init__(self, weight):
            self.nodes = ["a", "b"]
            self.edges = self.entries = self.entry = self.symmetric = self.weight = "mine"

        def row(self, v):
            return ["b" if v == "a" else "a"], [2]

    oracle = nxs.GraphOracle(Source)
    assert nxs.approx_mst_weight(oracle) == nxs.approx_mst_weight_metric(oracle) == 2
    assert nxs.hierarchical_clustering(nxs.cut_sparsifier(oracle)).cost == 4


def test_a_tree_from_shards_of_format_2(opened):
    tree = opened(unpacked("dendrogram-2.pickle.xz"))
    assert tree.cost == nxs.dasgupta_cost(nx.ring_of_cliques(12, 16), tree)
    assert tree.communities() == [set(range(i, i + 16)) for i in range(0, 192, 16)]
