"""Sketches and Dask: quality, update speed, size and traffic."""

import tempfile
from contextlib import contextmanager

import dask.dataframe as dd
import numpy as np
import pandas as pd
from distributed import Client, LocalCluster, get_task_stream
from scipy import sparse

import common
import dask_sublinear
import graphs
import nx_sublinear as nxs
from common import header, show, timed


@contextmanager
def workers(count):
    settings = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        LocalCluster(n_workers=count, threads_per_worker=1, **settings) as cluster,
        Client(cluster),
    ):
        yield


@contextmanager
def parquet(A, partitions=8):
    upper = sparse.triu(A, format="coo")
    frame = pd.DataFrame({"source": upper.row, "target": upper.col})
    if (upper.data != 1).any():
        frame["weight"] = upper.data
    frame = frame.sample(frac=1, random_state=0)
    with tempfile.TemporaryDirectory() as folder:
        for i in range(partitions):
            frame.iloc[i::partitions].to_parquet(f"{folder}/{i}.parquet", index=False)
        yield dd.read_parquet(folder)


def trees():
    header("Graph", "Sketch, half deleted", "Dask, two rounds", "Dask, one round")
    cases = {
        "Near-cliques": graphs.near_cliques(8, 500)[0],
        "Dense line of clusters": graphs.planted(4000, degree=600)[0],
        "Digits kernel": common.digits_kernel(),
    }
    with workers(2):
        for name, A in cases.items():
            upper, rng = sparse.triu(A, format="coo"), np.random.default_rng(0)
            noise = *rng.integers(A.shape[0], size=(2, upper.nnz)), rng.permutation(upper.data)
            sketch = nxs.GraphSketch(A.shape[0])
            sketch.add_edges(*noise)
            sketch.add_edges(upper.row, upper.col, upper.data)
            sketch.remove_edges(*noise)
            found = [nxs.hierarchical_clustering(sketch, seed=0)]
            with parquet(A) as edges:
                found += [
                    dask_sublinear.hierarchical_clustering(edges, rounds=r, seed=0) for r in (2, 1)
                ]
            best = nxs.hierarchical_clustering(A, num_edges=A.nnz, seed=0).cost
            show(name, *(f"{nxs.dasgupta_cost(A, tree) / best:.3f}" for tree in found))


def correlation():
    header("Graph", "Dask cost / in-memory cost", "Time")
    cases = {
        name: A for name, A, _ in common.pace("heur") if name in ("heur128", "heur164", "heur175")
    }
    with workers(2):
        for name, A in (cases | {"Near-cliques": graphs.near_cliques(4, 1000)[0]}).items():
            with parquet(A) as edges:
                time, found = timed(
                    lambda _: dask_sublinear.cluster_lp_correlation_clustering(edges, seed=0)
                )
            best = nxs.correlation_clustering_cost(
                A, nxs.cluster_lp_correlation_clustering(A, seed=0)
            )
            show(name, f"{found.cost / best:.4f}", f"{time:.1f} s")


def updates():
    n, batch, rng = 20_000, 5 * 10**6, np.random.default_rng(0)
    sketch, ours = nxs.GraphSketch(n), 0.0
    sketch.add_edges([0], [1])
    for _ in range(20):
        u, v = rng.integers(n, size=(2, batch), dtype=np.int32)
        ours += timed(lambda _, u=u, v=v: sketch.add_edges(u, v))[0] / 20
    theirs, _ = timed(lambda _: sparse.coo_array((np.ones(batch), (u, v)), (n, n)).tocsr(), 3)
    weights, weighted = rng.lognormal(size=batch), nxs.GraphSketch(n)
    with_weights, _ = timed(lambda _: weighted.add_edges(u, v, weights), 3)
    nxs.GraphSketch(2).sparsifier()
    decoding, H = timed(lambda _: sketch.sparsifier())
    header(
        "Updates a second", "With weights", "SciPy COO to CSR", "Sketch", "Decoding", "Edges kept"
    )
    rates = (f"{batch / time / 1e6:.1f} million" for time in (ours, with_weights, theirs))
    show(*rates, f"{sketch.nbytes / 1e6:.0f} MB", f"{decoding:.1f} s", H.nnz // 2)


def sizes():
    header("Nodes", "Bytes a node", "Smaller than the edges from a mean degree of")
    for n in (1000, 20_000, 100_000, 10**6):
        per_node = nxs.GraphSketch(n).nbytes // n
        show(n, per_node, per_node // 4)


def traffic():
    header("Algorithm", "Workers", "Round 1", "Round 2", "Time")
    A = graphs.near_cliques(4, 2000)[0]
    with parquet(A) as edges:
        for count in (1, 2):
            with workers(count):
                dask_sublinear.hierarchical_clustering(edges.partitions[:2], seed=0)
                for name, rounds, tasks in (
                    ("Two rounds", 2, ("shard_of", "sum_of_shards")),
                    ("One round", 1, ("uniform_part", "none")),
                ):
                    with get_task_stream() as stream:
                        time, _ = timed(
                            lambda _, r=rounds: dask_sublinear.hierarchical_clustering(
                                edges, rounds=r, seed=0
                            )
                        )
                    sent = (
                        sum(
                            task["nbytes"]
                            for task in stream.data
                            if str(task["key"]).startswith(prefix)
                        )
                        for prefix in tasks
                    )
                    show(name, count, *(f"{x / 1e6:.0f} MB" for x in sent), f"{time:.1f} s")
    print(f"\nThe edge list holds {A.nnz // 2:,} edges in {A.nnz * 4 / 1e6:.0f} MB.")


if __name__ == "__main__":
    common.main(trees, correlation, updates, sizes, traffic)
