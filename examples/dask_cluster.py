"""
Communities on a Dask cluster
=============================

From Parquet files to a Parquet file. The edges stay on the workers.
"""

import tempfile
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd
from distributed import Client, LocalCluster

import dask_sublinear


def write_messages(folder: Path) -> None:
    """Make up 2,000 users in 20 teams. Nine in ten messages stay within a team."""
    rng, names = np.random.default_rng(0), np.array([f"user-{i}" for i in range(2000)])
    folder.mkdir()
    for day in range(4):
        sender, other = rng.integers(2000, size=(2, 5000))
        receiver = np.where(rng.random(5000) < 0.9, sender // 100 * 100 + other % 100, other)
        rows = pd.DataFrame({"source": names[sender], "target": names[receiver]})
        rows.to_parquet(folder / f"day-{day}.parquet")


if __name__ == "__main__":
    # Threads start at once. For real work, leave out processes=False, so that each worker has a
    # process and a memory_limit of its own. Or give Client the address of a scheduler.
    settings = {"processes": False, "protocol": "tcp", "host": "127.0.0.1"}
    with (
        tempfile.TemporaryDirectory() as folder,
        LocalCluster(
            n_workers=2, threads_per_worker=1, dashboard_address="127.0.0.1:0", **settings
        ) as cluster,
        Client(cluster),
    ):
        write_messages(Path(folder, "messages"))
        edges = dd.read_parquet(Path(folder, "messages"))

        teams = dask_sublinear.find_communities(edges, as_frame=True, seed=0)
        teams.to_parquet(Path(folder, "teams.parquet"))

        print(teams.head())
        print(f"{teams['cluster'].nunique()} teams, modularity {teams.attrs['modularity']:.2f}")
