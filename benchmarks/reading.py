"""How reading a model scales with the length and the depth of its expressions."""

import time
import tracemalloc

import pyomo.environ as pyo

from pyomo_fractional.reductions.formulation import Purpose, formulate
from pyomo_fractional.reductions.questions import answered
from pyomo_fractional.subsolvers.highs.answers import LinearAnswers
from pyomo_fractional.transforms.base import read_original


def _model(n, numerator):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(n), bounds=(0, 1))
    m.ratio = pyo.Objective(expr=numerator(list(m.x.values())) / (1 + m.x[0]), sense=pyo.maximize)
    return m


def long_sum(n):
    return _model(n, lambda x: pyo.quicksum((1 + j % 7) * v for j, v in enumerate(x)))


def _nested(n, step):
    def numerator(x):
        expression = x[0]
        for variable in x[1:]:
            expression = step(expression, variable)
        return expression

    return _model(n, numerator)


def nested_linear(n):
    return _nested(n, lambda inner, x: 0.999 * (inner + x))


def nested_roots(n):
    return _nested(n, lambda inner, x: pyo.sqrt(1 + inner + x))


def cost_of_reading(model):
    """Seconds, and the peak megabytes of a second, traced run."""
    began = time.perf_counter()
    answered(formulate(read_original(model), Purpose()), LinearAnswers())
    seconds = time.perf_counter() - began
    tracemalloc.start()
    answered(formulate(read_original(model), Purpose()), LinearAnswers())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 2**20
