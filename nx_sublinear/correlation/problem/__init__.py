"""What a clustering costs and which ones are allowed: the objective, scores and constraints, and
their reduction to independent components and to an instance for the local search.
"""

from ._components import MOST_SMALL, Component, Components
from ._constraints import Constraints, constraints_of
from ._heavy import HeavyTier
from ._margins import margins_of, margins_of_part, minus_pairs
from ._objective import ROUNDING, SAFE_WEIGHT, SCORES, SHRINKING, Objective
from ._plan import Plan
from ._reduction import (
    PENALTY,
    exclusion_limits,
    exclusions_as_penalties,
    reduce_to_instance,
    sign_instance,
    split_unlinked,
)
from ._scores import Scoring, WeightRange
