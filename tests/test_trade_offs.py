"""Against enumeration and convex hulls. TRADE_OFF_SEEDS=100 gives the long run."""

import itertools
import os
import pickle
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.spatial import ConvexHull

from benchmarks.families import dot, hydrogen, sharpe
from pyomo_fractional import (
    UnsupportedModelError,
    max_of,
    min_of,
    plot_sensitivity,
    plot_trade_off,
    trade_off,
)
from pyomo_fractional.plugin.dinkelbach import ReadingSolver
from pyomo_fractional.proof.verdict import Verdict
from tests.support import model_of, need, needs_data, optimum, unchanged

SEEDS = range(int(os.environ.get("TRADE_OFF_SEEDS", 1)))
SHARPE = (0.21044193, 0.36378540, 0.29563599, 0.31968352, 0.13938032)
MAX, MIN = pyo.maximize, pyo.minimize


def pairs(rows):
    return np.array([(row.numerator, row.denominator) for row in rows])


def assert_pairs(rows, expected):
    assert pairs(rows) == pytest.approx(np.array(expected, dtype=float), rel=1e-7, abs=1e-9)
    assert {str(row.termination_condition) for row in rows} == {"optimal"}


def efficient(points, sense):
    """Each part goes the way that improves the best ratio."""
    points = np.unique(np.round([p for p in points if p[1]], 9), axis=0)
    top, bottom = max(points, key=lambda p: -sense * p[0] / p[1])
    scores = points * -sense * np.sign([bottom, -top])
    beaten = [((scores >= s).all(axis=1) & (scores > s).any(axis=1)).any() for s in scores]
    return sorted(points[~np.array(beaten)].tolist(), key=lambda p: p[1])


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    "sense, top_shift, bottom_shift, side, is_whole",
    [
        (MAX, 0, 10, 1, True),
        (MAX, 0, 0, 1, False),  # the empty choice is 0/0
        (MIN, 20, 0, 1, True),  # a cost for each unit
        (MAX, -200, 5, 1, True),  # every choice loses
        (MIN, 0, 7, -1, False),  # the denominator is negative
    ],
)
def test_knapsacks_give_exactly_the_efficient_choices(
    sense, top_shift, bottom_shift, side, is_whole, seed
):
    numbers = np.random.default_rng(seed).uniform(1, 20, (3, 8 if len(SEEDS) > 1 else 6))
    gain, cost, weight = numbers.round() if is_whole else numbers
    m = model_of(
        lambda x: (
            (dot(gain, x.values()) + top_shift) / (side * (dot(cost, x.values()) + bottom_shift))
        ),
        sense,
        lambda x: [dot(weight, x.values()) <= 0.6 * weight.sum()],
        size=len(gain),
        domain=pyo.Binary,
    )
    choices = [
        x for x in itertools.product((0, 1), repeat=len(gain)) if weight @ x <= 0.6 * weight.sum()
    ]
    expected = efficient(
        [(gain @ x + top_shift, side * (cost @ x + bottom_shift)) for x in choices], sense
    )
    with unchanged(m):
        rows = trade_off(m, points=len(expected) + seed % 2 * 50 + 1)
    assert_pairs(rows, expected)
    for row in rows:
        assert gain @ [row.values[x.name] for x in m.x.values()] + top_shift == pytest.approx(
            row.numerator
        )
    assert [row.objective for row in rows if row.is_best] == [pytest.approx(optimum(m))]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("sense", [MAX, MIN])
def test_a_linear_model_gives_its_corners(sense, seed):
    gain, cost = np.random.default_rng(seed).integers(1, 7, (2, 7))  # with parallel edges
    m = model_of(
        lambda x: (dot(gain, x.values()) + 1) / (dot(cost, x.values()) + 9),
        sense,
        lambda x: [sum(x.values()) <= 5],
        size=7,
        bounds=(0, 1),
    )
    corners = [x for x in itertools.product((0, 1), repeat=7) if sum(x) <= 5]
    points = np.array([(gain @ x + 1, cost @ x + 9) for x in corners])
    hull = ConvexHull(points)
    faces_the_goals = (hull.equations[:, :2] * [-sense, sense] > 0).all(axis=1)
    assert_pairs(trade_off(m), efficient(points[hull.simplices[faces_the_goals].ravel()], sense))


def steps(objective, sense=MAX, **options):
    """Its N and D have the corners (0, 2), (3, 3), (5, 4) and (6, 5)."""
    return model_of(
        lambda x: objective(3 * x[0] + 2 * x[1] + x[2], 2 + sum(x.values())),
        sense,
        size=3,
        **{"bounds": (0, 1)} | options,
    )


def through_a_variable(row):
    m = steps(lambda n, d: n / d)
    m.z = pyo.Var(bounds=(0, 10))
    m.define = pyo.Constraint(expr=row(m.z, *m.obj.expr.args))
    m.obj.expr = m.z
    return m


