"""
An estimate from a database
===========================

A graph in an indexed SQLite table, read many rows at a time.
"""

import random
import sqlite3
from collections.abc import Iterable
from contextlib import closing

import numpy as np

import nx_sublinear as nxs

n, rng = 100_000, random.Random(0)
edges = [(v, (v + step) % n, rng.uniform(1, 5)) for v in range(n) for step in (1, 317)]
round_trips = []

with closing(sqlite3.connect(":memory:")) as database:
    database.execute("CREATE TABLE arcs (source INTEGER, target INTEGER, length REAL)")
    # Each edge is stored in both directions, so that one index finds all of a node's edges.
    database.executemany(
        "INSERT INTO arcs VALUES (?, ?, ?)", edges + [(v, u, w) for u, v, w in edges]
    )
    database.execute("CREATE INDEX by_source ON arcs (source)")

    def fetch(nodes: np.ndarray) -> Iterable[tuple[float, ...]]:
        round_trips.append(len(nodes))
        # In PostgreSQL: WHERE source = ANY(%s), with nodes.tolist().
        query = f"SELECT * FROM arcs WHERE source IN ({', '.join('?' * len(nodes))})"
        return zip(*database.execute(query, nodes.tolist()))

    # Older versions of SQLite take 999 values in a query.
    G = nxs.GraphOracle.from_batches(n, fetch, batch_size=999)
    weight = nxs.approx_mst_weight(G, seed=0)

print(weight)
print(f"{weight.queries.total / (2 * len(edges)):.1%} of the table in {len(round_trips)} queries")
