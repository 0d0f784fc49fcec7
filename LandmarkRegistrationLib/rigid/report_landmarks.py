"""The part of the report that shows each landmark on its slices in both scans."""

from dataclasses import dataclass

import numpy as np

from ..core.landmarks import LABELS, Landmark, LandmarkSet, title_of
from ..core.transforms import apply_affine, from_matvec
from ..core.volume import Volume
from ..report.frame import MOST_LISTED
from ..report.page import Html, folded, join, quiet, section, slice_figure, slice_row, table, tag
from ..report.pictures import grey
from ..report.slices import PLANES, slice_points, take_slice
from ..report.windows import Window
from .result import RegistrationResult

CLOSE_UP_MM = 80.0
CLOSE_UP_PIXELS = 128
MOST_PICTURED = 12
STATUS_STYLES = {"estimated": "flag review", "missing": "flag fail"}


@dataclass(frozen=True, eq=False)
class _Side:
    name: str
    volume: Volume
    landmarks: LandmarkSet
    window: Window
    rotation: np.ndarray  # 3x3, from the directions of the picture to those of the scan

    def landmark(self, label: str) -> Landmark:
        return self.landmarks.get(label) or Landmark.missing(label)


def landmark_section(result: RegistrationResult, windows: tuple[Window, Window]) -> Html:
    # A failed fit may be upside down, and would put the wrong letters on the follow-up.
    turned = result.verdict != "fail"
    rotation = result.matrix[:3, :3] if turned else np.eye(3)
    sides = (
        _Side("Baseline", result.baseline.volume, result.baseline_landmarks, windows[0], np.eye(3)),
        _Side("Follow-up", result.followup.volume, result.followup_landmarks, windows[1], rotation),
    )
    labels = _labels(result)
    guide = (
        f"Axial, coronal and sagittal slices through each point, {CLOSE_UP_MM:g} mm wide. "
        + ("The follow-up is rotated to match the baseline. " if turned else "")
        + "The residual is the distance left between a pair by the landmark fit."
    )
    cards = (_card(result, sides, label) for label in labels[:MOST_PICTURED])
    rest = _unpictured(result, sides, labels[MOST_PICTURED:])
    return section("Landmarks", guide, tag("div", *cards, css="cards"), rest, id="landmarks")


def _labels(result: RegistrationResult) -> list[str]:
    """The five, then the user's own; of those, pairs left out of the fit come first."""
    given = [*result.baseline_landmarks, *result.followup_landmarks]
    standard = LABELS if not given or set(given) & set(LABELS) else ()
    return list(dict.fromkeys([*standard, *result.outliers, *given]))


def _card(result: RegistrationResult, sides: tuple[_Side, _Side], label: str) -> Html:
    heading = tag("header", tag("h3", title_of(label)), _residual(result, label))
    return tag("article", heading, *(_close_ups(side, label) for side in sides), css="card")


def _residual(result: RegistrationResult, label: str) -> Html:
    words = [f"residual {result.residuals[label]:.1f} mm"] if label in result.residuals else []
    if label in result.outliers:
        return tag("span", ", ".join([*words, "left out of the fit"]), css="flag review")
    return tag("span", *(words or ["not in the landmark fit"]), css="quiet")


def _status(landmark: Landmark) -> Html:
    words = "placed by the user" if landmark.status == "manual" else landmark.status
    return tag("span", words, css=STATUS_STYLES.get(landmark.status, ""))


def _close_ups(side: _Side, label: str) -> Html:
    landmark = side.landmark(label)
    caption = tag("p", f"{side.name}: ", _status(landmark))
    note = quiet(landmark.note)
    if not landmark.placed:
        return join(caption, note)
    if not side.volume.contains(landmark.point):
        return join(caption, tag("p", "It lies outside this scan.", css="flag review"), note)
    figures = []
    for plane in PLANES:
        offsets = slice_points(plane, (0, 0, 0), CLOSE_UP_MM, CLOSE_UP_PIXELS)
        values = take_slice(
            side.volume, apply_affine(from_matvec(side.rotation, landmark.point), offsets)
        )
        pixels = grey(side.window.brightness(values))
        subject = f"{title_of(label)}, {side.name.lower()}"
        figures.append(slice_figure(pixels, plane, subject, crosshair=True))
    return join(caption, slice_row(figures), note)


def _unpictured(result: RegistrationResult, sides: tuple[_Side, _Side], labels: list[str]) -> str:
    if not labels:
        return ""
    rows = (
        [
            title_of(label),
            *(_status(side.landmark(label)) for side in sides),
            _residual(result, label),
        ]
        for label in labels[:MOST_LISTED]
    )
    rest = f"The first {MOST_LISTED} are listed; the landmark files hold them all."
    return folded(
        f"More landmarks ({len(labels)})",
        table(["Landmark", *(side.name for side in sides), "Fit"], rows),
        quiet(rest) if len(labels) > MOST_LISTED else "",
    )
