import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from LandmarkRegistrationLib.validation.phantom.head import demo_pair

from . import scripted_module

ENTRY = Path(__file__).parents[2] / "LandmarkRegistration" / "AnatomicalLandmarkRegistration.py"
SIDE_BY_SIDE = 29
# Slicer says this of any oblique view in a scene that it loads, and loads it correctly.
HARMLESS = "invalid orientation preset name: Reformat"


@pytest.fixture(scope="session")
def display():
    """A private X server, which ends when its last client leaves."""
    if sys.platform != "linux":
        return
    if not shutil.which("Xvfb"):
        reason = "Xvfb is not installed; ./run test installs it"
        pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)
    command = ["Xvfb", "-displayfd", "1", "-terminate", "-screen", "0", "1280x800x24"]
    server = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    os.environ.update(DISPLAY=f":{server.stdout.readline().strip()}", QT_QPA_PLATFORM="xcb")
    os.environ.pop("VTK_DEFAULT_OPENGL_WINDOW", None)


@pytest.fixture(scope="session")
def viewer(display):
    """The panel with Slicer's own host, in a window that behaves as Slicer does."""
    import slicer
    from PySide6 import QtTest

    from LandmarkRegistrationLib.gui.desktop.window import shared_window
    from LandmarkRegistrationLib.gui.hosts import SlicerHost

    from .slicer_like import SlicerLike

    window = shared_window()
    window.resize(1000, 620)
    window.activateWindow()
    slicer.app = SlicerLike(window)
    panel = window.add_panel(SlicerHost())
    QtTest.QTest.qWait(300)  # for the server to map and size the windows
    yield window, panel
    panel.close()
    panel.context.workspace.close()
    window.finalize()
    del slicer.app


@pytest.fixture
def slot_errors(monkeypatch, capfd):
    """Qt and VTK print what a slot or an observer raises and carry on; here it fails the test."""
    errors = []
    monkeypatch.setattr(sys, "excepthook", lambda _kind, error, _trace: errors.append(error))
    yield errors
    if errors:
        raise errors[0]
    lines = capfd.readouterr().err.splitlines()
    assert not [line for line in lines if "ERR|" in line and HARMLESS not in line]


@pytest.fixture
def empty(viewer, slot_errors, monkeypatch):
    """A user in front of the window, with nothing loaded. The search waits to be allowed."""
    from .user import User

    user = User(*viewer, monkeypatch)
    user.scene.Clear(0)
    user.window.show_layout(SIDE_BY_SIDE)
    user.panel.enter()
    user.page("Findings")
    yield user
    user.panel.context.stop_clicks()
    user.workspace.runner.cancel()
    user.wait()
    user.panel.exit()


@pytest.fixture(scope="session")
def heads():
    return demo_pair(2.5)


@pytest.fixture
def loaded(empty, heads):
    empty.add(heads[0].volume, heads[1].volume)
    return empty


@pytest.fixture
def scenes(empty, heads, tmp_path_factory):
    """Gives the path of a saved scene of the generated head: ``registered``, or ``found`` too."""

    def scene(name):
        folder = tmp_path_factory.getbasetemp()
        if not (folder / "found.mrb").exists():
            empty.add(heads[0].volume, heads[1].volume)
            empty.press("register")
            assert empty.scene.WriteToMRB(str(folder / "registered.mrb"))
            empty.logic.change.find()
            empty.mode("side_by_side")
            assert empty.scene.WriteToMRB(str(folder / "found.mrb"))
            empty.scene.Clear(0)
        return str(folder / f"{name}.mrb")

    return scene


@pytest.fixture
def user(empty, scenes):
    """A user who has just registered the generated head."""
    assert empty.scene.ReadFromMRB(scenes("registered"), True)
    empty.find("landmarks").setCurrentCell(-1, -1)
    return empty


@pytest.fixture
def found(empty, scenes):
    """One whose findings are listed, in a scene that was saved and opened again."""
    assert empty.scene.ReadFromMRB(scenes("found"), True)
    return empty


@pytest.fixture
def entry(empty, monkeypatch):
    """The module file, loaded as Slicer loads it."""
    monkeypatch.setitem(sys.modules, "slicer.ScriptedLoadableModule", scripted_module)
    specification = importlib.util.spec_from_file_location(ENTRY.stem, ENTRY)
    module = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(module)
    return module
