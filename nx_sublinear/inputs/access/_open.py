"""The choice of a reader. Nothing after it asks what kind of graph it has."""

from __future__ import annotations

from ...support.jit import working_on
from ..sources import (
    BatchSource,
    CsrSource,
    DenseSource,
    GraphSource,
    MatrixSource,
    Weight,
    WeightRule,
)
from ._batches import BatchReader
from ._matrix import CsrReader, DenseReader
from ._reader import Reader

_READERS: dict[type, type[Reader]] = {
    BatchSource: BatchReader,
    CsrSource: CsrReader,
    DenseSource: DenseReader,
    object: Reader,
}


def open_reader(source: GraphSource, weight: Weight, rule: WeightRule, limit: float) -> Reader:
    working_on(source.entry_count if isinstance(source, MatrixSource) else 0)
    kind = next(base for base in type(source).__mro__ if base in _READERS)
    return _READERS[kind](source, weight, rule, limit)
