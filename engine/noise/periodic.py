"""A first-order loop with one offset tone: the time-periodic Pontryagin and Fokker-Planck equations.

θ moves on a ring of even cells, at Scharfetter and Gummel's rates, and the tone's phase is a ring of collocation points
with the spectral derivative. The chain from the lock point to its image one period on is halved again and again, until
only the lock point is left, with its small rates of slipping forward and back. Those are kept apart from the large
rates, so that no subtraction loses them. Slip time, beat and density all follow from that one reduction.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..core.jobs import Job
from ..core.results import Array, Basis, Method
from .model import NoisyLoop
from .outcomes import Density, Outcome
from .potential import phi_areas
from .spectral import derivative, resampled

_TEXT = "time-periodic {} equation"
_SLIPS, _STEADY = (Method(Basis.NUMERICAL, _TEXT.format(name)) for name in ("Pontryagin", "Fokker-Planck"))
_PHASES = (9, 15, 23, 33, 49, 73)
_HIGHEST_BARRIER = 130.0


@dataclass(frozen=True)
class Periodic:
    log_time: Outcome
    worst_log_time: Outcome
    beat: Outcome
    density: Density


@dataclass(frozen=True)
class _Grid:
    numbers: Array  # ln T, the worst ln T, the net slips forward in a time T, and ln(variance)
    density: Density


def applies(loop: NoisyLoop) -> bool:
    return loop.order == 1 and loop.instant and len(loop.tones) == 1 and not loop.has_memory


def in_reach(loop: NoisyLoop) -> bool:
    return _barrier(loop) <= _HIGHEST_BARRIER


def _barrier(loop: NoisyLoop) -> float:
    """2r for the sine."""
    return float(2 * loop.period / (math.pi * loop.intensity * loop.numerator[0]))


def solve(loop: NoisyLoop, job: Job, draft: bool) -> Periodic | None:
    """Cells and phases are refined one at a time; None if the grids that can be afforded do not agree."""
    barrier = _barrier(loop)
    wanted, accepted, most_work = (0.1, 0.3, 2e7) if draft else (0.002, 0.05, 2.2e8)
    solved: dict[tuple[int, int], _Grid] = {}

    def grid(cells: int, rung: int) -> _Grid:
        if (cells, rung) not in solved:
            with np.errstate(all="ignore"):
                solved[cells, rung] = _on_grid(loop, cells, _PHASES[rung], job)
        return solved[cells, rung]

    ripple = loop.tones[0].ratio / math.hypot(1, loop.tones[0].offset / loop.numerator[0])
    cells, rung = 1 << max(math.ceil(math.log2(2.5 * barrier)), 6), int(barrier * ripple > 12)
    best, least = None, accepted
    while rung + 1 < len(_PHASES) and cells * _PHASES[rung + 1] ** 3 <= most_work and cells <= 4096:
        base, coarse, rich = grid(cells, rung), grid(cells // 2, rung), grid(cells, rung + 1)
        by_cells, by_phases = (base.numbers - coarse.numbers) / 3, rich.numbers - base.numbers
        errors = np.abs(by_cells) / 2 + 2 * by_cells**2 + np.abs(by_phases) + wanted / 10
        if errors.max() < least:
            best, least = _result(loop, rich, by_cells, errors), errors.max()
        if least <= wanted:
            break
        cells, rung = (2 * cells, rung) if np.abs(by_phases).max() < np.abs(by_cells).max() / 2 else (cells, rung + 1)
    return best


def _result(loop: NoisyLoop, grid: _Grid, correction: Array, errors: Array) -> Periodic:
    log_time, worst, turns, _ = grid.numbers + correction
    unit = loop.period * math.exp(-log_time)
    beat = Outcome.around(turns * unit, (errors[2] + abs(turns) * math.expm1(errors[0])) * unit, _STEADY)
    density = grid.density._replace(error=errors[3] + abs(correction[3]))
    return Periodic(
        Outcome.around(log_time, errors[0], _SLIPS), Outcome.around(worst, errors[1], _SLIPS), beat, density
    )


def _rates(loop: NoisyLoop, start: float, cells: int, phases: Array) -> tuple[Array, Array]:
    """From each node to the next and to the one before: (cells, phases)."""
    gain, width = float(loop.numerator[0]), loop.period / cells
    diffusion, signal = loop.intensity * gain**2 / 2, 1 + loop.tones[0].ratio * np.exp(1j * phases)
    places = start + width * np.arange(cells + 1)[:, None] + np.angle(signal)
    areas = np.diff(phi_areas(loop.shape, places.ravel()).reshape(places.shape), axis=0)
    rise = np.clip(gain * (np.abs(signal) * areas - loop.level * width) / diffusion, -500, 500)
    rise = np.where(rise == 0, 1e-300, rise)
    onward = diffusion / width**2 * rise / np.expm1(rise)
    return onward, np.roll(onward * np.exp(rise), 1, axis=0)


def _on_grid(loop: NoisyLoop, cells: int, points: int, job: Job) -> _Grid:
    tone, unit = loop.tones[0], np.eye(points)
    start = 0.0 if math.isnan(loop.lock) else loop.lock
    phases = np.nan_to_num(tone.phase) + 2 * math.pi * np.arange(points) / points
    onward, back = (rates[:, :, None] * unit for rates in _rates(loop, start, cells, phases))
    within, time = np.repeat(tone.offset * derivative(points)[None], cells, axis=0), np.ones((cells, points, 1))
    stages = []
    try:
        while len(within) > 1:
            job.check()
            inverse = np.linalg.inv(_holding(within[1::2], onward[1::2] + back[1::2]))
            to_next, to_last = onward[::2] @ inverse, back[::2] @ np.roll(inverse, 1, axis=0)
            stages.append((to_next, to_last))
            job.check()
            last_onward, last_back, last_time = (np.roll(part[1::2], 1, axis=0) for part in (onward, back, time))
            within = within[::2] + to_next @ back[1::2] + to_last @ last_onward
            time = time[::2] + to_next @ time[1::2] + to_last @ last_time
            onward, back = to_next @ onward[1::2], to_last @ last_back
        holding, leak = _holding(within[0], onward[0] + back[0]), (onward[0] + back[0]).sum(axis=1)
        parts = np.linalg.solve(
            np.c_[leak, holding[:, 1:]], time[0, :, 0]
        )  # T at the first phase, and the others' gaps
        steady = (onward[0] + back[0] - holding).T
        weights = np.linalg.solve(np.r_[np.ones((1, points)), steady[1:]], unit[0])
    except np.linalg.LinAlgError:
        parts, weights, stages = np.full(points, np.nan), np.full(points, np.nan), []
    times = parts[0] + np.r_[0, parts[1:]]
    mean, worst = (
        (times.mean(), resampled(times, 16 * points).min()) if math.isnan(tone.phase) else (times[0], times[0])
    )
    turns = mean * (weights @ (onward[0] - back[0]).sum(axis=1)) / (weights @ time[0, :, 0])
    masses = weights[None, None]
    for to_next, to_last in reversed(stages):
        between = masses @ to_next + np.roll(masses @ to_last, -1, axis=0)
        masses = np.stack([masses, between], axis=1).reshape(-1, 1, points)
    masses = np.roll(masses.sum(axis=(1, 2)), cells // 2)
    edges = (np.arange(len(masses) + 1) - len(masses) / 2 - 0.5) * loop.period / cells
    density = Density(start, edges, masses / masses.sum(), loop.period, 0.0, _STEADY)
    return _Grid(np.array([np.log(mean), np.log(worst), turns, np.log(density.moments(np.zeros(1))[1][0])]), density)


def _holding(within: Array, leaving: Array) -> Array:
    """Minus the generator within a node, with its diagonal set by the rates out of each state."""
    holding, diagonal = -within, np.arange(within.shape[-1])
    holding[..., diagonal, diagonal] = 0
    holding[..., diagonal, diagonal] = leaving.sum(axis=-1) - holding.sum(axis=-1)
    return holding
