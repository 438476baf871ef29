"""The boundary conditions of a cell, as a map from its unknowns to the nodal fluctuation."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from hyperfe2.errors import InputError, UnsupportedError
from hyperfe2.problem.cell import Cell
from hyperfe2.problem.mesh import Mesh


@dataclass(frozen=True, eq=False)
class Constraints:
    """The displacement of a cell is its affine part plus `expansion @ z`, with `multipliers @ z = 0`."""

    expansion: sparse.csr_array  # (nodes * dimension, unknowns); a row is node * dimension + direction
    multipliers: sparse.csr_array | None  # (conditions, unknowns), of full row rank
    volume: float  # with the pores, and with the thickness in two dimensions
    notes: tuple[str, ...]
    worst_gap: float  # between a node and the image of its partner, over the length of the cell's edge
    mesh: Mesh  # the cell's, with paired nodes moved onto each other's images


def constrain(cell: Cell) -> Constraints:
    """Raises one InputError with all that is wrong with the cell's mesh."""
    if cell.boundary != "periodic":
        raise UnsupportedError(f"{cell.source}: the boundary must be periodic")
    mesh, nodes = cell.mesh, cell.mesh.nodes
    lattice = np.diag(np.ptp(nodes, axis=0)) if cell.lattice is None else cell.lattice
    fractions = nodes @ np.linalg.inv(lattice)
    fractions -= fractions.min(axis=0)
    tree = KDTree(nodes)
    spacing = tree.query(nodes, 2)[0][:, 1]
    pairs, worst = [], 0.0
    for axis, edge in enumerate(lattice):
        length = np.linalg.norm(edge)
        low = np.flatnonzero(fractions[:, axis] * length < 0.01 * spacing)
        gaps, high = tree.query(nodes[low] + edge)
        if (gaps > 0.3 * spacing[low]).any():
            raise InputError(f"{cell.source}: the faces across edge {axis + 1} do not match")
        worst = max(worst, float(gaps.max() / length))
        pairs.append([low, high])
    low, high = np.hstack(pairs)
    graph = sparse.coo_array((np.ones(len(low)), (low, high)), shape=(len(nodes),) * 2)
    family = connected_components(graph, directed=False)[1]
    head = np.unique(family, return_index=True)[1][family]
    moved = nodes[head] + np.rint(fractions - fractions[head]) @ lattice
    nodal = sparse.csr_array((np.ones(len(nodes)), (np.arange(len(nodes)), family)))[:, 1:]
    expansion = sparse.csr_array(sparse.kron(nodal, sparse.eye_array(mesh.dimension), format="csr"))
    volume = abs(np.linalg.det(lattice)) * (mesh.blocks[0].thickness if mesh.dimension == 2 else 1.0)
    return Constraints(expansion, None, float(volume), (), worst, replace(mesh, nodes=moved))
