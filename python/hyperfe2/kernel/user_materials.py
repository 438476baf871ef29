"""Users' UMATs and UELs as the kernel evaluates them, and the choice between them and built-in laws."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hyperfe2.basics import Floats, Ints
from hyperfe2.errors import InputError, UnsupportedError
from hyperfe2.kernel.elements import StrainTable, shape_table, strain_table
from hyperfe2.kernel.materials import UPDATE_FAILED, KernelMaterial, tensor_indices
from hyperfe2.kernel.stream import Stream
from hyperfe2.kernel.user_library import Library, load
from hyperfe2.problem.cell import Cell
from hyperfe2.problem.elements import Formulation
from hyperfe2.problem.laws import Law
from hyperfe2.problem.mesh import Block, Mesh
from hyperfe2.problem.user_code import Uel, UserLaw

#: The states that user_material.f90 and user_element.f90 keep after the user's own.
_UMAT_HEAD, _UMAT_MOTION, _UEL_HEAD = 6, 18, 11


@dataclass(frozen=True, eq=False)
class Sites:
    """The elements that a user's code is called for."""

    labels: Ints  # (elements,)
    sizes: Floats  # (elements,)
    volumes: Floats  # (elements,)
    coordinates: Floats  # (elements, points of a UMAT or nodes of a UEL, dimension)
    oriented: bool = False
    block: int = 0


_UNIT_SITE = Sites(np.ones(1, np.int64), np.ones(1), np.ones(1), np.zeros((1, 1, 3)))


@dataclass(frozen=True, eq=False)
class UserMaterial(KernelMaterial):
    """A UMAT. The first states are its own."""

    law: UserLaw
    sites: Sites = _UNIT_SITE

    @functools.cached_property
    def _library(self) -> Library:
        return load(self.law.source)

    @property
    def states(self) -> int:
        return self.law.variables + _UMAT_HEAD + 2 * self._law_components + _UMAT_MOTION * self.finite_strain

    @property
    def symmetric(self) -> bool:
        return not self.law.unsymmetric

    @property
    def thickness_state(self) -> int:
        """Users' code does not tell its strain 33, so this state stays zero."""
        return self.law.variables

    @property
    def output_states(self) -> dict[str, int]:
        return {f"SDV{index + 1}": index for index in range(self.law.variables)}

    @property
    def serial(self) -> bool:
        return self._library.serial

    def raise_fault(self) -> None:
        self._library.raise_fault()

    def pack(self, stream: Stream) -> None:
        if self.finite_strain and self._in_plane:
            raise UnsupportedError(
                f"the UMAT of {self.law.label} does not tell how the thickness changes, which plane "
                "stress needs at finite strain; use solid or plane-strain elements"
            )
        super().pack(stream)
        law, sites, order = self.law, self.sites, np.argsort(self.sites.labels)
        stream.routine(law)
        stream.text(law.label)
        stream.integers(law.integers if isinstance(law, Uel) else ())
        element_type = int(law.label[1:]) if isinstance(law, Uel) else 0
        stream.integer(sites.coordinates.shape[2], element_type, self.symmetric, sites.oriented)
        stream.integers(sites.labels[order])
        stream.reals(np.c_[sites.sizes, sites.volumes, sites.coordinates.reshape(len(order), -1)][order])

    def virgin_tangent(self, origins: Ints | None = None) -> Floats:
        m = self.components
        places = np.array([self.sites.labels[0], 1]) if origins is None else origins
        flat = places.reshape(-1, 2)
        _, tangent, _, outcome = self.respond(
            np.zeros((len(flat), m)), np.zeros((len(flat), self.states)), 0.0, flat
        )
        if len(bad := np.flatnonzero((outcome == UPDATE_FAILED) | ~tangent.any(axis=(1, 2)))):
            raise InputError(
                f"{self.law.source.name}: for zero strain at element {flat[bad[0], 0]}, {self.law.label} "
                "returns no stiffness, a NaN or PNEWDT below 1; check its constants, and have it return its "
                "elastic stiffness"
            )
        return tangent.reshape(*places.shape[:-1], m, m)

    def respond(
        self, strain: Floats, old: Floats, dt: float, origins: Ints | None = None
    ) -> tuple[Floats, Floats, Floats, NDArray[np.int32]]:
        if origins is None:
            origins = np.tile([self.sites.labels[0], 1], (len(strain), 1))
        return super().respond(strain, old, dt, origins)

    def cauchy(self, strain: Floats, stress: Floats, state: Floats) -> Floats:
        return KernelMaterial(self.law, self.formulation, self.finite_strain).cauchy(strain, stress, state)


