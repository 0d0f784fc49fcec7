"""From the state and the reader's choices to a plan of the views."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...core.transforms import apply_affine
from ..logic import ALIGNMENTS, RegistrationLogic
from ..logic.anatomy_models import ROLES
from ..logic.series import SeriesPair
from ..model.layouts import Layout
from ..model.state import visit_role, visit_title
from ..scene import outputs
from ..scene.coverage import beyond_followup
from ..scene.frames import flip, flip_transform
from ..scene.provenance import provenance_of
from ..scene.volumes import corners_of, grid_of, voxels_of
from . import modes
from .diameters import Diameters
from .plan import ROWS, TWO_PLANES, Focus, Pane, Plan

BEYOND_LEGEND = "Dark blue lies beyond the follow-up"


def plan_views(logic: RegistrationLogic, focus: Focus, diameters: Diameters) -> Plan | None:
    """None if there is nothing to show. A node that only a view needs is made here."""
    if modes.mode_of(logic) is modes.ATLAS_MODE:
        return _atlas(logic)
    if logic.workspace.ready and not logic.scans_changed:
        if focus.series and focus.series in logic.series.pairs:
            planner = _PairPlanner(logic, Focus(outlines=False), diameters)
            return planner.other_series(focus.series, focus.swapped)
        return _PairPlanner(logic, focus, diameters).plan()
    return _chosen(logic)


def describe(title: str, scan: Any, since: Any = None) -> tuple[str, ...]:
    """The visit with its date and the days since the scan ``since``, and then the scan's name."""
    day, earlier = provenance_of(scan).acquired, provenance_of(since).acquired
    parts = [title.capitalize(), *([f"{day:%Y-%m-%d}"] if day else [])]
    if day and earlier:
        days = (day.date() - earlier.date()).days
        parts.append(
            f"{abs(days)} day{'s' * (abs(days) != 1)} {'earlier' if days < 0 else 'later'}"
        )
    return ", ".join(parts), *([scan.GetName()] if scan else [])


def _chosen(logic: RegistrationLogic) -> Plan | None:
    """The chosen scans as they are, until they have been registered."""
    chosen = logic.chosen
    scans = [
        node if node and voxels_of(node.GetImageData()) is not None else None
        for node in (chosen[0], chosen[-1])
    ]
    if not any(scans):
        return None
    later = describe(visit_title(len(chosen) - 1, len(chosen)), scans[1], scans[0])
    panes = [
        Pane(scans[0], describe("baseline", scans[0]) if scans[0] else ()),
        Pane(scans[1], (*later, "Not aligned") if scans[1] else (), 1),
    ]
    frames = [(scan, corners_of(scan).mean(axis=0) if scan else np.zeros(3)) for scan in scans]
    own = {side: [scan] for side, scan in enumerate(scans)}
    return Plan("chosen", scans, "two", ROWS["two"], panes, frames, None, own)


def _atlas(logic: RegistrationLogic) -> Plan:
    """It needs no registration, and its scan need be neither of the two."""
    scan, outcome, layout = logic.atlas.scan, logic.atlas.outcome, logic.workspace.settings.layout
    plain, roles = Pane(scan, (scan.GetName(),)), (outputs.ATLAS, outputs.ATLAS_LESION)
    labelled = Pane(scan, (scan.GetName(), "With the atlas's structures"), overlays=roles)
    panes = {"two": [plain, labelled], "six": [labelled, plain], "3d": [labelled]}[layout]
    frames = [(scan, flip(outcome["centre"]))] * len(panes)
    return Plan("atlas", [outcome], layout, ROWS[layout], panes, frames, np.eye(4), {0: [scan]})


def _doubt(verdict: str | None) -> tuple[str, ...]:
    return () if verdict == "pass" else (ALIGNMENTS[verdict].capitalize(),)


def _lesions(visit: int) -> str:
    return visit_role(visit, "lesions")


