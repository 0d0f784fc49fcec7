"""Registration of head scans by anatomical landmarks.

The names in ``__all__`` are the public interface; the subpackages are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .core.version import __version__

if TYPE_CHECKING:
    from .anatomy.detection import find_landmarks
    from .atlas.outputs import save_atlas_result
    from .atlas.pipeline import fit_atlas
    from .change.outputs import save_change
    from .change.pipeline import measure_change
    from .core.errors import Cancelled, InputError, OutputError
    from .core.landmarks import Landmark, LandmarkSet
    from .core.progress import Progress
    from .core.result import RegistrationResult
    from .elastic.outputs import save_warp
    from .elastic.pipeline import warp
    from .fusion.outputs import save_fusion
    from .fusion.pipeline import fuse
    from .io.landmarks.files import read_landmarks, write_landmarks
    from .rigid.outputs import save_result
    from .rigid.pipeline import register

__all__ = [
    "Cancelled",
    "InputError",
    "Landmark",
    "LandmarkSet",
    "OutputError",
    "Progress",
    "RegistrationResult",
    "__version__",
    "find_landmarks",
    "fit_atlas",
    "fuse",
    "measure_change",
    "read_landmarks",
    "register",
    "save_atlas_result",
    "save_change",
    "save_fusion",
    "save_result",
    "save_warp",
    "warp",
    "write_landmarks",
]

# Loaded on first use, so that Slicer's start-up and ``--help`` do not wait for SciPy and ITK.
_HOMES = {
    "Cancelled": "core.errors",
    "InputError": "core.errors",
    "Landmark": "core.landmarks",
    "LandmarkSet": "core.landmarks",
    "OutputError": "core.errors",
    "Progress": "core.progress",
    "RegistrationResult": "core.result",
    "find_landmarks": "anatomy.detection",
    "fit_atlas": "atlas.pipeline",
    "fuse": "fusion.pipeline",
    "measure_change": "change.pipeline",
    "read_landmarks": "io.landmarks.files",
    "register": "rigid.pipeline",
    "save_atlas_result": "atlas.outputs",
    "save_fusion": "fusion.outputs",
    "save_change": "change.outputs",
    "save_result": "rigid.outputs",
    "save_warp": "elastic.outputs",
    "warp": "elastic.pipeline",
    "write_landmarks": "io.landmarks.files",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return list(__all__)
