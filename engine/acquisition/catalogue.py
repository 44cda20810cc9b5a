"""The metrics, figures and checks of this layer."""

from ..design.catalogue import Catalogue

CATALOGUE = Catalogue()
