"""The views, laid out as the scene's layout node says: the work of Slicer's layout manager."""

from typing import Any
from xml.etree import ElementTree

from PySide6 import QtCore, QtWidgets

from ..model.events import Signal
from .application import Application
from .canvas import Canvas
from .slice_view import SliceView
from .three_d_view import ThreeDView

KINDS = {"vtkMRMLSliceNode": SliceView, "vtkMRMLViewNode": ThreeDView}


class ViewArea(QtWidgets.QWidget):
    """``views`` are by name. Each is made when a layout first has it, and sent with ``made``."""

    def __init__(self, application: Application) -> None:
        super().__init__()
        self.views: dict[str, Any] = {}
        self.made = Signal()
        self.node = application.layouts.GetLayoutNode()
        self._application = application
        self.setMinimumSize(400, 300)
        self.node.AddObserver("ModifiedEvent", self.arrange)
        application.scene.AddObserver(application.scene.EndBatchProcessEvent, self.arrange, -1.0)

    def arrange(self, *_: object) -> None:
        description = self.node.GetCurrentLayoutDescription()
        if self._application.scene.IsBatchProcessing() or not description:
            return
        places = self._places(ElementTree.fromstring(description), QtCore.QRectF(self.rect()))
        for view in self.views.values():
            view.node.SetMappedInLayout(view in places)
            if view in places:
                view.setGeometry(places[view].toRect().adjusted(1, 1, -1, -1))
            view.setVisible(view in places)

    def resizeEvent(self, _: object) -> None:
        self.arrange()

    def _places(self, element: ElementTree.Element, area: Any) -> dict[Canvas, Any]:
        if element.tag == "view":
            view = self._view(element.get("class", ""), element.get("singletontag", ""))
            return {view: area} if view else {}
        places: dict[Canvas, Any] = {}
        way = element.get("type")
        parts = list(element) if way in ("horizontal", "vertical") else list(element)[:1]
        for index, part in enumerate(parts):
            x, y, width, height = area.getRect()
            if way == "horizontal":
                x, width = x + index * width / len(parts), width / len(parts)
            else:
                y, height = y + index * height / len(parts), height / len(parts)
            places |= self._places(part, QtCore.QRectF(x, y, width, height))
        return places

    def _view(self, kind: str, name: str) -> Canvas | None:
        node = self._application.scene.GetSingletonNode(name, kind) if kind in KINDS else None
        if node is not None and name not in self.views:
            self.views[name] = self.make(kind, node)
            self.made.send(self.views[name])
        return self.views.get(name) if node else None

    def make(self, kind: str, node: Any) -> Canvas:
        view = KINDS[kind](self._application, node)
        view.setParent(self)
        return view
