"""The jobs of shards.py. They use only public names, so they also run in a release."""

import json
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import giants

JOBS = {
    "communities": "find_communities",
    "correlation": "cluster_lp_correlation_clustering",
    "tree": "hierarchical_clustering",
}


def quality(module, job, kind, G, **keywords):
    """Run a job, and return its modularity or cost. Only correlation clustering takes scores."""
    if kind not in giants.UNWEIGHTED:
        keywords |= {"missing": 0} if job == "correlation" else {"weight": None}
    function = getattr(module, JOBS[job])
    if job == "tree":
        return float(function(G, seed=0, **keywords).cost)
    attrs = function(G, seed=0, as_frame=True, **keywords).attrs
    return attrs["modularity" if job == "communities" else "cost"]


@contextmanager
def workers(count):
    from distributed import Client, LocalCluster

    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "memory_limit": "1GB"}
    with (
        LocalCluster(n_workers=count, threads_per_worker=1, silence_logs=40, **settings) as cluster,
        Client(cluster) as client,
    ):
        yield client


def serve():
    """Run each job that a line of input names on two workers. Print its time and its quality."""
    import dask.dataframe as dd

    import dask_sublinear

    assert Path(dask_sublinear.__file__).is_relative_to(Path.cwd())
    with workers(2):
        for job, kind, edges, keywords in map(json.loads, sys.stdin):
            frame, start = dd.read_parquet(giants.parquet(kind, edges)), time.perf_counter()
            if job == "forest":
                found = float(dask_sublinear.approx_mst_weight(frame))
            else:
                found = quality(dask_sublinear, job, kind, frame, **keywords)
            print(json.dumps([time.perf_counter() - start, found]), flush=True)


if __name__ == "__main__":
    serve()
