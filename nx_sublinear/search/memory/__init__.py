"""Local search for partitions, which correlation clustering and communities share.

Both seek the clusters of greatest *gain*: the weight of the edges inside them, less the product of
the sizes of every pair inside them. An ``Instance`` is such a problem in memory.
"""

from ._crossover import partition_crossover, shared_regions, take_clusters
from ._deadline import Deadline, has_passed
from ._greedy import FIXED, Rules
from ._instance import NODE_WORK, Instance, Searchable
from ._iterated import (
    HUGE_WORK,
    iterated_local_search,
    perturb_and_recombine,
    quick_search,
    spawn_rngs,
)
from ._levels import GREEDY, Schedule, renumber, search_levels
from ._limits import (
    ClusterLimits,
    Tally,
    bar_clashes,
    exclusions_of,
    fits,
    is_excluded,
    is_hub,
    mark_exclusions,
    record_move,
)
from ._moves import move_in_place, move_nodes, refine
from ._order import draw_salt, visiting_order
from ._packing import pack
from ._rounds import MOVING_SHARE, best_moves
from ._search import (
    anneal,
    contract_greedily,
    descend,
    leiden_pass,
    louvain,
    merge_greedily,
    recombine,
)
from ._weights import POWERS, count_by_power, typical_weight
