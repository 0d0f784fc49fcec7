"""Slicer's 3D view."""

from typing import Any

import slicer

from .application import Application
from .canvas import Canvas

MANAGERS = (
    *(f"vtkMRML{name}DisplayableManager" for name in ("Camera", "View", "Model", "Markups")),
    "vtkMRMLSegmentationsDisplayableManager3D",
)


class ThreeDView(Canvas):
    def __init__(self, application: Application, node: Any) -> None:
        factory = slicer.vtkMRMLThreeDViewDisplayableManagerFactory.GetInstance()
        super().__init__(application, factory, MANAGERS)
        self.logic = application.attach(slicer.vtkMRMLViewLogic())
        self.node = node
        self.logic.SetName(node.GetLayoutName())
        application.logic.GetViewLogics().AddItem(self.logic)
        self.managers.SetMRMLDisplayableNode(self.node)
        self._style = slicer.vtkMRMLThreeDViewInteractorStyle()
        self._style.SetDisplayableManagers(self.managers)
        self._style.SetInteractor(self.interactor)

    def prepare(self) -> None:
        self.renderer.GradientBackgroundOff()
        self.renderer.SetBackground(0.1, 0.11, 0.14)
        self.renderer.ResetCameraClippingRange()
