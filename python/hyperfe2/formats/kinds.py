"""Tells what a file holds."""

from pathlib import Path
from typing import Literal

from hyperfe2.formats.deck.scanner import scan
from hyperfe2.formats.findings import Findings
from hyperfe2.formats.model_file import is_model_file

Kind = Literal["cell", "structure", "path", "model", "mesh"]

_BY_SUFFIX: dict[str, Kind] = {
    ".toml": "cell",
    ".csv": "path",
    ".tsv": "path",
    ".txt": "path",
    ".msh": "mesh",
}


def kind_of(path: Path) -> Kind:
    """A deck counts as a structure if it has steps and supports, and not the equations of a periodic cell."""
    if is_model_file(path):
        return "model"
    if path.suffix.lower() in _BY_SUFFIX:
        return _BY_SUFFIX[path.suffix.lower()]
    keywords = {card.name for card in scan(path, Findings())}
    return "structure" if {"Step", "Boundary"} <= keywords and "Equation" not in keywords else "cell"
