"""Counted access to cluster labels."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ._reader import Reader
from ._weights import plain

UNLABELLED = -1
_MOST_NODES_SEARCHED = 10**8


class Labels:
    """Gives each label a code, in the order of meeting. None and NaN mean no label."""

    def __init__(self, reader: Reader, labels: Any) -> None:
        self._reader = reader
        self._codes: dict[Any, int] = {}
        self._given: Mapping[Any, Any] | None = None
        self._look_up: Callable[[Any], Any]
        if hasattr(labels, "to_dict"):  # A pandas Series.
            labels = labels.to_dict()
        if isinstance(labels, Mapping):
            self._given, self._look_up = labels, labels.get
        elif callable(labels):
            self._look_up = labels
        elif isinstance(labels, (np.ndarray, list, tuple, range)) or hasattr(labels, "membership"):
            values = getattr(labels, "membership", labels)
            if len(values) != reader.n:
                raise ValueError(f"labels has {len(values)} entries for {reader.n} nodes")
            self._look_up = lambda v: values[reader.position(v)]
        else:
            self._look_up = reader.node_attribute(labels)
        self._description = "a dict" if self._given is not None else f"{labels!r:.40}"
        #: Whether some node is known to have no label.
        self.partial = self._given is not None and len(self._given) != reader.n

    @property
    def names(self) -> list[Any]:
        return list(self._codes)

    def codes(self, nodes: Iterable[Any]) -> np.ndarray:
        nodes = list(nodes)
        self._reader.afford(len(nodes))
        self._reader.labels += len(nodes)
        codes = np.array([self._code(self._look_up(v)) for v in nodes], np.int64)
        self.partial |= bool((codes == UNLABELLED).any())
        return codes

    def seeds(self) -> tuple[list[Any], np.ndarray]:
        """All labelled nodes, and their codes."""
        return self._seeds

    @cached_property
    def _seeds(self) -> tuple[list[Any], np.ndarray]:
        reader = self._reader
        if self._given is None and reader.n > _MOST_NODES_SEARCHED:
            raise ValueError("some nodes have no label: pass the labelled ones as a dict")
        nodes = list(reader.nodes if self._given is None else self._given)
        if self._given is not None:
            for v in nodes:
                if not reader.has_node(v):
                    raise ValueError(
                        f"labels names the node {plain(v)!r}, which is not in the graph"
                    )
        codes = self.codes(nodes)
        labelled = np.flatnonzero(codes != UNLABELLED)
        if reader.n and not len(labelled):
            raise ValueError(f"no node has a label in {self._description}")
        return [nodes[i] for i in labelled], codes[labelled]

    def _code(self, label: Any) -> int:
        try:
            if label is None or (isinstance(label, (float, np.floating)) and label != label):
                return UNLABELLED
            return self._codes.setdefault(plain(label), len(self._codes))
        except TypeError:
            raise ValueError(f"a label must be hashable, and {label!r:.40} is not") from None
