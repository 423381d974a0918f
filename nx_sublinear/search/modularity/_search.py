"""The search for the communities of highest modularity, which every caller shares."""

from __future__ import annotations

import math
from functools import partial, reduce

import numpy as np

from ...support.process import thread_map
from ..memory import (
    GREEDY,
    Deadline,
    Instance,
    Rules,
    Schedule,
    Searchable,
    anneal,
    draw_salt,
    leiden_pass,
    louvain,
    move_in_place,
    move_nodes,
    pack,
    perturb_and_recombine,
    recombine,
    renumber,
    search_levels,
)
from ._fitting import SWEEPS, TEMPERATURE

# A few sweeps are enough on the way up, since the way down finds what further ones would.
_SETTLED = 0.005
_LOUVAIN = Schedule(GREEDY[:3], GREEDY[:3], refining=0, settled=_SETTLED)
_LEIDEN = Schedule(GREEDY[:0], settled=_SETTLED)
# From this much work on, Louvain and Leiden search the groups that the first few sweeps form. That
# takes half the time, and loses about 0.1% of the modularity.
_LEAST_WORK_TO_GROUP = 2**17
_GROUPING = Schedule(GREEDY[:3], climbs=False, settled=0.25)
# If more than this share of the nodes then leave their groups, those were poor, and Leiden gains up
# to 2% on the graph itself.
_MOST_LEAVING = 0.05
# Below this, threads would mostly wait for the GIL.
_WORK_FOR_THREADS = 50_000
# The total work that a thorough search may take, and the least and the most rounds.
_WORK, _ROUNDS = 1e7, (1, 12)
# A thorough search ends after n / _NODES_PER_STALL rounds with no gain. Only small graphs stop
# early by that.
_NODES_PER_STALL = 25


def maximise_modularity(
    graph: Searchable,
    rng: np.random.Generator,
    start: np.ndarray | None = None,
    is_thorough: bool = False,
    runs: int = 1,
    deadline: Deadline | None = None,
    may_group: bool = True,
) -> np.ndarray:
    """Find connected communities, from single nodes or from the labels ``start``.

    Louvain runs up to ``runs`` times to give the first communities. One pass of the Leiden
    algorithm, by Traag, Waltman and van Eck, then improves them. A thorough search makes many
    passes, with annealing. Pass ``may_group=False`` where communities are small by design, since
    a search on groups then loses up to 1%.
    """
    # In shards, one search already uses all the threads and the memory.
    side_by_side = 2 if isinstance(graph, Instance) else 1
    if start is None and isinstance(graph, Instance) and graph.limits.any:
        labels = pack(graph, rng, deadline)
        return graph.pieces(search_levels(graph, labels, draw_salt(rng), _LOUVAIN, deadline))
    if start is None:
        runs = runs if side_by_side > 1 else 1
        start = _from_single_nodes(graph, rng, runs, deadline, may_group)
        if not graph.limits.any:
            return graph.pieces(start)
        is_thorough = True  # In shards under a cap, greedy moves soon have no room.
    deadline = deadline or Deadline()
    best = louvain(graph, start, rng, deadline)
    if not is_thorough:
        return graph.pieces(leiden_pass(graph, best, rng, deadline))

    def perturb(labels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        labels = anneal(graph, labels, TEMPERATURE, SWEEPS, rng, deadline, merging=False)
        labels = leiden_pass(graph, labels, rng, deadline, TEMPERATURE)
        # Under a cap few groups have room to move, and a second pass finds little.
        return labels if len(graph.limits.loads) else leiden_pass(graph, labels, rng, deadline)

    rounds = int(np.clip(_WORK / graph.work, *_ROUNDS)), math.ceil(graph.n / _NODES_PER_STALL)
    perturbations = [perturb] * side_by_side
    return graph.pieces(perturb_and_recombine(graph, best, perturbations, *rounds, rng, deadline))


def _from_single_nodes(
    graph: Searchable,
    rng: np.random.Generator,
    runs: int,
    deadline: Deadline | None,
    may_group: bool,
) -> np.ndarray:
    def search(graph: Searchable, labels: np.ndarray, schedule: Schedule) -> np.ndarray:
        return search_levels(graph, labels, draw_salt(rng), schedule, deadline)

    if graph.work < _LEAST_WORK_TO_GROUP or not may_group:
        return search(graph, _louvain_runs(graph, rng, runs, deadline), _LEIDEN)
    groups = search(graph, np.arange(graph.n), _GROUPING)
    coarse = graph.contract(groups)
    labels = search(coarse, _louvain_runs(coarse, rng, runs, deadline), _LEIDEN)
    labels, linked = labels.astype(np.int32)[groups], int(np.count_nonzero(graph.lengths))
    del groups, coarse
    rules = Rules(few=int(_SETTLED * linked))
    moves = move_in_place(graph, labels, GREEDY, draw_salt(rng), rules, deadline)
    renumber(labels)
    return search(graph, labels, _LEIDEN) if moves > _MOST_LEAVING * linked else labels


def _louvain_runs(
    graph: Searchable, rng: np.random.Generator, runs: int, deadline: Deadline | None
) -> np.ndarray:
    """Run Louvain ``runs`` times side by side, and combine the best parts of the results."""
    run = partial(search_levels, graph, np.arange(graph.n), schedule=_LOUVAIN, deadline=deadline)
    salts = [draw_salt(rng) for _ in range(runs)]
    found = thread_map(run, salts, 1 if graph.work > _WORK_FOR_THREADS else runs)
    return reduce(lambda one, other: recombine(graph, one, other, rng, deadline), found)


def levels_below(graph: Instance, labels: np.ndarray, rng: np.random.Generator) -> list[np.ndarray]:
    """Louvain's levels within these clusters, the finest first. Each gains over the one before."""
    coarse, level, levels = graph.within(labels), np.arange(graph.n), []
    while coarse.n:
        moved = coarse.pieces(move_nodes(coarse, np.arange(coarse.n), GREEDY, rng, Deadline()))
        if moved.max() + 1 == coarse.n:
            break
        coarse, level = coarse.contract(moved), moved[level]
        levels.append(level)
    return levels
