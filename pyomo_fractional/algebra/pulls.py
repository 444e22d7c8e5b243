"""In which directions an objective and the rows pull each atom."""

import math
from collections import defaultdict
from collections.abc import Iterable

from .functions import Atom, Function, atoms_within
from .program import Program

UP, DOWN = 1, -1
Wish = tuple[float, Function]  # it is wanted large if the weight is positive, and else small


def wishes_of_rows(program: Program) -> list[Wish]:
    rows = program.curved_rows
    return [
        *((UP, row.function) for row in rows if row.lower > -math.inf),
        *((DOWN, row.function) for row in rows if row.upper < math.inf),
    ]


def pulls(program: Program, wishes: Iterable[Wish]) -> dict[Atom, set[int]]:
    """Both directions, wherever the slopes on the way have no proven sign."""
    wishes = list(wishes)
    found: dict[Atom, set[int]] = defaultdict(set)

    def spread(weight: float, function: Function) -> None:
        for atom, coefficient in function.atoms.items() if weight else ():
            found[atom].add(UP if weight * float(coefficient) > 0 else DOWN)

    for wish in wishes:
        spread(*wish)
    atoms = atoms_within(function for _, function in wishes)
    for atom in reversed(atoms):
        for slope, arg in zip(program.curvatures.slopes(atom), atom.args, strict=True):
            for direction in found[atom] if slope else (UP, DOWN):
                spread(direction * (slope or 1) * bool(found[atom]), arg)
    return {atom: found[atom] for atom in atoms}
