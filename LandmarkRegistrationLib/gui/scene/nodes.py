"""The module's nodes by role, held as references of its parameter node."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import slicer

MODULE = "AnatomicalLandmarkRegistration"
OWNED = f"{MODULE}.Role"  # an attribute of every node that the module made
PARAMETER_CLASS = "vtkMRMLScriptedModuleNode"


@contextmanager
def paused_rendering() -> Iterator[None]:
    """Slicer draws every view for each node that is added, whenever a drawing is overdue."""
    if not hasattr(slicer, "app"):
        yield
        return
    application = slicer.app.applicationLogic()
    application.PauseRender()
    try:
        yield
    finally:
        application.ResumeRender()


def is_overlay(node: Any) -> bool:
    """Whether a node is drawn over the scans, in every view unless it is given some."""
    kinds = ("vtkMRMLSegmentationNode", "vtkMRMLMarkupsNode", "vtkMRMLModelNode")
    return any(map(node.IsA, kinds))


class Nodes:
    def __init__(self, scene: Any) -> None:
        self.scene = scene

    @property
    def parameters(self) -> Any:
        """The very node that Slicer's ``getParameterNode`` gives; None until something is kept."""
        return self.scene.GetSingletonNode(MODULE, PARAMETER_CLASS)

    def read(self, name: str) -> str:
        return parameters.GetParameter(name) if (parameters := self.parameters) else ""

    def write(self, name: str, text: str) -> None:
        self._made_parameters().SetParameter(name, text)

    def get(self, role: str) -> Any:
        return parameters.GetNodeReference(role) if (parameters := self.parameters) else None

    def refer(self, role: str, node: Any) -> None:
        self._made_parameters().SetNodeReferenceID(role, node.GetID() if node else None)

    def ensure(
        self, role: str, kind: str, name: str, *, listed: bool = True, saved: bool = True
    ) -> Any:
        """The role's node, made if it never was or has been deleted.

        An overlay starts hidden, as the views may show any scan. What is not ``listed`` stays out
        of Slicer's lists of data. A view's layer must be ``saved``, or loading logs errors.
        """
        if (node := self.get(role)) is None:
            node = self._new(kind, name)
            node.SetAttribute(OWNED, role)
            node.SetSaveWithScene(saved)
            node.SetHideFromEditors(not (listed and saved))
            self.scene.AddNode(node)
            self.refer(role, node)
            if is_overlay(node) or node.IsA("vtkMRMLVolumeNode"):
                node.CreateDefaultDisplayNodes()
                node.GetDisplayNode().SetSaveWithScene(saved)
            if is_overlay(node):
                node.SetDisplayVisibility(False)
        return node

    def remove(self, *roles: str) -> None:
        for node in filter(None, map(self.get, roles)):
            self.delete(node)

    def delete(self, node: Any) -> None:
        parts = [node]  # it goes first: Slicer complains of a node without its display node
        parts += [node.GetDisplayNode()] if node.IsA("vtkMRMLDisplayableNode") else []
        for part in (*parts, node.GetStorageNode()):
            if part is not None and part.GetScene() is not None:
                self.scene.RemoveNode(part)

    def owned(self, ending: str = "") -> list[Any]:
        """The nodes that the module made, or those whose role has this ``ending``."""
        roles = {node: node.GetAttribute(OWNED) for node in self.of_class("vtkMRMLStorableNode")}
        return [node for node, role in roles.items() if role and role.endswith(ending)]

    def discard(self, nodes: list[Any], keep: tuple[str, ...] = ()) -> None:
        """Delete nodes of ours. Those whose role is one to ``keep`` become the user's, hidden.

        So does a transform that moves a node of the user's, which must stay where it is.
        """
        movable = self.of_class("vtkMRMLTransformableNode")
        parents = [n.GetParentTransformNode() for n in movable if not n.GetAttribute(OWNED)]
        for node in nodes:
            if node in parents or node.GetAttribute(OWNED).endswith(keep):
                node.RemoveAttribute(OWNED)
                node.SetName(f"Earlier: {node.GetName()}")
                node.SetDisplayVisibility(False)
            else:
                self.delete(node)

    def of_class(self, kind: str) -> list[Any]:
        found = self.scene.GetNodesByClass(kind)
        found.UnRegister(None)  # the scene's reference; Python keeps its own
        return list(found)

    def user_volumes(self) -> list[Any]:
        """The scans to choose from: neither label maps nor our working copies."""
        kind = "vtkMRMLScalarVolumeNode"
        return [
            node
            for node in self.of_class(kind)
            if node.GetClassName() == kind
            and not (node.GetAttribute(OWNED) or node.GetHideFromEditors())
        ]

    def _made_parameters(self) -> Any:
        if self.parameters is None:
            node = self._new(PARAMETER_CLASS, MODULE)
            node.SetSingletonTag(MODULE)
            node.SetAttribute("ModuleName", MODULE)
            self.scene.AddNode(node)
        return self.parameters

    def _new(self, kind: str, name: str) -> Any:
        node = self.scene.CreateNodeByClass(kind)
        node.UnRegister(None)  # the factory's reference; Python keeps its own
        node.SetName(name)
        return node
