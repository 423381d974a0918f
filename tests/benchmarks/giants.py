"""Graphs with a giant component and shuffled ids, as Parquet files and as stores.

They take minutes to make, so they are kept in the folder that NXS_ROOM names.
"""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

sys.path.insert(0, str(Path(__file__).parents[1]))

import graphs
import nx_sublinear as nxs

ROOM = Path(os.environ.get("NXS_ROOM", Path(tempfile.gettempdir(), "nxs-giants")))
ROWS_PER_FILE = 1_000_000


def power(rng, size, low, high, exponent):
    """Draw from a power law between two limits."""
    ends = np.array([low, high], float) ** (1 - exponent)
    return rng.uniform(*np.sort(ends), size) ** (1 / (1 - exponent))


def distinct(n, u, v):
    pairs = np.sort((np.minimum(u, v).astype(np.int64) * n + np.maximum(u, v))[u != v])
    return n, *np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], n), None


def lfr(edges, rng, mixing=0.3):
    """The LFR model, with each edge drawn by the degrees. NetworKit's generator is too slow."""
    n = edges // 10
    degrees = power(rng, n, 8, 100, 2).astype(int)
    limits = np.append(0, power(rng, n // 50, 50, 400, 1.001).astype(int).cumsum())
    stubs = np.arange(n, dtype=np.int32).repeat(degrees)
    firsts = np.append(0, degrees.cumsum())[limits.clip(max=n)]
    u = stubs[np.sort(rng.integers(len(stubs), size=int(1.1 * edges)))]
    own = np.searchsorted(limits, u, "right")
    is_far = rng.random(len(u)) < mixing / 1.1
    low, high = np.where(is_far, 0, firsts[own - 1]), np.where(is_far, len(stubs), firsts[own])
    return distinct(n, u, stubs[rng.integers(low, high)])


def hubs(edges, rng):
    """Degrees by a power law of exponent 2.4, and no communities."""
    n = edges // 10
    return distinct(n, *(n * rng.random((2, edges)) ** (1 / 0.3)).astype(np.int32))


def listed(A):
    upper = sparse.triu(A, format="coo")
    return A.shape[0], upper.row, upper.col, upper.data


def lattice(edges, rng):
    return listed(graphs.noisy_lattice(round((edges / 3) ** (1 / 3))))


def records(edges, rng):
    return listed(graphs.scored_records(int(edges / 4.85), strays=1.0)[0])


def spread(edges, rng):
    """Records whose scores are multiplied by a log-normal factor with sigma 3."""
    n, u, v, w = records(edges, rng)
    return n, u, v, w * rng.lognormal(0, 3, len(w))


def tiers(edges, rng):
    """Records, of which one half has scores that are a billion times as large."""
    n, u, v, w = records(edges, rng)
    return n, u, v, w * np.where(v < n // 2, 1e9, 1)


def votes(edges, rng):
    """The power law with random signs, 58% of them positive."""
    n, u, v, _ = hubs(edges, rng)
    return n, u, v, np.where(rng.random(len(u)) < 0.58, 1.0, -1.0)


KINDS = {kind.__name__: kind for kind in (lfr, hubs, lattice, records, spread, tiers, votes)}
USUAL, UNWEIGHTED = ["lfr", "hubs", "lattice", "records"], ["lfr", "hubs"]


def parquet(kind, edges, text=False):
    """Return the folder of a graph's Parquet files. With `text`, its ids are strings."""
    folder = ROOM / f"{kind}-{edges}-{'text' if text else 'parquet'}"
    if not folder.exists():
        rng, draft = np.random.default_rng(0), Path(tempfile.mkdtemp(dir=made(ROOM)))
        n, u, v, w = KINDS[kind](edges, rng)
        ids, order = rng.permutation(n), rng.permutation(len(u))
        for i, part in enumerate(np.array_split(order, 1 + len(u) // ROWS_PER_FILE)):
            table = pd.DataFrame({"source": ids[u[part]], "target": ids[v[part]]})
            table = "record-" + table.astype(str) if text else table
            table = table if w is None else table.assign(weight=w[part])
            table.to_parquet(draft / f"{i:04}.parquet", index=False, use_dictionary=False)
        draft.rename(folder)
    return folder


def store(kind, edges):
    """Return the path of a graph's store."""
    path = ROOM / f"{kind}-{edges}-store"
    if not (path / "store.json").exists():
        nxs.GraphOracle.from_edges(parquet(kind, edges), path=path)
    return path


def made(folder):
    folder.mkdir(parents=True, exist_ok=True)
    return folder
