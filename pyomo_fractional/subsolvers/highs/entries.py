"""HiGHS drops tiny entries of a matrix, and refuses huge ones."""

import numpy as np
from scipy import sparse

from ...algebra.functions import Box, Mask, Vector
from ...algebra.linear_system import LinearSystem
from ...algebra.reuse import reused
from ...tolerances import MATRIX_RANGE, SAME_NUMBER


@reused
def is_within_range(system: LinearSystem) -> bool:
    """Whether HiGHS takes the rows just as they are, whatever the bounds."""
    sizes = np.abs(system.matrix.data)
    return not (((sizes > 0) & (sizes < MATRIX_RANGE[0])) | (sizes > MATRIX_RANGE[1])).any()


def has_faint_entries(system: LinearSystem, box: Box) -> Mask:
    """Which entries a solver would take for 0, though they can matter."""
    sizes = system.sizes.data
    faint = (sizes > 0) & (sizes < MATRIX_RANGE[0])
    if faint.any():
        reach = np.maximum(np.abs(box[0]), np.abs(box[1]))[system.matrix.indices]
        largest = np.zeros(len(system.lower))
        np.maximum.at(largest, system.owners, sizes)
        faint &= sizes * np.where(faint, reach, 0.0) > SAME_NUMBER * largest[system.owners]
    return faint


def within_range(rows: LinearSystem, box: Box) -> tuple[Vector, LinearSystem]:
    """Multiples of the rows whose entries HiGHS keeps. Any that it cannot keep widen the limits."""
    (low, high), sizes, count = MATRIX_RANGE, rows.sizes.data, len(rows.lower)
    faint = has_faint_entries(rows, box)
    if not (faint.any() or (sizes > high).any()):
        return np.ones(count), rows
    least, largest = np.full(count, low), np.zeros(count)
    np.minimum.at(least, rows.owners[faint], sizes[faint])
    np.maximum.at(largest, rows.owners, sizes)
    largest[largest == 0] = 1.0
    wanted = np.maximum(low / least, np.where(least < low, 1 / largest, 1.0))
    factors = 2.0 ** np.ceil(np.log2(np.minimum(wanted, high / largest)))
    matrix = sparse.csr_array(sparse.diags(factors) @ rows.matrix)
    scaled = LinearSystem(matrix, factors * rows.lower, factors * rows.upper)
    lost = has_faint_entries(scaled, box)
    ends = np.sort([matrix.data[lost] * end[matrix.indices[lost]] for end in box], axis=0)
    below, above = (np.bincount(scaled.owners[lost], end, count) for end in ends)
    matrix.data[lost] = 0.0
    return factors, LinearSystem(matrix, scaled.lower - above, scaled.upper - below)
