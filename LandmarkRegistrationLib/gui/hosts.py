"""The host in the 3D Slicer application, and the choice between it and the viewer."""

from collections.abc import Callable
from pathlib import Path
from subprocess import CalledProcessError
from typing import Any

import slicer

from ..core.errors import InputError, OutputError
from ..core.progress import Progress
from .views.host import AddSamples, Host

SAMPLES = ("MRBrainTumor1", "MRBrainTumor2")
NO_SAMPLES = "The sample scans could not be downloaded; check the network."
SAVED_LAYOUT = "MainWindow/layout"


class SlicerHost:
    samples_title = "Sample scans"
    is_slicer = True

    def __init__(self) -> None:
        self.scene = slicer.mrmlScene
        self.application_logic = slicer.app.applicationLogic()

    @property
    def layout_node(self) -> Any:
        manager = slicer.app.layoutManager()
        return None if manager is None else manager.layoutLogic().GetLayoutNode()

    def show_layout(self, arrangement: int, *, users_own: bool = False) -> None:
        slicer.app.layoutManager().setLayout(arrangement)
        # On quitting, Slicer notes the layout before it closes the module.
        if users_own and (settings := slicer.app.userSettings()).contains(SAVED_LAYOUT):
            settings.setValue(SAVED_LAYOUT, arrangement)

    def slice_view(self, name: str) -> Any:
        manager = slicer.app.layoutManager()
        widget = None if manager is None else manager.sliceWidget(name)
        return None if widget is None else widget.sliceView()

    def sample_fetcher(self) -> Callable[[Progress], AddSamples]:
        """The files are fetched into Slicer's cache, where its own loader then finds them."""
        import SampleData

        fetcher = SampleData.SampleDataLogic()
        sources = list(map(fetcher.sourceForSampleName, SAMPLES))
        cache = Path(self.scene.GetCacheManager().GetRemoteCacheDirectory())

        def add() -> tuple[Any, Any]:
            baseline, followup = map(SampleData.downloadSample, SAMPLES)
            return baseline, followup

        def fetch(progress: Progress) -> AddSamples:
            for done, source in enumerate(sources):
                part = progress.part(done / len(sources), (done + 1) / len(sources))
                fetcher.logMessage = lambda *_, part=part: part.report(
                    fetcher.downloadPercent / 100, "Downloading the sample scans"
                )
                name, checksum = source.fileNames[0], source.checksums[0]
                try:
                    cache.mkdir(parents=True, exist_ok=True)
                    path = fetcher.downloadFile(source.uris[0], str(cache), name, checksum)
                except (OSError, ValueError) as error:
                    raise InputError(NO_SAMPLES) from error
                if not Path(path).is_file():  # a damaged download is removed
                    raise InputError(NO_SAMPLES)
            return add

        return fetch

    def edit_segment(self, segmentation: Any, key: str, scan: Any) -> None:
        slicer.util.selectModule("SegmentEditor")
        editor = slicer.util.getModuleWidget("SegmentEditor").editor
        editor.setSegmentationNode(segmentation)
        editor.setSourceVolumeNode(scan)
        editor.setCurrentSegmentID(key)

    def offer_package(self, requirement: str) -> None:
        question = f"Outlines and measurements need the package {requirement}. Install it now?"
        if slicer.util.confirmOkCancelDisplay(question):
            try:
                slicer.util.pip_install([requirement])
            except CalledProcessError as error:
                raise InputError(
                    f"{requirement} could not be installed; check the network."
                ) from error

    def import_dicom(self, folder: Path) -> None:
        from DICOMLib import DICOMUtils

        if not DICOMUtils.importDicom(str(folder), copyFiles=True):
            raise OutputError(f"Slicer could not import {folder}; add it in the DICOM module.")

    def process_events(self) -> None:
        slicer.app.processEvents()


def current_host() -> Host:
    if hasattr(slicer, "app"):
        return SlicerHost()
    from .desktop.window import shared_window  # it needs PySide6, which Slicer lacks

    return shared_window()