@dataclass(frozen=True, eq=False)
class UserElement(UserMaterial):
    """A UEL. Its strain is the nodal displacement over its size, and its stress is conjugate to that."""

    @property
    def _law_components(self) -> int:
        return self.sites.coordinates[0].size

    @property
    def components(self) -> int:
        return self._law_components

    @property
    def states(self) -> int:
        return self.law.variables + _UEL_HEAD + self.components

    def strain_table(self) -> StrainTable:
        """It takes out the element's mean displacement, which would swamp the strain of a small element."""
        sites, (_, nodes, dimension) = self.sites, self.sites.coordinates.shape
        operator = np.kron(np.eye(nodes) - 1 / nodes, np.eye(dimension)) / sites.sizes[:, None, None, None]
        return StrainTable(
            operator, sites.volumes[:, None], sites.coordinates.mean(axis=1, keepdims=True), None
        )

    def affine_strain(self) -> Floats:
        """The strain (elements, 1, m, components) of each unit macro strain. In a plane, 33 has none."""
        count, _, dimension = self.sites.coordinates.shape
        units, (i, j) = np.zeros((3, 3, 2 * dimension)), tensor_indices(2 * dimension)
        units[i, j, range(2 * dimension)] += 0.5
        units[j, i, range(2 * dimension)] += 0.5
        moved = np.einsum("ijc,enj->enic", units[:dimension, :dimension], self.sites.coordinates)
        return self.strain_table().operator @ moved.reshape(count, 1, -1, 2 * dimension)

    def cauchy_and_volume_ratio(self, rows: Ints, strain: Floats, stress: Floats) -> tuple[Floats, Floats]:
        """The mean stress of some elements, from the moment of their nodal forces."""
        initial, sizes = self.sites.coordinates[rows], self.sites.sizes[rows, None, None]
        nodes = initial + self.finite_strain * sizes * strain.reshape(initial.shape)
        ratio, dimension = _volumes(nodes) / _volumes(initial), nodes.shape[2]
        moment = np.zeros((len(rows), 3, 3))
        moment[:, :dimension, :dimension] = stress.reshape(nodes.shape).transpose(0, 2, 1) @ nodes / sizes
        return (moment + moment.transpose(0, 2, 1))[:, *tensor_indices(2 * dimension)] / (
            2 * ratio[:, None]
        ), ratio


def lone_material(law: Law, formulation: Formulation, finite_strain: bool) -> KernelMaterial:
    """A law outside any mesh."""
    if isinstance(law, Uel):
        raise UnsupportedError(f"the user element {law.label} is no material; use it in a cell")
    if isinstance(law, UserLaw):
        return UserMaterial(law, formulation, finite_strain)
    return KernelMaterial(law, formulation, finite_strain)


def block_material(cell: Cell, index: int, finite_strain: bool) -> KernelMaterial:
    """The material of one block of a cell's mesh."""
    mesh, block = cell.mesh, cell.mesh.blocks[index]
    law, averaged = cell.laws[block.material], finite_strain and block.type.averages_volume
    if isinstance(law, Uel):
        formulation: Formulation = "solid" if mesh.dimension == 3 else "plane_strain"
        return UserElement(law, formulation, finite_strain, False, _element_sites(mesh, block, index))
    if not isinstance(law, UserLaw):
        return KernelMaterial(law, mesh.formulation, finite_strain, averaged)
    table = strain_table(mesh, block, False)
    volumes = table.weights.sum(axis=1)
    sizes = (volumes / (block.thickness if mesh.dimension == 2 else 1)) ** (1 / mesh.dimension)
    sizes /= 2 if block.type.shape.quadratic else 1  # as Abaqus's CELENT
    sites = Sites(block.labels, sizes, volumes, table.positions, block.orientation is not None, index)
    return UserMaterial(law, mesh.formulation, finite_strain, averaged, sites)


def blind_spots(cell: Cell) -> Iterator[str]:
    """What users' code in a plane cell does not tell of the third direction."""
    for name, law in cell.laws.items():
        if isinstance(law, UserLaw) and cell.mesh.formulation == "plane_stress":
            yield f"{name} does not tell its strain 33, so the cell's E33 counts it as zero"
        elif isinstance(law, Uel) and cell.mesh.dimension == 2:
            yield f"the user elements {name} neither feel E33 nor tell their stress 33, so the cell's S33 lacks them"


def _element_sites(mesh: Mesh, block: Block, index: int) -> Sites:
    nodes, thickness = mesh.nodes[block.connectivity], block.thickness if mesh.dimension == 2 else 1
    return Sites(block.labels, _sizes(nodes), thickness * _volumes(nodes), nodes, block=index)


def _sizes(nodes: Floats) -> Floats:
    return np.ptp(nodes, axis=1).max(axis=1)


def _volumes(nodes: Floats) -> Floats:
    """A volume only scales stress against weight, so an interface element may have a nominal one."""
    shape = shape_table(nodes.shape[2], nodes.shape[1])
    volumes = np.abs(np.linalg.det(nodes.transpose(0, 2, 1)[:, None] @ shape.slopes) @ shape.weights)
    return np.maximum(volumes, 1e-3 * _sizes(nodes) ** nodes.shape[2])
