"""Why a model is infeasible: constraints and bounds that cannot all hold, but can without any one.

A linear proof of infeasibility suggests a small set. A deletion filter (Chinneck and Dravnieks
1991) then drops what it can, and believes only what a solve of the rest has proven.
"""

import math
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from pyomo.common.errors import ApplicationError
from pyomo.core import ConcreteModel

from .algebra.functions import Function
from .algebra.program import Program
from .errors import UnsupportedModelError
from .methods.common.protocol import Options
from .modelling.model_reader import Reading
from .outcome import Outcome
from .proof.denominators import one_that_may_vanish
from .proof.verdict import Verdict
from .reductions.formulation import Purpose, formulate
from .reductions.questions import answered
from .search import shares
from .search.memory import Memory
from .solve import optimise_reading
from .subsolvers.choice import Choice
from .subsolvers.highs.answers import LinearAnswers
from .subsolvers.highs.certificates import certificate
from .subsolvers.protocol import Settings, Status
from .subsolvers.session import Halt, Session

_NAMED = 5  # in the message
_ROW, _SET, _LOWER, _UPPER = range(4)


class _Member(NamedTuple):
    kind: int
    place: int  # among the rows, the ordered sets or the columns


class _Suspects(NamedTuple):
    members: set[_Member]
    trials: list[list[_Member]]  # groups to try without; all other members are known to be needed


def explained(outcome: Outcome, session: Session) -> Outcome:
    """With a conflict, if the model is infeasible and one is found in its share of the time."""
    if outcome.verdict is not Verdict.INFEASIBLE or outcome.reading is None:
        return outcome
    limit = session.time_limit if session.time_limit < math.inf else 0.0
    share = max(shares.CONFLICT * limit, shares.LEAST_FOR_A_CONFLICT)
    try:
        seconds = min(share, session.seconds_left())
        # The user's subsolver may be a local one, and its logs and files are of the real solve.
        clock = Session(Choice(None), Settings(threads=session.settings.threads), seconds)
        names = _Search(outcome.reading, clock).conflict()
    except Halt as halt:
        if halt.status is not Status.TIME_LIMIT:
            return outcome
        words = (
            f"{outcome.message[:-1]}; the search for the constraints that conflict ran out of "
            f"time, and a time_limit above {share / shares.CONFLICT:g} s gives it more."
        )
        return replace(outcome, message=words)
    except KeyboardInterrupt:  # a loop of solves must be able to tell
        words = f"{outcome.message[:-1]}; the search for a conflict was stopped by Ctrl-C."
        return replace(outcome, verdict=Verdict.INTERRUPTED, message=words)
    return replace(
        outcome, conflict=names, message=_message(outcome.message, names, outcome.reading)
    )


def _message(sentence: str, names: Sequence[str], reading: Reading) -> str:
    """One that already names the only culprit, such as a variable with crossed bounds, stays."""
    culprits = {name.removesuffix(".lb").removesuffix(".ub") for name in names}
    if len(culprits) < 2 and all(f"'{name}'" in sentence for name in culprits):
        return sentence
    listed = ", ".join(f"'{name}'" for name in _most_telling(names))
    if len(names) > _NAMED:
        listed += f" and {len(names) - _NAMED} more, which extra_info.conflict lists,"
    bottom = one_that_may_vanish(reading, in_rows=names)
    unless = f" while no denominator is 0, such as {bottom}" if bottom else ""
    return f"The model is infeasible: {listed} cannot {'all ' * (len(names) > 1)}hold{unless}."


def _most_telling(names: Sequence[str]) -> Sequence[str]:
    """Of too many, one of each component comes first, and a lone row before one of a hundred."""
    if len(names) <= _NAMED:
        return names
    components = [re.sub(r"\[.*?\]", "", name) for name in names]
    sizes, seen, ranks = Counter(components), Counter[str](), {}
    for name, component in zip(names, components, strict=True):
        seen[component] += 1
        ranks[name] = seen[component], sizes[component]
    return sorted(names, key=ranks.__getitem__)[:_NAMED]


