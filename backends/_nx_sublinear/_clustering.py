"""NetworkX's sampler of the average clustering coefficient, run over an oracle."""

from __future__ import annotations

import inspect
import random
from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import Any

import networkx as nx

from nx_sublinear import as_oracle
from nx_sublinear.inputs.oracles import NetworkXOracle, reading
from nx_sublinear.inputs.sources import WeightRule
from nx_sublinear.support.checks import warn


class _Sampled(list[Any]):
    """A stand-in for a graph, which lists only the sampled nodes and looks up their neighbours."""

    def __init__(self, nodes: Sequence[Any], neighbors: Callable[[Any], Any]) -> None:
        super().__init__(nodes)
        self._neighbors = neighbors

    def __getitem__(self, v: Any) -> Any:
        return self._neighbors(v)


def approximate_average_clustering(G: Any, trials: int = 1000, seed: Any = None) -> float:
    """Give NetworkX's result for the same seed, without listing all nodes as it does."""
    rng = nx.utils.create_py_random_state(seed)
    sampler = inspect.unwrap(nx.approximation.average_clustering)
    with reading(G, None, WeightRule()) as reader:
        if not _takes_a_stand_in(sampler):
            warn("this NetworkX's sampler needs a real graph, so the whole graph is read")
            return float(sampler(reader.edges().to_networkx(), trials, rng))
        nodes = [reader.nodes[int(rng.random() * reader.n)] for _ in range(trials)]
        # NetworkX's sampler counts a loop as a neighbour. In the rows of other graphs, loops also
        # stand for empty cells.
        read = reader.raw_row if isinstance(as_oracle(G), NetworkXOracle) else reader.read_row
        return _replay(sampler, _Sampled(nodes, lambda v: dict.fromkeys(read(v)[0])), rng)


def _replay(sampler: Callable[..., Any], graph: _Sampled, rng: Any) -> float:
    """Run NetworkX's sampler on nodes that are already drawn, by replaying them as its draws."""
    steps = ((i + 0.5) / len(graph) for i in range(len(graph)))
    return float(
        sampler(graph, len(graph), SimpleNamespace(random=steps.__next__, sample=rng.sample))
    )


def _takes_a_stand_in(sampler: Callable[..., Any]) -> bool:
    """Whether NetworkX's sampler accepts a stand-in for the graph.

    That depends on NetworkX's private code, so this tries it on a triangle.
    """
    try:
        return _replay(sampler, _Sampled([0], lambda v: {0, 1, 2} - {v}), random.Random(0)) == 1
    except Exception:
        return False
