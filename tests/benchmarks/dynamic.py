"""The file of entities: latency, drift, the build, history and decisions. Linux only."""

import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing, contextmanager
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse

import common
import graphs
import nx_sublinear as nxs
from common import header, show, timed
from shards import anonymous_memory

cluster, Dynamic = nxs.cluster_lp_correlation_clustering, nxs.DynamicClustering


@contextmanager
def scratch():
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder, "entities.db")


def with_hubs(n, seed=0, **keywords):
    """Shuffled records, of which one in ten is also scored with a hub, such as a placeholder name.

    The hubs' degrees follow Zipf's law, and 5% of their pairs are positive.
    """
    A, rng = (
        sparse.triu(graphs.scored_records(n, seed=seed, **keywords)[0], format="coo"),
        np.random.default_rng(seed),
    )
    n, count = A.shape[0], A.shape[0] // 10
    hubs = rng.integers(n, size=200)[(200 ** rng.random(count)).astype(int) - 1]
    u, v = np.append(A.row, hubs), np.append(A.col, rng.integers(n, size=count))
    order = rng.permutation(n)
    return graphs.simple(n, order[u], order[v], np.append(A.data, rng.normal(-1, 0.6, count)))


def published(name):
    pairs = pd.read_csv(common.DATA / "records" / f"{name}_pairs.csv.gz").to_numpy()
    ends = np.unique(pairs[:, :2].astype(str), return_inverse=True)[1].reshape(-1, 2)
    return graphs.simple(ends.max() + 1, *ends.T, pairs[:, 2].astype(float))


def arrivals_of(A, late):
    """Return the graph without the late records, and their pairs with those before them."""
    turns = np.full(A.shape[0], -1)
    turns[late] = np.arange(len(late))
    entries, rows = sparse.triu(A, format="coo"), []
    is_early = np.maximum(turns[entries.row], turns[entries.col]) < 0
    columns = (x[is_early] for x in (entries.row, entries.col, entries.data))
    early = nxs.GraphOracle.from_edges(
        dict(zip(graphs.COLUMNS, columns)), nodes=np.flatnonzero(turns < 0)
    )
    for v in late.tolist():
        row = slice(A.indptr[v], A.indptr[v + 1])
        pairs = zip(A.indices[row].tolist(), A.data[row].tolist())
        rows.append((v, [(v, u, w) for u, w in pairs if turns[u] < turns[v]]))
    return early, rows


def commit_times(path):
    """The disk's own time: SQLite commits one row."""
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        db.executescript("PRAGMA synchronous = EXTRA; CREATE TABLE t(x)")
        return [timed(lambda _: db.execute("INSERT INTO t VALUES (1)"))[0] for _ in range(500)]


def milliseconds(times):
    return " / ".join(f"{x:.1f}" for x in 1000 * np.quantile(times, [0.5, 0.99]))


