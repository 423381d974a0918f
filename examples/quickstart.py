"""Estimate the single-linkage cost of a road-like graph, then compute it exactly."""

import time

import numpy as np
from scipy import sparse

import nx_sublinear as nxs

# A 1,500 x 1,500 street grid that lacks 30% of its streets, with log-normal lengths.
side, rng = 1500, np.random.default_rng(0)
corner = np.arange(side * side).reshape(side, side)
u = np.concatenate([corner[:, :-1].ravel(), corner[:-1].ravel()])
v = np.concatenate([corner[:, 1:].ravel(), corner[1:].ravel()])
built = rng.random(len(u)) < 0.7
A = sparse.csr_array((rng.lognormal(size=built.sum()), (u[built], v[built])), (side**2, side**2))
A = A + A.T
print(f"{A.shape[0]:,} nodes, {A.nnz // 2:,} edges.")

# A first call does without the compiler. Later ones use it, which takes some seconds, once.
print("Warming up...")
for method in ("auto", "auto", "exact"):
    nxs.approx_slc_cost(A, method=method, seed=0)

start = time.perf_counter()
estimate = nxs.approx_slc_cost(A, seed=1)
middle = time.perf_counter()
exact = nxs.approx_slc_cost(A, method="exact")
end = time.perf_counter()

low, high = estimate.interval
print(f"estimate      {estimate:.4e} in {(middle - start) * 1000:,.1f} ms")
print(f"95% interval  {low:.4e} to {high:.4e}")
print(f"graph read    {estimate.queries.total / A.nnz:.2%}")
print(f"exact         {exact:.4e} in {(end - middle) * 1000:,.1f} ms")
