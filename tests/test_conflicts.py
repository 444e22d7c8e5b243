"""Each conflict is infeasible, and feasible without any one member, as SciPy's `milp` has it.

CONFLICT_SEEDS=300 gives the long run.
"""

import os
import pickle
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from benchmarks.families import dot, hydrogen
from pyomo_fractional import conflicts, sweep
from pyomo_fractional.proof.verdict import Verdict
from pyomo_fractional.search import shares
from tests.support import condition, model_of, need, solve, solve_new, unchanged

SEEDS = range(int(os.environ.get("CONFLICT_SEEDS", 5)))
SIZE = 6


@pytest.fixture(autouse=True)
def time_enough(monkeypatch):
    monkeypatch.setattr(shares, "LEAST_FOR_A_CONFLICT", 60.0)


class Seeded:
    """Random rows are added until there is no point."""

    def __init__(self, kind, seed):
        rng = np.random.default_rng(seed)
        self.whole = (rng.random(SIZE) < 0.7) * (kind == "integer")
        self.bounds = {f"x[{j}].{end}" for j in range(SIZE) for end in ("lb", "ub")}
        self.rows = {}
        self.model = m = model_of(lambda x: x[0] / (1 + x[1]), size=SIZE, bounds=(0, 4))
        for j in np.flatnonzero(self.whole):
            m.x[j].domain = pyo.Integers
        while self.is_feasible({*self.rows, *self.bounds}):
            slopes = rng.integers(-4, 5, SIZE) * (rng.random(SIZE) < 0.5)
            slopes[rng.integers(SIZE)] = 5
            middle = float(slopes @ rng.uniform(0, 4, SIZE))
            lower, upper = [(middle, None), (None, middle), (middle, middle + 1.5)][rng.integers(3)]
            if kind == "ratio" and rng.random() < 0.5:
                self._add_ratio(slopes, rng.integers(1, 4, SIZE), middle / 25)
            else:
                row = m.rows.add((lower, dot(slopes, m.x.values()), upper))
                ends = -np.inf if lower is None else lower, np.inf if upper is None else upper
                self.rows[row.name] = [[(slopes, *ends)]]

    def _add_ratio(self, top, bottom, limit):
        """It has a case for each sign of the denominator."""
        x = self.model.x.values
        row = self.model.rows.add(dot(top, x()) / (1 + dot(bottom, x())) >= limit)
        cleared = top - limit * bottom
        self.rows[row.name] = [
            [(cleared, limit, np.inf), (bottom, -1 + 1e-5, np.inf)],
            [(cleared, -np.inf, limit), (bottom, -np.inf, -1 - 1e-5)],
        ]

    def is_feasible(self, names, chosen=()):
        far = np.where(self.whole, 1000, np.inf)  # milp may branch for ever on free integers
        lower, upper = (
            [own if f"x[{j}].{end}" in names else wide[j] for j in range(SIZE)]
            for end, own, wide in (("lb", 0, -far), ("ub", 4, far))
        )
        waiting = sorted(names & self.rows.keys(), key=lambda name: len(self.rows[name]))
        while waiting and len(self.rows[waiting[0]]) == 1:
            chosen = (*chosen, *self.rows[waiting.pop(0)][0])
        rows = [LinearConstraint(*row) for row in chosen]
        found = milp(
            np.zeros(SIZE), constraints=rows, integrality=self.whole, bounds=Bounds(lower, upper)
        )
        assert found.status in (0, 2)
        if not (found.success and waiting):
            return found.success
        rest = {*waiting[1:], *(names & self.bounds)}
        return any(self.is_feasible(rest, (*chosen, *case)) for case in self.rows[waiting[0]])


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", ["linear", "integer", "ratio"])
def test_a_conflict_is_infeasible_and_irreducible(kind, seed):
    seeded = Seeded(kind, seed)
    with unchanged(seeded.model):
        found = solve(seeded.model).extra_info
    names = set(found.conflict)
    assert names <= {*seeded.rows, *seeded.bounds}
    assert not seeded.is_feasible(names)
    assert all(seeded.is_feasible(names - {name}) for name in names)
    assert sum(f"'{name}'" in found.message for name in names) == min(len(names), 5)


def ratio(rows, **options):
    return model_of(lambda x: x[0] / (9 + x[1]), rows=rows, **{"bounds": (0, 4)} | options)


@pytest.mark.parametrize(
    "m, names",
    [
        (ratio(lambda x: [x[0] <= 3, x[0] + x[1] >= 8]), "rows[1] rows[2] x[1].ub"),
        (ratio(lambda x: [x[0] <= 3], bounds=(2, 1)), "x[0].lb x[0].ub"),
        (ratio(lambda x: [x[0] <= 3, 0 * x[1] >= 1]), "rows[2]"),
        (ratio(lambda x: [x[0] <= 3, 2 * x[0] + 2 * x[1] == 3], domain=pyo.Integers), "rows[2]"),
        (ratio(lambda x: [x[0] + x[1] >= 3], domain=pyo.Binary), "rows[1]"),
        (ratio(lambda x: [abs(x[0] - 1) >= 3.5, x[1] <= 1]), "rows[1] x[0].lb x[0].ub"),
        (
            ratio(lambda x: [x[0] ** 2 + x[1] ** 2 <= 1, x[0] <= 2, x[0] + x[1] >= 2]),
            "rows[1] rows[3]",
        ),
        (ratio(lambda x: [x[0] * x[1] >= 5, x[0] <= 1]), "rows[1] rows[2] x[0].lb x[1].ub"),
    ],
)
def test_small_conflicts(m, names):
    need("ipopt", "scip")
    found = solve_new(m).extra_info.conflict
    assert found in (
        tuple(names.split()),
        tuple(names.replace("x[0].lb x[1]", "x[1].lb x[1]").split()),
    )


