"""The section on models with few variables: power control, against SCIP on the model as written."""

from functools import partial
from importlib.util import find_spec

import pyomo.environ as pyo

from . import contenders, interference_families
from .measure import measure
from .settings import label
from .single_ratios import run_ours
from .tables import Ratios, against_ours, cell, header, row

GAP = 1e-4
_INSTANCES = [
    ("sum_rate", (8, 0)),
    ("sum_rate", (12, 0)),
    ("sum_rate", (12, 1)),
    ("sum_rate", (20, 3)),
    ("sum_efficiency", (7, 0)),
    ("served_efficiency", (5, 0)),
    ("efficiency", (10, 0)),
]


def boxes(settings):
    if not interference_families.CHANNELS.exists():
        print("\nThe section on boxes needs the public data.")
        return
    header("Model", "Ours", "SCIP", "SCIP / ours")
    cap, ratios = settings.cap_or(60), Ratios()
    has_peer = settings.peers and find_spec("pyscipopt")
    for family, arguments in _INSTANCES[:1] if settings.quick else _INSTANCES:
        if settings.wants(name := label(family, arguments)):
            build = partial(getattr(interference_families, family), *arguments)
            own = run_ours([build], settings, rel_gap=GAP)
            peer = partial(contenders.scip, cap=cap, rel_gap=GAP)
            theirs = [measure(build, peer, cap)] if has_peer else []
            times = cell(own, [None], pyo.maximize), against_ours(theirs, own, pyo.maximize)
            row(name, *times, ratios.add(theirs, own))
    row("Geometric mean", "", "", ratios.mean)
