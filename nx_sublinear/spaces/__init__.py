"""Counted access to metrics. ``measuring`` turns points, objects, a distance matrix or a complete
graph into a ``Space``, which algorithms ask for lengths by ``scan``, and kernels by ``measure``.
"""

from ._access import measure
from ._inputs import measuring
from ._space import Space
