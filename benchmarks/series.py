"""The sections on models that are solved many times. Their times are the processor's."""

from dataclasses import replace
from functools import partial
from itertools import product

import highspy
import numpy as np
import pyomo.environ as pyo

from . import contenders, series_families
from .measure import measure
from .tables import Ratios, against_ours, cell, header, row

_CAP = 600  # seconds, for a whole series


def _in_turns(builds, *contenders):
    """The runs of each contender. Taking turns spreads the machine's load over all of them."""
    runs = [[] for _ in contenders]
    for build, (own, contender) in product(builds, zip(runs, contenders, strict=True)):
        if contender:
            run = measure(build, contender, _CAP)
            own.append(run if run.fault else replace(run, seconds=run.processor_seconds))
    return runs


def scores_by_hand(family):
    """One Charnes-Cooper LP in HiGHS, kept warm, with no Pyomo and no checks."""
    inputs, outputs = (
        np.array([list(unit[name].values()) for unit in family[1]]) for name in ("used", "made")
    )
    (units, ins), outs = inputs.shape, outputs.shape[1]

    def run():
        lp, columns, scores = highspy.Highs(), np.arange(outs + ins, dtype=np.int32), []
        lp.silent()
        lp.addVars(len(columns), np.zeros(len(columns)), np.full(len(columns), np.inf))
        for entries in np.hstack([outputs, -inputs]):
            lp.addRow(-np.inf, 0, len(columns), columns, entries)
        lp.addRow(1, 1, ins, columns[outs:], inputs[0])
        for used, made in zip(inputs, outputs, strict=True):
            lp.changeColsCost(outs, columns[:outs], -made)
            for k, amount in enumerate(used):
                lp.changeCoeff(units, outs + k, amount)
            lp.run()
            scores.append(-lp.getObjectiveValue())
        return np.mean(scores)

    return run


def dea(settings):
    header("Model", "Ours", "By hand", "Ours / by hand", "ms per unit", "MB added")
    for units in (50,) if settings.quick else (150, 1000, 10_000):
        if not settings.wants(name := f"dea({units})"):
            continue
        is_large = units > 1000
        seeds = settings.seeds[:1] if is_large else settings.seeds
        builds = [partial(series_families.dea, units, seed) for seed in seeds]
        ours = partial(contenders.our_sweep, limit=settings.limit)
        own, hand = _in_turns(builds, ours, settings.peers and not is_large and scores_by_hand)
        each = 1000 * np.mean([run.seconds for run in own]) / units
        growth = f"{each:.1f}", f"{max(run.added_mb for run in own):.0f}"
        row(name, cell(own), against_ours(hand, own), Ratios().add(own, hand), *growth)


def sweeps(settings):
    header("What changes", "Ours", "Hand loop", "Hand loop / ours")
    size = (200, 20) if settings.quick else (2000, 200)
    for name in filter(settings.wants, ("price", "stock", "use")):
        builds = [partial(series_families.production, name, *size, seed) for seed in settings.seeds]
        ours = partial(contenders.our_sweep, limit=settings.limit)
        own, hand = _in_turns(builds, ours, settings.peers and contenders.hand_sweep)
        row(name, cell(own), against_ours(hand, own), Ratios().add(hand, own))


def _solve_each(models, name, is_warm, is_shared):
    """For "highs", the objective is the ratio's numerator less its denominator."""
    for model in models if name == "highs" else ():
        model.ratio.expr = model.ratio.expr.arg(0) - model.ratio.expr.arg(1)
    shared = pyo.SolverFactory(name) if is_shared else None

    def solve(model):
        pyo.assert_optimal_termination((shared or pyo.SolverFactory(name)).solve(model))
        return pyo.value(model.ratio)

    def solve_at(price):
        models[0].price[0] = 1 + price % 10
        return solve(models[0])

    if is_warm:
        solve(models[0])
    if is_shared:
        return lambda: sum(map(solve_at, range(len(models) - 1)))
    return lambda: sum(map(solve, models[1:]))


def _small_models(count, seed):
    return [series_families.small([seed, k]) for k in range(count + 1)]


def fixed_cost(settings):
    header("Solve", "Ours, ms", "One LP on highs, ms", "Ours / highs")
    many = 20 if settings.quick else 300
    for name, count, how in (
        ("the first of a process", 1, {"is_warm": False, "is_shared": False}),
        ("a new model and solver", many, {"is_warm": True, "is_shared": False}),
        ("again, at another price", many, {"is_warm": True, "is_shared": True}),
    ):
        if not settings.wants(name):
            continue
        builds = [partial(_small_models, count, seed) for seed in settings.seeds]
        solvers = (partial(_solve_each, name=solver, **how) for solver in ("dinkelbach", "highs"))
        own, peer = (
            [replace(run, seconds=1000 * run.seconds / count) for run in runs]
            for runs in _in_turns(builds, *solvers)
        )
        row(name, cell(own), cell(peer), Ratios(2).add(own, peer))
