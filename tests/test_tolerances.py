"""Tolerances stand in one module, and verdicts in another."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pyomo_fractional

PACKAGE = Path(pyomo_fractional.__file__).parent
SMALL = 0.01  # shares such as a half or a tenth steer a search; anything finer is a tolerance


def nodes(folder):
    paths = sorted(folder.rglob("*.py"))
    assert paths
    for path in paths:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            yield path.relative_to(PACKAGE.parent), node


def is_small(node):
    return isinstance(node, ast.Constant) and type(node.value) is float and 0 < node.value < SMALL


def imported(path, node):
    if isinstance(node, ast.Import):
        return [alias.name for alias in node.names]
    if not isinstance(node, ast.ImportFrom):
        return []
    module = resolve_name("." * node.level + (node.module or ""), ".".join(path.parent.parts))
    return [module, *(f"{module}.{alias.name}" for alias in node.names)]


def importers_of(module, folder):
    return {path.name for path, node in nodes(folder) if module in imported(path, node)}


def test_small_numbers_stand_only_among_the_tolerances():
    found = [(path, node) for path, node in nodes(PACKAGE) if is_small(node)]
    stray = [f"{p}:{n.lineno}: {n.value}" for p, n in found if p.name != "tolerances.py"]
    assert found
    assert stray == []


def test_no_method_can_announce_a_verdict():
    assert "outcome.py" in importers_of("pyomo_fractional.proof.verdict", PACKAGE)
    assert importers_of("pyomo_fractional.proof.verdict", PACKAGE / "methods") == set()
