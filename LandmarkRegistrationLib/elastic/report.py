"""The report on one warp: a single HTML file that needs no network."""

from functools import partial

import numpy as np

from ..core.landmarks import title_of
from ..core.transforms import apply_affine
from ..report.alignment import HEAD_VIEW_MM, HEAD_VIEW_PIXELS, Transforms, alignment_section
from ..report.frame import MOST_LISTED, evidence_table, quantity, report_page, stage_table
from ..report.page import Html, folded, quiet, section, slice_figure, slice_row, table
from ..report.pictures import grey
from ..report.slices import PLANES, slice_points, take_slice
from ..report.windows import Window, matched_windows
from .result import WarpResult

FULL_COLOUR_RATIO = 2.0
GROWN, SHRUNK = (1.0, 0.45, 0.0), (0.0, 0.55, 1.0)
STRIPE_PIXELS = 2
STAGE_TITLES = {
    "rigid": "Rigid start",
    "surface": "Scalp and brain surface",
    "interior": "Matching points in the brain",
    "spline": "Final spline",
}
EVIDENCE_TITLES = {
    "nmi_rigid": "normalised mutual information, rigid",
    "nmi_warped": "normalised mutual information, warped",
    "identity": "same-subject score",
}
VOLUME_GUIDE = (
    "Orange tissue is larger in the follow-up, and the warp has shrunk it: growth there is "
    "hidden. Blue tissue is smaller. Full colour is a factor of two, and a fold is hatched."
)


def render_warp_report(result: WarpResult) -> str:
    """The verdict, the scans before and after, and each pair's error. It names no one."""
    volumes = result.fixed.volume, result.moving.volume
    start = result.stages["rigid"].matrix if "rigid" in result.stages else None
    rigid = result.field.linear if start is None else start
    windows = matched_windows(*volumes, rigid, result.centre)
    transforms: Transforms = {"Rigid": partial(apply_affine, rigid), "Warped": result.field.map}
    return report_page(
        "Warp",
        result,
        alignment_section(*volumes, transforms, result.centre, windows),
        _volume_changes(result, windows[0]),
        _pairs(result),
        _details(result),
        subject="Follow-up warped elastically onto the baseline.",
    )


def volume_change(brightness: np.ndarray, ratio: np.ndarray) -> np.ndarray:
    """A slice tinted by the Jacobian determinant, as 8-bit pixels."""
    level = np.log(np.maximum(ratio, 1e-3)) / np.log(FULL_COLOUR_RATIO)
    share = np.minimum(np.abs(level), 1)[..., None]
    tint = np.where(level[..., None] > 0, GROWN, SHRUNK)
    pixels = (1 - share) * brightness[..., None] + share * tint * (
        0.4 + 0.6 * brightness[..., None]
    )
    stripes = np.indices(ratio.shape).sum(axis=0) // STRIPE_PIXELS % 2
    return grey(np.where(ratio[..., None] <= 0, stripes[..., None], pixels))


def _volume_changes(result: WarpResult, window: Window) -> Html:
    jacobian = result.field.jacobian_determinant()
    centre = result.folding.place if result.folding.folded_ml else result.centre
    figures = []
    for plane in PLANES:
        points = slice_points(plane, centre, HEAD_VIEW_MM, HEAD_VIEW_PIXELS)
        anatomy = window.brightness(take_slice(result.fixed.volume, points))
        tinted = volume_change(anatomy, jacobian.sample(points, outside=1.0))
        figures.append(slice_figure(tinted, plane, "Volume change"))
    return section("What the warp changes", VOLUME_GUIDE, slice_row(figures))


def _pairs(result: WarpResult) -> Html:
    errors = result.leave_one_out
    order = sorted(errors, key=lambda label: -np.nan_to_num(errors[label], nan=np.inf))
    rows = (
        [
            title_of(label),
            "{:.0f}, {:.0f}, {:.0f}".format(*result.fixed_landmarks[label].point),
            quantity(errors[label]),
            quantity(result.residuals[label]),
        ]
        for label in order[:MOST_LISTED]
    )
    guide = (
        "The leave-one-out error is the distance by which the warp through all other pairs misses "
        "this one. The largest come first, and result.json holds them all."
    )
    headings = ["Landmark", "In the baseline, LPS mm", "Leave-one-out error, mm", "Residual, mm"]
    return folded(f"Landmarks ({len(order)})", quiet(guide), table(headings, rows))


def _details(result: WarpResult) -> Html:
    scores = [quantity(stage.agreement) for stage in result.stages.values()]
    figures = {
        "smoothing": result.spline.smoothing,
        "least volume ratio": result.folding.least,
        "greatest volume ratio": result.folding.most,
        "folded mL": result.folding.folded_ml,
    }
    return folded(
        "Stages and evidence",
        stage_table(result.stages, STAGE_TITLES, {"Correlation at held-out points": scores}),
        evidence_table({**figures, **result.evidence}, **EVIDENCE_TITLES),
    )
