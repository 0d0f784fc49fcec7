"""The host in the 3D Slicer application, and the choice between it and the viewer."""

from typing import Any

import slicer

from ..core.errors import InputError
from .model.layouts import Layout
from .views.binding import IN_SLICER
from .views.host import Host

SAMPLES = ("MRBrainTumor1", "MRBrainTumor2")


class SlicerHost:
    samples_title = "Load sample scans"

    def __init__(self) -> None:
        self.scene = slicer.mrmlScene
        self.application_logic = slicer.app.applicationLogic()

    def show_layout(self, layout: Layout) -> None:
        layouts = slicer.vtkMRMLLayoutNode
        slicer.app.layoutManager().setLayout(
            layouts.SlicerLayoutThreeOverThreeView
            if layout == "pairs"
            else layouts.SlicerLayoutFourUpView
        )

    def load_samples(self) -> tuple[Any, Any]:
        import SampleData

        failure = InputError("The sample scans could not be downloaded; check the network.")
        try:
            baseline, followup = map(SampleData.downloadSample, SAMPLES)
        except (OSError, RuntimeError, ValueError, IndexError) as error:
            raise failure from error
        if baseline is None or followup is None:
            raise failure
        return baseline, followup

    def process_events(self) -> None:
        slicer.app.processEvents()


def current_host() -> Host:
    if IN_SLICER:
        return SlicerHost()
    from .desktop.window import shared_window  # it needs PySide6, which Slicer lacks

    return shared_window()
