"""Communities from single nodes, by the Leiden algorithm of Traag, Waltman and van Eck."""

from __future__ import annotations

import numpy as np

from ..partitions import Deadline, Instance, leiden_pass, louvain, move_nodes, recombine, spawn_rngs

_SWEEPS = np.zeros(20)
# Below this, threads would mostly wait for the GIL.
_WORK_FOR_THREADS = 50_000


def leiden(graph: Instance, rng: np.random.Generator) -> np.ndarray:
    """Two runs of Louvain side by side, the best of both, and a pass of Leiden from that.

    Each community is connected.
    """
    deadline = Deadline()

    def search(rng: np.random.Generator) -> np.ndarray:
        return louvain(graph, np.arange(graph.n), rng, deadline)

    run = deadline.thread_map if graph.work > _WORK_FOR_THREADS else map
    one, other = run(search, spawn_rngs(rng, 2))
    return graph.pieces(
        leiden_pass(graph, recombine(graph, one, other, rng, deadline), rng, deadline)
    )


def levels_below(graph: Instance, labels: np.ndarray, rng: np.random.Generator) -> list[np.ndarray]:
    """Louvain's levels within these clusters, the finest first. Each gains over the one before."""
    coarse, level, levels = graph.within(labels), np.arange(graph.n), []
    while coarse.n:
        moved = coarse.pieces(move_nodes(coarse, np.arange(coarse.n), _SWEEPS, rng, Deadline()))
        if moved.max() + 1 == coarse.n:
            break
        coarse, level = coarse.contract(moved), moved[level]
        levels.append(level)
    return levels
