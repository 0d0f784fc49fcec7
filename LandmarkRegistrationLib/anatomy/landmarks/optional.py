"""The landmarks that are off by default: the dens and the brain stem (Demir 3.1.6)."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...core.landmarks import Landmark
from .brain_stem import brain_stem_landmark, find_stem
from .dens import find_dens

if TYPE_CHECKING:  # so that ``detection`` can import this module
    from ..detection import Anatomy


def optional_landmarks(anatomy: Anatomy) -> list[Landmark]:
    """``dens`` and ``brain_stem`` in LPS mm, each ``missing`` unless the scan shows it.

    The dens belongs to the neck: it stays behind when the head nods or turns.
    """
    head, pose = anatomy.head, anatomy.pose
    stem = find_stem(head, pose)
    return [find_dens(head, pose, stem), brain_stem_landmark(head, pose, stem)]
