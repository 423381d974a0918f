import numpy as np
import pytest

from nx_sublinear.core import stable_order

rng, N = np.random.default_rng(0), 5000
VALUES = {
    "floats": rng.normal(size=N),
    "floats that differ in their last bits": np.r_[-1e300, 1 + rng.integers(9, size=N) * 2.0**-52],
    "zeros and infinities": rng.choice([0.0, -0.0, np.inf, -np.inf, 5e-324], N),
    "single precision, strided": rng.random(2 * N, np.float32)[::2],
    "equal": np.ones(N),
    "labels": rng.integers(-3, 50, N, np.int32),
    "all of int64": np.r_[-(2**63), 2**63 - 1, rng.integers(99, size=N)],
    "all of uint64": rng.integers(2**64, size=N, dtype=np.uint64),
    "none": np.zeros(0),
}


@pytest.mark.parametrize("name", VALUES)
def test_the_order_is_numpys(name):
    values = VALUES[name].copy()
    assert np.array_equal(stable_order(VALUES[name]), np.argsort(values, kind="stable"))
    assert np.array_equal(VALUES[name], values)
