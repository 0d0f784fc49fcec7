"""What is known of a volume node besides its voxels, so that it warns as its file would."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.scan import Gap, Scan
from ...core.volume import Volume
from ...io.scans import read_scan
from .volumes import add_volume, volume_of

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
    gaps: tuple[Gap, ...] = ()
    contrast_agent: bool | None = None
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
            gaps=self.gaps,
            contrast_agent=self.contrast_agent,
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
    recorded = scan.patient_key, scan.acquired, scan.gaps, scan.contrast_agent
    setattr(node, _ATTRIBUTE, Provenance(scan.warnings, scan.files, *recorded))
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
    return replace(stored, patient_key=patient or None, acquired=day)
