"""The report on one warp: a single HTML file that needs no network."""

import numpy as np

from ..core.landmarks import title_of
from ..core.transforms import apply_affine
from ..report.alignment import HEAD_VIEW_MM, HEAD_VIEW_PIXELS
from ..report.page import Html, bullets, document, folded, slice_figure, table, tag
from ..report.pictures import checkerboard, grey, overlay
from ..report.slices import PLANES, Plane, slice_points, take_slice
from ..report.windows import matched_windows
from ..rigid.report import HEADLINES
from .result import WarpResult

MOST_LISTED = 500
FULL_COLOUR_RATIO = 2.0
GROWN, SHRUNK, FOLDED = (1.0, 0.45, 0.0), (0.0, 0.55, 1.0), (1.0, 0.0, 1.0)
STAGE_TITLES = {
    "rigid": "Rigid start",
    "surface": "Scalp and brain surface",
    "interior": "Matching points in the brain",
    "spline": "Final spline",
}
ALIGNMENT_GUIDE = (
    "The fixed scan is green and the moving scan red. Where they agree, edges run unbroken across "
    "the checkerboard and the overlay is yellow. The patient's right (R) is on the left."
)
VOLUME_GUIDE = (
    "Orange tissue is larger in the moving scan, and the warp has shrunk it: growth there is "
    "hidden. Blue tissue is smaller. Full colour is a factor of two, and magenta is a fold."
)


def render_warp_report(result: WarpResult) -> str:
    """The verdict, the scans before and after, and each pair's error. It names no one."""
    return document(
        f"Warp report: {result.verdict}",
        tag(
            "header",
            tag("h1", HEADLINES[result.verdict]),
            bullets(result.reasons),
            tag("p", "Moving scan warped elastically onto the fixed scan.", css="quiet"),
            css=f"banner {result.verdict}",
        ),
        tag("section", tag("h2", "Warnings"), bullets(result.warnings), css="banner review"),
        *_pictures(result),
        _pairs(result),
        _details(result),
    )


def volume_change(brightness: np.ndarray, ratio: np.ndarray) -> np.ndarray:
    """A slice tinted by the Jacobian determinant, as 8-bit pixels."""
    level = np.log(np.maximum(ratio, 1e-3)) / np.log(FULL_COLOUR_RATIO)
    share = np.minimum(np.abs(level), 1)[..., None]
    tint = np.where(level[..., None] > 0, GROWN, SHRUNK)
    pixels = (1 - share) * brightness[..., None] + share * tint * (
        0.4 + 0.6 * brightness[..., None]
    )
    return grey(np.where(ratio[..., None] <= 0, FOLDED, pixels))


def _pictures(result: WarpResult) -> tuple[Html, Html]:
    fixed, moving = result.fixed.volume, result.moving.volume
    start = result.stages["rigid"].matrix if "rigid" in result.stages else None
    rigid = result.field.linear if start is None else start
    windows = matched_windows(fixed, moving, rigid, result.centre)
    jacobian = result.field.jacobian_determinant()

    def view(plane: Plane, centre: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        points = slice_points(plane, centre, HEAD_VIEW_MM, HEAD_VIEW_PIXELS)
        return points, windows[0].brightness(take_slice(fixed, points))

    cards: dict[str, list[Html]] = {"Rigid": [], "Warped": []}
    changes = []
    for plane in PLANES:
        points, green = view(plane, result.centre)
        for title, there in zip(
            cards, (apply_affine(rigid, points), result.field.map(points)), strict=True
        ):
            red = windows[1].brightness(take_slice(moving, there))
            cards[title] += [
                slice_figure(checkerboard(green, red), plane, f"{title}, checkerboard"),
                slice_figure(overlay(green, red), plane, f"{title}, overlay"),
            ]
        if result.folding.folded_ml:
            points, green = view(plane, np.array(result.folding.place))
        tinted = volume_change(green, jacobian.sample(points, outside=1.0))
        changes.append(slice_figure(tinted, plane, "Volume change"))
    panels = (tag("article", tag("h3", name), *cards[name], css="card") for name in cards)
    return (
        _section("Alignment", ALIGNMENT_GUIDE, tag("div", *panels, css="pair")),
        _section("What the warp changes", VOLUME_GUIDE, tag("div", *changes, css="planes")),
    )


def _section(title: str, guide: str, *content: str) -> Html:
    return tag("section", tag("h2", title), tag("p", guide, css="quiet"), *content)


def _pairs(result: WarpResult) -> Html:
    errors = result.leave_one_out
    order = sorted(errors, key=lambda label: -np.nan_to_num(errors[label], nan=np.inf))
    rows = (
        [
            title_of(label),
            "{:.0f}, {:.0f}, {:.0f}".format(*result.fixed_landmarks[label].point),
            _number(errors[label]),
            _number(result.residuals[label]),
        ]
        for label in order[:MOST_LISTED]
    )
    guide = (
        "The leave-one-out error is the distance by which the warp through all other pairs misses "
        "this one. The largest come first, and result.json holds them all."
    )
    headings = ["Landmark", "Fixed point, LPS mm", "Leave-one-out error, mm", "Residual, mm"]
    return folded(f"Landmarks ({len(order)})", tag("p", guide, css="quiet"), table(headings, rows))


def _details(result: WarpResult) -> Html:
    stages = (
        [
            STAGE_TITLES[name],
            "kept" if stage.kept else "dropped",
            _number(stage.agreement),
            f"{stage.seconds:.2f}\N{NO-BREAK SPACE}s",
            stage.note,
        ]
        for name, stage in result.stages.items()
    )
    figures = {
        "smoothing": result.spline.smoothing,
        "least volume ratio": result.folding.least,
        "greatest volume ratio": result.folding.most,
        "folded mL": result.folding.folded_ml,
    }
    for name, value in result.evidence.items():
        figures[name.replace("nmi", "normalised mutual information,").replace("_", " ")] = value
    return folded(
        "Stages and evidence",
        table(["Stage", "Result", "Correlation at held-out points", "Time", "Note"], stages),
        table(["Evidence", "Value"], ([name, f"{value:.4g}"] for name, value in figures.items())),
    )


def _number(value: float) -> str:
    return f"{value:.2f}" if np.isfinite(value) else "not measured"