@pytest.mark.parametrize(
    "m, objective",
    [
        (steps(lambda n, d: 100 * (n / d) - 1), lambda r: 100 * r - 1),
        (steps(lambda n, d: -(n / d), MIN), lambda r: -r),
        (steps(lambda n, d: n * d**-1), float),
        (steps(lambda n, d: pyo.log(1 + n / d)), np.log1p),
        (through_a_variable(lambda z, n, d: z * d == n), float),
        (through_a_variable(lambda z, n, d: z <= n / d), float),
    ],
)
def test_the_parts_are_as_written(m, objective):
    rows = trade_off(m, solver="highs")
    assert_pairs(rows, [(0, 2), (3, 3), (5, 4), (6, 5)])
    assert [row.objective for row in rows] == pytest.approx(
        [objective(n / d) for n, d in pairs(rows)]
    )
    assert [row.is_best for row in rows] == [False, False, True, False]


def test_ratio_rows_and_kinks_leave_it_linear():
    m = model_of(
        lambda x: (min_of([3 * x[0], x[0] + 2]) + x[1]) / (1 + x[0] + 2 * x[1]),
        rows=lambda x: [x[1] / (1 + x[0]) <= 0.5],
        bounds=(0, 3),
    )
    assert_pairs(trade_off(m, method="dinkelbach", start=0), [(0, 1), (3, 2), (5, 4), (7, 8)])


@pytest.mark.parametrize("points", [1, 2, 5])
@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
def test_a_few_points_are_spread_and_hold_the_best(points, domain):
    gain = np.linspace(1, 5, 30)
    m = model_of(
        lambda x: dot(gain, x.values()) / (4 + sum(x.values())),
        size=30,
        bounds=(0, 1),
        domain=domain,
    )
    rows = trade_off(m, points)
    assert len(rows) == points
    assert max(row.objective for row in rows) == pytest.approx(optimum(m))
    assert points < 5 or np.diff(pairs(rows)[:, 1]).max() < 12 < np.ptp(pairs(rows)[:, 1]) - 17


def test_an_open_set_gives_its_last_corner_and_a_point_on_its_ray(caplog):
    m = steps(lambda n, d: n / d)
    m.x[1].setub(1000)
    m.x[2].setub(None)
    assert_pairs(trade_off(m), [(0, 2), (3, 3), (2003, 1003), (4009, 3009)])
    assert "goes on for ever" in caplog.text


def test_a_supremum_leaves_no_row_the_best(caplog):
    m = model_of(lambda x: (2 * x[0] - 5) / (x[0] + 1), size=1, bounds=(0, None))
    rows = trade_off(m)
    assert_pairs(rows, [(-5, 1), (-1, 3)])
    assert "not attained" in caplog.text
    assert not any(row.is_best for row in rows)


def test_a_point_near_the_denominators_zero_stands_in_for_it():
    m = hydrogen(24)
    first, *_, last = rows = trade_off(m, 6)
    assert 0 < first.denominator < 0.01 * last.denominator
    assert first.numerator == pytest.approx(2e6 * 24 / 8760, rel=0.02)
    assert min(row.objective for row in rows) == pytest.approx(optimum(m))


def test_a_curve_has_no_slack_in_its_linear_variables():
    need("ipopt")
    m = model_of(lambda x: pyo.log(1 + x[0]) / (1 + x[0] + x[1]), bounds=(0, 9))
    top, bottom = pairs(trade_off(m, 6)).T
    assert top == pytest.approx(np.log(bottom), abs=1e-6)
    assert (len(top), bottom[0], bottom[-1]) == pytest.approx((6, 1, 10))


def test_a_mixed_model_gives_points_on_each_of_its_pieces():
    m = model_of(
        lambda x: x[0] / (1 + x[0] + 5 * x[1]),
        rows=lambda x: [x[0] <= 1 + 9 * x[1]],
        bounds=(0, 10),
    )
    m.x[1].domain = pyo.Binary
    top, bottom = pairs(trade_off(m, 9)).T
    assert bottom == pytest.approx(1 + top + 5 * (top > 1 + 1e-9))
    assert (len(top), top[0], top[-1]) == pytest.approx((9, 0, 10))
    assert np.diff(top).max() < 2.5


@needs_data
@pytest.mark.parametrize("number", range(1, 6 if len(SEEDS) > 1 else 2))
def test_a_portfolios_frontier_is_concave_and_touches_the_published_ratio(number, highs_alone):
    rows = trade_off(sharpe(f"port{number}"))
    returns, risks = pairs(rows).T
    slopes = np.diff(returns) / np.diff(risks)
    assert len(rows) == 20
    assert (slopes > 0).all() and (np.diff(slopes) < 0).all()
    assert max(returns / risks) == pytest.approx(SHARPE[number - 1], abs=1e-8)
    assert {str(row.termination_condition) for row in rows} == {"optimal"}


@pytest.mark.parametrize(
    "objective, words",
    [
        (lambda n, d: n / d + d / (n + 1), "a sum of terms with different denominators"),
        (lambda n, d: min_of([n / d, d / (n + 1)]), "the worst of several"),
        (lambda n, d: n - d, "no denominator that can vary"),
        (lambda n, d: pyo.sin(n / d) * d, "not one ratio"),
        (lambda n, d: n / (d - 3.5), "either sign"),
    ],
)
def test_what_is_not_one_ratio_is_refused(objective, words):
    with pytest.raises(UnsupportedModelError, match=f"'obj' has no one .*{words}"):
        trade_off(steps(objective))


