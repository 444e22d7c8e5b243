"""Optimise a ratio in Pyomo. Importing this package registers its solvers and transformations."""

import pyomo.environ  # noqa: F401  (registers the subsolvers and writers that we call)

from .errors import UnsupportedModelError
from .expressions import max_of, min_of
from .plots import plot_convergence, plot_value_function
from .plugin import dinkelbach, ipopt_casadi  # noqa: F401
from .sweeps import sweep
from .transforms import charnes_cooper, parametric  # noqa: F401
from .value_functions import value_function
from .version import __version__

__all__ = [
    "UnsupportedModelError",
    "__version__",
    "max_of",
    "min_of",
    "plot_convergence",
    "plot_value_function",
    "sweep",
    "value_function",
]
