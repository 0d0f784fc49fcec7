"""Keeps the state and the scene in step, in both directions."""

from dataclasses import replace
from functools import partial
from typing import Any

from ...core.errors import InputError
from ..model.events import Mute, Signal, Subscriptions
from ..model.history import History, Step
from ..model.state import Alignment, Settings, State
from ..model.state_format import format_state, format_visits, parse_state, parse_visits
from ..model.tasks import Runner
from . import outputs
from .confinement import free_all
from .markups import read_points
from .nodes import OWNED, Nodes, paused_rendering

STATE, VISITS = "State", "Visits"


class Workspace:
    """The state is the truth. Nodes are drawn from it, and a user's edit to one is read back.

    Attributes:
        states: one for each follow-up. ``state`` is that of ``visit``, counted from 1.
        changed: sent after any change.
        drawing: sent while a state is drawn, for others to add their nodes to it.
        replaced: sent when the scans are others, after a run or when a scene is loaded or closed.
        turning: sent with a visit before it is shown, for its scan to be copied.
        syncing: sent before the history is used, for others to record edits not read yet.
        dropped: sent with its label when the mouse has put a point somewhere.
        dragged_side: the scan in which a point is being dragged, if one is.
        placing: while it holds, changes to the markups are not edits.
        problem: why the scene's saved state could not be read.
    """

    def __init__(self, scene: Any) -> None:
        self.nodes = Nodes(scene)
        self.runner = Runner(paused_rendering)
        self.run = self.runner.run
        self.changed, self.replaced, self.dropped = Signal(), Signal(), Signal()
        self.drawing, self.turning, self.syncing = Signal(), Signal(), Signal()
        self.muted, self.placing = Mute(), Mute()
        self.states: list[State] = []
        self.visit = 1
        self.settings = Settings()
        self.history = History()
        self.dragged_side: int | None = None
        self.problem = ""
        self._before_drag: State | None = None
        self._watched: list[Any] = []
        self._node_events, self._scene_events = Subscriptions(), Subscriptions()
        self._scene_events.observe(scene, scene.StartCloseEvent, self._let_go)
        self._scene_events.observe(scene, scene.EndCloseEvent, self._load)
        self._scene_events.observe(scene, scene.EndImportEvent, self._imported)
        changes = (scene.NodeAddedEvent, scene.NodeRemovedEvent, scene.EndBatchProcessEvent)
        self._scene_events.observe(scene, changes, self._scene_changed)
        self._scene_events.listen(self.runner.changed, self._runner_changed)
        self._load()

    def close(self) -> None:
        self._let_go()
        self._scene_events.close()

    @property
    def state(self) -> State | None:
        return self.states[self.visit - 1] if self.states else None

    @property
    def ready(self) -> bool:
        """Whether there is a registration, and the copies of its scans are still there."""
        copies = map(self.nodes.get, (*outputs.COPIES, outputs.ALIGNED))
        return self.state is not None and all(node and node.GetImageData() for node in copies)

    def require(self) -> State:
        if self.state is None or not self.ready:
            raise InputError("There is no registration yet; choose two scans and register them.")
        return self.state

    def require_landmarks(self) -> State:
        if (state := self.require()).fused:
            raise InputError("CT to MR uses no landmarks; register by Rigid or Elastic for those.")
        return state

    @property
    def warping(self) -> bool:
        """Whether the follow-up is to be shown warped."""
        return self.settings.method == "elastic" and self.ready and not self.require().fused

    def succeed(self, before: Alignment, after: Alignment) -> None:
        """Commit what a run made of the alignment shown, if that is still the one shown."""
        if (state := self.require()).shown is not before:
            raise InputError("The landmarks changed during the run; run it again.")
        self.commit(state.with_shown(after))

    def commit(self, state: State) -> None:
        """Make ``state`` the present one, as a step that can be undone."""
        self._record()
        self.show(state)

    def begin(self, states: list[State], *, undoable: bool) -> None:
        """Take the states of a new run, and show the last visit's. Its scan is copied already."""
        if undoable and len(states) == 1:
            self._record()
        else:
            self.history = History()
        self.states, self.visit, self.history.unsaved = states, len(states), True
        self._write_visits()
        self.show(self.state)
        self.replaced.send()
        self.changed.send()

    def turn_to(self, visit: int) -> None:
        if visit != self.visit:
            with self.muted():
                self.turning.send(visit)
            self.visit = visit
            self._write_visits()
            self.show(self.state)

    @property
    def unsaved(self) -> bool:
        """Whether there is a result or an edit that has been neither saved nor exported."""
        return self.state is not None and self.history.unsaved

    def mark_saved(self) -> None:
        self.history.unsaved = False

    def clear(self) -> None:
        """Remove every node of the module's, and all that it remembers of these scans."""
        self._let_go()
        with self.muted(), paused_rendering():
            self.nodes.discard(self.nodes.owned())
            if (parameters := self.nodes.parameters) is not None:
                parameters.UnsetAllParameters()
                parameters.RemoveNodeReferenceIDs(None)
            self.nodes.write(
                STATE, format_state(None, Settings(atlas_folder=self.settings.atlas_folder))
            )
        self._load()

    def configure(self, **choices: Any) -> None:
        self.settings = replace(self.settings, **choices)
        self.show(self.state)

    def show(self, state: State | None, *, points: bool = True) -> None:
        """Make ``state`` the present one, and draw it. Deleted nodes come back."""
        if state is not None:
            self.states[self.visit - 1] = state
        with self.muted():
            if not self.problem:  # what this release cannot read, it must not overwrite
                self.nodes.write(STATE, format_state(state, self.settings))
            if state is not None and self.ready:
                outputs.show_transform(self.nodes, state.shown.matrix)
                self.drawing.send()
                if points and not self.placing:
                    outputs.show_points(self.nodes, state, self.settings, frozen=self.runner.busy)
            self._watch()
        self.changed.send()

    def read_back(self, side: int, gesture: str | None = None) -> None:
        """Take what one scan's markups hold now as an edit, if it differs from the state."""
        node = self.nodes.get(outputs.POINTS[side])
        if self.quiet or self.placing or self.state is None or node is None:
            return
        known = self.state.shown.landmarks[side]
        if (found := read_points(node, known)) != known:
            self._record(gesture if self.dragged_side is None else "drag")
            # The markups widget is in the middle of using the node: leave its points alone.
            self.show(self.state.with_shown(self.state.shown.with_side(side, found)), points=False)

    @property
    def quiet(self) -> bool:
        return bool(self.muted) or self.nodes.scene.IsClosing() or self.nodes.scene.IsImporting()

    def _record(self, gesture: str | None = None) -> None:
        with self.muted():
            self.runner.cancel_chore()
        self.syncing.send()
        self.history.record(Step(self.state, partial(self._exchange, self.visit)), gesture)

    def _write_visits(self) -> None:
        with self.muted():
            self.nodes.write(VISITS, format_visits(self.states, self.visit))

    def _exchange(self, visit: int, state: State) -> State | None:
        self.runner.cancel_chore()
        self.turn_to(visit)
        ended = self.state
        self.show(state)
        return ended

    def _watch(self) -> None:
        present = [self.nodes.get(role) for role in (*outputs.POINTS, outputs.TRANSFORM)]
        if present == self._watched:
            return
        self._watched = present
        self._node_events.close()
        observe = self._node_events.observe
        for side, node in enumerate(present[:2]):
            if node is not None:
                edits = (node.PointModifiedEvent, node.PointAddedEvent, node.PointRemovedEvent)
                observe(node, edits, partial(self.read_back, side))
                observe(node, node.TransformModifiedEvent, partial(self.read_back, side, "parent"))
                observe(node, node.PointStartInteractionEvent, partial(self._start_drag, side))
                observe(node, node.PointEndInteractionEvent, partial(self._end_drag, side))
        if (transform := present[2]) is not None:
            observe(transform, transform.TransformModifiedEvent, self._restore_transform)

    def _restore_transform(self) -> None:
        """The verdict is about our matrix, so no other may be shown under it."""
        if not self.quiet and self.state is not None and self.ready:
            with self.muted():
                outputs.show_transform(self.nodes, self.state.shown.matrix)

    def _start_drag(self, side: int) -> None:
        self.history.end_gesture()
        self.dragged_side = side
        self._before_drag = self.state

    def _end_drag(self, side: int) -> None:
        if self.dragged_side is None:
            return
        self.dragged_side = None
        self.history.end_gesture()
        before, after = self._before_drag, self.state
        if before is not None and after is not None and before is not after:
            self.show(after)
            old, new = before.shown.landmarks[side], after.shown.landmarks[side]
            self.dropped.send(next((label for label in new if new[label] != old.get(label)), ""))

    def _runner_changed(self) -> None:
        if not self.quiet:
            for node in filter(None, map(self.nodes.get, outputs.POINTS)):
                node.SetLocked(self.settings.locked or self.runner.busy)
            self.changed.send()

    def _scene_changed(self) -> None:
        if not self.quiet and not self.nodes.scene.IsBatchProcessing():
            self.runner.cancel_unless(self.nodes.scene.IsNodePresent)
            self._watch()
            self.changed.send()

    def _let_go(self) -> None:
        with self.muted():
            self.runner.cancel()
        self._node_events.close()
        self._watched, self.states, self.visit, self.dragged_side = [], [], 1, None

    def _imported(self) -> None:
        """A scene that is dropped on another takes over the roles, and leaves ours without one."""
        nodes, state = self.nodes, self.state
        orphans = [
            node for node in nodes.owned() if nodes.get(node.GetAttribute(OWNED)) is not node
        ]
        if orphans or nodes.read(STATE) != format_state(state, self.settings):
            edited = state is not None and self.unsaved and bool(self.history.past)
            self._let_go()
            with self.muted():
                nodes.discard(orphans, keep=("_points", "_lesions") if edited else ())
            self._load()

    def _load(self) -> None:
        self._let_go()
        free_all(self.nodes)
        self.runner.forget_chores()
        self.history, self.settings, self.problem = History(), Settings(), ""
        try:
            state, self.settings = parse_state(self.nodes.read(STATE))
            if state is not None:
                self.states, self.visit = parse_visits(self.nodes.read(VISITS), state)
        except InputError as error:
            self.problem = str(error)
        self._watch()
        self.replaced.send()
        for side in (0, 1):  # points may have been moved while the module was not running
            self.read_back(side)
        self.changed.send()
