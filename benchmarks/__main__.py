"""Run every contender in turn, check every value, and print the tables."""

import argparse
import re

from .boxes import boxes
from .flowsheets import flowsheets
from .growth import growth
from .holdings import holdings
from .plants import plants
from .series import dea, fixed_cost, sweeps
from .settings import Settings
from .single_ratios import hydrogen, linear, peers
from .sums import sums

SECTIONS = {
    section.__name__: section
    for section in (
        linear,
        hydrogen,
        peers,
        dea,
        sweeps,
        fixed_cost,
        flowsheets,
        sums,
        boxes,
        plants,
        holdings,
        growth,
    )
}
LEGEND = """Times are seconds, as geometric means over the seeds. Notes count the runs that were
stopped (at their limit, which they count as), unproven (ended sooner, without a proof), failed,
infeasible (the point breaks a row), wrong (against a known optimum) or differing (from ours)."""


def _seconds(text):
    if not float(text) > 0:
        raise argparse.ArgumentTypeError("must be positive")
    return float(text)


def _pattern(text):
    try:
        return re.compile(text).pattern
    except re.error as error:
        raise argparse.ArgumentTypeError(str(error)) from error


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("--only", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    add("--quick", action="store_true", help="small models, one seed and short limits")
    add("--seeds", nargs="+", type=int, metavar="SEED", help="1 2 3 by default")
    add("--limit", type=_seconds, help="seconds for a solve of ours, or a floor; 120 by default")
    add("--cap", type=_seconds, help="seconds for a peer; 60 or more by default, by section")
    add("--no-peers", action="store_true", help="run only ours, and the floors")
    add("--match", type=_pattern, default="", metavar="REGEX", help="on the model's name")
    given = parser.parse_args()
    settings = Settings(
        seeds=tuple(given.seeds or ([1] if given.quick else [1, 2, 3])),
        quick=given.quick,
        limit=given.limit or (10 if given.quick else 120),
        cap=given.cap,
        peers=not given.no_peers,
        match=given.match,
    )
    print(LEGEND)
    for name in given.only:
        SECTIONS[name](settings)


if __name__ == "__main__":
    main()
