"""The "+" edges of a graph, shuffled so that each block holds some nodes' whole rows."""

from __future__ import annotations

import pickle
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from nx_sublinear.checks import require
from nx_sublinear.correlation import SCORES, Block, WeightRange, plus_arcs
from nx_sublinear.sources import WeightRule

from ._edges import Batch, EdgeFrame, checked_weights, client, edge_list
from ._ids import dask, dd


class DaskRows:
    """Blocks of rows on Dask's workers, for ``cluster_in_rounds``."""

    def __init__(self, blocks: list[Any], weights: WeightRange) -> None:
        self._blocks, self.weights = blocks, weights
        self.passes = 0

    def map(self, function: Callable[..., tuple[np.ndarray, ...]], *args: Any) -> list[np.ndarray]:
        self.passes += 1
        shared = dask.delayed(args, traverse=False)
        tasks = (dask.delayed(_apply)(function, block, shared) for block in self._blocks)
        return [np.concatenate(arrays) for arrays in zip(*dask.compute(*tasks))]


@contextmanager
def shuffled(frame: EdgeFrame) -> Iterator[DaskRows]:
    """Blocks stay in the workers' memory, or without a client in files, for all rounds."""
    meta = {"v": "i4", "u": "i4"}
    arcs = dd.from_delayed(frame.map(_arcs, SCORES), meta, verify_meta=False)
    parts = arcs.shuffle("v", ignore_index=True).to_delayed()
    blocks = [dask.delayed(_block)(part, frame.n) for part in parts]
    weights = dask.delayed(WeightRange.joined)(frame.map(_weight_range, SCORES))
    if client() is not None:
        weights, *blocks = frame.persist(weights, *blocks)
        yield DaskRows(blocks, weights.compute())
        return
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, str(i)) for i in range(len(blocks))]
        yield DaskRows(files, frame.compute(weights, *map(dask.delayed(_store), blocks, files))[0])


def _weight_range(batch: Batch, ids: Sequence[Any], rule: WeightRule) -> WeightRange:
    return WeightRange.of(edge_list(batch, ids, rule).w)


def _arcs(batch: Batch, ids: Sequence[Any], rule: WeightRule) -> Any:
    v, u = plus_arcs(checked_weights(batch, ids, rule), len(ids))
    return require("pandas", "dask").DataFrame({"v": v, "u": u})


def _block(arcs: Any, n: int) -> Block:
    return Block.of(arcs["v"].to_numpy(), arcs["u"].to_numpy(), n)


def _store(block: Block, file: Path) -> None:
    with file.open("wb") as stream:
        pickle.dump(block, stream, protocol=pickle.HIGHEST_PROTOCOL)


def _apply(function: Callable[..., Any], block: Any, args: tuple[Any, ...]) -> Any:
    return function(pickle.loads(block.read_bytes()) if isinstance(block, Path) else block, *args)
