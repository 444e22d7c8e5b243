"""The sections on one ratio: against a hand loop, the floor, and other tools."""

import shutil
from functools import partial
from importlib.util import find_spec

import pyomo.environ as pyo

from . import contenders, families
from .measure import Answer, measure
from .settings import label
from .tables import Ratios, against_ours, cell, header, row

MIP_FILES = ("lseu", "gt2", "p0201", "p0548", "dcmulti", "khb05250", "rgn")
HYDROGEN = {2190: 3.867180896, 4380: 3.976670403}  # hours: the optimum, for seed 1
CAP = 120  # seconds, for a peer


def run_ours(builds, settings, contender=contenders.ours, **options):
    limited = partial(contender, limit=settings.limit, **options)
    return [measure(build, limited, settings.limit) for build in builds]


def _floors(builds, own, settings):
    """They check our values, so they run without the peers too. Each needs a proven q."""
    if any(run.fault for run in own):
        return []
    return [
        measure(build, partial(contenders.floor, optimum=run.value), settings.limit)
        for build, run in zip(builds, own, strict=True)
    ]


def linear(settings):
    quick = settings.quick
    sizes = {"production": (2000,), "transport": (30, 60), "facilities": (15, 40)} if quick else {}
    builders = {
        name: partial(getattr(families, name), *sizes.get(name, ()))
        for name in ("production", "transport", "facilities")
    }
    if families.DATA.exists():
        builders |= {
            name: partial(families.from_mps, name) for name in MIP_FILES[: 2 if quick else None]
        }
    header("Family", "Ours", "Hand loop", "Floor", "Hand loop / ours", "Ours / floor")
    speedups, overheads, shares = Ratios(), Ratios(2), []
    for name in filter(settings.wants, builders):
        builds = [partial(builders[name], seed=seed) for seed in settings.seeds]
        own, hand = run_ours(builds, settings), []
        if settings.peers:
            hand = [measure(build, contenders.hand_loop, settings.cap_or(CAP)) for build in builds]
            shares += [
                a.seconds / b.seconds for a, b in zip(own, hand, strict=True) if b.seconds > 1
            ]
        floors = _floors(builds, own, settings)
        times = cell(own), against_ours(hand, own), against_ours(floors, own)
        row(name, *times, speedups.add(hand, own), overheads.add(own, floors))
    row("Geometric mean", "", "", "", speedups.mean, overheads.mean)
    if shares:
        print(f"\nWorst ours / hand loop, where that takes over a second: {max(shares):.2f}")


def hydrogen(settings):
    header("Model", "Ours", "Floor", "Ours / floor")
    for hours in (730,) if settings.quick else (2190, 4380, 8760):
        if not settings.wants(name := label("hydrogen", [hours])):
            continue
        builds = [partial(families.hydrogen, hours, seed) for seed in settings.seeds]
        own = run_ours(builds, settings)
        known = [
            Answer(HYDROGEN[hours]) if seed == 1 and hours in HYDROGEN else None
            for seed in settings.seeds
        ]
        floors = _floors(builds, own, settings)
        times = cell(own, known, pyo.minimize), against_ours(floors, own)
        row(name, *times, Ratios(2).add(own, floors))


def _versus(name, builds, others, settings, own_contender=contenders.ours, cap=CAP):
    if not settings.wants(name):
        return
    own = run_ours(builds, settings, own_contender)
    for peer, contender in others.items() if settings.peers else ():
        runs = [measure(build, contender, settings.cap_or(cap)) for build in builds]
        row(name, peer, cell(own), against_ours(runs, own), Ratios().add(runs, own))
    if not (settings.peers and others):
        row(name, "-", cell(own), "-", "-")


def peers(settings):
    def seeded(builder, *size):
        return [partial(builder, *size, seed=seed) for seed in settings.seeds]

    def cvxpy(*solvers):
        runs = {f"CVXPY, {s}": partial(contenders.cvxpy_dqcp, solver=s) for s in solvers}
        return runs if find_spec("cvxpy") else {}

    quick, versus = settings.quick, partial(_versus, settings=settings)
    ipopt = {"hand loop, Ipopt": partial(contenders.hand_loop, solver="ipopt")}
    ipopt = ipopt if shutil.which("ipopt") else {}
    header("Model", "Peer", "Ours", "Peer's time", "Peer / ours")
    builds = seeded(families.radio, 200 if quick else 2000)
    versus("radio", builds, ipopt)
    if ipopt:
        on_ipopt = partial(contenders.ours, solver="ipopt")
        versus('radio, solver="ipopt"', builds, ipopt, own_contender=on_ipopt)
    if families.DATA.exists():
        builds = [
            partial(families.sharpe, "port1" if quick else "port5", r) for r in settings.rates
        ]
        versus("sharpe", builds, ipopt | cvxpy("CLARABEL", "SCS"))
    size = 400 if quick else 4000
    versus(f"production({size})", seeded(families.production, size), cvxpy("HIGHS", "CLARABEL"))
    scip = {"SCIP on the ratio": partial(contenders.scip, cap=settings.cap_or(CAP))}
    builds = seeded(families.facilities, *((4, 8) if quick else ()))
    versus("facilities", builds, scip if find_spec("pyscipopt") else {})
