"""Correlation clustering of a graph that is dealt out in parts, each a union of components."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..graphs import EdgeList
from ..partitions import Deadline
from ._constraints import Constraints
from ._heavy import tie_heavy_edges
from ._objective import Objective
from ._reduction import reduce_to_instance, split_unlinked
from ._solver import Solver


class Part(NamedTuple):
    """A union of components, which one worker clusters."""

    #: Rising positions in the whole graph. The constraints go by places in this.
    nodes: np.ndarray
    constraints: Constraints


def part_of(is_in: np.ndarray, constraints: Constraints) -> Part:
    """No must-link may lead out of it."""
    (must, bearers, tags), nodes = constraints, np.flatnonzero(is_in).astype(np.int32)
    must, own = must[:, is_in[must[0]]], is_in[bearers]
    places = [np.searchsorted(nodes, x) for x in (must, bearers[own])]
    return Part(nodes, Constraints(places[0], places[1], tags[own]))


def cluster_part(
    part: Part, edges: EdgeList, missing: float | None, seed: int
) -> tuple[np.ndarray, float]:
    """For each of the part's nodes, a label that no other part uses; and the cost."""
    if len(part.nodes) == 0:
        return part.nodes, 0.0
    places = np.empty(part.nodes[-1] + 1, np.int32)
    places[part.nodes] = np.arange(len(part.nodes))
    objective = Objective.of(
        EdgeList(len(part.nodes), places[edges.u], places[edges.v], edges.w), missing
    )
    rng, deadline = np.random.default_rng(seed), Deadline()
    tied = tie_heavy_edges(objective, part.constraints, rng, deadline)
    groups, graph, _ = reduce_to_instance(objective, tied)
    solver = Solver(graph, rng, deadline, missing is not None)
    solver.run()
    labels = split_unlinked(objective, solver.best[groups], part.constraints)
    return part.nodes[labels], objective.cost(labels)
