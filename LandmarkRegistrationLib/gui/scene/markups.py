"""Landmark sets as markups fiducials."""

from collections.abc import Collection
from typing import Any

import numpy as np

from ...core.landmarks import LABELS, Landmark, LandmarkSet, title_of
from ...io.landmarks.labels import describe, from_description, normalise_label
from .frames import flip

# Short enough for a slice view; ``normalise_label`` reads them back.
SHORT_TITLES = {"sinus_confluence": "Confluence", "sinus_apex": "Sinus apex"}
UNMOVED_MM = 0.02  # a non-linear parent is inverted to about half of this


def short_title(label: str) -> str:
    return SHORT_TITLES.get(label) or title_of(label)


def read_points(node: Any, known: LandmarkSet | None = None) -> LandmarkSet:
    """The node's points in the world. Those still where ``known`` has them stay as they were."""
    found: dict[str, Landmark] = {}
    for index in range(node.GetNumberOfControlPoints()):
        label = normalise_label(node.GetNthControlPointLabel(index)) or f"Point {index + 1}"
        while label in found:
            label += " (copy)"
        status = node.GetNthControlPointPositionStatus(index)
        before = known.get(label) if known else None
        if status == node.PositionDefined:
            point = flip(node.GetNthControlPointPositionWorld(index))
            if before and before.placed and np.linalg.norm(point - before.point) < UNMOVED_MM:
                found[label] = before
            else:
                description = node.GetNthControlPointDescription(index) if known is None else ""
                found[label] = from_description(label, point.tolist(), description)
        elif before:  # a preview under the mouse is no edit yet
            unchanged = status == node.PositionPreview or not before.placed
            found[label] = before if unchanged else Landmark.missing(label)
    # One of the five that was deleted is missing, and can be placed again.
    five = [
        Landmark.missing(label) if landmark.placed else landmark
        for label, landmark in (known or {}).items()
        if label in LABELS
    ]
    return LandmarkSet(five).replacing(*found.values())


def write_points(node: Any, landmarks: LandmarkSet, doubtful: Collection[str] = ()) -> None:
    """Make the node hold these landmarks in this order, the doubtful in its second colour."""
    modifying = node.StartModify()
    while node.GetNumberOfControlPoints() > len(landmarks):
        node.RemoveNthControlPoint(node.GetNumberOfControlPoints() - 1)
    for index, (label, landmark) in enumerate(landmarks.items()):
        if index == node.GetNumberOfControlPoints():
            node.AddControlPoint([0.0, 0.0, 0.0])
        node.SetNthControlPointLabel(index, short_title(label))
        node.SetNthControlPointDescription(index, describe(landmark))
        node.SetNthControlPointSelected(index, label not in doubtful)
        if landmark.placed:
            node.SetNthControlPointPositionWorld(index, *flip(landmark.point))
        else:
            node.UnsetNthControlPointPosition(index)
    node.EndModify(modifying)
