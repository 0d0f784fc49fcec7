"""The arrangements of the views. All are Slicer's own, so a scene opens without this module too."""

from typing import Literal

Layout = Literal["two", "six", "3d"]

# The numbers of vtkMRMLLayoutNode's "Side by side", "Three over three" and "Four-up".
ARRANGEMENTS: dict[Layout, int] = {"two": 29, "six": 21, "3d": 3}
TOP_ROW = ("Red", "Yellow", "Green")
BOTTOM_ROW = ("Red+", "Yellow+", "Green+")
LEFT, RIGHT = TOP_ROW[:2]
ORIENTATIONS = ("Axial", "Sagittal", "Coronal")
THREE_D = "1"
