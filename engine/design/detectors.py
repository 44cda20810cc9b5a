"""The table of phase detectors."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.dimensions import ANGLE, CURRENT, DETECTOR_SLOPE, TIME, TURN, VOLTAGE
from ..core.errors import InputError
from ..core.results import Array
from .characteristic import LINES, MEMORY, SINE, SINE_ARC
from .parameters import Block, Form, Parameter

Lookup = Callable[[str], Any]  # a dotted name to its value; a number comes as an array over the batch


@dataclass(frozen=True)
class Detector(Block):
    """`characteristic` gives the shape rows (see `characteristic.py`) and φ'(0)."""

    characteristic: Callable[[Lookup], tuple[Array, Array | float]]


def _fixed(family: int, period: float, slope: float) -> Callable[[Lookup], tuple[Array, float]]:
    return lambda _: (np.array([[family, period]], dtype=float), slope)


def _piecewise(corner: Array) -> tuple[Array, Array]:
    edge = np.where(corner < math.pi, 0.0, 1.0)  # the sawtooth ends on its peak
    columns: list[Any] = [LINES, TURN, -math.pi, -corner, corner, math.pi, -edge, -1.0, 1.0, edge]
    return np.stack(np.broadcast_arrays(*columns), axis=-1), 1 / corner


def table_characteristic(points: Sequence[tuple[float, float]]) -> tuple[Array, float]:
    """The shape of a table over one turn, scaled to peak 1 and moved so that its lock point is at zero.

    Points within [0, π] are half of an odd curve. The lock point is the rising zero nearest to θ = 0, and the slope
    there is the mean of its two sides.
    """
    if len(points) < 2:
        raise InputError("needs at least two points")
    x, y = np.array(points).T
    if np.any(np.diff(x) <= 0):
        raise InputError("the angles must rise from each point to the next")
    if x[-1] - x[0] > TURN * (1 + 1e-4):
        raise InputError("the angles must span no more than one turn, 360 deg")
    if x[0] >= 0 and x[-1] <= math.pi * (1 + 1e-4):
        if x[0] == 0 and y[0] != 0:
            raise InputError("points within 0 to 180 deg are half of an odd curve, which must be zero at 0 deg")
        x, y = np.r_[-x[::-1], x[x > 0]], np.r_[-y[::-1], y[x > 0]]
    if x[-1] - x[0] > TURN * (1 - 1e-4):
        if abs(y[-1] - y[0]) > 1e-6 * np.abs(y).max():
            raise InputError("the curve is periodic, so its two ends must be equal; for a jump, use a steep piece")
        x, y = x[:-1], y[:-1]
    x, y = np.r_[x - TURN, x, x + TURN], np.tile(y, 3)
    rising = np.flatnonzero((y[:-1] < 0) & (y[1:] >= 0))
    if len(rising) == 0 or y.max() <= 0:
        raise InputError("the curve must rise through zero, or the loop has nowhere to lock")
    zeros = x[rising] - y[rising] * np.diff(x)[rising] / np.diff(y)[rising]
    middle = len(x) // 3
    x, y = x[:middle] - zeros[np.argmin(np.abs(zeros))], y[:middle] / np.abs(y).max()
    knots = np.unique(np.r_[-math.pi, 0.0, math.pi, (x + math.pi) % TURN - math.pi].round(12)).clip(-math.pi, math.pi)
    heights = np.where(knots == 0, 0.0, np.interp(knots, x, y, period=TURN))
    lock = int(np.flatnonzero(knots == 0)[0])
    slopes = (np.diff(heights) / np.diff(knots))[lock - 1 : lock + 1]
    if slopes.min() <= 0:
        raise InputError("the curve must rise on both sides of its lock point")
    return np.r_[LINES, TURN, knots, heights][None], float(slopes.mean())


_GAIN = Parameter(
    "gain",
    "Gain",
    "In V/rad, or as a bare number, the slope at lock. In V, the peak output.",
    DETECTOR_SLOPE,
    "1 V/rad",
    required=True,
    positive=True,
    alternative=VOLTAGE,
)
_CORNER = Parameter(
    "corner", "Corner", "The phase error at the peak.", ANGLE, "60 deg", required=True, positive=True, high=math.pi
)
_POINTS = Parameter(
    "points",
    "Points",
    "[angle, output] pairs over one turn, or over 0 to 180 deg for an odd curve. Only the shape counts.",
    ANGLE,
    [["0 deg", 0], ["60 deg", 1], ["120 deg", 1], ["180 deg", 0]],
    required=True,
    form=Form.POINTS,
    longest=1024,
)
_CURRENT = Parameter("current", "Current", "The pump's current.", CURRENT, "1 mA", required=True, positive=True)
LAG = Parameter("lag", "Lag", "The time constant T1 of the detector's own lag, 1/(1 + T1·s).", TIME, "1 ms", 0.0, low=0)

DETECTORS = {
    detector.kind: detector
    for detector in (
        Detector("sine", "Multiplier", "sin θ", (_GAIN,), _fixed(SINE, TURN, 1.0)),
        Detector("triangle", "XOR", "triangle, peak at 90°", (_GAIN,), lambda _: _piecewise(np.array([math.pi / 2]))),
        Detector("sawtooth", "Flip-flop", "sawtooth over ±180°", (_GAIN,), lambda _: _piecewise(np.array([math.pi]))),
        Detector(
            "piecewise",
            "Piecewise linear",
            "up to the corner, down to 180°",
            (_GAIN, _CORNER),
            lambda value: _piecewise(value("detector.corner")),
        ),
        Detector("costas-bpsk", "Costas, BPSK", "sin 2θ", (_GAIN,), _fixed(SINE, math.pi, 2.0)),
        Detector("costas-qpsk", "Costas, QPSK", "√2·sin θ on ±45°", (_GAIN,), _fixed(SINE_ARC, math.pi / 2, 2**0.5)),
        Detector("pfd", "Phase-frequency", "linear over ±360°", (_GAIN,), _fixed(MEMORY, TURN, 1 / TURN)),
        Detector("charge-pump", "Charge pump", "I·θ/2π over ±360°", (_CURRENT,), _fixed(MEMORY, TURN, 1 / TURN)),
        Detector(
            "table",
            "Table",
            "straight between points",
            (_GAIN, _POINTS),
            lambda value: table_characteristic(value("detector.points")),
        ),
    )
}
