"""The metrics, figures and checks of this layer."""

from ..core.dimensions import TIME
from ..design.catalogue import Catalogue, Cost, Metric
from .metrics import slip_time
from .model import unmodelled

CATALOGUE = Catalogue(
    metrics=(
        Metric(
            "slip_time",
            "Slip time",
            "The mean time to a cycle slip.",
            TIME,
            "Noise",
            slip_time,
            Cost.COSTLY,
            unmodelled,
            log=True,
        ),
    )
)
