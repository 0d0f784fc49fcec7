"""One-line errors that name the input and the cause, and the limits that input must keep."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ..core.errors import InputError

# Each limit lies far above clinical sizes.
MAX_VOXELS = 1_000_000_000  # a 0.5 mm head has about 100 million
MAX_FIELD_OF_VIEW_MM = 3000.0  # longer than any patient table
MIN_FIELD_OF_VIEW_MM = 2.0  # what a head measures when metres are taken for millimetres
MIN_SLICES = 4  # a three-plane localiser has up to three in each plane
MAX_FOLDER_FILES = 100_000
MAX_ARCHIVE_BYTES = 20_000_000_000  # unpacked; a study of the head has about one GB
MAX_MEMBER_BYTES = 2_000_000_000  # one file of an archive, which is unpacked in memory
MAX_LANDMARKS = 100_000
MAX_TEXT_BYTES = 200_000_000  # tables, landmark files and results
CUT_SHORT = "is truncated or damaged; copy or export it again"
IN_COLOUR = "is a colour (RGB) or multi-channel image; give the scan's original grey values"


class Unusable(Exception):
    """A fault, worded to follow the input's name: "is empty". ``reading`` adds the name.

    ``on_screen`` words it with details that may identify a patient, such as a file's name.
    """

    def __init__(self, fault: str, on_screen: str = "") -> None:
        super().__init__(on_screen or fault)
        self.fault = fault


@contextmanager
def reading(name: object, *, shareable: bool = False) -> Iterator[None]:
    """Turn whatever makes an input unusable into an ``InputError`` that names it.

    ``shareable`` vouches that no ``Unusable.fault`` raised inside quotes the input's text.
    """
    on_screen = ""
    try:
        yield
    except Unusable as error:
        fault, on_screen = error.fault if shareable else "cannot be used", str(error)
    except (FileNotFoundError, NotADirectoryError):
        fault = "does not exist; check the path"
    except OSError as error:
        fault = f"cannot be read ({error.strerror or type(error).__name__})"
    except MemoryError:
        fault = "does not fit in this computer's memory"
    else:
        return
    raise InputError.about(name, f"{fault}.", f"{on_screen or fault}.") from None


def check_file(path: Path) -> int:
    """The size in bytes of an ordinary file that holds something."""
    size = path.stat().st_size
    if not path.is_file():
        raise Unusable("is a folder, not a file" if path.is_dir() else "is not an ordinary file")
    if size == 0:
        raise Unusable("is empty")
    return size


def check_size(size: Sequence[int]) -> None:
    """Refuse all but one 3D image within the limit, given its axis lengths, space first."""
    if min(size, default=0) < 1:
        raise Unusable("holds no voxels")
    if (volumes := math.prod(size[3:])) > 1:
        raise Unusable(f"is a time series of {volumes} volumes; give a single 3D volume")
    if math.prod(size) > MAX_VOXELS:
        claimed = " x ".join(map(str, size[:3]))
        raise Unusable(f"claims {claimed} voxels, more than the limit of {MAX_VOXELS:,}")
