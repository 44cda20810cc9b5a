"""The slip time by simulation: the choice of the step, its check, and a bound where slips are too rare to reach."""

import math
from dataclasses import dataclass, replace
from typing import Any

from ..core.results import Basis, Method
from .effort import DRAFT, Effort
from .model import NoisyLoop
from .outcomes import Outcome, continued
from .scales import Scales, has_jump, longest_step, scales
from .stepping import stepper
from .survival import Survival, survive

_WIDEST = 1.2  # an interval of ln T wider than this is not to be trusted
_DIRECT_BARRIER, _FIRST_RUNG = 28.0, 11.0
_RARE = 12.0  # ln T, in loop time constants, from which it rises in a straight line with the SNR
_MOST_HALVINGS = 3
_MOST_DELAY_STEPS = 300
_KEPT_RUNGS = 256
_rungs: dict[Any, tuple[float, float, float]] = {}


@dataclass(frozen=True)
class Slips:
    """`survival` is the run behind the time, unless that was continued from a lower SNR.

    `step_error` is what the step may add to ln T. `early` is the most that the start adds to the chance of a slip.
    """

    log_time: Outcome
    survival: Survival | None = None
    step_error: float = 0.0
    early: float = 0.0


def beyond_simulator(loop: NoisyLoop, step: float) -> str | None:
    """Why the loop cannot be stepped, if it cannot."""
    least = max(step, loop.sampling.period if loop.sampling else 0.0)
    return "the delay spans too many steps to simulate" if loop.delay > _MOST_DELAY_STEPS * least else None


def simulate_slips(loop: NoisyLoop, sizes: Scales, effort: Effort) -> Slips:
    if reason := beyond_simulator(loop, longest_step(loop, sizes, effort.grade.step_error)):
        return Slips(Outcome.undefined(reason))
    if sizes.barrier <= _DIRECT_BARRIER:
        return _direct(loop, sizes, effort)
    bound, expected = _from_lower_snr(loop, sizes, effort)
    if bound and expected + math.log(sizes.speed) > effort.grade.reach:
        return bound
    found = _direct(loop, sizes, effort)
    unresolved = found.log_time.method.basis is Basis.BOUND
    return bound if bound and unresolved and bound.log_time.low > found.log_time.low else found


def _direct(loop: NoisyLoop, sizes: Scales, effort: Effort) -> Slips:
    """A run at twice the step shows the step's error, and the step is halved while that is plainly too large."""
    grade = effort.grade
    model = stepper(loop, longest_step(loop, sizes, grade.step_error))
    found = survive(model, sizes, effort)
    value, error = found.log_time()
    if not found.settled or error > _WIDEST:
        seen = "too few slips were seen" if found.settled else "the loop settles too slowly for the run's budget"
        return Slips(Outcome.at_least(found.least_log_time(), f"simulation: {seen}"), found)
    bias = 0.0 if model.samples == 1 else grade.step_error
    if bias and grade.checks_step:
        rough = model.coarser()
        lighter = grade._replace(wanted=2 * error, work=grade.work / 2, most_work=grade.most_work / 3)
        coarse, coarse_error = survive(rough, sizes, replace(effort, grade=lighter), 1).log_time()
        for halvings in range(_MOST_HALVINGS + 1):
            gain = (rough.step / model.step) ** (1 if has_jump(loop) else 2) - 1
            gap, doubt = abs(coarse - value), math.hypot(error, coarse_error)
            bias = max(gap - doubt / 2, 0) / gain + grade.step_error / 2**halvings if doubt < math.inf else 2 * bias
            finer = stepper(loop, model.step / 2)
            if gap <= doubt or bias < max(error, 2 * grade.wanted) or halvings == _MOST_HALVINGS:
                break
            trial = survive(finer, sizes, effort, 2 + halvings)
            if not trial.settled or trial.log_time()[1] > _WIDEST:
                break
            rough, coarse, coarse_error, model, found = model, value, error, finer, trial
            value, error = found.log_time()
            if model.samples == 1:
                bias = 0.0
                break
    how = "splitting" if found.split else "counted slips"
    check = "sample by sample" if model.samples == 1 else "step checked" if grade.checks_step else "step not checked"
    method = Method(Basis.SIMULATED, f"{how}, 99 % interval, {check}")
    return Slips(Outcome.around(value, error + bias, method), found, bias)


def _from_lower_snr(loop: NoisyLoop, sizes: Scales, effort: Effort) -> tuple[Slips | None, float]:
    """Double the SNR from a low one until slips are rare. That gives a bound, and the ln T to be expected."""
    rungs: list[tuple[float, float, float]] = []
    ratio = sizes.barrier / _FIRST_RUNG
    while ratio > 1.2 and (len(rungs) < 2 or rungs[-1][0] + math.log(sizes.speed) < _RARE):
        rung = _rung(replace(loop, intensity=float(f"{loop.intensity * ratio:.5g}")), effort)
        if rung[1] > _WIDEST:
            break
        rungs.append(rung)
        ratio /= 2
    if len(rungs) < 2:
        return None, math.nan
    (farther, nearer), ratio = rungs[-2:], 2 * ratio
    if nearer[0] + math.log(sizes.speed) < _RARE:
        return None, math.nan
    bound = continued(farther[:2], nearer[:2], ratio, "splitting")
    return Slips(bound, early=nearer[2] if loop.tones else 0.0), nearer[0] + 2 * (nearer[0] - farther[0]) * (ratio - 1)


def _rung(loop: NoisyLoop, effort: Effort) -> tuple[float, float, float]:
    """ln T, its error and the early loss. Loops that differ in their SNR alone share these."""
    grade = DRAFT if effort.draft else DRAFT._replace(wanted=0.2, work=2 * DRAFT.work, most_work=effort.grade.work)
    key = loop.fingerprint, effort.seed, grade
    if (known := _rungs.get(key)) is None:
        found = _direct(loop, scales(loop), replace(effort, grade=grade))
        value, low, high, _ = found.log_time
        known = value, max(value - low, high - value), 2 * found.survival.early_loss() if found.survival else 0.0
        if len(_rungs) >= _KEPT_RUNGS:
            _rungs.clear()
        _rungs[key] = known
    return known
