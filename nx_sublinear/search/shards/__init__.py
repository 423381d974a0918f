"""Clustering a graph whose rows no one process holds at once.

A *shard* has the rows of a range of nodes. The *driver*, which is the calling process, keeps a few
numbers for each node, and a ``Runner`` calls functions on the shards. ``ShardedInstance`` offers
the steps of ``partitions``, so that the searches there run on shards unchanged.
"""

from . import _strata  # It extends ``merge_greedily``.
from ._blocks import loads_of, neighbourhoods, pack, solve_blocks
from ._budget import (
    Budget,
    Footprint,
    budget_for,
    check_room,
    is_on_disk,
    own_budget,
    refuse_in_shards,
)
from ._from_batches import shards_of_batches
from ._graph import ShardedGraph
from ._instance import ShardedInstance
from ._local import LocalRunner, spooling
from ._moves import Shared
from ._read import Prepare, as_given, read_batches, read_shards
from ._rows import Rows, Weighing, narrowed
from ._runner import Calls, Dealt, Handle, Runner
