"""
A store on disk
===============

A graph that stays on disk: only the pages that the sample touches are read.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa

import nx_sublinear as nxs

n, rng = 10**6, np.random.default_rng(0)


def batches() -> Iterator[pa.RecordBatch]:
    """A path to Parquet files, or a DuckDB query, would do as well."""
    for nodes in np.array_split(np.arange(n), 10):
        for step in (1, 1000):
            lengths = rng.random(len(nodes))
            yield pa.record_batch({"from": nodes, "to": (nodes + step) % n, "km": lengths})


with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
    path = Path(folder, "roads")
    nxs.GraphOracle.from_edges(batches(), "from", "to", "km", path=path, memory_limit="200MB")

    oracle = nxs.GraphOracle.open(path)  # In any later process.
    print(nxs.approx_slc_cost(oracle, seed=0))
    print(nxs.approx_number_connected_components(oracle, threshold=0.3, seed=0))
    print(f"both calls read {oracle.queries.total / (4 * n):.2%} of the entries")
