"""Plots of one loop's modes: the step response, the poles and zeros, and the root locus."""

import math

import numpy as np

from ..core.dimensions import PERCENT, RATE, TIME
from ..core.plots import Area, Guide, Item, Line, Marker, Plot, Scale
from ..core.quantities import format_quantity
from ..core.results import Array
from ..design.loops import Loops
from ..design.polynomials import multiply
from . import metrics
from .algebra import Complex, mirrored
from .model import PADE_ORDER, OpenLoop, closed_model, open_model, pade
from .modes import step_modes
from .poles import PADE_REACH, beyond_pade, to_s_plane
from .systems import scaled_system

_MOST_CYCLES = 100
_POINTS = 2500
_NEAR = 12  # roots further out than this many crossovers would crowd the others into a point


def step_response(loops: Loops) -> Plot:
    band, settled = loops.number("analysis.settling_band")[0], loops.cached(metrics.settling_time).values[0]
    times, cut_short = _times(loops, settled)
    output = 100 * (1 - loops.cached(step_modes).error(times))
    end, (low, high) = times[-1], 100 * (1 + band * np.array([-1, 1]))
    sparse = loops.timing != "continuous" and len(times) <= 80
    items: list[Item] = [
        Area((np.array([[0, low], [end, low], [end, high], [0, high]]),), f"±{100 * band:.3g} %"),
        Line(times, output, marker="dot" if sparse else ""),
    ]
    if settled <= end:
        items.append(Guide("x", settled, f"Settles in {format_quantity(settled, TIME, 3)}", 2))
    notes = (
        (math.isinf(settled), "The loop is unstable and never settles."),
        (cut_short, f"Only the first {_MOST_CYCLES} cycles are shown."),
        (loops.timing != "continuous", "At the sampling instants."),
        (loops.cached(beyond_pade)[0], "An estimate: the delay is too long for the Padé approximant."),
    )
    caption = " ".join(note for applies, note in notes if applies)
    return Plot("Phase step", Scale("Time", TIME, limits=(0, end)), Scale("Output", PERCENT), tuple(items), caption)


def poles_and_zeros(loops: Loops) -> Plot:
    model, closed = loops.cached(open_model), loops.cached(closed_model)
    poles = _true_roots(model, scaled_system(closed.numerator, closed.characteristic).poles())
    zeros = _true_roots(model, scaled_system(model.numerator, model.denominator).zeros())
    items = [_marks(model, poles, "Poles", 0, "cross"), _marks(model, zeros, "Zeros", 1, "circle")]
    return _plane(loops, "Closed-loop poles and zeros", items, np.r_[poles, zeros], poles, 1.2)


def root_locus(loops: Loops) -> Plot:
    import control

    model, closed = loops.cached(open_model), loops.cached(closed_model)
    top = multiply(model.numerator, mirrored(pade(model.delay, model.half_period)))
    system = scaled_system(top, closed.characteristic - top[:, : closed.characteristic.shape[1]])
    factors = np.r_[0, np.geomspace(1e-6, 1e-2, 40), np.geomspace(1e-2, 1e2, 320), np.geomspace(1e2, 1e5, 30)]
    roots = np.asarray(control.root_locus_map(system, factors).loci, dtype=complex)
    branches = _on_plane(model, _in_s(model, np.vstack([roots, np.full_like(roots[:1], np.nan)]).T.ravel()))
    poles = _true_roots(model, scaled_system(closed.numerator, closed.characteristic).poles())
    starts = _true_roots(model, system.poles())
    ends = _true_roots(model, scaled_system(model.numerator, model.denominator).zeros())
    items = [
        Line(branches.real, branches.imag, "As the gain grows"),
        _marks(model, starts, "Open-loop poles", 1, "cross"),
        _marks(model, ends, "Zeros", 1, "circle"),
        _marks(model, poles, "This design", 2, "square"),
    ]
    return _plane(loops, "Root locus", items, np.r_[poles, starts, ends], poles, 1.7)


