"""Constraints for a query that reads only some nodes."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...inputs.access import NodeIndex
from ...inputs.nodedata import ByNode, codes_of, read_partners, refuse_rounded, warn_of_placeholder
from ...support.checks import warn
from ..problem import Constraints, constraints_of


class LocalConstraints:
    """The constraints by name, to be applied among a few nodes at a time."""

    def __init__(self, index: NodeIndex, must_link: Any, cannot_link: Any, one_per: Any) -> None:
        self._index = index
        self._must = read_partners(index, must_link, "must_link")
        self._cannot = read_partners(index, cannot_link, "cannot_link", skips_strangers=True)
        self._one_per = None if one_per is None else ByNode(index, one_per, "one_per")
        if self._one_per is not None:
            self._one_per.check_some_node()
        self._attribute = one_per if isinstance(one_per, str) else None
        self._groups: dict[Any, list[Any]] = {}

    def group(self, v: Any) -> list[Any]:
        """The nodes that must share a cluster with ``v``, itself included, always in one order."""
        if not self._must:
            return [v]
        if v not in self._groups:
            self._groups[v] = group = [v]
            for member in group:
                for _, name in self._must.get(self._index.name(member), ()):
                    if (other := self._index.require(name, "must_link")) not in self._groups:
                        self._groups[other] = group
                        group.append(other)
        return self._groups[v]

    def among(self, nodes: list[Any], names: list[Any]) -> Constraints:
        """Return the constraints among these nodes, by their places.

        They must include their must-links.
        """
        if not (self._must or self._cannot or self._one_per):
            return Constraints()
        places = {name: place for place, name in enumerate(names)}

        def pairs(partners: dict[Any, list[tuple[int, Any]]]) -> np.ndarray:
            found = {
                turn: sorted((places[name], places[other]))
                for name in names
                for turn, other in partners.get(name, ())
                if other in places
            }
            return np.array([found[turn] for turn in sorted(found)], np.int64).reshape(-1, 2).T

        groups: dict[Any, int] = {}
        codes = codes_of(self._one_per.of(nodes) if self._one_per else [], groups)
        return constraints_of(names, pairs(self._must), pairs(self._cannot), codes, [*groups])[0]

    def check_groups(self, nodes: list[Any]) -> None:
        """Check the values of ``one_per`` for the nodes that were read.

        If no node has the attribute, the whole run raises an error. A few nodes cannot show that,
        so they get a warning.
        """
        if self._one_per is None or not nodes:
            return
        groups: dict[Any, int] = {}
        codes_of(self._one_per.of(nodes), groups)
        refuse_rounded(list(groups), "one_per")
        warn_of_placeholder(groups, "one_per")
        if not groups and not self._index.is_listable:
            self._one_per.check_type(nodes[0])
        if not groups and self._attribute and len(nodes) > 1:
            warn(
                f"none of the {len(nodes):,} nodes that were read has the attribute "
                f"one_per={self._attribute!r}, so it parts none of them"
            )
