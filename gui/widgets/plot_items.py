"""The pyqtgraph items that draw the parts of a `Plot`."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPainterPath, QPen

from ...engine.core.plots import Area, Guide, Image, Item, Line, Scale
from ...engine.core.results import Array
from ..theme import Theme
from .rulers import Ruler

STROKES = {"solid": Qt.PenStyle.SolidLine, "dashed": Qt.PenStyle.DashLine, "dotted": Qt.PenStyle.DotLine}
SYMBOLS = {
    "dot": ("o", 6),
    "circle": ("o", 9),
    "cross": ("x", 11),
    "plus": ("+", 11),
    "square": ("s", 8),
    "triangle": ("t1", 10),
    "star": ("star", 14),
}
_LONG_LINE = 1500  # points; Qt strokes a longer path too slowly, so it is drawn piece by piece
_CLOUD = 150  # points; more are drawn small and translucent
_HATCH_PITCH = 9


def line_pen(item: Line | Guide, theme: Theme) -> QPen:
    width = item.width if isinstance(item, Line) else 1.0
    pen: QPen = pg.mkPen(theme.colour(item.colour), width=width, style=STROKES.get(item.stroke, Qt.PenStyle.NoPen))
    return pen


def marker_style(line: Line, theme: Theme) -> dict[str, Any]:
    symbol, size = SYMBOLS[line.marker]
    colour, hollow = theme.colour(line.colour), line.marker == "circle"
    pen = pg.mkPen(colour, width=1.5) if hollow else pg.mkPen(None)
    if np.size(line.x) > _CLOUD:
        colour, size = theme.colour(line.colour, 0.55), round(0.65 * size)
    elif np.size(line.x) == 1 and line.marker in ("star", "square"):  # it must stand out from whatever is under it
        pen, size = pg.mkPen(theme.paper, width=1.2), round(1.4 * size)
    return {"symbol": symbol, "size": size, "pen": pen, "brush": pg.mkBrush(None if hollow else colour)}


def paint_area(painter: QPainter, path: QPainterPath, within: QRectF, area: Area, theme: Theme) -> None:
    """Fill a path that is given in pixels."""
    if not area.hatched:
        painter.fillPath(path, theme.colour(area.colour, 0.1 if area.colour in ("ink", "faint") else 0.3))
        return
    painter.save()
    painter.setClipPath(path, Qt.ClipOperation.IntersectClip)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
    painter.setPen(QPen(theme.colour(area.colour, 0.6), 1))
    top, rise = round(within.top()), round(within.height()) + 1
    starts = range(round(within.left()) - rise, round(within.right()), _HATCH_PITCH)
    painter.drawLines([QLineF(start, top + rise, start + rise, top) for start in starts])
    painter.restore()


def colour_ruler(image: Image, radians: bool) -> Ruler:
    return Ruler.of(image.scale, np.ravel(image.z), radians)


def bar_ruler(image: Image, radians: bool) -> tuple[Ruler, int]:
    """The ruler of the colour bar, and the number of its colours."""
    ruler, steps = colour_ruler(image, radians), len(image.bands) + 1
    if not image.bands:
        return ruler, 256
    ticks = tuple((float(step), ruler.text(band)) for step, band in enumerate(image.bands, 1))
    return Ruler.of(Scale(image.scale.label, limits=(0, steps), ticks=ticks), np.empty(0), radians), steps


def colour_shares(image: Image, radians: bool) -> Array:
    """Where on the ramp each value lies, from 0 to 1."""
    if not image.bands:
        return colour_ruler(image, radians).share(image.z)
    return np.where(np.isnan(image.z), np.nan, np.searchsorted(image.bands, image.z) / len(image.bands))


class Layer(pg.GraphicsObject):
    """An item that covers the view and paints in pixels, so that hatching and text keep their size."""

    def boundingRect(self) -> QRectF:
        return QRectF(self.viewRect() or QRectF())

    def viewTransformChanged(self) -> None:
        super().viewTransformChanged()
        self.prepareGeometryChange()

    def paint(self, painter: QPainter, *_: Any) -> None:
        transform = painter.transform()
        within = transform.mapRect(self.boundingRect())
        painter.resetTransform()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        self.paint_pixels(painter, transform, within)

    def paint_pixels(self, painter: QPainter, transform: Any, within: QRectF) -> None:
        raise NotImplementedError


class AreaLayer(Layer):
    def __init__(self, area: Area, x: Ruler, y: Ruler, theme: Theme) -> None:
        super().__init__()
        self._area, self._theme, self._path = area, theme, QPainterPath()
        for ring in area.rings:
            points = np.column_stack([x.place(ring[:, 0]), y.place(ring[:, 1])])
            points = points[np.isfinite(points).all(axis=1)]
            if len(points) > 2:
                self._path.addPath(pg.arrayToQPath(points[:, 0], points[:, 1], finiteCheck=False))
                self._path.closeSubpath()

    def paint_pixels(self, painter: QPainter, transform: Any, within: QRectF) -> None:
        paint_area(painter, transform.map(self._path), within, self._area, self._theme)


class GridLayer(Layer):
    """Faint lines at the labelled ticks."""

    def __init__(self, bottom: Any, left: Any) -> None:
        super().__init__()
        self._bottom, self._left = bottom, left
        self.colour = QColor()

    def paint_pixels(self, painter: QPainter, transform: Any, within: QRectF) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        painter.setPen(QPen(self.colour, 1))
        for place in self._bottom.ticks(*self._bottom.range, within.width())[1]:
            x = transform.map(QPointF(place, 0)).x()
            painter.drawLine(QLineF(x, within.top(), x, within.bottom()))
        for place in self._left.ticks(*self._left.range, within.height())[1]:
            y = transform.map(QPointF(0, place)).y()
            painter.drawLine(QLineF(within.left(), y, within.right(), y))


@dataclass(frozen=True)
class Tag:
    """Text at a place. NaN for one coordinate puts it at the end of a guide."""

    x: float
    y: float
    text: str
    colour: QColor
    beside: bool = False  # a marker is at that place


class TagLayer(Layer):
    """Every text of a plot, kept inside the frame and clear of the others."""

    def __init__(self, tags: list[Tag], font: QFont, theme: Theme) -> None:
        super().__init__()
        self._tags, self._font, self._backing = tags, font, theme.colour("paper", 0.82)

    def paint_pixels(self, painter: QPainter, transform: Any, within: QRectF) -> None:
        painter.setFont(self._font)
        taken: list[QRectF] = []
        for tag in self._tags:
            point = transform.map(QPointF(*np.nan_to_num([tag.x, tag.y])))
            box = QFontMetricsF(self._font).boundingRect(QRectF(), 0, tag.text).adjusted(-3, -1, 3, 1)
            x, y = within.right() if np.isnan(tag.x) else point.x(), within.top() if np.isnan(tag.y) else point.y()
            if not within.adjusted(-2, -2, 2, 2).contains(x, y):
                continue
            x += box.width() / 2 + 3 if np.isnan(tag.y) or tag.beside else 0
            y -= box.height() / 2 + 2 if np.isnan(tag.x) or tag.beside else 0
            places = [_inside(box, x, y + step * (box.height() + 1), within) for step in (0, 1, -1, 2, -2, 3, -3, 4)]
            box = next((place for place in places if not any(map(place.intersects, taken))), places[0])
            taken.append(box)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(self._backing)
            painter.drawRoundedRect(box, 3, 3)
            painter.setPen(tag.colour)
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, tag.text)


def _inside(box: QRectF, x: float, y: float, within: QRectF) -> QRectF:
    left = max(min(x - box.width() / 2, within.right() - box.width() - 2), within.left() + 2)
    top = max(min(y - box.height() / 2, within.bottom() - box.height() - 2), within.top() + 2)
    return QRectF(left, top, box.width(), box.height())


class Picture(pg.ImageItem):
    """Ready colours over a rectangle; `smooth` blends from each to the next."""

    def __init__(self, colours: Any, rect: QRectF, smooth: bool) -> None:
        super().__init__(colours, axisOrder="row-major", levels=None, autoLevels=False)
        self.setRect(rect)
        self._smooth = smooth

    def paint(self, painter: QPainter, *arguments: Any) -> None:
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, self._smooth)
        super().paint(painter, *arguments)


def graphics(item: Item, x: Ruler, y: Ruler, theme: Theme) -> Iterator[Any]:
    """What draws an item, but for its text."""
    if isinstance(item, Line):
        yield from _line(item, x.place(item.x).ravel(), y.place(item.y).ravel(), theme)
    elif isinstance(item, Area):
        yield AreaLayer(item, x, y, theme)
    elif isinstance(item, Guide):
        place = float((x if item.along == "x" else y).place(item.value))
        if np.isfinite(place):
            yield pg.InfiniteLine(place, angle=90 if item.along == "x" else 0, pen=line_pen(item, theme))
    elif isinstance(item, Image):
        (left, width), (bottom, height) = _cells(x.place(item.x)), _cells(y.place(item.y))
        colours = theme.shades(colour_shares(item, x.radians))
        yield Picture(colours, QRectF(left, bottom, width, height), smooth=True)


def _line(line: Line, x: Array, y: Array, theme: Theme) -> Iterator[Any]:
    if line.stroke != "none" and len(x) > 1:
        curve = pg.PlotCurveItem(x, y, pen=line_pen(line, theme), connect="finite", antialias=True)
        if len(x) > _LONG_LINE and line.stroke == "solid":
            curve.setSegmentedLineMode("on")
        yield curve
    if line.marker and (shown := np.isfinite(x + y)).any():
        yield pg.ScatterPlotItem(x[shown], y[shown], antialias=True, **marker_style(line, theme))


def _cells(centres: Array) -> tuple[float, float]:
    """The start and the length of the cells around these centres."""
    step = (centres[-1] - centres[0]) / max(len(centres) - 1, 1) or 1.0
    return float(centres[0] - step / 2), float(step * len(centres))
