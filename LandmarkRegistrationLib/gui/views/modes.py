"""The ways of showing two aligned scans."""

from dataclasses import dataclass

from ..logic import RegistrationLogic

GREY, SAFE_TINTS, PAPER_TINTS = ("Grey", "Grey"), ("Green", "Magenta"), ("Green", "Red")


@dataclass(frozen=True)
class Mode:
    """``blended`` puts both scans in one view: in tiles, added, or faded from one to the other.

    ``tints`` name the colour tables of the baseline and the follow-up.
    """

    title: str
    legend: str = ""
    blended: bool = False
    tints: tuple[str, str] = GREY
    tiled: bool = False
    added: bool = False


SIDE_BY_SIDE = Mode("Side by side")
FADE = Mode("Fade", blended=True)
FLICKER = Mode("Flicker")
MODES = {
    "side_by_side": SIDE_BY_SIDE,
    "checkerboard": Mode("Checkerboard", blended=True, tiled=True),
    "overlay": Mode(
        "Colour overlay", "Green and magenta; agreement is grey", True, SAFE_TINTS, added=True
    ),
    "fade": FADE,
    "flicker": FLICKER,
    "checkerboard_colour": Mode(
        "Checkerboard, green and red", "Green and red", True, PAPER_TINTS, tiled=True
    ),
    "overlay_red": Mode(
        "Overlay, green and red",
        "Green and red; agreement is yellow",
        True,
        PAPER_TINTS,
        added=True,
    ),
}
WARP_MODE = Mode("Warp preview", MODES["overlay"].legend, True, SAFE_TINTS, added=True)
BONE_MODE = Mode("Bone contours", "The CT's bone should lie on the dark skull")
SUBTRACTION_MODE = Mode("Subtraction", "Increase is bright, decrease dark")
ATLAS_MODE = Mode("Atlas")


def available_modes(logic: RegistrationLogic) -> dict[str, Mode]:
    """``MODES``, and after them those that show what only some results have."""
    modes = dict(MODES)
    if logic.workspace.warping:
        modes["warp"] = WARP_MODE
    if logic.workspace.ready and logic.fusion.cts:
        modes["bone"] = BONE_MODE
    if logic.change.outcome:
        modes["subtraction"] = SUBTRACTION_MODE
    if logic.atlas.verdict:
        modes["atlas"] = ATLAS_MODE
    return modes


def mode_of(logic: RegistrationLogic) -> Mode:
    return available_modes(logic).get(logic.workspace.settings.mode, SIDE_BY_SIDE)
