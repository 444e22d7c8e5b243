"""An LP that stays in HiGHS from solve to solve, and is told only what differs."""

import numpy as np

from ...algebra.functions import Box
from ...algebra.linear_system import LinearSystem
from ...algebra.program import Program
from .entries import is_within_range
from .linear_program import LinearProgram

_FEW_CHANGES = 100  # entries; or a twentieth of all. More are passed faster as a whole matrix.


class Resident:
    def __init__(self) -> None:
        self._lp: LinearProgram | None = None
        self._count = 0  # of the rows, without the further ones
        self._first_box: Box = np.empty(0), np.empty(0)

    def holding(
        self, system: LinearSystem, program: Program, further: LinearSystem | None = None
    ) -> LinearProgram:
        """With some of a program's rows, its bounds, and further rows that change every time."""
        lp, self._lp = self._lp, None  # an error must not leave it half changed
        count = len(system.lower) + (len(further.lower) if further else 0)
        fits = lp is not None and lp.system.matrix.shape == (count, program.size)
        basis = lp.highs.getBasis() if lp and fits and further else None
        if lp is None or not self._has_changed(lp, system, program.bounds):
            basis = lp.highs.getBasis() if lp and fits and not further else basis
            lp, self._first_box = LinearProgram(system, program.bounds), program.bounds
        lp.set_box(program.bounds, lambda: program.box)
        if further:
            lp.add_rows(further)
        if basis is not None and basis.valid:
            lp.highs.setBasis(basis)
        self._lp, self._count = lp, len(system.lower)
        return lp

    def add_rows(self, rows: LinearSystem) -> None:
        """For good. It must hold no further ones."""
        lp, self._lp = self._lp, None
        assert lp
        lp.add_rows(rows)
        self._lp, self._count = lp, self._count + len(rows.lower)
        self._first_box = (
            np.maximum(self._first_box[0], lp.box[0]),
            np.minimum(self._first_box[1], lp.box[1]),
        )

    def _has_changed(self, lp: LinearProgram, system: LinearSystem, box: Box) -> bool:
        """Whether it could be brought to hold these rows."""
        if (self._count, lp.size) != system.matrix.shape:
            return False
        lp.keep_rows(np.arange(len(lp.system.lower)) < self._count)
        old = lp.system
        if old is system and is_within_range(system):
            return True
        entries = system.entries_unlike(old)
        if len(entries[0]) > max(_FEW_CHANGES, system.matrix.nnz / 20):
            return False
        if is_within_range(old) and is_within_range(system):
            lp.change_to(system, entries)
            return True
        # What HiGHS was given in place of extreme entries holds only for the bounds of that time.
        is_inside = (box[0] >= self._first_box[0]).all() and (box[1] <= self._first_box[1]).all()
        has_same_limits = np.array_equal((old.lower, old.upper), (system.lower, system.upper))
        return bool(is_inside) and has_same_limits and not len(entries[0])
