"""The examples, and the code in the README and the manual, run as they stand."""

import importlib
import re
import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import nx_sublinear as nxs

ROOT = Path(__file__).parents[1]
PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("docs/benchmarks/*.md")])
# The tutorial with Splink runs only in the build of the site, which installs it.
SCRIPTS = sorted([*ROOT.glob("examples/*.py"), *ROOT.glob("docs/tutorials/[!2]*.py")])
PRINTED = {
    "1_entities": r"(?s)Trading +0 .*Ltd +0 .*Zenith Labs +4 .*To review: Blue Harbor",
    "3_communities": r"Afresh: \d{2,3} changes of id\nWith previous: [123]?\d changes",
    "4_embeddings": r"(?s)1[1-6] clusters, agreement 0\.[89].*0 AC1200.*\n1 Ethernet cable",
    "5_large": r"40 teams, modularity (0\.\d+)\nin memory: modularity \1",
    "6_estimates": r"(?s)read 0\.\d% .*leave (9\d|10\d),\d{3} districts",
    "choose_threshold": r"expected 1\d,\d{3} clusters, found 1\d,\d{3}",
    "dask_cluster": r"(?s)user-0 .*20 teams, modularity 0\.8",
    "dispatch": r"networkx +Estimate\(.*exact",
    "edit_distance": r"% of the pairs",
    "entity_service": r"(?s)Mario Gonzalez is entity 0.*would be entity 1.*'web-2', old=0, new=2",
    "igraph_graph": r"speed-up",
    "line_or_clique": r"line Estimate.*\nclique Estimate",
    "memory_mapped": r"read [01]\.\d+% of the entries",
    "quickstart": r"(.*\n  about .*\n  exactly .* took \d\d?% of the queries\n){4}",
    "sqlite_entities": r"(?s)\['app-4242', 'store-4242', 'web-4242'\].*complete: True",
    "sqlite_graph": r"% of the table",
    "streams": r"(.*\[400, 400, 400\].*\n){3}",
}


def blocks(page):
    return re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.mark.slow
@pytest.mark.parametrize("example", SCRIPTS, ids=lambda path: path.stem)
def test_example(example, capsys):
    runpy.run_path(str(example), run_name="__main__")
    assert re.search(PRINTED[example.stem], capsys.readouterr().out)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page)], ids=lambda path: path.stem
)
def test_code_in_a_page(page):
    names = {}
    for block in blocks(page):
        exec(block, names)
    assert names.get("nxs") is nxs or "Hierarchy" in names


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.stem)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", page.read_text()):
        assert target.startswith("start/") or (page.parent / target).exists(), target


@pytest.mark.parametrize(
    "package", ["nx_sublinear", "igraph_sublinear", "dask_sublinear", "sklearn_sublinear"]
)
def test_the_reference_lists_every_public_name(package):
    page = (ROOT / "docs" / "reference.md").read_text()
    part = page.split(f"currentmodule:: {package}")[1].split("currentmodule")[0]
    listed = re.findall(r"^   (\w+)$", part, re.MULTILINE)
    assert sorted(listed) == sorted(importlib.import_module(package).__all__)


def test_the_modules_that_pages_name_exist():
    for page in PAGES:
        for module in re.findall(r"`([\w/]+/_\w+\.py)`", page.read_text()):
            assert (ROOT / "nx_sublinear" / module).exists(), module
