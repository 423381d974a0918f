"""Warnings that point at the user's own line."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Collection
from typing import Any

_OURS = {"nx_sublinear", "_nx_sublinear", "dask_sublinear", "igraph_sublinear"}
_BETWEEN = {"contextlib", "networkx"}


def warn(message: str) -> None:
    """Issue a RuntimeWarning at the user's line.

    Python shows a warning once for each line, so at a line of ours it would hide all but the first.
    """
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _OURS | _BETWEEN:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, RuntimeWarning, stacklevel=level)


def warn_of_unused_weights(names: Collection[Any], kind: str) -> None:
    """Warn that the edges lack the default weight, but have these other numeric attributes."""
    if names:
        warn(
            f"no edge that was read has the {kind} 'weight', so each weighs 1. Numeric {kind}s: "
            f"{', '.join(sorted(map(repr, names)))}. Pass one as the weight, or None for an "
            "unweighted graph"
        )
