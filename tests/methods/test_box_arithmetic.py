"""Ranges and planes hold at every sampled point, as the scalar evaluation sees it."""

import math

import numpy as np
import pytest
from scipy.optimize import linprog

from pyomo_fractional.algebra.arithmetic import apply, divide, multiply
from pyomo_fractional.algebra.evaluation import Evaluation
from pyomo_fractional.algebra.functions import Atom, Function
from pyomo_fractional.algebra.operators import OPERATORS
from pyomo_fractional.algebra.program import Program
from pyomo_fractional.methods.boxes.growth import enclose
from pyomo_fractional.methods.boxes.planes import relax
from pyomo_fractional.methods.boxes.problem import Problem
from pyomo_fractional.methods.boxes.ranges import Range
from pyomo_fractional.methods.boxes.simplex import least_cost

X, Y, Z = map(Function.of_column, range(3))
ARITIES = {"min": 3, "max": 3, "choice": 3} | dict.fromkeys(
    ["mul", "div", "pow", "lt", "le", "eq"], 2
)
ENDS = [
    0,
    0,
    0,
    1,
    1,
    2,
    3,
    0.5,
    math.pi / 2,
    1e-200,
    1e-9,
    0.01,
    9,
    750,
    1e9,
    1e200,
    math.inf,
    math.inf,
]


@pytest.fixture(autouse=True)
def planes_in_the_variables_alone(monkeypatch):
    monkeypatch.setattr("pyomo_fractional.methods.boxes.problem._MOST_KINKS", 0)


def atom(operator, *args):
    return Atom(operator, args).as_function()


FUNCTIONS = {
    **{name: atom(name, *(X, Y, Z)[: ARITIES.get(name, 1)]) for name in OPERATORS},
    **{f"x**{p}": atom("pow", X, Function(p)) for p in (2, 3, 4, 0.3, 1.7, -1, -2, -0.5, 0)},
    **{f"{base}**x": atom("pow", Function(base), X) for base in (0.99, 3, 0, -2)},
    "log of a quotient": apply("log", [divide(X, Y + Z).shifted(1)]),
    "log(1 + x)": apply("log", [X.shifted(1)]),
    "log(x/y)": apply("log", [divide(X, Y)]),
    "guarded root": apply("choice", [atom("le", Function(1.0), X), atom("sqrt", X.shifted(-1)), Y]),
    "rate": apply("log", [divide(X, Y).shifted(1)]),
    "entropy": multiply(X, apply("log", [X])),
    "log(1 + x)/x": divide(apply("log", [(X + multiply(X, Y)).shifted(1)]), X),
    "decay": multiply(X + Y, apply("exp", [X.scaled(-0.1)])),
    "growth": divide(apply("exp", [X.scaled(0.1)]), X + Y),
    "logs": divide(apply("log", [multiply(X, apply("log", [X]))]), apply("log", [X]) + Y),
    "switched": multiply(X, Y.shifted(-1)) + Z,
    "quadratic": multiply(X - Y, X + Z.scaled(0.1).shifted(3)),
    "hill": divide(atom("pow", X, Function(2.2)), atom("pow", X, Function(2.2)).shifted(5)),
    "rate for a cost": divide(apply("log", [X.shifted(1)]), X + Y.shifted(3)) + Z,
    "guarded": apply("choice", [atom("lt", Function(), X), divide(Y, X), Z]),
}


def random_function(rng, depth):
    if depth == 0:
        return Function(rng.choice([0, 0, 1, -0.3]), {int(rng.integers(3)): rng.choice([1, -2.5])})
    name = rng.choice([*OPERATORS, *["mul", "div", "sum"] * 5, "log", "sqrt", "power", "power"])
    if name == "power":
        return atom("pow", random_function(rng, depth - 1), Function(rng.choice([2, 3, 0.4, 1.5])))
    count = 2 if name == "sum" else ARITIES.get(name, 1)
    args = [random_function(rng, int(rng.integers(depth))) for _ in range(count)]
    if name == "choice":
        args[0] = atom("le", X, Y)
    return args[0] - args[1].scaled(0.7) if name == "sum" else atom(str(name), *args)


def random_boxes(rng, count):
    shape = (2, 3, count)
    ends = rng.choice(ENDS, shape) * rng.choice([1, 1, -1], shape)
    ends = np.where(rng.random(shape) < 0.5, ends, rng.normal(0.5, 1.5, shape))
    close = ends[0] * (1 + rng.choice([0, 1e-15, 1e-7, 0.1], shape[1:]))
    ends[1] = np.where(rng.random(shape[1:]) < 0.3, close, ends[1])
    lo, hi = np.sort(ends, axis=0)
    return Range(np.minimum(lo, 1e200), np.maximum(hi, -1e200))


def samples(rng, lo, hi):
    lo, hi = np.maximum(lo, -1e250), np.minimum(hi, 1e250)
    for _ in range(8):
        share = rng.random(3)
        options = [
            lo,
            hi,
            lo * share + hi * (1 - share),
            rng.normal(0, 3, 3),
            np.where(lo == 0, hi, lo) * 10 ** rng.normal(0, 2, 3),
            rng.integers(-3, 4, 3),
        ]
        yield np.clip(np.choose(rng.integers(6, size=3), options), lo, hi)


