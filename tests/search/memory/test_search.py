"""The local search that correlation clustering and communities share."""

import itertools
import math
import time

import igraph
import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import graphs
from nx_sublinear.core import EdgeList, compact
from nx_sublinear.search.memory import (
    ClusterLimits,
    Deadline,
    Instance,
    anneal,
    contract_greedily,
    iterated_local_search,
    leiden_pass,
    louvain,
    merge_greedily,
    move_nodes,
    partition_crossover,
    recombine,
    refine,
)
from nx_sublinear.search.memory._dense import is_dense, move_by_table
from nx_sublinear.search.memory._moves import draw_boltzmann
from nx_sublinear.search.modularity import modularity_instance

GREEDY, COOLING = np.zeros(100), np.linspace(1, 0.1, 15)
#: The searches that never lose.
CLIMBS = {
    "moves": lambda graph, labels, rng: move_nodes(graph, labels, GREEDY, rng, Deadline()),
    "louvain": lambda graph, labels, rng: louvain(graph, labels, rng, Deadline()),
    "leiden": lambda graph, labels, rng: leiden_pass(graph, labels, rng, Deadline()),
    "table": lambda graph, labels, rng: move_by_table(graph, labels, COOLING, rng, Deadline()),
    "iterated": lambda graph, labels, rng: iterated_local_search(graph, labels, rng, Deadline()),
}
SEARCHES = {
    **CLIMBS,
    "anneal": lambda graph, labels, rng: anneal(graph, labels, 2.0, 15, rng, Deadline()),
    "hot leiden": lambda graph, labels, rng: leiden_pass(graph, labels, rng, Deadline(), 2.0),
}


@pytest.fixture(params=range(3))
def rng(request):
    return np.random.default_rng(request.param)


def signed(n, rng, density=0.3, limits=None):
    """An instance, and the gain of each pair as a matrix."""
    upper = np.triu(rng.normal(0.4, 1, (n, n)) * (rng.random((n, n)) < density), 1)
    sizes, (u, v) = 0.3 * rng.random(n), np.nonzero(upper)
    pairs = upper + upper.T - np.outer(sizes, sizes)
    np.fill_diagonal(pairs, 0)
    return Instance.of(EdgeList(n, u, v, upper[u, v]), sizes, limits), pairs


def gain(pairs, labels):
    return pairs[labels[:, None] == labels].sum() / 2


def all_partitions(n):
    partitions = [[]]
    for _ in range(n):
        partitions = [[*p, c] for p in partitions for c in range(max(p, default=-1) + 2)]
    return np.array(partitions)


def of_modularity(G):
    u, v, w = np.array(list(G.edges(data="weight", default=1))).T
    return modularity_instance(EdgeList.between(len(G), u, v, w.astype(float)))


def modularity(G, labels):
    return nx.community.modularity(G, nx.utils.groups(dict(enumerate(labels))).values())


def test_gains_are_sums_over_pairs(rng):
    (graph, pairs), labels = signed(30, rng), rng.integers(4, size=30)
    assert graph.node_gains(labels) == pytest.approx(
        (pairs * (labels[:, None] == labels)).sum(1) / 2
    )
    assert graph.gain(labels) == pytest.approx(gain(pairs, labels))
    assert graph.max_gain() == pytest.approx(pairs.clip(0).sum() / 2)


def test_gain_is_modularity_times_the_weight_plus_a_constant(rng):
    G, labels = nx.karate_club_graph(), rng.integers(4, size=34)
    expected = (modularity(G, labels) - modularity(G, range(34))) * G.size("weight")
    assert of_modularity(G).gain(labels) == pytest.approx(expected)


def test_contraction_keeps_the_gain_between_groups(rng):
    (graph, pairs), groups = signed(40, rng), compact(rng.integers(12, size=40))
    coarse = graph.contract(groups)
    labels = rng.integers(3, size=coarse.n)
    assert coarse.gain(labels) == pytest.approx(gain(pairs, labels[groups]) - gain(pairs, groups))


