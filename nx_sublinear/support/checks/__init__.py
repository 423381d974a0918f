"""Checks of the user's arguments and seed, of optional packages, and of stored formats.

Each error names its cause, and each warning points at the user's line.
"""

from ._arguments import (
    TooLarge,
    check_choice,
    check_count,
    check_fraction,
    check_memory_limit,
    check_number,
    check_resolution,
    query_limit,
)
from ._extras import require
from ._seeds import Seed, generator
from ._stored import own_attributes, stored_attributes, stored_format
from ._values import (
    as_float,
    in_precision,
    is_hashable,
    is_missing,
    is_number,
    listed,
    listed_weights,
    plain,
    precision_of,
)
from ._warnings import warn, warn_of_unused_weights
