"""Pictures of a solve, in matplotlib."""

import math
from typing import Any

import numpy as np

from .value_functions import ValueFunction


def plot_convergence(results: Any, ax: Any = None) -> Any:
    """Draw the best ratio and the bound by iteration, or by node for a tree; return the Axes."""
    history, ax = results.extra_info.history, _axes(ax)
    is_tree = any(record.nodes for record in history)
    # Iterations that finish a tree's work have no count of their own.
    nodes = np.maximum.accumulate([record.nodes for record in history])
    steps = nodes if is_tree else range(1, len(history) + 1)
    for field, label, style in (("ratio", "best ratio", "o-"), ("bound", "bound", "s--")):
        shown = [_finite_or_nan(record[field]) for record in history]
        ax.plot(steps, shown, style, label=label, fillstyle="full" if field == "ratio" else "none")
    ax.set(xlabel="nodes" if is_tree else "iteration", ylabel="ratio")
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    ax.legend()
    return ax


def plot_value_function(f: ValueFunction, results: Any = None, ax: Any = None) -> Any:
    """Draw F with its breakpoints and root, and a solve's Newton steps; return the Axes."""
    if not isinstance(f, ValueFunction):
        raise TypeError(f"Expected the result of value_function(), but got {type(f).__name__}.")
    ax = _axes(ax)
    grid = np.union1d(np.linspace(f.q_min, f.q_max, 300), f.breakpoints)
    ax.plot(grid, f(grid), label="F(q)" if f.exact else "F(q), sampled")
    ax.axhline(0, color="0.6", linewidth=0.8, zorder=1)
    if f.breakpoints:
        ax.plot(f.breakpoints, f(f.breakpoints), "D", color="C0", label="breakpoints")
    if results is not None:
        corners = [corner for record in results.extra_info.history for corner in _step(record, f)]
        if corners:
            ax.plot(*zip(*corners, strict=True), ".--", color="C1", label="Newton steps")
    if f.root is not None:
        ax.plot([f.root], [0], "*", color="C3", markersize=12, label=f"root {f.root:.6g}")
    ax.set(xlabel="q", ylabel="F(q)")
    ax.legend()
    return ax


def _finite_or_nan(value: float | None) -> float:
    """matplotlib leaves a gap at NaN."""
    return value if value is not None and math.isfinite(value) else math.nan


def _step(record: Any, f: ValueFunction) -> list[tuple[float, float]]:
    """From the axis up to F; the line to the next step's foot is the tangent."""
    drawable = record.f is not None and math.isfinite(record.f) and f.q_min <= record.q <= f.q_max
    return [(record.q, 0.0), (record.q, record.f)] if drawable else []


def _axes(ax: Any) -> Any:
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("Plots need matplotlib: pip install matplotlib") from error
    return pyplot.subplots(layout="constrained")[1]
