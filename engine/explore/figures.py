"""Every layer's figures in one table."""

from .catalogue import LAYERS
from .curves import CURVES
from .tolerance_figures import CATALOGUE as TOLERANCES
from .tradeoff import TRADE_OFF

FIGURES = (*(figure for layer in (*LAYERS, TOLERANCES) for figure in layer.figures), CURVES, TRADE_OFF)
