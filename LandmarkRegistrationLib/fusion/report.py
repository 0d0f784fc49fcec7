"""The report on one fusion: a single HTML file that needs no network."""

import numpy as np

from ..core.transforms import angle_between, apply_affine
from ..report.page import Html, bullets, document, folded, slice_figure, table, tag
from ..report.slices import PLANES
from ..rigid.report import HEADLINES
from .features import FEATURES
from .pictures import FusionPictures
from .result import FusionResult

# LPS offsets from the cranium's centre; each gives the three planes through it.
VIEWS = {
    "Through the middle of the head": (0, 0, 10),
    "Through the orbits and the skull base": (-30, -35, -35),
    "Through the vault and the back of the head": (30, 35, 30),
}
CONTOUR_GUIDE = (
    "The orange lines are the edges of bone in the CT. They should enclose the dark band of the "
    "skull, and any marrow in it, without cutting into brain or scalp."
)
CHECKERBOARD_GUIDE = (
    "The fixed scan is green and the moving scan red. Where they agree, edges run unbroken across "
    "the checkerboard."
)


def render_fusion_report(result: FusionResult) -> str:
    """The verdict and nine slices, as HTML. It names neither the files nor the patient."""
    fixed, moving = result.modalities
    verdict = tag(
        "header",
        tag("h1", HEADLINES[result.verdict]),
        bullets(result.reasons),
        tag("p", f"Moving {moving} registered to fixed {fixed}.", css="quiet"),
        css=f"banner {result.verdict}",
    )
    warnings = tag("section", tag("h2", "Warnings"), bullets(result.warnings), css="banner review")
    return document(
        f"Fusion report: {result.verdict}",
        verdict,
        warnings if result.warnings else "",
        _slices(result),
        _details(result),
    )


def _slices(result: FusionResult) -> Html:
    pictures, has_ct = FusionPictures(result), "CT" in result.modalities
    title = "Bone contours" if has_ct else "Checkerboard"
    cards = []
    for name, offset in VIEWS.items():
        figures = []
        for plane in PLANES:
            normal = np.cross(plane.rightwards, plane.downwards)
            at = result.centre + normal * (normal @ offset)
            figures.append(slice_figure(pictures.draw(plane, at), plane, title))
        cards += [tag("p", name), tag("div", *figures, css="planes")]
    guide = CONTOUR_GUIDE if has_ct else CHECKERBOARD_GUIDE
    return tag("section", tag("h2", title), tag("p", guide, css="quiet"), *cards)


def _details(result: FusionResult) -> Html:
    turn = angle_between(np.eye(4), result.matrix)
    shift = np.linalg.norm(apply_affine(result.matrix, result.centre) - result.centre)
    rows = zip("LPS", result.matrix, strict=False)
    return folded(
        "Evidence and transform",
        tag("p", f"Feature: {result.feature} ({FEATURES[result.feature].symbol})."),
        table(
            ["Evidence", "Value"],
            ([name.replace("_", " "), f"{value:.4g}"] for name, value in result.evidence.items()),
        ),
        tag("p", f"The fit turns the head by {turn:.1f}° and moves its centre by {shift:.1f} mm."),
        table(
            ["Fixed to moving", "L", "P", "S", "Shift in mm"],
            ([axis, *(f"{value:.5f}" for value in row)] for axis, row in rows),
        ),
    )
