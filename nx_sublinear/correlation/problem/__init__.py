"""What a clustering costs and which ones are allowed: the objective, scores and constraints, and
their reduction to independent components and to an instance for the local search.
"""

from ._bill import Bill, is_overruled
from ._components import MOST_SMALL, Component, Components
from ._constraints import Constraints, constraints_of, read_groups
from ._doubt import densities, summary_of
from ._heavy import HeavyTier, Tier
from ._margins import free_margins, margins_of, margins_of_part, minus_pairs
from ._missing import typical_positive
from ._objective import ROUNDING, SAFE_WEIGHT, SHRINKING, Objective, Prices
from ._plan import Plan
from ._reduction import (
    PENALTY,
    WIDEST,
    exclusion_limits,
    exclusions_as_penalties,
    reduce_to_instance,
    sign_instance,
    split_unlinked,
    unit_of_rows,
)
from ._sample import Pick, ScoredEdges
from ._scores import SCORES, Scoring, WeightRange
