"""The order of the layers, and the public interface."""

import ast
from pathlib import Path

import LandmarkRegistrationLib

LIBRARY = Path(LandmarkRegistrationLib.__file__).parent
LAYERS = [
    *("core", "imaging", "io", "report", "anatomy", "fusion", "rigid", "elastic", "atlas"),
    *("change", "batch", "validation", "gui", "cli"),
]


def imported_layers(path):
    package = path.relative_to(LIBRARY).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level > len(package):
            yield from [node.module.split(".")[0]] if node.module else (n.name for n in node.names)


def test_imports_point_up_the_list_of_layers():
    downward = [
        (path.relative_to(LIBRARY), other)
        for rank, layer in enumerate(LAYERS)
        for path in (LIBRARY / layer).rglob("*.py")
        for other in imported_layers(path)
        if other not in LAYERS[: rank + 1]
    ]
    assert not downward
    assert "core" in set(imported_layers(LIBRARY / "rigid" / "pipeline.py"))


def test_every_public_name_loads_and_is_documented():
    manual = "".join(p.read_text(encoding="utf-8") for p in (LIBRARY.parent / "docs").glob("*.md"))
    for name in set(LandmarkRegistrationLib.__all__) - {"__version__"}:
        assert getattr(LandmarkRegistrationLib, name).__doc__, name
        assert name in manual, name
