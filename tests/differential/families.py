"""The families, and one judged run of one of them."""

import traceback
import warnings
from collections.abc import Callable
from typing import NamedTuple

import pyomo.environ as pyo

from pyomo_fractional import UnsupportedModelError
from tests.withdrawals import withdrawals

from . import open_sets, plants, radio, rising, sharpe, sums, suprema
from .judge import FALSE, UNSETTLED, Ruling, judge

AUTO = "auto"  # no subsolver is named
LINEAR = ("highs", "glpk", "cbc")
NONLINEAR = ("ipopt",)


class Family(NamedTuple):
    draw: Callable  # seed -> model, options, truth
    solvers: tuple[str, ...]
    proven_on: tuple[str, ...] = ()  # elsewhere an honest "not proven" will do
    needs: tuple[str, ...] = ()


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
    )
}


def run(family, seed, solver=AUTO, time_limit=10.0, tee=False):
    model, options, truth = FAMILIES[family].draw(seed)
    if solver != AUTO:
        options = options | {"solver": solver}
    try:
        with warnings.catch_warnings(), withdrawals() as withdrawn:
            warnings.simplefilter("error", RuntimeWarning)
            results = pyo.SolverFactory("dinkelbach").solve(
                model, time_limit=time_limit, tee=tee, **options
            )
    except UnsupportedModelError as error:
        return Ruling(UNSETTLED, f"refused: {error}")
    except Exception as error:  # one crash must not end a run of thousands
        if tee:
            traceback.print_exc()
        frame = traceback.extract_tb(error.__traceback__)[-1]
        return Ruling(FALSE, f"crash: {error!r} at {frame.filename}:{frame.lineno}")
    if withdrawn:
        return Ruling(FALSE, withdrawn[0])
    return judge(model, options, truth, results)
