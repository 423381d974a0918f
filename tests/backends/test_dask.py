"""The distributed algorithms, on worker processes, on worker threads and on the local scheduler."""

import asyncio
import functools
import itertools
import os
import subprocess
import sys
import time
from contextlib import closing

import dask
import dask.dataframe as dd
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from distributed import Client, Event, LocalCluster
from distributed.utils import get_mp_context
from distributed.worker import get_data_from_worker
from scipy import sparse

import dask_sublinear
import graphs
import nx_sublinear as nxs
from dask_sublinear._runner import DaskRunner
from dask_sublinear._shards import frame_budget
from nx_sublinear.search.memory import Deadline
from nx_sublinear.search.shards import Budget, Footprint

A, PLANTED = graphs.near_cliques(3, 250)
SPARSE, COOL = graphs.planted(400, k=20, degree=10)[0], np.full(2, 0.15)
communities = dask_sublinear.find_communities
hierarchy = dask_sublinear.hierarchical_clustering
correlation = dask_sublinear.cluster_lp_correlation_clustering
LOCAL = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
THREADS = {"processes": False, "protocol": "tcp", "threads_per_worker": 1, **LOCAL}


def table(A):
    upper = sparse.triu(A, format="coo")
    return pd.DataFrame({"source": upper.row, "target": upper.col}).sample(frac=1, random_state=0)


def small(rows, columns=("source", "target", "weight")):
    return dd.from_pandas(pd.DataFrame(rows, columns=list(columns)), npartitions=2)


def in_shards(function, partitions=5):
    edges = dd.from_pandas(table(SPARSE).astype(str), partitions, sort=False)
    return function(edges, memory_limit="250KB", seed=0)


@functools.cache
def without_faults(function):
    """It is the same on every cluster whose workers have one thread each."""
    return in_shards(function, partitions=2)


def runner_on(client):
    return closing(DaskRunner(client, Budget(10**6, 1), Deadline(), lambda *_: None))


def assert_nothing_stays(client):
    """Ask the workers themselves, since the scheduler need not know all that they hold."""
    deadline = time.monotonic() + 20
    while any((held := client.run(lambda dask_worker: list(dask_worker.data))).values()):
        assert time.monotonic() < deadline, held


def kill_a_worker_in(method, client, marker):
    """Make the first worker die that meets a scattered array in this handler or function."""

    def arm(dask_worker):
        handlers = dask_worker.handlers
        handlers = handlers if method in handlers else vars(sys.modules["distributed.worker"])
        original = handlers[method]

        @functools.wraps(original)
        def fatal(*args, **keywords):
            if "'ndarray-" in repr((args, keywords)):
                try:
                    marker.touch(exist_ok=False)
                    os._exit(1)
                except FileExistsError:
                    pass
            return original(*args, **keywords)

        handlers[method] = fatal

    client.wait_for_workers(2)
    client.run(arm)


@pytest.fixture(scope="module", autouse=True)
def _no_profiler():
    with dask.config.set({"distributed.worker.profile.enabled": False}):
        yield


@pytest.fixture
def _tiny_tasks(monkeypatch):
    """Treat a small graph as a large one, whose labels no task can carry."""
    monkeypatch.setattr("dask_sublinear._runner._PART_BYTES", 3000)
    monkeypatch.setattr("dask_sublinear._runner._INLINE_BYTES", 1000)
    monkeypatch.setattr("nx_sublinear.search.shards._budget._SHARD_BYTES", 30)  # Fewer tasks.
    monkeypatch.setattr("nx_sublinear.search.shards._moves._LEAST_CUTS", 2)
    monkeypatch.setattr("nx_sublinear.correlation.distributed._giants._COOLING", COOL)


@pytest.fixture(scope="module")
def edges(tmp_path_factory):
    folder = tmp_path_factory.mktemp("edges")
    dd.from_pandas(table(A), npartitions=4, sort=False).to_parquet(folder, write_index=False)
    return dd.read_parquet(folder)


