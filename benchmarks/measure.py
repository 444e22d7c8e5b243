"""Time one contender on one instance, in a process of its own."""

import multiprocessing
import resource
import time
import warnings
from dataclasses import dataclass

_SET_UP = 15  # seconds allowed for imports and for building the model


@dataclass(frozen=True)
class Measurement:
    seconds: float
    value: float | None  # None if it failed
    peak_mb: float
    subsolver_seconds: float  # within HiGHS
    added_mb: float  # peak memory beyond that of building the model
    stopped: bool = False

    def agrees_with(self, reference):
        return self.value is not None and abs(self.value - reference) <= 1e-4 * abs(reference)


def measure(build, contender, cap=None):
    """A run that is still going `cap` seconds after its set-up is stopped, and counts as that."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            return pool.apply_async(_measure, (build, contender)).get(cap and cap + _SET_UP)
        except multiprocessing.TimeoutError:
            return Measurement(cap, None, 0.0, 0.0, 0.0, stopped=True)


def _peak_mb():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def _measure(build, contender):
    import highspy

    warnings.simplefilter("ignore")
    inside, original = [], highspy.Highs.run

    def timed_run(highs):
        began = time.perf_counter()
        status = original(highs)
        inside.append(time.perf_counter() - began)
        return status

    highspy.Highs.run = timed_run
    run, before = contender(build()), _peak_mb()
    began = time.perf_counter()
    try:
        value = float(run())
    except Exception:
        value = None
    seconds = time.perf_counter() - began
    return Measurement(seconds, value, _peak_mb(), sum(inside), _peak_mb() - before)
