"""Solve with a part of the machinery alone. Each takes a pytest MonkeyPatch."""

from pyomo_fractional import solve
from pyomo_fractional.reductions import plain
from pyomo_fractional.reductions.formulation import Formulation
from pyomo_fractional.search import driver, rivals
from pyomo_fractional.subsolvers import choice


def highs_alone(patch):
    """As after the base install: no CasADi, no PySCIPOpt, and no solver's executable."""
    for name in choice._BUILT_IN.keys() - {"highs"}:
        patch.setitem(choice._BUILT_IN, name, lambda: None)
    patch.setattr(choice, "_from_factories", lambda name: None)


def no_box_tree(patch):
    """As if the model had too many variables for it."""
    patch.setattr(rivals, "_FEW", -1)


def box_tree_alone(patch):
    """With no reduction, no other method and no subsolver."""

    def unreduced(progress):
        reading = progress.ledger.reading
        formulation = Formulation(reading, [plain.as_written(reading)])
        progress.ledger.usual = formulation.usual_size
        yield formulation

    patch.setattr(solve, "_formulations", unreduced)
    patch.setattr(driver, "TACTICS", ())
    patch.setattr(solve, "rivals_for", lambda progress: [rivals.BoxTree(progress)])
