"""Small ratio models that break a textbook loop or a general solver, with their right answers.

Each stands for a whole kind of model. Values come from enumeration or a closed form.
Variables have no starting values, as in a user's first attempt.
"""

from collections.abc import Callable
from dataclasses import dataclass

import pyomo.environ as pyo
from pyomo.environ import Binary, Integers, NonNegativeReals, maximize, minimize


@dataclass(frozen=True)
class Case:
    build: Callable[[], pyo.ConcreteModel]
    outcome: str  # optimal, infeasible, unbounded, unattained or refused
    value: float | None = None
    needs: str = "HiGHS"


CASES: dict[str, Case] = {}


def case(outcome, value=None, needs="HiGHS"):
    def register(fill):
        def build():
            m = pyo.ConcreteModel(fill.__name__)
            fill(m)
            return m

        CASES[fill.__name__] = Case(build, outcome, value, needs)
        return build

    return register


def dot(coefficients, x):
    return sum(c * x[i] for i, c in enumerate(coefficients))


def sharpe(m, mean, risk_free, bounds):
    cov = [[0.04, 0.006, 0.01], [0.006, 0.09, 0.018], [0.01, 0.018, 0.16]]
    m.w = pyo.Var(range(3), bounds=bounds)
    m.invested = pyo.Constraint(expr=sum(m.w.values()) == 1)
    variance = sum(m.w[i] * dot(cov[i], m.w) for i in range(3))
    m.obj = pyo.Objective(expr=(dot(mean, m.w) - risk_free) / pyo.sqrt(variance), sense=maximize)


@case("optimal", -13 / 4 + (683 / 48) ** 0.5)
def paper(m):
    """The appendix of Dinkelbach (1967). The bounds alone do not show that D > 0."""
    m.x, m.y = pyo.Var(domain=NonNegativeReals), pyo.Var(domain=NonNegativeReals)
    m.limit = pyo.Constraint(expr=m.x + 3 * m.y <= 5)
    numerator = -3 * m.x**2 - 2 * m.y**2 + 4 * m.x + 8 * m.y - 8
    m.obj = pyo.Objective(expr=numerator / (m.x**2 + m.y**2 - 6 * m.y + 8), sense=maximize)


# ---- The paper's assumptions fail: S is not compact, D is not positive, or the optimum is negative


@case("optimal", 8 / 3)
def first_subproblem_unbounded(m):
    """F(q) is infinite for q < 1, yet the ratio has an optimum."""
    m.x, m.y = pyo.Var(domain=NonNegativeReals), pyo.Var(bounds=(0, 2))
    m.obj = pyo.Objective(expr=(m.x + 4 * m.y) / (m.x + m.y + 1), sense=maximize)


@case("unattained", 2)
def supremum_at_infinity(m):
    m.x = pyo.Var(domain=NonNegativeReals)
    m.obj = pyo.Objective(expr=(2 * m.x + 1) / (m.x + 1), sense=maximize)


@case("unbounded")
def numerator_runs_away(m):
    m.x, m.y = pyo.Var(domain=NonNegativeReals), pyo.Var(bounds=(0, 1))
    m.obj = pyo.Objective(expr=(m.x + 1) / (m.y + 1), sense=maximize)


@case("unbounded")
def pole_inside_the_set(m):
    m.x = pyo.Var(bounds=(0, 2))
    m.obj = pyo.Objective(expr=(m.x + 1) / (m.x - 1), sense=maximize)


@case("optimal", -5)
def integers_step_over_the_pole(m):
    """D takes both signs and is never 0. The optimum, x = 2, has D < 0."""
    m.x = pyo.Var(domain=Integers, bounds=(0, 5))
    m.obj = pyo.Objective(expr=(m.x + 3) / (2 * m.x - 5), sense=minimize)


@case("infeasible")
def no_feasible_point(m):
    m.x = pyo.Var(range(2), bounds=(0, 1))
    m.too_much = pyo.Constraint(expr=m.x[0] + m.x[1] >= 3)
    m.obj = pyo.Objective(expr=m.x[0] / (1 + m.x[1]), sense=maximize)


@case("optimal", 17 / 7)
def empty_selection(m):
    """Choosing nothing is feasible and gives 0/0. The last subproblem may well return it."""
    m.buy = pyo.Var(range(6), domain=Binary)
    bundles = [(2, 3), (5, 1), (0, 4), (4, 5)]
    m.bundle = pyo.Constraint(bundles, rule=lambda m, a, b: m.buy[a] <= m.buy[b])
    clicks, spend = dot([14, 9, 22, 5, 17, 11], m.buy), dot([4, 6, 5, 7, 8, 3], m.buy)
    m.obj = pyo.Objective(expr=1 / spend * clicks, sense=maximize)


@case("optimal", 24 / 43)
def negative_denominator(m):
    """A yield with uptake as a negative flux. Only the constraints keep D away from 0."""
    m.sugar, m.lean = pyo.Var(bounds=(-10, 0)), pyo.Var(bounds=(0, 3))
    m.overflow, m.acid = pyo.Var(domain=NonNegativeReals), pyo.Var(domain=NonNegativeReals)
    m.growth = pyo.Var(bounds=(0.2, None))
    m.carbon = pyo.Constraint(expr=m.sugar + m.lean + m.overflow + 4 * m.growth + 0.5 == 0)
    m.product = pyo.Constraint(expr=m.acid == 2.4 * m.lean + 1.1 * m.overflow)
    m.obj = pyo.Objective(expr=-2 * m.acid * (6 * m.sugar) ** -1, sense=maximize)


