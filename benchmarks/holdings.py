"""The section on Sharpe ratios with integer rules: against a big-M MIQP on SCIP."""

from functools import partial
from importlib.util import find_spec

import pyomo.environ as pyo

from . import contenders, portfolios
from .families import DATA
from .measure import Answer, measure
from .single_ratios import run_ours
from .tables import Ratios, against_ours, cell, header, row

_SMALL = "port1"  # 31 assets, which enumeration can check


def _miqp(model, cap):
    solve = contenders.scip(model, cap, rel_gap=2e-6)  # on the square of the ratio

    def run():
        answer = solve()
        value, bound = (risk**-0.5 if risk and risk > 0 else None for risk in answer[:2])
        return Answer(value, bound, answer.proven)

    return run


def _known(rules, rate):
    if rules.data == _SMALL:
        return Answer(portfolios.by_enumeration(rules, rate))
    optimum = portfolios.FEW_ASSETS.get(rules)
    return Answer(optimum) if optimum and not rate else None


def holdings(settings):
    if not (DATA / "portfolio").exists():
        print("\nThe holdings need the portfolio data.")
        return
    cap, has_peer = settings.cap_or(60), settings.peers and find_spec("pyscipopt")
    for group in (portfolios.FEW_ASSETS, portfolios.FURTHER_RULES):
        header("Model", "Ours", "MIQP on SCIP", "MIQP / ours")
        speedups = Ratios()
        for rules in group:
            if (settings.quick and rules.data != _SMALL) or not settings.wants(rules.name):
                continue
            own = run_ours(
                [partial(portfolios.as_written, rules, r) for r in settings.rates], settings
            )
            miqp = [
                measure(partial(portfolios.big_m, rules, rate), partial(_miqp, cap=cap), cap)
                for rate in settings.rates
                if has_peer
            ]
            known = [_known(rules, rate) for rate in settings.rates]
            times = cell(own, known, pyo.maximize), against_ours(miqp, own, pyo.maximize)
            row(rules.name, *times, speedups.add(miqp, own))
        row("Geometric mean", "", "", speedups.mean)
