"""Which module may import which, and the public interface."""

import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

import LandmarkRegistrationLib

ROOT = Path(__file__).parents[1]
LIBRARY = "LandmarkRegistrationLib"
GUI = f"{LIBRARY}.gui"
ORDERS = {
    LIBRARY: [
        *("core", "imaging", "io", "report", "anatomy", "fusion", "rigid", "elastic", "atlas"),
        *("change", "batch", "validation", "gui", "cli", "__main__"),
    ],
    GUI: ["model", "scene", "logic", "views", "panel", "desktop", "hosts"],
}
METHODS = ("fusion", "rigid", "elastic", "atlas", "change", "batch")
SLICER_AND_QT = {"slicer", "SampleData", "ctk", "qt", "PythonQt", "PySide6", "PyQt5", "PyQt6"}


def read_imports(root):
    """For each module of the library, the modules that it names, inside functions and ``if`` too.

    The entry point lies outside the library, and is free to import any of it.
    """
    paths = {
        ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__"): path
        for path in (root / LIBRARY).rglob("*.py")
    }
    imports = {}
    for module, path in paths.items():
        package = ".".join(path.relative_to(root).parent.parts)
        names = imports[module] = set()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                names.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = resolve_name("." * node.level + (node.module or ""), package)
                members = (f"{base}.{alias.name}" for alias in node.names)
                names.update(name if name in paths else base for name in members)
            elif is_import_by_name(node):
                names.add(resolve_name(node.args[0].value, package))
    return imports


def is_import_by_name(node):
    is_import = isinstance(node, ast.Call) and ast.unparse(node.func).endswith("import_module")
    return is_import and isinstance(node.args[0], ast.Constant)


def is_within(name, package):
    return f"{name}.".startswith(f"{package}.")


def part_of(name, package):
    """The folder or file directly in ``package`` that holds a module; empty if there is none."""
    return name[len(package) + 1 :].split(".")[0] if is_within(name, package) else ""


def unlisted(imports):
    return {
        module
        for package, order in ORDERS.items()
        for module in imports
        if part_of(module, package) not in ("", *order)
    }


def downward(imports):
    """A package's own ``__init__`` counts as its last part, since it may offer any other."""
    found = set()
    for package, order in ORDERS.items():
        ranks = {part: rank for rank, part in enumerate([*order, ""])}
        found |= {
            (module, name)
            for module, names in imports.items()
            for name in names
            if is_within(module, package) and is_within(name, package)
            if ranks.get(part_of(name, package), 0) > ranks.get(part_of(module, package), np.inf)
        }
    return found


def stray_slicer_or_qt(imports):
    """Only ``gui`` may import them, and its ``model`` is plain Python."""
    return {
        module
        for module, names in imports.items()
        if not is_within(module, GUI) or part_of(module, GUI) == "model"
        if any(name.split(".")[0] in SLICER_AND_QT or "vtkmodules.qt" in name for name in names)
    }


def circles(imports):
    """Each group of modules that can all be reached from one another, as its imports."""
    modules = sorted(imports)
    edges = np.zeros((len(modules),) * 2, bool)
    for row, module in enumerate(modules):
        for name in imports[module]:
            # An import runs the __init__ of each package on its way, but for the importer's own.
            parts = name.split(".")
            packages = (".".join(parts[:length]) for length in range(1, len(parts)))
            run = {name, *(each for each in packages if not is_within(module, each))}
            edges[row, [modules.index(each) for each in run if each in imports]] = True
    _, groups = connected_components(edges, connection="strong")
    found = {}
    for source, target in np.argwhere(edges):
        if groups[source] == groups[target]:
            found.setdefault(groups[source], []).append((modules[source], modules[target]))
    return list(found.values())


def past_a_methods_init(imports):
    """Other folders take from a method only what its ``__init__`` names."""
    return {
        (module, name)
        for module, names in imports.items()
        for name in names
        if (method := part_of(name, LIBRARY)) in METHODS
        if method != part_of(module, LIBRARY) and name != f"{LIBRARY}.{method}"
    }


CHECKS = (unlisted, downward, stray_slicer_or_qt, circles, past_a_methods_init)


@pytest.fixture(scope="module")
def imports():
    return read_imports(ROOT)


def test_the_library_is_read(imports):
    assert "core" in {part_of(name, LIBRARY) for name in imports[f"{LIBRARY}.rigid.pipeline"]}
    assert "slicer" in imports[f"{GUI}.scene.volumes"]
    for package, order in ORDERS.items():
        assert {f"{package}.{part}" for part in order} <= set(imports)


@pytest.mark.parametrize("check", CHECKS)
def test_the_library_keeps_to_its_layout(imports, check):
    assert not check(imports)


