"""Published models, against their published values."""

import csv
import json

import pyomo.environ as pyo
import pytest

from benchmarks.families import DATA, dot, from_mps, sharpe
from tests.support import ROOT, condition, ends, needs_data, objective, optimum, run_python, solve

pytestmark = needs_data
SHARPE = (0.21044193, 0.36378540, 0.29563599, 0.31968352, 0.13938032)
NETLIB = "afiro adlittle blend kb2 sc50a sc105 share2b stocfor1 25fv47".split()  # noqa: SIM905


@pytest.mark.parametrize("number, best", list(enumerate(SHARPE, 1)))
def test_sharpe_ratios_of_or_library(number, best):
    model = sharpe(f"port{number}")
    assert solve(model).extra_info.subsolver == "highs"
    assert objective(model) == pytest.approx(best, abs=1e-8)


def test_sharpe_ratio_by_dinkelbach_on_ipopt():
    assert optimum(sharpe("port2"), method="dinkelbach", solver="ipopt") == pytest.approx(SHARPE[1])


def test_sharpe_ratio_needs_no_optional_library():
    script = (
        "import sys; sys.modules.update(casadi=None, pyscipopt=None)\n"
        "import pyomo.environ as pyo, pyomo_fractional; from benchmarks.families import sharpe\n"
        "m = sharpe('port1'); pyo.SolverFactory('dinkelbach').solve(m); print(pyo.value(m.ratio))"
    )
    assert float(run_python("-c", script, cwd=ROOT)) == pytest.approx(SHARPE[0])


def test_yield_of_e_coli():
    data = json.loads((DATA / "metabolic" / "e_coli_core.json").read_text())
    reactions = {reaction["id"]: reaction for reaction in data["reactions"]}
    m = pyo.ConcreteModel()
    m.v = pyo.Var(
        reactions, bounds=lambda m, r: (reactions[r]["lower_bound"], reactions[r]["upper_bound"])
    )
    m.v["EX_o2_e"].setlb(-3)
    m.balance = pyo.Constraint(
        [metabolite["id"] for metabolite in data["metabolites"]],
        rule=lambda m, k: (
            sum(r["metabolites"].get(k, 0) * m.v[name] for name, r in reactions.items()) == 0
        ),
    )
    m.obj = pyo.Objective(
        expr=m.v["BIOMASS_Ecoli_core_w_GAM"] / -m.v["EX_glc__D_e"], sense=pyo.maximize
    )
    assert optimum(m) == pytest.approx(0.03629426243, rel=1e-8)


@pytest.mark.parametrize("method", ["auto", "dinkelbach"])
def test_all_dea_scores_from_the_raw_ratio_form(method):
    sites = list(
        csv.DictReader((DATA / "dea" / "charnes1981.csv").read_text().splitlines(), delimiter=";")
    )
    scores = csv.DictReader(
        (DATA / "dea" / "ccr_scores_R_Benchmarking.csv").read_text().splitlines()
    )
    m = pyo.ConcreteModel()
    m.u, m.v = pyo.Var(range(3), bounds=(0, None)), pyo.Var(range(5), bounds=(0, None))

    def efficiency(site):
        outputs, inputs = (
            [float(site[f"{k}{j + 1}"]) for j in x] for k, x in (("y", m.u), ("x", m.v))
        )
        return dot(outputs, m.u.values()) / dot(inputs, m.v.values())

    m.limit = pyo.Constraint(range(70), rule=lambda m, k: efficiency(sites[k]) <= 1)
    m.obj, found = pyo.Objective(expr=0, sense=pyo.maximize), []
    for site in sites:
        m.obj.expr = efficiency(site)
        assert condition(solve(m, method=method)) == "optimal"
        found.append(objective(m))
    assert found == pytest.approx([1 / float(row["crs"]) for row in scores], abs=1e-6)


@pytest.mark.parametrize("domain", [pyo.Binary, pyo.UnitInterval])
@pytest.mark.parametrize("name, density", [("karate", 42 / 16), ("lesmis", 124 / 23)])
def test_densest_subgraphs_with_the_empty_set_allowed(name, density, domain):
    edges = [
        line.split()[:2] for line in (DATA / "graph" / f"{name}.edges").read_text().splitlines()
    ]
    m = pyo.ConcreteModel()
    m.node = pyo.Var(sorted({node for edge in edges for node in edge}), domain=domain)
    m.edge = pyo.Var(range(len(edges)), bounds=(0, 1))
    m.ends = pyo.Constraint(
        m.edge.index_set(), [0, 1], rule=lambda m, e, k: m.edge[e] <= m.node[edges[e][k]]
    )
    m.obj = pyo.Objective(expr=sum(m.edge.values()) / sum(m.node.values()), sense=pyo.maximize)
    assert optimum(m) == pytest.approx(density)


@pytest.mark.parametrize("name", NETLIB)
def test_charnes_cooper_agrees_with_dinkelbach_on_netlib(name):
    first, second = (
        solve(from_mps(name), method=method) for method in ("dinkelbach", "charnes_cooper")
    )
    assert condition(first) == condition(second)
    assert condition(first) == "optimal" or "not attained" in first.extra_info.message
    assert ends(first)[1] == pytest.approx(ends(second)[1], rel=2e-6)
