"""The ways of showing two aligned scans."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import vtk

from ..logic import RegistrationLogic
from ..model.layouts import Layout
from ..scene.frames import image_of
from ..scene.outputs import ALIGNED, ATLAS_SOURCE, BONE, COPIES, SUBTRACTION


@dataclass(frozen=True)
class Mode:
    """``tinted`` shows the baseline green and the follow-up red; ``added`` sums the two.

    ``alone`` is the role of a volume that the upper row shows in the place of the two scans.
    """

    title: str
    legend: str
    layout: Layout = "review"
    tinted: bool = False
    tiled: bool = False
    added: bool = False
    alone: str = ""


MODES = {
    "side_by_side": Mode("Side by side", "Baseline above, follow-up below.", "pairs"),
    "checkerboard": Mode("Checkerboard", "Edges should run on from tile to tile.", tiled=True),
    "checkerboard_colour": Mode(
        "Checkerboard, green and red", "Baseline green, follow-up red.", tinted=True, tiled=True
    ),
    "overlay": Mode(
        "Colour overlay",
        "Baseline green, follow-up red, agreement yellow.",
        tinted=True,
        added=True,
    ),
    "fade": Mode("Fade", "Slide from the baseline (left) to the follow-up (right)."),
    "flicker": Mode("Flicker", "The scans alternate; only what has changed should move."),
}
WARP_MODE = Mode(
    "Warp preview",
    "Above, the baseline in green and the warped follow-up in red. Below, the follow-up.",
    "pairs",
    tinted=True,
    added=True,
)
BONE_MODES = [  # by the side that the CT is on
    Mode("Bone contours", "The CT's bone should lie on the MR's dark skull.", alone=role)
    for role in (ALIGNED, COPIES[0])
]
SUBTRACTION_MODE = Mode(
    "Subtraction",
    "Follow-up minus baseline. Increase is bright, ringed orange; decrease dark, ringed blue.",
    alone=SUBTRACTION,
)
ATLAS_MODE = Mode("Atlas", "The atlas's structures on its scan.", alone=ATLAS_SOURCE)
STENCIL_STEP = 1024


def available_modes(logic: RegistrationLogic) -> dict[str, Mode]:
    """``MODES``, and after them those that show what only some results have."""
    modes, state = dict(MODES), logic.workspace.state
    if logic.workspace.warping:
        modes["warp"] = WARP_MODE
    if state and (side := state.shown.ct_side) is not None and logic.workspace.nodes.get(BONE):
        modes["bone"] = BONE_MODES[side]
    if logic.change.outcome:
        modes["subtraction"] = SUBTRACTION_MODE
    if logic.atlas.verdict:
        modes["atlas"] = ATLAS_MODE
    return modes


def checker_stencil(tile: int, view_pixels: int) -> Any:
    """Lets the follow-up through in every other tile, of a view up to ``view_pixels`` across."""
    return _stencil(tile, (view_pixels // STENCIL_STEP + 1) * STENCIL_STEP)


@lru_cache(maxsize=1)
def _stencil(tile: int, size: int) -> Any:
    stripes = (np.arange(size) // tile % 2).astype(np.uint8)
    convert = vtk.vtkImageToImageStencil()
    convert.SetInputData(image_of((stripes[:, None] ^ stripes)[None]))
    convert.ThresholdByUpper(1)
    convert.Update()
    return convert.GetOutput()
