"""Graphs that do not fit: a store, a PostgreSQL server, and sparse graphs on Dask.

`database` needs Debian's postgresql package and psycopg. It starts and stops its own server.
"""

import io
import os
import shutil
import socket
import subprocess
import tempfile
import threading
from contextlib import contextmanager
from pathlib import Path

import dask.dataframe as dd
import duckdb
import numpy as np
import pandas as pd
import pyarrow.csv
from distributed import get_client
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree

import common
import dask_sublinear as ds
import graphs
import nx_sublinear as nxs
from common import header, show, timed
from streams import workers

ROWS_PER_FILE = 2_500_000


@contextmanager
def parquet(rows, columns):
    """A folder of files, each with the columns that ``columns(rng, size)`` gives."""
    with tempfile.TemporaryDirectory() as folder:
        for i, start in enumerate(range(0, rows, ROWS_PER_FILE)):
            made = columns(np.random.default_rng(i), min(ROWS_PER_FILE, rows - start))
            table = pd.DataFrame(dict(zip(("source", "target", "weight"), made)))
            table.to_parquet(
                f"{folder}/{i}.parquet", index=False, compression=None, use_dictionary=False
            )
        yield folder


def random_edges(n):
    return lambda rng, size: (*rng.integers(n, size=(2, size)), 1 + rng.random(size))


def bytes_from_disk():
    return int(Path("/proc/self/io").read_text().partition("read_bytes:")[2].split()[0])


def store():
    with parquet(10**8, random_edges(10**7)) as folder, tempfile.TemporaryDirectory() as room:
        path, query = Path(room, "graph"), f"FROM '{folder}/*.parquet' ORDER BY source"
        nxs.approx_slc_cost(nxs.GraphOracle.from_edges(f"{folder}/0.parquet", path=path), seed=0)
        time, peak = timed(
            lambda _: common.peak_memory(lambda: nxs.GraphOracle.from_edges(folder, path=path))
        )
        files = list(path.glob("*/*"))
        for file in files:
            with file.open() as stream:
                os.posix_fadvise(stream.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        size, before = sum(file.stat().st_size for file in files), bytes_from_disk()
        asked, cost = timed(lambda _: nxs.approx_slc_cost(nxs.GraphOracle.open(path), seed=0))
        read = (bytes_from_disk() - before) / size
        settings = {"memory_limit": "1.5GB", "temp_directory": room}
        with duckdb.connect(config=settings) as database:
            peer = timed(lambda _: database.execute(f"COPY ({query}) TO '{room}/sorted.parquet'"))[
                0
            ]
    header("Build", "Peak memory", "DuckDB's sort", "Size", "Cold estimate", "Entries", "Bytes")
    figures = f"{time:.0f} s", f"{peak / 1e6:,.0f} MB", f"{peer:.0f} s", f"{size / 1e9:.1f} GB"
    show(*figures, f"{asked:.2f} s", f"{cost.queries.total / 2e8:.3%}", f"{read:.2%}")


@contextmanager
def postgresql():
    import psycopg

    programs = max(Path("/usr/lib/postgresql").glob("*/bin"))
    owner = {"user": "postgres"} if os.geteuid() == 0 else {}  # It refuses to run as root.
    with tempfile.TemporaryDirectory() as folder:
        if owner:
            shutil.chown(folder, **owner)
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]

        def run(program, *arguments):
            command = [programs / program, "-D", folder, *arguments]
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL, cwd=folder, **owner)

        run("initdb", "--auth=trust", "--username=bench", "--no-sync")
        run("pg_ctl", "start", "-l", "log", "-o", f"-h 127.0.0.1 -p {port} -k {folder} -F")
        try:
            address = {"host": "127.0.0.1", "port": port, "user": "bench", "dbname": "postgres"}
            with psycopg.connect(**address, autocommit=True) as connection:
                yield connection
        finally:
            run("pg_ctl", "stop", "-m", "immediate")


def load_arcs(connection, arcs, calls):
    """Copy a COO matrix into a table, and return its `fetch`, which notes each call."""
    connection.execute("CREATE UNLOGGED TABLE arcs (u integer, v integer, w float8)")
    text = io.BytesIO()
    table = pyarrow.table({"u": arcs.row, "v": arcs.col, "w": arcs.data})
    pyarrow.csv.write_csv(table, text)
    with connection.cursor().copy("COPY arcs FROM STDIN (FORMAT csv, HEADER)") as copy:
        copy.write(text.getbuffer())
    connection.execute("CREATE INDEX ON arcs (u)")
    connection.execute("VACUUM ANALYZE arcs")

    def fetch(nodes):
        calls.append(len(nodes))
        query = "SELECT * FROM arcs WHERE u = ANY(%s::integer[])"
        return zip(*connection.execute(query, [str(set(nodes.tolist()))], binary=True).fetchall())

    return fetch


def database():
    arcs, calls = graphs.road_grid(1415).tocoo(), []
    with postgresql() as connection:
        fetch = load_arcs(connection, arcs, calls)

        def exact(_):
            u, v, w = np.array(connection.execute("SELECT * FROM arcs", binary=True).fetchall()).T
            A = sparse.csr_array((w, (u.astype(np.int32), v.astype(np.int32))), arcs.shape)
            return graphs.linkage_cost(np.sort(minimum_spanning_tree(A).data))

        G = nxs.GraphOracle.from_batches(arcs.shape[0], fetch)
        runs = []
        for seed in range(9):
            calls.clear()
            time, cost = timed(lambda _, seed=seed: nxs.approx_slc_cost(G, seed=seed))
            runs.append([len(calls), cost.queries.total, time, cost])
        peer, truth = timed(exact)
    (trips, entries, time, _), most = np.median(runs, axis=0), np.max(runs, axis=0)
    header("Round trips (most)", "Entries (most)", "Time", "Fetch all and SciPy", "Worst error")
    counts = f"{trips:.0f} ({most[0]:.0f})", f"{entries:,.0f} ({most[1]:,.0f})"
    show(
        *counts, f"{time:.2f} s", f"{peer:.1f} s", f"{max(abs(x[3] / truth - 1) for x in runs):.1%}"
    )


def dask():
    header("One worker", "Two", "Speed-up", "Same after a worker is killed")
    times = []
    with parquet(5 * 10**7, random_edges(10**6)) as folder:
        edges = dd.read_parquet(folder)
        for count in (1, 2):
            with workers(count):
                first = pd.read_parquet(f"{folder}/0.parquet")[:200_000]
                ds.approx_mst_weight(dd.from_pandas(first, 8))
                time, weight = timed(lambda _: ds.approx_mst_weight(edges), 5)
                times.append(time)
                if count == 2:
                    victim = min(get_client().run(os.getpid).values())
                    threading.Timer(time / 3, os.kill, [victim, 9]).start()
                    same = ds.approx_mst_weight(edges) == weight
    show(*(f"{x:.1f} s" for x in times), f"{times[0] / times[1]:.2f}x", "yes" if same else "NO")


if __name__ == "__main__":
    common.main(store, database, dask)
