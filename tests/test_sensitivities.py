"""Derivatives against central differences of solves. SENSITIVITY_SEEDS=30 gives the long run."""

import os
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyomo.environ as pyo
import pytest

from pyomo_fractional import max_of, min_of, plot_sensitivity, sensitivity
from tests.support import need, solve_new, unchanged

SEEDS = range(int(os.environ.get("SENSITIVITY_SEEDS", 1)))
ITEMS = range(3)


def seeded(seed):
    """With an input in a coefficient, in each kind of limit and in each bound."""
    rng, m = np.random.default_rng(seed), pyo.ConcreteModel()

    def param(low, high, *index):
        return pyo.Param(*index, mutable=True, initialize=lambda *_: rng.uniform(low, high))

    m.gain, m.cost, m.use = param(1, 5, ITEMS), param(1, 2, ITEMS), param(1, 2, ITEMS)
    m.stock, m.least, m.most, m.knee = param(3, 4), param(0.1, 0.2), param(1, 1.5), param(0.4, 0.8)
    m.rent = pyo.Var()
    m.rent.fix(rng.uniform(4, 8))
    m.x = pyo.Var(ITEMS, domain=pyo.NonNegativeReals, bounds=(m.least, 2 * m.most - 1))
    m.limit = pyo.Constraint(expr=(m.stock / 2, pyo.sum_product(m.use, m.x), m.stock))
    m.top = pyo.Expression(expr=pyo.sum_product(m.gain, m.x))
    m.bottom = pyo.Expression(expr=m.rent + pyo.sum_product(m.cost, m.x))
    return m


def with_row(m, row, objective):
    m.row = pyo.Constraint(expr=row)
    return objective


def defined(m, rows):
    m.z, m.define = pyo.Var(), pyo.ConstraintList()
    for row in rows(m.z):
        m.define.add(row)
    return m.z


def shares(m):
    return [(m.gain[i] * m.x[i] + 1) / (m.cost[i] * m.x[i] + m.rent) for i in ITEMS]


def sharpe(m, w):
    risk = sum((m.cost[i] * w[i]) ** 2 for i in ITEMS) + m.knee * w[0] * w[1]
    return (sum(m.gain[i] * w[i] for i in ITEMS) - m.least) / pyo.sqrt(risk)


def with_switches(m):
    m.on = pyo.Var(ITEMS, domain=pyo.Binary)
    m.link = pyo.Constraint(ITEMS, rule=lambda m, i: m.x[i] <= m.knee + 1e4 * m.on[i])
    m.few = pyo.Constraint(expr=m.knee * sum(m.on.values()) <= 0.9)
    return m.top / (m.bottom + m.knee * sum(m.on.values()))


def with_an_ordered_set(m):
    m.y = pyo.Var(ITEMS, bounds=(0, m.most))
    m.one = pyo.SOSConstraint(var=m.y, sos=1)
    m.room = pyo.Constraint(expr=sum(m.y.values()) <= 2 * m.knee)
    return (m.top + pyo.sum_product(m.gain, m.y)) / m.bottom


def with_a_reported_figure(m):
    defined(m, lambda z: [z == m.x[0] / m.bottom])
    return m.top / m.bottom


def in_billions(m):
    m.y = pyo.Var(bounds=(0, 1e9 * m.knee))
    return (1e9 * m.top + 9 * m.y) / (1e9 * m.bottom + m.y)


def two_names(m):
    alias = defined(m, lambda z: [z == 2 * m.bottom])
    return m.top / m.bottom + m.x[0] / alias