def test_a_fixed_denominator_is_named_as_the_cause():
    m = model_of(lambda x: x[0] / x[1], bounds=(1, 9))
    m.x[1].fix(8)
    with pytest.raises(UnsupportedModelError, match="fixed variables count as numbers"):
        trade_off(m)


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("worst, sign", [(min_of, 1), (max_of, -1)])
def test_the_worst_of_ratios_over_one_denominator_is_one_ratio(worst, sign, side):
    def objective(n, d):
        return worst([sign * side * n / (side * d), sign * side * (n + 4) / (2 * side * d)])

    corners = np.array([(0, 2), (3, 3), (4, 3.5), (4.5, 4), (5, 5)])[::side]
    assert_pairs(trade_off(steps(objective, -sign)), corners * [sign * side, side])


def test_a_loss_is_spread_over_a_greater_denominator():
    assert_pairs(trade_off(steps(lambda n, d: (n - 9) / d)), [(-3, 5)])


def test_a_ray_is_not_searched_for_corners(caplog):
    m = model_of(lambda x: (30 * x[0] + 24 * x[1]) / (4 + x[0] + 2 * x[1]), bounds=(0, None))
    m.x[0].setub(4)
    assert_pairs(trade_off(m), [(0, 4), (120, 8), (312, 24)])
    assert "may lack" not in caplog.text


@pytest.mark.parametrize(
    "objective, sense, words",
    [
        (lambda x: (1 + x[0]) / (x[1] + 1 / (1 + x[2])), MAX, "the least denominator is only"),
        (lambda x: (1 + x[2]) / (x[1] + x[0]), MAX, "the numerator is unbounded above"),
        (lambda x: (1 - x[2]) / (x[1] + x[0]), MIN, "the numerator is unbounded below"),
    ],
)
def test_a_warning_names_the_part_that_has_no_best_value(objective, sense, words, caplog):
    need("ipopt", "scip")
    m = model_of(objective, sense, size=3, bounds=(1, 2))
    m.x[2].setub(None)
    trade_off(m, 4)
    assert f"may lack points: {words}" in caplog.text


def test_a_bad_count_is_refused():
    with pytest.raises(ValueError, match="points is the most rows"):
        trade_off(steps(lambda n, d: n / d), 0)


def test_an_infeasible_model_gives_one_row_that_says_so():
    [row] = trade_off(steps(lambda n, d: n / d, rows=lambda x: [x[0] >= 2]))
    assert (row.objective, str(row.termination_condition)) == (None, "infeasible")


def test_ctrl_c_keeps_the_points_so_far(monkeypatch, caplog):
    real, calls = ReadingSolver.outcome, itertools.count()

    def outcome(*arguments, **keywords):
        if next(calls) == 3:
            raise KeyboardInterrupt
        return real(*arguments, **keywords)

    monkeypatch.setattr(ReadingSolver, "outcome", outcome)
    m = steps(lambda n, d: n / d)
    with unchanged(m):
        assert_pairs(trade_off(m), [(0, 2), (5, 4)])
    assert "interrupted" in caplog.text


def test_a_stalled_solve_is_reported_and_not_taken_for_an_endless_curve(monkeypatch, caplog):
    real = ReadingSolver.outcome

    def outcome(solver, reading, has_own_objective=False):
        found = real(solver, reading, has_own_objective)
        return replace(found, verdict=Verdict.STALLED) if has_own_objective else found

    monkeypatch.setattr(ReadingSolver, "outcome", outcome)
    m = steps(lambda n, d: n / d, bounds=(0, None), rows=lambda x: [v <= 1 for v in x.values()])
    assert {str(row.termination_condition) for row in trade_off(m) if not row.is_best} == {"other"}
    assert "may lack points" in caplog.text
    assert "for ever" not in caplog.text


def test_rows_pickle_and_make_a_table_and_a_picture():
    need("pandas", "matplotlib")
    import pandas

    rows = pickle.loads(pickle.dumps(trade_off(steps(lambda n, d: n / d))))
    assert list(pandas.DataFrame(rows).denominator) == pytest.approx([2, 3, 4, 5])
    curve, star, ray = plot_trade_off(rows).lines
    assert curve.get_xydata() == pytest.approx(pairs(rows)[:, ::-1])
    assert star.get_xydata().tolist() == [[4, 5]]
    ends = (ray.get_transform() - ray.axes.transData).transform(ray.get_xydata())
    assert ends[:, 1] == pytest.approx(5 / 4 * ends[:, 0])
    assert curve.axes.get_xlim()[0] > 1.5
    with pytest.raises(TypeError, match="TradeOffRow. Draw those with plot_trade_off"):
        plot_sensitivity(rows)
    with pytest.raises(TypeError, match="rows from trade_off"):
        plot_trade_off([1, 2])
