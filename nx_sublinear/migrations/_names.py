"""The private names in the pickles of earlier releases, and what stands for each today."""

from __future__ import annotations

import sys
from types import ModuleType
from typing import Any

from ..correlation import Clustering, ClusterLP, local_correlation_clustering
from ..dendrograms import Dendrogram
from ..diagnostics import Report
from ..linkage import Profile
from ..metric import TreeBounds
from ..seeded import Marks, clustering_oracle
from ..sources import (
    BatchSource,
    CallableSource,
    CopiedSource,
    NetworkXSource,
    StoreOpener,
    open_both_ways,
    open_csr,
    open_matrix,
)
from ..sparsifiers import cut_sparsifier


class _Record:
    """Stands for any object: it keeps the attributes."""


class _Fields(tuple[Any, ...]):
    """Stands for any named tuple."""

    def __new__(cls, *fields: Any) -> _Fields:
        return super().__new__(cls, fields)


_NAMES = {
    "_cross_check.Report": Report,
    "_options.Options": _Record,
    "correlation._instance.Instance": _Fields,
    "correlation._local_api.local_correlation_clustering": local_correlation_clustering,
    "correlation._packing.Sets": _Fields,
    "correlation._pipeline._exact_cost": _Record,  # Only the arguments bound to it are read.
    "correlation._results.ClusterLP": ClusterLP,
    "correlation._results.Clustering": Clustering,
    "correlation._sampled.EdgeSample": _Record,
    "hierarchy._api.cut_sparsifier": cut_sparsifier,
    "hierarchy._dendrogram.Dendrogram": Dendrogram,
    "hierarchy._marks.Marks": Marks,
    "hierarchy._oracle_api.clustering_oracle": clustering_oracle,
    "linkage._band.Band": _Fields,
    "linkage._profile.Profile": Profile,
    "metric._api.TourBounds": TreeBounds,
    "oracles._source.EdgeList": _Fields,
    # An oracle holds the function that opens its graph.
    "oracles._batches.BatchSource": BatchSource,
    "oracles._callable.CallableSource": CallableSource,
    "oracles._copies.CopiedSource": CopiedSource,
    "oracles._copies.StoreOpener": StoreOpener,
    "oracles._directed.open_both_ways": open_both_ways,
    "oracles._matrix.open_csr": open_csr,
    "oracles._matrix.open_matrix": open_matrix,
    "oracles._networkx.NetworkXSource": NetworkXSource,
}


def restore_names() -> None:
    """Add each name that is gone, to an empty module if that is gone too."""
    for path, value in _NAMES.items():
        module, _, name = f"nx_sublinear.{path}".rpartition(".")
        vars(sys.modules.setdefault(module, ModuleType(module))).setdefault(name, value)
