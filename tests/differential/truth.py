"""What a family says about its model, and the draws that families share."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Truth:
    outcome: str  # optimal, unattained, unbounded or infeasible
    value: float | None = None  # the optimum, or the limit that no point reaches
    size: float = 0.0  # the objective's usual size, which stands in for a value of 0

    @property
    def scale(self):
        value = abs(self.value or 0.0)
        return value if value > 1e-12 * self.size else self.size


def best_of(values, sign, size=0.0):
    """`sign` is 1 to maximise."""
    values = list(values)
    if not values:
        return Truth("infeasible")
    return Truth("optimal", float(max(values) if sign > 0 else min(values)), size)


def spread(rng, low, high):
    """Even over the orders of magnitude, with the three digits that people type."""
    return float(f"{math.exp(rng.uniform(math.log(low), math.log(high))):.3g}")


def dot(coefficients, x):
    return sum(c * x[j] for j, c in enumerate(coefficients))
