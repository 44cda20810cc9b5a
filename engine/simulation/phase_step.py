"""The response to a small phase step: stability, settling, overshoot and decay."""

import math
from typing import Any

import numpy as np

from ..core.kernels import kernel
from ..core.results import Array
from .model import Budget, History, Model, Run, Unanswered
from .modes import Complex

SMALL = 2e-4  # of the lock point's reach
_DIED_AWAY, _GROWN = 1e-4, 300.0  # of the step
_LASTING, _PATIENCE = 3.0, 64  # a swing this many times the step, and the dwells after which it must be waning
_DEEP = 1e-7
_PENCIL = 60  # lags in the fit of the tail


def settled_run(model: Model, budget: Budget, offset: float = 0.0) -> tuple[Run, float]:
    """A run in lock, and a phase that is small for it."""
    run, point = Run(model, offset, budget), model.lock_point(offset)
    assert point is not None
    if model.faithful:
        run.skip(4 * model.dwell)
    return run, SMALL * min(point.reach, model.plant.straight_range)


class PhaseStep:
    """The phase error after a small step, over that step. A twin run with no step takes out ripple and drift."""

    def __init__(self, model: Model, budget: Budget, sign: float = 1.0, offset: float = 0.0) -> None:
        self.model = model
        self._run, size = settled_run(model, budget, offset)
        self._twin, self._size, self._start = self._run.twin(), sign * size, self._run.ticks
        self._run.kick(self._size)
        self._history, self.envelope, self.grows = History(), 1.0, False
        self._last, self._energy = 1.0, 0.0
        self._swings: list[float] = []  # the envelope of each stretch so far

    @property
    def error(self) -> Array:
        return self._history.values

    @property
    def interval(self) -> float:
        """The time between two values of `error`, in s."""
        return self.model.tick * self._history.stride

    @property
    def duration(self) -> float:
        """How long the step takes to die away, in s."""
        return self.unsettled_until(_DIED_AWAY) + self.interval

    def dies_away(self, floor: float = _DIED_AWAY, most_ticks: float = math.inf) -> bool:
        """Go on until the error stays below `floor`, `grows`, or the time is up."""
        while self.envelope > floor and not self.grows and (elapsed := self._run.ticks - self._start) < most_ticks:
            ticks, envelope = max(self.model.dwell, elapsed // 4), 0.0
            if not self._run.affords(2 * ticks):
                raise Unanswered(f"a small phase step cannot be followed to its end within {self._run.budget.limit}")
            for stepped, plain in zip(self._run.blocks(ticks), self._twin.blocks(ticks), strict=True):
                error = (stepped.theta - plain.theta) / self._size
                self._history.add(error)
                self._last, self._energy = error[-1], self._energy + np.sum(np.diff(error, prepend=self._last) ** 2)
                envelope = max(envelope, float(np.abs(error).max()))
            self._swings.append(envelope)
            self.envelope, self.grows = envelope, envelope > _GROWN or self._persists(elapsed)
        return self.envelope <= floor and not self.grows

    def _persists(self, elapsed: int) -> bool:
        """Whether it has gone into a limit cycle: well above the step, and no smaller than at a quarter of the time."""
        late = self._swings[-7:]
        return elapsed > _PATIENCE * self.model.dwell and min(late) > _LASTING and late[-1] > 0.95 * max(late)

    def unsettled_until(self, band: float) -> float:
        """The last time so far, in s, at which the error was outside the band."""
        return int(np.flatnonzero(np.abs(self.error) > band).max(initial=0)) * self.interval

    def settling_time(self, band: float) -> float:
        """In s; for a clocked loop, the first sample from which all stay in the band."""
        self.dies_away(band / 20)
        error = np.abs(self.error)
        last = int(np.flatnonzero(error > band)[-1])
        share = 1.0 if self.model.clocked else (error[last] - band) / (error[last] - error[last + 1])
        return (last + share) * self.interval

    def overshoot(self) -> float:
        """In per cent."""
        return 100 * max(-float(self.error.min()), 0.0)

    def follow_to_the_end(self) -> None:
        """As far down as the arithmetic lets a response be seen."""
        self.dies_away(_DEEP)

    def decay_rates(self) -> list[float]:
        """The slowest decay in 1/s, from exponentials fitted to two stretches of the response."""
        self.follow_to_the_end()
        error = self.error
        tail = np.maximum.accumulate(np.abs(error[::-1]))[::-1]
        error = error[: max(np.count_nonzero(tail > _DEEP), 16)]
        return [_slowest_decay(error[len(error) // part :]) / self.interval for part in (2, 4)]

    def sensitivity(self, omega: Array) -> Complex:
        """1/(1 + L) at these frequencies in rad/s: the transform of the error's changes.

        A frequency detector would see a signal on the reference but does not see the step, which is made up for.
        """
        error, angle = self.error, omega * self.interval
        sample = omega * self.model.tick * self.model.clocked
        smoothing = np.sinc(angle / (2 * math.pi)) / np.sinc(sample / (2 * math.pi)) * np.exp(-0.5j * (angle + sample))
        unseen = error[0] + smoothing * _transform(np.diff(error), np.exp(-1j * angle))
        return np.asarray(unseen / (1 + self.model.plant.frequency_path(omega)))

    def noise_bandwidth(self) -> float:
        """½∫h² dt in Hz, with h the slope of the step response."""
        return float(self._energy) / (2 * self.model.tick)


def _slowest_decay(signal: Array) -> float:
    """−ln|z| a sample for the slowest exponential in the signal, by the matrix pencil method."""
    lag = max(len(signal) // (3 * _PENCIL), 1)
    lags = min(_PENCIL, len(signal) // (2 * lag))
    starts = np.unique(np.linspace(0, len(signal) - 1 - lags * lag, 400).astype(int))
    _, sizes, rows = np.linalg.svd(signal[starts[:, None] + lag * np.arange(lags + 1)], full_matrices=False)
    kept = rows[sizes > max(1e-4 * sizes[0], _DEEP / 10)].T
    if not kept.size:
        raise Unanswered("the step dies away too quickly to show a rate")
    roots = np.linalg.eigvals(np.linalg.lstsq(kept[:-1], kept[1:])[0])
    return -math.log(max(np.abs(roots).max(), 1e-300)) / lag


@kernel
def _transform(values: Array, delays: Complex) -> Any:
    """Σ values[k]·delay^k for each delay."""
    sums = np.zeros(len(delays), np.complex128)
    for k in range(len(values) - 1, -1, -1):
        for j in range(len(delays)):
            sums[j] = sums[j] * delays[j] + values[k]
    return sums
