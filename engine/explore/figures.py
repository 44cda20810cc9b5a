"""Every layer's figures in one table."""

from .catalogue import LAYERS
from .curves import CURVES

FIGURES = (*(figure for layer in LAYERS for figure in layer.figures), CURVES)
