"""What DICOM is told of a lesion. This loads without highdicom."""

from dataclasses import dataclass


@dataclass(frozen=True, eq=False)
class LesionRecord:
    """One lesion at one visit. ``uid`` is the same at every visit."""

    label: int
    title: str
    uid: str
    measurements: dict[str, float]
    status: str
    automatic: bool
