"""Optimise a ratio in Pyomo. Importing this package registers its solvers and transformations."""

import pyomo.environ  # noqa: F401  (registers the subsolvers and writers that we call)

from .errors import UnsupportedModelError
from .expressions import max_of, min_of
from .moved import register_old_names
from .plugin import (
    dinkelbach,  # noqa: F401
    ipopt_casadi,  # noqa: F401
)
from .tools.plots import plot_convergence, plot_sensitivity, plot_trade_off, plot_value_function
from .tools.sensitivities import SensitivityRow, sensitivity
from .tools.sweeps import sweep
from .tools.trade_offs import TradeOffRow, trade_off
from .tools.value_functions import value_function
from .transforms import (
    charnes_cooper,  # noqa: F401
    parametric,  # noqa: F401
)
from .version import __version__

register_old_names()

__all__ = [
    "SensitivityRow",
    "TradeOffRow",
    "UnsupportedModelError",
    "__version__",
    "max_of",
    "min_of",
    "plot_convergence",
    "plot_sensitivity",
    "plot_trade_off",
    "plot_value_function",
    "sensitivity",
    "sweep",
    "trade_off",
    "value_function",
]
