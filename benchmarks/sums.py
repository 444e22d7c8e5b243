"""The section on sums of ratios: against global solvers on the model as written."""

from functools import partial
from importlib.util import find_spec

import pyomo.environ as pyo

from . import contenders, sum_families
from .families import DATA
from .measure import Answer, measure, peak_mb
from .settings import label
from .single_ratios import run_ours
from .tables import Ratios, against_ours, cell, header, row

GAP = 1e-4
_PEERS = {"pyscipopt": contenders.scip, "gurobipy": contenders.gurobi}
_OUT_OF_REACH = (20, 100, 20)  # a linear_sum that keeps the tree busy


def _instances(settings):
    """Each one's name, sense, builds and known optima. A quick run takes each family's smallest."""
    seen = set()
    for (family, arguments), optimum in sum_families.REFERENCE.items():
        is_left_out = settings.quick and family in seen
        seen.add(family)
        if is_left_out or not settings.wants(name := label(family, arguments)):
            continue
        build = partial(getattr(sum_families, family), *arguments)
        sense = pyo.minimize if family == "delay" else pyo.maximize
        if family != "mixed_logit":
            known = [Answer(optimum) if seed == 1 else None for seed in settings.seeds]
            yield name, sense, [partial(build, seed=seed) for seed in settings.seeds], known
        elif (DATA / "assortment").exists():  # published instances, which have no seed
            yield name, sense, [build], [Answer(optimum)]


def sums(settings):
    header("Model", "Ours", "SCIP", "Gurobi", "SCIP / ours", "Gurobi / ours")
    cap, columns = settings.cap_or(60), [Ratios() for _ in _PEERS]
    for name, sense, builds, known in _instances(settings):
        own = run_ours(builds, settings, rel_gap=GAP)
        others = [
            [measure(build, partial(peer, cap=cap, rel_gap=GAP), cap) for build in builds]
            if settings.peers and find_spec(package)
            else []
            for package, peer in _PEERS.items()
        ]
        times = (against_ours(runs, own, sense) for runs in others)
        ratios = (column.add(runs, own) for column, runs in zip(columns, others, strict=True))
        row(name, cell(own, known, sense), *times, *ratios)
    row("Geometric mean", "", "", "", *(column.mean for column in columns))
    if settings.wants("memory"):
        _memory(settings)


def _sampled(model, limit):
    def run():
        samples = []

        def sample(step):
            samples.append((step.seconds, step.nodes, step.ratio, step.bound, peak_mb()))

        answer = contenders.solved(model, "dinkelbach", time_limit=limit, callback=sample)
        return answer._replace(samples=tuple(samples))

    return run


def _memory(settings):
    """One run to its time limit, at the last record of each sixth of it."""
    limit = min(settings.limit, 6) if settings.quick else settings.limit
    build = partial(sum_families.linear_sum, *_OUT_OF_REACH, seed=settings.seeds[0])
    run = measure(build, partial(_sampled, limit=limit), limit)
    print(f"\nMemory on {label('linear_sum', _OUT_OF_REACH)} ({run.fault or 'proven'}):")
    header("Seconds", "Nodes", "Best value", "Bound", "Peak MB")
    sixths = {min(int(6 * sample[0] / limit), 5): sample for sample in run.answer.samples}
    for seconds, nodes, value, bound, megabytes in sixths.values():
        best = "-" if value is None else f"{value:.6g}"
        row(f"{seconds:.0f}", str(nodes), best, f"{bound:.6g}", f"{megabytes:.0f}")
