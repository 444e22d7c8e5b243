"""Run every contender in turn, check every value, and print the tables."""

import argparse
from collections import Counter
from functools import partial
from importlib.util import find_spec
from statistics import geometric_mean

from . import contenders, families, reading
from .measure import measure

MIP_FILES = ("lseu", "gt2", "p0201", "p0548", "dcmulti", "khb05250", "rgn")


def row(*cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def header(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))


def mean_seconds(runs):
    return geometric_mean(run.seconds for run in runs)


def cell(runs, own):
    """The time, and how many of the runs failed or disagree with our value."""
    faults = Counter(
        "stopped" if run.stopped else "failed" if run.value is None else "wrong"
        for run, ours in zip(runs, own, strict=True)
        if not run.agrees_with(ours.value)
    )
    notes = [f"{count} {word}" for word, count in faults.items()]
    return f"{mean_seconds(runs):.3g}" + (f" ({', '.join(notes)})" if notes else "")


def run_ours(builds, contender=contenders.ours):
    runs = [measure(build, contender) for build in builds]
    if any(run.value is None for run in runs):
        raise SystemExit(f"pyomo-fractional failed on {builds[0]}")
    return runs


def linear(seeds, quick):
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
    speedups, overheads, slowest = [], [], 0.0
    for name, builder in builders.items():
        builds = [partial(builder, seed=seed) for seed in seeds]
        own = run_ours(builds)
        hand = [measure(build, contenders.hand_loop) for build in builds]
        floors = [
            measure(build, partial(contenders.floor, optimum=run.value))
            for build, run in zip(builds, own, strict=True)
        ]
        speedups.append(mean_seconds(hand) / mean_seconds(own))
        overheads.append(mean_seconds(own) / mean_seconds(floors))
        pairs = zip(own, hand, strict=True)
        slowest = max([slowest, *(a.seconds / b.seconds for a, b in pairs if b.seconds > 1)])
        times = (cell(runs, own) for runs in (own, hand, floors))
        row(name, *times, f"{speedups[-1]:.1f}", f"{overheads[-1]:.2f}")
    row(
        "Geometric mean",
        "",
        "",
        "",
        f"{geometric_mean(speedups):.1f}",
        f"{geometric_mean(overheads):.2f}",
    )
    print(f"\nWorst ours / hand loop, where the hand loop takes over a second: {slowest:.2f}")


def versus(name, builds, peers, own_contender=contenders.ours, cap=contenders.CAP):
    own = run_ours(builds, own_contender)
    for peer, contender in peers.items():
        runs = [measure(build, contender, cap) for build in builds]
        row(
            name,
            peer,
            cell(own, own),
            cell(runs, own),
            f"{mean_seconds(runs) / mean_seconds(own):.1f}",
        )


def peers(seeds, quick):
    def seeded(builder, *size):
        return [partial(builder, *size, seed=seed) for seed in seeds]

    def cvxpy(*solvers):
        runs = {f"CVXPY, {s}": partial(contenders.cvxpy_dqcp, solver=s) for s in solvers}
        return runs if find_spec("cvxpy") else {}

    pounce = {"hand loop, POUNCE": partial(contenders.hand_loop, solver="pounce")}
    pounce = pounce if find_spec("pounce") else {}
    header("Model", "Peer", "Ours", "Peer's time", "Peer / ours")
    versus("radio", seeded(families.radio, 200 if quick else 2000), pounce)
    if families.DATA.exists():
        rates = [2e-4 * (seed - 1) for seed in seeds]
        builds = [partial(families.sharpe, "port1" if quick else "port5", rate) for rate in rates]
        versus("sharpe", builds, pounce | cvxpy("CLARABEL", "SCS"))
    size = 400 if quick else 4000
    versus(f"production({size})", seeded(families.production, size), cvxpy("HIGHS", "CLARABEL"))
    builds = seeded(families.facilities, *((4, 8) if quick else ()))
    versus("facilities", builds, {"SCIP on the ratio": contenders.scip_on_ratio})


def dea(seeds, quick):
    header("Model", "Peer", "Ours", "Peer's time", "Peer / ours")
    units = 50 if quick else 1000
    builds = [partial(families.dea, units, seed) for seed in seeds[:1]]
    versus(
        f"dea({units})",
        builds,
        {
            "hand loop per unit": contenders.hand_loop_per_unit,
            "the same, sharing one solver": partial(contenders.hand_loop_per_unit, one_solver=True),
        },
        contenders.our_sweep,
        cap=None,
    )


def growth(seeds, quick):
    header("Model", "Seconds outside HiGHS", "MB added", "Peak MB")
    small = 2000 if quick else 20_000
    for name, size, contender in (
        ("ours", small, contenders.ours),
        ("ours", 10 * small, contenders.ours),
        ("hand loop", small, contenders.hand_loop),
    ):
        run = measure(partial(families.production, size, seeds[0]), contender)
        own = run.seconds - run.subsolver_seconds
        row(
            f"production({size}), {name}", f"{own:.2f}", f"{run.added_mb:.0f}", f"{run.peak_mb:.0f}"
        )
    header("Expression", "n", "Seconds at n", "at 10n", "MB at n", "at 10n")
    for build, n in (
        (reading.long_sum, 100_000),
        (reading.nested_linear, 500),
        (reading.nested_roots, 500),
    ):
        n //= 10 if quick else 1
        times, peaks = zip(
            *(reading.cost_of_reading(build(size)) for size in (n, 10 * n)), strict=True
        )
        row(build.__name__, str(n), *(f"{number:.3g}" for number in (*times, *peaks)))


SECTIONS = {section.__name__: section for section in (linear, peers, dea, growth)}


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    parser.add_argument("--quick", action="store_true", help="small models and one seed")
    arguments = parser.parse_args()
    print("Times are seconds, as geometric means over the seeds.")
    for name in arguments.only:
        SECTIONS[name]([1] if arguments.quick else [1, 2, 3], arguments.quick)


if __name__ == "__main__":
    main()
