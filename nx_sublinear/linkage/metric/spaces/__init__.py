"""Counted access to metrics. ``measuring`` turns points, objects, a distance matrix or a complete
graph into a ``Space``, which algorithms ask for lengths by ``scan``, and kernels by ``measure``.
``DistanceRule`` says what a matrix of distances may hold.
"""

from ._access import measure
from ._distances import DistanceRule
from ._inputs import measuring
from ._precomputed import Precomputed
from ._scale import scale_for
from ._space import MissingPair, Space