class _PairPlanner:
    def __init__(self, logic: RegistrationLogic, focus: Focus, diameters: Diameters) -> None:
        self._logic, self._focus, self._get = logic, focus, logic.workspace.nodes.get
        self._diameters = diameters
        # A "slot" is 0 for the earlier visit and 1 for the later. Landmarks are the baseline's.
        self._visits = 0 if focus.landmarks else logic.visits.reference, logic.visits.shown
        self._state, self._settings = logic.workspace.require(), logic.workspace.settings
        self._mode = modes.mode_of(logic)
        # Without a matrix there is no aligned follow-up to show.
        self._unaligned = self._state.shown.matrix is None
        self._layout: Layout = "six" if self._unaligned else self._settings.layout
        self._parents: dict[str, Any] = {}

    def plan(self) -> Plan:
        get, layout, matrix = self._get, self._layout, self._state.shown.matrix
        panes, rows = self._panes(), ROWS[layout]
        link = None if matrix is None else flip_transform(matrix) if layout == "six" else np.eye(4)
        centres = self._centres()
        frames = [(get(outputs.COPIES[p.is_native]), centres[p.is_native]) for p in panes]
        sources, (earlier, later) = self._logic.sources, self._visits
        scans = {v: [source, self._logic.visits.scan_node(v)] for v, source in enumerate(sources)}
        tinted = self._earlier_copy(), get(outputs.ALIGNED)
        self._parents[_lesions(later)] = None if layout == "six" else get(outputs.TRANSFORM)
        if earlier:
            self._parents[_lesions(earlier)] = get(outputs.PREVIOUS_TRANSFORM)
        return Plan(
            "pair",
            self._case(),
            layout,
            rows if len(rows) == len(panes) else [TWO_PLANES],
            panes,
            frames,
            link,
            scans,
            self._parents,
            self._solids() if layout == "3d" else (),
            dict(zip(tinted, modes.GREY if self._unaligned else self._mode.tints, strict=True)),
            crosshair=self._focus.outlines,
        )

    def other_series(self, pair: SeriesPair, swapped: bool) -> Plan:
        """Where a study lacks that series, its main scan is shown."""
        self._visits, panes = (0, self._visits[1]), []
        for slot, result in enumerate(pair.results):
            pane = self._scan(slot)
            if result is not None:
                name = str(result.series[1])
                caption = (pane.caption[0], name[:1].upper() + name[1:], *_doubt(result.verdict))
                pane = Pane(self._logic.series.copy(result, slot), caption, pane.visit, moved=True)
            panes.append(pane)
        panes = panes[::-1] if swapped else panes
        panes, rows = panes[-len(ROWS[self._layout]) :], ROWS[self._layout]
        frames = [(self._get(outputs.COPIES[0]), self._centres()[0])] * len(panes)
        return Plan("series", self._case(), self._layout, rows, panes, frames, np.eye(4), {})

    def _case(self) -> object:
        return self._logic.sources, self._state.extents[0].tobytes()

    def _panes(self) -> list[Pane]:
        mode, swapped = self._mode, self._focus.swapped and not self._unaligned
        first, second = self._scan(0), self._scan(1)
        own = None if self._unaligned else self._comparison(first, second)
        if self._layout == "six":
            top = own or (second if swapped else first)
            # The follow-up's outline is one node, which cannot lie in two spaces at once.
            native = self._native()
            kept = tuple(role for role in top.overlays if role not in native.overlays)
            return [replace(top, overlays=kept), native]
        if self._layout == "3d":
            return [own or (first if swapped != self._focus.landmarks else second)]
        if own is None:
            return [second, first] if swapped else [first, second]
        if mode.blended or mode is modes.FLICKER:
            return [own]
        is_second = mode is modes.SUBTRACTION_MODE or self._logic.fusion.cts[-1] == 1
        return [second if is_second != swapped else first, own]

    def _earlier_copy(self) -> Any:
        return (
            self._logic.visits.reference_copy() if self._visits[0] else self._get(outputs.COPIES[0])
        )

    def _scan(self, slot: int) -> Pane:
        """One visit in the baseline's space."""
        visit, caption = self._visits[slot], self._caption(slot)
        overlays = self._outlines(slot) + self._lines(slot) + (() if slot else self._points(0))
        volume = self._get(outputs.ALIGNED) if slot else self._earlier_copy()
        return Pane(volume, caption + self._caution(slot), visit, visit > 0, overlays)

    def _native(self) -> Pane:
        """Under the transform that they drive, its points would run away from the mouse."""
        caption = self._caption(1) + (("Not aligned",) if self._unaligned else self._caution(1))
        overlays = self._outlines(1) + self._lines(1) + self._points(1)
        return Pane(self._get(outputs.COPIES[1]), caption, self._visits[1], False, overlays)

    def _comparison(self, first: Pane, second: Pane) -> Pane | None:
        mode, settings, nodes = self._mode, self._settings, self._logic.workspace.nodes
        both = self._outlines(0) + self._outlines(1) + self._points(0)
        cautions = self._caution(0) + self._caution(1)
        earlier, later = map(self._logic.visits.title, self._visits)
        if mode is modes.FLICKER:
            return replace(second if self._focus.flicker_on_followup else first, overlays=both)
        if mode is modes.BONE_MODE:
            self._logic.fusion.outline_bone()
            ct_side = self._logic.fusion.cts[-1]
            self._parents[outputs.BONE] = self._get(outputs.TRANSFORM) if ct_side else None
            other = first if ct_side else second
            lines = dict.fromkeys((*other.caption, mode.legend, *cautions))
            return replace(other, caption=tuple(lines), overlays=(outputs.BONE,))
        if mode is modes.SUBTRACTION_MODE:
            if (
                not self._logic.change.draw_maps()
                or self._visits[0] != self._logic.visits.reference
            ):
                return None
            caption = (
                f"Subtraction ({later} minus {earlier})",
                mode.legend,
                BEYOND_LEGEND,
                *cautions,
            )
            regions = (outputs.REGIONS,) if self._focus.outlines else ()
            volume = self._get(outputs.SUBTRACTION)
            return Pane(volume, caption, overlays=regions, beyond=beyond_followup(nodes))
        if not mode.blended:
            return None
        opacity, title = 1.0, f"{mode.title.split(',')[0]}: {earlier} and {later}"
        if mode is modes.FADE:
            opacity = settings.fade_percent / 100
            title = f"{earlier.capitalize()} {1 - opacity:.0%}, {later} {opacity:.0%}"
        legend = filter(None, (mode.legend, "" if mode.added else BEYOND_LEGEND))
        return Pane(
            first.volume,
            (title, *legend, *cautions),
            overlays=both,
            over=second.volume,
            # Added to nothing, the baseline keeps its own tint, which is mark enough.
            beyond=None if mode.added else beyond_followup(nodes),
            opacity=opacity,
            added=mode.added,
            tile=settings.tile_pixels if mode.tiled else 0,
        )

    def _caption(self, slot: int) -> tuple[str, ...]:
        earlier, scan = (self._logic.sources[self._visits[each]] for each in (0, slot))
        return describe(
            self._logic.visits.title(self._visits[slot]), scan, earlier if slot else None
        )

    def _caution(self, slot: int) -> tuple[str, ...]:
        if self._visits[slot] == 0:
            return ()
        verdict = self._logic.verdict if slot else self._logic.visits.verdict(self._visits[slot])
        warped = slot and self._logic.elastic.field is not None
        return (*_doubt(verdict), *(["A warp can hide growth"] if warped else []))

    def _outlines(self, slot: int) -> tuple[str, ...]:
        shown = self._focus.outlines and not (self._focus.landmarks or self._logic.change.problem)
        return (_lesions(self._visits[slot]),) if shown else ()

    def _lines(self, slot: int) -> tuple[str, ...]:
        if not (self._focus.lesion and self._outlines(slot)):
            return ()
        visit, is_native = self._visits[slot], slot and self._layout == "six"
        to_view = self._logic.visits.matrix(visit if is_native else 0)
        return self._diameters.draw(slot, self._focus.lesion, visit, to_view)

    def _points(self, side: int) -> tuple[str, ...]:
        if not self._focus.landmarks or self._layout == "two":
            return ()
        beside = self._state.active == "manual" and not self._settings.blind
        return (outputs.POINTS[side], *([outputs.DETECTED[side]] if beside else []))

    def _solids(self) -> tuple[str, ...]:
        settings = self._settings
        if not self._focus.landmarks:
            scalp = ROLES["scalp"][:1] if settings.scalp else []
            return (*self._outlines(0), *self._outlines(1), *scalp)
        unblinding = ("eyes", "sinuses") if settings.blind else ()
        parts = [part for part in ROLES if getattr(settings, part) and part not in unblinding]
        return (*self._points(0), *(role for part in parts for role in ROLES[part]))

    def _centres(self) -> list[np.ndarray]:
        """The middle of the head in each scan, RAS."""
        detected, cts = self._state.detected, self._logic.fusion.cts
        centre, matrix = (detected.outcome or {})["centre"], np.asarray(detected.matrix)
        if self._state.fused and cts:  # a CT takes in couch and neck, so the MR frames the head
            centre = grid_of(self._get(outputs.COPIES[1 - cts[-1]])).centre
            centre = centre if cts[-1] else apply_affine(np.linalg.inv(matrix), centre)
        return [flip(centre), flip(apply_affine(matrix, centre))]
