"""The metrics, figures and checks of this layer."""

from collections.abc import Callable
from typing import Any

from ..core.dimensions import FREQUENCY
from ..core.results import Column
from ..design.catalogue import Catalogue, Cost, Metric
from ..design.characteristic import MEMORY, SINE
from ..design.loops import Loops
from . import criteria, holding, ranges
from .holding import has_integrator
from .planar import is_ordinary, planar


def _range(compute: Callable[[Loops], Column], label: str, definition: str, **more: Any) -> Metric:
    options = {"log": True, "at_output": True, **more}
    return Metric(compute.__name__, label, definition, FREQUENCY, "Acquisition", compute, **options)


def _jump_cost(loops: Loops) -> Cost:
    if loops.order <= 2 and loops.frequency_loop is None and is_ordinary(loops).all():
        return Cost.CHEAP if loops.order == 1 or has_integrator(loops) else Cost.COSTLY
    return Cost.COSTLY


def _hold_cost(loops: Loops) -> Cost:
    return Cost.CHEAP if has_integrator(loops) or loops.cached(planar).damped.all() else Cost.COSTLY


def _needs_saddle(loops: Loops) -> str | None:
    return "a detector with memory has no saddle to start from" if loops.shape[0, 0] == MEMORY else None


def _needs_sine_and_pi(loops: Loops) -> str | None:
    fits = loops.shape[0, 0] == SINE and loops.order == 2 and has_integrator(loops) and loops.cached(planar).flat.any()
    return None if fits else "the series is for a continuous PI loop with a sine detector"


def _needs_criterion_a(loops: Loops) -> str | None:
    if not criteria.in_scope(loops).any():
        return f"criterion A fails: {criteria.OUT_OF_SCOPE}"
    return None if has_integrator(loops) else "criterion A fails: the filter has no integrator"


_METRICS = (
    _range(
        holding.hold_in,
        "Hold-in range",
        "The offset up to which a stable lock exists and moves continuously from zero offset.",
        cost=_hold_cost,
    ),
    _range(
        holding.hold_in_set,
        "Hold-in set",
        "Every interval of offset that has a stable lock. Above second order it can fall into pieces or miss zero.",
        cost=_hold_cost,
        scalar=False,
    ),
    _range(ranges.pull_in, "Pull-in range", "The offset up to which every start ends in lock.", cost=_jump_cost),
    _range(
        ranges.lock_in,
        "Lock-in range",
        "The greatest ω, within pull-in, for which a locked loop takes any jump within ±ω without a slip.",
        cost=_jump_cost,
    ),
    _range(
        ranges.lock_in_estimate,
        "Lock-in estimate",
        "The series for the lock-in range of a lightly damped PI loop with a sine detector.",
        missing=_needs_sine_and_pi,
    ),
    _range(
        criteria.lock_in_bound,
        "Lock-in bound",
        "A lock-in range that an energy argument guarantees, for a filter that passes criterion A.",
        missing=_needs_criterion_a,
    ),
    _range(
        ranges.conservative_lock_in,
        "Conservative lock-in",
        "The lock-in range if the loop may also rest on the saddle before the jump.",
        cost=_jump_cost,
        missing=_needs_saddle,
    ),
    _range(
        ranges.pull_out,
        "Pull-out range",
        "The greatest jump from lock at zero offset that slips no cycle.",
        cost=_jump_cost,
    ),
)

CATALOGUE = Catalogue(_METRICS)
