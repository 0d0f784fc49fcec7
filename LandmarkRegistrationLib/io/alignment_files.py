"""What the rigid, elastic and multimodal alignments of two scans all save."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from ..core.parallel import run_in_parallel
from ..core.progress import Progress
from ..core.result import Result
from ..core.scan import Scan
from ..core.volume import Volume
from .file_names import REGISTERED, REPORT
from .images.writing import write_volume
from .output_folder import output_folder
from .saved_alignment import grid_fields
from .staging import PathLike, write_text


def save_pair(
    result: Result,
    directory: PathLike,
    scans: tuple[Scan, Scan],
    writers: Mapping[str, Callable[[Path], object]],
    pictures: tuple[Callable[[], Volume], Callable[[], str]],
    transform_only: bool,
    inputs: Iterable[PathLike],
    progress: Progress | None,
    warnings: Iterable[str] = (),
) -> None:
    """Save an alignment of a fixed and a moving scan, with ``writers`` by their file's name.

    ``pictures`` make the resampled scan and the report, unless ``transform_only``. ``warnings``
    are about the saving, and join the result's own in result.json.
    """
    progress = progress or Progress()
    fixed, moving = scans
    protected = [*inputs, *fixed.files, *moving.files]
    progress.report(0, "Saving the transform")
    fields = result.to_json() | grid_fields(fixed.volume, moving.volume)
    fields["warnings"] += warnings
    with output_folder(directory, fields, inputs=protected) as folder:
        for name, write in writers.items():
            write(folder / name)
        if not transform_only:
            progress.report(0.1, "Saving the registered scan and the report")
            resampled, report = pictures
            run_in_parallel(
                lambda: write_volume(resampled(), folder / REGISTERED, like=fixed),
                lambda: write_text(folder / REPORT, report()),
            )
        # The last chance to cancel: once the files are in place, the run has succeeded.
        progress.report(1, "Finishing")
