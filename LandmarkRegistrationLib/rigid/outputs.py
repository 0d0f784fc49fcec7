"""Saving a registration: all of its files, or none."""

from collections.abc import Callable, Iterable
from functools import cache, partial
from pathlib import Path

from ..core.progress import Progress
from ..core.result import Result
from ..core.scan import DicomSource
from ..core.volume import Volume
from ..imaging.resampling import on_grid
from ..io.alignment_files import save_pair
from ..io.file_names import (
    ALIGNED_SERIES,
    DICOM,
    LANDMARKS,
    PICTURES,
    REGISTRATION,
    SERIES,
    SLICE,
    SUBTRACTION_SERIES,
    TRANSFORM,
)
from ..io.landmarks.files import write_landmarks
from ..io.staging import PathLike
from ..io.transform_files import write_transform
from .report import render_report
from .result import RegistrationResult


def save_result(
    result: RegistrationResult,
    directory: PathLike,
    *,
    transform_only: bool = False,
    dicom: bool = False,
    label: str = "",
    inputs: Iterable[PathLike] = (),
    progress: Progress | None = None,
) -> tuple[str, ...]:
    """Write a registration into ``directory``, in the place of any earlier result.

    Args:
        transform_only: leave out the registered scan and the report.
        dicom: also write the folder ``dicom``, whose files carry the patient's identity.
        label: your own name for the case. It heads the report, and is kept in result.json.
        inputs: files besides the two scans, such as a mask, that must not be overwritten.

    Returns:
        Warnings about ``dicom``, such as why nothing was written there.

    Raises:
        InputError: ``dicom`` is asked for, but a scan was not read from DICOM.
        OutputError: a file cannot be written, or is the user's. The folder is then as it was.
    """
    result = result.with_label(label)
    writers: dict[str, Callable[[Path], object]] = {
        TRANSFORM: partial(write_transform, result.matrix),
        LANDMARKS[0]: partial(write_landmarks, result.baseline_landmarks),
        LANDMARKS[1]: partial(write_landmarks, result.followup_landmarks),
    }
    registered = cache(partial(registered_volume, result))
    pictures = registered, partial(render_report, result)
    scans = result.baseline, result.followup
    notes: tuple[str, ...] = ()
    if dicom:
        from ..io.dicom.export import permission

        allowed, notes = permission(result.verdict, scans)
        if allowed:
            writers[DICOM] = partial(write_dicom, result, None if transform_only else registered)
    if result.other_series:
        writers[SERIES] = lambda path: save_other_series(
            result, path.parent, transform_only=transform_only, dicom=DICOM in writers
        )
    save_pair(result, directory, scans, writers, pictures, transform_only, inputs, progress, notes)
    return notes


def save_other_series(
    result: Result, folder: Path, *, transform_only: bool = False, dicom: bool = False
) -> None:
    """Stage each registration among ``other_series`` as a result of its own."""
    for other in result.other_series:
        if not isinstance(own := other.result, RegistrationResult):
            continue
        label = other.heading(result.label)
        save_result(own, folder / other.folder, transform_only=transform_only, label=label)
        # The baseline's own series are in its frame of reference already.
        if dicom and not transform_only and "Baseline" not in other.series:
            write_other_dicom(own, folder / DICOM / other.name)


def write_other_dicom(
    result: RegistrationResult, stem: Path, subtraction: Volume | None = None
) -> None:
    """Stage a further aligned series and its subtraction, unless it failed.

    It gets no registration object: a planning system expects one between two frames of reference.
    """
    from ..io.dicom.export import AlignedPair, permission

    if not permission(result.verdict, scans := (result.baseline, result.followup))[0]:
        return
    pair = AlignedPair.of(*scans, result.matrix, result.verdict)
    pair.write_aligned(registered_volume(result), Path(f"{stem}_{ALIGNED_SERIES}"))
    if subtraction is not None:
        pair.write_subtraction(subtraction, Path(f"{stem}_{SUBTRACTION_SERIES}"))


def write_dicom(
    result: RegistrationResult,
    registered: Callable[[], Volume] | None,
    folder: Path,
    prefix: str = "",
) -> DicomSource | None:
    """Stage the registration object and, unless ``registered`` is None, the aligned series."""
    from ..io.dicom.export import AlignedPair

    pair = AlignedPair.of(result.baseline, result.followup, result.matrix, result.verdict)
    fitted = {name for name, stage in result.stages.items() if stage.kept}
    pair.write_registration(folder / (prefix + REGISTRATION), by_landmarks=fitted == {"landmarks"})
    return (
        pair.write_aligned(registered(), folder / (prefix + ALIGNED_SERIES)) if registered else None
    )


def file_names(transform_only: bool = False) -> list[str]:
    """What is saved besides result.json."""
    return [TRANSFORM, *LANDMARKS, *(() if transform_only else PICTURES)]


def dicom_names(transform_only: bool = False, prefix: str = "") -> list[str]:
    """What ``write_dicom`` adds to a result folder. Its first slice stands for a series."""
    series = () if transform_only else (f"{ALIGNED_SERIES}/{SLICE.format(1)}",)
    return [f"{DICOM}/{prefix}{name}" for name in (REGISTRATION, *series)]


def registered_volume(result: RegistrationResult) -> Volume:
    """The follow-up on the baseline's grid; see ``on_grid``."""
    return on_grid(result.followup.volume, result.baseline.volume, result.matrix)
