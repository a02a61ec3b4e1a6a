"""How one photo is drawn in the strip and in the grid: its thumbnail, its badges and its name."""

from __future__ import annotations

from collections.abc import Sequence

from PySide6.QtCore import QRect, QSize, Qt
from PySide6.QtGui import QColor, QPainter, QPalette, QPixmap, QPixmapCache
from PySide6.QtWidgets import QStyle

from ...messages import plain
from ...shoot.entries import Entry
from ...shoot.stored import DEBLURRED, KEPT, REJECTED

Align = Qt.AlignmentFlag
MARGIN, TEXT_SCALE = 4, 0.85
AS_IT_WAS, EXPORTED, STAR_COLOUR = "as it was", "exported", "#7a5c00"
COLOURS = {"blurred": "#b3261e", "doubtful": "#8a5a00", "sharp": "#1b6e3c", KEPT: "#1b6e3c", REJECTED: "#444444"}
COLOURS |= {DEBLURRED: "#1769c4", AS_IT_WAS: "#1769c4", EXPORTED: "#6a3fa0"}

Badge = tuple[str, str]
"""A text and its colour."""


def _progress(entry: Entry) -> list[str]:
    """What the program has done with a photo."""
    done = [AS_IT_WAS if entry.left_alone else DEBLURRED] if entry.is_deblurred else []
    return [*done, EXPORTED] if entry.is_exported else done


def account_of(entry: Entry) -> str:
    """All that a photo's badges say, in words."""
    if entry.problem:
        return f"{plain(entry.name)}\n{entry.problem}"
    facts = [f"{entry.check.verdict}, sharpness {entry.check.sharpness:.0f}"] if entry.check else []
    if entry.group_size > 1:
        facts.append(f"{'best' if entry.is_best else 'one'} of a burst of {entry.group_size}")
    facts += filter(None, [*_progress(entry), entry.mark, f"{entry.stars} of 5 stars" if entry.stars else ""])
    return f"{plain(entry.name)}\n{'; '.join(facts)}".strip()


def badges_of(entry: Entry) -> dict[Align, list[Badge]]:
    """The badges at each corner, from the edge inwards."""
    check, burst = entry.check, f"{'best of' if entry.is_best else 'burst'} {entry.group_size}"
    choices = [(entry.mark, COLOURS.get(entry.mark, "")), ("★" * entry.stars, STAR_COLOUR)]
    verdict = [(f"{check.verdict} {check.sharpness:.0f}", COLOURS.get(check.verdict, "black"))] if check else []
    return {
        Align.AlignTop | Align.AlignLeft: verdict,
        Align.AlignTop | Align.AlignRight: [(burst, "black")] if entry.group_size > 1 else [],
        Align.AlignBottom | Align.AlignLeft: [(each, COLOURS[each]) for each in _progress(entry)],
        Align.AlignBottom | Align.AlignRight: [each for each in choices if each[0]],
    }


def _pixmap(thumbnail: bytes) -> QPixmap:
    """A thumbnail's pixmap, from Qt's cache. That is bounded, so a long shoot needs no more memory than a short one."""
    key, pixmap = f"thumbnail {hash(thumbnail)}", QPixmap()
    if not QPixmapCache.find(key, pixmap):
        pixmap.loadFromData(thumbnail)
        QPixmapCache.insert(key, pixmap)
    return pixmap


def _paint_badges(painter: QPainter, frame: QRect, corner: Align, badges: Sequence[Badge]) -> None:
    for text, colour in badges:
        size = painter.fontMetrics().size(0, text) + QSize(6, 1)
        box = QStyle.alignedRect(Qt.LayoutDirection.LeftToRight, corner, size, frame)
        painter.fillRect(box, QColor(colour))
        painter.setPen(QColor("white"))
        painter.drawText(box, Align.AlignCenter, text)
        frame = frame.adjusted(0, size.height(), 0, -size.height())


def _paint_picture(painter: QPainter, frame: QRect, entry: Entry) -> None:
    if not entry.thumbnail:
        return
    pixmap = _pixmap(entry.thumbnail)
    size = pixmap.size().scaled(frame.size(), Qt.AspectRatioMode.KeepAspectRatio)
    painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
    painter.setOpacity(0.3 if entry.problem or entry.mark == REJECTED else 1)
    painter.drawPixmap(QStyle.alignedRect(Qt.LayoutDirection.LeftToRight, Align.AlignCenter, size, frame), pixmap)
    painter.setOpacity(1)


def _paint_problem(painter: QPainter, frame: QRect, entry: Entry, palette: QPalette) -> None:
    _paint_badges(painter, frame, Align.AlignTop | Align.AlignLeft, [("cannot be used", COLOURS["blurred"])])
    painter.setPen(palette.text().color())
    reason = entry.problem.replace(plain(entry.origin.path), "It").replace(entry.name, "It")
    below = frame.adjusted(2, painter.fontMetrics().height() + 2, -2, 0)
    painter.drawText(below, Align.AlignTop | Qt.TextFlag.TextWordWrap, reason)


def paint_cell(painter: QPainter, cell: QRect, picture: QSize, entry: Entry, palette: QPalette, ink: QColor) -> None:
    """Draw a photo with a thumbnail of that size, over its name in that ink."""
    frame, font = QRect(cell.left() + MARGIN, cell.top() + MARGIN, picture.width(), picture.height()), painter.font()
    font.setPointSizeF(TEXT_SCALE * font.pointSizeF())
    painter.setFont(font)
    painter.setPen(ink)
    name = painter.fontMetrics().elidedText(plain(entry.name), Qt.TextElideMode.ElideMiddle, frame.width())
    painter.drawText(cell.adjusted(0, MARGIN + frame.height(), 0, 0), Align.AlignCenter, name)
    painter.fillRect(frame, palette.dark())
    _paint_picture(painter, frame, entry)
    if entry.problem:
        return _paint_problem(painter, frame, entry, palette)
    for corner, badges in badges_of(entry).items():
        _paint_badges(painter, frame, corner, badges)
