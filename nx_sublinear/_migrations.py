"""The names in the pickles of earlier releases, and what stands for each today.

Importing this makes those names resolve, wherever the code has gone. Each result class then
upgrades its own state in ``__setstate__``.
"""

from __future__ import annotations

import sys
from types import ModuleType
from typing import Any

from . import core
from .correlation import Clustering, ClusterLP
from .diagnostics import Report
from .inputs import oracles, sources, tables
from .linkage import Profile, TreeBounds
from .results import Dendrogram, Partition


class _Record:
    """Stands for any object: it keeps the attributes."""


class _Fields(tuple[Any, ...]):
    """Stands for any named tuple."""

    def __new__(cls, *fields: Any) -> _Fields:
        return super().__new__(cls, fields)


_RESULTS = {
    "_cross_check.Report": Report,
    "_options.Options": _Record,
    "correlation._instance.Instance": _Fields,
    "correlation._packing.Sets": _Fields,
    "correlation._pipeline._exact_cost": _Record,  # Only the arguments bound to it are read.
    "correlation._results.ClusterLP": ClusterLP,
    "correlation._results.Clustering": Clustering,
    "correlation._sampled.EdgeSample": _Record,
    "estimate.Estimate": core.Estimate,
    "estimate.Queries": core.Queries,
    "graphs.GraphAttributes": core.GraphAttributes,
    "graphs.Keys": core.Keys,
    "graphs.Partition": Partition,
    "hierarchy._dendrogram.Dendrogram": Dendrogram,
    "linkage._band.Band": _Fields,
    "linkage._profile.Profile": Profile,
    "metric.TreeBounds": TreeBounds,
    "metric._api.TourBounds": TreeBounds,
    "oracles._source.EdgeList": _Fields,
}
# An oracle holds the function that opens its graph, and any copy of a table. These kept their own
# names, in the modules that are listed for each package.
_ORACLES = {
    core: {"graphs._arcs": "Adjacency Undirected"},
    oracles: {"oracles._oracle": "GraphOracle NetworkXOracle", "oracles._view": "View"},
    sources: {
        "oracles._batches": "BatchSource",
        "oracles._callable": "CallableSource",
        "oracles._copies": "CopiedSource StoreOpener",
        "oracles._directed": "open_both_ways",
        "oracles._matrix": "open_csr open_matrix",
        "oracles._networkx": "NetworkXSource",
        "sources._batches": "NamedBatches NumberedBatches",
        "sources._callable": "CallableSource",
        "sources._directed": "open_both_ways",
        "sources._matrix": "open_csr open_matrix",
        "sources._networkx": "NetworkXSource",
        "sources._table": "CopiedSource",
    },
    tables: {
        "tables._graph": "Layout TableGraph",
        "tables._ids": "IntegerIds ObjectIds TextIds",
        "tables._keys": "KeyIds",
    },
}


def _restore(path: str, value: Any) -> None:
    """Add a name that is gone, and empty modules for those of its path that are gone too."""
    *parts, name = path.split(".")
    module = "nx_sublinear"
    for part in parts:
        module += f".{part}"
        sys.modules.setdefault(module, ModuleType(module))
    vars(sys.modules[module]).setdefault(name, value)


def _restore_all() -> None:
    for path, value in _RESULTS.items():
        _restore(path, value)
    for package, modules in _ORACLES.items():
        for module, names in modules.items():
            for name in names.split():
                _restore(f"{module}.{name}", getattr(package, name))


_restore_all()
