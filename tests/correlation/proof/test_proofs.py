"""Bounds and optima against brute force in exact arithmetic, at any range of weights."""

import itertools
import sys
import threading
import time
import warnings
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from scipy import optimize, sparse

import graphs
import nx_sublinear as nxs
from nx_sublinear.correlation.proof import _exact
from nx_sublinear.search.memory import Deadline

cluster = nxs.cluster_lp_correlation_clustering
LARGEST = sys.float_info.max
METHODS = ("exact", "auto")
SIZES = {
    "300 orders": lambda rng, m: 10.0 ** rng.uniform(-150, 150, m),
    "20 orders": lambda rng, m: 10.0 ** rng.uniform(0, 20, m),
    "tiers": lambda rng, m: rng.random(m) * 10.0 ** rng.choice([-150, 0, 0, 9, 18, 150], m),
    "tied tiers": lambda rng, m: rng.choice([0, 1, 2, 3, 1e18, 1e18, 1e300], m),
    "the top": lambda rng, m: 10.0 ** rng.uniform(280, 306, m),
    "near ties": lambda rng, m: rng.choice([0.1, 0.2, 0.3, 0.1 + 0.2, 0.7], m),
    "both ends": lambda rng, m: rng.choice([5e-324, 1e-310, 1, LARGEST / 64], m),
}
WITHIN_FLOATS = ["near ties"]


def problem(law, n, seed):
    """A graph, keywords, and the exact weight of each pair."""
    rng = np.random.default_rng(seed)
    pairs = list(itertools.combinations(range(n), 2))
    sizes = SIZES[law](rng, len(pairs) + 1)
    missing = [0, -sizes[-1]][seed % 2]
    signs = rng.choice([0, 1, -1], len(pairs), p=[0.35, 0.4, 0.25])
    edges = [(*pair, sign * size) for pair, sign, size in zip(pairs, signs, sizes) if sign]
    given = {"missing": missing}
    if seed % 3 == 0:
        given |= {"must_link": [(0, 1)], "cannot_link": [(1, 2)], "one_per": {0: "a", 3: "a"}}
    weights = dict.fromkeys(pairs, Fraction(missing)) | {(u, v): Fraction(w) for u, v, w in edges}
    return graphs.as_networkx(n, edges), given, weights


def exact_cost(weights, labels):
    return sum(abs(w) for (u, v), w in weights.items() if (labels[u] == labels[v]) != (w > 0))


def optimum(n, weights, is_constrained):
    """Try every partition, dropping those that already cost too much."""
    best = None

    def extend(labels, cost):
        nonlocal best
        if best is not None and cost >= best:
            return
        if (v := len(labels)) == n:
            best = cost
            return
        for c in range(max(labels, default=-1) + 2):
            if is_constrained and ((v == 1 and c != 0) or (v in (2, 3) and c == 0)):
                continue
            paid = (weights[u, v] for u in range(v) if (labels[u] == c) != (weights[u, v] > 0))
            extend([*labels, c], cost + sum(map(abs, paid)))

    extend([], 0)
    return best


