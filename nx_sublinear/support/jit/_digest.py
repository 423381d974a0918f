"""A hash of the whole package's source, which names its compiled code on disk."""

from __future__ import annotations

import hashlib
from pathlib import Path

PACKAGE = Path(__file__).parents[2]


def _digest() -> str:
    digest = hashlib.sha256()
    for file in sorted(PACKAGE.rglob("*.py")):
        digest.update(f"{file.relative_to(PACKAGE)}\0".encode())
        digest.update(file.read_bytes())
    return digest.hexdigest()[:16]


#: Taken at import, since an upgrade may replace the files under a process that runs the old ones.
SOURCE_DIGEST = _digest()
