"""Errors in what the user gave, as opposed to failures of a subsolver."""

from pyomo.contrib.solver.common.util import IncompatibleModelError


class UnsupportedModelError(IncompatibleModelError, ValueError):
    """The model cannot be taken. The message names the component, the cause and the way out."""


class OptionError(ValueError):
    """An option that a subsolver does not have, or a value that it rejects."""
