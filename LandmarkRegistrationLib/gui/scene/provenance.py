"""What is known of a volume node besides its voxels, so that it warns as its file would."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import slicer

from ...core.errors import InputError
from ...core.scan import Candidate, Scan
from ...core.series import Series
from ...core.volume import Volume
from ...io.dicom.source import with_source
from ...io.scans import read_scan
from .nodes import Nodes
from .volumes import add_volume, grid_of, volume_of, voxels_of

IMAGE_SUFFIXES = (".nii", ".gz", ".nrrd", ".nhdr", ".mha", ".mhd")
SAME_PLACE_MM = 1e-3
_ATTRIBUTE = "landmarkreg_provenance"  # of the Python object, so that no saved scene holds it


@dataclass(frozen=True)
class Provenance:
    """The fields of ``Scan`` that a node lacks. ``original`` is a file that Slicer read it from."""

    warnings: tuple[str, ...] = ()
    files: tuple[Path, ...] = ()
    patient_key: str | None = None
    acquired: datetime | None = None
    details: Mapping[str, Any] = field(default_factory=dict)  # all its other fields, by name
    original: Path | None = None

    def scan(self, volume: Volume, role: str) -> Scan:
        scan = read_scan(volume, role=role)
        scan = self._as_in_file(scan, role) or scan
        earlier = tuple(text.replace("The scan", f"The {role}", 1) for text in self.warnings)
        return replace(
            scan,
            warnings=earlier + scan.warnings,
            files=self.files,
            patient_key=self.patient_key,
            acquired=self.acquired,
            **self.details,
        )

    def _as_in_file(self, scan: Scan, role: str) -> Scan | None:
        """Our own reading of the file, if the node still holds just that.

        Slicer's reader gives none of our warnings, and it rounds the axes differently: by 1e-8,
        which is enough to send a fit that has no true answer somewhere else.
        """
        if self.original is None or self.original.suffix.lower() not in IMAGE_SUFFIXES:
            return None
        try:
            ours = read_scan(self.original, role=role)
        except InputError:
            return None
        same = np.allclose(ours.volume.corners, scan.volume.corners, rtol=0, atol=SAME_PLACE_MM)
        same = same and np.array_equal(ours.volume.array, scan.volume.array)
        return replace(ours, name=scan.name) if same else None


def add_scan(scene: Any, scan: Scan) -> Any:
    name = Path(scan.name).name.removesuffix(".gz").removesuffix(".nii")
    node = add_volume(scene, scan.volume, name or scan.name)
    own = {"volume", "name", *(each.name for each in fields(Provenance))}
    details = {each.name: getattr(scan, each.name) for each in fields(Scan) if each.name not in own}
    known = Provenance(scan.warnings, scan.files, scan.patient_key, scan.acquired, details)
    setattr(node, _ATTRIBUTE, known)
    return node


def remember_file(node: Any, path: Path) -> None:
    """So that no export overwrites the file that ``node`` came from."""
    setattr(node, _ATTRIBUTE, Provenance(files=(path,)))


def reader_of(node: Any, source: Any, role: str) -> Callable[[], Scan]:
    """Copy the voxels now, on the main thread; the returned call checks them on any thread."""
    provenance, volume = provenance_of(source), volume_of(node, role)
    return lambda: provenance.scan(volume, role)


def provenance_of(node: Any) -> Provenance:
    if node is None:
        return Provenance()
    if hasattr(node, _ATTRIBUTE):
        return getattr(node, _ATTRIBUTE)
    storage = node.GetStorageNode()
    files = (Path(storage.GetFullNameFromFileName()),) if storage and storage.GetFileName() else ()
    stored = Provenance(files=files, original=files[0] if files else None)
    # Slicer's DICOM importer files a series under its study and patient, with their tags.
    tree = node.GetScene().GetSubjectHierarchyNode()
    if not (tree and (item := tree.GetItemByDataNode(node))):
        return stored
    patient = tree.GetAttributeFromItemAncestor(item, "DICOM.PatientID")
    try:
        day = datetime.strptime(
            tree.GetAttributeFromItemAncestor(item, "DICOM.StudyDate"), "%Y%m%d"
        )
    except ValueError:
        day = None
    number = tree.GetItemAttribute(item, "DICOM.SeriesNumber")
    is_usable = number.isdecimal() and voxels_of(node.GetImageData()) is not None
    details = {"series": replace(Series.of(grid_of(node)), number=number)} if is_usable else {}
    return replace(stored, patient_key=patient or None, acquired=day, details=details)


def dicom_files(node: Any) -> list[Path]:
    """The files from which Slicer's DICOM module loaded a volume, if its database has them all."""
    uids = (node and node.GetAttribute("DICOM.instanceUIDs")) or ""
    database = getattr(slicer, "dicomDatabase", None)
    files = [database.fileForInstance(uid) for uid in uids.split()] if database else []
    return list(map(Path, files)) if all(files) else []


def with_headers(scan: Scan, files: Sequence[Path]) -> Scan:
    """Slicer's DICOM module keeps no headers with a volume, so they are read from its files."""
    return with_source(scan, files) if files and not scan.dicom else scan


def is_dicom(node: Any) -> bool:
    return bool(provenance_of(node).details.get("dicom") or dicom_files(node))


def has_other_series(node: Any) -> bool:
    return bool(provenance_of(node).details.get("others") or _study_volumes(node))


def other_series(node: Any) -> tuple[Candidate, ...]:
    """The other series of a volume's study: in the folder that we read, or loaded in Slicer."""
    return provenance_of(node).details.get("others") or tuple(map(_candidate, _study_volumes(node)))


def _candidate(node: Any) -> Candidate:
    read, files = reader_of(node, node, "other series"), dicom_files(node)

    def read_with_headers() -> Scan:
        scan = read()
        with suppress(InputError):  # it can be shown without them, and an export names the lack
            return with_headers(scan, files)
        return scan

    return Candidate(provenance_of(node).details["series"], read_with_headers)


def _study_volumes(node: Any) -> list[Any]:
    tree: Any = node.GetScene().GetSubjectHierarchyNode() if node else None

    def study(volume: Any) -> str:
        item = tree.GetItemByDataNode(volume)
        return item and tree.GetAttributeFromItemAncestor(item, "DICOM.StudyInstanceUID")

    if not (tree and (own := study(node))):
        return []
    others = (each for each in Nodes(node.GetScene()).user_volumes() if each is not node)
    return [each for each in others if study(each) == own and provenance_of(each).details]
