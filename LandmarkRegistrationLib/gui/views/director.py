"""Arranges the host's views to show the workspace, while the panel is open."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...core.transforms import apply_affine
from ..logic import RegistrationLogic
from ..model.events import Subscriptions
from ..model.layouts import BOTTOM_ROW, THREE_D, TOP_ROW
from ..scene.frames import flip, flip_transform
from ..scene.outputs import ALIGNED, COPIES, POINTS
from ..scene.volumes import grid_of
from .binding import qt
from .host import Host
from .linking import LinkedRows
from .modes import ATLAS_MODE, MODES, Mode, available_modes, checker_stencil

FLICKER_MS = 450
CAMERA_OFFSET_MM = np.array([-430.0, 300.0, 190.0])  # from the left, front and above, in RAS


class Views:
    def __init__(self, host: Host, logic: RegistrationLogic) -> None:
        self._host, self._logic, self._workspace = host, logic, logic.workspace
        self._atlas: object = None
        self._events = Subscriptions()
        self._links: LinkedRows | None = None
        self._arranged: object = None
        self._framed: object = None
        self._blind = False
        self._flicker = qt.QTimer()
        self._flicker.setInterval(FLICKER_MS)
        self._flicker.timeout.connect(self._flip)

    @property
    def mode(self) -> Mode:
        return available_modes(self._logic).get(
            self._workspace.settings.mode, MODES["side_by_side"]
        )

    def enter(self) -> None:
        self._events.close()
        self._events.listen(self._workspace.changed, self._update)
        self._events.listen(self._workspace.dropped, partial(self.jump, centred=False))
        self._update()

    def exit(self) -> None:
        """Take back what is not part of the scene, and would puzzle a user of another module."""
        self._events.close()
        self._release()

    def jump(self, label: str, *, centred: bool = True) -> None:
        """Show a landmark in every view: each scan's row goes to its own point."""
        shown = self._workspace.require().shown
        pair = (shown.landmark(side, label) for side in (0, 1))
        if self._links is not None:
            self._links.jump([flip(p.point) if p.placed else None for p in pair], centred=centred)

    def look_at(self, point: ArrayLike) -> None:
        """Centre every view on a point of the upper row, in LPS mm."""
        if self._links is not None:
            self._links.jump([flip(point), None], centred=True)

    def side_by_side(self) -> None:
        """Both rows, in the way that they are shown now if they are."""
        if self.mode.layout != "pairs":
            self._workspace.configure(mode="side_by_side")

    def reset(self) -> None:
        """The whole head in every view."""
        if self._links is not None and self._atlas is not None:
            centre = flip(self._logic.atlas.outcome["centre"])
            self._links.reset([self._logic.atlas.scan], [centre])
            self._aim_camera(centre)
        elif self._links is not None:
            centres = self._centres()
            self._links.reset([self._workspace.nodes.get(role) for role in COPIES], centres)
            self._aim_camera(centres[0])

    def _centres(self) -> list[np.ndarray]:
        """The middle of the head in each scan, RAS."""
        detected = self._workspace.require().detected
        centre = (detected.outcome or {})["centre"]
        matrix = np.asarray(detected.matrix)
        if detected.ct_side is not None:  # a CT takes in couch and neck, so the MR frames the head
            centre = grid_of(self._workspace.nodes.get(COPIES[1 - detected.ct_side])).centre
            centre = centre if detected.ct_side else apply_affine(np.linalg.inv(matrix), centre)
        return [flip(centre), flip(apply_affine(matrix, centre))]

    def _shows_baseline(self) -> bool:
        layers = (logic.GetSliceCompositeNode() for logic in self._logics(TOP_ROW))
        shown = [each.GetBackgroundVolumeID() for each in layers]
        return self._workspace.nodes.get(self.mode.alone or COPIES[0]).GetID() in shown

    def _logics(self, names: tuple[str, ...]) -> list[Any]:
        found = map(self._host.application_logic.GetSliceLogicByLayoutName, names)
        return [logic for logic in found if logic is not None]

    def _update(self) -> None:
        workspace, state = self._workspace, self._workspace.state
        if (mode := self.mode) is ATLAS_MODE:
            self._show_atlas()
            return
        if self._atlas is not None:
            self._release()
        if state is None or not workspace.ready:
            self._release()
            self._framed = None
            return
        settings = workspace.settings
        # New scans, or a blind reading, must not start where the views happen to rest.
        if self._framed is None:
            reframe = not self._shows_baseline()  # a loaded scene brings its own views
        else:
            reframe = self._framed is not state.extents or (settings.blind and not self._blind)
        self._framed, self._blind = state.extents, settings.blind
        wanted = (mode, settings.tile_pixels, settings.fade_percent)
        if wanted != self._arranged or reframe:
            self._arranged = wanted
            self._arrange()
        if (links := self._links) is None:
            return
        matrix = None if state.shown.matrix is None else flip_transform(state.shown.matrix)
        moved = not np.array_equal(np.asarray(matrix), np.asarray(links.matrix))
        links.matrix = matrix
        if reframe:
            self.reset()
        elif moved:
            links.follow(workspace.dragged_side or 0)  # the row under the mouse holds still

    def _show_atlas(self) -> None:
        """It needs no registration, and its scan need be neither of the two."""
        if (outcome := self._logic.atlas.outcome) is self._atlas:
            return
        self._release()
        self._atlas = self._framed = outcome  # the two scans are framed anew afterwards
        self._relink(ATLAS_MODE)
        for logic in self._logics(TOP_ROW):
            _layer(logic, self._logic.atlas.scan, None, 0.0, added=False)
        self._show_points(False)
        self.reset()

    def _show_points(self, visible: bool) -> None:
        if (node := self._workspace.nodes.get(POINTS[0])) is not None:
            node.SetDisplayVisibility(visible)

    def _arrange(self) -> None:
        mode, get = self.mode, self._workspace.nodes.get
        pairs = mode.layout == "pairs"
        if self._links is None or (len(self._links.rows) == 2) != pairs:
            self._relink(mode)
        for role, tint in ((COPIES[0], "Green"), (ALIGNED, "Red")):
            table = f"vtkMRMLColorTableNode{tint if mode.tinted else 'Grey'}"
            get(role).GetDisplayNode().SetAndObserveColorNodeID(table)
        opacity = self._workspace.settings.fade_percent / 100 if mode is MODES["fade"] else 1.0
        over = None if mode.alone or (pairs and not mode.added) else get(ALIGNED)
        for logic in self._logics(TOP_ROW):
            _layer(logic, get(mode.alone or COPIES[0]), over, opacity, mode.added)
        for logic in self._logics(BOTTOM_ROW):
            _layer(logic, get(COPIES[1]), None, 0.0, added=False)
        self._tile()
        if mode is MODES["flicker"]:
            self._flicker.start()
        else:
            self._flicker.stop()

    def _relink(self, mode: Mode) -> None:
        pairs, switching = mode.layout == "pairs", self._links is not None
        if self._links is not None:
            self._links.close()
            # The follow-up is another node in each layout; its window goes along.
            roles = (ALIGNED, COPIES[1]) if pairs else (COPIES[1], ALIGNED)
            old, new = (self._workspace.nodes.get(role).GetDisplayNode() for role in roles)
            new.AutoWindowLevelOff()
            new.SetWindowLevel(old.GetWindow(), old.GetLevel())
        self._host.show_layout(mode.layout)
        names = (TOP_ROW, BOTTOM_ROW) if pairs else (TOP_ROW,)
        rows = [[logic.GetSliceNode() for logic in self._logics(row)] for row in names]
        self._links = LinkedRows(rows, self._resized)
        if switching and not pairs:
            self._links.pan_to(self._centres()[0])

    def _resized(self) -> None:
        self._tile()
        # A view that is being resized does not redraw for a change made in the middle of it.
        qt.QTimer.singleShot(0, self._match_zoom)

    def _match_zoom(self, *_: object) -> None:
        if self._links is not None:
            self._links.match_zoom()

    def _tile(self) -> None:
        logics, stencil = self._logics(TOP_ROW), None
        if self.mode.tiled and self._arranged is not None:
            pixels = max(max(logic.GetSliceNode().GetDimensions()) for logic in logics)
            stencil = checker_stencil(self._workspace.settings.tile_pixels, pixels)
        for logic in logics:
            if logic.GetBlend().GetStencil() is not stencil:
                logic.GetBlend().SetStencilData(stencil)
                logic.Modified()

    def _flip(self, *_: object) -> None:
        layers = [logic.GetSliceCompositeNode() for logic in self._logics(TOP_ROW)]
        opacity = float(layers[0].GetForegroundOpacity() < 0.5)
        for layer in layers:
            layer.SetForegroundOpacity(opacity)

    def _aim_camera(self, centre: np.ndarray) -> None:
        scene = self._host.scene
        if view := scene.GetSingletonNode(THREE_D, "vtkMRMLViewNode"):
            view.SetBoxVisible(False)
            view.SetAxisLabelsVisible(False)
        if camera := scene.GetSingletonNode(THREE_D, "vtkMRMLCameraNode"):
            camera.SetFocalPoint(*centre)
            camera.SetPosition(*(centre + CAMERA_OFFSET_MM))
            camera.SetViewUp(0.0, 0.0, 1.0)
            camera.ResetClippingRange()

    def _release(self) -> None:
        self._flicker.stop()
        if self._atlas is not None:
            self._atlas = None
            self._show_points(True)
        if self._links is not None:
            self._links.close()
            self._links = self._arranged = None
            self._tile()


def _layer(logic: Any, background: Any, foreground: Any, opacity: float, added: bool) -> None:
    layers = logic.GetSliceCompositeNode()
    modifying = layers.StartModify()
    layers.SetLinkedControl(False)
    layers.SetBackgroundVolumeID(background.GetID())
    layers.SetForegroundVolumeID(foreground.GetID() if foreground else None)
    layers.SetForegroundOpacity(opacity)
    layers.SetCompositing(layers.Add if added else layers.Alpha)
    layers.EndModify(modifying)
