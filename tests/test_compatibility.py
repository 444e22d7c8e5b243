"""What must hold on each version of Pyomo. `ci/release` runs it on the oldest."""

import pickle

import pytest
from pyomo.contrib.solver.common.factory import SolverFactory as NewFactory
from pyomo.contrib.solver.common.solution_loader import PersistentSolutionLoader
from pyomo.contrib.solver.common.util import NoSolutionError

from tests.cases import CASES
from tests.support import model_of, solve_new


def test_our_loader_answers_to_the_name_that_this_pyomo_uses():
    m = model_of(lambda x: x[0] / (1 + x[1]), bounds=(0, 2))
    loader = NewFactory("dinkelbach").solve(m, load_solutions=False).solution_loader
    is_old = "get_primals" in vars(PersistentSolutionLoader)
    assert (loader.get_primals if is_old else loader.get_vars)([m.x[0]])[m.x[0]] == 2
    loader.load_vars([m.x[0]])
    assert (m.x[0].value, m.x[1].value) == (2, None)


@pytest.mark.parametrize("call", ["load_vars", "load_solution", "get_duals", "get_reduced_costs"])
def test_a_loader_without_a_solution_says_why(call):
    results = solve_new(CASES["no_feasible_point"].build())
    with pytest.raises(NoSolutionError, match="infeasible"):
        getattr(results.solution_loader, call)()
    results = pickle.loads(pickle.dumps(solve_new(model_of(lambda x: x[0], bounds=(0, 2)))))
    with pytest.raises(NoSolutionError, match="pickled"):
        getattr(results.solution_loader, call)()
