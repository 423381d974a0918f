"""Counted access to cluster labels."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np

from ...support.process import cached_property
from ..access import Reader
from ._by_node import ByNode
from ._codes import codes_of, refuse_rounded, warn_of_placeholder

_MOST_NODES_SEARCHED = 10**8


class Labels:
    """Cluster labels, read on demand and counted.

    Gives each label a code, in the order of meeting. None and NaN mean no label, and get -1.
    """

    def __init__(self, reader: Reader, labels: Any, what: str = "labels") -> None:
        self._reader, self._what, self._has_warned = reader, what, False
        self._values = ByNode(reader.index, labels, what)
        #: The seeds behind a clustering oracle.
        self._few = getattr(labels, "_seeds", None) if callable(labels) else None
        self._codes: dict[Any, int] = {}
        given = self._values.given
        self._description = "a dict" if given is not None else f"{labels!r:.40}"
        #: Whether some node is known to have no label.
        self.partial = given is not None and len(given) != reader.n

    @property
    def names(self) -> list[Any]:
        return list(self._codes)

    def codes(self, nodes: Sequence[Any]) -> np.ndarray:
        self._reader.afford(len(nodes))
        self._reader.labels += len(nodes)
        known = len(self._codes)
        codes = codes_of(self._values.of(nodes), self._codes)
        if len(self._codes) > known:
            new = list(islice(reversed(self._codes), len(self._codes) - known))
            refuse_rounded(new, self._what)
            self._has_warned = self._has_warned or warn_of_placeholder(self._codes, self._what)
        self.partial |= bool((codes < 0).any())
        return codes

    def seeds(self) -> tuple[list[Any], np.ndarray]:
        """Return all nodes that have a label, and the codes of their labels."""
        return self._seeds

    @cached_property
    def _seeds(self) -> tuple[list[Any], np.ndarray]:
        if self.partial and self._few is not None:  # Do not ask the oracle about every node.
            self._values = ByNode(self._reader.index, self._few, "labels")
        if self._values.given is None and self._reader.n > _MOST_NODES_SEARCHED:
            raise ValueError("some nodes have no label: pass the labelled ones as a dict")
        nodes = self._values.nodes()
        codes = self.codes(nodes)
        labelled = np.flatnonzero(codes >= 0)
        if self._reader.n and not len(labelled):
            raise ValueError(f"no node has a label in {self._description}")
        return [nodes[i] for i in labelled.tolist()], codes[labelled]