def check_enclosures(function, rng, count):
    """Returns at how many points the function was defined."""
    boxes, checked = random_boxes(rng, count), 0
    program = Program(np.full(3, -np.inf), np.full(3, np.inf), np.zeros(3, dtype=bool), [])
    with np.errstate(all="ignore"):
        problem = Problem(program, function)
        enclosure = enclose(problem.tape, boxes, ~problem.integer)
        lo, hi = problem.sides.ranges(enclosure.ends).part(0)
        plain, cleared = (relax(problem, boxes, enclosure, level) for level in (None, 0.25))
        undefined = np.zeros(count)
        if enclosure.undefined is not None:
            undefined = problem.sides.sizes(enclosure.undefined)[0]
        for k in range(count):
            for x in samples(rng, boxes.lo[:, k], boxes.hi[:, k]):
                at = Evaluation(x)
                value, where = at.value(function), (boxes.lo[:, k], boxes.hi[:, k], x)
                if not is_sound(at, function):
                    continue
                checked += 1
                noise = 1e-15 * at.magnitude(function) + 1e-300
                assert not undefined[k], where
                assert not (value < lo[k] - noise or value > hi[k] + noise), where
                assert not height(plain, k, x) < value - noise, where
                if value > 0.25 + noise:
                    rise = height(cleared, k, x) * cleared.stretch[k]
                    assert not rise < value - 0.25 - noise, where
    return checked


def is_sound(at, function):
    """Whether it is defined, and nothing in it has left the range of floats."""
    inner = (at.value(inner.as_function()) for inner in function.all_atoms)
    sizes = np.abs(at.point[at.point != 0])
    is_extreme = len(function.all_atoms) > 1 and ((sizes < 1e-100) | (sizes > 1e100)).any()
    return math.isfinite(at.value(function)) and not (is_extreme or any(map(math.isinf, inner)))


def height(relaxation, box, x):
    intercepts, slopes = relaxation.planes
    return intercepts[0, box] + slopes[:, 0, box] @ x


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize("sign", [1, -1])
def test_each_operator_is_enclosed(name, sign):
    rng = np.random.default_rng(sign + 1)
    checked = sum(check_enclosures(FUNCTIONS[name].scaled(sign), rng, n) for n in [80] + [1] * 10)
    assert checked > 30


def test_nested_functions_are_enclosed():
    rng = np.random.default_rng(0)
    assert sum(check_enclosures(random_function(rng, 3), rng, 15) for _ in range(100)) > 2000


@pytest.mark.parametrize("name", ["exp", "log", "sin", "tan", "atan", "mul", "div", "pow", "hill"])
def test_a_plane_errs_by_the_square_of_the_width(name):
    program = Program(np.zeros(3), np.ones(3), np.zeros(3, dtype=bool), [])
    centre, radii = np.array([0.6, 0.7, 0.8]), np.array([1e-2, 1e-4])
    boxes = Range(centre[:, None] - radii, centre[:, None] + radii)
    with np.errstate(all="ignore"):
        problem = Problem(program, FUNCTIONS[name])
        relaxation = relax(problem, boxes, problem.tape.enclose(boxes), None)
    for k, radius in enumerate(radii):
        error = height(relaxation, k, centre) - Evaluation(centre).value(FUNCTIONS[name])
        assert 0 <= error < 10 * radius**2


def test_no_limit_at_0_is_taken_on_an_edge_that_barely_passes_0():
    program = Program(np.full(2, -np.inf), np.full(2, np.inf), np.zeros(2, dtype=bool), [])
    boxes = Range(np.array([[1.0], [-0.01]]), np.array([[np.inf], [1e-200]]))
    with np.errstate(all="ignore"):
        problem = Problem(program, multiply(X, Y))
        ends = enclose(problem.tape, boxes, ~problem.integer).ends
        assert problem.sides.ranges(ends).lo[0, 0] == -math.inf


def test_the_batched_simplex_agrees_with_linprog():
    rng = np.random.default_rng(0)
    costs, matrix = rng.integers(0, 5, (6, 150)), rng.integers(-3, 4, (6, 4, 150))
    slacks = rng.integers(-4, 3, (4, 150))
    with np.errstate(all="ignore"):
        steps, multipliers, is_infeasible = least_cost(1.0 * costs, 1.0 * matrix, 1.0 * slacks)
    assert 10 < is_infeasible.sum() < 140
    for k, prices in enumerate(multipliers.T):
        truth = linprog(costs[:, k], -matrix[:, :, k].T, slacks[:, k], bounds=(0, 1))
        assert is_infeasible[k] == (not truth.success)
        reduced = costs[:, k] * truth.success - matrix[:, :, k] @ prices
        dual = np.minimum(reduced, 0).sum() - slacks[:, k] @ prices
        if truth.success:
            assert [dual, costs[:, k] @ steps[:, k]] == pytest.approx([truth.fun] * 2, abs=1e-9)
        else:
            assert dual > 0
