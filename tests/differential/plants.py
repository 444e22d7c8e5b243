"""Plants that make nothing unless they are open, against all vertices in exact arithmetic."""

import itertools
import random
from dataclasses import dataclass
from fractions import Fraction

import pyomo.environ as pyo

from .truth import best_of, dot, spread


@dataclass
class Plants:
    charges: list
    costs: list
    yields: list
    capacities: list  # None where only the big-M limits a plant
    floors: list  # on a plant's output, which force it open
    runs: list  # the least output of a plant that is open
    big_m: float
    goal: str
    capacity_as_row: bool
    supply: int | None
    order: float = 0
    overhead: int = 0

    @property
    def sign(self):
        return -1 if self.goal == "unit cost" else 1

    def parts(self, is_open, make):
        cost = self.overhead + dot(self.charges, is_open) + dot(self.costs, make)
        output = dot(self.yields, make)
        if self.goal == "margin":
            return 25 * output - cost, output
        return (cost, output) if self.goal == "unit cost" else (output, cost)

    def model(self):
        m, plants = pyo.ConcreteModel(), range(len(self.costs))
        m.open, m.make = pyo.Var(plants, domain=pyo.Binary), pyo.Var(plants)
        m.rows = pyo.ConstraintList()
        for i in plants:
            m.make[i].setlb(self.floors[i])
            m.rows.add(m.make[i] <= self.big_m * m.open[i])
            if self.capacity_as_row and self.capacities[i]:
                m.rows.add(m.make[i] <= self.capacities[i])
            else:
                m.make[i].setub(self.capacities[i])
            if self.runs[i]:
                m.rows.add(m.make[i] >= self.runs[i] * m.open[i])
        if self.supply:
            m.supply = pyo.Constraint(expr=sum(m.make.values()) <= self.supply)
        if self.order:
            m.order = pyo.Constraint(expr=sum(m.make.values()) >= self.order)
        top, bottom = self.parts(m.open, m.make)
        m.obj = pyo.Objective(
            expr=top / bottom, sense=pyo.maximize if self.sign > 0 else pyo.minimize
        )
        return m

    def vertices(self, is_open):
        """Of a box between two parallel planes, so at most one output is off its bounds."""
        ranges = [
            (Fraction(max(floor, run * on)), Fraction(min(capacity or self.big_m, self.big_m) * on))
            for on, floor, run, capacity in zip(
                is_open, self.floors, self.runs, self.capacities, strict=True
            )
        ]
        if any(low > high for low, high in ranges):
            return
        totals = [Fraction(total) for total in (self.order, self.supply) if total]
        for corner in itertools.product(*map(set, ranges)):
            made = sum(corner)
            if self.order <= made <= (self.supply or made):
                yield corner
            for total, (i, (low, high)) in itertools.product(totals, enumerate(ranges)):
                if low < (moved := corner[i] + total - made) < high:
                    yield (*corner[:i], moved, *corner[i + 1 :])

    def case(self):
        # Where D is 0, N is 0 or of the unwanted sign, so the best ratio is at another vertex.
        patterns = itertools.product((0, 1), repeat=len(self.costs))
        parts = (self.parts(on, make) for on in patterns for make in self.vertices(on))
        ratios = (top / bottom for top, bottom in parts if bottom)
        return self.model(), {}, best_of(ratios, self.sign, size=1.0 * (self.goal == "margin"))


def _drawn(rng, big_m):
    count = rng.randint(1, 4)

    def each(draw):
        return [draw() for _ in range(count)]

    return Plants(
        charges=each(lambda: round(spread(rng, 5, 5000))),
        costs=each(lambda: rng.randint(1, 20)),
        yields=each(lambda: rng.choice([1, 1, 2, 3])),
        capacities=each(lambda: rng.choice([10, 40, 100, 250, 1000, None])),
        floors=[0] * count,
        runs=[0] * count,
        big_m=big_m,
        goal=rng.choice(["unit cost", "unit cost", "output for money", "margin"]),
        capacity_as_row=rng.random() < 0.3,
        supply=rng.choice([None, rng.randint(20, 1500)]),
    )


def _demand(rng, plants, least):
    """Of all plants together, or of one."""
    if rng.random() < 0.6:
        plants.order = least
    else:
        plants.floors[rng.randrange(len(plants.floors))] = least
    plants.overhead = rng.choice([0, 0, rng.randint(1, 500)])


def fixed_charges(seed):
    rng = random.Random(f"fixed charges {seed}")
    plants = _drawn(rng, 10 ** rng.randint(3, 7))
    _demand(rng, plants, rng.choice([1e-3, 1e-2, spread(rng, 1e-3, 10)]))
    if rng.random() < 0.25:
        plants.runs = [spread(rng, 1e-3, 30) for _ in plants.runs]
    return plants.case()


def tiny_floors(seed):
    rng = random.Random(f"tiny floors {seed}")
    plants = _drawn(rng, 10 ** rng.randint(2, 4))
    _demand(rng, plants, 10.0 ** rng.randint(-9, -4))
    return plants.case()


def idle_plants(seed):
    rng = random.Random(f"idle plants {seed}")
    plants = _drawn(rng, 10 ** rng.randint(2, 6))
    if rng.random() < 0.2:  # then the ratio has a finite limit at 0/0
        plants.charges[0] = 0
    if rng.random() < 0.2:
        plants.runs = [rng.randint(1, 8) for _ in plants.runs]
    return plants.case()
