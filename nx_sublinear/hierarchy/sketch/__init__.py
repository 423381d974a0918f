"""Linear sketches of edge streams. ``GraphSketch`` is what users hold, and ``Tables`` its inside,
which workers fill and add up in parts. Decoding gives a sample of the edges with their odds.
"""

from ._sketch import GraphSketch, sample_of
from ._tables import SKETCH_WEIGHTS, Tables, add_to_shard, shard_of, sketch_bytes, sum_of_shards
