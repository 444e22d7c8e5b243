"""A long global search with no time limit says once how it is doing."""

import logging
import re

import pytest

from pyomo_fractional.search import progress, shares
from tests.cases import paper
from tests.models import codebases, reported
from tests.support import condition, ends, need, solve


@pytest.fixture
def warnings(monkeypatch, caplog):
    monkeypatch.setattr(shares, "BEFORE_A_WARNING", 0.0)
    return lambda: [text for text in caplog.messages if "global search" in text]


def assert_tells_how_it_stands(warning, best):
    value, bound = re.search(r"so far is (\S+), and the bound is (\S+)\. ", warning).groups()
    assert float(value) <= best * (1 + 1e-6)
    assert float(bound) >= best * (1 - 1e-6)
    assert "Ctrl-C" in warning
    assert "solver='ipopt'" in warning


class PressesCtrlC(logging.Handler):
    def emit(self, record):
        self.read = record.getMessage()
        raise KeyboardInterrupt


def test_ctrl_c_after_the_warning_of_a_global_subsolve_returns_what_it_has_said(
    warnings, monkeypatch
):
    need("ipopt", "scip")
    model, user = codebases.no_local_solve_first(), PressesCtrlC(logging.WARNING)
    monkeypatch.setattr(progress.logger, "handlers", [user])
    results = solve(model, options={"limits/totalnodes": 20_000})  # lest a fault hang the suite
    assert condition(results) == "resourceInterrupt"
    assert_tells_how_it_stands(user.read, codebases.EXPECTED["no_local_solve_first"][0])
    assert "is {:.8g}, and the bound is {:.8g}.".format(*ends(results)) in user.read


def test_a_tree_gives_one_warning_and_goes_on_to_its_proof(warnings):
    results = solve(reported.build("mixed_logit_assortment"), solver="highs")
    [warning] = warnings()
    assert_tells_how_it_stands(warning, reported.EXPECTED["mixed_logit_assortment"])
    assert condition(results) == "optimal"


def test_with_a_time_limit_there_is_no_warning(warnings):
    need("ipopt", "scip")
    assert condition(solve(codebases.no_local_solve_first(), time_limit=2)) == "maxTimeLimit"
    assert warnings() == []


def test_a_convex_model_gives_no_warning(warnings):
    assert condition(solve(paper())) == "optimal"
    assert warnings() == []
