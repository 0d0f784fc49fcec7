"""Shows the workspace in the host's views, for as long as the user leaves them to the panel."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..logic import RegistrationLogic
from ..model.events import Mute, Signal, Subscriptions
from ..model.layouts import ARRANGEMENTS, LEFT
from ..scene.change_maps import SUBTRACTION_WINDOW
from ..scene.frames import flip
from ..scene.nodes import OWNED, paused_rendering
from ..scene.outputs import ALIGNED, COPIES, PREVIOUS, SUBTRACTION
from .binding import timer
from .diameters import Diameters
from .host import Host
from .linking import Framing, LinkedRows
from .modes import ATLAS_MODE, FLICKER, SIDE_BY_SIDE, WARP_MODE, Mode, mode_of
from .plan import Focus, Pane, Plan
from .planning import plan_views
from .segment_editor import steer_editor
from .stage import Stage
from .windowing import LinkedWindows

FLICKER_MS = 450
LAYOUTS = {number: layout for layout, number in ARRANGEMENTS.items()}


class Views:
    """When the user puts another scan in a view, all the views are theirs until ``show``.

    Attributes:
        subject: what the views show, as in ``Plan``; None while they are the user's. No verdict
            or measurement may be on screen unless it is about that.
        changed: sent when ``subject``, ``focus`` or the layout changes.
    """

    def __init__(self, host: Host, logic: RegistrationLogic, owner: Any) -> None:
        self.subject: str | None = None
        self.focus = Focus()
        self.changed = Signal()
        self._host, self._logic, self._workspace = host, logic, logic.workspace
        self._stage = Stage(host, logic.workspace.nodes, owner)
        self._diameters = Diameters(logic)
        self._events, self._updating = Subscriptions(), Mute()
        self._entered = self._blind = False
        self._yielded: object = None  # the case that was on show when the user took the views
        self._links: LinkedRows | None = None
        self._linked: Plan | None = None
        self._left_at: tuple[object, Framing] | None = None
        self._point: np.ndarray | None = None
        self._windows: tuple[object, LinkedWindows] | None = None
        self._soon = timer(owner, partial(self._update, retry=False))
        self._flicker = timer(owner, self._flip, FLICKER_MS)
        # A view that is being resized does not redraw for a change made in the middle of it.
        self._rezoom = timer(owner, lambda: self._links.match_zoom() if self._links else None)
        self._stage.touched.listen(self._touched)

    @property
    def mode(self) -> Mode:
        return mode_of(self._logic)

    @property
    def plan(self) -> Plan | None:
        return self._stage.plan

    @property
    def browsed(self) -> bool:
        """Whether the user has scrolled since the scans were framed."""
        return self._links is not None and self._links.browsed

    def pane(self, view: str) -> Pane | None:
        return self.plan.views.get(view) if self.plan else None

    def enter(self) -> None:
        scene, events = self._host.scene, self._events
        events.close()
        events.listen(self._workspace.changed, self._update)
        events.listen(self._workspace.dropped, partial(self.jump, centred=False))
        # Before the views themselves hear of it, and take their parts out of the scene.
        events.observe(scene, (scene.StartCloseEvent, scene.StartImportEvent), self._yield, 1.0)
        events.listen(self._workspace.replaced, self._new_scans)
        self._entered = True
        self.show()

    def exit(self) -> None:
        self._events.close()
        self._entered, self.subject = False, None
        with paused_rendering():
            self._release()
            if self._host.is_slicer:
                steer_editor(self._host, self._logic)

    def show(self) -> None:
        """Take the views back, in the panel's own layout."""
        self._yielded = None
        self._update(insist=True)

    def attend(self, **choices: Any) -> None:
        """Change the ``focus``."""
        if (focus := replace(self.focus, **choices)) != self.focus:
            self.focus = focus
            self._update()
            self.changed.send()

    def show_landmarks(self) -> None:
        """Each scan in its own row, where its points can be placed and dragged."""
        self.attend(landmarks=True, swapped=False, series=None)
        settings = self._workspace.settings
        mode = settings.mode if self.mode in (SIDE_BY_SIDE, WARP_MODE) else "side_by_side"
        if (settings.mode, settings.layout) != (mode, "six"):
            self._workspace.configure(mode=mode, layout="six")
        self.show()

    def return_to_pair(self) -> None:
        """From the atlas or another series."""
        self.attend(series=None)
        if self.mode is ATLAS_MODE:
            self._workspace.configure(mode="side_by_side")

    def jump(self, label: str, *, centred: bool = True) -> None:
        """Show a landmark in every view: each scan's row goes to its own point."""
        if self._links is None or self.plan is None or self.subject != "pair":
            return
        pair = [self._workspace.require().shown.landmark(side, label) for side in (0, 1)]
        points = [flip(each.point) if each.placed else None for each in pair]
        self._point = points[0]
        native = self.plan.panes[-1].is_native
        self._links.jump([points[0], points[1] if native else None], centred=centred)

    def look_at(self, point: ArrayLike, *, upright: bool = False) -> None:
        """Bring the slices and the crosshair to a point of the baseline, in LPS mm.

        The head stays where it is, unless the user has zoomed in. Diameters lie in a true
        axial plane, so they need the views ``upright``.
        """
        if self._links is not None:
            if upright:
                self._links.set_upright()
            self._point = flip(point)
            self._links.jump([self._point, None], centred=self._links.zoomed_in)
            crosshair = self._host.scene.GetFirstNodeByClass("vtkMRMLCrosshairNode")
            crosshair.SetCrosshairRAS(*self._point)

    def reset(self) -> None:
        """The whole head in every view, at the default window."""
        self.show()
        if self._links is not None and self.plan is not None:
            self._point = None
            self._links.reset(self.plan.frames)
            self._stage.aim_camera()
        if self._windows is not None:
            self._windows[1].reset()
        if subtraction := self._workspace.nodes.get(SUBTRACTION):
            subtraction.GetDisplayNode().SetWindowLevelMinMax(*SUBTRACTION_WINDOW)

    def _update(self, *, insist: bool = False, retry: bool = True) -> None:
        if self._updating or not self._entered or self._host.scene.IsBatchProcessing():
            return
        before = self.subject, self.plan and self.plan.layout
        with self._updating(), paused_rendering():
            self._heed_user(insist)
            with self._workspace.muted():
                plan = plan_views(self._logic, self.focus, self._diameters)
                self.subject = None
                if plan is None or plan.case == self._yielded:
                    self._release()
                elif self._host.layout_node is None or self._present(plan, insist):
                    self.subject = plan.subject
                elif retry:  # Slicer makes a scene's views after it has told us of the scene
                    self._soon.start()
        if self.subject == "pair" and self.mode is FLICKER:
            if not self._flicker.isActive():
                self._flicker.start()
        else:
            self._flicker.stop()
        if (self.subject, self.plan and self.plan.layout) != before:
            self.changed.send()

    def _touched(self) -> None:
        """Slicer changes its views one by one, so the answer waits until it is done."""
        if not self._updating:
            if not self._stage.is_intact:
                self._unlink()  # the slice to come back to is not the one of the user's new scan
            self._soon.start()

    def _heed_user(self, insist: bool) -> None:
        stage, picked = self._stage, self._stage.users_new_layout()
        if stage.plan is None:
            return
        adopted = picked in LAYOUTS and stage.plan.subject != "chosen"
        if not stage.is_intact or not (picked is None or adopted or stage.shows_only_ours):
            self._yield()
            self._yielded = None if insist else self._yielded
        elif picked is not None and adopted:
            self._workspace.configure(layout=LAYOUTS[picked])

    def _present(self, plan: Plan, insist: bool) -> bool:
        stage, earlier, left_at = self._stage, self._linked, self._left_at
        if self._links is not None and earlier is not None:
            left_at = earlier.case, self._links.framing
        elif (logic := stage.logic(LEFT)) and not (left_at and left_at[0] == plan.case):
            shown = logic.GetSliceCompositeNode().GetBackgroundVolumeID()
            scan = self._host.scene.GetNodeByID(shown or "")
            if scan and scan.GetAttribute(OWNED):  # a scene saved from the panel keeps its slice
                left_at = plan.case, Framing.of(logic.GetSliceNode())
        blind = self._workspace.settings.blind
        # A blind reading must not start where the views rest, which may be on a landmark.
        same = left_at is not None and left_at[0] == plan.case and blind <= self._blind
        relink = not (same and earlier and list(earlier.rows) == list(plan.rows))
        if relink:
            self._unlink()
            self._left_at = left_at
        if not stage.show(plan, insist=insist):
            return False
        self._linked, self._blind = plan, blind
        self._link_windows(plan)
        if self._links is None:
            rows = [[(stage.logic(n).GetSliceNode(), way) for n, way in row] for row in plan.rows]
            self._links = LinkedRows(rows, self._resized)
        links = self._links
        moved = not np.array_equal(np.asarray(plan.matrix), np.asarray(links.matrix))
        links.matrix = plan.matrix
        if relink:
            links.reset(plan.frames)
            if same and left_at:
                links.resume(left_at[1], self._point)
            else:
                self._point = None
                stage.aim_camera()
        elif moved:
            links.follow(self._workspace.dragged_side or 0)  # the row under the mouse holds still
        return True

    def _link_windows(self, plan: Plan) -> None:
        roles = (*COPIES, ALIGNED, PREVIOUS) if plan.subject == "pair" else ()
        volumes = list(filter(None, map(self._workspace.nodes.get, roles)))
        if plan.subject == "series":
            volumes = [pane.volume for pane in plan.panes]
        stamp = [(node, node.GetImageData()) for node in volumes]
        if self._windows is None or self._windows[0] != stamp:
            self._unlink_windows()
            groups = [volumes[:1], volumes[1:]] if len(self._logic.fusion.cts) == 1 else [volumes]
            self._windows = stamp, LinkedWindows(groups, self._workspace.muted)

    def _resized(self) -> None:
        self._stage.tile()
        self._rezoom.start()

    def _flip(self) -> None:
        self.focus = replace(self.focus, flicker_on_followup=not self.focus.flicker_on_followup)
        self._update()

    def _new_scans(self) -> None:
        self._yielded = self._left_at = None
        self.focus = Focus(landmarks=self.focus.landmarks)

    def _yield(self) -> None:
        self._yielded = self.plan.case if self.plan else self._yielded
        self._release()

    def _unlink(self) -> None:
        if self._links is not None and self._linked is not None:
            self._left_at = self._linked.case, self._links.framing
            self._links.close()
        self._links = self._linked = None

    def _unlink_windows(self) -> None:
        if self._windows is not None:
            self._windows[1].close()
        self._windows = None

    def _release(self) -> None:
        self._flicker.stop()
        self._diameters.close()
        self._unlink()
        self._unlink_windows()
        with self._updating(), self._workspace.muted():
            self._stage.give_back()