@pytest.mark.slow
class TestOnTwoWorkers:
    @pytest.fixture(scope="class", autouse=True)
    @classmethod
    def client(cls):
        config = {
            # Workers that are forked from a server need not import everything at each restart.
            "distributed.worker.multiprocessing-method": "forkserver",
            # Otherwise a worker is closed for good, if it is away again 15 s after it was lost.
            "distributed.deploy.lost-worker-timeout": "1h",
        }
        with dask.config.set(config):
            get_mp_context().set_forkserver_preload(["dask.dataframe", "dask_sublinear", "numba"])
            with (
                LocalCluster(n_workers=2, threads_per_worker=1, **LOCAL) as cluster,
                Client(cluster) as client,
            ):
                yield client

    @pytest.mark.parametrize("rounds", [1, 2])
    def test_hierarchies(self, edges, rounds):
        tree = hierarchy(edges, rounds=rounds, seed=0)
        cost = nxs.dasgupta_cost(A, tree)
        assert cost <= 1.05 * nxs.hierarchical_clustering(A, seed=0).cost
        assert graphs.holds(tree.cost, cost)
        other = hierarchy(edges.repartition(npartitions=7), rounds=rounds, seed=0)
        assert np.array_equal(tree.linkage, other.linkage)

    def test_one_round_and_two_agree_on_a_weighted_graph(self, edges):
        weighted = edges.assign(weight=0.3 + (edges.source + edges.target) % 5)
        one, two = (hierarchy(weighted, rounds=rounds, seed=0) for rounds in (1, 2))
        assert np.array_equal(one.linkage, two.linkage)

    def test_a_client_that_is_set_in_the_configuration_is_used(self, edges, client, monkeypatch):
        monkeypatch.setattr("nx_sublinear.search.shards._local.tempfile", None)
        monkeypatch.setattr("distributed.get_client", None)
        with dask.config.set(scheduler=client):
            assert len(correlation(edges, seed=0)) == 3

    def test_correlation_clustering(self, edges):
        found = correlation(edges, seed=0)
        assert sorted(map(sorted, found)) == sorted(map(sorted, PLANTED))
        assert found.cost == nxs.correlation_clustering_cost(A, found)

    @pytest.mark.parametrize("function", [hierarchy, correlation])
    def test_losing_a_worker_changes_nothing(self, edges, client, function, tmp_path):
        marker, runs = tmp_path / "died", tmp_path / "runs"

        def fragile(partition):
            # The first pass only counts the rows, so the worker ends in the second.
            with runs.open("ab") as file:
                file.write(b".")
            if runs.stat().st_size > edges.npartitions + 1 and not marker.exists():
                marker.touch()
                os._exit(1)
            return partition

        found = function(edges.map_partitions(fragile, meta=edges._meta), seed=0)
        assert marker.exists()
        assert np.array_equal(found, function(edges, seed=0))
        client.wait_for_workers(2)

    @pytest.mark.usefixtures("_tiny_tasks")
    @pytest.mark.parametrize("function", [hierarchy, correlation, communities])
    def test_shards_survive_a_worker_and_ignore_the_partitions(self, client, function, monkeypatch):
        expected = without_faults(function)
        in_memory = getattr(nxs, function.__name__)(table(SPARSE).astype(str), seed=0)
        if function is communities:
            assert expected.modularity >= 0.99 * in_memory.modularity
        else:
            assert expected.cost <= 1.08 * in_memory.cost
        share, shares = DaskRunner.share, itertools.count()

        def fatal(runner, value):
            if next(shares) == 25:
                client.restart_workers([min(client.nthreads())])
            return share(runner, value)

        monkeypatch.setattr(DaskRunner, "share", fatal)
        found = in_shards(function)
        assert next(shares) > 25
        assert np.array_equal(found, expected) if function is hierarchy else found == expected
        assert_nothing_stays(client)

    @pytest.mark.usefixtures("_tiny_tasks")
    def test_a_worker_dies_while_it_receives_the_labels(self, client, tmp_path):
        expected = without_faults(communities)
        kill_a_worker_in("get_data_from_worker", client, tmp_path / "died")
        assert in_shards(communities) == expected
        assert (tmp_path / "died").exists()

    def test_scores_in_tiers(self):
        rows = table(SPARSE)
        scores = np.random.default_rng(0).normal(-0.8, 1, len(rows))
        rows["weight"] = scores * np.where(np.arange(len(rows)) % 2, 1e20, 1)
        found = correlation(dd.from_pandas(rows, 2), missing=0, memory_limit="250KB", seed=0)
        in_memory = nxs.cluster_lp_correlation_clustering(rows, missing=0, seed=0)
        assert found.cost <= 1.08 * in_memory.cost

    @pytest.mark.parametrize("method", ["update_data", "get_data"], ids=["receives", "passes on"])
    def test_a_shared_value_survives_the_worker_with_its_only_copy(
        self, client, method, tmp_path, monkeypatch
    ):
        def read(shared, i):
            return shared["rising"][i] + shared["falling"][-1 - i]

        monkeypatch.setattr("dask_sublinear._runner._PART_BYTES", 50_000)
        kill_a_worker_in(method, client, tmp_path / "died")
        value = {"rising": np.arange(20_000), "falling": np.arange(20_000, 0, -1)}
        with runner_on(client) as runner:
            shared = runner.share(value | {"none": np.zeros(0)})
            for _ in range(2):
                assert runner.map(read, [(shared, i) for i in range(4)]) == [1, 3, 5, 7]
        assert (tmp_path / "died").exists()
        client.wait_for_workers(2)
        assert_nothing_stays(client)

    @pytest.mark.parametrize("name", dask_sublinear.__all__)
    def test_a_traceback_keeps_nothing_on_the_workers(self, client, name):
        with pytest.raises(ValueError, match="has weight nan") as caught:
            getattr(dask_sublinear, name)(small([("a", "b", 1), ("b", "c", np.nan)]))
        assert_nothing_stays(client)
        assert caught.traceback

    def test_a_worker_that_lacks_the_package_is_named(self, client):
        client.wait_for_workers(2)
        edges, (one, other) = small([(0, 1, 2)]), client.nthreads()
        hide = "import sys; sys.hidden = sys.modules[name]; sys.modules[name] = None"
        restore = "import sys; sys.modules[name] = sys.hidden"
        client.run(exec, hide, {"name": "dask_sublinear._cluster"}, workers=[one])
        try:
            for name in dask_sublinear.__all__:
                with pytest.raises(ImportError, match=f"but the worker at {one} cannot") as caught:
                    getattr(dask_sublinear, name)(edges)
                assert other not in str(caught.value)
        finally:
            client.run(exec, restore, {"name": "dask_sublinear._cluster"}, workers=[one])
        assert dask_sublinear.approx_mst_weight(edges) == 2

    def test_workers_with_another_release_are_refused(self, monkeypatch):
        monkeypatch.setattr("dask_sublinear._cluster.RELEASE", "99.0")
        with pytest.raises(ImportError, match=r"the worker at \S+ has \d.*\[dask\]==99\.0 there"):
            communities(small([(0, 1, 2)]))


