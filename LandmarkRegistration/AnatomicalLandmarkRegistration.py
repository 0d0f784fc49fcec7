"""The 3D Slicer entry point.

Slicer runs this file at every start, so the library is imported only when the module is used.
"""

import sys
from pathlib import Path
from typing import Any

import slicer
from slicer.ScriptedLoadableModule import (
    ScriptedLoadableModule,
    ScriptedLoadableModuleLogic,
    ScriptedLoadableModuleTest,
    ScriptedLoadableModuleWidget,
)

HERE = Path(__file__).resolve().parent
ROOT = HERE if (HERE / "LandmarkRegistrationLib").is_dir() else HERE.parent  # installed, checkout
if str(ROOT) not in sys.path:
    sys.path.append(str(ROOT))


class AnatomicalLandmarkRegistration(ScriptedLoadableModule):
    def __init__(self, parent: Any) -> None:
        from LandmarkRegistrationLib.gui.panel.resources import ICON
        from LandmarkRegistrationLib.gui.views.binding import qt

        super().__init__(parent)
        # Slicer's module object is no widget: it takes these as properties and has no setters.
        self.parent.title = "Anatomical Landmark Registration"
        self.parent.categories = ["Registration"]
        self.parent.dependencies = ["Markups", "Models", "Transforms", "Volumes"]
        self.parent.contributors = ["The landmarkreg contributors"]
        self.parent.icon = qt.QIcon(str(ICON))
        self.parent.helpText = (
            "Aligns a follow-up head MRI to its baseline, and measures what changed. Choose the "
            "scans and press Register. X swaps them, S shows the subtraction and N the next "
            "finding. Research software, not a medical device."
        )
        self.parent.acknowledgementText = "The landmark and scalp fits follow Demir's method."


class AnatomicalLandmarkRegistrationLogic(ScriptedLoadableModuleLogic):
    """Has every member of ``LandmarkRegistrationLib.gui.logic.RegistrationLogic``.

    logic = AnatomicalLandmarkRegistrationLogic()
    logic.register(baseline_node, followup_node)
    print(logic.verdict, logic.matrix)
    """

    def __init__(self) -> None:
        from LandmarkRegistrationLib.gui.logic import shared_logic

        self.registration = shared_logic(slicer.mrmlScene)
        super().__init__()

    def __getattr__(self, name: str) -> Any:
        return getattr(self.registration, name)


class AnatomicalLandmarkRegistrationWidget(ScriptedLoadableModuleWidget):
    def setup(self) -> None:
        from LandmarkRegistrationLib.gui.hosts import current_host
        from LandmarkRegistrationLib.gui.panel.panel import Panel

        super().setup()
        host = current_host()
        self.logic = AnatomicalLandmarkRegistrationLogic()
        self.panel = Panel(host, self.logic.registration)
        self.layout.addWidget(self.panel.widget, 1)
        if getattr(self.parent, "isEntered", True):  # as after Reload, which calls no enter
            self.panel.enter()

    def enter(self) -> None:
        self.panel.enter()

    def exit(self) -> None:
        self.panel.exit()

    def cleanup(self) -> None:
        self.panel.close()


class AnatomicalLandmarkRegistrationTest(ScriptedLoadableModuleTest):
    def test_the_whole_path_on_the_generated_head(self) -> None:
        from LandmarkRegistrationLib.gui.hosts import current_host
        from LandmarkRegistrationLib.gui.panel.panel import Panel
        from LandmarkRegistrationLib.gui.panel.self_test import Walkthrough, may_clear_scene

        if not may_clear_scene(current_host()):
            self.delayDisplay("Not run, as it would clear the scene")
            return
        on_screen = Panel.entered
        panel = on_screen or Panel(
            current_host(), AnatomicalLandmarkRegistrationLogic().registration
        )
        panel.enter()
        try:
            Walkthrough(panel, self.delayDisplay).run()
        finally:
            if panel is not on_screen:
                panel.close()
        self.delayDisplay("Passed")
