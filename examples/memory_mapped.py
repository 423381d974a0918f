"""A graph that stays on disk: only the pages that the sample touches are read."""

import tempfile
from pathlib import Path

import numpy as np
from scipy import sparse

import nx_sublinear as nxs

n, rng = 10**6, np.random.default_rng(0)
A = sparse.diags_array([rng.random(n - 1), rng.random(n - 1000)], offsets=[1, 1000])
A = (A + A.T).tocsr()

with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
    files = [Path(folder, f"{name}.npy") for name in ("indptr", "indices", "data")]
    for file in files:
        np.save(file, getattr(A, file.stem))

    oracle = nxs.GraphOracle.from_csr(*(np.load(file, mmap_mode="r") for file in files))
    print(nxs.approx_slc_cost(oracle, seed=0))
    print(nxs.approx_number_connected_components(oracle, threshold=0.3, seed=0))
    print(f"both calls read {oracle.queries.total / A.nnz:.2%} of the entries")
