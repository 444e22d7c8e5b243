"""The kinds of evidence. All values are those of the user's objective, as one to be maximised."""

import math
from enum import Enum, auto
from typing import NamedTuple

from ..algebra.functions import Vector


class Reason(Enum):
    """Why a bound holds. An incumbent, a gap that was asked for, and a trend are no reasons."""

    NONE = auto()
    INTERVALS = auto()
    EIGENVALUE = auto()
    MULTIPLIERS = auto()
    TANGENTS = auto()
    OWN_BOUND = auto()
    GLOBAL_SEARCH = auto()
    ENVELOPES = auto()
    CONES = auto()
    BOXES = auto()
    SEARCH_AS_WRITTEN = auto()


class Bound(NamedTuple):
    """No point does better. The bound -inf says that there is no point."""

    value: float = math.inf
    reason: Reason = Reason.NONE
    witness: str = ""  # the solver on whose word it rests, unless we have checked it ourselves
    detail: str = ""


class Point(NamedTuple):
    """Values for the user's variables that meet the user's bounds and rows."""

    x: Vector
    value: float
    error: float  # what rounding may have done to the value
    is_zero: bool  # as far as the point's own accuracy can tell


class Flaw(NamedTuple):
    """Why a point is not admitted."""

    text: str
    is_outside: bool = True  # else arithmetic cannot give it a value


class Limit(NamedTuple):
    """Feasible points come as near to this value as one likes. If it is inf, they pass any."""

    value: float
    how: str  # as in "as 'x' goes to infinity"
    by_trend: bool = False
    is_still_rising: bool = False  # where arithmetic ends, far beyond any solver's infinity
    near: Point | None = None  # one that comes close, and is still of use as a solution


class Obstacle(Enum):
    """Why the search of a part of the set has ended with no proof. The later is the graver."""

    SIGN_UNPROVEN = auto()
    NOT_CONVEX = auto()
    NO_PROGRESS = auto()
    FAILURE = auto()


class Stop(Enum):
    """Why the whole search has ended early."""

    TIME_LIMIT = auto()
    ITERATION_LIMIT = auto()
    INTERRUPTED = auto()
    FAILURE = auto()
    DELTA = auto()
