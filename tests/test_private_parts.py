"""If a private part of NetworkX or Numba changes, the answers stay."""

import subprocess
import sys

import networkx as nx
import pytest

import graphs
import nx_sublinear as nxs
from nx_sublinear.inputs.oracles import dispatchable, implementations

TREE = [[0, 1, 1, 2], [3, 2, 2, 3]]


def test_a_graph_without_its_private_dicts(monkeypatch):
    G = graphs.as_networkx(3, [(0, 1, 2), (1, 2, 1)])
    nx.set_node_attributes(G, 2, "size")
    monkeypatch.setattr(
        "nx_sublinear.inputs.sources._networkx_private.hasattr", lambda *_: False, raising=False
    )
    assert nxs.dasgupta_cost(G, TREE, node_weight="size") == 14
    assert nxs.approx_mst_weight(G, method="sample", max_queries=100) == 3
    assert dict(nxs.cut_sparsifier(G).nodes("size")) == {0: 2, 1: 2, 2: 2}


@pytest.mark.parametrize("cls", [nx.DiGraph, nx.MultiDiGraph])
def test_a_view_that_hides_the_graph_behind_it(cls):
    G = graphs.as_networkx(3, [(0, 1, 3), (1, 0, 4), (1, 2, 1), (2, 1, 1), (2, 0, 5)], cls)
    view = G.to_undirected(as_view=True)
    del view._graph
    assert nxs.dasgupta_cost(view, TREE) == 2 * 4 + 3 * 6


def test_networkx_without_its_private_decorator(monkeypatch):
    monkeypatch.delattr(nx, "_dispatchable")
    monkeypatch.delattr(nx.utils.backends, "_registered_algorithms")
    monkeypatch.setitem(
        implementations, "single_linkage", function := implementations["single_linkage"]
    )
    single_linkage, G = dispatchable(function), nx.path_graph(3)
    for backend in (None, "sublinear", "networkx"):
        assert single_linkage(G, backend=backend).cost == 3
    with pytest.raises(ValueError, match="backend must be one of"):
        single_linkage(G, backend="other")


def test_a_sampler_that_needs_a_real_graph(monkeypatch):
    G = nx.gnp_random_graph(30, 0.3, seed=0)
    expected = nx.approximation.average_clustering(G, seed=1)
    monkeypatch.setattr("_nx_sublinear._clustering._Sampled.__getitem__", None)
    with pytest.warns(RuntimeWarning, match="whole graph"):
        found = nx.approximation.average_clustering(nxs.as_oracle(G), seed=1)
    assert found == expected


@pytest.mark.slow
def test_numba_without_its_cache_classes_and_its_array_layout():
    code = """
import numba, numba.core.caching, numba.core.ccallback, numpy as np
from nx_sublinear.support.jit import machine_code, prefetch
del numba.core.caching.NullCache

def kernel(x):
    prefetch(x, 0)
    return 7

dispatcher, context = machine_code(kernel), numba.core.base.BaseContext
make_array = context.make_array
def only_for_numba(self, kind, sys=__import__("sys")):
    if "nx_sublinear" in sys._getframe(1).f_globals["__name__"]:
        raise AttributeError
    return make_array(self, kind)
context.make_array = only_for_numba
print(dispatcher(np.zeros(1)), "llvm.prefetch" in "".join(dispatcher.inspect_llvm().values()))
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "7 False\n"
