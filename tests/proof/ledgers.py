"""Ledgers of tiny models, to be filled by hand."""

import numpy as np

from pyomo_fractional.modelling.model_reader import active_components, read_model
from pyomo_fractional.proof.evidence import Bound, Reason
from pyomo_fractional.proof.ledger import Gap, Ledger
from tests.support import model_of


def ledger_of(model, **gap):
    ledger = Ledger(read_model(model, active_components(model)), Gap(**gap))
    ledger.usual = 1.0
    return ledger


def on_a_line(**gap):
    """A point's value is its one coordinate, from 0 to 10."""
    return ledger_of(model_of(lambda x: x[0], size=1, bounds=(0, 10)), **gap)


def offer(ledger, value, part=None):
    return ledger.offer(np.array([float(value)]), part or ledger.whole)


def claim(ledger, value, witness="solver", part=None):
    ledger.admit(Bound(value, Reason.GLOBAL_SEARCH, witness), part or ledger.whole)
