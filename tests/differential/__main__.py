"""Counts the runs of each family by their ruling. Ends with 1 if any is false."""

import argparse
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

from .families import FAMILIES, SETUPS, run
from .judge import FALSE, KINDS, SETTLED, UNSETTLED


def _arguments():
    parser = argparse.ArgumentParser("python -m tests.differential", description=__doc__)
    parser.add_argument("--seeds", type=int, default=100, help="how many for each family")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=list(FAMILIES))
    parser.add_argument(
        "--solvers", nargs="+", help=f"in place of each family's own; or of {list(SETUPS)}"
    )
    parser.add_argument("--time-limit", type=float, default=10.0, help="seconds for each solve")
    parser.add_argument("--method", help="the solver's option of that name")
    parser.add_argument("--jobs", type=int, default=1, help="how many processes")
    parser.add_argument("--verbose", action="store_true", help="list the unsettled runs too")
    parser.add_argument("--show", nargs=2, metavar=("FAMILY", "SEED"), help="one run in full")
    arguments = parser.parse_args()
    if arguments.show and not (arguments.show[0] in FAMILIES and arguments.show[1].isdigit()):
        parser.error(f"--show takes one of {', '.join(FAMILIES)}, and then a whole number")
    if arguments.jobs < 1:
        parser.error("--jobs must be at least 1")
    return arguments


def _show(family, seed, arguments):
    model, options, truth = FAMILIES[family].draw(seed)
    model.pprint()
    print(f"\n{model.name}: {truth}, with the options {options}")
    counts = Counter()
    for solver in arguments.solvers or FAMILIES[family].solvers:
        print(f"\n---- {solver}", flush=True)
        ruling = run(family, seed, solver, arguments.time_limit, tee=True, method=arguments.method)
        print(*ruling)
        counts[ruling.kind] += 1
    return counts


def _count(family, solver, arguments, mapping):
    counts, start = Counter(), time.perf_counter()
    seeds = range(arguments.first, arguments.first + arguments.seeds)
    one = partial(
        run, family, solver=solver, time_limit=arguments.time_limit, method=arguments.method
    )
    unlisted = (SETTLED,) if arguments.verbose else (SETTLED, UNSETTLED)
    for seed, ruling in zip(seeds, mapping(one, seeds), strict=True):
        counts[ruling.kind] += 1
        if ruling.kind not in unlisted:
            print(f"  {ruling.kind} {family} {seed} on {solver}: {ruling.cause}", flush=True)
    tally = "".join(f"{counts[kind]:6} {kind}" for kind in KINDS)
    print(f"{family:21}{solver:12}{tally}{time.perf_counter() - start:8.1f} s", flush=True)
    return counts


def _count_all(arguments, mapping):
    counts = Counter()
    for family in arguments.families:
        for solver in arguments.solvers or FAMILIES[family].solvers:
            counts += _count(family, solver, arguments, mapping)
    return counts


def main():
    arguments = _arguments()
    if arguments.show:
        counts = _show(arguments.show[0], int(arguments.show[1]), arguments)
    elif arguments.jobs == 1:
        counts = _count_all(arguments, map)
    else:
        with ProcessPoolExecutor(arguments.jobs, get_context("spawn")) as pool:
            counts = _count_all(arguments, pool.map)
    return int(counts[FALSE] > 0)


if __name__ == "__main__":
    sys.exit(main())
