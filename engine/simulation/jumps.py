"""One frequency jump, followed to its end."""

import math
from dataclasses import dataclass

import numpy as np

from ..core.kernels import kernel
from ..core.results import Array
from .model import Budget, Model, Run
from .plant import LockPoint, Plant
from .stepping import remember_turns

_SHORTEST = 400  # ticks; a shorter stretch takes longer to start than to run
_DOUBT = 1.005  # the factor by which the error of a step could change a swing of the beat


@dataclass(frozen=True)
class Acquisition:
    """`locked` is None if the run reached its limit first."""

    locked: bool | None
    slips: int  # the wells between where the loop began and where it ended
    last_outside: Array  # s; when the beat last passed a slightly wider tolerance, the one given, and a narrower one
    last_slip: float = 0.0  # s; when θ last passed halfway between two lock points, or a detector with memory slipped


def jumping(model: Model, start: float, end: float, budget: Budget) -> Run:
    """A run that was locked at the offset `start`, in rad/s, and now has the offset `end`."""
    run = Run(model.following(abs(end - start)), start, budget)
    run.offset = end
    return run


def acquire(run: Run, tolerance: float = math.inf, most_slips: float = math.inf) -> Acquisition:
    """Go on until the loop is in lock with its beat within `tolerance`, has slipped too far, or stops closing in."""
    model, plant, outside = run.model, run.model.plant, np.zeros(3)
    point = model.lock_point(run.offset)
    if point is None:
        return Acquisition(False, 0, outside)
    watch, slips, quiet_power, nearest, last_slip = _Progress(model), 0, -1.0, 0.0, 0.0
    levels = tolerance * np.array([_DOUBT, 1, 1 / _DOUBT])
    while run.affords(ticks := max(model.dwell, run.ticks // 4, _SHORTEST)):
        least, greatest, power = math.inf, -math.inf, 0.0
        for block in run.blocks(ticks):
            least, greatest = min(least, block.theta.min()), max(greatest, block.theta.max())
            power, sizes = power + float(block.beat @ block.beat), np.abs(block.beat)
            if sizes.max() > levels[-1]:
                beyond = sizes > levels[:, None]
                outside = np.maximum(outside, (beyond * (block.time + model.tick)).max(axis=1))
            turns = np.rint((block.theta - point.theta) / plant.period)
            turns = slipped_turns(block.theta, float(nearest)) if plant.has_memory else turns
            if (turns != nearest).any():
                passed = np.flatnonzero(np.diff(turns, prepend=nearest))
                nearest, last_slip = turns[-1], float(block.time[passed[-1]])
            slips = int(wells(plant, point, block.theta[-1]))
            if abs(slips) > most_slips:
                return Acquisition(False, slips, outside)
        rest, quiet = point.theta + slips * plant.period, (run.ticks - ticks) * model.tick >= outside[-1]
        resting = max(greatest - rest, rest - least) < point.reach / 8
        # A beat within the tolerance counts only once it has been so for as long again, and is not growing.
        lasting = run.ticks * model.tick >= 2 * outside[-1] and power / ticks <= quiet_power
        if resting and (lasting or tolerance == math.inf):
            return Acquisition(True, slips, outside, last_slip)
        if watch.stalled(run.ticks, power):
            return Acquisition(False, slips, outside, last_slip)
        quiet_power = power / ticks if quiet else -1.0
    return Acquisition(None, slips, outside, last_slip)


def wells(plant: Plant, point: LockPoint, theta: Array) -> Array:
    """The number of the well that holds each θ. With memory the wells overlap, and this is the nearest."""
    lower = point.theta - plant.period / 2 if plant.has_memory else point.lower
    return np.floor((theta - lower) / plant.period)


@kernel
def slipped_turns(theta: Array, before: float) -> Array:
    """The turns that a detector with memory has slipped at each θ in turn."""
    turns = np.empty(len(theta))
    for k in range(len(theta)):
        turns[k] = before = remember_turns(theta[k], before)
    return turns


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
