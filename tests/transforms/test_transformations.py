import pyomo.environ as pyo
import pytest

from benchmarks.families import production
from pyomo_fractional import UnsupportedModelError
from tests.cases import CASES, paper
from tests.support import PAPER_RATIO, model_of, need, objective, optimum, restored, solve

parametric = pyo.TransformationFactory("fractional.parametric")
charnes_cooper = pyo.TransformationFactory("fractional.charnes_cooper")


def iterate_by_hand(m, solver="highs"):
    block, solver = m.fractional, pyo.SolverFactory(solver)
    pick = min if block.objective.sense == pyo.maximize else max
    for _ in range(25):
        solver.solve(m)
        parts = zip(block.numerator.values(), block.denominator.values(), strict=True)
        block.q = pick(pyo.value(top / bottom) for top, bottom in parts)
    return block.q.value


@pytest.mark.parametrize(
    "name",
    [
        "paper",
        "negative_denominator",
        "ratio_defines_a_variable",
        "ratio_multiplied_out",
        "distance_to_target",
    ],
)
def test_the_output_can_be_solved_by_hand_and_reversed(name):
    m = CASES[name].build()
    with restored(m, but_values=True):
        token = parametric.apply_to(m)
        assert not m.obj.active
        assert iterate_by_hand(m) == pytest.approx(CASES[name].value)
        parametric.apply_to(m, reverse=token)
    assert objective(m) == pytest.approx(CASES[name].value)
    with pytest.raises(ValueError, match="reversed already"):
        parametric.apply_to(m, reverse=token)


@pytest.mark.parametrize("solver", ["highs", "glpk"])
@pytest.mark.parametrize("transformation", [parametric, charnes_cooper])
def test_the_output_can_be_given_to_our_solver(transformation, solver):
    original = CASES["ratio_multiplied_out"].build()
    with restored(original):
        m = transformation.create_using(original)
    with restored(m, but_values=True):
        pyo.SolverFactory("dinkelbach").solve(m, solver=need(solver) or solver)
    assert m.z.value == pytest.approx(-8 / 3)


def test_the_parts_are_the_users():
    m = parametric.create_using(paper())
    m.x, m.y, m.fractional.q = 1, 1, 2
    block = m.fractional
    assert [pyo.value(e) for e in (block.numerator, block.denominator, block.objective)] == [
        -1,
        4,
        -9,
    ]
    assert iterate_by_hand(m) == pytest.approx(PAPER_RATIO)


def test_products_in_the_denominator_suit_persistent_solvers():
    m = model_of(lambda x: (x[0] + x[1]) / (3 + x[0] ** 2 + x[0] * x[1] + x[1] ** 2), bounds=(0, 5))
    assert iterate_by_hand(parametric.create_using(m)) == pytest.approx(1 / 3)


def with_params():
    m = model_of(lambda x: 0, bounds=(0, 2))
    m.gain, m.share, m.most = (pyo.Param(mutable=True, initialize=p) for p in (0, 0.5, 2))
    m.x[0].bounds = (1, m.most)
    m.mix = pyo.Constraint(expr=m.x[1] / (m.x[0] + m.x[1]) <= m.share)
    m.obj.expr = (m.x[0] + m.gain * m.x[1]) / (1 + m.x[0] + m.x[1]) + m.gain
    return m


def change_params(m):
    m.gain, m.share, m.most = 4, 0.25, 3
    return (3 + 4) / 5 + 4


def test_params_stay_mutable():
    m = parametric.create_using(with_params())
    best = change_params(m)
    assert iterate_by_hand(m) == pytest.approx(best)
    m = charnes_cooper.create_using(with_params())
    change_params(m)
    pyo.SolverFactory("highs").solve(m)
    assert objective(m) == pytest.approx(best)


def test_kinks_are_lifted():
    m = model_of(lambda x: (1 + x[0]) / (1 + abs(x[0] - 2) + abs(x[1] - 1)), bounds=(0, 5))
    assert iterate_by_hand(parametric.create_using(m)) == pytest.approx(3)


def test_an_unproven_sign_is_warned_of(caplog):
    parametric.apply_to(CASES["pole_inside_the_set"].build())
    assert "not proven to keep one sign" in caplog.text


@pytest.mark.parametrize(
    "transformation, build, message",
    [
        (parametric, CASES["sum_of_ratios"].build, "sum of ratios"),
        (parametric, lambda: parametric.create_using(paper()), "already has"),
        (charnes_cooper, paper, "numerator is not linear"),
        (charnes_cooper, CASES["pole_inside_the_set"].build, "either sign"),
    ],
)
def test_a_refusal_changes_nothing(transformation, build, message):
    m = build()
    with restored(m), pytest.raises(UnsupportedModelError, match=message):
        transformation.apply_to(m)


