"""The entry point, as Slicer calls it."""

import gc
import os
import subprocess
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import slicer
from PySide6 import QtWidgets
from shiboken6 import delete

from LandmarkRegistrationLib.core.transforms import rms_difference
from LandmarkRegistrationLib.gui.panel import dialogs, self_test

from .conftest import ENTRY


@pytest.mark.parametrize("main_window", [True, False])
def test_the_modules_own_self_test_passes(entry, empty, monkeypatch, heads, main_window):
    monkeypatch.setattr(self_test, "demo_pair", lambda _: heads)
    monkeypatch.setattr(slicer.app, "has_main_window", main_window)
    empty.searches = True
    empty.panel.exit()  # as under CTest, where no panel is open
    entry.AnatomicalLandmarkRegistrationTest().runTest()
    assert empty.logic.verdict == "pass"
    assert empty.logic.change.lesions.names
    gc.collect()  # or a later test's worker thread might destroy the panel that it made


def test_the_self_test_asks_before_it_clears_a_scene(entry, loaded, monkeypatch):
    asked, chosen = [], loaded.logic.chosen
    monkeypatch.setattr(dialogs, "choice", lambda _, question, __: asked.append(question))
    entry.AnatomicalLandmarkRegistrationTest().runTest()
    assert "clears the scene" in asked[0]
    assert loaded.workspace.nodes.user_volumes() == chosen


def test_the_self_test_passes_in_the_slicer_application(request):
    if not (executable := os.environ.get("SLICER_EXECUTABLE")):
        pytest.skip("SLICER_EXECUTABLE is not set")
    request.getfixturevalue("viewer")  # keeps the display alive
    folder = str(ENTRY.parent)
    code = f"import slicer.testing; slicer.testing.runUnitTest([{folder!r}], {ENTRY.stem!r})"
    options = ["--no-splash", "--testing", "--additional-module-paths", folder]
    # What this process's Python and Qt have set would mislead Slicer's own.
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "QT_"))}
    run = subprocess.run(
        [executable, *options, "--python-code", code],
        env=environment,
        capture_output=True,
        text=True,
        timeout=900,
    )
    output = run.stdout + run.stderr
    assert run.returncode == 0, output
    assert "test_the_whole_path" in output, output
    assert "Traceback" not in output, output


def test_the_module_describes_itself_and_has_an_icon(entry):
    parent = SimpleNamespace()
    entry.AnatomicalLandmarkRegistration(parent)
    assert parent.categories == ["Registration"]
    assert parent.icon.availableSizes()[0].width() == 128
    assert [path.name for path in Path(ENTRY.parent).glob("*.py")] == [ENTRY.name]


def test_the_logic_works_without_the_panel(entry, empty, heads):
    empty.panel.exit()
    baseline, followup, truth = heads
    logic = entry.AnatomicalLandmarkRegistrationLogic()
    logic.register(*empty.add(baseline.volume, followup.volume))
    assert logic.verdict == "pass"
    assert rms_difference(logic.matrix, truth, baseline.centre) < 0.3
    before = logic.matrix
    logic.edit.include("nose", False)
    assert logic.verdict is None
    assert not np.allclose(logic.matrix, before)


def test_leaving_the_module_takes_the_checkerboard_and_the_links_away(entry, user):
    parent = QtWidgets.QWidget()
    QtWidgets.QVBoxLayout(parent)
    widget = entry.AnatomicalLandmarkRegistrationWidget(parent)
    widget.setup()
    widget.logic.workspace.configure(mode="checkerboard")
    blend = user.views["Red"].logic.GetBlend()
    assert blend.GetStencil() is not None
    widget.exit()
    assert blend.GetStencil() is None
    widget.enter()
    assert blend.GetStencil() is not None
    widget.logic.workspace.configure(mode="side_by_side", layout="six")
    widget.cleanup()
    lower = user.plane("Red+")
    user.views["Red"].logic.SetSliceOffset(33)
    assert np.array_equal(user.plane("Red+"), lower)
    delete(parent)


def test_quitting_during_a_run_leaves_nothing_to_fire(entry, loaded):
    parent = QtWidgets.QWidget()
    QtWidgets.QVBoxLayout(parent)
    widget = entry.AnatomicalLandmarkRegistrationWidget(parent)
    widget.setup()
    parent.findChild(QtWidgets.QWidget, "register").click()
    assert loaded.workspace.runner.busy
    widget.cleanup()
    delete(parent)
    loaded.wait()  # a timer that had outlived its widgets would raise here
    assert loaded.workspace.state is None


def test_an_exception_in_a_slot_or_an_observer_is_caught_by_the_tests(empty, slot_errors):
    button = QtWidgets.QPushButton()
    empty.panel.context.on(button.clicked, lambda: 1 / 0)
    button.click()
    tag = empty.scene.AddObserver("UserEvent", lambda *_: [][0])
    empty.scene.InvokeEvent("UserEvent")
    empty.scene.RemoveObserver(tag)
    assert [type(error) for error in slot_errors] == [ZeroDivisionError, IndexError]
    slot_errors.clear()
