"""Rows that limit a ratio of affine functions, as arrays. DEA and blending have thousands."""

from collections.abc import Sequence

import numpy as np

from .affine import Affine
from .functions import Function, Mask, Vector

Limited = tuple[float, Function, float]


def is_linear_ratio(function: Function) -> bool:
    """Whether it is a constant plus a multiple of a ratio of affine functions."""
    atom = function.sole_atom and function.sole_atom[1]
    return atom is not None and atom.operator == "div" and all(f.is_affine for f in atom.args)


class RatioRows:
    """lower <= offset + weight·top/bottom <= upper, for those of some rows that have this shape."""

    def __init__(self, rows: Sequence[Limited], size: int) -> None:
        self.chosen: Mask = np.array([is_linear_ratio(row[1]) for row in rows], dtype=bool)
        own = [row for row, is_chosen in zip(rows, self.chosen, strict=True) if is_chosen]
        atoms = [atom for _, function, _ in own for atom in function.atoms]
        self.tops, self.bottoms = (Affine([a.args[k] for a in atoms], size) for k in (0, 1))
        self._has_columns = np.diff(self.tops.matrix.indptr) > 0  # a constant top is exact
        numbers = [(low, high, f.constant, *f.atoms.values()) for low, f, high in own]
        table = np.array(numbers, dtype=float).reshape(-1, 4).T.copy()
        self.lower, self.upper, self.offsets, self.weights = table

    @property
    def has_numbers(self) -> bool:
        """Whether no coefficient is undefined or infinite, and each limit is one."""
        parts = (v for f in (self.tops, self.bottoms) for v in (f.matrix.data, f.constants))
        is_finite = all(np.isfinite(v).all() for v in (self.offsets, self.weights, *parts))
        return is_finite and bool((self.lower < np.inf).all() and (self.upper > -np.inf).all())

    def at(self, point: Vector) -> tuple[Vector, Vector]:
        """Their values and magnitudes, as an `Evaluation` has them."""
        with np.errstate(all="ignore"):
            (top, above), (bottom, below) = self.tops.at(point), self.bottoms.at(point)
            ratios = top / bottom
            # An argument that has overflowed has no value either: 1/inf would pass for 0.
            ratios[~(np.isfinite(ratios) & np.isfinite(bottom))] = np.nan
            sizes = np.abs(ratios)
            for carried in (
                above * self._has_columns / np.abs(bottom),
                below * np.abs(ratios / bottom),
            ):
                sizes = sizes + np.where(np.isfinite(carried), carried, 0.0)
            values = self.offsets + self.weights * ratios
            magnitudes = np.abs(self.offsets) + np.abs(self.weights) * sizes
        return values, magnitudes
