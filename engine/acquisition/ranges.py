"""Pull-in, lock-in and pull-out of any batch: each loop goes to the best method that holds for it."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..core.results import Basis, Column, Mask, Method
from ..design.loops import Loops
from . import planar_ranges
from .closed_forms import sine_lock_in_series
from .holding import hold_in
from .jumps import ACROSS, ACROSS_FROM_SADDLE, FROM_ZERO, Jump
from .planar import is_unaided, planar

Compute = Callable[[Loops], Column]

_FIRST_ORDER = Method(Basis.EXACT, "a first-order loop locks without a slip wherever it holds")
_SERIES = Method(Basis.ESTIMATE, "series in the damping: 1.3 % high at ζ = 0.707 and 14 % at ζ = 2")


def pull_in(loops: Loops) -> Column:
    return _by_kind(loops, planar_ranges.first_cycle)


def pull_out(loops: Loops) -> Column:
    return _slip_free(loops, FROM_ZERO)


def lock_in(loops: Loops) -> Column:
    return least(_slip_free(loops, ACROSS), loops.cached(pull_in))


def conservative_lock_in(loops: Loops) -> Column:
    return least(_slip_free(loops, ACROSS_FROM_SADDLE), loops.cached(lock_in))


def lock_in_estimate(loops: Loops) -> Column:
    """The series for a sine, with θ scaled to the detector's period."""
    plane, harmonic = loops.cached(planar), loops.slope
    usable = plane.damped
    a, b = plane.a * harmonic, np.where(usable, plane.b, 1) * harmonic
    values = sine_lock_in_series(a, b) * loops.normalised.rate / harmonic
    return Column.of(values, (Method.undefined("needs a stable PI loop without delay"), _SERIES), usable)


def least(first: Column, second: Column) -> Column:
    lower = (second.values < first.values) | np.isnan(second.values)
    return Column.gather(len(first), [(slice(None), first), (lower, second.take(lower))]) if lower.any() else first


def _slip_free(loops: Loops, jump: Jump) -> Column:
    return _by_kind(loops, partial(planar_ranges.slip_free, jump=jump))


def _first_order(loops: Loops) -> Column:
    return Column.of(loops.cached(hold_in).values, _FIRST_ORDER)


def _by_kind(loops: Loops, on_plane: Compute) -> Column:
    holding, plane = loops.cached(hold_in), loops.cached(planar)
    simple = plane.flat & is_unaided(loops) & (loops.order == 1)
    kinds: list[tuple[Mask, Compute]] = [(simple, _first_order), (plane.damped & ~simple, on_plane)]
    parts = [(holding.values == 0, holding.take(holding.values == 0))]
    for rows, compute in kinds:
        if rows.all():
            return compute(loops)
        if rows.any():
            parts.append((rows, compute(loops.take(rows))))
    return Column.gather(loops.size, parts)