def proof(G, **keywords):
    """The result of a call that asks for a proof. It has a bound, or else it has warned."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = cluster(G, **keywords)
    has_warned = any("no lower bound is claimed" in str(x.message) for x in caught)
    assert has_warned == (found.lower_bound is None)
    return found


@pytest.mark.slow
@pytest.mark.parametrize("law", SIZES)
@graphs.ANY_SCORES
def test_bounds_and_optima_at_any_range(law):
    for seed in range(18):
        G, given, weights = problem(law, n := 4 + seed % 5, seed)
        best = optimum(n, weights, "must_link" in given)
        plain = cluster(G, seed=seed, **given)
        assert plain.cost == float(exact_cost(weights, plain.labels))
        for found in (
            proof(G, certify=True, seed=seed, **given),
            proof(G, method="exact", **given),
        ):
            assert found.cost <= plain.cost
            assert found.cost == pytest.approx(float(best), rel=1e-15, abs=0)
            if found.lower_bound is not None or law in WITHIN_FLOATS:
                assert exact_cost(weights, found.labels) == best
                assert found.lower_bound == found.cost == float(best)


@pytest.mark.parametrize("law", SIZES)
@graphs.ANY_SCORES
def test_the_packing_alone_at_any_range(law, monkeypatch):
    monkeypatch.setattr("nx_sublinear.correlation.proof._certificate.MOST_NODES", 0)
    for seed in range(9):
        G, given, weights = problem(law, 7, seed)
        plain, proved = cluster(G, seed=seed, **given), proof(G, certify=True, seed=seed, **given)
        assert (proved.lower_bound or 0) <= float(optimum(7, weights, "must_link" in given))
        assert proved.lower_bound is not None or proved.cost > 1e289
        assert exact_cost(weights, proved.labels) <= exact_cost(weights, plain.labels)


@pytest.mark.parametrize("law", SIZES)
@graphs.ANY_SCORES
def test_highs_at_any_range(law, monkeypatch):
    monkeypatch.setattr("nx_sublinear.correlation.proof._exact._ENUMERATED", 1)
    for seed in range(6):
        G, given, weights = problem(law, 7, seed)
        best, found = optimum(7, weights, "must_link" in given), proof(G, method="exact", **given)
        if found.lower_bound is not None or law in WITHIN_FLOATS:
            assert best <= exact_cost(weights, found.labels) <= best * (1 + Fraction(1, 10**12))
            assert found.lower_bound == found.cost


@pytest.mark.parametrize("given", [{"method": "exact"}, {"certify": True}], ids=str)
def test_bipartite_components_are_solved_at_any_size(given):
    parts = [nx.davis_southern_women_graph(), nx.path_graph(1500), nx.star_graph(500)]
    parts += [nx.balanced_tree(2, 8), nx.bipartite.gnmk_random_graph(200, 300, 900, seed=0)]
    G = nx.disjoint_union_all(parts)
    left = [v for v, side in nx.bipartite.color(G).items() if side]
    cost = len(G.edges) - len(nx.bipartite.maximum_matching(G, left)) // 2
    found = cluster(nx.disjoint_union(G, nx.karate_club_graph()), seed=0, **given)
    assert found.cost == found.lower_bound == cost + 50


@pytest.mark.parametrize("rule", [None, "must_link", "cannot_link"])
def test_small_bipartite_graphs_against_enumeration(rule):
    for seed in range(12):
        G = nx.bipartite.random_graph(4, 6, 0.3 + seed / 20, seed=seed)
        given = {"method": "exact", **({rule: [(0, 1), (2, 5)]} if rule else {})}
        # The same problem, but as scores, for which no matching is tried.
        expected = cluster(nx.to_scipy_sparse_array(G) * 2.0, threshold=0, missing=-2, **given)
        assert cluster(G, **given).cost == expected.cost / 2


def test_stars_and_cycles_spare_the_branching():
    G = nx.planted_partition_graph(4, 10, 0.7, 0.15, seed=1)
    assert cluster(G, method="exact", seed=0).cost == cluster(G, certify=True, seed=0).lower_bound


@pytest.mark.parametrize("enumerated", [1, 14])
@pytest.mark.parametrize("law", ["near ties", "20 orders", "tiers"])
def test_a_poor_start_ends_at_the_optimum_or_with_no_proof(law, enumerated, monkeypatch):
    monkeypatch.setattr(_exact, "_ENUMERATED", enumerated)
    for seed in (1, 2, 4, 5):
        weights = problem(law, 7, seed)[2]
        matrix, parted = np.zeros((7, 7), object), np.zeros((7, 7), bool)
        for (u, v), w in weights.items():
            matrix[u, v] = matrix[v, u] = int(w * 2**1074)
        labels, outcome = _exact._best_labels(matrix, parted, np.arange(7), Deadline())
        slack = Fraction(1, 10**12 if outcome == _exact.Outcome.PROVED else 10**6)
        assert exact_cost(weights, labels) <= (1 + slack) * optimum(7, weights, False)


@pytest.mark.parametrize("huge", [1e18, LARGEST])
@pytest.mark.parametrize("how", [{}, {"method": "exact"}, {"certify": True}], ids=str)
def test_one_huge_weight(huge, how):
    G = graphs.as_networkx(4, [(0, 1, huge), (0, 3, -4), (1, 3, 1), (2, 3, 2)])
    found = cluster(G, missing=0, seed=0, **how)
    assert (found.cost, found.lower_bound) == (1, 1 if how else None)
    assert nxs.solve_cluster_lp(G, missing=0, method="exact").value == pytest.approx(1)


@pytest.mark.slow
@pytest.mark.parametrize("huge", [1e7, 1e9, 1e18, LARGEST])
@pytest.mark.parametrize("n", [16, 70])
def test_huge_weights_act_as_must_links(n, huge):
    W = np.triu(np.random.default_rng(n).normal(0.2, 1, (n, n)), 1)
    pairs = np.arange(n).reshape(-1, 2)
    W[*pairs.T] = 1
    linked = cluster(W + W.T, missing=0, must_link=pairs, certify=True, seed=0)
    W[*pairs.T] = huge
    for how in [{}, {"certify": True}, {"method": "exact"}][: 3 if n == 16 else 2]:
        found = cluster(W + W.T, missing=0, seed=0, **how)
        assert found.cost == pytest.approx(linked.cost, rel=1e-12 if n == 16 else 0.005)
        assert (found.lower_bound or 0) <= linked.cost


def test_huge_weights_that_contradict_each_other_warn_with_advice_that_works():
    W = np.triu(np.random.default_rng(0).normal(0.2, 1, (17, 17)), 1)
    W[0, 1] = W[1, 2] = 1e18
    W[0, 2] = -1e18
    found = proof(W + W.T, missing=0, method="exact")
    assert (found.lower_bound, found.cost) == (None, pytest.approx(1e18, rel=1e-15))
    W[0, 1] = W[1, 2] = W[0, 2] = 0
    found = proof(W + W.T, missing=0, method="exact", must_link=[(0, 1)], cannot_link=[(0, 2)])
    assert found.lower_bound == found.cost


def test_tiny_weights_beside_ordinary_ones_warn_with_advice_that_works():
    edges = [(0, 1, 1), (1, 2, 1), (0, 2, -1), (2, 3, 1e-200), (1, 3, -1e-201)]
    edges += [(3, 4, 1e-200), (2, 4, -1e-200)]
    found = proof(graphs.as_networkx(5, edges), missing=0, certify=True)
    assert (found.lower_bound, found.cost) == (None, 1)
    rounded = [(u, v, round(w, 9)) for u, v, w in edges]
    assert proof(graphs.as_networkx(5, rounded), missing=0, certify=True).lower_bound == 1


def test_a_cost_beyond_the_floats():
    triangle = [(0, 1, LARGEST), (1, 2, LARGEST), (0, 2, -LARGEST)]
    edges = [(u + i, v + i, w) for i in (0, 3) for u, v, w in triangle]
    assert proof(graphs.as_networkx(6, edges), missing=0, certify=True).cost == np.inf
    twice = graphs.as_networkx(2, [(0, 1, LARGEST)] * 2, nx.MultiGraph)
    assert cluster(twice, missing=0, cannot_link=[(0, 1)]).cost == LARGEST


@pytest.mark.slow
def test_highs_gets_no_more_time_than_the_solve_has_had(monkeypatch):
    attempts, threads, milp = [], threading.active_count(), optimize.milp

    def noted(options, **program):
        attempts.append((time.monotonic(), options["time_limit"]))
        return milp(**program, options=options)

    monkeypatch.setattr("scipy.optimize.milp", noted)
    monkeypatch.setattr("nx_sublinear.correlation.proof._integer_program._FIRST_SECONDS", 1e-4)
    star = nx.Graph([*nx.star_graph(15).edges, (1, 2)])  # A bipartite graph would need no HiGHS.
    assert cluster(sparse.csr_array(nx.to_scipy_sparse_array(star)), method="exact").cost == 13
    start, attempts[:] = time.monotonic(), []
    with pytest.raises(TimeoutError):
        cluster(nx.gnp_random_graph(40, 0.5, seed=0), method="exact", time_limit=1)
    assert threading.active_count() <= threads
    assert all(limit <= max(began - start, 1e-4) for began, limit in attempts)
    assert len(attempts) < 40


@pytest.mark.slow
@pytest.mark.parametrize("law", [law for law in SIZES if law != "both ends"])
@graphs.ANY_SCORES
def test_the_lp_at_any_range(law):
    for seed in range(3):
        G, given, weights = problem(law, 7, seed)
        best = float(optimum(7, weights, "must_link" in given))
        full, found = (nxs.solve_cluster_lp(G, method=m, seed=0, **given) for m in METHODS)
        assert best / 2 <= full.value <= best * (1 + 1e-9)
        assert found.value == pytest.approx(full.value, rel=0.01, abs=0)
        shares = [float(cost_of_set(weights, nodes)) for nodes in full.clusters]
        assert full.value == pytest.approx(full.weights @ shares, rel=1e-9, abs=0)


def cost_of_set(weights, nodes):
    """Its negative pairs, and half of the positive ones that leave it."""
    ends = {pair: len(nodes.intersection(pair)) for pair in weights}
    return sum((ends[p] == 1) * w / 2 if w > 0 else (ends[p] == 2) * -w for p, w in weights.items())


@pytest.mark.parametrize("method", METHODS)
def test_the_lp_stays_fractional_on_heavy_edges(method):
    W = np.triu(np.random.default_rng(0).random((12, 12)), 1)
    W[:5, :5] = 1e9 * np.triu(2 * nx.to_numpy_array(nx.cycle_graph(5)) - 1, 1)
    lp = nxs.solve_cluster_lp(W + W.T, missing=0, method=method, seed=0)
    assert lp.value == pytest.approx(2.5e9, rel=1e-6)
