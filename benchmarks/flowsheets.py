"""The section on non-convex process models: how soon we have what plain Ipopt finds."""

from functools import partial
from importlib.util import find_spec

import pyomo.environ as pyo

from . import contenders
from .flowsheet_families import REFERENCE
from .measure import Answer, measure
from .single_ratios import run_ours
from .tables import Ratios, cell, header, row

_REACHED = 1e-5  # of the optimum


def _load_ipopt():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(1, 2))
    m.cost = pyo.Objective(expr=pyo.exp(m.x))
    pyo.SolverFactory("ipopt_casadi").solve(m)


def _until(model, limit, optimum, loaded):
    """Default options, but for a callback that ends the solve at the optimum."""

    def has_reached(value):
        return value is not None and abs(value - optimum) <= _REACHED * abs(optimum)

    def run():
        answer = contenders.solved(
            model, "dinkelbach", time_limit=limit, callback=lambda step: has_reached(step.ratio)
        )
        return Answer(answer.value, proven=answer.proven or has_reached(answer.value))

    if loaded:
        _load_ipopt()
    return run


def _plain_ipopt(model, cap, loaded):
    if loaded:
        _load_ipopt()
    return lambda: contenders.solved(model, "ipopt_casadi", time_limit=cap)._replace(bound=None)


def flowsheets(settings):
    """The models have no seed, so each seed is a repetition."""
    if not find_spec("casadi"):
        print("\nThe flowsheets need the extra `ipopt`.")
        return
    header("Model", "Ipopt's library", "Ours", "Plain Ipopt", "Ours / Ipopt")
    cap = settings.cap_or(60)
    for family, optimum in REFERENCE.items():
        if not settings.wants(family.__name__):
            continue
        builds, known = [family] * len(settings.seeds), [Answer(optimum)] * len(settings.seeds)
        for loaded in (False,) if settings.quick else (False, True):
            own = run_ours(builds, settings, _until, optimum=optimum, loaded=loaded)
            ipopt = partial(_plain_ipopt, cap=cap, loaded=loaded)
            plain = [measure(build, ipopt, cap) for build in builds if settings.peers]
            library = "loaded before" if loaded else "loaded in the solve"
            times = cell(own, known), cell(plain, known)
            row(family.__name__, library, *times, Ratios(2).add(own, plain))
