"""Time one contender on one instance, in a process of its own."""

import math
import multiprocessing
import resource
import time
import warnings
from dataclasses import dataclass
from typing import NamedTuple

import pyomo.environ as pyo

_GRACE = 15  # seconds that a run may take beyond its limit, before its process is ended
AGREEMENT = 1e-4  # of the value
_VIOLATION = 1e-4  # of a row's limit, or of 1


class Answer(NamedTuple):
    """What a solver claims. A contender that returns a plain number claims the optimum."""

    value: float | None
    bound: float | None = None  # None if it has none
    proven: bool = True
    samples: tuple = ()


@dataclass(frozen=True)
class Measurement:
    seconds: float
    answer: Answer = Answer(None, proven=False)
    fault: str = ""  # "stopped", "failed", "unproven", "infeasible" or "unlicensed"
    peak_mb: float = 0.0
    subsolver_seconds: float = 0.0  # within HiGHS
    added_mb: float = 0.0  # peak memory beyond that of building the model
    processor_seconds: float = 0.0

    @property
    def value(self):
        return self.answer.value

    def contradicts(self, other, sense):
        """Whether either one's point beats what the other has proven."""
        return _beats(self.answer, other, sense) or _beats(other, self.answer, sense)


def _beats(first, second, sense):
    bound = second.value if second.bound is None and second.proven else second.bound
    if first.value is None or bound is None or not math.isfinite(bound):
        return False
    return int(sense) * (bound - first.value) > AGREEMENT * abs(bound)


def measure(build, contender, cap=None):
    """A run that outlasts `cap` seconds without finishing counts as `cap`."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe(duplex=False)
    process = context.Process(target=_measure, args=(build, contender, cap, theirs))
    process.start()
    theirs.close()
    began = time.perf_counter()
    try:
        ours.recv()  # the model is built
        began = time.perf_counter()
        return ours.recv() if ours.poll(cap and cap + _GRACE) else Measurement(cap, fault="stopped")
    except EOFError:  # the process has died
        return Measurement(time.perf_counter() - began, fault="failed")
    finally:
        process.kill()
        process.join()


def peak_mb():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def _measure(build, contender, cap, pipe):
    import highspy

    warnings.simplefilter("ignore")
    inside, original = [], highspy.Highs.run

    def timed_run(highs):
        began = time.perf_counter()
        status = original(highs)
        inside.append(time.perf_counter() - began)
        return status

    highspy.Highs.run = timed_run
    model = build()
    run, before = contender(model), peak_mb()
    pipe.send(None)
    began, used = time.perf_counter(), time.process_time()
    try:
        answer = run()
    except Exception as error:
        fault = "unlicensed" if "size-limited license" in str(error) else "failed"
        pipe.send(Measurement(time.perf_counter() - began, fault=fault))
        return
    seconds, peak, fault = time.perf_counter() - began, peak_mb(), ""
    used = time.process_time() - used
    if not isinstance(answer, Answer):
        answer = Answer(float(answer))
    elif answer.value is not None and not is_feasible(model):
        answer, fault = Answer(None, proven=False), "infeasible"
    elif not answer.proven:
        fault = "stopped" if cap and seconds >= 0.95 * cap else "unproven"
    seconds = cap if fault == "stopped" else seconds
    pipe.send(Measurement(seconds, answer, fault, peak, sum(inside), peak - before, used))


def is_feasible(model):
    """By Pyomo's own arithmetic. A variable that nothing uses may have no value."""

    def holds(lower, value, upper):
        return (lower is None or value >= lower - _VIOLATION * max(1, abs(lower))) and (
            upper is None or value <= upper + _VIOLATION * max(1, abs(upper))
        )

    variables = [v for v in model.component_data_objects(pyo.Var) if v.value is not None]
    rows = model.component_data_objects(pyo.Constraint, active=True)
    return (
        all(holds(v.lb, v.value, v.ub) for v in variables)
        and all(abs(v.value - round(v.value)) <= _VIOLATION for v in variables if v.is_integer())
        and all(holds(row.lb, pyo.value(row.body), row.ub) for row in rows)
    )
