"""``slicer.app`` over the viewer's window, with the habits of the Slicer application.

The viewer is tidier than Slicer, and would hide every fault that comes of sharing it.
"""

from types import SimpleNamespace

import slicer
from PySide6 import QtCore

from LandmarkRegistrationLib.gui.model.layouts import BOTTOM_ROW
from LandmarkRegistrationLib.gui.scene.volumes import add_volume


class Settings(dict):
    contains, setValue = dict.__contains__, dict.__setitem__


class SlicerLike(QtCore.QObject):
    """``unpaused`` counts the nodes that were added while Slicer would have drawn every view."""

    _view_made = QtCore.Signal(object)

    def __init__(self, window):
        super().__init__()
        self.window, self.has_main_window = window, True
        self.settings, self.unpaused, self._pauses, self._parked = Settings(), 0, 0, {}
        logic, scene, area = window.application_logic, window.scene, window.area
        logic.AddObserver(logic.PauseRenderEvent, lambda *_: self._pause(1))
        logic.AddObserver(logic.ResumeRenderEvent, lambda *_: self._pause(-1))
        scene.AddObserver(scene.NodeAddedEvent, self._node_added)
        self._view_made.connect(self._move_to_zero, QtCore.Qt.QueuedConnection)
        area.made.listen(self._adopt)
        for view in area.views.values():
            self._adopt(view)
        self._make, area.make = area.make, self._unpark

    def applicationLogic(self):
        return self.window.application_logic

    def layoutManager(self):
        window = self.window
        manager = SimpleNamespace(
            setLayout=window.show_layout,
            layoutLogic=lambda: SimpleNamespace(GetLayoutNode=lambda: window.layout_node),
            sliceWidget=lambda name: (
                (view := window.slice_view(name)) and SimpleNamespace(sliceView=lambda: view)
            ),
        )
        return manager if self.has_main_window else None

    def processEvents(self):
        self.window.process_events()

    def testingEnabled(self):
        return False

    def userSettings(self):
        return self.settings

    def load_volume(self, volume):
        """As Slicer's reader does: it becomes every view's background, and clears the rest."""
        node, logic = add_volume(self.window.scene, volume, "loaded"), self.applicationLogic()
        logic.GetSelectionNode().SetActiveVolumeID(node.GetID())
        logic.PropagateVolumeSelection()
        return node

    def restart(self):
        """Slicer starts without the lower views, and makes them when a layout first has them."""
        for name in BOTTOM_ROW:
            if view := self.window.area.views.pop(name, None):
                self.applicationLogic().GetSliceLogics().RemoveItem(view.logic)
                self._parked[name] = view

    def segment_editor(self):
        """What the Segment Editor opens on: its last choice, or else the first segmentation."""
        scene = self.window.scene
        choices = scene.GetSingletonNode("SegmentEditor", "vtkMRMLSegmentEditorNode")
        chosen = choices and choices.GetSegmentationNode()
        return chosen or scene.GetFirstNodeByClass("vtkMRMLSegmentationNode")

    def _unpark(self, kind, node):
        if (view := self._parked.pop(node.GetLayoutName(), None)) is None:
            return self._make(kind, node)
        self.applicationLogic().GetSliceLogics().AddItem(view.logic)
        return view

    def _adopt(self, view):
        if isinstance(view.logic, slicer.vtkMRMLSliceLogic):
            self._view_made.emit(view)
            view.logic.AddObserver("ModifiedEvent", lambda *_: self._write_corners(view))

    def _move_to_zero(self, view):
        view.logic.SetSliceOffset(0)

    def _write_corners(self, view):
        for corner in range(4):
            view.cornerAnnotation().SetText(corner, "")

    def _pause(self, step):
        self._pauses += step

    def _node_added(self, *_):
        self.unpaused += not self._pauses
