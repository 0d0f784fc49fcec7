"""The report on a fitted atlas: a single HTML file that needs no network."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..core.transforms import apply_affine
from ..core.volume import Volume
from ..report.frame import evidence_table, quantity, report_page, stage_table
from ..report.page import Html, folded, join, section, slice_figure, slice_row, table, tag
from ..report.slices import AXIAL, CORONAL, PLANES, SAGITTAL, Plane
from .measures import NEAR_MM
from .pictures import AtlasSlices, label_colour
from .pipeline import STEP_TITLES
from .result import AtlasResult, Contact

HEADLINES = {
    "pass": "Pass: the atlas fits this scan",
    "review": "Review: check the outlines before you use these labels",
    "fail": "Fail: do not use these labels",
}
# Slices, by their mm from the middle of the brain.
SURFACE_VIEWS = ((AXIAL, 6), (CORONAL, -10), (SAGITTAL, 8))
STRUCTURE_VIEWS = (
    *((AXIAL, up) for up in (-30, -5, 30)),
    *((CORONAL, back) for back in (-35, -5, 35)),
    *((SAGITTAL, left) for left in (-30, 4, 30)),
)
SULCUS_VIEWS = ((AXIAL, 45), (CORONAL, 0), (SAGITTAL, 45))
WHOLE = 0.98  # share in the scan from which a structure counts as whole

Painter = Callable[[Plane, np.ndarray], np.ndarray]


def render_atlas_report(result: AtlasResult) -> str:
    """The verdict, what a lesion touches, the outlines and the volumes, as HTML.

    It names neither the files nor the patient.
    """
    slices = AtlasSlices(result)
    return report_page(
        "Atlas",
        result,
        "" if result.lesion is None else _lesion(result, result.lesion, slices),
        section(
            "Brain and ventricles",
            "Yellow is the brain as found in the scan, and blue the atlas's ventricles as fitted. "
            "Slices follow the head's own axes; the patient's right (R) is on the left.",
            _figures(slices.surfaces, SURFACE_VIEWS, "Brain and ventricles"),
        ),
        section(
            "Structures",
            "Borders are the atlas's, bent to this brain. They may be several millimetres off, "
            "most of all in the cortex, so the volumes are estimates.",
            _figures(slices.structures, STRUCTURE_VIEWS, "Structures"),
            folded("Colours and volumes", _volumes(result)),
        ),
        section(
            "Sulci",
            "Found in the scan itself, and named after the atlas's regions beside them.",
            _figures(slices.sulci, SULCUS_VIEWS, "Sulci"),
            folded("Colours and names", _sulci(result)),
        ),
        folded("Stages and evidence", _stages(result), evidence_table(result.evidence)),
        headlines=HEADLINES,
    )


def _figures(paint: Painter, views: Iterable[tuple[Plane, ArrayLike]], subject: str) -> Html:
    return slice_row(slice_figure(paint(p, p.foot(at)), p, subject) for p, at in views)


def _keyed(label: int, name: str) -> Html:
    colour = "color: #{:02x}{:02x}{:02x}".format(*label_colour(label))
    return join(tag("span", "\N{BLACK SQUARE} ", style=colour) if label else "", name)


def _lesion(result: AtlasResult, lesion: Volume, slices: AtlasSlices) -> Html:
    points = apply_affine(
        np.linalg.inv(result.head_frame), lesion.to_world(np.argwhere(lesion.array))
    )
    # The middle of a ring, or of two lesions, lies in neither.
    middle = points[np.argmin(np.linalg.norm(points - np.median(points, axis=0), axis=1))]
    return section(
        "Lesion",
        f"The mask, outlined in white, holds {len(points) * lesion.voxel_ml:.1f} mL and was left "
        "out of the fit. Inside it the labels show what would lie there in a healthy brain. "
        f"Structures within {NEAR_MM:.0f} mm are listed too.",
        _figures(slices.structures, [(plane, middle) for plane in PLANES], "Lesion"),
        table(
            ["Structure", "Overlap", "Share of the lesion", "Share of the structure"],
            map(_contact, result.contacts),
        ),
    )


def _contact(contact: Contact) -> list[str]:
    name, share = _keyed(contact.label, contact.name), contact.share_of_structure
    if not contact.overlap_ml:
        return [name, f"none, {contact.distance_mm:.1f} mm away", "", ""]
    of_structure = "" if share is None else _percent(share)
    return [name, f"{contact.overlap_ml:.2f} mL", _percent(contact.share_of_lesion), of_structure]


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.01 else "under 1%"


def _volumes(result: AtlasResult) -> Html:
    return table(
        ["Structure", "Label", "Volume", "Note"],
        (
            [
                _keyed(each.label, each.name),
                str(each.label),
                f"{each.volume_ml:.2f} mL",
                "" if each.in_scan >= WHOLE else f"only {each.in_scan:.0%} is in the scan",
            ]
            for each in sorted(result.structures, key=lambda each: each.name)
        ),
    )


def _sulci(result: AtlasResult) -> Html:
    return table(
        ["Sulcus", "Label", "Volume"],
        (
            [_keyed(each.label, each.name), str(each.label), f"{each.volume_ml:.2f} mL"]
            for each in sorted(result.sulci, key=lambda each: each.name)
        ),
    )


def _stages(result: AtlasResult) -> Html:
    steps, mm = result.steps.values(), partial(quantity, unit="mm", absent="not found")
    figures = {
        "Chamfer distance": [mm(step.chamfer_mm) for step in steps],
        "Brain alone": [mm(step.brain_mm) for step in steps],
        "Ventricles alone": [mm(step.ventricles_mm) for step in steps],
    }
    return stage_table(result.steps, STEP_TITLES, figures)
