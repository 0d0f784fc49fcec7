"""Where the icon and the drawings are."""

from pathlib import Path

_LIBRARY = Path(__file__).resolve().parents[2]
# A wheel holds them inside the library; a checkout and an extension hold them beside it.
_HOME = _LIBRARY if (_LIBRARY / "Resources").is_dir() else _LIBRARY.parent
ICON = _HOME / "Resources" / "Icons" / "AnatomicalLandmarkRegistration.png"
DRAWINGS = _HOME / "Resources" / "Landmarks"
