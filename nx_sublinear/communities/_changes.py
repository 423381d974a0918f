"""Which communities an update has touched, and by how much."""

from __future__ import annotations

from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from ..results import Carried, Previous
from ._digests import differ


class Rows(NamedTuple):
    """A row for each node in each of its communities."""

    positions: np.ndarray
    labels: np.ndarray
    digests: np.ndarray
    #: The node's weight within that community.
    inner: np.ndarray


def compared(rows: Rows, earlier: list[Previous], carried: Carried) -> dict[str, Any]:
    """Return a result's attributes ``touched`` and ``_change``.

    ``earlier`` has the old communities of each level, which share their codes.
    """
    count, heirs = len(carried.ids), carried.heirs[rows.labels]
    records = [level.edges for level in earlier if level.edges is not None]
    if len(records) < len(earlier) and any(len(level.ids) for level in earlier):
        return {"touched": None, "_change": np.full(count, np.nan)}
    digests, before = np.full(len(heirs), -1), np.zeros(len(heirs))
    totals = np.zeros(len(earlier[0].ids) + 1)
    for level, edges in zip(earlier, records):
        own = (level.codes[rows.positions] == heirs) & (heirs >= 0)
        np.copyto(digests, edges.digests[rows.positions], where=own)
        np.copyto(before, edges.inner[rows.positions], where=own)
        totals[: len(edges.totals)] += edges.totals
    moved = np.flatnonzero(differ(digests, rows.digests, is_inner=True))
    labels, old, new = rows.labels[moved], before[moved], rows.inner[moved]
    is_touched = ~carried.is_same | (np.bincount(labels, minlength=count) > 0)
    with np.errstate(all="ignore"):
        left = (totals[carried.heirs] - np.bincount(rows.labels, before, count)).clip(0)
        came, went = (np.bincount(labels, x.clip(0), count) for x in (new - old, old - new))
        change = (came + went + left) / (totals[carried.heirs] + came)
    change = np.where(np.isnan(totals[carried.heirs]), np.nan, np.nan_to_num(change).clip(0, 1))
    change = np.where(carried.heirs < 0, 1.0, change * is_touched)
    return {"touched": list(compress(carried.ids, is_touched.tolist())), "_change": change}
