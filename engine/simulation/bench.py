"""A test bench: it measures metrics on one model by experiment, and shares no formula with the predictions."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

from ..core.jobs import Job
from ..core.results import Basis, Value
from ..design.loops import Loops
from . import ranges
from .disturbed import Moments, is_disturbed, moments, slip_time
from .edge_level import EdgeLevel
from .estimates import at_most, spread
from .injection import Analyser
from .model import Model, Unanswered
from .phase_step import PhaseStep

_STEP = "small phase step"


class Bench:
    """For one design, given as a batch of one."""

    def __init__(self, loops: Loops, model: Model) -> None:
        self.loops, self.model, self.job = loops, model, loops.job
        self._failure: Unanswered | None = None

    def measure(self, name: str) -> Value:
        """A metric's simulated value, or an undefined one that gives the reason."""
        try:
            if name != "stable" and name not in _EXPERIMENTS:
                raise Unanswered("no experiment measures it")
            if name == "stable":
                return Value(self._stable, Basis.SIMULATED, self._stability_method, self._stable, self._stable)
            if not self._stable and name == "decay_rate":
                return at_most(0.0, self._stability_method)
            if not self._stable:
                raise Unanswered("the simulated loop is unstable")
            return _EXPERIMENTS[name](self)
        except Unanswered as reason:
            return Value(None, None, str(reason))

    @cached_property
    def steps(self) -> tuple[PhaseStep, PhaseStep]:
        """A step down, and a step up at half the time step. How far they differ shows how far to trust them."""
        model = self.model.small_signal()
        return PhaseStep(model, self.job, -1.0), PhaseStep(replace(model, fineness=2), self.job)

    @cached_property
    def analyser(self) -> Analyser:
        return Analyser(self.steps[1], self.job)

    @cached_property
    def moments(self) -> Moments:
        return moments(self.loops, self.disturbed_model)

    @property
    def disturbed_model(self) -> Model:
        if isinstance(self.model, EdgeLevel):
            raise Unanswered("the edge-level model takes no noise or tones")
        if not is_disturbed(self.loops):
            raise Unanswered("the design has no noise or tones")
        return self.model

    @cached_property
    def _stable(self) -> bool:
        if self._failure:
            raise self._failure
        try:
            return self.model.lock_point(0.0) is not None and all(step.dies_away() for step in self.steps)
        except Unanswered:
            self._failure = Unanswered("a small phase step had neither died away nor grown at the simulation's limit")
            raise self._failure from None

    @property
    def _stability_method(self) -> str:
        if self.model.lock_point(0.0) is None:
            return "the loop has no lock point"
        return f"a {_STEP} {'dies away' if self._stable else 'grows'}"


def _settling_time(bench: Bench) -> Value:
    band = float(bench.loops.number("analysis.settling_band")[0])
    # The time jumps where a swing just touches the band, so the interval covers a band a little wider and narrower.
    times = [step.settling_time(band * share) for share in (0.998, 1.002, 1) for step in bench.steps]
    return replace(spread(times[-2:], _STEP), low=min(times) * 0.999, high=max(times) * 1.001)


def _noise_bandwidth(bench: Bench) -> Value:
    return spread([step.noise_bandwidth() for step in bench.steps], _STEP)


def _loop_snr(bench: Bench) -> Value:
    if not bench.loops.has("input.cn0"):
        raise Unanswered("it is given in the design, not derived")
    level = float(bench.loops.number("input.cn0")[0])
    return spread([level - 10 * math.log10(step.noise_bandwidth()) for step in bench.steps], _STEP)


def _by_trial(find: Callable[[Model, Job], Value]) -> Callable[[Bench], Value]:
    return lambda bench: find(bench.model, bench.job)


_EXPERIMENTS: dict[str, Callable[[Bench], Value]] = {
    "settling_time": _settling_time,
    "overshoot": lambda bench: spread([step.overshoot() for step in bench.steps], _STEP, 0.02),
    "decay_rate": lambda bench: spread([rate for step in bench.steps for rate in step.decay_rates()], _STEP),
    "noise_bandwidth": _noise_bandwidth,
    "loop_snr": _loop_snr,
    "crossover": lambda bench: bench.analyser.crossover(),
    "phase_margin": lambda bench: bench.analyser.phase_margin(),
    "gain_margin": lambda bench: bench.analyser.gain_margin(),
    "bandwidth": lambda bench: bench.analyser.bandwidth(),
    "peaking": lambda bench: bench.analyser.peaking(),
    "phase_variance": lambda bench: bench.moments.variance,
    "beat": lambda bench: bench.moments.beat,
    "slip_time": lambda bench: slip_time(bench.loops, bench.disturbed_model),
    "hold_in": _by_trial(ranges.hold_in),
    "pull_in": _by_trial(ranges.pull_in),
    "lock_in": _by_trial(ranges.lock_in),
    "conservative_lock_in": _by_trial(ranges.conservative_lock_in),
    "pull_out": _by_trial(ranges.pull_out),
}
