"""The section on plants: what SCIP proves in t seconds on the model as written, we are to prove in
2t + 1. Where it proves nothing, our point and our bound are to be as good as its.
"""

import math
import multiprocessing
import time
import warnings
from functools import partial
from importlib.resources import files
from importlib.util import find_spec

from . import plant_families
from .contenders import objective_of, solved
from .measure import Answer, Measurement, is_feasible
from .settings import label
from .tables import NOT_RUN, header, mean_seconds, row

GAP = 1e-4
_GRACE = 15  # seconds that a run may take beyond its limit, before its process is ended
_SIZES = {
    "pipes_from_a_small_start": (2, 4),
    "pipes_with_a_spill": (2, 4),
    "pipes_with_fixed_charges": (2, 5),
    "pump_visits": (40, 70),
    "filters": (2, 3),
    "product_wheel": (2, 6),
    "coolers": (4, 60),
    "blenders": (3, 200),
    "heat_exchangers": (3, 4),
    "pooling": (3, 5),
    "two_stage_cycle": (3, 4),
    "batch_plant": (2, 4),
    "lot_sizes": (15, 90),
}
_SCIP_OPTIONS = {
    # Without these, its Ipopt can abort the process, and its log can block Pyomo's pipe.
    "nlpi/ipopt/optfile": str(files("pyomo_fractional.subsolvers.interfaces") / "scip_ipopt.opt"),
    "display/verblevel": 0,
}
_SCIP = partial(solved, name="scip_direct", rel_gap=GAP, solver_options=_SCIP_OPTIONS)
_OURS = partial(solved, name="dinkelbach", rel_gap=GAP)


def plants(settings):
    if not find_spec("pyscipopt"):
        print("\nThe section on plants needs PySCIPOpt.")
        return
    header("Model", "SCIP proves", "We prove", "SCIP", "Ours", "Misses")
    with _Worker() as worker:
        for family, sizes in _SIZES.items():
            for size in sizes[:1] if settings.quick else sizes:
                if settings.wants(name := label(family, [size])):
                    build = partial(getattr(plant_families, family), size)
                    row(name, *_cells(worker, build, settings))


def _cells(worker, build, settings):
    theirs, ours, notes = [], [], []
    for seed in settings.seeds:
        instance, cap = partial(build, seed), settings.cap_or(5)
        if settings.peers:
            theirs.append(worker.measure(instance, _SCIP, cap))
        limit = 2 * min(theirs[-1].seconds if theirs else cap, cap) + 1
        ours.append(worker.measure(instance, _OURS, limit))
        sense = objective_of(instance()).sense
        if theirs and (found := misses(ours[-1], theirs[-1], limit, sense)):
            notes.append(f"seed {seed}: {', '.join(found)}")
    counts = (f"{sum(r.answer.proven for r in runs)} of {len(runs)}" for runs in (theirs, ours))
    times = (f"{mean_seconds(runs):.2f}" if runs else NOT_RUN for runs in (theirs, ours))
    return *counts, *times, "; ".join(notes) or ("none" if theirs else NOT_RUN)


def misses(ours, theirs, limit, sense):
    """Each way in which our run falls short of SCIP's, or the two cannot both be right."""
    own, other = _ends(ours.answer, sense), _ends(theirs.answer, sense)
    found = [f"{who} {run.fault}" for who, run in (("ours", ours), ("SCIP's", theirs)) if run.fault]
    if _is_below(own[0], other[1]) or _is_below(other[0], own[1]):
        found.append(f"CONTRADICTION of ours, {_text(ours)}, and SCIP's, {_text(theirs)}")
    if theirs.answer.proven and not ours.answer.proven:
        found.append(f"no proof in {limit:.1f} s ({_text(ours)})")
    elif ours.seconds > limit + (0 if theirs.answer.proven else max(1, limit / 10)):
        found.append(f"{ours.seconds:.1f} s for {limit:.1f}")
    return found + ([] if theirs.answer.proven else _shortfalls(own, other, int(sense)))


def _shortfalls(own, other, sign):
    worse = {"point": _is_below(other[0], own[0]), "bound": _is_below(own[1], other[1])}
    return [
        f"{name} {sign * own[k]:.6g} against {sign * other[k]:.6g}"
        for k, name in enumerate(worse)
        if worse[name]
    ]


def _ends(answer, sense):
    """The value and the bound, as those of a minimum."""
    value = math.inf if answer.value is None else int(sense) * answer.value
    return value, -math.inf if answer.bound is None else int(sense) * answer.bound


def _is_below(first, second):
    return first < second and not math.isclose(first, second, rel_tol=GAP)


def _text(run):
    value, bound = ("none" if x is None else f"{x:.6g}" for x in run.answer[:2])
    return f"point {value} and bound {bound}"


class _Worker:
    """One process for many runs. It is replaced only when a run hangs, or kills it."""

    _pool = None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self._pool:
            self._pool.terminate()
        self._pool = None

    def measure(self, build, contender, limit):
        if self._pool is None:
            self._pool = multiprocessing.get_context("spawn").Pool(1, _warm_up)
            self._pool.apply(int)
        try:
            return self._pool.apply_async(_timed, (build, contender, limit)).get(limit + _GRACE)
        except multiprocessing.TimeoutError:
            self.__exit__()
            return Measurement(limit + _GRACE, fault="never returned")


def _warm_up():
    """Libraries are loaded outside the clock."""
    warnings.simplefilter("ignore")
    for contender in (_SCIP, _OURS):
        _timed(partial(plant_families.filters, 1), contender, 2)


def _timed(build, contender, limit):
    model, began = build(), time.perf_counter()
    try:
        answer = contender(model, time_limit=limit)
    except Exception as error:
        return Measurement(time.perf_counter() - began, fault=f"raised {type(error).__name__}")
    seconds = time.perf_counter() - began
    if answer.value is not None and not is_feasible(model):
        return Measurement(seconds, Answer(None, answer.bound, False), "breaks a row")
    return Measurement(seconds, answer)
