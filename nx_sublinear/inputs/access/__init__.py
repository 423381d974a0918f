"""One call's counted access to a graph.

``open_reader`` picks the ``Reader`` for a source. It counts and checks the reads, knows the nodes
by its ``NodeIndex``, and runs kernels, which see the graph through accessors such as ``row``.
"""

from ._accessors import announce, degree, entry, expect, node_at, node_of, number, row
from ._index import MOST_NODES_READ_WHOLE, NameIndex, NodeIndex, stranger_error
from ._meter import ALLOWANCE, DISTANCES, Meter, OutOfQueries, charge, too_few_queries
from ._open import open_reader
from ._probe import Probe, shared_rate
from ._random_rows import DENSE_DEGREE, DENSE_ENTRIES, RandomRows
from ._reader import Hints, Reader, Row
from ._similarities import SIMILARITIES, read_whole_graph
