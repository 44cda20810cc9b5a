"""Seeded loops of every kind, each as a design at any speed and as a python-control system near 1 rad/s."""

import math

import control
import numpy as np
from linear.peer import Peer, s, sampled

from support import make

ANALOG = ("none", "lag", "lead-lag", "pi", "op-amp-pi", "second-order", "ladder", "rational")
SLOPES = {"sine": 1, "triangle": 2 / math.pi, "sawtooth": 1 / math.pi, "costas-bpsk": 2, "pfd": 1 / (2 * math.pi)}
TIME_POWER = {"decay_rate": 1, "crossover": 1, "bandwidth": 1, "noise_bandwidth": 1, "settling_time": -1}


class RandomLoop:
    """`features` may hold "delay", "sampled" and "aided". The design runs `speed` times as fast as the peer."""

    def __init__(self, seed, kind, features=()):
        self.random = np.random.default_rng([seed, len(kind), len(features)])
        self.speed = 1.0 if kind == "second-order" else self.between(6e-3, 6e8)  # that filter fixes the unit of time
        band = self.random.choice([0.05, 0.02, 1e-3, 1e-5])
        self.tables = {"analysis": {"settling_band": float(band)}, "loop": {}}
        delay = self.between(0.01, 1.0) if "delay" in features else 0.0
        if kind == "digital-pi":
            self.peer = Peer(self._digital(delay), band=band)
        else:
            self.tables["loop"]["delay"] = delay / self.speed
            self.peer = self._analog(kind, features, delay, band)
        self.design = make(**self.tables)

    def between(self, low, high):
        return float(math.exp(self.random.uniform(math.log(low), math.log(high))))

    def expected(self):
        return {name: value * self.speed ** TIME_POWER.get(name, 0) for name, value in self.peer.metrics().items()}

    def _analog(self, kind, features, delay, band):
        keys, shape = self._filter(kind)
        lag = self.between(0.003, 0.5) if self.random.random() < 0.4 else 0.0
        shape = shape / (1 + lag * s)
        gain, divider = self.between(0.3, 3) / abs(shape(1j)), float(self.random.integers(1, 500))
        if kind == "ladder":
            detector, slope = {"kind": "charge-pump", "current": 2 * math.pi}, 1
        else:
            name = str(self.random.choice(list(SLOPES)))
            detector, slope = {"kind": name, "gain": "1 V"}, SLOPES[name]
        self.tables |= {"detector": {**detector, "lag": lag / self.speed}, "filter": {"kind": kind, **keys}}
        self.tables["oscillator"] = {"gain": f"{float(gain * divider * self.speed / slope)!r} rad/s/V"}
        self.tables["loop"]["divider"] = divider
        loop = gain * shape / s
        if "sampled" in features:
            period = self.between(0.03, 1.5)
            self.tables["loop"] |= {"timing": "sampled", "rate": f"{self.speed / period!r} Hz"}
            return Peer(sampled(loop, period, kind == "ladder", delay), band=band)
        return Peer(loop, self._aid() if "aided" in features else None, delay, band)

    def _aid(self):
        gain, tau, inverted = self.between(0.05, 2), self.between(0.2, 10), bool(self.random.random() < 0.4)
        self.tables["frequency_loop"] = {
            "range": f"{gain * self.speed!r} rad/s",
            "peak_at": f"{2 * self.speed!r} rad/s",
            "tau": tau / self.speed,
            "inverted": inverted,
        }
        return (-gain if inverted else gain) / (1 + tau * s)

    def _filter(self, kind):
        slow, fast, speed = self.between(0.3, 30), self.between(0.1, 10), self.speed
        if kind == "none":
            return {}, control.tf(1, 1)
        if kind == "lag":
            return {"tau": fast / speed}, 1 / (1 + fast * s)
        if kind in ("lead-lag", "pi"):
            bottom = slow * s if kind == "pi" else 1 + (slow + fast) * s
            return {"tau1": slow / speed, "tau2": fast / speed}, (1 + fast * s) / bottom
        if kind == "op-amp-pi":
            return {"r1": slow * 1e3, "r2": fast * 1e3, "c2": 1e-3 / speed}, (1 + fast * s) / (slow * s)
        if kind == "second-order":
            a = self.between(0.05, 3)
            return {"a": a, "b": fast, "c": slow}, (fast * slow * s + slow) / (s * (s + a)) + slow
        return self._ladder(slow) if kind == "ladder" else self._rational()

    def _ladder(self, c2):
        """By nodal analysis, with R2 = 1 Ω."""
        c1, c3, c4 = (self.between(0.01, 0.3) for _ in range(3))
        r3, r4 = (self.between(0.3, 3) for _ in range(2))
        nodes = int(self.random.integers(2, 5))
        conductance = np.zeros((nodes, nodes))
        for (a, b), resistance in zip(((0, 1), (1, 2), (2, 3))[: nodes - 1], (1, r3, r4), strict=False):
            conductance[np.ix_((a, b), (a, b))] += np.array([[1, -1], [-1, 1]]) / resistance
        inverse = np.diag(1 / np.array([c2, c1, c3, c4][:nodes]))
        top, bottom = control.tfdata(
            control.tf(control.ss(-inverse @ conductance, inverse[:, 1:2], np.eye(nodes)[-1], 0))
        )
        parts = [("c2", c2), ("c1", c1), ("c3", c3), ("c4", c4)][:nodes]
        keys = {"r2": 1, **dict([("r3", r3), ("r4", r4)][: nodes - 2]), **{key: c / self.speed for key, c in parts}}
        return keys, control.tf(top[0][0][-2:], np.r_[bottom[0][0][:-1], 0])

    def _rational(self):
        """Integrators with their zeros, lags, and perhaps a resonance and a notch or a zero on the wrong side."""
        shape = 1 / (1 + self.between(0.01, 0.5) * s)
        for _ in range(self.random.integers(3)):
            shape *= (s + self.between(0.03, 0.6)) / s
        if self.random.random() < 0.5:
            centre = self.between(1, 10)
            shape *= centre**2 / (s**2 + self.between(0.02, 2) * centre * s + centre**2)
            if self.random.random() < 0.5:
                shape *= 1 + self.between(0.01, 0.3) * s / centre + (self.between(0.5, 2) * s / centre) ** 2
        if self.random.random() < 0.3:
            shape *= 1 - self.between(0.01, 0.5) * s
        top, bottom = shape.num[0][0], shape.den[0][0]
        powers = self.speed ** (np.arange(len(bottom)) - len(bottom) / 2)
        top, bottom = top * powers[-len(top) :], bottom * powers
        return {"numerator": top.tolist(), "denominator": bottom.tolist()}, shape

    def _digital(self, delay):
        period = self.between(0.03, 1.0)
        samples, z = math.ceil(delay / period), control.tf([1, 0], 1, period)
        gains = {"proportional": period * self.between(0.3, 2), "integral": period**2 * self.between(0.03, 1)}
        add = control.ss(z / (z - 1))
        shape = gains["proportional"] + gains["integral"] * add
        if self.random.random() < 0.4:
            gains["second"] = period**3 * self.between(0.003, 0.1)
            shape = gains["proportional"] + (gains["integral"] + gains["second"] * add) * add
        self.tables |= {"filter": {"kind": "digital-pi", **gains}, "oscillator": {"gain": "1 rad"}}
        self.tables["loop"] = {
            "timing": "digital",
            "rate": f"{self.speed / period!r} Hz",
            "delay": samples * period / self.speed,
        }
        return shape * control.ss(1 / ((z - 1) * z**samples))
