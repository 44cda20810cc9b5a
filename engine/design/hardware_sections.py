"""The tables of the design file that describe real parts."""

from .parameters import Section

HARDWARE_SECTIONS: tuple[Section, ...] = ()