OBJECTIVES = {
    "linear": lambda m: m.top / m.bottom,
    "least_cost": lambda m: -m.bottom / m.top,
    "sharpe": lambda m: with_row(m, sum(m.x.values()) == m.stock / 2, sharpe(m, m.x)),
    "max_min": lambda m: min_of(shares(m)),
    "summed": lambda m: sum(shares(m)),
    "concave": lambda m: sum(pyo.log(1 + m.gain[i] * m.x[i]) for i in ITEMS) / m.bottom**m.knee,
    "defined": lambda m: defined(m, lambda z: [z * m.bottom == m.top]),
    "epigraph": lambda m: defined(m, lambda z: [z <= share for share in shares(m)]),
    "equal_to_a_min": lambda m: defined(m, lambda z: [z == min_of(shares(m))]),
    "best_of": lambda m: max_of(shares(m)),
    "monotone": lambda m: pyo.log(m.knee + m.top / m.bottom),
    "logarithms": lambda m: pyo.log(m.gain[0] ** m.x[0] * m.gain[1] ** m.x[1]) / m.bottom,
    "factors": lambda m: (m.top / m.x[0]) / (m.bottom / m.x[0]),
    "shares": lambda m: sharpe(m, [x / sum(m.x.values()) for x in m.x.values()]),
    "shortfalls": lambda m: (
        m.top / pyo.sqrt(sum(min_of([m.x[i] - m.rent * m.cost[i] / 4, 0]) ** 2 for i in ITEMS) + 1)
    ),
    "equalities": two_names,
    "reported": with_a_reported_figure,
    "ratio_row": lambda m: with_row(m, m.x[0] / m.x[1] == 2 * m.knee, m.top / m.bottom),
    "kink": lambda m: (m.top - 6 * abs(m.x[0] - m.knee)) / m.bottom,
    "jump": lambda m: (m.top + pyo.Expr_if(m.x[0] <= m.knee, 9 * m.x[0], 0)) / m.bottom,
    "integers": with_switches,
    "ordered_set": with_an_ordered_set,
    "billions": in_billions,
}


def build(kind, seed=0):
    m = seeded(seed)
    sign = (1, -1)[seed % 2]
    m.obj = pyo.Objective(expr=sign * OBJECTIVES[kind](m), sense=-sign)
    return m


def optimum_at(m, rows, shares):
    for row, share in zip(rows, shares, strict=True):
        m.find_component(row.name).set_value(row.value * (1 + share))
    return solve_new(m, rel_gap=1e-8).incumbent_objective


def directions(count):
    """The long run moves each input alone, and the short one all at once."""
    return np.eye(count) if len(SEEDS) > 1 else np.random.default_rng(0).normal(size=(1, count))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", OBJECTIVES)
def test_derivatives_agree_with_central_differences(kind, seed):
    need("ipopt", "scip")
    m = build(kind, seed + len(kind))
    with unchanged(m):
        rows = sensitivity(m)
    assert {"gain[1]", "stock", "least", "most"} <= {row.name for row in rows}
    for direction in directions(len(rows)):
        low, high = (optimum_at(m, rows, step * direction) for step in (-1e-4, 1e-4))
        slope = direction @ [row.derivative * row.value for row in rows]
        assert slope == pytest.approx((high - low) / 2e-4, rel=1e-4, abs=1e-6 * abs(low))
    sizes = [abs(row.elasticity) for row in rows]
    assert sizes == pytest.approx(sorted(sizes, reverse=True))


def small():
    """The optimum is gain*most/(rent + most), so long as need <= most."""
    m = pyo.ConcreteModel()
    m.gain, m.most, m.need, m.idle = (pyo.Param(mutable=True, initialize=v) for v in (6, 2, 1.9, 1))
    m.plain, m.rent, m.x = pyo.Param(initialize=1), pyo.Var(), pyo.Var(bounds=(0, m.most))
    m.rent.fix(1)
    m.enough = pyo.Constraint(expr=m.x >= m.need)
    m.obj = pyo.Objective(expr=m.gain * m.x / (m.rent + m.plain * m.x), sense=pyo.maximize)
    return m


@pytest.mark.parametrize("executor", [None, ThreadPoolExecutor(1)])
def test_swings_solve_again_and_say_where_that_fails(executor):
    m = small()
    m.x.value = 0.5
    with unchanged(m):
        most, need, gain, rent = sensitivity(m, swing=0.1, executor=executor, solver="highs")
    assert not (m.x.stale or m.rent.stale)
    assert (gain.name, gain.low, gain.high) == ("gain", pytest.approx(3.6), pytest.approx(4.4))
    assert (rent.low, rent.high) == pytest.approx((12 / 2.9, 12 / 3.1))
    assert (most.low, str(most.low_condition)) == (None, "infeasible")
    assert (most.high, str(most.high_condition)) == (pytest.approx(13.2 / 3.2), "optimal")
    assert (need.derivative, need.low, need.high) == (0, pytest.approx(4), None)


