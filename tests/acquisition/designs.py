"""Designs that several of these tests use, with their frequencies in rad/s."""

from support import make

PI = {"kind": "pi", "tau1": 0.0633, "tau2": 0.0225}
LEAD_LAG = {"kind": "lead-lag", "tau1": 0.0448, "tau2": 0.0185}
DETECTORS = {
    "sine": {},
    "triangle": {"kind": "triangle"},
    "sawtooth": {"kind": "sawtooth"},
    "costas-qpsk": {"kind": "costas-qpsk"},
    "pfd": {"kind": "pfd"},
    "lopsided": {"kind": "table", "points": [["-180 deg", 0.1], ["-100 deg", -1], ["0 deg", 0], ["60 deg", 1]]},
    "two wells": {"kind": "table", "points": [["0 deg", 0], ["40 deg", 1], ["80 deg", -0.3], ["130 deg", 0.5]]},
}


def build(filter, gain=250.0, offset=0.0, **tables):
    return make(filter=filter, oscillator={"gain": f"{gain} rad/s/V"}, input={"offset": f"{offset} rad/s"}, **tables)


def rational(numerator, denominator):
    return {"kind": "rational", "numerator": [*map(float, numerator)], "denominator": [*map(float, denominator)]}


def digital(gains, delay=0, offset=0.0):
    return make(
        filter={"kind": "digital-pi", **dict(zip(("proportional", "integral", "second"), gains, strict=True))},
        oscillator={"gain": "1 rad"},
        loop={"timing": "digital", "rate": "1 Hz", "delay": delay},
        input={"offset": f"{offset} rad/s"},
    )


def frequency_loop(pull, tau, peak_at):
    return {"range": f"{abs(pull)} rad/s", "tau": tau, "peak_at": f"{peak_at} rad/s", "inverted": pull < 0}
