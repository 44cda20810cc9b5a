"""The ripple that the detector leaves in lock, and the spur that it puts on the output."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..core.jobs import Job
from ..core.results import Array, Basis, Column, Method
from ..design.loops import Loops
from .choice import most_faithful, why_averaged
from .edge_level import EdgeLevel
from .lock_time import column_of, undefined_row
from .model import MOST_STEPS, Budget, Model, Run, Unanswered
from .phase_step import SMALL
from .stepped_models import SignalLevel

_SETTLING_STEPS = {EdgeLevel: 8_000_000, SignalLevel: MOST_STEPS}
_FINENESS = 16  # 66 steps a cycle, for a ripple at twice the carrier
_QUIET = 1e-12  # rad; a phase error below this is rounding


@dataclass(frozen=True)
class Ripple:
    """One reference cycle in lock, in equal parts: the output's phase, and the tuning voltage's least and greatest."""

    phase: Array
    least: Array
    greatest: Array

    @property
    def volts(self) -> float:
        return float(self.greatest.max() - self.least.min())

    @property
    def spur(self) -> float:
        """The strongest sideband at a multiple of the reference, in dB over the carrier."""
        lines = np.abs(np.fft.fft(np.exp(1j * self.phase) - 1)) / len(self.phase)
        carrier = abs(np.exp(1j * self.phase).mean())
        return 20 * math.log10(lines[1:].max() / carrier) if self.phase.any() else -math.inf


def steady_ripple(model: Model, job: Job) -> Ripple:
    """At the design's offset. A small kick first shows whether the lock holds."""
    assert isinstance(model, EdgeLevel | SignalLevel)
    model = replace(model, fineness=_FINENESS)
    run = Run(model, model.plant.offset, Budget(job, _SETTLING_STEPS[type(model)]))
    run.kick(SMALL)
    while True:
        ticks = max(model.dwell, run.ticks // 4)
        if not run.affords(ticks):
            raise Unanswered(f"no steady cycle is reached within {run.budget.limit}")
        ends = np.array([(block.theta.min(), block.theta.max()) for block in run.blocks(ticks)])
        drift, size = np.ptp(ends), np.abs(ends).max()
        if drift > 0.5 and run.ticks > 8 * model.dwell:
            raise Unanswered("the loop does not stay in lock")
        if size < _QUIET:
            return Ripple(*np.zeros((3, 2)))
        if drift < (1e-3 if model.clocked else 1e-2) * size and run.ticks > 2 * model.dwell:
            break
    start = run.state.numbers[0]
    theta, least, greatest = model.probe(run)
    theta = theta - np.linspace(start, run.state.numbers[0], len(theta), endpoint=False)
    phase = model.plant.divider * (theta.mean() - theta) * (np.ptp(theta) > 1e-15)
    return Ripple(phase, least / model.plant.volt, greatest / model.plant.volt)


def reference_ripple(loops: Loops) -> Column:
    return _column(loops, "volts", lambda volts: 0.01 * volts)


def reference_spur(loops: Loops) -> Column:
    return _column(loops, "spur", lambda _: 0.1)


def _column(loops: Loops, reading: str, error: Callable[[float], float]) -> Column:
    method = Method(Basis.SIMULATED, "one reference cycle in lock")
    values = [found if isinstance(found, str) else getattr(found, reading) for found in loops.cached(ripples)]
    return column_of(
        [undefined_row(v) if isinstance(v, str) else (v, v - error(v), v + error(v), method) for v in values]
    )


def ripples(loops: Loops) -> list[Ripple | str]:
    """For each loop its ripple, or the reason why there is none."""

    def simulate(row: int) -> Ripple | str:
        try:
            return why_averaged(loops, row) or steady_ripple(most_faithful(loops, row), loops.job)
        except Unanswered as reason:
            return str(reason)

    return [simulate(row) for row in range(loops.size)]
