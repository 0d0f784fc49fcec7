"""The lesions, measured from their outlines as they are now."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...change import EDITED, Lesion, Size, link_lesions, measure_outline, share_within, visit_name
from ...core.errors import InputError
from ...core.geometry import lattice
from ...core.plain import from_plain
from ...core.transforms import apply_affine, from_matvec
from ...core.volume import Volume
from ..model.state import side_of
from ..scene.segments import tight
from ..scene.volumes import grid_of
from ..scene.workspace import Workspace
from .outlines import Outlined, Outlines, OutlineStore, redrawn
from .visits import Visits

BRUSH_MM = 3.0
SAME_LESION_SHARE = 0.5
BY_HAND = "Diameters were set by hand."
FIGURES = ("volume_ml", "long_mm", "short_mm", "volume_uncertainty_ml", "diameter_uncertainty_mm")
Measured = tuple[Volume, Size]  # an outline in the baseline's space


class Lesions:
    """``check`` raises if the alignment is not one on which to measure."""

    def __init__(self, workspace: Workspace, visits: Visits, check: Callable[[], None]) -> None:
        self._workspace, self._visits, self._check = workspace, visits, check
        self._store = OutlineStore(workspace, visits)
        self.clear = self._store.clear
        self._measured: tuple[Outlines, bytes, dict[str, Lesion]] | None = None
        self._sizes: dict[tuple[Volume, bytes], Measured] = {}
        workspace.replaced.listen(self._sizes.clear)

    @property
    def segmentations(self) -> list[Any]:
        """The baseline's node, and each follow-up's."""
        return self._store.segmentations

    @property
    def names(self) -> dict[str, str]:
        """By segment ID."""
        return {key: each.name for key, each in self._store.read().items()}

    def measure(self) -> dict[str, Lesion]:
        """By segment ID, with outlines and sizes in the baseline's space."""
        self._check()
        outlines, stamp, known = self._store.read(), self._stamp(), self._measured
        if known is None or known[0] is not outlines or known[1] != stamp:
            lesions = link_lesions(map(self._lesion, outlines.values()))
            known = self._measured = outlines, stamp, dict(zip(outlines, lesions, strict=True))
        return known[2]

    def same_as(self, lesion: Lesion) -> str | None:
        """The ID of a listed lesion that is this one at every visit that shows both."""
        for key, other in self.measure().items():
            pairs = [
                pair for pair in zip(lesion.outlines, other.outlines, strict=True) if all(pair)
            ]
            shares = [max(share_within(a, b), share_within(b, a)) for a, b in pairs]
            if shares and min(shares) > SAME_LESION_SHARE:
                return key
        return None

    def start_with(self, lesions: Sequence[Lesion], grid: Volume) -> None:
        """The first list, as the search gave it. There is nothing to undo."""
        lesions = sorted(lesions, key=lambda each: not each.sure)
        outlines = self._with(lesions, grid, ())
        self._measured = outlines, self._stamp(), dict(zip(outlines, lesions, strict=True))
        self._store.put(outlines)

    def add(self, lesions: Sequence[Lesion], grid: Volume, instead: Sequence[str] = ()) -> str:
        """Add lesions outlined on ``grid``, ``instead`` of any others. Returns the first ID."""
        known, outlines = self.names, self._with(lesions, grid, instead)
        self._store.commit(outlines)
        return next(key for key in outlines if key not in known)

    def paint(self, key: str, scan: str, point: ArrayLike, *, erase: bool = False) -> None:
        """Add or erase a small ball at a point in that scan's own LPS mm."""
        self.paint_visit(key, side_of(scan) and self._visits.shown, point, erase=erase)

    def paint_visit(self, key: str, visit: int, point: ArrayLike, *, erase: bool = False) -> None:
        self._check()
        lesion = self._outlined(key)
        old = lesion.masks[visit]
        frame = old or Volume(np.zeros((1, 1, 1), bool), self._visits.matrix(visit))
        at, reach = frame.to_index(point), BRUSH_MM / frame.spacing
        low, high = np.floor(at - reach), np.ceil(at + reach)
        if old:
            low, high = np.minimum(low, 0), np.maximum(high, old.shape)
        points = frame.to_world(lattice(*map(np.arange, low, high + 1)))
        ball = np.linalg.norm(points - np.asarray(point), axis=-1) <= BRUSH_MM
        inside = frame.sample(points, 0, outside=0.0) > 0
        painted = inside & ~ball if erase else inside | ball
        mask = tight(Volume(painted, frame.affine @ from_matvec(np.eye(3), low)))
        masks = (*lesion.masks[:visit], mask, *lesion.masks[visit + 1 :])
        self._store.commit({**self._store.read(), key: redrawn(lesion, masks)})

    def set_diameters(
        self, key: str, visit: int, ends: ArrayLike, gesture: str | None = None
    ) -> None:
        """Overrule the outline's two diameters at one visit: (2, 2, 3), the baseline's LPS mm."""
        self._check()
        lesion, own = self._outlined(key), apply_affine(self._visits.matrix(visit), ends)
        diameters = {**lesion.facts.get("diameters", {}), str(visit): own.tolist()}
        lesion = replace(lesion, facts={**lesion.facts, "diameters": diameters})
        self._store.commit({**self._store.read(), key: lesion}, gesture)

    def remove(self, key: str) -> None:
        if key in (outlines := self._store.read()):
            self._store.commit(_numbered({k: each for k, each in outlines.items() if k != key}))

    def _outlined(self, key: str) -> Outlined:
        if key not in (outlines := self._store.read()):
            raise InputError(f"There is no such lesion as {key!r}.")
        return outlines[key]

    def _stamp(self) -> bytes:
        return b"".join(self._visits.matrix(visit).tobytes() for visit in range(len(self._visits)))

    def _with(self, lesions: Sequence[Lesion], grid: Volume, instead: Sequence[str]) -> Outlines:
        matrices = list(map(self._visits.matrix, range(len(self._visits))))
        self._store.prepare([_moved(grid, matrix) for matrix in matrices])
        listed = list(self._store.read().items())
        place = next((n for n, (key, _) in enumerate(listed) if key in instead), len(listed))
        keys = (key for number in count(1) if (key := f"lesion_{number}") not in dict(listed))
        added = [(next(keys), self._value(lesion, matrices)) for lesion in lesions]
        kept = (
            each for each in [*listed[:place], *added, *listed[place:]] if each[0] not in instead
        )
        return _numbered(dict(sorted(kept, key=lambda each: not each[1].facts.get("sure", True))))

    def _value(self, lesion: Lesion, matrices: Sequence[np.ndarray]) -> Outlined:
        masks = []
        for outline, size, matrix in zip(lesion.outlines, lesion.sizes, matrices, strict=True):
            masks.append(mask := outline and _moved(outline, matrix))
            if mask and outline and size:  # measured already, off the main thread
                self._sizes[mask, matrix.tobytes()] = outline, size
        facts = {name: getattr(lesion, name) for name in ("source", "notes", "sure", "kind")}
        facts["found_ml"] = [
            size and _ml(mask) for size, mask in zip(lesion.sizes, masks, strict=True)
        ]
        facts["outlined"] = list(map(bool, masks))
        # Those of a mask that was measured as drawn say more than its outline can.
        facts["figures"] = [
            size and {n: getattr(size, n) for n in FIGURES} for size in lesion.sizes
        ]
        return Outlined("Lesion 0", tuple(masks), facts)

    def _lesion(self, outlined: Outlined) -> Lesion:
        facts, visits = outlined.facts, range(len(outlined.masks))
        measured = [self._at_visit(outlined, visit) for visit in visits]
        outlines, sizes, edited = zip(*measured, strict=True)
        # A note on why a visit was not measured ends when the user outlines it.
        found_ml = facts.get("found_ml") or [0.0] * len(visits)
        drawn = tuple(visit_name(v) for v in visits if sizes[v] and found_ml[v] is None)
        notes = [note for note in facts.get("notes", ()) if not note.startswith(drawn)]
        notes += [EDITED] * any(edited) + [BY_HAND] * bool(facts.get("diameters"))
        given = {"sizes": sizes, "outlines": outlines, "notes": tuple(dict.fromkeys(notes))}
        return from_plain(Lesion, {"source": "mask", **facts}, **given)

    def _at_visit(self, outlined: Outlined, visit: int) -> tuple[Volume | None, Size | None, bool]:
        """The outline in the baseline's space, its size, and whether it was edited."""

        def fact(name: str, default: Any) -> Any:
            return outlined.facts[name][visit] if name in outlined.facts else default

        mask, before = outlined.masks[visit], fact("found_ml", 0.0)
        outline, size = self._size(mask, visit) if mask else (None, Size())
        # No edit can show the part of an outlined lesion that its scan left out.
        if before is None and (mask is None or fact("outlined", True)):
            return outline, None, False
        if not (edited := before is None or abs(_ml(mask) - before) > 5e-4):
            size = replace(size, **(fact("figures", None) or {}))
        if ends := outlined.facts.get("diameters", {}).get(str(visit)):
            size = _with_diameters(
                size, apply_affine(np.linalg.inv(self._visits.matrix(visit)), ends)
            )
        return outline, size, edited

    def _size(self, mask: Volume, visit: int) -> Measured:
        matrix = self._visits.matrix(visit)
        if (known := (mask, matrix.tobytes())) not in self._sizes:
            outline, scan = _moved(mask, np.linalg.inv(matrix)), self._visits.scan_node(visit)
            edges = matrix[:3, :3].T @ grid_of(scan).affine[:3, :3] if scan else None
            self._sizes[known] = outline, measure_outline(outline, edges)
        return self._sizes[known]


