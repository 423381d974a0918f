"""
One entity from a database
==========================

One record's entity from a table of scored pairs in SQLite.
"""

import random
import sqlite3
from collections.abc import Iterable
from contextlib import closing
from itertools import combinations

import numpy as np

import nx_sublinear as nxs

rng, pairs = random.Random(0), []
for block in range(5_000):  # A block holds two customers, with three records each.
    records = [(f"{shop}-{2 * block + i}", i) for shop in ("app", "store", "web") for i in (0, 1)]
    for (one, i), (other, j) in combinations(records, 2):
        pairs.append((one, other, rng.gauss(0.8 if i == j else 0.3, 0.12)))

with closing(sqlite3.connect(":memory:")) as database:
    database.execute("CREATE TABLE pairs (a TEXT, b TEXT, score REAL)")
    database.executemany("INSERT INTO pairs VALUES (?, ?, ?)", pairs)
    database.executescript("CREATE INDEX by_a ON pairs (a); CREATE INDEX by_b ON pairs (b)")

    def fetch(ids: np.ndarray) -> Iterable[tuple[object, ...]]:
        # A pair has to come back from either end. UNION counts it once if it is stored both ways.
        marks = ", ".join("?" * len(ids))
        query = f"""
            SELECT a, b, score FROM pairs WHERE a IN ({marks})
            UNION
            SELECT b, a, score FROM pairs WHERE b IN ({marks})
        """
        return zip(*database.execute(query, 2 * ids.tolist()))

    # Older versions of SQLite take 999 values in a query, and this one has each id twice.
    G = nxs.GraphOracle.from_batches(None, fetch, batch_size=499)
    found = nxs.local_correlation_clustering(G, ["web-4242"], threshold=0.5, missing=-0.1)
    print("entity:", sorted(found.cluster_of("web-4242")))
    print(f"read {found.queries.total} of {2 * len(pairs):,} entries; complete: {found.complete}")
