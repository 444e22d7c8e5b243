"""Pictures of a solve, in matplotlib."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .sensitivities import SensitivityRow
from .trade_offs import TradeOffRow
from .value_functions import ValueFunction

_MOST_BARS = 20
_DRAWN_BY = {SensitivityRow: "plot_sensitivity", TradeOffRow: "plot_trade_off"}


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


def plot_sensitivity(rows: Sequence[SensitivityRow], ax: Any = None) -> Any:
    """Draw the tornado of the first 20 rows; return the Axes.

    Its bars are the optima after a swing, or without one the elasticities.
    """
    rows = _with_an_optimum(rows, SensitivityRow, "sensitivity")[:_MOST_BARS]
    ax, places = _axes(ax), range(len(rows))
    if any(row.low_condition is not None for row in rows):
        _draw_swings(rows, ax)
    else:
        ax.barh(places, [_finite_or_nan(row.elasticity) for row in rows], height=0.6)
        ax.axvline(0, color="0.2", linewidth=0.8)
        ax.set_xlabel("elasticity: % change in the optimum for 1% more of the input")
    ax.set_yticks(places, [row.name for row in rows])
    ax.set_ylim(len(rows) - 0.4, -0.6)
    return ax


def _draw_swings(rows: Sequence[SensitivityRow], ax: Any) -> None:
    middle = _finite_or_nan(rows[0].objective)
    ax.use_sticky_edges = False
    # The bars are staggered, since both may point the same way.
    for field, label, shift in (("low", "input lowered", -0.18), ("high", "input raised", 0.18)):
        places = np.arange(len(rows)) + shift
        moves = [_finite_or_nan(row[field]) - middle for row in rows]
        ax.barh(places, moves, height=0.36, left=middle, label=label)
        for place, row in zip(places, rows, strict=True):
            if row[field] is None:
                words = f" {label}: {row[f'{field}_condition']}"
                ax.text(middle, place, words, va="center", fontsize="x-small")
    ax.axvline(middle, color="0.2", linewidth=0.8)
    ax.set_xlabel("optimum")
    ax.legend(loc="lower right")


def plot_trade_off(rows: Sequence[TradeOffRow], ax: Any = None) -> Any:
    """Draw the numerator against the denominator, and the best ratio's ray; return the Axes."""
    rows, ax = _with_an_optimum(rows, TradeOffRow, "trade_off"), _axes(ax)
    bottoms, tops = ([row[part] for row in rows] for part in ("denominator", "numerator"))
    # The line is dotted, since nothing is known between two rows: there may be no point at all.
    ax.plot(bottoms, tops, "o:", markersize=4, label="efficient points")
    for best in (row for row in rows if row.is_best):
        touch = best.denominator, best.numerator
        ax.plot(*touch, "*", color="C3", markersize=12, label=f"optimum {best.objective:.4g}")
        # Given as a second point, the origin would be kept in view, however far off it is.
        slope = best.numerator / best.denominator
        ax.axline(
            touch, slope=slope, color="C3", linewidth=0.8, zorder=1, label="ray from the origin"
        )
    ax.set(xlabel="denominator", ylabel="numerator")
    ax.legend()
    return ax


def _with_an_optimum(rows: Any, kind: type, maker: str) -> list[Any]:
    wanted = f"Expected a list of rows from {maker}()"
    if not isinstance(rows, Sequence):
        raise TypeError(f"{wanted}, but got one {type(rows).__name__}.")
    if strangers := [row for row in rows if not isinstance(row, kind)]:
        found = type(strangers[0])
        hint = f" Draw those with {_DRAWN_BY[found]}()." if found in _DRAWN_BY else ""
        raise TypeError(f"{wanted}, but its items are of type {found.__name__}.{hint}")
    if not (solved := [row for row in rows if row.objective is not None]):
        cause = f"the solve ended as '{rows[0].termination_condition}'" if rows else "no rows"
        raise ValueError(f"There is nothing to draw: {cause}.")
    return solved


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
