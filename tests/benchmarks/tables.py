"""Reading tables and building stores, against another checkout, and CSV against its reader alone.

Run it as `python tables.py CHECKOUT [--rows N] [--runs N] [--only PART]`. Each run has a fresh
process, and the best run counts. Times are the processor's, and memory is the peak of the whole
process. The tables have a third of the rows of the CSV files. Linux only. On a virtual machine,
the system's time for fresh memory varies severalfold, so the ratio in user mode is steadier.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from store import ROOT, M, measure, megabytes, words

#: For each kind of id: how to make it from a number, and the bytes a node that a store may take.
IDS = {"integers": (lambda nodes: 7 * nodes + 3, 40), "strings": (words, 70)}
ROWS_PER_NODE, LIMIT = 10, 50 * M
TABLES = "pandas", "Polars", "Parquet", "Parquet to a store"


def write(path, rows, ids):
    import pyarrow as pa
    import pyarrow.csv
    import pyarrow.parquet

    rng, names = np.random.default_rng(0), pa.array(ids(np.arange(rows // ROWS_PER_NODE)))
    u, v = (names.take(rng.integers(len(names), size=rows)) for _ in "uv")
    table = pa.table({"source": u, "target": v, "weight": rng.random(rows).round(6)})
    if path.endswith(".csv"):
        pyarrow.csv.write_csv(table, path, pyarrow.csv.WriteOptions(quoting_style="none"))
    else:
        pyarrow.parquet.write_table(table, path)


def report(way, path):
    """Print the peak memory, the processor's time and its part in user mode, for one reading."""
    import nx_sublinear as nxs

    from_edges, edges = nxs.GraphOracle.from_edges, path
    from_edges({"source": [0], "target": [1]})
    if way in ("pandas", "Polars"):
        edges = __import__(way.lower()).read_parquet(path)
    with tempfile.TemporaryDirectory() as folder:
        store = {"path": folder, "memory_limit": LIMIT} if way.endswith("store") else {}
        start = os.times().user
        if way == "reader":
            found = measure(lambda: from_edges(__import__("pyarrow.csv").csv.read_csv(path)))
        else:
            found = measure(lambda: from_edges(edges, **store))
        print(json.dumps([found[0], found[2], os.times().user - start]))


def best(runs, *jobs):
    """The least figures of each (way, path, checkout), which take turns."""

    def run(way, path, checkout):
        paths = os.pathsep.join(map(str, [checkout, Path(checkout, "backends")]))
        command = [sys.executable, "-c", f"import tables; tables.report({way!r}, {path!r})"]
        env = os.environ | {"PYTHONPATH": paths}
        return json.loads(subprocess.check_output(command, cwd=Path(__file__).parent, env=env))

    return np.min([[run(*job) for job in jobs] for _ in range(runs)], axis=0)


def compared(ours, theirs):
    times = f"{ours[1]:.2f} s", f"{theirs[1]:.2f} s", f"{ours[1] / theirs[1]:.2f}"
    times += (f"{ours[2] / theirs[2]:.2f}",)
    return *times, megabytes(ours[0]), megabytes(theirs[0]), f"{ours[0] / theirs[0]:.2f}"


def tables(options, folder):
    header("Table", "Ids", "Time", "Its time", "Ratio", "In user mode", "Peak", "Its peak", "Ratio")
    for name, (ids, _) in IDS.items():
        write(path := f"{folder}/edges.parquet", options.rows // 3, ids)
        for way in TABLES:
            jobs = (way, path, ROOT), (way, path, options.checkout)
            show(way, name, *compared(*best(options.runs, *jobs)))


def csv(options, folder):
    columns = (
        "Time",
        "read_csv and from_edges",
        "Ratio",
        "In user mode",
        "Peak",
        "Their peak",
        "Ratio",
    )
    header("Ids in CSV", *columns, "To a store", "Its peak", "Allowed")
    for name, (ids, node_bytes) in IDS.items():
        write(path := f"{folder}/edges.csv", options.rows, ids)
        ours, theirs = best(options.runs, ("path", path, ROOT), ("reader", path, ROOT))
        (store,) = best(1, ("store", path, ROOT))
        allowed = LIMIT + 200 * M + node_bytes * options.rows // ROWS_PER_NODE
        cells = f"{store[1]:.2f} s", megabytes(store[0]), megabytes(allowed)
        show(name, *compared(ours, theirs), *cells)


if __name__ == "__main__":
    from common import header, show

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=os.path.abspath, help="a checkout to compare with")
    parser.add_argument("--rows", type=int, default=10 * M, help="of the CSV files")
    parser.add_argument("--runs", type=int, default=5, help="of each table")
    parser.add_argument("--only", nargs="+", choices=["tables", "csv"], default=["tables", "csv"])
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for part in options.only:
            {"tables": tables, "csv": csv}[part](options, folder)
