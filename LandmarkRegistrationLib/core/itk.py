"""SimpleITK, loaded on first use.

Loading it takes a tenth of a short command, and a pair of NIfTI files never needs it.
"""

import sys
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any, ForwardRef, TypeAlias

__all__ = ["ItkImage", "itk_version", "sitk"]

if TYPE_CHECKING:
    import SimpleITK as sitk

    ItkImage: TypeAlias = sitk.Image
else:

    class _OnFirstUse:
        def __getattr__(self, name: str) -> Any:
            return getattr(import_module("SimpleITK"), name)

    sitk = _OnFirstUse()
    ItkImage = ForwardRef("sitk.Image", module=__name__)


@cache
def itk_version() -> str:
    if "SimpleITK" not in sys.modules:
        from importlib import metadata

        try:
            return metadata.version("SimpleITK")
        except metadata.PackageNotFoundError:  # built into an application
            pass
    return sitk.Version.VersionString()