def test_inputs_are_picked_by_component_entry_or_name():
    m = build("linear")
    every = {row.name: row.derivative for row in sensitivity(m)}
    rows = sensitivity(m, inputs=[m.gain, m.cost[1], "rent", "use[2]", "rent", m.knee])
    names = ["gain[0]", "gain[1]", "gain[2]", "cost[1]", "rent", "use[2]", "knee"]
    assert "knee" not in every
    assert len(rows) == len(names)
    assert {r.name: r.derivative for r in rows} == pytest.approx(
        {n: every.get(n, 0) for n in names}
    )
    assert [row.name for row in sensitivity(m, inputs="rent")] == ["rent"]
    assert sensitivity(m, inputs=[]) == []


@pytest.mark.parametrize(
    "arguments, words",
    [
        ({"inputs": ["gian"]}, "'gian' is not a mutable Param"),
        ({"inputs": ["plain"]}, "mutable=True"),
        ({"inputs": ["x"]}, "'x' is not"),
        ({"inputs": [small().gain]}, "'gain' is not"),
        ({"swing": -0.1}, "swing is a share"),
        ({"swing": 10}, "0.1 for 10%, not 10"),
        ({"inputs": [build("linear").gain[:]]}, r"'gain\[:\]' is not"),
        ({"relgap": 1}, "rel_gap"),
    ],
)
def test_bad_arguments_are_named(arguments, words):
    with pytest.raises(ValueError, match=words):
        sensitivity(small(), **arguments)


def test_without_an_optimum_there_are_no_numbers():
    m = small()
    m.need = 3
    rows = sensitivity(m)
    assert {(r.derivative, r.objective, str(r.termination_condition)) for r in rows} == {
        (None, None, "infeasible")
    }
    with pytest.raises(ValueError, match="infeasible"):
        plot_sensitivity(rows)


def test_an_infinite_slope_or_input_spoils_no_other_derivative():
    m = small()
    m.none = pyo.Param(mutable=True, initialize=float("inf"))
    m.y = pyo.Var(bounds=(0, 1))
    m.slack = pyo.Constraint(expr=m.y <= m.none)
    m.obj.expr = m.gain * m.x / (m.rent + m.x + m.y**0.6)
    found = {row.name: row.elasticity for row in sensitivity(m)}
    assert found == pytest.approx({"gain": 1, "most": 1 / 3, "rent": -1 / 3, "need": 0, "none": 0})


@pytest.mark.parametrize(
    "term",
    [
        lambda m: (m.a * m.y) ** 0.6,
        lambda m: pyo.sqrt(m.a * m.y),
        lambda m: m.y**m.a,
        lambda m: (m.y / m.a) ** m.a,
        lambda m: pyo.sqrt(m.a * m.x * m.y),
        lambda m: pyo.sqrt(m.a * (m.w - 1)),
        lambda m: with_row(m, m.x + pyo.sqrt(m.a * m.y) <= m.most, 0),
    ],
)
def test_an_input_under_a_root_of_zero_has_the_slope_zero(term):
    need("ipopt", "scip")
    m = small()
    m.a = pyo.Param(mutable=True, initialize=0.5)
    m.y, m.w = pyo.Var(bounds=(0, 1)), pyo.Var(bounds=(1, 2))
    m.obj.expr = (m.gain * m.x - m.y - m.w + 1) / (m.rent + m.x + term(m))
    found = {row.name: row.elasticity for row in sensitivity(m)}
    expected = {"gain": 1, "most": 1 / 3, "rent": -1 / 3, "need": 0, "a": 0}
    assert found == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    "term, slopes",
    [(lambda m: m.zero / (1 + m.x), (1 / 3, 1 / 2.9)), (lambda m: 2 * m.y, (2, 2))],
)
def test_a_term_that_an_input_holds_at_zero_still_has_a_slope(term, slopes):
    m = small()
    m.zero = pyo.Param(mutable=True, initialize=0)
    m.y = pyo.Var(bounds=(0, m.zero))
    m.obj.expr = min_of([m.obj.expr, term(m)])
    [row] = sensitivity(m, inputs=m.zero)
    assert slopes[0] - 1e-9 <= row.derivative <= slopes[1] + 1e-9


