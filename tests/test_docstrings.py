"""help() is complete, and the classes that users receive are public."""

import doctest
import inspect
import pickle
import re

import igraph
import networkx as nx
import pytest

import dask_sublinear
import igraph_sublinear
import nx_sublinear as nxs
from igraph_sublinear._wrap import with_weights
from nx_sublinear.support.docstrings import documented

PUBLIC = {
    f"{package.__name__}.{name}": getattr(package, name)
    for package in (nxs, igraph_sublinear, dask_sublinear)
    for name in package.__all__
}
FUNCTIONS = [path for path, value in PUBLIC.items() if inspect.isfunction(value)]
# pytest misses the examples of a class whose __module__ is not that of its methods.
METHODS_WITH_EXAMPLES = {
    f"{path}.{name}": getattr(cls, name)
    for path, cls in PUBLIC.items()
    if inspect.isclass(cls)
    for name in vars(cls)
    if inspect.isroutine(getattr(cls, name)) and ">>>" in (getattr(cls, name).__doc__ or "")
}


def test_a_docstring_is_filled_from_its_holders_and_the_shared_text():
    class Holder:
        """Not copied.

        Parameters
        ----------
        a : int
            Hidden by the function's own.
        progress : bool
            Hides the shared entry.
        unused : int
            Not in the signature, so [CS09]_ is not cited.

        Notes
        -----
        Shared, after [Das16]_.
        """

    @documented(Holder)
    def function(progress, a, *, threshold, **rest):
        """Do it.

        Parameters
        ----------
        **rest
            One paragraph.

            And another.
        a : int
            Own.

        Notes
        -----
        Own.
        """

    expected = """Do it.

    Parameters
    ----------
    progress : bool
        Hides the shared entry.
    a : int
        Own.
    threshold : float, optional
        Keep only the distances of at most this, or the similarities of at least this.
    **rest
        One paragraph.

        And another.

    Notes
    -----
    Own.

    Shared, after [Das16]_.

    References
    ----------
    .. [Das16] Sanjoy Dasgupta. "A Cost Function for Similarity-Based Hierarchical Clustering."
       STOC, 2016.
    """
    assert inspect.getdoc(function) == inspect.cleandoc(expected)


@pytest.mark.parametrize("path", FUNCTIONS)
def test_each_parameter_has_an_entry_in_order_with_its_default(path):
    head = re.split(r"\n *(?:Returns|See Also)\n", PUBLIC[path].__doc__)[0]
    entries = dict(re.findall(r"^(\w+) : (.*)", head, re.M))
    parameters = inspect.signature(PUBLIC[path]).parameters.values()
    named = [p for p in parameters if p.kind != p.VAR_KEYWORD]
    assert list(entries) == [p.name for p in named]
    for p in named:
        stated = re.search(r", (optional|default .*)$", entries[p.name])
        default = "optional" if p.default is None else f"default {p.default!r}".replace("'", '"')
        assert (stated and stated[1]) == (None if p.default is p.empty else default), p.name


@pytest.mark.parametrize("path", [path for path in FUNCTIONS if path.startswith("igraph")])
def test_igraph_has_its_own_examples(path):
    examples = PUBLIC[path].__doc__.partition("\nExamples\n")[2]
    assert f"{path}(" in examples or PUBLIC[path] is nxs.cross_check


@pytest.mark.parametrize("path", METHODS_WITH_EXAMPLES)
def test_the_example_of_a_method(path):
    text = METHODS_WITH_EXAMPLES[path].__doc__
    example = doctest.DocTestParser().get_doctest(text, {}, path, None, None)
    assert doctest.DocTestRunner(verbose=False).run(example).failed == 0


def test_nothing_is_filled_in_once_python_has_dropped_the_docstrings(monkeypatch):
    monkeypatch.setattr("nx_sublinear.support.docstrings._shared.__doc__", None)
    monkeypatch.setattr("igraph_sublinear._docs.__doc__", None)

    class Holder:
        pass

    @documented(Holder)
    def function(G, weight="weight"):
        return weight

    wrapper = with_weights(function)
    assert function.__doc__ is wrapper.__doc__ is None
    assert wrapper(None, weights="length") == "length"


def test_results_are_of_public_classes_and_pickle_under_those_names():
    G = nx.path_graph(4)
    results = {
        "nx_sublinear.Partition": nxs.single_linkage(G).cut(2),
        "nx_sublinear.Report": nxs.cross_check(nxs.approx_mst_weight, G, runs=1, seed=0),
        "nx_sublinear.TreeBounds": nxs.approx_tour_bounds_metric([[0], [1]], seed=0),
        "nx_sublinear.GraphAttributes": nxs.cut_sparsifier(G, seed=0).graph,
        "igraph_sublinear.CommunityDendrogram": igraph_sublinear.hierarchical_clustering(
            igraph.Graph.Ring(4), seed=0
        ),
    }
    for path, result in results.items():
        stored = pickle.dumps(result, protocol=2)
        assert type(pickle.loads(stored)) is PUBLIC[path]
        assert path.replace(".", "\n").encode() in stored
        assert not re.search(rb"_sublinear[\w.]*\._", stored)


@pytest.mark.parametrize(
    ("module", "cls"),
    [
        ("nx_sublinear.graphs", nxs.Partition),
        ("nx_sublinear.graphs", nxs.GraphAttributes),
        ("nx_sublinear.metric", nxs.TreeBounds),
        ("nx_sublinear.diagnostics", nxs.Report),
        ("nx_sublinear.oracles._oracle", nxs.GraphOracle),
        ("igraph_sublinear._results", igraph_sublinear.CommunityDendrogram),
    ],
)
def test_a_class_is_found_where_released_pickles_look_for_it(module, cls):
    assert pickle.loads(f"c{module}\n{cls.__name__}\n.".encode()) is cls