class _Search:
    """Integers stay integers throughout, and binaries stay binaries."""

    def __init__(self, reading: Reading, clock: Session) -> None:
        origin = replace(reading.origin, model=ConcreteModel())  # one without suffixes
        self._program = replace(reading.program, origin=origin)
        self._reading = replace(reading, objective=Function(), accurate_objective=Function())
        self._clock, self._has_timed_out = clock, False
        is_binary = np.array([x.is_binary() for x in reading.origin.variables], dtype=bool)
        self._widest = np.where(is_binary, 0.0, -math.inf), np.where(is_binary, 1.0, math.inf)

    def conflict(self) -> tuple[str, ...]:
        """Raises Halt if there is none for lack of time."""
        infeasible = (s for s in self._suspects() if self._is_feasible(s.members) is False)
        members = self._filtered(*first) if (first := next(infeasible, None)) else set()
        if not members and self._has_timed_out:
            raise Halt(Status.TIME_LIMIT)
        return tuple(map(self._name, sorted(members)))

    def _suspects(self) -> Iterator[_Suspects]:
        """Sets that may be infeasible, the smallest first."""
        program = self._program
        if (crossed := np.flatnonzero(program.lower > program.upper)).size:
            yield _one_by_one(self._bounds(crossed[:1].tolist()))
        if (crossed := np.flatnonzero(_are_false(program))).size:
            yield _one_by_one({_Member(_ROW, int(crossed[0]))})
        yield from self._certified(program)
        if any(row.function.atoms for row in program.curved_rows):
            yield from self._certified(self._cleared())
        rows = [_Member(_ROW, place) for place in range(len(program.rows))]
        rows += [_Member(_SET, place) for place in range(len(program.ordered_sets))]
        bounds = self._bounds(range(program.size))
        yield _Suspects({*rows, *bounds}, [rows, sorted(bounds)])

    def _cleared(self) -> Program:
        """With ratios multiplied out. Their signs may rest on what the filter will drop."""
        answers = partial(LinearAnswers(), seconds=self._clock.seconds_left())
        purpose = Purpose(for_solver=False, reductions=())
        return answered(formulate(self._reading, purpose), answers).problems[0].program

    def _certified(self, program: Program) -> Iterator[_Suspects]:
        """From the linear rows of the program as written, or of one that has its rows' sources."""
        seconds = shares.CERTIFICATE.seconds(self._clock)
        found = certificate(program.linear, program.bounds, seconds)
        if found is None:
            return
        written = self._program
        places = {id(row.source): place for place, row in enumerate(written.rows)}
        grades = {
            _Member(_ROW, places[id(program.linear_rows[k].source)]): found.rows[k]
            for k in np.flatnonzero(found.rows).tolist()
            if program.linear_rows[k].source is not None
        }
        columns = self._columns(set(grades))
        bounds = self._bounds(columns)
        if program is not written or written.integer[list(columns)].any():
            yield _one_by_one({*grades, *bounds})
            return
        grades |= {b: grade for b in bounds if (grade := found[b.kind - 1][b.place])}
        yield _Suspects(set(grades), [sorted(m for m, grade in grades.items() if grade == 1)])

    def _filtered(self, members: set[_Member], trials: list[list[_Member]]) -> set[_Member]:
        """Empty if some member can neither be dropped nor be shown to be needed."""
        waiting, undecided = trials[::-1], []
        while waiting:
            if not (group := [member for member in waiting.pop() if member in members]):
                continue
            rest = self._connected(members.difference(group))
            if (is_feasible := self._is_feasible(rest)) is False:
                members = rest
            elif len(group) > 1:
                waiting += [group[: len(group) // 2], group[len(group) // 2 :]]
            elif is_feasible is None:
                undecided += group
        # Beside fewer others, a point is easier to find.
        is_shown = all(self._is_feasible(members - {m}) for m in undecided if m in members)
        return members if is_shown else set()

    def _connected(self, members: set[_Member]) -> set[_Member]:
        """Without the bounds that nothing else touches."""
        columns, program = self._columns(members), self._program
        columns.update(np.flatnonzero(program.lower > program.upper)[:1].tolist())
        return {member for member in members if member.kind < _LOWER or member.place in columns}

    def _columns(self, members: set[_Member]) -> set[int]:
        program = self._program
        functions = [program.rows[place].function for kind, place in members if kind == _ROW]
        sets = (program.ordered_sets[place] for kind, place in members if kind == _SET)
        functions += [function for ordered in sets for function in ordered.members]
        return set().union(*(function.columns for function in functions))

    def _bounds(self, columns: Collection[int]) -> set[_Member]:
        sides = zip((_LOWER, _UPPER), self._program.bounds, self._widest, strict=True)
        return {_Member(kind, j) for kind, own, wide in sides for j in columns if own[j] != wide[j]}

    def _is_feasible(self, members: set[_Member]) -> bool | None:
        """None if the solve has proven neither."""
        clock, reading = self._clock, replace(self._reading, program=self._part(members))
        session = Session(clock.choice, clock.settings, shares.TRIAL.seconds(clock))
        try:
            outcome = optimise_reading(reading, session, Options(), Memory())
        except (UnsupportedModelError, ApplicationError):  # no subsolver takes this part
            return None
        if outcome.verdict is Verdict.INTERRUPTED:
            raise KeyboardInterrupt
        if outcome.verdict is Verdict.INFEASIBLE:
            return False
        self._has_timed_out |= outcome.verdict is Verdict.TIME_LIMIT
        return None if outcome.point is None else True

    def _part(self, members: set[_Member]) -> Program:
        """The variables that it does not hold are fixed, so that no search branches on them."""
        program = self._program
        rows, sets, *sides = ([p for k, p in sorted(members) if k == kind] for kind in range(4))
        is_used = np.zeros(program.size, dtype=bool)
        is_used[[*self._columns(members), *sides[0], *sides[1]]] = True
        lower, upper = (np.where(is_used, end, 0.0) for end in self._widest)
        lower[sides[0]], upper[sides[1]] = program.lower[sides[0]], program.upper[sides[1]]
        kept = [program.rows[p] for p in rows], [program.ordered_sets[p] for p in sets]
        return Program(lower, upper, program.integer & is_used, *kept, program.origin)

    def _name(self, member: _Member) -> str:
        (kind, place), program = member, self._program
        if kind >= _LOWER:
            return self._reading.origin.variables[place].name + (".lb", ".ub")[kind - _LOWER]
        return (program.ordered_sets if kind == _SET else program.rows)[place].source.name


def _one_by_one(members: set[_Member]) -> _Suspects:
    return _Suspects(members, [[member] for member in sorted(members)])


def _are_false(program: Program) -> list[bool]:
    """Rows with crossed limits, or with no variables, of which an LP gives no certificate."""
    return [
        lower > upper or (function.is_constant and not lower <= function.constant <= upper)
        for lower, function, upper, *_ in program.rows
    ]
