"""The three steps from a scan's surfaces to a transform (Cuisenaire 5)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np

from ..anatomy.detection import Anatomy
from ..core.errors import InputError
from ..core.progress import Progress
from ..core.volume import Volume
from ..imaging.fields import DisplacementField
from ..imaging.morphology import dilate_ball, erode_ball
from ..imaging.resampling import resample
from .chamfer import Match, all_points, chamfer_distance
from .detail import Detail, find_detail, head_grid
from .global_fit import Polynomial, fit_polynomial
from .held_out import HeldOut, hold_out, patch_points
from .masses import find_masses, unmarked_masses
from .model import Atlas, simplified_brain
from .morph import MARGIN_MM, NODE_MM, morph, tabulated
from .result import Step
from .surfaces import surface_of
from .texture import Edges, find_edges
from .ventricles import find_ventricles

BORDER_MM = 3.0  # a surface this near the end of the scan is a cut, not the brain's
LESION_MARGIN_VOXELS = 3  # of the detailed grid: a drawn outline seldom holds all of a lesion
MIN_BRAIN_CM2 = 60.0  # a tenth of an adult's
VENTRICLE_WEIGHT = 4.0  # their walls are sharper than the closed surface of the cortex

Usable = Callable[[np.ndarray], np.ndarray]  # which of (n, 3) LPS points may be fitted


@dataclass(frozen=True, eq=False)
class Fit:
    """The steps, and what they were fitted to.

    Attributes:
        detail: its brain leaves out the lesion and all enhancing masses.
        masses: those of them that no mask marks.
        edges, held_out: the texture that guided the morph, and the texture that tests it.
    """

    steps: dict[str, Step]
    detail: Detail
    masses: Volume | None
    ventricles: Volume
    matches: list[Match]
    edges: Edges
    held_out: HeldOut

    @property
    def transform(self) -> DisplacementField:
        return self.steps["local"].transform

    @property
    def before_morph(self) -> DisplacementField:
        return self.steps["second_degree"].transform


def fit_steps(
    anatomy: Anatomy,
    brain: Volume,
    atlas: Atlas,
    lesion: Volume | None,
    progress: Progress,
    *,
    surfaces_only: bool = False,
) -> Fit:
    """``surfaces_only`` keeps the texture out of the local step, as the paper does."""
    progress.report(0.0, "Fitting the brain's surface")
    surface = surface_of(simplified_brain(brain))
    _check_area(anatomy, len(surface) * surface.area, "the scan shows too little of a brain")
    whole = find_detail(anatomy, brain)
    grid = head_grid(anatomy, surface.points, NODE_MM, MARGIN_MM)
    scale = np.diag([*[atlas.pose.scale / anatomy.pose.scale] * 3, 1.0])
    by_pose = atlas.pose.matrix @ scale @ np.linalg.inv(anatomy.pose.matrix)
    start = Polynomial.of(by_pose, surface.points.mean(0))

    def outer_match(usable: Usable) -> Match:
        seen = surface.where(usable(surface.points))
        cause = "too little of the brain's surface lies inside the scan and outside any lesion mask"
        _check_area(anatomy, len(seen) * seen.area, cause)
        return Match(seen, atlas.brain)

    began = perf_counter()
    detail, usable = _without(whole, anatomy, lesion)
    outer = outer_match(usable)
    first = fit_polynomial([outer], start, degree=1)
    masses = find_masses(detail, atlas, first.matrix)
    if masses.array.any():
        detail, usable = _without(whole, anatomy, lesion, masses)
        outer = outer_match(usable)
        first = fit_polynomial([outer], start, degree=1)
    seconds = perf_counter() - began
    progress.report(0.15, "Finding the ventricles")
    ventricles = find_ventricles(detail, atlas, first.matrix)
    walls = surface_of(ventricles)
    matches = [outer, Match(walls.where(usable(walls.points)), atlas.ventricles, VENTRICLE_WEIGHT)]
    steps: dict[str, Step] = {}

    def record(name: str, field: DisplacementField, seconds: float) -> Step:
        distances = [chamfer_distance(some, field.map) for some in (matches, [outer], matches[1:])]
        step = Step(field, distances[0], distances[1], distances[2], seconds)
        before = list(steps.values())[-1] if steps else step
        worse = not step.chamfer_mm <= before.chamfer_mm
        steps[name] = replace(before, seconds=seconds, kept=False) if worse else step
        return steps[name]

    still = np.zeros((*grid.shape, 3), np.float32)
    record("start", DisplacementField(still, grid.affine, start.matrix), 0.0)
    step = record("first_degree", DisplacementField(still, grid.affine, first.matrix), seconds)

    began, linear = perf_counter(), step.transform.linear
    second = fit_polynomial(matches, Polynomial.of(linear, start.centre), degree=2)
    step = record("second_degree", tabulated(second, linear, grid), perf_counter() - began)

    began = perf_counter()
    edges = find_edges(detail, atlas.texture, usable, patch_points(grid))
    fitted, held_out = hold_out(edges, grid, all_points(matches))
    guide = None if surfaces_only else fitted
    local = morph(matches, guide, step.transform, progress.part(0.35, 1.0))
    record("local", local, perf_counter() - began)
    confluence = anatomy.landmarks.placed.get("sinus_confluence")
    unmarked = unmarked_masses(masses, lesion, confluence.point if confluence else None)
    return Fit(steps, detail, unmarked, ventricles, matches, fitted, held_out)


def _check_area(anatomy: Anatomy, area_mm2: float, cause: str) -> None:
    if area_mm2 < 100 * MIN_BRAIN_CM2:
        raise InputError.about(anatomy.head.scan.name, f": no atlas can be fitted; {cause}.")


def _without(detail: Detail, anatomy: Anatomy, *lesions: Volume | None) -> tuple[Detail, Usable]:
    """The detail less lesions and blanked voxels, and a test for the points clear of them."""
    cuts = anatomy.head.cuts
    if cuts is not None:  # the working copy's blur hides the first voxels of a blanked region
        cuts = cuts.with_array(dilate_ball(erode_ball(cuts.array, 1), 3))
    hidden = np.zeros(detail.image.shape, bool)
    for mask in (*lesions, cuts):
        if mask is not None:
            hidden |= resample(mask, detail.image).array > 0.25
    ignored = detail.image.with_array(dilate_ball(hidden, LESION_MARGIN_VOXELS))

    def usable(points: np.ndarray) -> np.ndarray:
        seen = anatomy.head.scan.volume.contains(points, BORDER_MM)
        return seen & (ignored.sample(points, order=0) == 0)

    return replace(detail, brain=detail.brain & ~hidden), usable
