"""A graph in an indexed SQLite table, read one row of neighbours at a time."""

import random
import sqlite3
from contextlib import closing

import nx_sublinear as nxs

n, rng = 100_000, random.Random(0)
edges = [(v, (v + step) % n, rng.uniform(1, 5)) for v in range(n) for step in (1, 317)]

with closing(sqlite3.connect(":memory:")) as database:
    database.execute("CREATE TABLE arcs (source INTEGER, target INTEGER, length REAL)")
    # Each edge is stored in both directions, so that one index finds all of a node's edges.
    database.executemany(
        "INSERT INTO arcs VALUES (?, ?, ?)", edges + [(v, u, w) for u, v, w in edges]
    )
    database.execute("CREATE INDEX by_source ON arcs (source)")

    def neighbors(v: int) -> tuple[list[int], list[float]]:
        rows = database.execute("SELECT target, length FROM arcs WHERE source = ?", (v,)).fetchall()
        return [row[0] for row in rows], [row[1] for row in rows]

    weight = nxs.approx_mst_weight(nxs.GraphOracle.from_callable(n, neighbors), seed=0)

print(weight)
print(f"{weight.queries.total / (2 * len(edges)):.1%} of the table was fetched")
