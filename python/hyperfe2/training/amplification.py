"""How much a structure magnifies an error of its stresses.

Under prescribed displacements, 1% more stress gives 1% more force. Under prescribed loads it may change the
displacements by many times that: the more, the flatter the material's curve.
"""

from collections.abc import Mapping

import numpy as np

from hyperfe2.basics import Floats, Scheme
from hyperfe2.macro.solution import Solution
from hyperfe2.macro.solver import analyse
from hyperfe2.micro.cell_points import CellPoints
from hyperfe2.micro.points import Response
from hyperfe2.micro.reduced_cell import ReducedCell
from hyperfe2.problem.structure import Structure

#: Large beside the differences that other increments would cause, and small enough to act linearly.
_EXCESS = 0.02


class _StrongerPoints(CellPoints):
    def update(self, strain: Floats, dt: float) -> Response:
        stress, tangent, status = super().update(strain, dt)
        return Response((1 + _EXCESS) * stress, (1 + _EXCESS) * tangent, status)


class _Stronger:
    def __init__(self, cell: ReducedCell) -> None:
        self._cell, self.formulation, self.rate_dependent = cell, cell.formulation, cell.rate_dependent

    def stiffness(self) -> Floats:
        return (1 + _EXCESS) * self._cell.stiffness()

    def batch(self, count: int, *, finite_strain: bool, scheme: Scheme) -> CellPoints:
        return _StrongerPoints(self._cell, count, scheme)


def carries_loads(structure: Structure) -> bool:
    return any(step.loads for step in structure.steps)


def amplification(structure: Structure, cells: Mapping[str, ReducedCell], solution: Solution) -> float:
    """At least 1. It is measured by running the structure again with slightly stronger cells.

    Of a run that ends early, what counts is the load that it reached, and that goes with the stress.
    """
    if not carries_loads(structure) or not solution.converged:
        return 1.0
    other = analyse(structure, {name: _Stronger(cell) for name, cell in cells.items()})
    duration = sum(step.duration for step in structure.steps)
    own, others = (np.round(each.history["time"] / duration, 12) for each in (solution, other))
    _, own_rows, other_rows = np.intersect1d(own, others, return_indices=True)
    if not len(own_rows):
        return 1.0
    change = np.abs(solution.displacements[own_rows] - other.displacements[other_rows]).max()
    return max(float(change / (np.abs(solution.displacements).max() or 1.0) / _EXCESS), 1.0)
