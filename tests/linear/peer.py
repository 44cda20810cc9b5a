"""The linear metrics by python-control and plain SciPy, from the formulas alone and for loops near 1 rad/s."""

import math
from functools import cached_property

import control
import numpy as np
from scipy import interpolate, linalg, optimize

s = control.tf("s")


class Peer:
    """L = exp(−delay·s)·(phase + aid). A discrete `phase` holds its delay itself."""

    def __init__(self, phase, aid=None, delay=0.0, band=0.05):
        self.phase, self.aid, self.delay, self.band = phase, aid, delay, band
        self.period = phase.dt or 0.0
        self.ratio = phase if aid is None else phase + aid

    def response(self, omega, system=None):
        if not self.period:
            return (self.ratio if system is None else system)(1j * omega) * np.exp(-1j * omega * self.delay)
        form, basis = self._triangular  # python-control would solve for one frequency at a time
        z, states = np.exp(1j * omega * self.period), basis.conj().T @ self.phase.B[:, 0]
        states = np.multiply.outer(states, np.ones_like(z))
        for k in reversed(range(len(form))):
            states[k] = (states[k] + form[k, k + 1 :] @ states[k + 1 :]) / (z - form[k, k])
        return self.phase.C[0] @ basis @ states

    @cached_property
    def _triangular(self):
        return linalg.schur(self.phase.A, "complex")

    def closed(self, omega):
        return np.abs(1 - 1 / (1 + self.response(omega)))

    @cached_property
    def poles(self):
        """In the s-plane; with a delay, Padé's poles polished on the exact characteristic function."""
        if self.period:
            return np.log(self.ratio.feedback().poles() + 1e-300 + 0j) / self.period
        if not self.delay:
            return self.ratio.feedback().poles()
        top, bottom = np.poly1d(self.ratio.num[0][0]), np.poly1d(self.ratio.den[0][0])
        roots = (self.ratio * control.tf(*control.pade(self.delay, 16))).feedback().poles()
        roots = roots[np.abs(roots) * self.delay < 20]
        for _ in range(8):
            lag = np.exp(-roots * self.delay)
            slope = bottom.deriv()(roots) + (top.deriv()(roots) - self.delay * top(roots)) * lag
            roots = roots - (bottom(roots) + top(roots) * lag) / slope
        return roots

    @cached_property
    def grid(self):
        end = math.pi / self.period if self.period else 1e6
        parts = [np.geomspace(1e-4, end, 3000)]
        parts += [
            abs(p.imag) + abs(p.real) * np.sinh(np.linspace(-12, 12, 201))
            for p in self.poles
            if abs(p.imag) > abs(p.real)
        ]
        omega = np.unique(np.concatenate(parts))
        return omega[(omega > 0) & (omega <= end)]

    def zeros_of(self, function, most=12):
        changes = np.flatnonzero(np.diff(function(self.grid) > 0))[:most]
        brackets = [self.grid[i : i + 2] for i in changes]
        return np.array(
            [optimize.brentq(function, a, b, xtol=1e-15) for a, b in brackets if function(a) * function(b) < 0]
        )

    def metrics(self):
        decay = -self.poles.real.max()
        found = {"stable": decay > 0, "decay_rate": decay}
        if decay <= 0:
            return found
        crossovers = self.zeros_of(lambda omega: np.abs(self.response(omega)) - 1)
        if len(crossovers):
            margins = np.abs(np.angle(-self.response(crossovers), deg=True))
            found |= {"crossover": crossovers[np.argmin(margins)], "phase_margin": np.min(margins)}
        if len(falls := self.zeros_of(lambda omega: self.closed(omega) - 0.5**0.5, 1)):
            found["bandwidth"] = falls[0]
        found |= {"gain_margin": self.gain_margin(), "peaking": self.peaking(), "noise_bandwidth": self.noise()}
        if np.abs(self.poles.imag).max() < 2000 * decay and decay > 2e-3:
            found["settling_time"], found["overshoot"] = self.step()
        return found

    def gain_margin(self):
        omega = self.zeros_of(lambda omega: self.response(omega).imag)
        omega = np.r_[omega, self.grid[-1:] if self.period else []]
        gains = [-value.real for value in map(self.response, omega) if value.real < 0]
        return min((abs(20 * math.log10(gain)) for gain in gains), default=math.inf)

    def peaking(self):
        top = np.argmax(self.closed(self.grid))
        around = np.linspace(self.grid[max(top - 1, 0)], self.grid[min(top + 1, len(self.grid) - 1)], 2001)
        return 20 * math.log10(max(self.closed(around).max(), 1))

    def noise(self):
        nodes, weights = np.polynomial.legendre.leggauss(4)
        widths = np.diff(self.grid)[:, None] / 2
        omega = (self.grid[:-1, None] + widths * (1 + nodes)).ravel()
        power = np.abs(self.response(omega, self.phase) / (1 + self.response(omega))) ** 2
        tail = 0 if self.period else power[-1] * omega[-1] ** 2 / self.grid[-1]
        return (power[0] * self.grid[0] + power @ (widths * weights).ravel() + tail) / (2 * math.pi)

    def step(self):
        """Settling time and overshoot, after a phase step that only the phase detector sees."""
        end = (16 - math.log(self.band)) / -self.poles.real.max()
        if self.period:
            times = np.arange(end // self.period + 20) * self.period
            error = 1 - control.step_response(self.phase.feedback(), times).outputs
            return times[np.flatnonzero(np.abs(error) > self.band)[-1] + 1], max(-100 * error.min(), 0)
        times, errors, error = self._delayed_error(end) if self.delay else self._error(end)
        last, low = np.flatnonzero(np.abs(errors) > self.band)[-1], np.argmin(errors)
        settled = optimize.brentq(lambda t: abs(error(t)) - self.band, times[last], times[last + 1], xtol=1e-14)
        around = times[max(low - 1, 0)], times[min(low + 1, len(times) - 1)]
        trough = optimize.minimize_scalar(error, bounds=around, options={"xatol": 1e-9}).fun
        return settled, max(-100 * trough, 0)

    def _error(self, end):
        closed = control.ss((self.phase if self.aid is None else self.phase / (1 + self.aid)).feedback())
        start = np.linalg.solve(closed.A, closed.B)
        times = np.linspace(0, end, int(20 * end * np.abs(self.poles.imag).max()) + 20_000)
        states, leap = start, linalg.expm(closed.A * times[1])
        while states.shape[1] < len(times):
            states, leap = np.hstack([states, leap @ states]), leap @ leap
        return (
            times,
            -(closed.C @ states)[0, : len(times)],
            lambda t: -(closed.C @ linalg.expm(closed.A * t) @ start).item(),
        )

    def _delayed_error(self, end):
        """By the inverse Fourier transform of the exact response, less a first-order one that takes its slow tail."""
        span, count = 4 * (end + self.delay), 2**17
        omega = 2 * np.pi * (np.arange(count // 2) + 0.5) / span
        closed = self.response(omega, self.phase) / (1 + self.response(omega))
        slope = (1j * 1e9 * self.phase(1e9j)).real
        rest = (
            np.exp(-1j * omega * self.delay) * (1 + (slope - 1) * 1j * omega / (1 + 1j * omega)) / (1 + 1j * omega)
            - closed
        ) / (1j * omega)
        times = np.arange(count) * span / count
        smooth = 2 * count / span * (np.fft.ifft(rest, count) * np.exp(1j * omega[0] * times)).real
        curve = interpolate.CubicSpline(times[: count // 4], smooth[: count // 4])

        def error(t):
            since = np.maximum(t - self.delay, 0)
            return curve(t) + np.exp(-since) * (1 + (1 - slope) * since)

        return times[: count // 4], error(times[: count // 4]), error


def sampled(loop, period, impulses, delay=0.0):
    """A continuous loop behind a zero-order hold, or driven by impulses that are felt from the next sample on."""
    whole, late = divmod(delay, period)
    plant = control.ss(loop)
    advance = linalg.expm(plant.A * period)
    if impulses:
        system = control.ss(advance, period * linalg.expm(plant.A * (period - late)) @ plant.B, plant.C, 0, period)
    else:
        held, new = (plant.sample(span).B for span in (period, period - late))
        system = control.ss(advance, np.hstack([new, held - new]), plant.C, 0, period)
        system = system * control.ss(0, 1, [[0], [1]], [[1], [0]], period)
    return system * control.ss(control.tf(1, [1] + [0] * int(whole), period)) if whole else system
