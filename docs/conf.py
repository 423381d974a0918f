"""Builds the manual into a site: sphinx-build -W docs docs/_build."""

import importlib
import re
from importlib.metadata import version as version_of
from pathlib import Path

from docutils import nodes
from sphinx.addnodes import pending_xref
from sphinx.application import Sphinx

ROOT = Path(__file__).parents[1]
#: The package of each public name.
HOMES = {
    name: package
    for package in ("nx_sublinear", "sklearn_sublinear")
    for name in importlib.import_module(package).__all__
}

project = "nx_sublinear"
release = version_of("nx-sublinear")
extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build", "_templates", "tutorials"]
templates_path = ["_templates"]
myst_heading_anchors = 3

autodoc_typehints = "none"
numpydoc_show_class_members = False

sphinx_gallery_conf = {
    "examples_dirs": ["tutorials", "../examples"],
    "gallery_dirs": ["start", "gallery"],
    "filename_pattern": r"(tutorials|examples)[/\\]\w+\.py$",
    "within_subsection_order": lambda name: (name != "quickstart.py", name),
    "download_all_examples": False,
    "write_computation_times": False,
}
suppress_warnings = ["config.cache"]  # The function above cannot be pickled.

html_theme = "pydata_sphinx_theme"
html_title = project
html_show_copyright = html_show_sourcelink = False
html_sidebars = {"index": []}
html_theme_options = {"secondary_sidebar_items": {"generated/*": []}}


def adapt_to_site(app: Sphinx, page: str, source: list[str]) -> None:
    """The README is the front page, and links to a script lead to the page with its output."""
    text = source[0]
    if page == "index":
        text = (ROOT / "README.md").read_text().replace("](docs/", "](") + text
    text = re.sub(r"\]\(tutorials/(\w+)\.py\)", r"](start/\1.rst)", text)
    source[0] = re.sub(r"\]\((?:\.\./)*examples/([\w/]+)\.py\)", r"](/gallery/\1.rst)", text)


def link_names(app: Sphinx, page: nodes.document) -> None:
    """Link each public name in a page's text to the reference."""
    for literal in list(page.findall(nodes.literal)):
        name = re.fullmatch(r"(?:nxs\.)?(\w+)((?:\.\w+)?)(?:\(.*\))?", literal.astext())
        is_free = not isinstance(literal.parent, (nodes.reference, nodes.title, pending_xref))
        if name and name[1] in HOMES and is_free:
            target = f"{HOMES[name[1]]}.{name[1]}{name[2]}"
            link = pending_xref(
                "", literal.deepcopy(), refdomain="py", reftype="obj", reftarget=target
            )
            literal.replace_self(link)


def hide_constructor(
    app: Sphinx, what: str, name: str, obj: object, options: object, signature: str, returns: str
) -> tuple[str, None] | None:
    """Only the library builds a class whose docstring has no parameters."""
    is_private = what == "class" and "Parameters\n" not in (obj.__doc__ or "")
    return ("", None) if is_private and signature else None


def setup(app: Sphinx) -> None:
    app.connect("source-read", adapt_to_site)
    app.connect("doctree-read", link_names)
    app.connect("autodoc-process-signature", hide_constructor, priority=0)
