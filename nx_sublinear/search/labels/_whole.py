"""A label for every node, from a read of the whole graph."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core import Contracted, EdgeList
from ...inputs.access import Reader, read_whole_graph
from ...inputs.nodedata import Labels
from ...support.checks import warn
from ._propagate import propagate

#: If more than this share of a cluster's weight leaves it, its seeds are not enough to identify it.
MOST_CONDUCTANCE = 0.4


class Labelled(NamedTuple):
    """A graph in memory with a label for each node, and its contraction by them."""

    edges: EdgeList
    codes: np.ndarray
    contracted: Contracted


def label_whole_graph(
    reader: Reader, labels: Labels, edges: EdgeList | None = None, warn: bool = True
) -> Labelled:
    """Spread the labels to all nodes if they are seeds. ``edges`` may stand in for the graph."""
    nodes, given = labels.seeds()
    edges = read_whole_graph(reader) if edges is None else edges
    seeds = reader.index.positions(nodes)
    codes, spread = np.zeros(reader.n, np.int64), len(seeds) < reader.n and given.any()
    codes[seeds] = given
    if spread:
        codes = propagate(edges, seeds, given)
    contracted = Contracted.of(np.bincount(codes), codes[edges.u], codes[edges.v], edges.w)
    if spread and warn and (worst := contracted.worst_conductance()) > MOST_CONDUCTANCE:
        warn_not_clusterable(f"{worst:.0%} of one cluster's weight leaves it", whole=True)
    return Labelled(edges, codes, contracted)


def warn_not_clusterable(evidence: str, whole: bool) -> None:
    outcome = "the result is exact for the clusters that the labels spread to, which may be poor"
    warn(
        f"the graph is not clusterable along these seeds: {evidence}; "
        f"{outcome if whole else 'the estimate has no error bar'}"
    )


def subject_of(labels: Labels | None, of_cut: bool = False) -> str | None:
    """Return the ``subject`` of an estimate: what its value is of, or None if that is plain.

    A result from seeds is for the labels that they spread to, which the user may not expect.
    """
    if labels is None or not labels.partial:
        return None
    what = "cut" if of_cut else "tree"
    return f"the {what} of the labels spread from {len(labels.seeds()[0]):,} seeds"
