"""Validate every public docstring with numpydoc, as help() shows it once it is filled in."""

import importlib
import inspect
import sys
from collections.abc import Iterator
from functools import cached_property

from numpydoc.validate import validate

PACKAGES = "nx_sublinear", "igraph_sublinear", "dask_sublinear", "sklearn_sublinear"

# Where the summary says it all, a second paragraph would be padding.
OFF = {"ES01"}
# The class has the example and the links for its members.
OFF_FOR_MEMBERS = {"EX01", "SA01"}
# Only the library builds these, so the parameters of their constructors are not public.
RESULTS = {
    "Audit",
    "ClusterLP",
    "ClusteringOracle",
    "Clustering",
    "Communities",
    "CommunityDendrogram",
    "Dendrogram",
    "DynamicClustering",
    "Partition",
    "Profile",
    "TreeBounds",
}
OFF_FOR_RESULTS = {"PR01"}
# numpydoc does not ask for these sections. They are for functions that take any input.
SECTIONS_OF_FUNCTIONS = "Raises", "References"


def members(cls: type) -> Iterator[str]:
    """The public methods and properties that the class itself defines."""
    for name, member in vars(cls).items():
        is_code = inspect.isroutine(member) or isinstance(member, (property, cached_property))
        if is_code and (name == "__call__" or not name.startswith("_")):
            yield name


def errors(path: str, off: set[str]) -> Iterator[str]:
    for code, message in validate(path)["errors"]:
        if code not in OFF | off:
            yield f"{path}: {code} {message}"


def errors_in(package: str) -> Iterator[str]:
    module = importlib.import_module(package)
    for name in module.__all__:
        path, value = f"{package}.{name}", getattr(module, name)
        yield from errors(path, OFF_FOR_RESULTS if name in RESULTS else set())
        if inspect.isclass(value):
            for member in members(value):
                yield from errors(f"{path}.{member}", OFF_FOR_MEMBERS)
        elif inspect.signature(value).parameters:
            for title in SECTIONS_OF_FUNCTIONS:
                if f"\n{title}\n---" not in (inspect.getdoc(value) or ""):
                    yield f"{path}: No {title} section found"


if __name__ == "__main__":
    sys.exit("\n".join(error for package in PACKAGES for error in errors_in(package)) or 0)
