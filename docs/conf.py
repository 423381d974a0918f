"""Builds the manual into a site: sphinx-build -W docs docs/_build."""

import re
from importlib.metadata import version as version_of
from pathlib import Path

from sphinx.application import Sphinx

ROOT = Path(__file__).parents[1]

project = "nx_sublinear"
release = version_of("nx-sublinear")
extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build", "_templates"]
templates_path = ["_templates"]
myst_heading_anchors = 3

autodoc_typehints = "none"
numpydoc_show_class_members = False

sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py$",
    "within_subsection_order": lambda name: (name != "quickstart.py", name),
    "download_all_examples": False,
    "write_computation_times": False,
}
suppress_warnings = ["config.cache"]  # The function above cannot be pickled.

html_theme = "pydata_sphinx_theme"
html_title = project
html_show_copyright = html_show_sourcelink = False
html_sidebars = {"index": [], "benchmarks": []}
html_theme_options = {"secondary_sidebar_items": {"generated/*": []}}


def adapt_to_site(app: Sphinx, page: str, source: list[str]) -> None:
    """The README is the front page, and links to an example's file lead to its gallery page."""
    text = source[0]
    if page == "index":
        text = (ROOT / "README.md").read_text().replace("](docs/", "](") + text
    source[0] = re.sub(r"\]\((?:\.\./)?examples/(\w+)\.py\)", r"](gallery/\1.rst)", text)


def hide_constructor(
    app: Sphinx, what: str, name: str, obj: object, options: object, signature: str, returns: str
) -> tuple[str, None] | None:
    """Only the library builds a class whose docstring has no parameters."""
    is_private = what == "class" and "Parameters\n" not in (obj.__doc__ or "")
    return ("", None) if is_private and signature else None


def setup(app: Sphinx) -> None:
    app.connect("source-read", adapt_to_site)
    app.connect("autodoc-process-signature", hide_constructor, priority=0)
