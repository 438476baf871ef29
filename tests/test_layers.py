"""Imports run one way, also those inside functions."""

import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).resolve().parent.parent / "python" / "hyperfe2"

#: A layer may import from itself and from those before it.
LAYERS = (
    ("basics", "errors"),
    ("problem",),
    ("kernel",),
    ("micro",),
    ("macro",),
    ("training",),
    ("formats", "meshing"),
    ("report",),
    ("analysis",),
    ("cli",),
    ("__init__", "__main__"),
)
RANK = {name: rank for rank, names in enumerate(LAYERS) for name in names}


def imported_parts(source, package):
    """The line and the part of hyperfe2 of each import in a module of that package."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            paths = [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = list(package[: len(package) + 1 - node.level]) if node.level else []
            base += node.module.split(".") if node.module else []
            paths = [[*base, alias.name] for alias in node.names]
        else:
            continue
        yield from ((node.lineno, path[1]) for path in paths if path[0] == "hyperfe2" and len(path) > 1)


def upward_imports(name, source):
    parts = Path(name).with_suffix("").parts
    assert parts[0] in RANK, f"give {parts[0]} a place in LAYERS"
    return [
        f"{name}:{line} imports {part}"
        for line, part in imported_parts(source, ("hyperfe2", *parts[:-1]))
        # Any other name is a public one, which may come from any layer.
        if part != "__version__" and RANK.get(part, RANK["__init__"]) > RANK[parts[0]]
    ]


def test_no_module_imports_from_a_later_layer():
    files = sorted(PACKAGE.rglob("*.py"))
    assert files
    found = [upward_imports(file.relative_to(PACKAGE), file.read_text("utf-8")) for file in files]
    assert [line for lines in found for line in lines] == []


@pytest.mark.parametrize(
    "source",
    [
        "import hyperfe2.macro.solver",
        "from hyperfe2 import macro",
        "from hyperfe2 import read_cell",
        "from ..macro import solver",
        "def late():\n    from hyperfe2.macro.solver import analyse",
    ],
)
def test_each_way_to_import_upward_is_found(source):
    assert len(upward_imports("micro/points.py", source)) == 1