@pytest.mark.slow
@pytest.mark.parametrize("name", CLIMBS)
def test_searches_gain_on_a_random_start_and_never_lose(name, rng):
    (graph, pairs), start = signed(40, rng), rng.integers(5, size=40)
    kept = start.copy()
    assert gain(pairs, CLIMBS[name](graph, start, rng)) > gain(pairs, start)
    assert (start == kept).all()
    good = anneal(graph, start, 1.0, 300, rng, Deadline())
    assert gain(pairs, CLIMBS[name](graph, good, rng)) >= gain(pairs, good) - 1e-4


def test_no_single_move_gains_once_moves_change_nothing(rng):
    (graph, pairs), before, labels = signed(25, rng), None, np.arange(25)
    while not np.array_equal(before, labels):
        before, labels = labels, move_nodes(graph, labels, GREEDY, rng, Deadline())
    to_clusters = pairs @ (labels[:, None] == np.arange(26))
    assert to_clusters[np.arange(25), labels] == pytest.approx(to_clusters.max(axis=1))


def test_moves_can_keep_the_number_of_clusters(rng):
    graph, start = signed(40, rng)[0], np.arange(40) % 9
    found = move_nodes(graph, start, COOLING, rng, Deadline(), keep_count=True)
    assert set(found) == set(start)
    assert graph.gain(found) > graph.gain(start)


def test_small_instances_reach_the_optimum(rng):
    graph, pairs = signed(7, rng, 0.7)
    found = iterated_local_search(graph, contract_greedily(graph, rng, Deadline()), rng, Deadline())
    assert gain(pairs, found) == pytest.approx(max(gain(pairs, p) for p in all_partitions(7)))


def test_the_search_reaches_igraphs_optimal_modularity(rng):
    G = nx.convert_node_labels_to_integers(nx.florentine_families_graph())
    found = iterated_local_search(of_modularity(G), np.arange(len(G)), rng, Deadline())
    best = igraph.Graph(list(G.edges)).community_optimal_modularity().modularity
    assert modularity(G, found) == pytest.approx(best)


def test_refined_groups_are_connected_and_within_clusters(rng):
    G, labels = nx.karate_club_graph(), rng.integers(2, size=34)
    groups = nx.utils.groups(
        dict(enumerate(refine(of_modularity(G), labels.astype(np.int32), 1, 1)))
    ).values()
    assert len(groups) < len(G)
    assert all(len(set(labels[list(group)])) == 1 for group in groups)
    assert all(nx.is_connected(G.subgraph(group)) for group in groups)


