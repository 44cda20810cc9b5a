"""The tables of the design file that only the faithful models read."""

from .parameters import Section

SIMULATION_SECTIONS: tuple[Section, ...] = ()
