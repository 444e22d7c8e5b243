"""A program in its free variables alone: an objective, and forms that must not be negative."""

import math
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...algebra.definitions import Definition, definitions
from ...algebra.functions import Function, Vector, atoms_within
from ...algebra.program import Program
from ...tolerances import ROUNDING, ROW
from .graph import ONE, Form, Graph, combined, constant, scaled
from .ranges import Array, Range
from .tape import Limits, Tape

_MOST_ROWS, _MOST_CURVED_ROWS = 2000, 200  # with more, one box takes longer than a batch should
_MOST_KINKS = 24  # more cost the linear programs more than they gain


def why_not(program: Program, objective: Function) -> str | None:
    if program.ordered_sets:
        return "the model has special ordered sets"
    if len(program.rows) > _MOST_ROWS:
        return f"the model has more than {_MOST_ROWS} constraints"
    if len(program.curved_rows) > _MOST_CURVED_ROWS:
        return f"the model has more than {_MOST_CURVED_ROWS} nonlinear constraints"
    atoms = atoms_within([objective, *(row.function for row in program.curved_rows)])
    if any(atom.operator == "external" for atom in atoms):
        return "the model calls an external function"
    return None


def free_count(program: Program) -> int:
    """How many variables a tree would branch on. Of a large model, how many are not fixed."""
    is_free = program.lower < program.upper
    if max(len(program.rows), is_free.sum() / 2) <= _MOST_ROWS:
        is_free[[definition.column for definition in definitions(program)]] = False
    return int(is_free.sum())


class Limited(NamedTuple):
    lower: float
    form: Form
    upper: float


class Problem:
    """Its sides are the objective, the curved rows' sides, the kinks', and then the affine ones.

    One plane lies poorly below max(a, b) or abs(a). So such a kink is a variable of each box's
    linear program, with a side for either of its branches.
    """

    def __init__(self, program: Program, objective: Function) -> None:
        self.program, self.objective = program, objective
        defined = _unique(program, definitions(program))
        columns = sorted(set(range(program.size)) - {d.column for d in defined})
        self.root = Range(program.lower[columns, None], program.upper[columns, None])
        self.integer = program.integer[columns, None]
        graph = Graph(columns, program.integer[columns].tolist())
        rows = list(_rows(graph, program, defined))
        curved, affine = _sides(graph, rows)
        curved.insert(0, graph.form(objective))
        kinks, limits = _kinks(graph, curved), _Limits(rows)
        self.tape = tape = Tape(graph, [*curved, *graph.columns.values()], limits, kinks)
        self.kinks = tape.places[list(kinks)]
        self.curved = len(curved) + 2 * len(kinks)
        branches = [(kink, scaled(-1.0, form)) for kink in kinks for form in kinks[kink]]
        self.sides = tape.forms(curved + [{kink: 1.0} | form for kink, form in branches] + affine)
        self.affine = _dense(affine, len(columns) + len(kinks))
        self.columns = tape.forms([graph.columns[j] for j in range(program.size)])
        self._seed(graph, curved + [form for _, form in branches], len(curved), limits)
        is_inside = np.zeros((tape.size, 1), dtype=bool)
        for forms, _ in tape.levels:
            is_inside[forms.nodes] = True
        self.is_curved = is_inside[tape.variables]  # the variables that stand in an operator

    def _seed(self, graph: Graph, curved: list[Form], own: int, limits: Limits) -> None:
        """The forms from which planes start: the curved sides, and the parts of quotients."""
        parts = {k: pair for k in range(own) if (pair := graph.as_quotient(curved[k]))}
        self.quotients = np.array(list(parts), dtype=int)  # the sides that are one
        tops, bottoms = ([pair[k] for pair in parts.values()] for k in (0, 1))
        self.seeds = self.tape.forms(curved + tops + bottoms)
        self.denominators = self.tape.forms(bottoms, limits)
        self.denominators.snaps[:] = True

    def full_points(self, point: Array) -> list[Vector]:
        """With the defined variables worked out; and again with 0 for those that nearly cancel."""
        nodes = self.tape.values(point[:, None])
        x, terms = self.columns.values(nodes)[:, 0], self.columns.sizes(np.abs(nodes))[:, 0]
        is_residue = (x != 0) & (np.abs(x) < ROW * terms)
        points = [x, np.where(is_residue, 0.0, x)] if is_residue.any() else [x]
        return [self.program.snapped(point) for point in points]


