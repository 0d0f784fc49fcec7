"""The transform in a result folder, whichever command or release wrote it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

import numpy as np

from ..core.errors import InputError
from ..core.verdict import Verdict
from ..core.volume import Volume
from ..imaging.fields import DisplacementField
from .earlier_results import DAMAGED, earlier_files
from .file_names import FIELD, REGISTERED, RESULT, TRANSFORM
from .refusals import Unusable, check_size, reading
from .results import read_result_json
from .scans import read_image
from .staging import PathLike
from .transform_files import read_displacement_field, read_transform

_DAMAGED = f"has a damaged {RESULT}; run the command that wrote it again"


@dataclass(frozen=True, eq=False)
class SavedAlignment:
    """``transform``, a 4x4 matrix or a field, maps fixed points to moving points in LPS mm.

    ``grids`` are those of the two scans by ``fixed`` and ``moving``, as far as they are recorded.
    """

    folder: Path
    transform: np.ndarray | DisplacementField
    verdict: Verdict
    reasons: tuple[str, ...]
    grids: dict[str, Volume]
    warnings: tuple[str, ...] = ()

    def grid(self, side: str) -> Volume | None:
        """The first release recorded none, but its registered scan lies on the fixed one."""
        if side not in self.grids and side == "fixed" and (self.folder / REGISTERED).is_file():
            return read_image(self.folder / REGISTERED).volume
        return self.grids.get(side)

    @property
    def files(self) -> list[Path]:
        """What no output may replace."""
        return [
            self.folder / name for name in {RESULT, TRANSFORM, FIELD, *earlier_files(self.folder)}
        ]


def grid_fields(fixed: Volume, moving: Volume) -> dict[str, Any]:
    """The ``grids`` of result.json, with the axes in the order of the image files."""
    return {
        "grids": {
            side: {"size": volume.shape[::-1], "index_to_lps": volume.affine[:, [2, 1, 0, 3]]}
            for side, volume in (("fixed", fixed), ("moving", moving))
        }
    }


def read_alignment(directory: PathLike) -> SavedAlignment:
    """That of a result folder. A comparison of two visits stands for its one follow-up."""
    folder = Path(directory)
    folder = folder.parent if folder.name == RESULT else folder
    with reading(folder, shareable=True):
        folder.stat()
        if not (folder / RESULT).is_file():
            raise Unusable(
                f"holds no {RESULT}; give the folder of one result, or of one batch pair"
            )
        fields = read_result_json(folder / RESULT)
        try:
            if "visits" not in fields:
                return _alignment(folder, fields)
            if (count := len(fields["visits"])) != 1:
                raise Unusable(f"holds {count} follow-ups; give the folder of one, such as visit_1")
        except InputError:
            raise
        except (*DAMAGED, IndexError):
            raise Unusable(_DAMAGED) from None
    return read_alignment(folder / "visit_1")


def _alignment(folder: Path, fields: dict[str, Any]) -> SavedAlignment:
    transform: np.ndarray | DisplacementField
    warnings = []
    if "matrix" in fields:
        transform = recorded = _matrix(fields["matrix"])
        if (folder / TRANSFORM).exists():  # the file may have been corrected in Slicer
            transform = read_transform(folder / TRANSFORM)
        if not np.allclose(transform, recorded, rtol=0, atol=1e-4):
            warnings.append(
                f"{TRANSFORM} was changed after the run; the verdict does not cover it."
            )
    elif "stages" in fields:
        transform = read_displacement_field(folder / FIELD)
    else:
        raise Unusable("holds no alignment; give a result of register, warp, fuse, atlas or change")
    if fields["verdict"] not in get_args(Verdict):
        raise Unusable(_DAMAGED)
    grids = {side: _grid(grid) for side, grid in fields.get("grids", {}).items()}
    reasons = tuple(map(str, fields["reasons"]))
    return SavedAlignment(folder, transform, fields["verdict"], reasons, grids, tuple(warnings))


def _grid(fields: dict[str, Any]) -> Volume:
    i, j, k = map(int, fields["size"])
    check_size((i, j, k))
    return Volume(np.broadcast_to(0, (k, j, i)), _matrix(fields["index_to_lps"])[:, [2, 1, 0, 3]])


def _matrix(rows: object) -> np.ndarray:
    matrix = np.array(rows, float).reshape(4, 4)
    if not np.isfinite(matrix).all() or np.linalg.matrix_rank(matrix) < 4:
        raise Unusable(_DAMAGED)
    return matrix
