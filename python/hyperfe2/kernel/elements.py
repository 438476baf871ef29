"""Shape functions and strain operators of the continuum elements."""

import functools
from dataclasses import dataclass

import numpy as np

from hyperfe2.basics import Floats, Ints
from hyperfe2.errors import InputError
from hyperfe2.kernel.loader import kernel
from hyperfe2.kernel.threads import thread_count
from hyperfe2.problem.mesh import Block, Mesh

_MOST_NAMED = 8


@dataclass(frozen=True, eq=False)
class StrainTable:
    """The generalised strain of a block's points as a linear function of its nodal displacements.

    The components are those of fortran/elements/continuum_element.f90, in the global frame. An element's
    degree of freedom is node * dimension + direction.
    """

    operator: Floats  # (elements, points, components, element dofs)
    weights: Floats  # (elements, points): initial volume, with the thickness or 2πr
    positions: Floats  # (elements, points, dimension)
    hourglass: Floats | None  # (elements, element dofs, element dofs), per unit shear modulus


@dataclass(frozen=True, eq=False)
class ShapeTable:
    """Shape functions at the points of the full integration rule."""

    values: Floats  # (points, nodes)
    slopes: Floats  # (points, nodes, dimension): derivatives by the natural coordinates
    weights: Floats  # (points,)


@functools.cache
def shape_table(dimension: int, nodes: int) -> ShapeTable:
    """The table of an element, or of a face with its own, lower dimension."""
    api = kernel().elements_api
    points = max(api.count_points(dimension, nodes, False), 1)
    values, slopes, weights, valid = api.tabulate_shape(dimension, nodes, points)
    if not valid:
        raise InputError(f"no shape has {nodes} nodes in {dimension} dimensions")
    return ShapeTable(values.T, slopes.T, weights)


def node_dofs(nodes: Ints, dimension: int) -> Ints:
    """The degrees of freedom (rows, nodes * dimension) of rows of nodes."""
    return (nodes[:, :, None] * dimension + np.arange(dimension)).reshape(len(nodes), -1)


def strain_table(mesh: Mesh, block: Block, finite_strain: bool) -> StrainTable:
    """Raises an InputError that names the inverted elements, if there are any."""
    api = kernel().elements_api
    kind, dimension = block.type, mesh.dimension
    axisymmetric = kind.formulation == "axisymmetric"
    gradients = (9 if dimension == 3 else 5) * (2 if kind.averages_volume else 1)
    operator, volumes, positions, control, sound, valid = api.tabulate_strain(
        mesh.nodes[block.connectivity].T,
        axisymmetric,
        kind.reduced,
        kind.averages_volume,
        finite_strain,
        gradients if finite_strain else 2 * dimension,
        api.count_points(kind.shape.dimension, kind.shape.nodes, kind.reduced),
        len(block) if kind.reduced else 1,
        thread_count(),
    )
    if not valid or (dimension, block.connectivity.shape[1]) != (kind.shape.dimension, kind.shape.nodes):
        raise InputError(
            f"{kind.name} elements need {kind.shape.nodes} nodes with {kind.shape.dimension} coordinates, "
            f"not {block.connectivity.shape[1]} with {dimension}"
        )
    if not sound.all():
        raise InputError(_inverted(block, np.flatnonzero(sound == 0)))
    thickness = 1.0 if axisymmetric or dimension == 3 else block.thickness
    hourglass = thickness * control.T if kind.reduced else None
    return StrainTable(operator.T, thickness * volumes.T, positions.T, hourglass)


def _inverted(block: Block, rows: Ints) -> str:
    names = ", ".join(block.element_name(row) for row in rows[:_MOST_NAMED])
    if len(rows) > _MOST_NAMED:
        names += f" and {len(rows) - _MOST_NAMED} more"
    subject = f"element {names} is" if len(rows) == 1 else f"elements {names} are"
    fault = "inverted or flat"
    if block.type.formulation == "axisymmetric":
        fault = "inverted, flat or at a negative radius"
    return f"{block.type.name} {subject} {fault}; check the order of the nodes, or mesh again"
