import gc

import matplotlib
import pytest
import threadpoolctl
from hypothesis import HealthCheck, settings

from compiler import never_compile

matplotlib.use("Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    # The fixtures here patch the library alike for every example.
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """Keep the run short on two cores."""
    # Dask's processes each compile what the cache lacks, so they come after the tests that fill it.
    items.sort(key=lambda item: "test_dask" in item.path.name)
    threadpoolctl.threadpool_limits(1, "blas")  # Its idle threads spin.
    gc.set_threshold(20_000)
    gc.freeze()  # Otherwise each full collection searches all modules and tests.


@pytest.fixture(autouse=True)
def _always_compile(monkeypatch):
    """So that the code which a test runs does not depend on the tests before it."""
    monkeypatch.setattr("nx_sublinear.support.jit._rule._demands", 1)


@pytest.fixture(params=["interpreted", "compiled"])
def code_path(request, monkeypatch):
    """Force each path on all work that has two, and split even a small graph into blocks."""
    if request.param == "interpreted":
        never_compile(monkeypatch)
    monkeypatch.setattr("nx_sublinear.inputs.csr._blocks._LEAST_BLOCK", 4)
    monkeypatch.setattr("nx_sublinear.core._kruskal._SORTED_AT_ONCE", 4)
