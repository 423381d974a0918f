"""Optional dependencies."""

from __future__ import annotations

from types import ModuleType

from ..process import load


def require(module: str, extra: str) -> ModuleType:
    """Import ``module``. If it is missing, raise an error that names the extra to install."""
    try:
        return load(module)
    except ModuleNotFoundError as error:
        if error.name not in (module, module.partition(".")[0]):
            raise  # The module is installed, but one of its own dependencies is not.
        raise ImportError(
            f"this needs {module.partition('.')[0]}, which comes with the '{extra}' extra: "
            f"install nx-sublinear[{extra}]"
        ) from error
