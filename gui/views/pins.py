"""Pinned designs on plots."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...engine.core.plots import Item, Line, Plot, Text
from ..document import Pin


def point_marks(x: float, y: float, pin: Pin | None = None, remark: str = "") -> tuple[Item, ...]:
    """The marker of the open design, or of a pinned one."""
    at = np.array([x]), np.array([y])
    if pin:
        return Line(*at, "", pin.colour, "none", "square"), Text(x, y, pin.letter + remark, pin.colour)
    return (Line(*at, "this design", "ink", "none", "star"),)


def with_pinned(plots: Sequence[Plot], pin: Pin, pinned: Sequence[Plot]) -> tuple[Plot, ...]:
    """Each plot with the curves of the pinned design's plot of the same quantities under its own."""
    others = list(pinned)
    merged = []
    for plot in plots:
        twins = [other for other in others if _quantities(other) == _quantities(plot)]
        if twin := next((other for other in twins if other.title == plot.title), twins[0] if twins else None):
            others = [other for other in others if other is not twin]
            plot = replace(plot, items=(*plot.items, *_ghosts(twin, pin)))
        merged.append(plot)
    return tuple(merged)


def _quantities(plot: Plot) -> tuple[object, ...]:
    return plot.x.label, plot.x.dimension, plot.y.label, plot.y.dimension, plot.x.ticks, plot.y.ticks


def _ghosts(plot: Plot, pin: Pin) -> Iterator[Line]:
    lines = [item for item in plot.items if isinstance(item, Line) and item.colour != "faint"]
    for line in sorted(lines, key=lambda line: line.stroke == "none"):
        yield replace(line, label=f"pin {pin.letter}", colour=pin.colour, width=1.0)
