"""PySide6 accepts what Slicer's PythonQt rejects, so the source is read for it."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest
from PySide6 import QtCore, QtGui, QtWidgets

ROOT = Path(__file__).parents[2]
GUI = ROOT / "LandmarkRegistrationLib" / "gui"
ENTRY = ROOT / "LandmarkRegistration" / "AnatomicalLandmarkRegistration.py"
SHARED = [ENTRY, *sorted(path for path in GUI.rglob("*.py") if "desktop" not in path.parts)]
BUNDLED = {
    "numpy",
    "scipy",
    "SimpleITK",
    "pydicom",
    "PIL",
    "vtk",
    "slicer",
    "SampleData",
    "DICOMLib",
}
QT_CLASSES = {
    name: next(filter(None, (getattr(part, name, None) for part in (QtWidgets, QtCore, QtGui))))
    for path in SHARED
    for name in re.findall(r"\bqt\.(Q\w+)", path.read_text("utf-8"))
}
# What has been checked to exist in Qt 5.15 and Qt 6 alike. Check before you add to it.
IN_BOTH_QTS = re.compile(
    "Qt|Q(AbstractItemView|Action|Application|Brush|CheckBox|Color|ComboBox|CoreApplication"
    "|DesktopServices|Dialog|DialogButtonBox|DoubleSpinBox|Event|FileDialog|FormLayout|GridLayout"
    "|HBoxLayout|HeaderView|Icon|KeySequence|Label|LineEdit|Menu|MessageBox|Pixmap|ProgressBar"
    "|PushButton|RadioButton|SizePolicy|Slider|SpinBox|TabBar|TableWidget|TableWidgetItem|Timer"
    "|ToolButton|Url|VBoxLayout|Widget)"
)
PROPERTIES = {
    meta.property(index).name()
    for meta in (getattr(kind, "staticMetaObject", None) for kind in QT_CLASSES.values())
    if meta
    for index in range(meta.propertyCount())
}
ALSO_PYTHON = {"count", "format", "size", "min", "max"}  # never used on a widget by these names
READ_BY_MISTAKE = {"text", "value", "checked", "enabled", "visible", "width", "height"}
READ_BY_MISTAKE |= {"currentIndex", "currentText", "currentData", "rowCount", "columnCount"}


def call_faults(call, functions, name):
    target = ast.unparse(call.func)
    method = call.func.attr if isinstance(call.func, ast.Attribute) else ""
    first = call.args[0] if call.args else None
    bare = not call.args and not call.keywords
    if bare and method in (PROPERTIES - ALSO_PYTHON | {"count"}):
        yield "calls a property"
    if method == "property" and getattr(first, "value", None) not in PROPERTIES:
        yield "names no property"
    if target.startswith("qt.") and call.keywords:
        yield "passes keywords to Qt"
    if target == "int" and ast.unparse(call).startswith("int(qt."):
        yield "takes an enum for a number"
    if method == "exec":
        yield "needs exec_"
    if target.startswith("qt.QFileDialog.") and name != "dialogs.py":
        yield "gets a string or a tuple; use dialogs.py"
    if method == "setText" and ast.unparse(call.args[-1]).startswith("Path("):
        yield "passes a path for a string"
    if method == "singleShot":
        yield "leaves a timer behind; use binding.timer"
    if target == "qt.QTimer" and bare:
        yield "makes a timer that outlives the panel"
    if method == "connect":
        slot = call.args[-1]
        if not isinstance(slot, ast.Lambda):
            slot = functions.get(ast.unparse(slot).removeprefix("self."))
        if len(call.args) != 1:
            yield "connects by signature"
        elif slot is None or not slot.args.vararg or slot.args.defaults:
            yield "needs a slot that takes *_ and has no defaults"


def faults(source, name=""):
    nodes = list(ast.walk(ast.parse(source)))
    functions = {node.name: node for node in nodes if isinstance(node, ast.FunctionDef)}
    called = {node.func for node in nodes if isinstance(node, ast.Call)}
    widgets = {
        ast.unparse(target)
        for node in nodes
        if isinstance(node, ast.Assign) and re.match(r"(named\()?qt\.Q", ast.unparse(node.value))
        for target in node.targets
    }
    for node in nodes:
        found = []
        if isinstance(node, ast.Call):
            found = list(call_faults(node, functions, name))
        elif isinstance(node, ast.Attribute):
            owner = ast.unparse(node.value)
            if isinstance(node.ctx, ast.Store):
                is_ours = owner in ("self", "self.parent")  # the latter is Slicer's module object
                if owner in widgets or (node.attr in PROPERTIES and not is_ours):
                    found = ["assigns to a Qt object"]
            elif node.attr in READ_BY_MISTAKE and node not in called and owner != "self":
                found = ["reads a property as an attribute"]
            elif owner == "qt" and not IN_BOTH_QTS.fullmatch(node.attr):
                found = ["may not be in both Qt 5 and Qt 6"]
            elif re.fullmatch(r"qt\.\w+\.\w+", owner):
                found = ["uses a scoped enum"]
        elif isinstance(node, ast.Compare) and re.search(
            r"(checkState\(\)|qt\.Qt\.\w+) [=!]= \d", ast.unparse(node)
        ):
            found = ["takes an enum for a number"]
        yield from (f"{name}:{node.lineno} {fault}" for fault in found)


def test_the_shared_code_keeps_to_what_both_bindings_accept():
    assert len(SHARED) > 20
    assert not [fault for path in SHARED for fault in faults(path.read_text("utf-8"), path.name)]


@pytest.mark.parametrize(
    "mistake",
    [
        "w.text()",
        "w.currentIndex()",
        "w.count()",
        "a = w.text",
        "w.property('txet')",
        "w.enabled = False",
        "timer.singleShot = True",
        "w.connect('clicked()', lambda *_: 0)",
        "w.clicked.connect(lambda a=1: a)",
        "w.clicked.connect(partial(f, 1))",
        "qt.QPushButton('a', checkable=True)",
        "b = qt.QPushButton(); b.mine = 1",
        "int(qt.Qt.Checked)",
        "w.checkState() == 2",
        "qt.Qt.CheckState.Checked",
        "qt.QFileDialog.getSaveFileName()",
        "w.setText(Path('a'))",
        "qt.QRegExp()",
        "w.exec()",
        "qt.QTimer.singleShot(0, lambda *_: 0)",
        "qt.QTimer()",
    ],
)
def test_the_check_finds(mistake):
    assert len(list(faults(mistake))) == 1


def imports(path):
    """The absolute name of all that a file imports, inside functions too."""
    package = path.relative_to(ROOT).parent.parts
    tree = ast.parse(path.read_text("utf-8"))
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else ()
            module = ".".join([*base, *filter(None, [node.module])])
            yield from (module, *(f"{module}.{alias.name}" for alias in node.names))


def test_the_main_job_imports_only_what_slicer_bundles():
    waiting, seen, outside = [ENTRY], set(), {}
    while waiting:
        if (path := waiting.pop()) in seen or "desktop" in path.parts:
            continue
        seen.add(path)
        for name in imports(path):
            if name.startswith("LandmarkRegistrationLib"):
                stem = ROOT.joinpath(*name.split("."))
                waiting += filter(
                    Path.exists, (stem.with_suffix(".py"), stem.parent / "__init__.py")
                )
            else:
                outside[name.split(".")[0]] = path.name
    assert {"pipeline.py", "report.py", "self_test.py"} <= {path.name for path in seen}
    allowed = BUNDLED | sys.stdlib_module_names
    del outside["highdicom"]  # for SEG and SR alone: the DICOM tests export without it
    assert not {name: file for name, file in outside.items() if name not in allowed}


def test_the_logic_needs_no_qt():
    code = "import sys, LandmarkRegistrationLib.gui.logic; sys.exit('PySide6' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT).returncode == 0
