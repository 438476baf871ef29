"""Reads a file that holds either a cell or a model."""

import os

from hyperfe2.formats.cells import read_cell
from hyperfe2.formats.model_file import is_model_file, read_model
from hyperfe2.micro.cell_material import CellMaterial
from hyperfe2.micro.points import Material


def read_material(path: str | os.PathLike[str]) -> Material:
    """The model in the file, or else the full cell."""
    return read_model(path) if is_model_file(path) else CellMaterial(read_cell(path))