@case("optimal", 8e-9 / 3)
def tiny_ratio(m):
    """Every F(q) is below any absolute tolerance. The optimum is x = 0, y = 2."""
    m.x, m.y = pyo.Var(bounds=(0, 50)), pyo.Var(bounds=(0, 2))
    m.obj = pyo.Objective(expr=1e-9 * (m.x + 4 * m.y) / (m.x + m.y + 1), sense=maximize)


@case("optimal", -0.0891836943801028, needs="SCIP")
def sharpe_all_below_risk_free(m):
    """For q < 0, N - qD is convex. A local subsolver's answer must not be called global."""
    sharpe(m, [0.012, -0.008, -0.002], 0.03, (0, 0.8))


@case("unattained", 0.17999680515637595, needs="Ipopt")
def sharpe_with_free_short_sales(m):
    sharpe(m, [0.06, 0.10, 0.13], 0.09, (None, None))


# ---- The ratio is not written as N / D in the objective


@case("optimal", 28 / 115)
def ratio_defines_a_variable(m):
    m.go, m.roi = pyo.Var(range(8), domain=Binary), pyo.Var()
    m.staff = pyo.Constraint(expr=dot([9, 4, 12, 8, 2, 6, 11, 3], m.go) <= 30)
    m.orders = pyo.Constraint(expr=dot([40, 15, 70, 25, 45, 50, 55, 30], m.go) >= 150)
    profit = dot([31, 12, 44, 19, -4, 27, 38, 9], m.go)
    capital = dot([120, 35, 210, 60, 15, 140, 150, 70], m.go)
    m.define = pyo.Constraint(expr=profit / capital == m.roi)
    m.obj = pyo.Objective(expr=m.roi, sense=maximize)


@case("optimal", -8 / 3)
def ratio_multiplied_out(m):
    """The form of MINLPLib's cyclic scheduling models: -z*T - N == 0, with T bounded by 0."""
    m.x, m.y, m.z = pyo.Var(bounds=(0, 50)), pyo.Var(bounds=(0, 2)), pyo.Var()
    m.cycle = pyo.Var(domain=NonNegativeReals)
    m.length = pyo.Constraint(expr=m.cycle == m.x + m.y + 1)
    m.define = pyo.Constraint(expr=-m.cycle * m.z - (m.x + 4 * m.y) == 0)
    m.obj = pyo.Objective(expr=m.z, sense=minimize)


@case("optimal", 4.7026548597411715)
def worst_of_ratios(m):
    m.flow, m.worst = pyo.Var(range(3), bounds=(1, 70)), pyo.Var()
    m.total = pyo.Constraint(expr=sum(m.flow.values()) == 70)
    rent, handling = [60, 90, 40], [2, 1, 3]
    m.cap = pyo.Constraint(
        range(3), rule=lambda m, i: (rent[i] + handling[i] * m.flow[i]) / m.flow[i] <= m.worst
    )
    m.obj = pyo.Objective(expr=m.worst, sense=minimize)


@case("optimal", 1 / 2700)
def distance_to_target(m):
    m.driver = pyo.Var(domain=Integers, bounds=(12, 40))
    m.driven = pyo.Var(domain=Integers, bounds=(12, 90))
    m.housing = pyo.Constraint(expr=m.driver + m.driven <= 100)
    m.obj = pyo.Objective(expr=abs(m.driven / m.driver - 2.37), sense=minimize)


@case("optimal", 548 / 7, needs="SCIP")
def ratio_minus_cost(m):
    """One ratio only as (N - cost*D) / D."""
    m.use = pyo.Var(range(7), domain=Binary)
    m.three = pyo.Constraint(expr=sum(m.use.values()) == 3)
    score, volume = [92, 85, 78, 88, 70, 95, 81], [3, 8, 5, 2, 9, 6, 4]
    mean = dot([s * v for s, v in zip(score, volume, strict=True)], m.use) / dot(volume, m.use)
    m.obj = pyo.Objective(expr=mean - dot([6, 2, 1, 3, 0, 9, 1], m.use), sense=maximize)


@case("refused", 331 / 22, needs="SCIP")
def sum_of_ratios(m):
    """Different denominators: the theorem does not apply. method="direct" gives the value."""
    hosts, jobs = range(3), range(5)
    rate, idle, load = [30, 18, 50], [2, 1, 6], [[3, 5, 2, 6, 4], [4, 2, 5, 3, 6], [2, 7, 4, 5, 3]]
    m.put = pyo.Var(hosts, jobs, domain=Binary)
    m.once = pyo.Constraint(jobs, rule=lambda m, j: sum(m.put[h, j] for h in hosts) == 1)
    m.room = pyo.Constraint(hosts, rule=lambda m, h: sum(m.put[h, j] for j in jobs) <= 2)
    speeds = (rate[h] / (idle[h] + sum(load[h][j] * m.put[h, j] for j in jobs)) for h in hosts)
    m.obj = pyo.Objective(expr=sum(speeds), sense=maximize)
