"""The noise metrics of a batch, in SI units."""

import math

import numpy as np

from ..core.results import Column
from ..design.loops import Loops
from . import first_order, second_order
from .model import noisy_loops
from .outcomes import Outcome


def slip_time(loops: Loops) -> Column:
    found = []
    for loop in loops.cached(noisy_loops):
        one = None
        if loop and not loop.co_channel and first_order.applies(loop):
            one = first_order.solve(loop).log_time
        elif loop and not loop.co_channel and second_order.applies(loop):
            one = second_order.log_slip_time(loop, loops.job, loops.draft)
        if loop and one:
            found.append(Outcome(*(math.exp(min(x - math.log(loop.rate), 690)) for x in one[:3]), one.method))
        else:
            found.append(Outcome.undefined("no method reaches this loop" if loop else "the loop is unstable"))
    values, low, high, methods = zip(*found, strict=True)
    return Column.of(values, methods, np.arange(loops.size), low=low, high=high)
