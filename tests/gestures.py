"""A user's hands and eyes, for the window tests."""

import os
import re
import shlex

from PySide6.QtCore import QEventLoop, QMimeData, QPoint, QPointF, Qt, QTimer, QUrl
from PySide6.QtGui import QDropEvent, QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QMessageBox

from quatdeblur.app.gui.widgets.clipboard import picture_from

LEFT = Qt.MouseButton.LeftButton


def activate(window):
    """Without a window manager, nothing hands the keys back after a pop-up."""
    QTest.qWait(1)
    window.activateWindow()
    assert QTest.qWaitForWindowActive(window)


def wait_for_work(window):
    """Wait until the work has ended and is on screen. It wakes whenever a workspace has been redrawn."""
    workspaces, loop, patience = (window.photo, window.compare), QEventLoop(), QTimer(singleShot=True)
    for signal in (*(each.refreshed for each in workspaces), window.photo._settled.timeout, patience.timeout):
        signal.connect(loop.quit)
    patience.start(90_000)
    while True:
        QApplication.processEvents()
        QApplication.sendPostedEvents()  # layouts and drawing, which can start more work
        is_stale = any(model._changed for each in workspaces for model in each.models)
        if not (is_stale or window.photo._settled.isActive() or any(each.busy for each in workspaces)):
            return
        assert patience.isActive()
        loop.exec()


def click(widget):
    QTest.mouseClick(widget, LEFT, pos=QPoint(8, widget.height() // 2))


def press(widget, keys):
    QTest.keySequence(widget, QKeySequence(keys))


def drag(widget, first, second):
    QTest.mousePress(widget, LEFT, pos=QPoint(*first))
    QTest.mouseMove(widget, QPoint(*second))
    QTest.mouseRelease(widget, LEFT, pos=QPoint(*second))


def drop(window, *paths):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(path) for path in paths])
    window.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, data, LEFT, Qt.KeyboardModifier.NoModifier))


def pick(choice, title):
    """Choose from a list, by keys."""
    choice.showPopup()
    choice.view().setCurrentIndex(choice.model().index(choice.findText(title), 0))
    QTest.keyClick(choice.view(), Qt.Key.Key_Return)
    activate(choice.window())


def type_number(number, text):
    number.box.selectAll()
    QTest.keyClicks(number.box, text)
    QTest.keyClick(number.box, Qt.Key.Key_Return)


def drawn(view):
    """The screen's pixels where the picture lies, at 100 %."""
    view.zoom_to(1)
    return picture_from(view.grab(view.to_widget((0, 0, *view.viewport.picture)).toRect()).toImage()).with_alpha()


def dismiss(window):
    """Close the message that is up, and return its text."""
    (box,) = (box for box in window.findChildren(QMessageBox) if box.isVisible())
    assert box.textFormat() == Qt.TextFormat.PlainText
    text = box.text()
    box.accept()
    activate(window)
    return text


def copied_command():
    """The words of the command on the clipboard. Those of Windows have only double quotes, and no escapes."""
    line = QApplication.clipboard().text()
    if os.name == "nt":
        return [word.replace('"', "") for word in re.findall(r'(?:"[^"]*"|[^\s"])+', line)]
    return shlex.split(line)
