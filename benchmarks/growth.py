"""The section on how time and memory grow with the model."""

from functools import partial

from . import contenders, families, reading
from .measure import measure
from .tables import header, row


def growth(settings):
    header("Model", "Seconds outside HiGHS", "MB added", "Peak MB")
    small = 2000 if settings.quick else 20_000
    ours = partial(contenders.ours, limit=settings.limit)
    runs = [("ours", small, ours), ("ours", 10 * small, ours)]
    for who, size, contender in (
        runs + [("hand loop", small, contenders.hand_loop)] * settings.peers
    ):
        if not settings.wants(name := f"production({size}), {who}"):
            continue
        build = partial(families.production, size, settings.seeds[0])
        run = measure(build, contender, settings.limit)
        name += f" ({run.fault})" * bool(run.fault)
        outside = run.seconds - run.subsolver_seconds
        row(name, f"{outside:.2f}", f"{run.added_mb:.0f}", f"{run.peak_mb:.0f}")
    header("Expression", "n", "Seconds at n", "at 10n", "MB at n", "at 10n")
    for build, n in (
        (reading.long_sum, 100_000),
        (reading.nested_linear, 500),
        (reading.nested_roots, 500),
    ):
        if not settings.wants(build.__name__):
            continue
        n //= 10 if settings.quick else 1
        times, peaks = zip(
            *(reading.cost_of_reading(build(size)) for size in (n, 10 * n)), strict=True
        )
        row(build.__name__, str(n), *(f"{number:.3g}" for number in (*times, *peaks)))
