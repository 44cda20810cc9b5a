"""The acquisition ranges by trial: offsets grow until a trial fails, and the last gap is halved."""

import math
from collections.abc import Callable
from dataclasses import replace

from ..core.jobs import Job
from ..core.results import Basis, Value
from .estimates import at_least, at_most
from .jumps import acquire, jumping
from .model import Model, Run, Unanswered
from .phase_step import PhaseStep

Trial = Callable[[float], bool]  # whether the loop copes with a signed offset, in rad/s
_PRECISION = 2e-3
_FARTHEST_JUMP, _FARTHEST_HOLD = 300.0, 1e6  # times the loop's speed
_TRIAL_STEPS = 20_000_000


def pull_out(model: Model, job: Job) -> Value:
    return _first_failure(model, lambda omega: _relocks(model, 0.0, omega, job), "jumps from lock at zero offset")


def slip_free_jump(model: Model, job: Job, precision: float = _PRECISION) -> Value:
    """The greatest ω for which a jump from −ω to ω slips no cycle."""
    method = "jumps from −ω to ω"
    return _first_failure(model, lambda omega: _relocks(model, -omega, omega, job), method, precision=precision)


def lock_in(model: Model, job: Job) -> Value:
    return _within_pull_in(model, slip_free_jump(model, job), job)


def conservative_lock_in(model: Model, job: Job) -> Value:
    if model.plant.has_memory:
        raise Unanswered("a detector with memory has no saddle to start from")

    def trial(omega: float) -> bool:
        return _relocks(model, -omega, omega, job) and _relocks(model, -omega, omega, job, from_saddle=True)

    return _within_pull_in(
        model, _first_failure(model, trial, "jumps from −ω to ω, from lock and from the saddle"), job
    )


def hold_in(model: Model, job: Job) -> Value:
    model = model.small_signal()

    def trial(omega: float) -> bool:
        if model.lock_point(omega) is None:
            return False
        step = PhaseStep(model, job, offset=omega)
        step.dies_away(0.1, most_ticks=32 * model.dwell)
        return step.envelope <= 1.01

    return _first_failure(model, trial, "small steps from lock at growing offsets", _FARTHEST_HOLD, growth=2.0)


def pull_in(model: Model, job: Job) -> Value:
    """Trials can find a start that never locks, but cannot show that there is none: an upper bound."""
    found = _first_failure(model, lambda omega: _pulls_in(model, omega, job), "", 30.0, growth=2.0, precision=0.01)
    if math.isinf(found.high):
        raise Unanswered("every start that was tried locked, and trials cannot show that all do")
    for fineness in (3, 7):  # where the pull is feeble, the time step itself can hold a beat
        finer = replace(model, fineness=fineness)
        if _pulls_in(finer, found.high, job) and _pulls_in(finer, -found.high, job):
            raise Unanswered("the one start that did not lock did so at a shorter time step")
    return at_most(found.high, "a start with a fast beat does not lock beyond this offset")


def _relocks(model: Model, start: float, end: float, job: Job, from_saddle: bool = False) -> bool:
    """Whether the loop ends in the well where it began."""
    before = model.lock_point(start)
    if before is None:
        return False
    run = jumping(model, start, end, job, _TRIAL_STEPS)
    if from_saddle:
        run.kick((before.lower if end > start else before.upper) - before.theta)
    outcome = acquire(run, most_slips=1)
    if outcome.locked is None and not outcome.slips:
        raise Unanswered(f"a trial did not end within the limit of {_TRIAL_STEPS:,} steps")
    return bool(outcome.locked) and not outcome.slips


def _pulls_in(model: Model, omega: float, job: Job) -> bool:
    """From a start that is as far off as the offset is large, on the side where a steady beat would be."""
    start = next((s for s in (-omega, -omega / 2, 0.0) if model.lock_point(s)), 0.0)
    run = Run(model.following(2 * abs(omega)), start, job, _TRIAL_STEPS // 4)
    run.offset = omega
    outcome = acquire(run)
    if outcome.locked is None:
        raise Unanswered("a start was still closing in when the simulation reached its limit")
    return outcome.locked


def _within_pull_in(model: Model, found: Value, job: Job) -> Value:
    """A lock-in range ends, at the latest, where some start no longer locks."""
    if model.plant.modes.integrates and not model.plant.pull:
        return found
    if all(_pulls_in(model, sign * found.low, job) for sign in (1, -1)):
        return found
    return pull_in(model, job)


def _first_failure(
    model: Model,
    trial: Trial,
    method: str,
    farthest: float = _FARTHEST_JUMP,
    growth: float = 1.3,
    precision: float = _PRECISION,
) -> Value:
    """The least offset, of either sign, at which the trial fails."""

    def passes(omega: float) -> bool:
        return trial(omega) and trial(-omega)

    low, high = 0.0, model.plant.period / (4 * model.plant.dwell)
    try:
        while passes(high):
            low, high = high, high * growth
            if low > farthest * model.plant.speed:
                return at_least(low, f"{method}: none failed")
    except Unanswered as reason:
        if not low:
            raise
        return at_least(low, f"{method}, as far as they could be followed: {reason}")
    for _ in range(24):
        if high - low <= precision * high:
            break
        try:
            low, high = ((low + high) / 2, high) if passes((low + high) / 2) else (low, (low + high) / 2)
        except Unanswered:
            break
    return Value((low + high) / 2, Basis.SIMULATED, method, low * (1 - _PRECISION), high * (1 + _PRECISION))
