"""Ranges for parameters, and points spread over them."""

from collections.abc import Sequence

import numpy as np

from ..core.dimensions import DECIBEL_HERTZ, DECIBELS, FREQUENCY, TIME
from ..core.plots import Scale
from ..core.results import Array
from ..design.design import Design
from ..design.loops import Loops
from ..design.parameters import Form
from ..design.spec import Axis
from .catalogue import METRICS

_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37)


def explorable(design: Design) -> list[str]:
    """The parameters that can be an axis, those of `explore` first."""
    keys = [
        key
        for key, parameter in design.parameters.items()
        if parameter.form is Form.NUMBER and key in design.values and not key.startswith("analysis.")
    ]
    return list(dict.fromkeys([*(axis.key for axis in design.axes), *keys]))


def axis_for(design: Design, key: str) -> Axis:
    """The design's own axis for a parameter, or else a sensible range around its value."""
    for axis in design.axes:
        if axis.key == key:
            return axis
    parameter, value = design.numeric_parameter(key), design.values.get(key)
    if not isinstance(value, float):
        value = 0.0
    if parameter.dimension in (DECIBELS, DECIBEL_HERTZ) or (
        value < 0 <= -parameter.low and "dB" in parameter.dimension.unit
    ):
        low, high = value - 10, value + 10
    elif value > 0 and parameter.low >= 0:
        low, high = max(value / 10, parameter.low), min(value * 10, parameter.high)
        return Axis(key, low, high, log=high > 4 * low)
    else:
        high = 2 * abs(value) or _size_near_zero(design, key)
        low = -high
    return Axis(key, max(low, parameter.low), min(high, parameter.high))


def _size_near_zero(design: Design, key: str) -> float:
    parameter = design.parameters[key]
    if parameter.dimension in (TIME, FREQUENCY) and design.values["loop.timing"] != "digital":
        rate = float(f"{Loops(design).normalised.rate[0]:.1g}")
        return rate if parameter.dimension is FREQUENCY else 1 / rate
    typical = parameter.read(parameter.typical) if parameter.typical is not None else None
    return 2 * abs(typical) if isinstance(typical, float) and typical else np.pi


def axis_scale(design: Design, axis: Axis) -> Scale:
    return Scale(design.label(axis.key), design.parameters[axis.key].dimension, axis.log, (axis.low, axis.high))


def metric_scale(name: str, values: Array) -> Scale:
    """A scale for these values of a metric: logarithmic if it is that kind and they span enough."""
    metric, finite = METRICS[name], values[np.isfinite(values) & (values > 0)]
    return Scale(metric.label, metric.dimension, bool(metric.log and finite.size and finite.max() / 8 > finite.min()))


def at_fractions(axes: Sequence[Axis], points: Array) -> dict[str, Array]:
    """Parameter values for points of the unit cube, one column an axis."""
    return {axis.key: axis.value(points[:, i]) for i, axis in enumerate(axes)}


def spread_points(count: int, dimensions: int) -> Array:
    """Points of the unit cube of which any first few are spread evenly: k·√prime modulo 1 on each axis."""
    return np.asarray(0.5 + np.outer(np.arange(count), np.sqrt(_PRIMES[:dimensions])), dtype=float) % 1
