"""The module's nodes by role, held as references of its parameter node."""

from typing import Any

MODULE = "AnatomicalLandmarkRegistration"
OWNED = f"{MODULE}.Role"  # an attribute of every node that the module made
PARAMETER_CLASS = "vtkMRMLScriptedModuleNode"


class Nodes:
    def __init__(self, scene: Any) -> None:
        self.scene = scene

    @property
    def parameters(self) -> Any:
        """The very node that Slicer's ``getParameterNode`` gives; None until something is kept."""
        return self.scene.GetSingletonNode(MODULE, PARAMETER_CLASS)

    def read(self, name: str) -> str:
        return self.parameters.GetParameter(name) if self.parameters else ""

    def write(self, name: str, text: str) -> None:
        self._made_parameters().SetParameter(name, text)

    def get(self, role: str) -> Any:
        return self.parameters.GetNodeReference(role) if self.parameters else None

    def refer(self, role: str, node: Any) -> None:
        self._made_parameters().SetNodeReferenceID(role, node.GetID() if node else None)

    def ensure(self, role: str, kind: str, name: str) -> Any:
        """The role's node, made if it never was or has been deleted."""
        if (node := self.get(role)) is None:
            node = self._new(kind, name)
            node.SetAttribute(OWNED, role)
            self.scene.AddNode(node)
            self.refer(role, node)
            if not node.IsA("vtkMRMLTransformNode"):
                node.CreateDefaultDisplayNodes()
        return node

    def remove(self, *roles: str) -> None:
        for node in filter(None, map(self.get, roles)):
            for part in (node.GetDisplayNode(), node.GetStorageNode(), node):
                if part is not None and part.GetScene() is not None:
                    self.scene.RemoveNode(part)

    def of_class(self, kind: str) -> list[Any]:
        count = self.scene.GetNumberOfNodesByClass(kind)
        return [self.scene.GetNthNodeByClass(index, kind) for index in range(count)]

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