def test_an_ordered_set_is_a_member():
    m = ratio(lambda x: [x[0] >= 1, x[1] >= 1])
    m.one = pyo.SOSConstraint(var=m.x, sos=1)
    need("scip")
    assert solve(m).extra_info.conflict == ("rows[1]", "rows[2]", "one")


def test_a_long_conflict_takes_few_solves_and_the_message_names_its_lone_members(monkeypatch):
    solves, real = [], conflicts.optimise_reading
    monkeypatch.setattr(conflicts, "optimise_reading", lambda *a: solves.append(a) or real(*a))
    m = hydrogen(48)
    m.offtake.setlb(1901)
    found = solve(m).extra_info
    assert {"offtake.lb", *(row.name for row in m.balance.values())} < set(found.conflict)
    assert f"and {len(found.conflict) - 5} more" in found.message
    assert "'offtake.lb'" in found.message
    assert len(solves) < 5


def test_the_message_names_one_member_of_each_component_first():
    m = ratio(lambda x: [], size=8)
    m.site = pyo.Block(range(8))
    for i, site in m.site.items():
        site.cap = pyo.Constraint(expr=m.x[i] <= 1)
    m.demand = pyo.Constraint(expr=sum(m.x.values()) >= 9)
    assert "infeasible: 'demand', 'site[0].cap', 'site[1].cap'" in solve(m).extra_info.message


@pytest.mark.parametrize("limit, most", [(None, 2), (600, 60), (10, 2), (1.5, 1.5)])
def test_the_search_gets_a_tenth_of_the_limit_and_two_seconds_if_they_are_left(
    limit, most, monkeypatch
):
    monkeypatch.setattr(shares, "LEAST_FOR_A_CONFLICT", 2.0)
    monkeypatch.setattr(conflicts.Session, "seconds", 0.0)  # the clock stands still
    clocks, real = [], conflicts._Search
    monkeypatch.setattr(conflicts, "_Search", lambda *a: clocks.append(a[1]) or real(*a))
    assert solve(ratio(lambda x: [x[0] >= 5]), time_limit=limit).extra_info.conflict
    assert [clock.time_limit for clock in clocks] == [most]


def test_a_part_that_runs_out_of_time_is_reported(monkeypatch):
    real = conflicts.optimise_reading
    monkeypatch.setattr(
        conflicts,
        "optimise_reading",
        lambda *a: replace(real(*a), verdict=Verdict.TIME_LIMIT, point=None),
    )
    found = solve(ratio(lambda x: [x[0] >= 5]), time_limit=900).extra_info
    assert found.conflict == ()
    assert "ran out of time, and a time_limit above 900 s" in found.message


def test_a_feasible_solve_looks_for_none(monkeypatch):
    monkeypatch.delattr(conflicts, "_Search")
    assert solve(ratio(lambda x: [])).extra_info.conflict == ()


def test_there_is_none_if_only_the_objective_is_undefined():
    results = solve(model_of(lambda x: x[0] / x[1], rows=lambda x: [x[1] <= 0], bounds=(0, 1)))
    assert (condition(results), results.extra_info.conflict) == ("infeasible", ())
    assert "a denominator is 0" in results.extra_info.message


@pytest.mark.parametrize("fault", ["no time", "no proof"])
def test_there_is_none_unless_it_is_shown_to_be_irreducible(fault, monkeypatch):
    if fault == "no time":
        monkeypatch.setattr(shares, "LEAST_FOR_A_CONFLICT", 0.0)
    else:
        real = conflicts._Search._is_feasible
        monkeypatch.setattr(conflicts._Search, "_is_feasible", lambda *a: real(*a) and None)
    results = solve(ratio(lambda x: [x[0] + x[1] >= 9], domain=pyo.Integers))
    assert (condition(results), results.extra_info.conflict) == ("infeasible", ())
    assert ("ran out of time" in results.extra_info.message) == (fault == "no time")


def test_ctrl_c_during_the_search_ends_a_sweep(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(conflicts, "certificate", interrupt)
    first, second = sweep(ratio(lambda x: [x[0] >= 5]), [{}, {}])
    assert "infeasible" in first.message
    assert "interrupted before" in second.message


@pytest.mark.parametrize("run", [solve, solve_new])
def test_it_survives_pickling(run):
    results = pickle.loads(pickle.dumps(run(ratio(lambda x: [x[0] >= 5]))))
    assert results.extra_info.conflict == ("rows[1]", "x[0].ub")
    assert results.extra_info.message == (
        "The model is infeasible: 'rows[1]', 'x[0].ub' cannot all hold."
    )
