"""The metrics, figures and checks of this layer."""

import numpy as np

from ..core.dimensions import DECIBELS, FLAG, HERTZ
from ..core.results import Basis, Column, Method
from ..design.catalogue import Catalogue, Metric
from .basics import is_stable, loop_snr, noise_bandwidth

_M = (Method.undefined("the loop is unstable"), Method(Basis.EXACT, "Routh's table"))

CATALOGUE = Catalogue(
    (
        Metric(
            "stable",
            "Stable",
            "Small errors die away.",
            FLAG,
            "Linear",
            lambda x: Column.of(x.cached(is_stable), _M[1]),
        ),
        Metric(
            "noise_bandwidth",
            "Noise bandwidth",
            "B_L.",
            HERTZ,
            "Linear",
            lambda x: Column.of(x.cached(noise_bandwidth), _M, x.cached(is_stable)),
            log=True,
        ),
        Metric(
            "loop_snr",
            "Loop SNR",
            "C/N0 over B_L.",
            DECIBELS,
            "Linear",
            lambda x: Column.of(10 * np.log10(x.cached(loop_snr)), _M, x.cached(is_stable)),
            missing=lambda x: (
                None if x.has("input.cn0") or x.has("input.loop_snr") else "needs input.cn0 or input.loop_snr"
            ),
        ),
    )
)
