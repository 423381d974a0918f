"""The checked keywords that say which clusterings are allowed, and what they cost."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...inputs.access import NodeIndex
from ...results import Previous, read_previous
from ._constraints import Constraints, freeze, read_constraints
from ._scores import Scoring


class Plan(NamedTuple):
    """The validated options of one clustering call: scoring, constraints and previous ids."""

    scoring: Scoring
    constraints: Constraints
    previous: Previous | None = None
    #: The constraints with those that keep the previous clusters, if they are frozen.
    frozen: Constraints | None = None

    @classmethod
    def read(
        cls,
        index: NodeIndex,
        scoring: Scoring,
        *given: Any,
        previous: Any = None,
        frozen: bool = False,
    ) -> Plan:
        """Read the user's keywords.

        ``given`` are ``must_link``, ``cannot_link`` and ``one_per``.
        """
        if not (frozen is None or isinstance(frozen, (int, np.integer, np.bool_))):
            raise TypeError(
                f"frozen takes True or False, not {frozen!r:.40}. True keeps every cluster of "
                "previous. To freeze only some nodes, leave the others out of previous"
            )
        constraints, reasons = read_constraints(index, *given)
        earlier = read_previous(index, previous)
        if not frozen:
            return cls(scoring, constraints, earlier)
        if earlier is None:
            raise ValueError("frozen=True keeps the clusters of previous, so pass previous too")
        return cls(scoring, constraints, earlier, freeze(index, constraints, reasons, earlier))

    @property
    def is_plain(self) -> bool:
        """Whether signs alone count, with no constraint and no earlier clustering."""
        return self.scoring.missing is None and not self.constraints.any and self.previous is None

    @property
    def earlier_missing(self) -> float | None:
        return self.previous.missing if self.previous else None

    @property
    def searched(self) -> Constraints:
        return self.frozen or self.constraints

    @property
    def to_update(self) -> Previous | None:
        return None if self.frozen else self.previous

    def links(self) -> np.ndarray:
        """Two rows of positions, for pairs that may share a cluster with no positive edge."""
        must = self.constraints.must
        return must if self.previous is None else np.c_[must, self.previous.links()]
