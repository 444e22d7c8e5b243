"""The function F(q) = max (or min) of N(x) - q·D(x), whose root is the best ratio."""

import bisect
import itertools
import logging
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from ..algebra.evaluation import Evaluation
from ..algebra.functions import Box, Vector
from ..errors import UnsupportedModelError
from ..methods.common.parametric import Parametric
from ..methods.common.protocol import Options, Search
from ..methods.envelope import Envelope, NoValue
from ..methods.ritter import active_set
from ..proof.ledger import Gap, Ledger
from ..reductions.form import restored
from ..reductions.formulation import Formulation, Purpose, formulate
from ..reductions.objective import monotone
from ..reductions.problem import Problem
from ..reductions.questions import answered
from ..search.answers import Answers
from ..search.progress import Progress
from ..search.region import Region, RegionSearch
from ..subsolvers.choice import Choice
from ..subsolvers.process import exclusively
from ..subsolvers.protocol import Settings, Status
from ..subsolvers.session import Halt, NoSubsolver, Session
from ..tolerances import SAME_BREAKPOINT, SAME_NUMBER, TIE
from ..transforms.base import read_original

logger = logging.getLogger(__name__)

Path = Callable[[float], Vector]  # the best point for each q, with the objective maximised


class _Values(dict[str, float]):
    """Values by variable name; a variable itself works as a key too."""

    def __getitem__(self, key: Any) -> float:
        return super().__getitem__(key if isinstance(key, str) else key.name)


class ValueFunction:
    """F on [q_min, q_max].

    `breakpoints` are the interior q, ascending, at which the formula for the solution changes.
    `root` is the best ratio, or None if that lies outside the range. `exact` is false if F was
    sampled; it then has no breakpoints, and each value is that of the best sample.
    """

    def __init__(
        self,
        formulation: Formulation,
        q_range: tuple[float, float],
        path: Path,
        breakpoints: list[float],
        exact: bool,
    ) -> None:
        # Nothing of the model is kept, so that this can be pickled on its own.
        self._path, self._sense, self._steps = (
            path,
            formulation.reading.sense,
            formulation.form.steps,
        )
        self._names = [variable.name for variable in formulation.reading.origin.variables]
        self.q_min, self.q_max = q_range
        self.exact = exact
        self._functions = formulation.problems[0].parts
        top, bottom = map(formulation.problems[0].program.typical_size, self._functions)
        self._q_scale = min(top / bottom, q_range[1] - q_range[0])
        self.breakpoints: list[float] = []
        for q in sorted(self._sense * q + 0.0 for q in breakpoints):
            margin = SAME_BREAKPOINT * max(abs(q), self._q_scale)
            if max([self.q_min, *self.breakpoints[-1:]]) + margin < q < self.q_max - margin:
                self.breakpoints.append(q)
        self.root = self._find_root()

    def __call__(self, q: Any) -> Any:
        """F at a number, or at each entry of an array."""
        if np.ndim(q):
            return np.array([self(entry) for entry in q])
        top, bottom = self._parts(q)
        return top - q * bottom

    def solution(self, q: float) -> dict[str, float]:
        """The variables' values, by name, at which F(q) is reached."""
        point = restored(self._steps, self._point(q)).tolist()
        return _Values(zip(self._names, point, strict=True))

    def __repr__(self) -> str:
        kind = f"exact, {len(self.breakpoints)} breakpoints" if self.exact else "sampled"
        return f"<F on [{self.q_min:g}, {self.q_max:g}]: {kind}, root {self.root}>"

    def _point(self, q: float) -> Vector:
        if not self.q_min <= q <= self.q_max:
            raise ValueError(
                f"q = {q} is outside [{self.q_min}, {self.q_max}], the range of this F."
            )
        return self._path(self._sense * q)

    def _parts(self, q: float) -> tuple[float, float]:
        top, bottom = map(Evaluation(self._point(q)).value, self._functions)
        return self._sense * top, bottom

    def _find_root(self) -> float | None:
        """By Newton's method from the side with F beyond 0, since 0/0 makes F flat on the other."""
        q = self.q_min if self._sense > 0 else self.q_max
        for step in range(200):
            noise = SAME_NUMBER * max(abs(q), self._q_scale)
            top, bottom = self._parts(q)
            if bottom <= 0:
                return q if step and top == 0 else None
            if abs(top / bottom - q) <= noise:
                return top / bottom
            q = top / bottom
            if not self.q_min - noise <= q <= self.q_max + noise:
                return None
            q = min(max(q, self.q_min), self.q_max)
        return q


def value_function(model: Any, q_min: float, q_max: float, solver: Any = None) -> ValueFunction:
    """F(q), the best N(x) - q*D(x) in the objective's sense, for q from `q_min` to `q_max`.

    It is exact for linear and mixed-integer linear models, and for concave quadratic subproblems
    over linear rows. Otherwise it is sampled. The model is left as it was.
    """
    if not -math.inf < q_min < q_max < math.inf:
        raise ValueError(
            f"Expected finite numbers with q_min < q_max, but got {q_min} and {q_max}."
        )
    with exclusively():
        return _value_function(model, q_min, q_max, solver)


