"""Counts the settled, unsettled and false runs of each family. Ends with 1 if any is false."""

import argparse
import sys
import time
from collections import Counter

from .families import FAMILIES, run
from .judge import FALSE, SETTLED, UNSETTLED


def _arguments():
    parser = argparse.ArgumentParser("python -m tests.differential", description=__doc__)
    parser.add_argument("--seeds", type=int, default=100, help="how many for each family")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=list(FAMILIES))
    parser.add_argument("--solvers", nargs="+", help="in place of each family's own, or 'auto'")
    parser.add_argument("--time-limit", type=float, default=10.0, help="seconds for each solve")
    parser.add_argument("--show", nargs=2, metavar=("FAMILY", "SEED"), help="one run in full")
    arguments = parser.parse_args()
    if arguments.show and not (arguments.show[0] in FAMILIES and arguments.show[1].isdigit()):
        parser.error(f"--show takes one of {', '.join(FAMILIES)}, and then a whole number")
    return arguments


def _show(family, seed, arguments):
    model, options, truth = FAMILIES[family].draw(seed)
    model.pprint()
    print(f"\n{model.name}: {truth}, with the options {options}")
    counts = Counter()
    for solver in arguments.solvers or FAMILIES[family].solvers:
        print(f"\n---- {solver}", flush=True)
        ruling = run(family, seed, solver, arguments.time_limit, tee=True)
        print(*ruling)
        counts[ruling.kind] += 1
    return counts


def _count(family, solver, arguments):
    counts, start = Counter(), time.perf_counter()
    for seed in range(arguments.first, arguments.first + arguments.seeds):
        ruling = run(family, seed, solver, arguments.time_limit)
        counts[ruling.kind] += 1
        if ruling.kind != SETTLED:
            print(f"  {ruling.kind} {family} {seed} on {solver}: {ruling.cause}", flush=True)
    tally = "".join(f"{counts[kind]:6} {kind}" for kind in (SETTLED, UNSETTLED, FALSE))
    print(f"{family:18}{solver:7}{tally}{time.perf_counter() - start:8.1f} s", flush=True)
    return counts


def main():
    arguments, counts = _arguments(), Counter()
    if arguments.show:
        counts = _show(arguments.show[0], int(arguments.show[1]), arguments)
    else:
        for family in arguments.families:
            for solver in arguments.solvers or FAMILIES[family].solvers:
                counts += _count(family, solver, arguments)
    return int(counts[FALSE] > 0)


if __name__ == "__main__":
    sys.exit(main())
