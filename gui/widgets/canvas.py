"""The axes and the drawing of one `Plot`."""

import html
from dataclasses import replace
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QFontMetrics

from ...engine.core.plots import Guide, Image, Item, Line, Plot, Scale, Text
from ..theme import LIGHT, Theme
from .plot_items import GridLayer, Picture, Tag, TagLayer, bar_ruler, graphics
from .rulers import Ruler, RulerAxis, Span
from .text import varied

EMPTY = Plot("", Scale(""), Scale(""), ())
_BAR_WIDTH = 12


class Canvas(pg.GraphicsView):
    """Marks are items on top of the plot, which can change without the rest being drawn anew."""

    def __init__(self) -> None:
        super().__init__(background=None)
        self.plot, self.theme = EMPTY, LIGHT
        self.marks: tuple[Item, ...] = ()
        self.zoom: tuple[Span, Span] | None = None  # the values in view, if the user chose them
        self.box = pg.ViewBox(enableMouse=False, enableMenu=False, defaultPadding=0)
        self.box.disableAutoRange()
        self._bar = pg.ViewBox(enableMouse=False, enableMenu=False, defaultPadding=0)
        self._bottom, self._left, self._right = RulerAxis("bottom"), RulerAxis("left"), RulerAxis("right")
        self._grid = GridLayer(self._bottom, self._left)
        self._drawn: dict[int, list[Any]] = {}  # by depth
        self._dressed: dict[RulerAxis, tuple[str, Theme]] = {}
        self._small = varied(self.font(), scale=0.92)
        self._lay_out()

    @property
    def x_ruler(self) -> Ruler:
        return self._bottom.ruler

    @property
    def y_ruler(self) -> Ruler:
        return self._left.ruler

    def show_plot(self, plot: Plot, theme: Theme, radians: bool) -> None:
        if (plot.x.label, plot.y.label) != (self.plot.x.label, self.plot.y.label):
            self.zoom = None
        self.plot, self.theme = plot, theme
        self.setBackground(theme.paper)
        self.box.setBorder(pg.mkPen(theme.rule))
        self._grid.colour = theme.colour("rule", 0.5)
        self._dress(self._bottom, Ruler.along(plot, "x", radians))
        self._dress(self._left, Ruler.along(plot, "y", radians))
        self._show_bar(next((item for item in plot.items if isinstance(item, Image)), None), radians)
        self._draw(0, plot.items)
        self.show_marks(self.marks)
        self.show_range(self.zoom)

    def show_marks(self, marks: tuple[Item, ...]) -> None:
        self.marks = marks
        self._draw(100_000, marks)

    def show_range(self, zoom: tuple[Span, Span] | None) -> None:
        """Show these values, or with None the whole plot."""
        self.zoom, x, y = zoom, self.x_ruler, self.y_ruler
        self.box.setAspectLocked(self.plot.equal_aspect, ratio=x.size / y.size)
        spans = (x.place(zoom[0]), y.place(zoom[1])) if zoom else (x.limits, y.limits)
        if not all(np.isfinite(span).all() and span[0] < span[1] for span in spans):
            self.zoom, spans = None, (x.limits, y.limits)
        self.box.setRange(xRange=tuple(spans[0]), yRange=tuple(spans[1]), padding=0)
        self._fit(self._left, spans[1])

    def as_seen(self) -> Plot:
        """The plot with its marks, over the range in view."""
        plot = replace(self.plot, items=self.plot.items + self.marks)
        if self.zoom is None:
            return plot
        return replace(plot, x=replace(plot.x, limits=self.zoom[0]), y=replace(plot.y, limits=self.zoom[1]))

    def place_at(self, pixel: QPointF) -> QPointF:
        place: QPointF = self.box.mapSceneToView(self.mapToScene(pixel.toPoint()))
        return place

    def pixel_of(self, x: float, y: float) -> QPointF:
        place = QPointF(float(self.x_ruler.place(x)), float(self.y_ruler.place(y)))
        return QPointF(self.mapFromScene(self.box.mapViewToScene(place)))

    def _lay_out(self) -> None:
        grid = pg.GraphicsLayout()
        grid.setContentsMargins(0, 8, 0, 0)
        grid.setSpacing(0)
        for item, row, column in ((self._left, 0, 0), (self.box, 0, 1), (self._bottom, 1, 1)):
            grid.addItem(item, row, column)
        grid.addItem(self._bar, 0, 2)
        grid.addItem(self._right, 0, 3)
        grid.layout.setColumnSpacing(1, 18)
        grid.layout.setColumnStretchFactor(1, 100)
        for axis, box in ((self._bottom, self.box), (self._left, self.box), (self._right, self._bar)):
            axis.linkToView(box)
            axis.setTickFont(self._small)
            axis.label.setFont(self._small)
        self._bottom.setHeight(2 * QFontMetrics(self._small).height() + 10)
        self._grid.setZValue(-1)
        self.box.addItem(self._grid, ignoreBounds=True)
        self.setCentralItem(grid)

    def _dress(self, axis: RulerAxis, ruler: Ruler) -> None:
        if axis.ruler != ruler:
            axis.ruler, axis.picture = ruler, None
            axis.update()
        if self._dressed.get(axis) != (ruler.title, self.theme):
            self._dressed[axis] = ruler.title, self.theme
            axis.setPen(self.theme.rule)
            axis.setTickPen(self.theme.faint)
            axis.setTextPen(self.theme.faint)
            axis.setLabel(html.escape(ruler.title), color=self.theme.ink)

    def _fit(self, axis: RulerAxis, span: Any) -> None:
        """Make an upright axis as wide as its ticks, in steps so that it does not jitter."""
        spacing, places, _ = axis.ticks(span[0], span[1], max(self.box.height(), 300))
        metrics = QFontMetrics(self._small)
        widest = max((metrics.horizontalAdvance(text) for text in axis.tickStrings(places, 1, spacing)), default=0)
        width = 10 * (max(widest, 29) // 10 + 1) + metrics.height() + 10
        if width != axis.fixedWidth:
            axis.setWidth(width)

    def _show_bar(self, image: Image | None, radians: bool) -> None:
        self._bar.clear()
        self._bar.setFixedWidth(_BAR_WIDTH if image else 0)
        self._bar.setVisible(image is not None)
        self._right.setVisible(image is not None)
        if image is None:
            self._right.setWidth(0)
            return
        ruler, steps = bar_ruler(image, radians)
        low, high = ruler.limits
        self._dress(self._right, ruler)
        colours = self.theme.shades(np.linspace(0, 1, steps)[:, None])
        self._bar.addItem(Picture(colours, QRectF(0, low, 1, high - low), smooth=False), ignoreBounds=True)
        self._bar.setRange(xRange=(0, 1), yRange=ruler.limits, padding=0)
        self._fit(self._right, ruler.limits)

    def _draw(self, depth: int, items: tuple[Item, ...]) -> None:
        for old in self._drawn.pop(depth, ()):
            self.box.removeItem(old)
        drawn = [each for item in items for each in graphics(item, self.x_ruler, self.y_ruler, self.theme)]
        if tags := [tag for item in items if (tag := self._tag(item, items))]:
            drawn.append(TagLayer(tags, self._small, self.theme))
        for order, each in enumerate(drawn):
            each.setZValue(depth + order)
            self.box.addItem(each, ignoreBounds=True)
        self._drawn[depth] = drawn

    def _tag(self, item: Item, items: tuple[Item, ...]) -> Tag | None:
        if isinstance(item, Text):
            x, y = float(self.x_ruler.place(item.x)), float(self.y_ruler.place(item.y))
            points = (other for other in items if isinstance(other, Line) and other.marker and np.size(other.x) < 9)
            beside = any(np.any((point.x == item.x) & (point.y == item.y)) for point in points)
            return Tag(x, y, item.text, self.theme.colour(item.colour), beside) if np.isfinite(x + y) else None
        if isinstance(item, Guide) and item.label:
            place = float((self.x_ruler if item.along == "x" else self.y_ruler).place(item.value))
            x, y = (place, np.nan) if item.along == "x" else (np.nan, place)
            return Tag(x, y, item.label, self.theme.colour(item.colour)) if np.isfinite(place) else None
        return None