SOUND_TREE = {
    "__init__": "from .rigid import register",
    "core/__init__": "",
    "core/a": "from . import b",
    "core/b": "import numpy",
    "io/__init__": "",
    "io/c": "from ..core.a import x",
    "io/dicom/__init__": "from .d import x",
    "io/dicom/d": "from .e import x\nfrom ..c import y",
    "io/dicom/e": "",
    "io/dicom/f": "",
    "rigid/__init__": "from .fit import register",
    "rigid/fit": f"import {LIBRARY}.io.dicom",
    "gui/__init__": "",
    "gui/model/state": "from ...rigid import register",
    "gui/scene/nodes": "import slicer",
    "gui/panel/panel": "from PySide6 import QtCore\nfrom ..model import state",
}


def faults_in(root, files):
    for name, source in files.items():
        path = root / LIBRARY / f"{name}.py"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(source, encoding="utf-8")
    return [check for check in CHECKS if check(read_imports(root))]


@pytest.mark.parametrize(
    ("check", "file", "source"),
    [
        (unlisted, "review/page", ""),
        (unlisted, "gui/helpers", ""),
        (downward, "core/new", "from ..io.c import x"),
        (downward, "core/new", "from .. import io"),
        (downward, "core/new", "from .. import register"),
        (downward, "core/new", f"import {LIBRARY}.io.c"),
        (downward, "core/new", f"from {LIBRARY}.rigid import register"),
        (downward, "io/dicom/f", "def f():\n from ...rigid import register"),
        (downward, "gui/scene/nodes", "from ..panel.panel import Panel"),
        (downward, "gui/scene/nodes", f"import {GUI}.panel.panel"),
        (stray_slicer_or_qt, "core/b", "import slicer.util"),
        (stray_slicer_or_qt, "cli/view", "def f():\n from PySide6.QtCore import Qt"),
        (stray_slicer_or_qt, "core/b", "import_module('qt')"),
        (stray_slicer_or_qt, "gui/model/state", "import slicer"),
        (circles, "core/b", "from .a import x"),
        (circles, "core/b", f"import {LIBRARY}.core.a"),
        (circles, "core/b", "def f():\n from . import a"),
        (circles, "core/b", "if TYPE_CHECKING:\n from .a import X"),
        (circles, "core/b", "importlib.import_module('.a', __package__)"),
        (circles, "io/dicom/e", "from . import x"),
        (circles, "io/c", "from .dicom.f import x"),  # f imports nothing, but its package does
        (past_a_methods_init, "cli/new", "from ..rigid.fit import register"),
        (past_a_methods_init, "cli/new", "def f():\n from ..rigid import fit"),
        (past_a_methods_init, "elastic/new", f"import {LIBRARY}.rigid.fit"),
    ],
)
def test_one_wrong_import_fails_its_check_and_no_other(tmp_path, check, file, source):
    assert not faults_in(tmp_path, SOUND_TREE)
    assert faults_in(tmp_path, {file: source}) == [check]


@pytest.mark.parametrize("method", METHODS[:-1])  # batch runs the others, and has no result
def test_a_method_ends_in_the_same_files(imports, method):
    ends = ("pipeline", "verdict", "result", "outputs", "report")
    assert {f"{LIBRARY}.{method}.{end}" for end in ends} <= set(imports)


def loaded_by(code):
    command = [sys.executable, "-c", f"{code}\nimport sys; print(*sys.modules)"]
    return set(subprocess.check_output(command, cwd=ROOT, text=True).split())


def test_register_loads_no_other_method():
    loaded = loaded_by(f"import {LIBRARY}.cli.app; from {LIBRARY} import register, save_result")
    assert {part_of(name, LIBRARY) for name in loaded} & set(METHODS) == {"rigid"}


def test_what_slicer_imports_at_start_up_loads_neither_scipy_nor_itk():
    loaded = loaded_by(f"import {GUI}.panel.resources, {GUI}.views.binding")
    assert "slicer" in loaded
    assert not loaded & {"scipy", "SimpleITK"}


def test_type_checkers_see_the_public_names():
    tree = ast.parse((ROOT / LIBRARY / "__init__.py").read_text(encoding="utf-8"))
    own = (node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom) and node.level)
    assert {alias.name for node in own for alias in node.names} == set(
        LandmarkRegistrationLib.__all__
    )


def test_every_public_name_loads_and_is_documented():
    manual = "".join(p.read_text(encoding="utf-8") for p in (ROOT / "docs").glob("*.md"))
    for name in set(LandmarkRegistrationLib.__all__) - {"__version__"}:
        assert getattr(LandmarkRegistrationLib, name).__doc__, name
        assert name in manual, name
