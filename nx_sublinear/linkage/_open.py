"""Opening a graph of distances or similarities."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..core import SIGNS
from ..inputs.access import Reader
from ..inputs.oracles import reading
from ..inputs.sources import Weight, WeightRule
from ..support.checks import as_float, check_choice, warn


@contextmanager
def open_graph(
    G: Any, weight: Weight, kind: str, weight_range: Any = None, max_queries: float = math.inf
) -> Iterator[Reader]:
    """Open the graph with the rule for this ``kind``, and warn if zero distances were lost."""
    with reading(G, weight, _rule(kind, weight_range), max_queries) as reader:
        hides_zeros = kind == "distance" and reader.hides_zero_distances(may_read=True)
        yield reader
        if hides_zeros or (kind == "distance" and reader.hides_zero_distances(may_read=False)):
            warn(
                "a zero in a dense array is no edge, so points at a distance of zero are not "
                "joined. To join them, pass np.maximum(D, 1e-30). If the zeros are absent edges, "
                "pass scipy.sparse.csr_array(D)"
            )


def _rule(kind: str, weight_range: Any) -> WeightRule:
    check_choice("kind", kind, SIGNS)
    rule = WeightRule(skip_infinite=kind == "distance")
    if weight_range is None:
        return rule
    try:
        low, high = map(as_float, weight_range)
    except (TypeError, ValueError):
        low = high = math.nan
    if not -math.inf < low <= high < math.inf:
        raise ValueError(
            f"weight_range must be two finite numbers (low, high) in order, not {weight_range!r}"
        )
    return rule._replace(low=low, high=high, reason=f"outside weight_range=({low:g}, {high:g})")
