"""What kind of series a scan is. Nothing here identifies a patient."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from .volume import Volume

SEQUENCES = ("T1", "FLAIR", "T2", "PD", "CT")  # those that show anatomy, the most telling first
MAX_3D_VOXEL_MM = 2.0  # 2D sequences have slices of 3 mm and more


@dataclass(frozen=True)
class Series:
    """One series of a study, as its headers and perhaps its voxels show it.

    Attributes:
        number: the series number, as ``5`` or ``5.2``; None for a format other than DICOM.
        sequence: one of ``SEQUENCES``, a word such as ``diffusion``, or empty if it is not known.
        contrast: whether a T1 follows an injection; None if that is not known.
        voxel_mm: the voxel's size across the slices, then within them.
        normal: of the slices, in LPS.
        extent_mm: the shortest side of the field of view.
        original: false for a reformat of another series.
        corrections: how many of distortion and coil shading the scanner corrected.
        timing_ms: echo time and repetition time, 0 where not stated.
        enhancing: whether the sinuses were seen to enhance.
    """

    number: str | None = None
    sequence: str = ""
    contrast: bool | None = None
    voxel_mm: tuple[float, ...] = (1.0, 1.0, 1.0)
    normal: tuple[float, ...] = (0.0, 0.0, 1.0)
    extent_mm: float = 0.0
    original: bool = True
    corrections: int = 0
    timing_ms: tuple[float, float] = (0.0, 0.0)
    enhancing: bool = False

    @classmethod
    def of(cls, volume: Volume) -> Self:
        """What a grid alone tells. Its slices are taken to lie along its coarsest axis."""
        spacing = volume.spacing
        axes = (-spacing.round(2)).argsort(kind="stable")
        return cls(
            voxel_mm=tuple(spacing[axes].tolist()),
            normal=tuple((volume.affine[:3, axes[0]] / spacing[axes[0]]).tolist()),
            extent_mm=float((spacing * volume.shape).min()),
        )

    @property
    def is_anatomical(self) -> bool:
        """An unknown sequence may be."""
        return self.sequence in (*SEQUENCES, "")

    @property
    def is_3d(self) -> bool:
        return round(max(self.voxel_mm), 1) <= MAX_3D_VOXEL_MM

    @property
    def weighting(self) -> str:
        """What two series must share to be compared like with like."""
        return "contrast T1" if self.sequence == "T1" and self.contrast else self.sequence

    @property
    def kind(self) -> str:
        """The name that a radiologist would use.

        >>> Series("5", "T1", contrast=True).kind, Series("6", "FLAIR", voxel_mm=(5, 1, 1)).kind
        ('contrast 3D T1', 'FLAIR')
        """
        if self.is_3d and self.sequence in SEQUENCES and self.sequence != "CT":
            return self.weighting.replace(self.sequence, f"3D {self.sequence}")
        return self.weighting or "unknown sequence"

    def to_json(self) -> dict[str, str | None]:
        return {"number": self.number, "kind": self.kind}

    def __str__(self) -> str:
        return f"series {self.number} ({self.kind})" if self.number else self.kind


def name_chosen(chosen: Mapping[str, Series]) -> str:
    """The DICOM series among these, by visit, in words.

    >>> name_chosen({"Baseline": Series("5", "CT"), "Follow-up": Series(None, "T2")})
    'Baseline series 5 (CT)'
    """
    return ", ".join(f"{visit} {series}" for visit, series in chosen.items() if series.number)
