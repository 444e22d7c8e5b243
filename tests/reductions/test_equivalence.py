"""A rewriting loses no point, gains none, and changes no value. The ledger cannot check that.

The points and their values come from plain arithmetic. EQUIVALENCE_SEEDS=300 gives the long run.
"""

import itertools
import math
import os

import numpy as np
import pyomo.environ as pyo
import pytest

from pyomo_fractional.algebra.evaluation import Evaluation
from pyomo_fractional.reductions.form import reduced, restored
from pyomo_fractional.reductions.formulation import REDUCTIONS, Purpose, formulate
from pyomo_fractional.reductions.questions import answered
from pyomo_fractional.reductions.rows.lifting import Lifting, kink_positions
from pyomo_fractional.subsolvers.highs.answers import LinearAnswers
from pyomo_fractional.transforms.base import read_original
from tests.differential import combined
from tests.differential.toolkit import enumerated
from tests.reductions import recipes
from tests.support import model_of

SEEDS = int(os.environ.get("EQUIVALENCE_SEEDS", 3))
RECIPES = combined.RECIPES | recipes.RECIPES
NOISE = 1e-11  # of the size of a function's terms
NONE = Purpose(sums=True, reductions=())
ALONE = {r.__module__.split(".")[-1]: NONE._replace(reductions=(r,)) for r in REDUCTIONS}
PURPOSES = {
    "none": NONE,
    **ALONE,
    "chain": Purpose(sums=True),
    "deferring": Purpose(sums=True, defer=True),
}


def read(recipe, seed):
    """The model, and its points with the value to maximise, which is None outside the model."""
    model, entries = enumerated(RECIPES[recipe], seed)
    reading = read_original(model)
    names = [variable.name for variable in reading.origin.variables]
    return reading, [
        (np.array([values.get(name, 0.0) for name in names]), value and reading.sense * value)
        for values, value in entries
    ]


def formulated(reading, purpose):
    return answered(formulate(reading, purpose), LinearAnswers())


def fingerprint(formulation):
    """Equal for formulations that say the same, for as long as both are alive."""
    return formulation.is_relaxation, *(
        (
            *(part.key for part in problem.parts),
            *(ratio.floor for ratio in problem.ratios),
            *(guard.function.key for guard in problem.guards),
            *((row.lower, row.function.key, row.upper) for row in problem.program.rows),
            np.array([*problem.program.bounds, *problem.program.box]).tobytes(),
            problem.form.outer,
        )
        for problem in formulation.problems
    )


def in_box(point, box):
    room = NOISE * np.abs(point)
    return bool(((box[0] <= point + room) & (point - room <= box[1])).all())


def holds(row, at):
    value = at.value(row.function)
    excess = max(row.lower - value, value - row.upper)
    return excess <= 0 or excess <= NOISE * at.magnitude(row.function)


def in_program(at, program):
    return (
        in_box(at.point, program.bounds)
        and all(holds(row, at) for row in program.rows)
        and all(is_ordered(ordered, at) for ordered in program.ordered_sets)
    )


def is_ordered(ordered, at):
    used = [place for place, member in enumerate(ordered.members) if at.value(member)]
    return not used or used[-1] - used[0] < ordered.level


def value_in(problem, point):
    """None outside the problem. Inside, what the problem claims of its points must be true."""
    at = Evaluation(point)
    if not in_program(at, problem.program):
        return None
    guarded = [guard.function for guard in problem.guards] + problem.parts[1::2]
    if not all(abs(at.value(f)) > NOISE * at.magnitude(f) for f in guarded):
        return None
    if math.isnan(value := problem.value(point)):
        return None
    assert not problem.program.is_plainly_empty and in_box(point, problem.program.box)
    for ratio in problem.ratios:
        assert at.value(ratio.denominator) >= ratio.floor * (1 - NOISE) >= 0
    return problem.form.outer(value)


def check(formulation, points):
    for problem in formulation.problems:
        ends = np.array([*problem.program.bounds, *problem.program.box])[:, problem.program.integer]
        assert (ends == ends.round()).all(), "an integer has a fractional bound"
    for point, expected in points:
        values = []
        for problem in formulation.problems:
            image = reduced(problem.form.steps, point)
            if (value := value_in(problem, image)) is None:
                continue
            values.append(value)
            if expected is not None:
                assert restored(problem.form.steps, image) == pytest.approx(point, rel=1e-9)
        if expected is None:
            assert formulation.is_relaxation or not values, f"{point} is gained"
        else:
            assert values, f"{point} is lost"
            # The greatest of some ratios has a problem for each, so the best of them counts.
            assert max(values) == pytest.approx(expected, rel=1e-8, abs=1e-9), point


@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.parametrize("recipe", RECIPES)
def test_the_problems_have_the_points_and_values_of_the_model(recipe, seed):
    reading, points = read(recipe, seed)
    checked = {}
    for name, purpose in PURPOSES.items():
        formulation = formulated(reading, purpose)
        if checked.setdefault(fingerprint(formulation), formulation) is formulation:
            print("Checking", name)
            check(formulation, points)


def test_a_row_whose_limits_cannot_bind_still_keeps_its_denominator_from_zero():
    m = model_of(lambda x: x[0] + x[1], bounds=(0, 2), domain=pyo.Integers)
    m.rows.add((m.x[0] - 1) ** 4 / (m.x[0] + m.x[1]) ** 4 >= 0)
    points = [(np.array([0.0, 0.0]), None), (np.array([0.0, 1.0]), 1.0)]
    check(formulated(read_original(m), PURPOSES["chain"]), points)


@pytest.mark.parametrize("name", ALONE)
def test_each_reduction_changes_some_of_these_models(name):
    def is_changed(recipe, seed):
        reading, _ = read(recipe, seed)
        before, after = formulated(reading, NONE), formulated(reading, ALONE[name])
        return fingerprint(before) != fingerprint(after)

    assert any(is_changed(recipe, seed) for seed in range(SEEDS) for recipe in reversed(RECIPES))


def lifted_values(lifting, objective, point):
    """With each switch on and off, and each other new column at, above and below its kink."""
    program, size = lifting.program, len(point)
    new = zip(np.nan_to_num(lifting.extend(point)[size:]), program.integer[size:], strict=True)
    axes = [(0, 1) if is_switch else (x - 0.25, x, x + 0.25) for x, is_switch in new]
    places = (Evaluation(np.append(point, rest)) for rest in itertools.product(*axes))
    return [at.value(lifting.rewrite(objective)) for at in places if in_program(at, program)]


@pytest.mark.parametrize("seed", range(5 * SEEDS))
def test_the_best_of_the_lifted_points_has_the_value_of_the_point_below(seed):
    reading, points = read("kinks", seed)
    program, objective = reading.program, reading.objective
    lifting = Lifting(program, kink_positions(program, [(1.0, objective)]))
    assert not lifting.program.ordered_sets
    for point, expected in points:
        best = max(lifted_values(lifting, objective, point), default=None)
        assert best == pytest.approx(expected), point
