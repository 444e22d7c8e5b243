"""Linear forms in the nodes of a tape, as one sparse matrix."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from .graph import Form
from .ranges import EPSILON, Array, Range


class Forms:
    """Products with a sparse matrix never multiply an infinite end by a coefficient of 0."""

    def __init__(self, forms: Sequence[Form], places: Array) -> None:
        """`places` has the row of each of the graph's nodes in the tape's arrays."""
        self.count, self._nodes = len(forms), len(places)
        self.starts = np.cumsum([0, *map(len, forms)], dtype=np.int32)
        self.nodes = places[[node for form in forms for node in form]].astype(np.int32)
        self.coefficients = np.array([c for form in forms for c in form.values()], dtype=float)
        self._width = int(self.nodes.max(initial=0)) + 1
        self.whole: Array | None = None  # the forms whose values are whole numbers
        self.snaps = np.zeros((self.count, 1), dtype=bool)  # what rounding leaves of 0 is 0
        self.limits: Range | None = None  # what the model's rows say of each form

    def _matrix(self, entries: Array) -> sparse.csr_array:
        return sparse.csr_array((entries, self.nodes, self.starts), (self.count, self._width))

    def _transpose(self, entries: Array) -> sparse.csc_array:
        return sparse.csc_array((entries, self.nodes, self.starts), (self._width, self.count))

    @cached_property
    def _signed(self) -> sparse.csr_array:
        return self._matrix(self.coefficients)

    @cached_property
    def _unsigned(self) -> sparse.csr_array:
        return self._matrix(np.abs(self.coefficients))

    @cached_property
    def _signed_transpose(self) -> sparse.csc_array:
        return self._transpose(self.coefficients)

    @cached_property
    def _unsigned_transpose(self) -> sparse.csc_array:
        return self._transpose(np.abs(self.coefficients))

    @cached_property
    def _of_ends(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """From the nodes' lower and upper ends to the forms', and to their rounding errors."""
        negative, counts = self.coefficients < 0, np.diff(self.starts)
        ends = np.concatenate([self.nodes + self._nodes * side for side in (negative, ~negative)])
        starts = np.append(self.starts, self.starts[1:] + self.starts[-1])
        terms = np.repeat(counts, counts)
        is_exact = (terms == 1) & ((self.nodes == 0) | (np.abs(self.coefficients) == 1))
        errors = np.abs(self.coefficients) * EPSILON * (terms + 1) * ~is_exact
        matrices = [
            sparse.csr_array(
                (np.tile(entries, 2), ends.astype(np.int32), starts.copy()),
                (2 * self.count, 2 * self._nodes),
            )
            for entries in (self.coefficients, errors)
        ]
        for matrix in matrices:
            matrix.eliminate_zeros()
        return matrices[0], matrices[1]

    def values(self, nodes: Array) -> Array:
        values = self._signed @ nodes[: self._width]
        return values if self.limits is None else np.clip(values, *self.limits)

    def sizes(self, nodes: Array) -> Array:
        """From the nodes' absolute values."""
        return self._unsigned @ nodes[: self._width]

    def ranges(self, ends: Array, sizes: Array) -> Range:
        """Rounded outwards, from the nodes' ends and their absolute values."""
        sums, errors = self._of_ends
        shape, boxes = (2, self.count, ends.shape[-1]), ends.shape[-1]
        found = (sums @ ends.reshape(-1, boxes)).reshape(shape)
        error = (errors @ sizes.reshape(-1, boxes)).reshape(shape)
        vanished = np.abs(found) < error
        lo, hi = found
        lo -= error[0]
        hi += error[1]
        if vanished.any():
            found[vanished & self.snaps] = 0.0
        if math.isnan(found.min(initial=0.0)):
            lo[np.isnan(lo)], hi[np.isnan(hi)] = -np.inf, np.inf
        if self.whole is not None:
            lo[self.whole], hi[self.whole] = np.ceil(lo[self.whole]), np.floor(hi[self.whole])
        return Range(lo, hi) if self.limits is None else Range(lo, hi).within(*self.limits)

    def spread(self, weights: Array, onto: Array, signed: bool = True) -> None:
        """Add the weights of the forms to those of the nodes."""
        matrix = self._signed_transpose if signed else self._unsigned_transpose
        added = matrix @ weights.reshape(self.count, -1)
        onto[: self._width] += added.reshape(self._width, *weights.shape[1:])
