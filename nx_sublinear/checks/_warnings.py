"""Warnings that point at the user's own line."""

from __future__ import annotations

import inspect
import warnings

_OURS = {"nx_sublinear", "_nx_sublinear", "dask_sublinear", "igraph_sublinear"}
_BETWEEN = {"contextlib", "networkx"}


def warn(message: str) -> None:
    """Python shows a warning once for each line, so a line of ours would hide all but the first."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _OURS | _BETWEEN:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, RuntimeWarning, stacklevel=level)
