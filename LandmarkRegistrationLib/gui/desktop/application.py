"""The scene and the logics that the Slicer application would set up."""

import tempfile
from typing import Any

import slicer
import vtk

MODULE_LOGICS = {
    "SubjectHierarchy": "SubjectHierarchyModule",
    "Volumes": "Volumes",
    "Markups": "Markups",
    "Transforms": "Transform",
    "Segmentations": "SegmentationsModule",
}


class Application:
    def __init__(self) -> None:
        self.scene = slicer.mrmlScene = slicer.vtkMRMLScene()
        self._cache = tempfile.TemporaryDirectory(prefix="landmarkreg-")  # where .mrb is unpacked
        cache, files = slicer.vtkCacheManager(), slicer.vtkDataIOManager()
        cache.SetRemoteCacheDirectory(self._cache.name)
        files.SetCacheManager(cache)
        self.scene.SetCacheManager(cache)
        self.scene.SetDataIOManager(files)
        self.logic = slicer.vtkSlicerApplicationLogic()
        self.logic.SetMRMLScene(self.scene)
        self.logic.SetSliceLogics(vtk.vtkCollection())
        self.logic.SetViewLogics(vtk.vtkCollection())
        slicer.vtkMRMLSliceNode.AddDefaultSliceOrientationPresets(self.scene, True)
        self.scene.AddNewNodeByClass("vtkMRMLCrosshairNode")
        colours = self.logic.GetColorLogic()
        colours.SetMRMLScene(self.scene)
        colours.AddDefaultColorNodes()
        self.layouts = self.attach(slicer.vtkMRMLLayoutLogic())
        self._module_logics = {"Colors": colours}  # only we keep them alive
        for name, stem in MODULE_LOGICS.items():
            self._module_logics[name] = self.attach(getattr(slicer, f"vtkSlicer{stem}Logic")())
        for name, logic in self._module_logics.items():
            self.logic.SetModuleLogic(name, logic)

    def attach(self, logic: Any) -> Any:
        logic.SetMRMLApplicationLogic(self.logic)
        logic.SetMRMLScene(self.scene)
        return logic
