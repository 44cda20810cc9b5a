"""The guide for splitting: from which states a slip is likely.

The loop is reduced to two numbers, θ and the drift that its filter has in store, with the other states at their
likeliest. The chance of a slip within the settling time is worked backwards in time on a coarse grid, in logarithms.
A poor guide widens the interval of a result, but does not bias it.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.kernels import kernel
from ..core.results import Array
from .lanes import PHASE, advance
from .scales import Scales, covariance, has_jump
from .stepping import Stepper

_PHASES, _DRIFTS = 65, 25  # nodes of the grid
_DEEPEST = 40.0
_LEAST_BARRIER = 4.0  # under it, plain counting does as well
_FLOOR = 0.03
_TILT_SHARE = 0.6  # of the ideal tilt: too little costs less than too much
_MAJOR, _MINOR = np.linspace(-5.2, 5.2, 9), np.array([-(3**0.5), 0, 3**0.5])  # noise nodes, in deviations


class Guide(NamedTuple):
    """A state's place in `table` is forms·state + centre. With h the chance of a slip, the table holds about
    ln(h/h at lock − 1). Its rise over `kick` is the tilt that the noise is given."""

    forms: Array
    centre: Array
    table: Array
    kick: Array


def guide(model: Stepper, sizes: Scales) -> Guide:
    """Tones are left out of it."""
    loop, rows = model.loop, len(model.rest)
    if not sizes.rare or sizes.barrier < _LEAST_BARRIER or (steady := covariance(model)) is None:
        return Guide(np.zeros((2, rows)), np.zeros(2), np.zeros((2, 2)), np.zeros(2))
    louder = max(sizes.barrier / _DEEPEST, 1.0)
    steady, steps = steady * louder, max(round((0.2 if has_jump(loop) else 0.4) / (sizes.speed * model.step)), 1)
    forms, middle = _coordinates(model, steady, sizes), np.array([_PHASES // 2, _DRIFTS // 2], dtype=float)
    forms[1] *= middle[1] / (math.sqrt(2 * sizes.barrier / louder) + 2)
    spread = forms @ steady @ forms.T
    embedding = steady @ forms.T @ np.linalg.pinv(spread, hermitian=True)

    nodes = np.indices((_PHASES, _DRIFTS)).reshape(2, -1) - middle[:, None]
    work = model.work(model.rest[:, None] + embedding @ nodes)
    advance(model.machine, work, steps, np.uint64(0), np.empty(work.shape[1]))
    landing = forms @ (work[:rows] - model.rest[:, None]) + middle[:, None]
    moved = forms @ np.linalg.matrix_power(model.linearised(), steps) @ embedding
    variances, directions = np.linalg.eigh(spread - moved @ spread @ moved.T)
    minor, major = (directions * np.sqrt(np.maximum(variances, 0))).T
    rounds = int(np.clip(sizes.settling / (steps * model.step), 12, 60))
    table = _worked_back(landing.reshape(2, _PHASES, _DRIFTS), np.outer(_MAJOR, major), np.outer(_MINOR, minor), rounds)
    excess = np.maximum(table - table[_PHASES // 2, _DRIFTS // 2], 0) * min(louder, 2.0)
    kick = _TILT_SHARE * forms @ model.kick * (louder <= 2)
    return Guide(forms, middle - forms @ model.rest, excess + np.log1p((_FLOOR - 1) * np.exp(-excess)), kick)


def _coordinates(model: Stepper, steady: Array, sizes: Scales) -> Array:
    """θ in cells, and where θ would coast to without the detector, less what θ tells of that, in deviations."""
    phase = np.eye(len(steady))[PHASE]
    coasting = model.matrix.copy()
    coasting[:, model.first_tone :] = 0
    ahead = np.linalg.matrix_power(coasting, max(round(1.5 / (sizes.speed * model.step)), 1))[PHASE]
    news = ahead - phase * (ahead @ steady[PHASE]) / steady[PHASE, PHASE]
    variance = news @ steady @ news
    has_store = model.loop.order > 1 or model.loop.delay > 0
    scale = variance**-0.5 if has_store and variance > 1e-9 * steady[PHASE, PHASE] else 0.0
    return np.array([phase * (_PHASES // 2) / model.loop.period, news * scale])


@kernel(inline="always")
def read(table: Array, x: float, y: float) -> float:
    """Bilinear, and constant beyond the table."""
    x, y = min(max(x, 0.0), table.shape[0] - 1.000001), min(max(y, 0.0), table.shape[1] - 1.000001)
    i, j = np.uint64(x), np.uint64(y)
    x, y, k, m = x - i, y - j, i + np.uint64(1), j + np.uint64(1)
    return float((1 - x) * ((1 - y) * table[i, j] + y * table[i, m]) + x * ((1 - y) * table[k, j] + y * table[k, m]))


@kernel
def _log_mean(table: Array, x: float, y: float, shifts: Array, log_weights: Array, terms: Array) -> float:
    top, total = -np.inf, 0.0
    for k in range(len(shifts)):
        terms[k] = read(table, x + shifts[k, 0], y + shifts[k, 1]) + log_weights[k]
        top = max(top, terms[k])
    for k in range(len(shifts)):
        if terms[k] > top - 6:
            total += math.exp(terms[k] - top)
    return top + math.log(total)


_MAJOR_WEIGHTS = -(_MAJOR**2) / 2 - math.log(np.exp(-(_MAJOR**2) / 2).sum())
_MINOR_WEIGHTS = np.log([1 / 6, 2 / 3, 1 / 6])


@kernel
def _worked_back(landing: Array, major: Array, minor: Array, rounds: int) -> Array:
    table, blurred, terms = np.empty((_PHASES, _DRIFTS)), np.empty((_PHASES, _DRIFTS)), np.empty(len(major))
    for i in range(_PHASES):
        for j in range(_DRIFTS):
            table[i, j] = -8 * _DEEPEST * min(i, _PHASES - 1 - i) / _PHASES
    for _ in range(rounds):
        for i in range(_PHASES):
            for j in range(_DRIFTS):
                blurred[i, j] = _log_mean(table, float(i), float(j), minor, _MINOR_WEIGHTS, terms)
        for i in range(1, _PHASES - 1):
            for j in range(_DRIFTS):
                table[i, j] = _log_mean(blurred, landing[0, i, j], landing[1, i, j], major, _MAJOR_WEIGHTS, terms)
    return table