def _value_function(model: Any, q_min: float, q_max: float, solver: Any) -> ValueFunction:
    session = Session(Choice(solver), Settings(), None)
    try:
        reading = read_original(model)
        progress = Progress(session, Ledger(reading, Gap()), Options())
        formulation = answered(
            formulate(reading, Purpose().without(monotone.reduce)), Answers(progress)
        )
        search = _search(formulation, progress)
        first, last = sorted((reading.sense * q_min, reading.sense * q_max))
        path, breakpoints, exact = _trace(search, first, last)
    except NoValue as error:
        raise _no_value(error, reading.sense) from None
    except NoSubsolver as refusal:
        raise refusal.error from None
    except Halt as halt:
        raise RuntimeError(f"{halt or 'The subsolver stopped'}.") from halt
    finally:
        session.close()
    return ValueFunction(formulation, (q_min, q_max), path, breakpoints, exact)


def _search(formulation: Formulation, progress: Progress) -> Search:
    problem, *others = formulation.problems
    if others or len(problem.ratios) > 1:
        cause = "it has several ratios" + " or a denominator of both signs" * bool(others)
        raise UnsupportedModelError(
            f"'{formulation.reading.component.name}' has no single F, because {cause}. "
            "value_function needs one ratio whose denominator keeps its sign."
        )
    return RegionSearch(Region(problem, progress.ledger.whole), progress)


def _trace(search: Search, first: float, last: float) -> tuple[Path, list[float], bool]:
    problem, envelope = search.problem, Envelope(search)
    ends = (Parametric(search, q).subproblem for q in (first, last))
    polyhedral = all(search.session.lifted(subproblem).degree == 1 for subproblem in ends)
    if not polyhedral and (pieces := _pieces_of_qp(problem, envelope, first, last)) is not None:
        return *_from_pieces(problem, pieces), True
    breakpoints = envelope.refine(first, last, exact=polyhedral)
    if not polyhedral:
        envelope.polish_root(first, last)
        doubt = "" if envelope.is_global else ", and each sample is only a local optimum"
        logger.warning("F is sampled at %d points, not exact%s.", len(envelope.tangents), doubt)
    tangents = envelope.tangents
    lines = np.array([(tangent.numerator, -tangent.denominator) for tangent in tangents])
    return partial(_best_sample, lines, [t.point for t in tangents]), breakpoints, polyhedral


def _pieces_of_qp(
    problem: Problem, envelope: Envelope, first: float, last: float
) -> list[active_set.Piece] | None:
    """None unless the subproblem is a concave QP over the whole range."""
    if active_set.why_not(problem) is None:
        qp = active_set.ParametricQp(problem)
        if qp.is_concave(first) and qp.is_concave(last):
            envelope.tangent(last)  # says so if F is infinite there
            qp.start_from(envelope.tangent(first).point)
            with suppress(active_set.NoSolution):
                return list(qp.pieces(first, last))
    return None


def _best_sample(lines: Vector, points: Sequence[Vector], q: float) -> Vector:
    return points[int(np.argmax(lines @ (1.0, q)))]


def _on_its_piece(
    pieces: Sequence[active_set.Piece], ends: list[float], box: Box, q: float
) -> Vector:
    return np.clip(pieces[bisect.bisect(ends, q)].point(q), *box) + 0.0


def _from_pieces(problem: Problem, pieces: list[active_set.Piece]) -> tuple[Path, list[float]]:
    """A change of the active set that leaves D(x(q)) on its course is no breakpoint."""
    bottom, ends = problem.parts[1], [piece.high for piece in pieces[:-1]]
    breakpoints = []
    for left, right in itertools.pairwise(pieces):
        longer, shorter = sorted((left, right), key=lambda piece: piece.low - piece.high)
        far_end = (shorter.low + shorter.high) / 2
        with np.errstate(all="ignore"):
            kept, changed = (Evaluation(p.point(far_end)).value(bottom) for p in (longer, shorter))
        if not math.isclose(kept, changed, rel_tol=TIE):
            breakpoints.append(left.high)
    return partial(_on_its_piece, pieces, ends, problem.program.bounds), breakpoints


def _no_value(error: NoValue, sense: int) -> Exception:
    q = f"q = {sense * error.q + 0.0:g}"
    if error.status is Status.UNBOUNDED:
        return UnsupportedModelError(
            f"F is infinite at {q}, where N - q*D is unbounded. "
            f"Use a {'greater q_min' if sense > 0 else 'smaller q_max'}, or bound the variables."
        )
    if error.status is Status.INFEASIBLE:
        return UnsupportedModelError("The model is infeasible, so F has no values.")
    return RuntimeError(f"The subsolver failed at {q} ({error.detail}).")
