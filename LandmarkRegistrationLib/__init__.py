"""Registration of head scans by anatomical landmarks.

The names in ``__all__`` are the public interface; the subpackages are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .core.version import __version__

if TYPE_CHECKING:
    from .anatomy.detection import find_landmarks
    from .atlas import fit_atlas, save_atlas_result
    from .change import measure_change, save_change
    from .core.errors import Cancelled, InputError, OutputError
    from .core.landmarks import Landmark, LandmarkSet
    from .core.progress import Progress
    from .elastic import propose_points, save_warp, snap_landmark, warp
    from .fusion import fuse, save_fusion
    from .io.applying import apply
    from .io.landmarks.files import read_landmarks, write_landmarks
    from .rigid import RegistrationResult, register, save_result

# Loaded on first use, so that Slicer's start-up and ``--help`` do not wait for SciPy and ITK.
_OFFERED = {
    ".anatomy.detection": ("find_landmarks",),
    ".atlas": ("fit_atlas", "save_atlas_result"),
    ".change": ("measure_change", "save_change"),
    ".core.errors": ("Cancelled", "InputError", "OutputError"),
    ".core.landmarks": ("Landmark", "LandmarkSet"),
    ".core.progress": ("Progress",),
    ".elastic": ("propose_points", "save_warp", "snap_landmark", "warp"),
    ".fusion": ("fuse", "save_fusion"),
    ".io.applying": ("apply",),
    ".io.landmarks.files": ("read_landmarks", "write_landmarks"),
    ".rigid": ("RegistrationResult", "register", "save_result"),
}
_HOMES = {name: home for home, names in _OFFERED.items() for name in names}
__all__ = sorted(["__version__", *_HOMES])


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return list(__all__)