def latency():
    header("Pairs", "missing", "Arrival, ms", "Removal", "match", "The disk's commit", "id_of")
    for pairs, missing in (2e6, 0), (2e6, -0.1), (2e7, 0):
        A, rng = with_hubs(round(pairs / 3.95)), np.random.default_rng(0)
        early, rows = arrivals_of(A, rng.choice(A.shape[0], 3000, replace=False))
        with scratch() as path, Dynamic.create(path, early, missing=missing, seed=0) as entities:
            matching, arriving = [], []
            for v, row in rows[:1000]:
                matching.append(timed(lambda _, x=row: entities.match({u: w for _, u, w in x}))[0])
                entities.update(row, nodes=[v])
            for v, row in rows[1000:]:
                arriving.append(timed(lambda _, v=v, x=row: entities.update(x, nodes=[v]))[0])
            some = rng.choice(A.shape[0], 11_000, replace=False).tolist()
            looking = [timed(lambda _, v=v: entities.id_of(v))[0] for v in some[1000:]]
            leaving = [
                timed(lambda _, v=v: entities.update(remove_nodes=[v]))[0] for v in some[:1000]
            ]
            times = arriving, leaving, matching, commit_times(path.with_name("plain.db"))
        show(A.nnz // 2, missing, *map(milliseconds, times), f"{1e6 * np.median(looking):.0f} µs")


def drift_cases():
    yield "febrl3", published("febrl3"), {"threshold": -4}
    yield "places", published("places"), {"threshold": 0.5, "missing": -0.5}
    yield "Hubs, all pairs of a block scored", with_hubs(30_000, density=1), {"missing": 0}
    yield "Hubs", with_hubs(30_000), {"missing": 0}
    yield "Hubs, missing=-0.1", with_hubs(30_000), {"missing": -0.1}
    giant = graphs.scored_records(20_000, density=1, strays=0.5)[0]
    yield "Strays, missing=-0.3", giant, {"missing": -0.3}
    yield "Noisy lattice", graphs.noisy_lattice(30), {"missing": 0}


def drift():
    header(
        "Records",
        "Cost / fresh",
        "Other ids changed (by previous=)",
        "After refresh",
        "Arrival, ms",
        "Removal",
    )
    for name, A, given in drift_cases():
        n, order = A.shape[0], np.random.default_rng(0).permutation(A.shape[0])
        late, gone, others = np.split(order, [n // 10, n // 10 + n // 20])
        early, rows = arrivals_of(A, late)
        with scratch() as path, Dynamic.create(path, early, seed=0, **given) as entities:
            before = entities.to_frame()["cluster"]
            arriving = [
                timed(lambda _, v=v, x=x: entities.update(x, nodes=[v]))[0] for v, x in rows
            ]
            leaving = [timed(lambda _, v=v: entities.update(remove_nodes=[v]))[0] for v in gone]
            kept = np.sort(np.append(late, others))
            rest, ids = (
                A[kept][:, kept],
                before.reindex(kept).astype("Int64").reset_index(drop=True),
            )
            fresh, cost = cluster(rest, seed=1, **given).cost, entities.cost
            at_once = cluster(rest, previous=ids, seed=0, **given).to_frame().set_axis(kept)
            frames = entities.to_frame(), at_once
            changed = [np.mean(x["cluster"][others] != before[others]) for x in frames]
            entities.refresh()
            costs = (
                f"{cost / fresh:.4f}",
                "{:.2%} ({:.2%})".format(*changed),
                f"{entities.cost / fresh:.4f}",
            )
        show(name, *costs, milliseconds(arriving), milliseconds(leaving))


def load_plainly(path, table):
    with closing(sqlite3.connect(path)) as db, db:
        db.execute("CREATE TABLE pairs (a INTEGER, b INTEGER, score REAL)")
        db.executemany("INSERT INTO pairs VALUES (?, ?, ?)", zip(*(x.data for x in table.values())))
        db.execute("CREATE INDEX by_a ON pairs (a)")
        db.execute("CREATE INDEX by_b ON pairs (b)")


def peak_of(code):
    """Return the peak of anonymous memory in a fresh process, in MB."""
    peak, code = 0, f"import nx_sublinear as nxs, time\n{code}\ntime.sleep(0.1)"
    with subprocess.Popen([sys.executable, "-c", code]) as child:
        while child.poll() is None:
            try:
                peak = max(peak, anonymous_memory(child.pid))
            except (IndexError, OSError):
                break
            time.sleep(0.005)
    assert child.returncode == 0
    return round(peak / 1e6)


def upkeep(path):
    copy = shutil.copy(path, path.with_name("copy.db"))
    with Dynamic.open(path) as entities:
        tasks = {
            "backup": lambda _: entities.backup(path.with_name("backup.db")),
            "erase": lambda _: entities.erase([7]),
            "the first open of a copy": lambda _: Dynamic.open(copy).close(),
            "the second": lambda _: Dynamic.open(copy).close(),
        }
        for name, task in tasks.items():
            show(name, f"{timed(task)[0]:.3f} s", "")


def create(pairs=2e7):
    upper = sparse.triu(with_hubs(round(pairs / 3.95)), format="coo")
    table, n = dict(zip(graphs.COLUMNS, (upper.row, upper.col, upper.data))), upper.shape[0]
    cluster(with_hubs(10**5), missing=0)
    header("Task", "Result", "Beside")
    with scratch() as path:
        ours = timed(lambda _: Dynamic.create(path, table).close())[0]
        search = timed(lambda _: cluster(table, missing=0, as_frame=True))[0]
        load = timed(lambda _: load_plainly(path.with_name("plain.db"), table))[0]
        show("create", f"{ours:.0f} s", f"{search:.0f} s to cluster, {load:.0f} s to load")
        show("The file", f"{path.stat().st_size / upper.nnz:.0f} bytes a pair", "")
        opening = f"entities = nxs.DynamicClustering.open({str(path)!r})\n"
        pairs = "[(-1 - v, 997 * v + i, i - 1.5) for i in range(4)]"
        arriving = "for v in range({}): entities.update(" + pairs + ")"
        imports = f"{peak_of('')} MB for the imports"
        show("open and an update", f"{peak_of(opening + arriving.format(1))} MB", imports)
        show("open and 2,000 updates", f"{peak_of(opening + arriving.format(2000))} MB", imports)
        upkeep(path)
        nxs.GraphOracle.from_edges(table, path=(store := str(path.with_name("store"))))
        code = f"nxs.DynamicClustering.create({store + '.db'!r}, nxs.GraphOracle.open({store!r}))"
        seconds, peak = timed(lambda _: peak_of(code))
        bound = f"a bound of {256 + 250 + round(n / 1e4):,} MB"
        show("create from a store", f"{peak:,} MB, in {seconds:.0f} s", bound)


def history(pairs=2e6):
    """Each refresh gives many records another id, so the log grows past the number of records."""
    header("Log entries for each record", "to_frame()", "as_of: first, middle, last but one")
    with scratch() as path, Dynamic.create(path, with_hubs(round(pairs / 3.95))) as entities:
        n = len(entities.to_frame())
        for refreshes in (2, 10):
            for step in range(refreshes):
                entities.refresh(threshold=[1.5, 0][step % 2])
            last = entities.version
            now, *past = (
                min(timed(lambda _, x=as_of: entities.to_frame(as_of=x))[0] for _ in range(3))
                for as_of in (None, 1, (last + 1) // 2, last - 1)
            )
            ratios = ", ".join(f"{x / now:.2f}" for x in past)
            show(f"{len(entities.changes()) / n:.1f}", f"{now:.2f} s", f"{ratios} times that")


def decisions():
    header("Decision", "Time", "Result")
    many = [(0, v) for v in range(1, 100_001)]
    with scratch() as path, Dynamic.create(path, with_hubs(120_000), cannot_link=many) as entities:
        links = [[(0, v)] for v in range(100_001, 100_201)]
        entities.update([(0, v, 1.0) for v in range(100_001, 100_201, 2)])
        before = anonymous_memory(os.getpid())
        times = [timed(lambda _, x=x: entities.update(cannot_link=x))[0] for x in links]
        grown = f"{(anonymous_memory(os.getpid()) - before) / 1e6:.0f} MB more after 200"
        show("One more cannot-link, after 100,000", f"{milliseconds(times)} ms", grown)
    for n in (5000, 50_000):
        half = nx.to_scipy_sparse_array(nx.random_regular_graph(6, n, seed=0), range(n), float)
        bridge = sparse.coo_array(([1.0], ([0], [0])), (n, n))
        A = sparse.block_array([[half, bridge], [bridge, half]], format="csr")
        A.resize(2 * n + 1, 2 * n + 1)  # A constraint on this stranger spares us the warning.
        with scratch() as path, Dynamic.create(path, A, cannot_link=[(0, 2 * n)]) as entities:
            seconds = timed(lambda _, n=n: entities.update(cannot_link=[(7, n + 9)]))[0]
            show(f"Across two halves of {n:,}", f"{seconds:.1f} s", f"cost {entities.cost:g} of 1")


if __name__ == "__main__":
    common.main(latency, drift, create, history, decisions)
