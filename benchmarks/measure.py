"""Time one contender on one instance, in a process of its own."""

import multiprocessing
import resource
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass


@dataclass(frozen=True)
class Measurement:
    seconds: float
    value: float | None  # None if it failed
    peak_mb: float
    subsolver_seconds: float  # within HiGHS
    added_mb: float  # peak memory beyond that of building the model

    def agrees_with(self, reference):
        return self.value is not None and abs(self.value - reference) <= 1e-4 * abs(reference)


def measure(build, contender):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure, build, contender).result()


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