@pytest.mark.slow
class TestOnSixWorkers:
    """They are threads. Five have 16 GB, and the last has 4 GB."""

    @pytest.fixture(scope="class", autouse=True)
    @classmethod
    def client(cls):
        config = {"distributed.scheduler.active-memory-manager.interval": "10ms"}
        # Each worker would take the memory of the whole test process for its own.
        config |= {f"distributed.worker.memory.{x}": False for x in ("spill", "pause")}
        with (
            dask.config.set(config),
            LocalCluster(n_workers=6, **THREADS) as cluster,
            Client(cluster) as client,
        ):
            for i, worker in enumerate(cluster.scheduler.workers.values()):
                worker.memory_limit = 16 * 10**9 if i < 5 else 4 * 10**9
            yield client

    def test_all_workers_count(self, client, monkeypatch):
        five_by_default = functools.partial(client.scheduler_info, n_workers=5)  # As in 2025.11.
        monkeypatch.setattr(client, "scheduler_info", five_by_default)
        monkeypatch.setattr("nx_sublinear.search.shards._budget.usable_memory", lambda: 10**12)
        assert frame_budget(10, None, Footprint(1)).limit == 0.15 * 4e9
        with pytest.raises(MemoryError, match=r"needs 4\.\d+ GB, and each worker may use 4 GB"):
            communities(small([(0, 1, 1)]), n=10**8)

    @pytest.mark.usefixtures("_tiny_tasks")
    def test_labels_that_are_slower_than_the_memory_manager(self, client, monkeypatch):
        expected, delays = without_faults(communities), []

        async def slowly(rpc, keys, *args, **keywords):
            if any(str(key).startswith("ndarray-") for key in keys):
                delays.append(0.02 * (1 + len(delays) % 3))  # Two to six rounds of the manager.
                await asyncio.sleep(delays[-1])
            return await get_data_from_worker(rpc, keys, *args, **keywords)

        monkeypatch.setattr("distributed.worker.get_data_from_worker", slowly)
        assert in_shards(communities) == expected
        assert delays

    def test_a_shared_value_goes_to_idle_workers_and_waits_for_no_other(self, client, monkeypatch):
        def noting(rpc, keys, *args, who, **keywords):
            receivers.update(who for key in keys if str(key).startswith("ndarray-"))
            return get_data_from_worker(rpc, keys, *args, who=who, **keywords)

        monkeypatch.setattr("distributed.worker.get_data_from_worker", noting)
        monkeypatch.setattr("dask_sublinear._runner._PART_BYTES", 50_000)
        (busy, *idle), receivers, started, finish = client.nthreads(), set(), Event(), Event()
        other = client.submit(lambda: started.set() or finish.wait(20), workers=[busy])
        started.wait()
        with runner_on(client) as runner:
            assert runner.map(len, [(runner.share(np.arange(20_000)),)]) == [20_000]
        assert receivers == set(idle)
        finish.set()
        assert other.result()  # It has not timed out.

    def test_a_cluster_that_forbids_calls_on_its_scheduler(self, client, monkeypatch):
        monkeypatch.setattr(client.cluster.scheduler, "blocked_handlers", ["run_function"])
        assert dask_sublinear.approx_mst_weight(small([(0, 1, 2)])) == 2


