"""The host's views, borrowed to show a plan and given back as they were found."""

import re
from functools import lru_cache
from typing import Any

import numpy as np
import vtk

from ..model.events import Signal, Subscriptions
from ..model.layouts import ARRANGEMENTS, BOTTOM_ROW, THREE_D, TOP_ROW
from ..scene.frames import image_of
from ..scene.nodes import OWNED, Nodes
from ..scene.outputs import ALIGNED
from .binding import qt, timer
from .captions import Captions
from .host import Host
from .linking import Framing
from .loan import Loan
from .overlays import Overlays
from .plan import Pane, Plan

STENCIL_STEP = 1024
CAMERA_OFFSET_MM = np.array([-430.0, 300.0, 190.0])  # from the left, front and above, in RAS
LAYERS = ("BackgroundVolumeID", "ForegroundVolumeID", "LabelVolumeID")


class Stage:
    """``plan`` is what the views were last given to show; None while they are the user's.

    ``touched`` is sent when anyone changes the layout, or what a borrowed view shows.
    """

    def __init__(self, host: Host, nodes: Nodes, owner: Any) -> None:
        self.plan: Plan | None = None
        self.touched = Signal()
        self.overlays = Overlays(host, nodes)
        self._host, self._nodes = host, nodes
        self._captions, self._loan, self._events = Captions(host), Loan(), Subscriptions()
        self._borrowed = False
        self._users_layout = self._our_layout = self._seen_layout = -1
        self._known: set[str] = set()
        self._found: dict[str, tuple[Framing, str | None]] = {}
        self._lent: set[str] = set()
        self._returned: dict[Any, Framing] = {}
        # A change of layout resizes the views a moment later, which changes their zoom.
        self._settle = timer(owner, self._restore_zoom)

    def logic(self, name: str) -> Any:
        return self._host.application_logic.GetSliceLogicByLayoutName(name)

    def users_new_layout(self) -> int | None:
        """The layout that the user has picked since this was last asked, if any."""
        if not self._borrowed:
            return None
        if (now := self._host.layout_node.GetViewArrangement()) == self._seen_layout:
            return None
        self._users_layout = self._seen_layout = now
        return now

    @property
    def shows_only_ours(self) -> bool:
        """Whether each slice view of the layout is one that the plan fills."""
        description = self._host.layout_node.GetCurrentLayoutDescription() or ""
        names = re.findall(r'"vtkMRMLSliceNode"\s+singletontag="([^"]+)"', description)
        return self.plan is not None and bool(names) and set(names) <= set(self.plan.views)

    @property
    def is_intact(self) -> bool:
        """Whether every view still blends the layers that it was given."""
        return self.plan is None or all(
            self._loan.is_intact(self.logic(name).GetSliceCompositeNode(), attribute)
            for name, pane in self.plan.views.items()
            for attribute in (
                *LAYERS,
                *(["ForegroundOpacity", "Compositing"] if pane.over else []),
                *(["LabelOpacity"] if pane.beyond else []),
            )
        )

    def show(self, plan: Plan, *, insist: bool) -> bool:
        """False if the host has yet to make some view. ``insist`` overrules the user's layout."""
        self._arrange(ARRANGEMENTS[plan.layout], insist)
        if not all(map(self.logic, plan.views)):
            return False
        self._note_views()
        earlier, self.plan = self.plan, plan
        for name, pane in plan.views.items():
            self._fill(name, pane)
        self.tile()
        untinted = dict.fromkeys(earlier.tints if earlier else (), "Grey")
        for volume, tint in (untinted | dict(plan.tints)).items():
            if volume.GetScene() is not None:
                self._loan.set(volume.GetDisplayNode(), ColorNodeID=f"vtkMRMLColorTableNode{tint}")
        # There is one crosshair for all views, so it is true only where they share a space.
        crosshair = self._nodes.scene.GetFirstNodeByClass("vtkMRMLCrosshairNode")
        shared = plan.matrix is not None and not any(pane.is_native for pane in plan.panes)
        mode = crosshair.ShowSmallBasic if shared and plan.crosshair else crosshair.NoCrosshair
        self._loan.set(crosshair, CrosshairMode=mode)
        if plan.layout == "3d" and not (earlier and earlier.layout == "3d"):
            self.aim_camera()
        self._captions.show(
            {self.logic(name).GetSliceNode(): pane.caption for name, pane in plan.views.items()}
        )
        self.overlays.show(plan)
        return True

    def tile(self) -> None:
        """The checkerboard is a stencil on a view's blend, which must be as large as the view."""
        panes = self.plan.views if self.plan else {}
        for name in self._lent:
            if (logic := self.logic(name)) is None:
                continue
            stencil = None
            if name in panes and panes[name].tile:
                size = (
                    max(logic.GetSliceNode().GetDimensions()) // STENCIL_STEP + 1
                ) * STENCIL_STEP
                stencil = _checker_stencil(panes[name].tile, size)
            if logic.GetBlend().GetStencil() is not stencil:
                logic.GetBlend().SetStencilData(stencil)
                logic.Modified()

    def aim_camera(self) -> None:
        scene = self._nodes.scene
        if self.plan is None or self.plan.layout != "3d":
            return
        if view := scene.GetSingletonNode(THREE_D, "vtkMRMLViewNode"):
            self._loan.set(view, BoxVisible=False, AxisLabelsVisible=False)
        if camera := scene.GetSingletonNode(THREE_D, "vtkMRMLCameraNode"):
            centre = self.plan.frames[0][1]
            position = tuple(centre + CAMERA_OFFSET_MM)
            self._loan.set(camera, FocalPoint=tuple(centre), Position=position, ViewUp=(0, 0, 1))
            camera.ResetClippingRange()

    def give_back(self) -> None:
        """A scan or a layout that the user has put there meanwhile stays."""
        self.overlays.hide()
        if not self._borrowed:
            return
        self._events.close()
        self._captions.show({})
        if self._host.layout_node is not None:  # Slicer may be shutting down
            self.users_new_layout()
        self.plan, self._borrowed = None, False
        self.tile()
        self._loan.give_back()
        if self._host.layout_node is not None:
            self._host.show_layout(self._users_layout, users_own=True)
        for name in self._lent:
            if (logic := self.logic(name)) is not None:
                framing, background = self._found[name]
                framing.apply(node := logic.GetSliceNode())
                if logic.GetSliceCompositeNode().GetBackgroundVolumeID() in (background, None):
                    self._returned[node] = framing
                else:
                    logic.FitSliceToAll()
        self._found, self._lent = {}, set()
        self._settle.start()

    def _arrange(self, arrangement: int, insist: bool) -> None:
        layout = self._host.layout_node
        if not self._borrowed:
            self._restore_zoom()
            self._borrowed, insist = True, True
            self._users_layout = layout.GetViewArrangement()
            self._events.observe(layout, "ModifiedEvent", self.touched.send)
            self._note_views()
        if insist or arrangement != self._our_layout:
            self._our_layout = self._seen_layout = arrangement
            self._host.show_layout(arrangement)

    def _note_views(self) -> None:
        """Remember how each view is found: before a new layout resizes it, or when it is made."""
        present = {name for name in (*TOP_ROW, *BOTTOM_ROW) if self.logic(name)}
        if present - self._known:
            # A new view's slider has queued a move to offset 0, which would undo our framing.
            qt.QCoreApplication.sendPostedEvents(None, qt.QEvent.MetaCall)
        self._known = present
        for name in present - set(self._found):
            layers = self.logic(name).GetSliceCompositeNode()
            self._remove_our_layers(layers)
            framing = Framing.of(self.logic(name).GetSliceNode())
            self._found[name] = framing, layers.GetBackgroundVolumeID()

    def _remove_our_layers(self, layers: Any) -> None:
        """A scene saved from the panel brings its blend along, which is no view to go back to."""
        volumes = (
            self._nodes.scene.GetNodeByID(getattr(layers, f"Get{n}")() or "") for n in LAYERS
        )
        background, foreground, label = (node and node.GetAttribute(OWNED) for node in volumes)
        if background:
            source = self._nodes.get(
                "followup_source" if background == ALIGNED else "baseline_source"
            )
            layers.SetBackgroundVolumeID(source and source.GetID())
        if background or foreground:
            layers.SetForegroundVolumeID(None)
            layers.SetForegroundOpacity(0.0)
            layers.SetCompositing(layers.Alpha)
        if label:
            layers.SetLabelVolumeID(None)

    def _fill(self, name: str, pane: Pane) -> None:
        layers = self.logic(name).GetSliceCompositeNode()
        if name not in self._lent:
            self._lent.add(name)
            self._events.observe(layers, "ModifiedEvent", self.touched.send)
        volumes = (node and node.GetID() for node in (pane.volume, pane.over, pane.beyond))
        modifying = layers.StartModify()
        self._loan.set(
            layers,
            LinkedControl=False,
            **dict(zip(LAYERS, volumes, strict=True)),
            ForegroundOpacity=pane.opacity if pane.over else 0.0,
            LabelOpacity=pane.opacity,
            Compositing=layers.Add if pane.added else layers.Alpha,
        )
        layers.EndModify(modifying)
        self._loan.set(self.logic(name).GetSliceNode(), UseLabelOutline=False)

    def _restore_zoom(self) -> None:
        self._settle.stop()
        returned, self._returned = self._returned, {}
        for node, framing in returned.items():
            framing.zoom(node)


@lru_cache(maxsize=2)
def _checker_stencil(tile: int, size: int) -> Any:
    """Lets the follow-up through in every other tile."""
    stripes = (np.arange(size) // tile % 2).astype(np.uint8)
    convert = vtk.vtkImageToImageStencil()
    convert.SetInputData(image_of((stripes[:, None] ^ stripes)[None]))
    convert.ThresholdByUpper(1)
    convert.Update()
    return convert.GetOutput()