@pytest.mark.parametrize("holder", ["row", "bound", "bound of another"])
def test_what_holds_a_root_at_zero_against_its_pull_has_no_finite_slope(holder):
    need("ipopt", "scip")
    m = small()
    m.zero = pyo.Param(mutable=True, initialize=0)
    m.y = pyo.Var(bounds=(0, m.zero if holder == "bound" else 1))
    m.w = pyo.Var(bounds=(-1, m.zero))
    m.cap = pyo.Constraint(expr=m.y <= {"row": m.zero, "bound": 1}.get(holder, m.w))
    m.obj.expr = m.gain * (m.x + pyo.sqrt(m.y)) / (m.rent + m.x)
    found = {row.name: row.derivative for row in sensitivity(m)}
    assert (found["zero"], found["gain"]) == (None, pytest.approx(2 / 3, abs=1e-3))


def test_a_swing_outside_a_domain_is_explained_and_ranked_by_the_derivative(caplog):
    m = small()
    m.share = pyo.Param(mutable=True, initialize=0.95, within=pyo.PercentFraction)
    m.life = pyo.Param(mutable=True, initialize=25, within=pyo.PositiveIntegers)
    m.obj.expr *= m.share**1.5 * m.life**2
    with unchanged(m):
        rows = sensitivity(m, inputs=["gain", "share", "life", "rent"], swing=0.1)
    assert [row.name for row in rows] == ["life", "share", "gain", "rent"]
    assert (rows[0].low, rows[0].high, rows[1].high) == (None, None, None)
    for words in ("3 of the swings", "'share' at 1.045", "PercentFraction", "'life' at 22.5"):
        assert words in caplog.text


def test_inputs_are_picked_by_slices():
    m = small()
    m.table = pyo.Param(ITEMS, ITEMS, mutable=True, initialize=1)
    m.site = pyo.Block(range(2))
    for site in m.site.values():
        site.price = pyo.Param(["a"], mutable=True, initialize=1)
    for inputs, names in [
        ([m.table[0, :], "gain"], "gain table[0,0] table[0,1] table[0,2]"),
        ("table[*,1]", "table[0,1] table[1,1] table[2,1]"),
        ([m.site[:].price], "site[0].price[a] site[1].price[a]"),
        (pyo.Reference(m.site[:].price["a"]), "site[0].price[a] site[1].price[a]"),
    ]:
        assert sorted(row.name for row in sensitivity(m, inputs=inputs)) == names.split()


def test_a_block_has_the_inputs_of_its_parent():
    m = small()
    m.part = pyo.Block()
    m.part.gain = pyo.Param(mutable=True, initialize=1)
    m.part.obj = pyo.Objective(expr=(m.gain + m.part.gain) * m.x / (1 + m.x), sense=pyo.maximize)
    highs = {row.name: row.high for row in sensitivity(m.part, swing=0.5)}
    assert highs == pytest.approx({"gain": 20 / 3, "part.gain": 5, "most": 21 / 4})


def test_rows_pickle_and_make_a_table_and_a_tornado():
    need("pandas", "matplotlib")
    import pandas

    rows = pickle.loads(pickle.dumps(sensitivity(small(), swing=0.1)))
    assert pandas.DataFrame(rows).set_index("name").elasticity["gain"] == pytest.approx(1)
    ax = plot_sensitivity(rows)
    assert [label.get_text() for label in ax.get_yticklabels()] == [row.name for row in rows]
    assert [bars[2].get_width() for bars in ax.containers] == pytest.approx([-0.4, 0.4])
    assert len(ax.texts) == 2
    [bars] = plot_sensitivity(sensitivity(small())).containers
    assert [abs(bar.get_width()) for bar in bars] == pytest.approx([1, 1 / 3, 1 / 3, 0])
