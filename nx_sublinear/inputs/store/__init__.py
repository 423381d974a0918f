"""A graph on disk: CSR arrays and ids in plain files, built in bounded memory."""

from ._build import build_store
from ._store import Store
