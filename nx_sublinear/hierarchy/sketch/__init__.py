"""Linear sketches of edge streams.

Users hold a ``GraphSketch``. It keeps its data in ``SketchTables``, which workers can fill in parts
and add up. Decoding gives a sample of the edges, with the probability of each.
"""

from ._sketch import GraphSketch, sample_of
from ._tables import (
    SKETCH_WEIGHTS,
    SketchTables,
    add_to_shard,
    shard_of,
    sketch_bytes,
    sum_of_shards,
)
