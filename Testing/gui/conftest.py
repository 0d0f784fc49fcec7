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
    from PySide6 import QtTest

    from LandmarkRegistrationLib.gui.desktop.window import shared_window

    window = shared_window()
    window.resize(1150, 620)
    panel = window.add_panel()
    QtTest.QTest.qWait(300)  # for the server to map and size the windows
    yield window, panel
    panel.exit()
    panel.context.workspace.close()
    window.finalize()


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
def empty(viewer, slot_errors):
    """A user in front of the window, with nothing loaded."""
    from .user import User

    user = User(*viewer)
    user.panel.enter()
    user.scene.Clear(0)
    user.panel.context.tell("")
    yield user
    user.panel.context.stop_clicks()
    user.workspace.runner.cancel()
    user.wait()


@pytest.fixture(scope="session")
def heads():
    return demo_pair(2.5)


@pytest.fixture
def loaded(empty, heads):
    empty.add(heads[0].volume, heads[1].volume)
    return empty


@pytest.fixture
def user(empty, heads, tmp_path_factory):
    """A user who has just registered the generated head."""
    saved = tmp_path_factory.getbasetemp() / "registered.mrb"
    if not saved.exists():
        empty.add(heads[0].volume, heads[1].volume)
        empty.press("register")
        assert empty.scene.WriteToMRB(str(saved))
    assert empty.scene.ReadFromMRB(str(saved), True)
    empty.find("landmarks").setCurrentCell(-1, -1)
    return empty


@pytest.fixture
def entry(empty, monkeypatch):
    """The module file, loaded as Slicer loads it."""
    monkeypatch.setitem(sys.modules, "slicer.ScriptedLoadableModule", scripted_module)
    specification = importlib.util.spec_from_file_location(ENTRY.stem, ENTRY)
    module = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(module)
    return module
