"""A correlation clustering in one SQLite file, kept up to date in the time of each change.

An update edits the ``Tables``, and then repairs the clusters around its edits in a ``Draft``, by
solving small blocks. A large one searches the whole graph instead. Either way, the clusters then
get their ids, and the records whose id changed go into the log.
"""

from ._api import DynamicClustering
from ._changes import Change
