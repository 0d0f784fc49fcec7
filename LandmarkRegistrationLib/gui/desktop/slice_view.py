"""One of Slicer's slice views, with a slider."""

from typing import Any

import slicer
import vtk
from PySide6 import QtCore, QtWidgets

from .application import Application
from .canvas import Canvas

MANAGERS = (
    *(f"vtkMRML{name}DisplayableManager" for name in ("Crosshair", "ScalarBar", "Markups")),
    "vtkMRMLSegmentationsDisplayableManager2D",
)


class SliceView(Canvas):
    """Its methods in camelCase are those of Slicer's ``qMRMLSliceView`` that the panel uses."""

    def __init__(self, application: Application, node: Any) -> None:
        factory = slicer.vtkMRMLSliceViewDisplayableManagerFactory.GetInstance()
        super().__init__(application, factory, MANAGERS)
        self.logic = application.attach(slicer.vtkMRMLSliceLogic())
        self.node = node
        self.logic.SetSliceNode(node)
        application.logic.GetSliceLogics().AddItem(self.logic)
        self.renderer.GetActiveCamera().ParallelProjectionOn()
        self._mapper = vtk.vtkImageMapper(color_window=255, color_level=127.5)
        self._image = vtk.vtkActor2D(mapper=self._mapper)
        self._image.GetProperty().SetDisplayLocationToBackground()
        self.renderer.AddViewProp(self._image)
        self._annotation = vtk.vtkCornerAnnotation(maximum_font_size=14, minimum_font_size=14)
        self._annotation.GetTextProperty().ShadowOn()
        self.renderer.AddViewProp(self._annotation)
        self.managers.SetMRMLDisplayableNode(self.node)
        self._style = slicer.vtkMRMLSliceViewInteractorStyle()
        self._style.SetSliceLogic(self.logic)
        self._style.SetDisplayableManagers(self.managers)
        self._style.SetInteractor(self.interactor)
        self.logic.AddObserver("ModifiedEvent", self._connect)

        self.slider = QtWidgets.QSlider(QtCore.Qt.Horizontal, toolTip="Move through the slices.")
        self.slider.valueChanged.connect(self._slide)
        self.slider.setFocusPolicy(QtCore.Qt.NoFocus)
        self.box.insertWidget(0, self.slider)

    def cornerAnnotation(self) -> Any:
        return self._annotation

    def scheduleRender(self) -> None:
        self.request_draw()

    def displayableManagerByClassName(self, name: str) -> Any:
        return self.managers.GetDisplayableManagerByClassName(name)

    def prepare(self) -> None:
        if self.node.GetDimensions()[:2] != self.render_window.GetSize():
            self.logic.ResizeSliceNode(*self.render_window.GetSize())
        self._connect()
        first, last, step = self._slices()
        with QtCore.QSignalBlocker(self.slider):
            self.slider.setRange(0, max(0, round((last - first) / step) - 1))
            self.slider.setValue(round((self.logic.GetSliceOffset() - first) / step - 0.5))

    def _connect(self, *_: object) -> None:
        """At once, since Qt may repaint before the next drawing, when the image has gone."""
        port = self.logic.GetImageDataConnection()
        self._mapper.SetInputConnection(port)
        self._image.SetVisibility(port is not None)
        self.request_draw()

    def _slices(self) -> tuple[float, float, float]:
        bounds = [0.0] * 6
        self.logic.GetLowestVolumeSliceBounds(bounds)
        return bounds[4], bounds[5], max(self.logic.GetLowestVolumeSliceSpacing()[2], 0.01)

    def _slide(self, index: int) -> None:
        first, _, step = self._slices()
        self.logic.SetSliceOffset(first + (index + 0.5) * step)
