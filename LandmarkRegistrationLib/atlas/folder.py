"""An atlas as a folder: a T1 template, a label volume and a table of names."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..core.errors import InputError, named
from ..core.parallel import run_in_parallel
from ..core.scan import Scan
from ..core.volume import Volume
from ..imaging.filtering import nearest_lps
from ..io.refusals import Unusable, reading
from ..io.scans import read_scan
from ..io.staging import PathLike
from .names import MAX_LABEL, is_lateral_ventricle, read_names, words

IMAGE = re.compile(r"\.(nii|nii\.gz|nrrd|nhdr|mha|mhd)$", re.IGNORECASE)
TABLE = re.compile(r"\.(tsv|csv)$", re.IGNORECASE)
TEMPLATE_WORDS = re.compile(r"\b(t1w?|template)\b")
LABEL_WORDS = re.compile(r"\b(labels?|dseg|seg|segmentation|parcellation)\b")
SAME_GRID_VOXELS = 0.1


@dataclass(frozen=True, eq=False)
class AtlasFiles:
    """What the folder holds. ``labels`` is integer, and each of its values has a name."""

    template: Scan
    labels: Volume
    names: dict[int, str]
    warnings: tuple[str, ...]
    paths: tuple[Path, ...]


def read_atlas_files(directory: PathLike) -> AtlasFiles:
    """Raises ``InputError`` with the file and the cause if the three do not make an atlas."""
    template_path, labels_path, table_path = find_atlas_files(directory)
    names = read_names(table_path)
    if not any(map(is_lateral_ventricle, names.values())):
        raise InputError(
            f"{table_path} names no lateral ventricle, and the fit needs the ventricles; "
            "use an atlas that labels them, with a name such as 'Lateral ventricle'."
        )
    template, drawn = run_in_parallel(
        lambda: read_scan(template_path, role="atlas template"),
        lambda: read_scan(labels_path, role="atlas label volume"),
    )
    with reading(labels_path):
        _check_same_grid(template.volume, drawn.volume, template_path.name)
        labels, present = _whole_numbers(drawn.volume)
        if not any(is_lateral_ventricle(names.get(label, "")) for label in present):
            wanted = [label for label, name in names.items() if is_lateral_ventricle(name)]
            raise Unusable(
                f"has no voxel of the lateral ventricles (labels {named(wanted)} in "
                f"{table_path.name}), and the fit needs them"
            )
    warnings = template.warnings + drawn.warnings
    if unnamed := [label for label in present if label not in names]:
        warnings += (f"The atlas's table has no name for these labels: {named(unnamed)}.",)
    names = {label: names.get(label, f"Label {label}") for label in present}
    return AtlasFiles(
        template, labels, names, warnings, (*template.files, *drawn.files, table_path)
    )


def find_atlas_files(directory: PathLike) -> tuple[Path, Path, Path]:
    """The template, the label volume and the table, told apart by their names."""
    directory = Path(directory)
    with reading(directory):
        if directory.is_file():
            raise Unusable("is a file; give the folder that holds the atlas")
        files = sorted(path for path in directory.iterdir() if not path.name.startswith("."))
        images = [path for path in files if IMAGE.search(path.name)]
        labels = [path for path in images if LABEL_WORDS.search(_spaced(path))]
        templates = [p for p in images if p not in labels and TEMPLATE_WORDS.search(_spaced(p))]
        template = _only(templates, "T1 template", "t1.nii.gz")
        volume = _only(labels, "label volume", "labels.nii.gz")
        tables = [path for path in files if TABLE.search(path.name)]
        paired = [path for path in tables if path.stem == IMAGE.sub("", volume.name)]
        return template, volume, _only(paired or tables, "table of names", "labels.tsv")


def _spaced(path: Path) -> str:
    return " ".join(words(path.name))


def _only(paths: list[Path], what: str, usual: str) -> Path:
    exact = [path for path in paths if path.name.casefold() == usual]
    if not paths:
        raise Unusable(f"has no {what}; add one named {usual}")
    if len(exact or paths) > 1:
        found = ", ".join(path.name for path in paths)
        raise Unusable(f"has more than one {what} ({found}); keep one, or name it {usual}")
    return (exact or paths)[0]


def _check_same_grid(template: Volume, labels: Volume, name: str) -> None:
    if template.shape != labels.shape or not np.allclose(template.affine, labels.affine):
        template, labels = nearest_lps(template), nearest_lps(labels)  # axis order is no matter
    remedy = "resample the labels onto the template by nearest neighbour"
    if template.shape != labels.shape:
        ours, theirs = (" x ".join(map(str, each.shape)) for each in (labels, template))
        raise Unusable(f"is not on the grid of {name} ({ours} voxels against {theirs}); {remedy}")
    apart = np.linalg.norm(template.corners - labels.corners, axis=1).max()
    if apart > SAME_GRID_VOXELS * template.spacing.min():
        raise Unusable(f"is not on the grid of {name} (up to {apart:.1f} mm apart); {remedy}")


def _whole_numbers(volume: Volume) -> tuple[Volume, list[int]]:
    values = np.unique(volume.array[volume.array != 0]).astype(float)
    if np.abs(values - np.rint(values)).max() > 1e-3 or values[0] < 0 or values[-1] > MAX_LABEL:
        raise Unusable("holds values that are not whole numbers from 0 up, so it is no label map")
    present = sorted({round(value) for value in values} - {0})
    dtype = next(t for t in (np.uint8, np.int16, np.int32) if round(values[-1]) <= np.iinfo(t).max)
    array = np.rint(volume.array) if volume.array.dtype.kind == "f" else volume.array
    return volume.with_array(array.astype(dtype)), present
