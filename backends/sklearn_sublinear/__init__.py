"""Estimators for scikit-learn, which cluster points by the graph of their nearest neighbours."""

from nx_sublinear.support.checks import require as _require

_require("sklearn", "sklearn")

from ._estimators import CorrelationClustering, Hierarchy, Leiden  # noqa: E402

__all__ = ["CorrelationClustering", "Hierarchy", "Leiden"]