@pytest.mark.slow
def test_a_scheduler_that_lacks_the_package_is_named():
    code = (
        "import sys, distributed; sys.modules['dask_sublinear'] = None\n"
        f"with distributed.LocalCluster(n_workers=4, **{THREADS}) as cluster:\n"
        "    print(cluster.scheduler_address, flush=True); sys.stdin.read()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as process:
        address = process.stdout.readline().strip()
        message = rf"scheduler at {address} cannot .* 2 more. Install nx-sublinear\[dask\]"
        with Client(address), pytest.raises(ImportError, match=message):
            dask_sublinear.approx_mst_weight(small([(0, 1, 2)]))


@pytest.mark.slow
def test_an_adaptive_cluster_without_workers_grows():
    with LocalCluster(n_workers=0, **THREADS) as cluster, Client(cluster):
        cluster.adapt(minimum=0, maximum=1, interval="20ms", wait_count=1000)
        assert communities(small([(0, 1, 2)])) == [{0, 1}]


def test_shards_without_a_client_give_a_frame():
    edges = dd.from_pandas(table(SPARSE).astype(str), 3, sort=False)
    with dask.config.set(scheduler="sync"):
        frame = communities(edges, memory_limit="250KB", as_frame=True, seed=0)
        costs = correlation(edges, memory_limit="250KB", as_frame=True, time_limit=1e-9).attrs
    labels = frame["cluster"].rename(index=int)
    found = [set(nodes) for nodes in labels.groupby(labels).groups.values()]
    assert frame.attrs["modularity"] == pytest.approx(
        nx.community.modularity(nx.Graph(SPARSE), found)
    )
    assert costs["cost"] == SPARSE.nnz // 2


def test_the_local_scheduler_on_an_irregular_graph():
    G = nx.powerlaw_cluster_graph(600, 8, 0.9, seed=0)
    frame = table(nx.to_scipy_sparse_array(G))
    both = pd.concat([frame, frame.rename(columns={"source": "target", "target": "source"})])
    found = correlation(dd.from_pandas(both.reset_index(drop=True), npartitions=3), seed=0)
    assert found.cost == nxs.correlation_clustering_cost(G, found)
    assert found.cost <= 1.05 * nxs.cluster_lp_correlation_clustering(G, seed=0).cost


@graphs.ANY_SCORES
def test_small_inputs_and_column_names():
    names = {"source": "a", "target": "b", "weight": "w"}
    assert hierarchy(small([(0, 1, 2), (1, 2, 1), (2, 2, 7)], "abw"), **names).cost == 7
    assert hierarchy(small([(0, 1, 2), (1, 2, 1)]), weight=None, n=5).linkage.shape == (4, 4)
    found = correlation(small([(0, 1, 1), (0, 1, 5), (0, 2, -1), (1, 2, -1)]))
    assert (found, found.cost) == ([{0, 1}, {2}], 0)
    empty = small([(0, 1, 1)]).query("weight > 1")
    assert (hierarchy(empty).cost, correlation(empty), len(correlation(empty, n=2))) == (0, [], 2)


@pytest.mark.parametrize("function", [hierarchy, correlation])
@pytest.mark.parametrize(
    ("rows", "keywords", "message"),
    [
        ([(0, 1, 1)], {"weight": "lenght"}, "no column 'lenght'"),
        ([("a", 1, 1)], {}, "give both one type"),
        ([(0.5, 1, 1)], {"n": 3}, "n is for integer ids"),
        ([(-1, 1, 1)], {"n": 3}, "node -1 is out of range"),
        ([(0, 5, 1)], {"n": 3}, "node 5 is out of range"),
        ([(0, 1, np.nan)], {}, r"edge \(0, 1\) has weight nan"),
    ],
)
def test_bad_input(function, rows, keywords, message):
    with pytest.raises(ValueError, match=message):
        function(small(rows), **keywords)


def test_bad_arguments():
    with pytest.raises(TypeError, match="Dask DataFrame"):
        hierarchy(table(A))
    with pytest.raises(ValueError, match="rounds must be 1 or 2"):
        hierarchy(small([(0, 1, 1)]), rounds=3)


@pytest.mark.parametrize("rounds", [1, 2])
def test_repeated_rows_are_not_density(rounds):
    A = graphs.path(np.full(199, 50))
    rows = pd.concat([table(A)] * 50, ignore_index=True)
    tree = hierarchy(dd.from_pandas(rows, npartitions=3), rounds=rounds, seed=0)
    assert tree.cost == nxs.dasgupta_cost(A, tree)
    assert tree.cost <= 1.05 * nxs.hierarchical_clustering(A, seed=0).cost


def test_parallel_edges_of_two_weights_and_both_directions():
    edges = small([(v, v + 1, w) for v in range(1999) for w in (1, 2)])
    for seed in range(4):
        tree = hierarchy(edges, seed=seed)
        assert tree.cost.exact
        assert tree.cost == nxs.dasgupta_cost(graphs.path(np.full(1999, 3)), tree)
    assert correlation(small([(u, v, 1) for u in range(40) for v in range(40)])).cost == 0


def test_an_unused_numeric_column_gets_a_warning():
    edges = small([(0, 1, 2.5)], ("source", "target", "length"))
    with pytest.warns(RuntimeWarning, match="Numeric columns: 'length'"):
        assert hierarchy(edges).cost == hierarchy(edges, weight=None).cost == 2
