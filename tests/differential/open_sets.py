"""Linear ratios on open sets, written in mixed units and solved exactly in tidy ones."""

import random

import pyomo.environ as pyo

from tests.oracles import LinearRatio, affine

from .truth import Truth


def _tidy(rng):
    count = rng.randint(2, 3)

    def form(low, high, constant):
        while not any(slopes := [rng.randint(low, high) for _ in range(count)]):
            pass
        return (*slopes, constant)

    widths = [None, *(rng.choice([None, None, 3, 30]) for _ in range(count - 1))]
    rng.shuffle(widths)
    lows = [rng.choice([0, 0, 0, 1]) for _ in widths]
    return LinearRatio(
        top=form(-3, 15, rng.randint(-20, 60)),
        bottom=form(rng.choice([0, 1, 1]), 9, rng.randint(1, 70)),
        rows=tuple(form(-4, 4, rng.randint(-4, 20)) for _ in range(rng.randint(0, 2))),
        bounds=tuple((low, width and low + width) for low, width in zip(lows, widths, strict=True)),
        sign=rng.choice([1, -1]),
    )


def mixed_sizes(seed):
    rng = random.Random(f"mixed sizes {seed}")
    tidy = _tidy(rng)
    sizes = [10.0 ** rng.randint(-3, 6) for _ in tidy.bounds]

    def in_units(form):
        slopes = [c / size for c, size in zip(form[:-1], sizes, strict=True)]
        return affine([*slopes, form[-1]], m.x)

    m = pyo.ConcreteModel()
    m.x, m.rows = pyo.Var(range(len(sizes))), pyo.ConstraintList()
    for j, (low, high) in enumerate(tidy.bounds):
        m.x[j].bounds = low * sizes[j], high and high * sizes[j]
    for row in tidy.rows:
        m.rows.add(in_units(row) >= 0)
    m.obj = pyo.Objective(expr=in_units(tidy.top) / in_units(tidy.bottom), sense=tidy.sense)
    outcome, value = tidy.by_vertices()
    outcome = "unattained" if outcome == "other" else outcome
    return m, {}, Truth(outcome, None if value is None else float(value), size=1.0)
