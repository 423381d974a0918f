"""Pickles of earlier releases name private modules. Importing this makes those names resolve,
wherever the code has gone. Each result class then upgrades its own state in ``__setstate__``.
"""

from ._names import restore_names

restore_names()
