"""Stability, noise bandwidth and loop SNR, which the other layers build on. Call them through `loops.cached`."""

import numpy as np

from ..core.results import Array, Mask
from ..design.loops import Loops
from ..design.polynomials import add, multiply, pad, polynomial
from .routh import squared_integrals


def is_stable(loops: Loops) -> Mask:
    """Whether the loop, linearised at zero offset, is asymptotically stable."""
    return ~np.isnan(loops.cached(noise_bandwidth))


def noise_bandwidth(loops: Loops) -> Array:
    """B_L = ∫|H(j2πf)|² df over f > 0, in Hz; NaN if unstable."""
    g = loops.normalised
    top, bottom = g.numerator * loops.slope[:, None], multiply(g.denominator, polynomial(1, 0))
    if (aid := loops.frequency_loop) is not None:
        top = multiply(top, polynomial(aid.tau * g.rate, 1))
        bottom = multiply(bottom, polynomial(aid.tau * g.rate, 1 + aid.pull * aid.slope))
    closed = add(top, bottom)
    return g.rate / 2 * squared_integrals(pad(top, closed.shape[1])[:, ::-1].copy(), closed[:, ::-1].copy())


def loop_snr(loops: Loops) -> Array:
    """r = (C/N0)/B_L as a power ratio; NaN if unstable, or if the design gives no noise level."""
    if loops.has("input.loop_snr"):
        return np.where(loops.cached(is_stable), 10 ** (loops.number("input.loop_snr") / 10), np.nan)
    return 10 ** (loops.number("input.cn0") / 10) / loops.cached(noise_bandwidth)
