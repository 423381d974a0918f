"""Operations on arrays of labels, against NumPy."""

import numpy as np
import pytest

from nx_sublinear.core import common_refinement


@pytest.mark.parametrize("n", [0, 1, 50, 20_000])
@pytest.mark.parametrize("step", [1, 2**26])
def test_the_common_refinement_numbers_the_pairs_of_labels(n, step):
    pairs = step * np.random.default_rng(n).integers(9, size=(n, 2), dtype=np.int32)
    expected = np.unique(pairs, axis=0, return_inverse=True)[1].ravel()
    assert np.array_equal(common_refinement(*pairs.T), expected)
