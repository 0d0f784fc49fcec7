"""Hands and eyes for the tests: real Qt events in, rendered pixels out."""

import html
import json
import re
import time

import numpy as np
import pytest
import vtk
from PySide6 import QtCore, QtGui, QtTest, QtWidgets
from vtk.util.numpy_support import vtk_to_numpy

from LandmarkRegistrationLib.core.transforms import apply_affine
from LandmarkRegistrationLib.gui.model.state import METHODS
from LandmarkRegistrationLib.gui.panel import dialogs
from LandmarkRegistrationLib.gui.panel.context import PAGES
from LandmarkRegistrationLib.gui.scene.frames import flip, from_vtk
from LandmarkRegistrationLib.gui.scene.volumes import add_volume
from LandmarkRegistrationLib.gui.views.modes import available_modes

Qt, Event = QtCore.Qt, QtCore.QEvent


class User:
    def __init__(self, window, panel, monkeypatch=None):
        self.window, self.panel, self.scene = window, panel, window.scene
        self.logic, self.workspace = panel.context.logic, panel.context.workspace
        self.node, self.views = self.workspace.nodes.get, window.area.views
        self.opened, self.searches = [], monkeypatch is None
        if monkeypatch:  # few tests need the search that follows every alignment
            search = self.logic.change.find_if_due
            monkeypatch.setattr(
                self.logic.change, "find_if_due", lambda: self.searches and search()
            )
            monkeypatch.setattr(dialogs, "open_in_browser", self.opened.append)
            monkeypatch.setattr(dialogs, "form", lambda *_: True)
            monkeypatch.setattr(dialogs, "choice", lambda *asked: pytest.fail(asked[1]))

    @property
    def shown(self):
        return self.workspace.state.shown

    def add(self, *volumes):
        return [add_volume(self.scene, volume, "scan") for volume in volumes]

    def find(self, name):
        return self.panel.widget.findChild(QtWidgets.QWidget, name) or self.window.findChild(
            QtWidgets.QWidget, name
        )

    def reads(self, name):
        """All that a label has to say, of which it may show only the start."""
        label = self.find(name)
        whole = html.unescape(re.sub("</?qt>", "", label.toolTip()).replace("<br>", "\n"))
        return whole if label.text().endswith(" …") else label.text()

    def sees(self, name):
        return self.find(name).isVisible()

    def page(self, title):
        self.find("pages").setCurrentIndex(PAGES.index(title))

    def key(self, keys):
        """Pressed with the keyboard's focus in a view."""
        self.settle()
        QtTest.QTest.keySequence(self.views["Red"].surface, QtGui.QKeySequence(keys))

    def choose(self, action):
        """An item of one of the panel's menus."""
        assert self.panel.context.actions[action].isEnabled(), action
        self.panel.context.actions[action].trigger()

    def volume_in(self, view):
        return self.views[view].logic.GetBackgroundLayer().GetVolumeNode()

    def caption(self, view):
        return self.views[view].cornerAnnotation().GetText(vtk.vtkCornerAnnotation.UpperEdge) or ""

    def is_drawn(self, node, view):
        display = node.GetDisplayNode()
        return bool(
            display.GetVisibility() and display.IsDisplayableInView(self.views[view].node.GetID())
        )

    def until(self, is_done):
        deadline = time.monotonic() + 90
        while not is_done():
            assert time.monotonic() < deadline
            self.window.process_events()
            time.sleep(0.005)

    def press(self, name, wait=True):
        assert self.find(name).isEnabled(), name
        self.find(name).click()
        if wait and self.workspace.runner.busy:
            self.wait()

    def menu(self, title):
        next(a for a in self.window.findChildren(QtGui.QAction) if a.text() == title).trigger()

    def mode(self, name):
        self.find("mode").setCurrentIndex(list(available_modes(self.logic)).index(name))

    def wait(self):
        self.until(lambda: not self.workspace.runner.working)

    def settle(self):
        for _ in range(4):
            self.window.process_events()

    def select(self, label, column=1):
        self.page("Landmarks")
        self.find("landmarks").setCurrentCell(self.shown.labels.index(label), column)
        self.settle()

    def plane(self, view):
        return from_vtk(self.views[view].node.GetSliceToRAS())

    def pixel_to_lps(self, view, pixels):
        pixels = np.asarray(pixels, float)
        flat = np.concatenate([pixels, np.zeros((*pixels.shape[:-1], 1))], axis=-1)
        return flip(apply_affine(from_vtk(self.views[view].node.GetXYToRAS()), flat))

    def pixel_of(self, view, point):
        to_ras = from_vtk(self.views[view].node.GetXYToRAS())
        return np.rint(apply_affine(np.linalg.inv(to_ras), flip(point))[:2])

    def mouse(self, view, kind, pixel, button=Qt.NoButton, held=Qt.NoButton):
        surface = self.views[view].surface
        at = QtCore.QPointF(pixel[0], surface.height() - 1 - pixel[1])
        event = QtGui.QMouseEvent(kind, at, surface.mapToGlobal(at), button, held, Qt.NoModifier)
        QtWidgets.QApplication.sendEvent(surface, event)

    def drag(self, view, start, offset, button=Qt.LeftButton, steps=3, each=lambda: None):
        self.mouse(view, Event.MouseMove, start)
        self.mouse(view, Event.MouseButtonPress, start, button, button)
        for step in range(1, steps + 1):
            self.mouse(view, Event.MouseMove, start + np.array(offset) * step // steps, held=button)
            each()
        self.mouse(view, Event.MouseButtonRelease, np.add(start, offset), button)

    def drag_point(self, view, side, label, offset, **options):
        self.select(label)
        start = self.pixel_of(view, self.shown.landmark(side, label).point)
        self.drag(view, start, offset, **options)

    def click(self, view, pixel, button=Qt.LeftButton):
        self.drag(view, np.array(pixel), (0, 0), button, steps=0)
        self.settle()

    def picture(self, view):
        """(y, x, RGB) as rendered, with y from the bottom."""
        self.settle()
        canvas = self.views[view]
        grab = vtk.vtkWindowToImageFilter()
        grab.SetInput(canvas.render_window)
        grab.ReadFrontBufferOff()
        grab.Update()
        width, height, _ = grab.GetOutput().GetDimensions()
        pixels = vtk_to_numpy(grab.GetOutput().GetPointData().GetScalars())
        return pixels.reshape(height, width, 3).astype(int)

    def tinted(self, view, colour):
        """The LPS points (n, 3) of the pixels drawn in ``colour``, whose channels run to 1."""
        match = np.abs(self.picture(view) - 255 * np.array(colour)).max(axis=2) < 12
        return self.pixel_to_lps(view, np.argwhere(match)[:, ::-1])

    def cells(self, name):
        table = self.find(name)
        columns = range(table.columnCount())
        return [[table.item(row, c).text() for c in columns] for row in range(table.rowCount())]

    def method(self, name):
        self.find("method").setCurrentIndex(METHODS.index(name))

    def reload(self, folder):
        """Save the scene, close it and open it again."""
        assert self.scene.WriteToMRB(str(folder / "scene.mrb"))
        self.scene.Clear(0)
        assert self.scene.ReadFromMRB(str(folder / "scene.mrb"), True)
        self.settle()

    def export(self, folder, button="export"):
        """Returns the exported result.json."""
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(dialogs, "folder", lambda *_: str(folder))
            self.press(button)
        assert "report.html" in self.reads("notice"), self.reads("notice")
        assert self.opened[-1] == folder / "report.html"
        return json.loads((folder / "result.json").read_text("utf-8"))
