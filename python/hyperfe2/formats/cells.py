"""Reads a cell."""

import os
from pathlib import Path

from hyperfe2.formats.deck.cell import read_cell_deck
from hyperfe2.problem.cell import Cell


def read_cell(path: str | os.PathLike[str]) -> Cell:
    """Read a cell from an Abaqus deck. Raises one InputError that lists all its problems."""
    return read_cell_deck(Path(path))
