import numpy as np
import pytest

from nx_sublinear.core import smallest


@pytest.mark.parametrize("width", [1, 5, 64, 333])
@pytest.mark.parametrize("k", [1, 16])
def test_it_agrees_with_a_stable_sort(code_path, width, k):
    rng = np.random.default_rng(width)
    values = rng.choice([*range(-9, 40), np.inf], (6, width)).astype(np.float32)
    values[0], values[1] = 3, np.inf
    shifts = rng.integers(2, size=width).astype(np.float32)
    columns, sums = smallest(values.copy(), shifts, k)
    assert np.array_equal(columns, np.argsort(values + shifts, kind="stable")[:, :k])
    assert np.array_equal(sums, np.sort(values + shifts)[:, :k])
