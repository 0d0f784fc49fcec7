"""All that differs between 3D Slicer and the desktop viewer."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, Protocol

from ...core.progress import Progress

AddSamples = Callable[[], tuple[Any, Any]]


class Host(Protocol):
    scene: Any
    application_logic: Any
    samples_title: str
    is_slicer: bool

    @property
    def layout_node(self) -> Any:
        """None where there are no views, as in a Slicer without its main window."""

    def show_layout(self, arrangement: int, *, users_own: bool = False) -> None:
        """``users_own`` is the layout that the next start should open in."""

    def slice_view(self, name: str) -> Any:
        """What of ``qMRMLSliceView`` the panel uses; None if that view has not been made."""

    def sample_fetcher(self) -> Callable[[Progress], AddSamples]:
        """The call that gets two example scans on any thread, and returns one that adds them."""

    def edit_segment(self, segmentation: Any, key: str, scan: Any) -> None:
        """Leave the module for the Segment Editor."""

    def offer_package(self, requirement: str) -> None:
        """Ask whether to install it, and do so."""

    def import_dicom(self, folder: Path) -> None:
        """Copy the files into Slicer's DICOM database."""

    def process_events(self) -> None: ...
