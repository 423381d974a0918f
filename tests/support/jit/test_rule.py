"""Compiling spares tiny inputs, changes no result, and is announced only to people."""

import contextlib
import io
import math
import os
import re
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import graphs
import nx_sublinear as nxs
from compiler import never_compile
from nx_sublinear.sampling import progress_bar
from nx_sublinear.support.jit import _compile, _notice, _rule, compiled


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_only_a_tiny_input_runs_in_python_and_not_for_ever(monkeypatch):
    _rule.working_on(0)
    paths, tiny, large = [], np.zeros(100), np.zeros(10**5)
    monkeypatch.setattr(_rule, "_demands", 0)
    monkeypatch.setattr(_rule, "machine_code", lambda *_: lambda _: paths.append("compiled"))

    def paths_of(*calls):
        def kernel(_):
            paths.append("Python")

        paths.clear()
        for array, steps in calls:
            compiled(kernel, steps)(array)
        return paths

    assert paths_of((tiny, None), (large, None), (tiny, None)) == ["Python", *["compiled"] * 2]
    assert paths_of(((tiny, large), 1)) == ["compiled"]
    assert paths_of((tiny, 1e9)) == ["compiled"]
    assert paths_of(*[(tiny, _rule._MOST_STEPS / 3.5)] * 5) == ["Python"] * 3 + ["compiled"] * 2


@pytest.mark.parametrize("host", [lambda A: A, nx.Graph])
@pytest.mark.parametrize("job", ["find_communities", "hierarchical_clustering", "single_linkage"])
def test_no_step_runs_in_python_on_a_graph_that_is_not_tiny(job, host, monkeypatch):
    """Its nodes are few, so many arrays are tiny."""
    monkeypatch.setattr(_rule, "_demands", 0)
    monkeypatch.setattr(_rule, "_steps", steps := {})
    getattr(nxs, job)(host(graphs.planted(200, degree=40)[0]))
    assert set(steps.values()) == {math.inf}


@pytest.mark.slow
def test_small_inputs_do_not_load_the_compiler(tmp_path):
    code = """
import sys, networkx as nx, numpy as np, nx_sublinear as nxs
G = nx.karate_club_graph()
nxs.cluster_lp_correlation_clustering(nx.path_graph(4))
nxs.hierarchical_clustering(G, seed=0).cut(2)
nxs.single_linkage_metric(np.eye(9))
nxs.approx_slc_cost(nx.to_scipy_sparse_array(G))
print("numba" in sys.modules)
"""
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    run = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True)
    assert (run.stdout.strip(), run.stderr) == (b"False", b"")


@pytest.mark.slow
def test_precompile_runs_every_kernel(monkeypatch):
    used = set()

    class Noting(dict):
        def __getitem__(self, kernel):
            used.add(kernel.__name__)
            return super().__getitem__(kernel)

    monkeypatch.undo()  # The fixtures have changed what gets compiled.
    monkeypatch.setattr(_compile, "_dispatchers", Noting(_compile._dispatchers))
    nxs.precompile()
    source = "".join(file.read_text() for file in Path(nxs.__file__).parent.rglob("*.py"))
    named = re.findall(r"(?:\bcompiled|machine_code|(?:reader|space)\.run)\(\s*(\w+)", source)
    assert set(named) - used == {"kernel"}
    assert _rule._demands == 0


@pytest.mark.slow
@pytest.mark.parametrize("ties", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_steps_in_python_take_the_compiled_steps(seed, ties, monkeypatch):
    """With so many clusterings near the best, a search that strayed would end elsewhere."""
    rng = np.random.default_rng(seed)
    scores = np.triu(rng.choice([-1, 1], (24, 24)) if ties else rng.normal(size=(24, 24)), 1)
    X = rng.integers(9, size=(60, 3)) if ties else rng.random((60, 3))

    def results():
        found = nxs.cluster_lp_correlation_clustering(
            scores + scores.T, missing=0, cannot_link=[(0, 1), (2, 3)]
        )
        tree = nxs.hierarchical_clustering(np.maximum(scores + scores.T, 0), seed=seed)
        return found.labels, tree.linkage, tree.communities(), nxs.single_linkage_metric(X).linkage

    expected = results()
    never_compile(monkeypatch)
    np.testing.assert_equal(results(), expected)


@pytest.mark.parametrize(("stream", "lines"), [(Terminal, 1), (io.StringIO, 0)])
def test_one_line_on_a_terminal_and_none_in_a_log(stream, lines, monkeypatch):
    monkeypatch.setattr(_notice, "_last", -math.inf)
    with contextlib.redirect_stderr(stream()) as printed:
        for kernel in (eval("lambda: 1"), eval("lambda: 2")):  # With no file, none is cached.
            compiled(kernel)()
    assert printed.getvalue().count("precompile()") == printed.getvalue().count("\n") == lines


def test_the_progress_bar_says_so_instead(monkeypatch):
    monkeypatch.setattr(_notice, "_last", -math.inf)
    with contextlib.redirect_stderr(Terminal()) as printed, progress_bar(True, "stages") as report:
        report(0, 1)
        compiled(eval("lambda: 1"))()
    assert "compiling" in printed.getvalue()
    assert "precompile" not in printed.getvalue()
