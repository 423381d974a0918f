"""Optional dependencies."""

from __future__ import annotations

from types import ModuleType

from ..process import load


def require(module: str, extra: str) -> ModuleType:
    """Import ``module``, or say which extra brings it."""
    try:
        return load(module)
    except ModuleNotFoundError as error:
        if error.name not in (module, module.partition(".")[0]):
            raise  # It is installed, and something that it needs is not.
        raise ImportError(
            f"this needs {module.partition('.')[0]}, which comes with the '{extra}' extra: "
            f"install nx-sublinear[{extra}]"
        ) from error
