"""The report on a fitted atlas: a single HTML file that needs no network."""

from collections.abc import Callable, Iterable

import numpy as np

from ..core.transforms import apply_affine
from ..core.volume import Volume
from ..report.page import Html, bullets, document, folded, join, slice_figure, table, tag
from ..report.slices import AXIAL, CORONAL, PLANES, SAGITTAL, Plane
from .measures import NEAR_MM, voxel_ml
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
    warnings = tag("section", tag("h2", "Warnings"), bullets(result.warnings), css="banner review")
    return document(
        f"Atlas report: {result.verdict}",
        tag(
            "header",
            tag("h1", HEADLINES[result.verdict]),
            bullets(result.reasons),
            css=f"banner {result.verdict}",
        ),
        warnings if result.warnings else "",
        "" if result.lesion is None else _lesion(result, result.lesion, slices),
        _section(
            "Brain and ventricles",
            "Yellow is the brain as found in the scan, and blue the atlas's ventricles as fitted. "
            "Slices follow the head's own axes; the patient's right (R) is on the left.",
            _figures(slices.surfaces, _views(SURFACE_VIEWS), "Brain and ventricles"),
        ),
        _section(
            "Structures",
            "Borders are the atlas's, bent to this brain. They may be several millimetres off, "
            "most of all in the cortex, so the volumes are estimates.",
            _figures(slices.structures, _views(STRUCTURE_VIEWS), "Structures"),
            folded("Colours and volumes", _volumes(result)),
        ),
        _section(
            "Sulci",
            "Found in the scan itself, and named after the atlas's regions beside them.",
            _figures(slices.sulci, _views(SULCUS_VIEWS), "Sulci"),
            folded("Colours and names", _sulci(result)),
        ),
        _steps(result),
    )


def _section(title: str, guide: str, *parts: str) -> Html:
    return tag("section", tag("h2", title), tag("p", guide, css="quiet"), *parts)


def _views(offsets: Iterable[tuple[Plane, int]]) -> list[tuple[Plane, np.ndarray]]:
    return [(p, mm * np.abs(np.cross(p.rightwards, p.downwards))) for p, mm in offsets]


def _figures(paint: Painter, views: Iterable[tuple[Plane, np.ndarray]], subject: str) -> Html:
    figures = (slice_figure(paint(plane, centre), plane, subject) for plane, centre in views)
    return tag("div", *figures, css="planes")


def _keyed(label: int, name: str) -> Html:
    colour = "color: #{:02x}{:02x}{:02x}".format(*label_colour(label))
    return join(tag("span", "\N{BLACK SQUARE} ", style=colour) if label else "", name)


def _lesion(result: AtlasResult, lesion: Volume, slices: AtlasSlices) -> Html:
    points = apply_affine(
        np.linalg.inv(result.head_frame), lesion.to_world(np.argwhere(lesion.array))
    )
    # The middle of a ring, or of two lesions, lies in neither.
    middle = points[np.argmin(np.linalg.norm(points - np.median(points, axis=0), axis=1))]
    views = [(p, middle * np.abs(np.cross(p.rightwards, p.downwards))) for p in PLANES]
    return _section(
        "Lesion",
        f"The mask, outlined in red, holds {len(points) * voxel_ml(lesion):.1f} mL and was left "
        "out of the fit. Inside it the labels show what would lie there in a healthy brain. "
        f"Structures within {NEAR_MM:.0f} mm are listed too.",
        _figures(slices.structures, views, "Lesion"),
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


def _steps(result: AtlasResult) -> Html:
    rows = (
        [
            STEP_TITLES[name] + ("" if step.kept else " (dropped)"),
            *(
                f"{mm:.2f} mm" if np.isfinite(mm) else "not found"
                for mm in (step.chamfer_mm, step.brain_mm, step.ventricles_mm)
            ),
        ]
        for name, step in result.steps.items()
    )
    evidence = ([name.replace("_", " "), f"{value:.4g}"] for name, value in result.evidence.items())
    return folded(
        "Steps and evidence",
        table(["Step", "Chamfer distance", "Brain alone", "Ventricles alone"], rows),
        table(["Evidence", "Value"], evidence),
    )
