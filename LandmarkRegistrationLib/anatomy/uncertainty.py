"""How far from a landmark the same point is expected in another scan of that head.

The terms add in quadrature. They were set on the real pairs of six people, and
``Testing/anatomy/test_uncertainty.py`` holds them to those.
"""

import math

from .head import Head
from .sequence import Sequence

# What the anatomy leaves open however fine the scan, in mm.
EYE_MM = 0.55  # over the quality of its sphere
NOSE_MM, CLIPPED_NOSE_MM, CUT_NOSE_MM = 1.2, 2.0, 3.5  # whole; without its tip; only its bridge
CONFLUENCE_MM, UNENHANCED_CONFLUENCE_MM = 1.5, 2.5
CT_CONFLUENCE_MM = 10.0  # a CT hardly shows the groove between cerebrum and cerebellum
APEX_MM, UNENHANCED_APEX_MM, APEX_WITHOUT_PLANE_MM = 1.5, 2.6, 8.0
# Shares of the voxel's size. A globe or the skin is placed by many more voxels than a sinus is.
SURFACE_VOXELS, SINUS_VOXELS = 0.4, 1.0
# A T1 sets where each point lies. Other sequences show other edges, and shift fat against water.
OTHER_SEQUENCE_MM = 2.8


def uncertainty_mm(
    head: Head, sequence: Sequence, own_mm: float, voxels: float = SINUS_VOXELS
) -> float:
    """For a landmark whose anatomy leaves ``own_mm`` open.

    A voxel's size is the side of a cube of its volume: thick slices with fine pixels still place
    a curved surface well.
    """
    voxel_mm = 10 * head.scan.volume.voxel_ml ** (1 / 3)
    return math.hypot(own_mm, voxels * voxel_mm, 0 if sequence == "T1" else OTHER_SEQUENCE_MM)
