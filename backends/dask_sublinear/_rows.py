"""The "+" edges of a graph, shuffled so that each block holds some nodes' whole rows."""

from __future__ import annotations

import pickle
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from nx_sublinear.correlation import Block, plus_arcs

from ._edges import EdgeFrame, client, columns_of
from ._ids import dask


class DaskRows:
    """Blocks of rows on Dask's workers, for ``cluster_in_rounds``."""

    def __init__(self, blocks: list[Any]) -> None:
        self._blocks = blocks
        self.passes = 0

    def map(self, function: Callable[..., tuple[np.ndarray, ...]], *args: Any) -> list[np.ndarray]:
        self.passes += 1
        shared = dask.delayed(args, traverse=False)
        tasks = (dask.delayed(_apply)(function, block, shared) for block in self._blocks)
        return [np.concatenate(arrays) for arrays in zip(*dask.compute(*tasks))]


@contextmanager
def shuffled(frame: EdgeFrame) -> Iterator[DaskRows]:
    """Blocks stay in the workers' memory, or without a client in files, for all rounds."""
    arcs = frame.frame.map_partitions(_arcs, frame.n, meta={"v": "i4", "u": "i4"})
    parts = arcs.shuffle("v", ignore_index=True).to_delayed()
    blocks = [dask.delayed(_block)(part, frame.n) for part in parts]
    if client() is not None:
        yield DaskRows(list(dask.persist(*blocks)))
        return
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, str(i)) for i in range(len(blocks))]
        dask.compute(*map(dask.delayed(_store), blocks, files))
        yield DaskRows(files)


def _arcs(partition: Any, n: int) -> Any:
    v, u = plus_arcs(columns_of(partition), n)
    return type(partition)({"v": v, "u": u})


def _block(arcs: Any, n: int) -> Block:
    return Block.of(arcs["v"].to_numpy(), arcs["u"].to_numpy(), n)


def _store(block: Block, file: Path) -> None:
    with file.open("wb") as stream:
        pickle.dump(block, stream, protocol=pickle.HIGHEST_PROTOCOL)


def _apply(function: Callable[..., Any], block: Any, args: tuple[Any, ...]) -> Any:
    return function(pickle.loads(block.read_bytes()) if isinstance(block, Path) else block, *args)
