"""Reads a file that holds either a cell or a model."""

import os

from hyperfe2.formats.cells import read_cell
from hyperfe2.formats.model_file import is_model_file, read_model
from hyperfe2.problem.cell import Cell
from hyperfe2.training.model import Model


def read_cell_or_model(path: str | os.PathLike[str]) -> Cell | Model:
    return read_model(path) if is_model_file(path) else read_cell(path)
