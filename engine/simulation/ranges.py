"""The acquisition ranges by trial: offsets grow until a trial fails, and the last gap is halved."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from ..core.jobs import Job
from ..core.results import Basis, Value
from ..design.design import Design
from .estimates import at_least, at_most
from .jumps import acquire, jumping
from .model import MOST_STEPS, Budget, Model, Run, Unanswered
from .phase_step import PhaseStep

Trial = Callable[[float], bool]  # whether the loop copes with a signed offset, in rad/s
_PRECISION = 2e-3
_FARTHEST_JUMP, _FARTHEST_PULL, _FARTHEST_HOLD = 300.0, 30.0, 1e6  # times the loop's speed
_NEAR_HINT, _COARSE = (0.5, 0.996, 1.004, 1.05), 0.01


def asked_for(design: Design, name: str) -> float:
    """The greatest finite limit that the spec puts on a range, or zero."""
    limits = [limit for need in design.spec if need.metric == name for limit in (need.low, need.high)]
    return max([0.0, *filter(math.isfinite, limits)])


def pull_in_time(model: Model, job: Job) -> Value:
    """In s. A slip more or less makes it jump, so the interval covers a slightly smaller and a larger offset."""
    budget, offset, times = Budget(job), model.plant.offset, []
    if model.lock_point(offset) is None:
        return Value(math.inf, Basis.SIMULATED, "there is no lock point at the offset", math.inf, math.inf)
    for share in (1, 1 - _PRECISION, 1 + _PRECISION):
        run = jumping(model, 0.0, share * offset, budget)
        outcome = acquire(run)
        if not outcome.locked and share == 1:
            return at_least(0.98 * outcome.last_slip, "the loop was still slipping when the run ended")
        times.append(outcome.last_slip if outcome.locked else math.inf)
    slack = run.model.tick * any(times)
    low, high = max(0.995 * min(times) - slack, 0.0), 1.005 * max(times) + slack
    return Value(times[0], Basis.SIMULATED, "a jump from lock at zero offset, to its last slip", low, high)


class Trials:
    """The search for one range, in rad/s.

    `hint` is where a quicker model found it; the trials then start around there. `needed` is what the spec asks for.
    """

    def __init__(self, model: Model, job: Job, hint: float | None = None, needed: float = 0.0) -> None:
        self.model, self._budget, self._hint, self._needed = model, Budget(job), hint, needed

    def pull_out(self) -> Value:
        return self._first_failure(lambda omega: self._relocks(0.0, omega), "jumps from lock at zero offset")

    def lock_in(self, precision: float = _PRECISION) -> Value:
        """The greatest ω for which a jump from −ω to ω slips no cycle. A hidden cycle could end the range sooner."""
        return self._first_failure(lambda omega: self._relocks(-omega, omega), "jumps from −ω to ω", precision)

    def conservative_lock_in(self) -> Value:
        if self.model.plant.has_memory:
            raise Unanswered("a detector with memory has no saddle to start from")

        def trial(omega: float) -> bool:
            return self._relocks(-omega, omega) and self._relocks(-omega, omega, from_saddle=True)

        return self._first_failure(trial, "jumps from −ω to ω, from lock and from the saddle")

    def hold_in(self) -> Value:
        model = self.model.small_signal()

        def trial(omega: float) -> bool:
            if model.lock_point(omega) is None:
                return False
            step = PhaseStep(model, self._budget, 1, omega)
            step.dies_away(0.1, most_ticks=32 * model.dwell)
            return step.envelope <= 1.01

        return self._first_failure(trial, "small steps from lock at growing offsets", _PRECISION, _FARTHEST_HOLD, 4.0)

    def pull_in(self) -> Value:
        """Trials can find a start that never locks, but cannot show that there is none: an upper bound."""
        self._budget = Budget(self._budget.job, MOST_STEPS // 10)
        farthest = min(2 * self._needed / self.model.plant.speed or math.inf, _FARTHEST_PULL)
        found = self._first_failure(lambda omega: self._pulls_in(self.model, omega), "", 0.01, farthest, 2.0)
        if math.isinf(found.high):
            raise Unanswered("every start that was tried locked, and trials cannot show that all do")
        self._budget = Budget(self._budget.job, MOST_STEPS // 4)
        for fineness in (3, 7):  # where the pull is feeble, the time step itself can hold a beat
            finer = replace(self.model, fineness=fineness)
            if self._pulls_in(finer, found.high) and self._pulls_in(finer, -found.high):
                raise Unanswered("the one start that did not lock did so at a shorter time step")
        return at_most(found.high, "a start with a fast beat does not lock beyond this offset")

    def _relocks(self, start: float, end: float, from_saddle: bool = False) -> bool:
        """Whether the loop ends in the well where it began."""
        before = self.model.lock_point(start)
        if before is None:
            return False
        run = jumping(self.model, start, end, self._budget)
        if from_saddle:
            run.kick((before.lower if end > start else before.upper) - before.theta)
        outcome = acquire(run, most_slips=1)
        if outcome.locked is None:
            raise Unanswered(f"the trials would pass {self._budget.limit}")
        return outcome.locked and not outcome.slips

    def _pulls_in(self, model: Model, omega: float) -> bool:
        """From a start that is as far off as the offset is large, on the side where a steady beat would be."""
        start = next((s for s in (-omega, -omega / 2, 0.0) if model.lock_point(s)), 0.0)
        run = Run(model.following(2 * abs(omega)), start, self._budget)
        run.offset = omega
        outcome = acquire(run)
        if outcome.locked is None:
            raise Unanswered(f"a start was still closing in at {self._budget.limit}")
        return outcome.locked

    def _offsets(self, farthest: float, growth: float) -> Iterator[float]:
        omega = self.model.plant.period / (4 * self.model.plant.dwell)
        if self._hint:
            yield from (share * self._hint for share in _NEAR_HINT)
            omega = growth * self._hint
        yield omega
        while omega < farthest * self.model.plant.speed:
            yield (omega := omega * growth)

    def _first_failure(
        self,
        trial: Trial,
        method: str,
        precision: float = _PRECISION,
        farthest: float = _FARTHEST_JUMP,
        growth: float = 1.3,
    ) -> Value:
        """The least offset, of either sign, at which the trial fails."""

        def passes(omega: float) -> bool:
            return trial(omega) and trial(-omega)

        low, high = 0.0, math.inf
        try:
            for omega in self._offsets(farthest, growth):
                if not passes(omega):
                    high = omega
                    break
                low = omega
            if high == math.inf:
                return at_least(low, f"{method}: none failed")
            for _ in range(24):
                if high - low <= max(precision, _COARSE if self._hint else 0) * high:
                    break
                low, high = (middle, high) if passes(middle := (low + high) / 2) else (low, middle)
        except Unanswered as reason:
            if high == math.inf and not low:
                raise
            if high == math.inf:
                return at_least(low, f"{method}, as far as they could be followed: {reason}")
        return Value((low + high) / 2, Basis.SIMULATED, method, low * (1 - _PRECISION), high * (1 + _PRECISION))
