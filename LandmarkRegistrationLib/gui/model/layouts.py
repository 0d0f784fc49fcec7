"""The two arrangements of the views, and the views' names."""

from typing import Literal

Layout = Literal["pairs", "review"]

# The views of Slicer's own "Three over three" and "Four-up" layouts.
TOP_ROW = ("Red", "Yellow", "Green")
BOTTOM_ROW = ("Red+", "Yellow+", "Green+")
ORIENTATIONS = ("Axial", "Sagittal", "Coronal")
THREE_D = "1"
