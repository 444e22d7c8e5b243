"""Optimise a ratio in Pyomo. Importing this package registers its solvers and transformations."""

import pyomo.environ  # noqa: F401  (the subsolvers and writers that we call)

from .errors import UnsupportedModelError
from .expressions import max_of, min_of
from .plugin import dinkelbach, ipopt_casadi  # noqa: F401
from .transforms import charnes_cooper, parametric  # noqa: F401
from .version import __version__

__all__ = ["UnsupportedModelError", "__version__", "max_of", "min_of"]
