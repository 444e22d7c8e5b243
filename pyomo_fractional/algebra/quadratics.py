"""The matrix of a quadratic, and whether it is semidefinite."""

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from ..tolerances import SEMIDEFINITE
from .functions import Function


def is_sum_of_squares(function: Function) -> bool:
    """Whether a function is a quadratic that is nowhere negative."""
    if function.atoms or not function.quadratic:
        return False
    if not all(function.quadratic.get((j, j), 0.0) > 0 for j in next(iter(function.quadratic))):
        return False
    return is_semidefinite(bordered_matrix(function)[1])


def bordered_matrix(
    function: Function, with_border: bool = True
) -> tuple[np.ndarray, sparse.csr_array]:
    """A quadratic's columns, and twice its symmetric matrix. The column -1 stands for 1."""
    first, second, values = function.quadratic_arrays
    if with_border:
        columns, linear = function.linear_arrays
        first = np.concatenate([first, columns, [-1]])
        second = np.concatenate([second, np.full(len(columns) + 1, -1)])
        values = np.concatenate([values, linear, [float(function.constant)]])
    used, places = np.unique(np.concatenate([first, second]), return_inverse=True)
    half = sparse.csr_array((values, np.split(places, 2)), shape=(len(used), len(used)))
    return used, half + half.T


def is_semidefinite(matrix: sparse.csr_array) -> bool:
    """Whether a symmetric matrix is positive semidefinite, up to rounding, at any scale."""
    diagonal = matrix.diagonal()
    used = abs(matrix).sum(axis=1) > 0
    if (diagonal[used] <= 0).any():
        return False
    if matrix.count_nonzero() == used.sum():
        return True
    unit = sparse.diags(1 / np.sqrt(diagonal[used]))
    shifted = unit @ matrix[used][:, used] @ unit + SEMIDEFINITE * sparse.identity(used.sum())
    try:
        if shifted.nnz > 0.05 * shifted.shape[0] ** 2:
            linalg.cholesky(shifted.toarray())
            return True
        # With no pivoting, the signs of U's diagonal are those of the eigenvalues.
        lu = splu(shifted.tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    except (linalg.LinAlgError, RuntimeError):
        return False
    return bool((lu.perm_r == lu.perm_c).all() and (lu.U.diagonal() > 0).all())
