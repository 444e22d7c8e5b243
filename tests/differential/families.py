"""The families, and one judged run of one of them."""

import traceback
import warnings
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import pyomo.environ as pyo
import pytest

from pyomo_fractional import UnsupportedModelError
from tests.setups import box_tree_alone, highs_alone, no_box_tree
from tests.withdrawals import withdrawals

from . import (
    combined,
    curved,
    jumps,
    open_sets,
    plants,
    radio,
    rising,
    series,
    sharpe,
    sums,
    suprema,
    toolkit,
    zeros,
)
from .judge import FALSE, KINDS, UNSETTLED, Ruling, judge, values_of

AUTO = "auto"  # no subsolver is named
# With no subsolver named: as installed, as after the base install, with each search left to itself.
SETUPS = {
    AUTO: lambda patch: None,
    "base": highs_alone,
    "no_boxes": no_box_tree,
    "boxes": box_tree_alone,
}
LINEAR = ("highs", "glpk", "cbc")
NONLINEAR = ("ipopt",)
_NO_TRUTH = Ruling(UNSETTLED, "no solve of the series has a known answer")


class Family(NamedTuple):
    draw: Callable  # seed -> model, options, truth
    solvers: tuple[str, ...]
    proven_on: tuple[str, ...] = ()  # elsewhere an honest "not proven" will do
    needs: tuple[str, ...] = ()
    series: Callable | None = None  # seed -> such a triple for each solve by one solver object


_ON_PYOMOS_SCIP = (combined.wide_curves, combined.banded_rows, combined.fixed_anywhere)
_MAY_LACK_A_PROOF = (combined.stacked_functions, combined.tiny_terms, combined.wide_curves)


def _of_recipe(recipe):
    return Family(
        partial(toolkit.draw, recipe),
        solvers=(AUTO, "scip_direct") if recipe in _ON_PYOMOS_SCIP else (AUTO,),
        proven_on=() if recipe in _MAY_LACK_A_PROOF else (AUTO,),
        needs=(*NONLINEAR, "scip"),
        series=partial(toolkit.series, recipe),
    )


FAMILIES = {
    family.draw.__name__: family
    for family in (
        Family(plants.fixed_charges, LINEAR, LINEAR),
        Family(plants.tiny_floors, LINEAR, LINEAR),
        Family(plants.idle_plants, LINEAR, LINEAR),
        Family(open_sets.mixed_sizes, (*LINEAR, "ipopt"), LINEAR),
        Family(suprema.suprema, (AUTO,), needs=NONLINEAR),
        Family(radio.radio_links, (AUTO,), needs=NONLINEAR),
        Family(rising.rising_functions, (AUTO,)),
        Family(sums.integer_sums, (AUTO,), (AUTO,)),
        Family(sums.plane_sums, (AUTO,), (AUTO,)),
        Family(sharpe.integer_sharpe, (AUTO,), (AUTO,)),
        Family(jumps.jumps, (AUTO,)),
        Family(zeros.zeros_on_cones, ("highs",), ("highs",)),
        Family(zeros.unbounded_integers, ("base",)),
        Family(zeros.kinked_denominators, ("no_boxes",), needs=(*NONLINEAR, "scip")),
        Family(zeros.worst_over_roots, ("no_boxes",)),
        Family(curved.perspectives, ("no_boxes",), ("no_boxes",), NONLINEAR),
        Family(curved.compared_ratios, ("no_boxes",), ("no_boxes",)),
        Family(curved.penalised_sharpe, ("no_boxes",), ("no_boxes",)),
        Family(series.random_changes, (AUTO,), needs=NONLINEAR, series=series.series),
    )
} | {name: _of_recipe(recipe) for name, recipe in combined.RECIPES.items()}


def run(family, seed, solver=AUTO, time_limit=10.0, tee=False, method=None):
    """The ruling on one seed. For a series it is the worst of its solves."""
    draw, series = FAMILIES[family].draw, FAMILIES[family].series
    settings = {"time_limit": time_limit, "tee": tee}
    if solver not in SETUPS:
        settings["solver"] = solver
    if method:
        settings["method"] = method
    dinkelbach = pyo.SolverFactory("dinkelbach")
    cases = series(seed) if series else [draw(seed)]
    with pytest.MonkeyPatch.context() as patch:
        SETUPS.get(solver, SETUPS[AUTO])(patch)
        rulings = [_solve(dinkelbach, *case, settings) for case in cases]
    worst = max(rulings, key=lambda ruling: KINDS.index(ruling.kind), default=_NO_TRUTH)
    if len(rulings) > 1 and worst.cause:
        return Ruling(worst.kind, f"solve {rulings.index(worst) + 1}: {worst.cause}")
    return worst


def _solve(dinkelbach, model, options, truth, settings):
    start = values_of(model)
    try:
        with warnings.catch_warnings(), withdrawals() as withdrawn:
            warnings.simplefilter("error", RuntimeWarning)
            results = dinkelbach.solve(model, **options | settings)
    except UnsupportedModelError as error:
        return Ruling(UNSETTLED, f"refused: {error}")
    except Exception as error:  # one crash must not end a run of thousands
        if settings["tee"]:
            traceback.print_exc()
        frame = traceback.extract_tb(error.__traceback__)[-1]
        return Ruling(FALSE, f"crash: {error!r} at {frame.filename}:{frame.lineno}")
    if withdrawn:
        return Ruling(FALSE, withdrawn[0])
    return judge(model, options, truth, results, start)
