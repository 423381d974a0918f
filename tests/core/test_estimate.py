"""The result of every estimator."""

import copy
import json
import pickle

import pytest

import graphs
import nx_sublinear as nxs

GRID = graphs.road_grid(300)


def test_an_estimate_is_an_immutable_picklable_float():
    estimate = nxs.approx_slc_cost(GRID, seed=0)
    for twin in (pickle.loads(pickle.dumps(estimate)), copy.deepcopy(estimate)):
        assert (twin, vars(twin)) == (estimate, vars(estimate))
    assert json.loads(json.dumps(estimate)) == estimate
    with pytest.raises(AttributeError, match="immutable"):
        estimate.interval = (0, 1)
    assert "not converged" in repr(nxs.approx_slc_cost(GRID, max_queries=500, seed=0))