def _ml(mask: Volume | None) -> float:
    return int(np.count_nonzero(mask.array)) * mask.voxel_ml if mask else 0.0


def _numbered(outlines: Outlines) -> Outlines:
    """The report numbers lesions by their place, so any that the user has not named do too."""
    return {
        key: replace(each, name=f"Lesion {place}")
        if re.fullmatch(r"Lesion \d+", each.name) and each.name != f"Lesion {place}"
        else each
        for place, (key, each) in enumerate(outlines.items(), 1)
    }


def _with_diameters(size: Size, ends: np.ndarray) -> Size:
    lengths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=-1)
    order = np.argsort(-lengths, kind="stable")
    long_axis, short_axis = (tuple(map(tuple, each)) for each in ends[order].tolist())
    long_mm, short_mm = lengths[order].tolist()
    given: dict[str, Any] = {"long_axis": long_axis, "short_axis": short_axis}
    return replace(size, long_mm=long_mm, short_mm=short_mm, **given)


def _moved(volume: Volume, matrix: np.ndarray) -> Volume:
    affine = matrix @ volume.affine
    # A saved scene rounds the axes, and an outline a hair off upright would be resampled.
    if np.allclose(affine[:3, :3], np.eye(3), atol=1e-4):
        affine[:3, :3] = np.eye(3)
    return replace(volume, affine=affine)
