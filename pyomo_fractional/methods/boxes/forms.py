"""Linear forms in the nodes of a tape, as one matrix."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from .graph import Form
from .ranges import EPSILON, Array, Range

OUTWARDS = np.array([[-1.0], [1.0]])  # for a lower and an upper end
_SPARSE = 12  # with fewer than one entry in so many, a sparse product is faster than a dense one
_SMALL = 400  # entries; a matrix of that size is always dense


class _Matrix:
    """In its products, a missing entry times infinity or NaN is 0."""

    def __init__(self, entries: Array, rows: Array, columns: Array, shape: tuple[int, int]) -> None:
        self._triplets, self._shape, self._dense = (entries, (rows, columns)), shape, None
        if math.prod(shape) <= max(_SMALL, _SPARSE * len(entries)):
            self._dense = np.zeros(shape)
            self._dense[rows, columns] = entries

    @cached_property
    def _sparse(self) -> sparse.csr_array:
        return sparse.csr_array(self._triplets, self._shape)

    def __matmul__(self, other: Array) -> Array:
        if self._dense is not None:
            product = self._dense @ other
            if not math.isnan(product.min(initial=0.0)):
                return product
        return self._sparse @ other


class Forms:
    def __init__(self, forms: Sequence[Form], places: Array) -> None:
        """`places` has the row of each of the graph's nodes in the tape's arrays."""
        self.count, counts = len(forms), np.array([len(form) for form in forms], dtype=int)
        self._rows, self._terms = (
            np.repeat(np.arange(self.count), counts),
            np.repeat(counts, counts),
        )
        self.nodes = places[[node for form in forms for node in form]]
        self._entries = np.array([c for form in forms for c in form.values()], dtype=float)
        used, self._columns = np.unique(self.nodes, return_inverse=True)
        self._used: Array | slice = used
        self._width = len(used)
        if len(used) and used[-1] < 2 * len(used):  # a few idle columns cost less than a copy
            self._width = int(used[-1]) + 1
            self._used, self._columns = slice(self._width), self.nodes
        self.whole: Array | None = None  # the forms whose values are whole numbers
        self.snaps = np.zeros((self.count, 1), dtype=bool)  # what rounding leaves of 0 is 0
        self.limits: Range | None = None  # what the model's rows say of each form

    @cached_property
    def _signed(self) -> _Matrix:
        return _Matrix(self._entries, self._rows, self._columns, (self.count, self._width))

    @cached_property
    def _unsigned(self) -> _Matrix:
        return _Matrix(np.abs(self._entries), self._rows, self._columns, (self.count, self._width))

    @cached_property
    def _transposes(self) -> list[_Matrix]:
        """Unsigned and signed."""
        both = np.abs(self._entries), self._entries
        return [
            _Matrix(part, self._columns, self._rows, (self._width, self.count)) for part in both
        ]

    @cached_property
    def _of_ends(self) -> list[_Matrix]:
        """From the nodes' lower and upper ends to the forms', and to their rounding errors."""
        sizes, negative = np.abs(self._entries), self._entries < 0
        rows = np.append(self._rows, self._rows + self.count)
        ends = np.append(2 * self._columns + negative, 2 * self._columns + ~negative)
        is_exact = (self._terms == 1) & ((self.nodes == 0) | (sizes == 1))
        errors = sizes * EPSILON * (self._terms + 1) * ~is_exact
        matrices, shape = [], (2 * self.count, 2 * self._width)
        for entries in (np.append(self._entries, self._entries), np.append(errors, errors)):
            used = entries != 0
            matrices.append(_Matrix(entries[used], rows[used], ends[used], shape))
        return matrices

    def values(self, nodes: Array) -> Array:
        values = self._signed @ nodes[self._used]
        return values if self.limits is None else np.clip(values, *self.limits)

    def sizes(self, nodes: Array) -> Array:
        """From the nodes' absolute values."""
        return self._unsigned @ nodes[self._used]

    def ranges(self, ends: Array) -> Range:
        """Rounded outwards. `ends` is by node, side and box."""
        (sums, errors), boxes = self._of_ends, ends.shape[-1]
        flat = ends[self._used].reshape(2 * self._width, boxes)
        found = (sums @ flat).reshape(2, self.count, boxes)
        error = (errors @ np.abs(flat)).reshape(found.shape)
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
        added = self._transposes[signed] @ weights.reshape(self.count, -1)
        onto[self._used] += added.reshape(self._width, *weights.shape[1:])