@pytest.mark.parametrize("build", [lambda: production(40), CASES["negative_denominator"].build])
def test_the_charnes_cooper_lp_is_solved_written_and_mapped_back(build, tmp_path):
    m, best = build(), optimum(build())
    with restored(m, but_values=True):
        token = charnes_cooper.apply_to(m)
        pyo.SolverFactory("highs").solve(m)
        assert objective(m) == pytest.approx(best)
        for name in ("model.lp", "model.mps"):
            # A copy, since Pyomo's MPS writer leaves a cache on the model.
            m.clone().write(str(tmp_path / name), io_options={"symbolic_solver_labels": True})
            assert "normalisation" in (tmp_path / name).read_text()
        charnes_cooper.apply_to(m, reverse=token)
    assert objective(m) == pytest.approx(best)


def test_a_direction_is_not_mapped_back(caplog):
    m = CASES["supremum_at_infinity"].build()
    token = charnes_cooper.apply_to(m)
    pyo.SolverFactory("highs").solve(m)
    charnes_cooper.apply_to(m, reverse=token)
    assert m.x.value is None
    assert "t = 0" in caplog.text


@pytest.mark.parametrize(
    "edit",
    [
        lambda m: m.fractional.add_component("cut", pyo.Constraint(expr=m.x <= 0.1)),
        lambda m: m.fractional.objective.set_sense(pyo.minimize),
        lambda m: m.fractional.numerator.set_value(m.x),
    ],
)
def test_the_solver_does_not_ignore_an_edit_to_the_block(edit):
    m = parametric.create_using(paper())
    assert solve(m.clone()).extra_info.is_global
    edit(m)
    with pytest.raises(UnsupportedModelError, match="'fractional' was changed"):
        solve(m)


def test_the_solver_does_not_ignore_a_row_on_the_blocks_variables():
    m = charnes_cooper.create_using(production(10))
    m.cut = pyo.Constraint(expr=m.fractional.t >= 1)
    with pytest.raises(UnsupportedModelError, match="fractional.t"):
        solve(m)


def test_reverse_needs_the_token():
    with pytest.raises(ValueError, match="token"):
        parametric.apply_to(parametric.create_using(paper()), reverse=True)


def test_terms_that_are_equal_only_while_a_param_is_zero_stay_apart():
    m = model_of(lambda x: 0, size=1, bounds=(0, 2), initialize=0.7)
    m.p = pyo.Param(mutable=True, initialize=0)
    top = pyo.exp(-m.p * m.x[0]) + pyo.exp(-2 * m.p * m.x[0])
    m.obj.expr = top / (1 + m.x[0])
    parametric.apply_to(m)
    m.p = 1
    assert pyo.value(m.fractional.numerator) == pytest.approx(pyo.value(top))


def with_an_extreme_entry(name):
    """The denominator is at most -1, and the ratio's minimum is -4."""
    m = pyo.ConcreteModel()
    m.x, m.y, m.z = pyo.Var(bounds=(0, 4)), pyo.Var(bounds=(0, 4)), pyo.Var(bounds=(0, 1))
    m.apart = pyo.Constraint(expr=m.y >= m.x + 1)
    if name == "huge":
        m.switch = pyo.Constraint(expr=m.x <= 1e15 * m.z)
    else:
        m.z.setub(1e11)
        m.switch = pyo.Constraint(expr=1e-10 * m.z >= m.x + 1)
    m.obj = pyo.Objective(expr=(m.x + 1) / (m.x - m.y))
    return m


@pytest.mark.parametrize("name", ["huge", "tiny"])
def test_a_sign_is_judged_rightly_beside_entries_beyond_the_range_of_highs(name):
    m = with_an_extreme_entry(name)
    m.x.value, m.y.value = 3, 4
    block = parametric.create_using(m).fractional
    assert (pyo.value(block.numerator), pyo.value(block.denominator)) == (-4, 1)
    block = charnes_cooper.create_using(m).fractional
    block.y["x"].value, block.y["y"].value, block.t.value = 3, 4, 1
    assert (pyo.value(block.normalisation.body), pyo.value(block.objective)) == (1, -4)


def test_a_power_whose_mutable_exponent_is_minus_one_is_a_denominator():
    m = model_of(lambda x: 0, size=1, bounds=(0, 2))
    m.p = pyo.Param(mutable=True, initialize=-1)
    m.obj.expr = (1 + 3 * m.x[0]) * (1 + m.x[0]) ** m.p
    assert iterate_by_hand(parametric.create_using(m)) == pytest.approx(7 / 3)
