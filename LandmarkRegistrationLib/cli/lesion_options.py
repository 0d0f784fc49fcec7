"""The options by which ``landmarkreg change`` is shown lesions, and the reading of their values."""

import os
import re
from pathlib import Path
from typing import Annotated

import typer

from ..core.errors import InputError
from .options import Frame

Point = list[float]
Clicks = Annotated[
    list[str] | None,
    typer.Option(
        metavar="L,P,S|FILE",
        help="A point in a lesion, in the baseline's mm, or a file of such points or rulers. "
        "Repeatable. Default: the lesions are searched for.",
    ),
]
Diameters = Annotated[
    list[str] | None,
    typer.Option(
        metavar="L,P,S:L,P,S|FILE",
        help="The ends of a line across a lesion, or a file of rulers. Repeatable.",
    ),
]
Masks = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE", help="A lesion, roughly drawn on the baseline. Repeatable."),
]
Drawn = Annotated[
    list[str] | None,
    typer.Option(
        metavar="FILE[,FILE...]",
        help="A lesion to measure as drawn: its mask on the baseline, or one for each scan. "
        "Repeatable.",
    ),
]
Targets = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NUMBER|L,P,S",
        help="A target lesion, by its number in the report or a point in it. Repeatable. "
        "Default: the largest that are measurable.",
    ),
]


def click_points(text: str, frame: Frame | None) -> list[Point]:
    from ..io.landmarks.files import read_seeds

    if (numbers := _typed(text)) is None:
        return read_seeds(text, frame.value if frame else None)
    if len(numbers) != 3:
        raise InputError(f"--click {text} is not three numbers; write it like 12.5,-30,41.")
    return [_in_lps(numbers, frame)]


def diameter_ends(text: str, frame: Frame | None) -> list[list[Point]]:
    from ..io.landmarks.files import read_rulers

    if (numbers := _typed(text)) is None:
        return read_rulers(text, frame.value if frame else None)
    if len(numbers) != 6:
        raise InputError(f"--diameter {text} is not two points; write it like 12,-30,41:25,-22,41.")
    return [[_in_lps(numbers[:3], frame), _in_lps(numbers[3:], frame)]]


def drawn_masks(text: str, scans: int) -> list[Path | None]:
    """A mask for each scan, or None where the lesion is to be outlined."""
    names = [text] if os.path.exists(text) else text.split(",")  # noqa: PTH110 (never raises)
    if len(names) not in (1, scans) or not any(map(str.strip, names)):
        raise InputError(
            f"--drawn {text} is neither one mask nor one for each of the {scans} scans; leave a "
            "place between commas empty to have that visit outlined."
        )
    names += [""] * (scans - len(names))
    return [Path(name.strip()) if name.strip() else None for name in names]


def target_of(text: str, frame: Frame | None) -> int | Point:
    numbers = _typed(text) or []
    if len(numbers) == 1 and numbers[0].is_integer():
        return int(numbers[0])
    # "1,2,3" is far more likely three lesions than a point.
    if len(numbers) != 3 or re.fullmatch(r"\W*[1-9]([,; ]+[1-9]){2}\W*", text):
        raise InputError(
            f"--target {text} is neither a lesion's number nor a point such as 12.5,-30,41; "
            "repeat --target for each lesion."
        )
    return _in_lps(numbers, frame)


def files_among(texts: list[str]) -> list[Path]:
    return [Path(text) for text in texts if _typed(text) is None]


def _typed(text: str) -> list[float] | None:
    try:
        return [
            float(part)
            for part in re.split(r"\s*[,;:]\s*|\s+", re.sub(r"[()\[\]]", "", text).strip())
        ]
    except ValueError:
        return None


def _in_lps(point: Point, frame: Frame | None) -> Point:
    return [-point[0], -point[1], point[2]] if frame == Frame.RAS else point
