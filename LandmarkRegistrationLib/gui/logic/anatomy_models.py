"""The scalps, eyes, sinuses and plane of the 3D view, built when it is first shown."""

from typing import Any

from ...core.progress import Progress
from ..model.state import SCAN_TITLES, SCANS
from ..model.tasks import Chore
from ..scene.outputs import SCAN_COLOURS, TRANSFORM
from ..scene.segments import Colour
from ..scene.surfaces import PARTS, anatomy_surfaces, plane_surface
from ..scene.workspace import Workspace
from .pair import Anatomies, ScanPair

CHORE = "models"
PLANE, PLANE_COLOUR = "plane", (1.0, 0.95, 0.6)
OPACITIES = {"scalp": 0.18, "eyes": 1.0, "sinuses": 1.0, PLANE: 0.3}
ROLES = {part: [f"{scan}_{part}" for scan in SCANS] for part in PARTS} | {PLANE: [PLANE]}


class AnatomyModels:
    def __init__(self, workspace: Workspace, pair: ScanPair) -> None:
        self._workspace, self._pair, self._nodes = workspace, pair, workspace.nodes
        workspace.drawing.listen(self._follow)
        workspace.turning.listen(lambda _: self.clear())

    def build_if_due(self) -> None:
        """Start on them in the background, unless they are there or other work is under way."""
        state = self._workspace.require()
        chore = Chore(CHORE, state.detected)
        if not (state.fused or self._built) and self._workspace.runner.is_due(chore):
            self._pair.run(_surfaces, self._add, 0.7, wait=False, chore=chore)

    def clear(self) -> None:
        if self._workspace.runner.chore == CHORE:
            self._workspace.runner.cancel()
        self._nodes.remove(*(role for roles in ROLES.values() for role in roles))

    @property
    def _built(self) -> bool:
        return any(self._nodes.get(role) for part in PARTS for role in ROLES[part])

    def _add(self, surfaces: list[dict[str, Any]]) -> None:
        with self._workspace.muted():
            for side, parts in enumerate(surfaces):
                for part, surface in parts.items():
                    name = f"{SCAN_TITLES[side].capitalize()} {part}"
                    model = self._model(ROLES[part][side], name, SCAN_COLOURS[side], part)
                    model.SetAndObservePolyData(surface)
            self._follow()

    def _follow(self) -> None:
        if not self._built:
            return
        for model in filter(None, (self._nodes.get(ROLES[part][1]) for part in PARTS)):
            model.SetAndObserveTransformNodeID(self._nodes.get(TRANSFORM).GetID())
        if (disc := plane_surface(self._workspace.require().shown.landmarks[0])) is None:
            self._nodes.remove(PLANE)
        else:
            model = self._model(PLANE, "Eyes-confluence plane", PLANE_COLOUR, PLANE)
            model.SetAndObservePolyData(disc)

    def _model(self, role: str, name: str, colour: Colour, part: str) -> Any:
        model = self._nodes.ensure(role, "vtkMRMLModelNode", name)
        model.GetDisplayNode().SetColor(colour)
        model.GetDisplayNode().SetOpacity(OPACITIES[part])
        model.GetDisplayNode().SetAmbient(0.25)
        model.SetSelectable(False)  # a point dragged in 3D must not stick to it
        return model


def _surfaces(found: Anatomies, progress: Progress) -> list[dict[str, Any]]:
    progress.report(0.0, "Drawing the anatomy")
    return [anatomy_surfaces(anatomy) for anatomy in found]
