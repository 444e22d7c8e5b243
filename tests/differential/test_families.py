"""A few seeds of each family. `python -m tests.differential` runs many."""

import pytest

from tests.differential.combined import RECIPES
from tests.differential.families import FAMILIES, SETUPS, run
from tests.differential.judge import FALSE, SETTLED
from tests.support import need

SEEDS = range(9)  # one for each shape of supremum
RUNS = [(name, solver) for name, family in FAMILIES.items() for solver in family.solvers]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("family", "solver"), RUNS)
def test_nothing_is_false_and_what_is_due_is_proven(family, solver, seed):
    need("highs" if solver in SETUPS else solver, *FAMILIES[family].needs)
    must_prove = solver in FAMILIES[family].proven_on
    ruling = run(family, seed, solver, time_limit=20 if must_prove else 2)
    assert ruling.kind != FALSE, ruling.cause
    assert ruling.kind == SETTLED or not must_prove, ruling.cause


@pytest.mark.parametrize(
    "family, seed, solver",
    [
        ("tiny_floors", 192, "cbc"),
        ("tiny_floors", 873, "cbc"),
        ("idle_plants", 29, "cbc"),
    ],
)
def test_models_on_which_a_subsolver_fails_with_its_own_defaults(family, seed, solver):
    need(solver)
    ruling = run(family, seed, solver)
    assert ruling.kind == SETTLED, ruling.cause


@pytest.mark.parametrize("seed", [73, 1381])
def test_the_point_at_which_scip_ends_an_lp_within_a_gap_is_no_bound(seed):
    need("scip")
    ruling = run("fixed_charges", seed, "scip")
    assert ruling.kind == SETTLED, ruling.cause


def test_an_s_curve_that_is_flat_at_first_gives_the_objective_no_scale():
    need("scip")
    ruling = run("wide_curves", 720, "scip")
    assert ruling.kind == SETTLED, ruling.cause


def test_a_small_constant_beside_a_huge_big_m_is_not_taken_for_rounding():
    ruling = run("jumps", 819)
    assert ruling.kind == SETTLED, ruling.cause


@pytest.mark.parametrize("setup", ["boxes", "no_boxes"])
@pytest.mark.parametrize("family", [*RECIPES, "integer_sums", "plane_sums", "fixed_charges"])
def test_the_box_tree_and_the_other_methods_are_each_right_alone(family, setup):
    """Together, the first to close the gap would hide a fault in the others."""
    need(*FAMILIES[family].needs * (setup == "no_boxes"))
    for seed in range(4):
        ruling = run(family, seed, setup, time_limit=20 if setup == "boxes" else 1)
        assert ruling.kind != FALSE, ruling.cause
        assert ruling.kind == SETTLED or setup != "boxes", ruling.cause
