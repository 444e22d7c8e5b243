"""The examples and the manual's code blocks run, and print what they should."""

import re
import runpy

import pytest

from benchmarks.__main__ import main as benchmark
from pyomo_fractional import __all__ as public_names
from pyomo_fractional.plugin.config import DinkelbachConfig
from tests.support import ROOT, need

PRINTED = {
    "assortment": "2.9167 a customer",
    "levelised_cost": "3.857 a kilogram",
    "paper": "ratio 0.5221568 at x = 0.40651, y = 1.53116",
    "facility_roi": "return",
    "sharpe_ratio": "Sharpe ratio",
    "energy_efficiency": "bits per joule",
    "cyclic_scheduling": "30.667 an hour, in a cycle of 75 hours",
    "dea": "1.000 (optimal)",
    "max_min_fairness": "qualities",
    "interference": "4.099 bits per joule",
    "hand_loop": "2.650 clicks",
}
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def code_blocks(page):
    return re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.mark.parametrize(
    "path", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.stem
)
def test_examples(path, capsys):
    need(*["ipopt"] * (path.stem == "energy_efficiency"))
    runpy.run_path(str(path))
    assert PRINTED[path.stem] in capsys.readouterr().out


@pytest.mark.parametrize("page", [p for p in PAGES if code_blocks(p)], ids=lambda page: page.name)
def test_code_blocks(page, tmp_path, monkeypatch, capsys):
    """Each page goes on from the README's example. A comment after print() is what it prints."""
    need("ipopt", "scip", "matplotlib")
    monkeypatch.chdir(tmp_path)
    scope = {}
    for block in code_blocks(PAGES[0])[:1] + code_blocks(page):
        exec(block, scope)
        printed = capsys.readouterr().out
        for expected in re.findall(r"^print\(.*\)  # (.*)$", block, re.MULTILINE):
            assert expected.removesuffix("...") in printed


def test_the_reference_is_complete():
    reference = (ROOT / "docs" / "reference.md").read_text()
    assert [
        name for name in (*public_names, *DinkelbachConfig()) if f"`{name}" not in reference
    ] == []


def test_links_lead_somewhere():
    links = [(p, link) for p in PAGES for link in re.findall(r"\]\(([^)#:]+)[)#]", p.read_text())]
    assert [link for page, link in links if not (page.parent / link).exists()] == []


def test_the_quick_benchmark_finds_no_wrong_value(monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["benchmarks", "--quick", "--only", "dea"])
    benchmark()
    assert re.search(r"\| dea\(50\)( \| [\d.]+){5} \|", capsys.readouterr().out)