@pytest.mark.parametrize("name", [name for name in SEARCHES if name != "table"])
def test_loads_and_exclusion_groups_hold(name, rng):
    members, exclusion_groups = np.r_[:40, :20], np.r_[np.arange(40) % 10, 10 + np.arange(20) // 4]
    loads = rng.integers(1, 4, 40).astype(float)
    limits = ClusterLimits.of_exclusion_groups(40, members, exclusion_groups)._replace(
        loads=loads, capacity=9.0
    )
    graph, pairs = signed(40, rng, limits=limits)
    found = SEARCHES[name](graph, np.arange(40), rng)
    assert gain(pairs, found) > 0
    assert np.bincount(found, loads).max() <= 9
    assert len(set(zip(found[members], exclusion_groups))) == len(exclusion_groups)


def test_greedy_contraction_keeps_an_exclusion_group_apart(rng):
    exclusion_groups = np.arange(40) % 4
    graph, pairs = signed(
        40, rng, limits=ClusterLimits.of_exclusion_groups(40, np.arange(40), exclusion_groups)
    )
    found = contract_greedily(graph, rng, Deadline())
    assert gain(pairs, found) > 0
    assert len(set(zip(found, exclusion_groups))) == 40


@pytest.mark.parametrize("copies", [1, 3])
@pytest.mark.parametrize("run_entries", [6000, 10**6])
def test_greedy_merges_in_parts_end_as_well_as_in_one_queue(run_entries, copies, rng, monkeypatch):
    A = sparse.block_diag([graphs.noisy_lattice(14, 6, 0.7, seed) for seed in range(copies)])
    upper = sparse.triu(A, format="coo")
    graph = Instance.of(
        EdgeList(A.shape[0], upper.row, upper.col, upper.data), np.zeros(A.shape[0])
    )
    whole = contract_greedily(graph, rng, Deadline())
    monkeypatch.setattr("nx_sublinear.search.memory._merging._SPLIT_ENTRIES", 0)
    monkeypatch.setattr("nx_sublinear.search.memory._merging._RUN_ENTRIES", run_entries)
    monkeypatch.setattr("nx_sublinear.core._agglomerate._EDGES_PER_PIECE", 1000)
    merged = merge_greedily(graph, rng, Deadline())
    members = sparse.csr_array((np.ones(len(merged)), (np.arange(len(merged)), merged)))
    assert sparse.triu(members.T @ A @ members, 1).max() <= 0
    assert graph.gain(leiden_pass(graph, merged, rng, Deadline())) >= 0.999 * graph.gain(whole)


def test_crossover_takes_the_better_parent_in_each_region(rng):
    (graph, pairs), region = signed(48, rng), np.arange(48) // 12
    # Within a region, every cluster of one parent meets every cluster of the other.
    one, other = 3 * region + np.arange(48) % 3, 2 * region + np.arange(48) % 2
    children = (
        np.where(np.array(choice)[region], one, 48 + other)
        for choice in itertools.product([False, True], repeat=4)
    )
    best = max(gain(pairs, child) for child in children)
    assert gain(pairs, partition_crossover(graph, one, other)) == pytest.approx(best)
    assert gain(pairs, recombine(graph, one, other, rng, Deadline())) >= best


def test_the_dense_table_finds_planted_clusters(rng):
    planted, (u, v) = np.arange(60) % 3, np.triu_indices(60, 1)
    weights = np.where(planted[u] == planted[v], 1, -1) + rng.normal(0, 1, len(u))
    graph = Instance.of(EdgeList(60, u, v, weights), np.zeros(60))
    found = move_by_table(graph, rng.integers(3, size=60), COOLING, rng, Deadline())
    assert is_dense(graph)
    assert ((found[:, None] == found) == (planted[:, None] == planted)).all()


def test_draws_follow_the_boltzmann_distribution():
    gains = np.array([0.0, 1.0, -math.inf, 0.5])
    evenly = range(0, 2**63 - 1, 2**53)
    draws = [draw_boltzmann(gains.copy(), 4, 1.0, 0.5, bits) for bits in evenly]
    odds = np.exp(gains / 0.5)
    assert np.bincount(draws) / len(draws) == pytest.approx(odds / odds.sum(), abs=0.002)


def test_a_deadline_passes_with_the_clock(monkeypatch):
    monkeypatch.setattr(time, "monotonic", lambda: 100.0)
    deadline, never = Deadline(5), Deadline()
    assert (deadline.passed(), deadline.seconds_left()) == (False, 5)
    monkeypatch.setattr(time, "monotonic", lambda: 105.0)
    assert (deadline.passed(), never.passed()) == (True, False)


def test_a_passed_deadline_keeps_the_start(rng):
    graph, start = signed(40, rng)[0], np.arange(40) % 5
    assert (iterated_local_search(graph, start, rng, Deadline(0)) == start).all()
    assert (move_by_table(graph, start, COOLING, rng, Deadline(0)) == start).all()


def test_an_error_on_one_thread_ends_the_time_of_all():
    deadline = Deadline()
    assert deadline.thread_map(divmod, [7, 9], [2, 5]) == [(3, 1), (1, 4)]
    assert not deadline.passed()
    with pytest.raises(ZeroDivisionError):
        deadline.thread_map(divmod, [7, 9], [2, 0])
    assert deadline.passed()
