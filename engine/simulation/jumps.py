"""One frequency jump, followed to its end."""

import math
from dataclasses import dataclass

import numpy as np

from ..core.jobs import Job
from ..core.results import Array
from .model import MOST_STEPS, Model, Run
from .plant import LockPoint, Plant


@dataclass(frozen=True)
class Acquisition:
    """`locked` is None if the run reached its limit first. Times are in s from the jump."""

    locked: bool | None
    slips: int  # the wells between where the loop began and where it ended
    last_outside: float  # the end of the last tick whose beat was beyond the tolerance
    duration: float


def jumping(model: Model, start: float, end: float, job: Job, most_steps: int = MOST_STEPS) -> Run:
    """A run that was locked at the offset `start`, in rad/s, and now has the offset `end`."""
    run = Run(model.following(abs(end - start)), start, job, most_steps)
    run.offset = end
    return run


def acquire(run: Run, tolerance: float = math.inf, most_slips: float = math.inf) -> Acquisition:
    """Go on until the loop is in lock with its beat within `tolerance`, has slipped too far, or stops closing in."""
    model, plant = run.model, run.model.plant
    point = model.lock_point(run.offset)
    if point is None:
        return Acquisition(False, 0, 0.0, 0.0)
    watch, outside, slips = _Progress(model), 0, 0
    while run.affords(ticks := max(model.dwell, run.ticks // 4)):
        least, greatest, power = math.inf, -math.inf, 0.0
        for block in run.blocks(ticks):
            least, greatest = min(least, block.theta.min()), max(greatest, block.theta.max())
            power += float(block.beat @ block.beat)
            if len(beyond := np.flatnonzero(np.abs(block.beat) > tolerance)):
                outside = run.ticks - len(block.beat) + int(beyond[-1]) + 1
            slips = int(wells(plant, point, block.theta[-1]))
            if abs(slips) > most_slips:
                return Acquisition(False, slips, outside * model.tick, run.ticks * model.tick)
        rest = point.theta + slips * plant.period
        locked = max(greatest - rest, rest - least) < point.reach / 8 and run.ticks >= 2 * outside + model.dwell
        if locked or watch.stalled(run.ticks, power):
            return Acquisition(locked, slips, outside * model.tick, run.ticks * model.tick)
    return Acquisition(None, slips, outside * model.tick, run.ticks * model.tick)


def wells(plant: Plant, point: LockPoint, theta: Array) -> Array:
    """The number of the well that holds each θ. With memory the wells overlap, and this is the nearest."""
    lower = point.theta - plant.period / 2 if plant.has_memory else point.lower
    return np.floor((theta - lower) / plant.period)


class _Progress:
    """It compares the mean square beat over spans that double. Two in a row with no gain are a stall."""

    def __init__(self, model: Model) -> None:
        rates = np.abs(model.plant.modes.poles.real)
        lags = [*(1 / rates[rates > 1e-6 * model.plant.scale]), model.plant.pull_tau]
        self._end = max(8 * model.dwell, 4 * max(lags) / model.tick)
        self._start, self._power, self._best, self._failures = 0, 0.0, math.inf, 0

    def stalled(self, ticks: int, power: float) -> bool:
        self._power += power
        if ticks >= self._end:
            mean = self._power / (ticks - self._start)
            self._failures = 0 if mean < self._best * (1 - 1e-5) else self._failures + 1
            self._best = mean if self._start == 0 or mean < self._best else self._best
            self._start, self._end, self._power = ticks, 2 * ticks, 0.0
        return self._failures >= 2
