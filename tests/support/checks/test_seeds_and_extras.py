"""Seeds and optional packages."""

import random
import sys

import numpy as np
import pytest

import graphs
import nx_sublinear as nxs

GRID = graphs.road_grid(300)


@pytest.mark.parametrize(
    "seed", [int, np.int64, np.random.default_rng, np.random.RandomState, random.Random]
)
def test_kinds_of_seed(seed):
    first, again, other = (nxs.approx_slc_cost(GRID, seed=seed(i)) for i in (1, 1, 2))
    assert first == again != other


def test_progress_bar_and_its_missing_extra(capsys, monkeypatch):
    assert nxs.approx_slc_cost(GRID, progress=True, seed=0) == nxs.approx_slc_cost(GRID, seed=0)
    assert "samples" in capsys.readouterr().err
    monkeypatch.setitem(sys.modules, "tqdm", None)
    with pytest.raises(ImportError, match=r"nx-sublinear\[plot\]"):
        nxs.approx_slc_cost(GRID, progress=True)


@pytest.mark.parametrize("fault", ["import a_missing_part", "raise ImportError('a_missing_part')"])
def test_an_extra_that_fails_to_import_shows_the_real_cause(fault, tmp_path, monkeypatch):
    (tmp_path / "tqdm.py").write_text(fault)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "tqdm", raising=False)
    with pytest.raises(ImportError, match="a_missing_part"):
        nxs.approx_slc_cost(GRID, progress=True)