def _unique(program: Program, found: list[Definition]) -> list[Definition]:
    """Without those that may leave their variable free, where factor and rest are both 0."""
    doubtful = [d for d in found if not (d.factor.is_constant and d.factor.constant)]
    loose = _may_vanish(program, doubtful) if doubtful else set()
    return [d for d in found if d.column not in loose]


def _may_vanish(program: Program, doubtful: list[Definition]) -> set[int]:
    graph = Graph(range(program.size), program.integer.tolist())
    forms = [graph.form(part) for d in doubtful for part in (d.factor, d.rest)]
    tape = Tape(graph, forms)
    enclosure = tape.enclose(Range(program.lower[:, None], program.upper[:, None]))
    lo, hi = tape.forms(forms).ranges(enclosure.ends)
    vanish: Any = ((lo <= 0) & (hi >= 0)).reshape(-1, 2).all(axis=1)
    return {d.column for d, both in zip(doubtful, vanish, strict=True) if both}


def _rows(graph: Graph, program: Program, defined: list[Definition]) -> Iterator[Limited]:
    """Puts the definitions into the graph. Their variables' bounds become rows."""
    for definition in defined:
        j = definition.column
        graph.columns[j] = graph.form(definition.value)
        yield Limited(float(program.lower[j]), graph.columns[j], float(program.upper[j]))
    used = {id(definition.row) for definition in defined}
    for row in program.rows:
        if id(row) not in used:
            yield Limited(float(row.lower), graph.form(row.function), float(row.upper))


def _sides(graph: Graph, rows: Sequence[Limited]) -> tuple[list[Form], list[Form]]:
    curved: list[Form] = []
    affine: list[Form] = []
    for lower, form, upper in rows:
        for sign, limit in ((1.0, lower), (-1.0, upper)):
            if math.isfinite(limit):
                side = combined([(sign, form), (-sign, constant(limit))])
                if abs(side.get(ONE, 0.0)) <= ROUNDING * abs(limit):
                    side.pop(ONE, None)
                (affine if graph.is_affine(form) else curved).append(graph.without_logarithm(side))
    return curved, affine


def _kinks(graph: Graph, curved: Sequence[Form]) -> dict[int, tuple[Form, ...]]:
    """Each with its two branches. One of integers alone is left to branching."""
    kinks = {}
    for place in graph.used_by(curved, always=True):
        node = graph.nodes[place]
        if node.operator in ("max", "abs") and not node.is_discrete:
            kinks[place] = (*node.args, scaled(-1.0, node.args[0]))[:2]
    return kinks if len(kinks) <= _MOST_KINKS else {}


def _dense(forms: Sequence[Form], variables: int) -> Array:
    """By node, form and box."""
    matrix = np.zeros((variables + 1, len(forms), 1))
    for place, form in enumerate(forms):
        matrix[list(form), place, 0] = list(form.values())
    return matrix


class _Limits:
    """The range that rows leave to a form, so that a denominator keeps the sign they give it."""

    def __init__(self, rows: Sequence[Limited]) -> None:
        self._rows: dict[Hashable, list[Limited]] = {}
        for row in rows:
            self._rows.setdefault(_direction(row.form)[0], []).append(row)

    def __call__(self, form: Form) -> tuple[float, float]:
        direction, length = _direction(form)
        lowest, highest = -math.inf, math.inf
        for row in self._rows.get(direction, []) if length else []:
            factor = length / _direction(row.form)[1]
            shifts = form.get(ONE, 0.0), -factor * row.form.get(ONE, 0.0)
            low, high = sorted([factor * row.lower, factor * row.upper])
            lowest = max(lowest, _loosened(-1, low, *shifts))
            highest = min(highest, _loosened(1, high, *shifts))
        return (lowest, highest) if lowest <= highest else (-math.inf, math.inf)


def _direction(form: Form) -> tuple[Hashable, float]:
    """What the multiples of a form's varying part have in common, and which multiple it is."""
    terms = sorted((node, c) for node, c in form.items() if node != ONE and c)
    length = terms[0][1] if terms else 0.0
    return tuple((node, c / length) for node, c in terms), length


def _loosened(side: int, *terms: float) -> float:
    total, size = sum(terms), sum(map(abs, terms))
    return 0.0 if abs(total) < ROUNDING * size else total + side * 2 * ROW * size
