"""Labels as small integers, and the labels that are probably not what their user meant."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from ...support.checks import is_hashable, is_missing, is_number, plain, warn
from ..tables import first_rounded


def codes_of(values: Sequence[Any], codes: dict[Any, int]) -> np.ndarray:
    """Number the values in the order of meeting, going on from ``codes``. A missing one gets -1."""
    try:
        found = dict.fromkeys(values, -1)
    except TypeError:
        value = next(value for value in values if not is_hashable(value))
        if value is np.ma.masked:
            return codes_of([None if x is value else x for x in values], codes)
        raise ValueError(f"a label must be hashable, and {value!r:.40} is not") from None
    for value in found:
        if not is_missing(value):
            found[value] = codes.setdefault(plain(value), len(codes))
    return np.fromiter(map(found.__getitem__, values), np.int64, len(values))


def refuse_rounded(labels: Any, what: str) -> None:
    """Raise if some labels are floats that stand for several integers."""
    if (label := first_rounded(labels)) is not None:
        raise ValueError(
            f"{what} holds the float {label!r}, which is too large to tell one integer from the "
            "next. A gap turns a column of integers into floats, so give it a nullable integer "
            'type, as in pandas.read_csv(path, dtype={"cluster": "Int64"})'
        )


def warn_of_placeholder(labels: Collection[Any], what: str) -> bool:
    """Warn if one of these distinct labels seems to stand for no label, and return whether so."""
    if "" in labels:
        found: Any = ""
    elif -1 in labels and all(is_number(x) and x >= -1 for x in labels):
        found = -1 if any(abs(x) != 1 for x in labels) else None
    else:
        found = None
    if found is not None:
        cure = "give each such node a label of its own" if what == "clusters" else "put None there"
        warn(
            f"{what} holds the label {found!r}, and all nodes with it count as one group. If it "
            f"means that a node has no label, {cure}"
        )
    return found is not None
