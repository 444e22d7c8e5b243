"""A quadratic as the product of two affine functions, where it is one."""

import math

import numpy as np

from ..tolerances import SAME_NUMBER
from .arithmetic import multiple, multiply
from .functions import Function, Vector
from .live import Live
from .quadratics import bordered_matrix


def affine_factors(function: Function) -> tuple[float, Function, Function] | None:
    """(k, A, B) with function = k·A·B. For a square, A and B are one object."""
    numbers = (function.constant, *function.linear.values(), *function.quadratic.values())
    if function.atoms or not function.quadratic or any(isinstance(c, Live) for c in numbers):
        return None
    first, second = _candidate_factors(function)
    if len(first.linear) * len(second.linear) > 2 * len(function.quadratic):
        return None
    factor = multiple(function, multiply(first, second))
    return (factor, first, second) if factor else None


def _candidate_factors(function: Function) -> tuple[Function, Function]:
    """A and B, up to a multiple, if the quadratic has factors at all."""
    # The symmetric matrix of A·B is a·bᵀ + b·aᵀ. It maps each zero of A onto a multiple of a.
    used, matrix = bordered_matrix(function)
    diagonal, entries = matrix.diagonal(), matrix.tocoo()
    product = diagonal[entries.row] * diagonal[entries.col]
    with np.errstate(invalid="ignore"):
        spread = np.nan_to_num(1 - product / entries.data**2, nan=0.0) * (entries.data != 0)

    def row(place: int) -> Vector:
        return matrix[[place]].toarray()[0]

    def affine(*parts: Vector) -> Function:
        vector = np.sum(parts, axis=0)
        vector[np.abs(vector) <= SAME_NUMBER * np.abs(parts).sum(axis=0)] = 0.0
        terms = {int(j): float(c) for j, c in zip(used, vector, strict=True) if c}
        return Function(terms.pop(-1, 0.0), terms)

    if spread.max() <= SAME_NUMBER and diagonal.min() < 0 < diagonal.max():  # as in x² - 1
        plus, minus = (
            row(int(k)) / math.sqrt(abs(diagonal[k]))
            for k in (diagonal.argmax(), diagonal.argmin())
        )
        first, second = affine(plus, minus), affine(plus, -minus)
    elif spread.max() <= SAME_NUMBER:
        pivot = int(np.abs(diagonal).argmax())
        first = second = affine(row(pivot) / math.sqrt(abs(diagonal[pivot]) or 1.0))
    else:
        best = int(spread.argmax())
        i, j, cross = entries.row[best], entries.col[best], entries.data[best]
        root = -cross * (1 + math.sqrt(spread[best]))
        first = affine(root * row(i), diagonal[i] * row(j))
        second = affine(diagonal[j] * row(i), root * row(j))
    return first, second
