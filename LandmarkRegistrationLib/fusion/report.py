"""The report on one fusion: a single HTML file that needs no network."""

from ..report.alignment import CONTOUR_GUIDE
from ..report.frame import evidence_table, matrix_table, report_page
from ..report.page import Html, folded, section, slice_figure, slice_row, tag
from ..report.slices import PLANES
from .features import FEATURES
from .pictures import FusionPictures
from .result import FusionResult

# LPS offsets from the cranium's centre; each gives the three planes through it.
VIEWS = {
    "Through the middle of the head": (0, 0, 10),
    "Through the orbits and the skull base": (-30, -35, -35),
    "Through the vault and the back of the head": (30, 35, 30),
}
CHECKERBOARD_GUIDE = (
    "The first scan is green and the second magenta. Where they agree, edges run unbroken across "
    "the checkerboard."
)
EVIDENCE_TITLES = {"identity": "same-subject score", "mirror_identity": "the same, mirrored"}


def render_fusion_report(result: FusionResult) -> str:
    """The verdict and nine slices, as HTML. It names neither the files nor the patient."""
    first, second = map(str, result.modalities)
    if first == second:
        first, second = f"first {first}", f"second {second}"
    scale = f", at a scale of {result.scale_mm:.2g} mm" if result.scale_mm else ""
    details = folded(
        "Evidence and transform",
        tag("p", f"Feature: {result.feature} ({FEATURES[result.feature].symbol}){scale}."),
        evidence_table(result.evidence, **EVIDENCE_TITLES),
        matrix_table(result.matrix, result.centre, f"From the {first} to the {second}"),
    )
    subject = f"The {second} is registered to the {first}."
    return report_page("Fusion", result, _slices(result), details, subject=subject)


def _slices(result: FusionResult) -> Html:
    pictures, has_ct = FusionPictures(result), "CT" in result.modalities
    title = "Bone contours" if has_ct else "Checkerboard"
    rows = []
    for name, offset in VIEWS.items():
        figures = (
            slice_figure(pictures.draw(plane, result.centre + plane.foot(offset)), plane, title)
            for plane in PLANES
        )
        rows += [tag("p", name), slice_row(figures)]
    return section(title, CONTOUR_GUIDE if has_ct else CHECKERBOARD_GUIDE, *rows)
