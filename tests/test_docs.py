"""The examples, and the code in the README and the manual, run as they stand."""

import importlib
import re
import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import nx_sublinear as nxs

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
PRINTED = {
    "choose_threshold": r"expected 1\d,\d{3} clusters, found 1\d,\d{3}",
    "dask_cluster": r"(?s)user-0 .*20 teams, modularity 0\.8",
    "deduplicate": r"(?s)Trading +0 .*Ltd +0 .*Zenith Labs +4 .*new id: 0\n.*review.*Blue Harbor ",
    "dispatch": r"networkx +Estimate\(.*exact",
    "edit_distance": r"% of the pairs",
    "entity_service": r"(?s)Mario Gonzalez is entity 0.*would be entity 1.*'web-2', old=0, new=2",
    "igraph_graph": r"speed-up",
    "lasting_communities": r"Afresh: \d{2,3} changes of id\nWith previous: [123]?\d changes",
    "line_or_clique": r"line Estimate.*\nclique Estimate",
    "memory_mapped": r"read [01]\.\d+% of the entries",
    "points_to_hierarchy": r"true classes: (0\.9|1)",
    "quickstart": r"(?s)read \d\.\d+%.*1[45]\d,\d{3} clusters.*\[4240, 4241, 4242, 4243\]",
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
@pytest.mark.parametrize("example", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.stem)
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
    assert names["nxs"] is nxs


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.stem)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", page.read_text()):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize("package", ["nx_sublinear", "igraph_sublinear", "dask_sublinear"])
def test_the_reference_lists_every_public_name(package):
    page = (ROOT / "docs" / "reference.md").read_text()
    part = page.split(f"currentmodule:: {package}")[1].split("currentmodule")[0]
    listed = re.findall(r"^   (\w+)$", part, re.MULTILINE)
    assert sorted(listed) == sorted(importlib.import_module(package).__all__)


def test_the_modules_that_pages_name_exist():
    for page in PAGES:
        for module in re.findall(r"`([\w/]+/_\w+\.py)`", page.read_text()):
            assert (ROOT / "nx_sublinear" / module).exists(), module