def _times(loops: Loops, settled: float) -> tuple[Array, bool]:
    """In s, and whether ringing that is too dense to draw ends them early."""
    modes = loops.cached(step_modes)
    sizes, poles = np.abs(modes.weights[0]), modes.poles[0] / modes.unit[0]
    slowest = max(poles[sizes != 0], key=lambda pole: pole.real, default=0j)
    if math.isfinite(settled):
        end = max(1.6 * settled, modes.delay[0] + 4 / np.abs(poles[np.argmax(sizes)]))
    else:
        pace = max(abs(slowest.real) / 3, abs(slowest.imag) / 60)
        end = modes.delay[0] + (1 / pace if pace else 10 / loops.cached(open_model).rate[0])
    lasting = (sizes > 0.01) & (-poles.real * _MOST_CYCLES < np.abs(poles.imag))
    spin = np.abs(poles.imag[lasting]).max(initial=0)
    cut_short = spin * end > 2 * np.pi * _MOST_CYCLES
    end = 2 * np.pi * _MOST_CYCLES / spin if cut_short else end
    times = np.union1d(np.linspace(0, end, _POINTS), np.geomspace(end * 1e-6, end, 200))
    if loops.timing != "continuous":
        times = np.union1d(np.rint(times / modes.unit[0]), np.arange(5)) * modes.unit[0]
    return times, cut_short


def _in_s(model: OpenLoop, roots: Complex) -> Complex:
    """Normalised, with NaN for roots that belong to the Padé approximant rather than to the delay."""
    rates = to_s_plane(np.asarray(roots, dtype=complex)[None], model.half_period)[0]
    return np.where(model.approximated[0] & (np.abs(rates) * model.delay[0] > PADE_REACH), np.nan, rates)


def _true_roots(model: OpenLoop, roots: Complex) -> Complex:
    rates = _in_s(model, roots)
    return rates[~np.isnan(rates)]


def _on_plane(model: OpenLoop, rates: Complex) -> Complex:
    """As z for a discrete loop, or else as s in 1/s."""
    return np.asarray(np.exp(rates * 2 * model.half_period[0]) if model.discrete else rates * model.rate[0])


def _marks(model: OpenLoop, rates: Complex, label: str, colour: int, marker: Marker) -> Line:
    points = _on_plane(model, rates)
    return Line(points.real, points.imag, label, colour, "none", marker)


def _plane(loops: Loops, title: str, lines: list[Line], roots: Complex, poles: Complex, room: float) -> Plot:
    """The s- or z-plane around the roots that matter, with the boundary of stability."""
    model = loops.cached(open_model)
    crossover = np.nan_to_num(loops.cached(metrics.crossover).values[0] / model.rate[0], nan=1.0)
    near = np.r_[roots[np.abs(roots) < _NEAR * crossover], poles[poles.real > 0], 0]
    points = _on_plane(model, near)
    if model.discrete:
        whole = np.abs(points - 1).max() > 0.3
        points = np.r_[points[np.abs(points) < 10], -1, 1j] if whole else points
        circle = np.exp(1j * np.pi * np.sinh(np.linspace(-15, 15, 1501)) / np.sinh(15))
        boundary: Item = Line(circle.real, circle.imag, colour="faint", stroke="dashed", width=1.0)
    else:
        boundary = Guide("x", 0.0)
    middle, half_width = (points.real.max() + points.real.min()) / 2, np.ptp(points.real) / 2
    reach = room * max(half_width, np.abs(points.imag).max()) or model.rate[0] ** (not model.discrete)
    across, up = (middle - reach, middle + reach), (-reach, reach)
    shown = _on_plane(model, poles)
    hidden = int(np.sum((np.abs(shown.real - middle) > reach) | (np.abs(shown.imag) > reach)))
    notes = (
        (model.discrete, "Stable poles lie inside the unit circle."),
        (hidden, f"{hidden} faster pole{'s lie' if hidden > 1 else ' lies'} outside the plot."),
        (model.approximated[0], f"The delay's slowest poles, by Padé order {PADE_ORDER}."),
    )
    if model.discrete:
        x, y = Scale("Re z", limits=across), Scale("Im z", limits=up)
    else:
        x, y = Scale("Re s", RATE, limits=across), Scale("Im s", RATE, limits=up)
    items = (boundary, *(line for line in lines if len(line.x)))
    return Plot(title, x, y, items, " ".join(note for applies, note in notes if applies), equal_aspect=True)
