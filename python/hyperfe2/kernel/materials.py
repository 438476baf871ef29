"""A law with its kinematics, as fortran/materials/response.f90 evaluates it."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hyperfe2.basics import COMPONENTS, GRADIENT_COMPONENTS, Floats
from hyperfe2.errors import InputError, UnsupportedError
from hyperfe2.kernel.loader import kernel
from hyperfe2.kernel.stream import Stream
from hyperfe2.kernel.threads import thread_count
from hyperfe2.problem.elements import Formulation
from hyperfe2.problem.laws import Law

#: The outcomes of fortran/materials/laws.f90.
STAYED_ELASTIC, WAS_INELASTIC, UPDATE_FAILED = range(3)

_PLANE_STRESS_STATES = 2


@dataclass(frozen=True, eq=False)
class KernelMaterial:
    """Maps a generalised strain to its work-conjugate stress.

    At small strain they are strain and stress in Abaqus's order. At finite strain they are the displacement
    gradient and the first Piola-Kirchhoff stress, and `averaged` appends the element's mean gradient.
    """

    law: Law
    formulation: Formulation
    finite_strain: bool
    averaged: bool = False

    def __post_init__(self) -> None:
        if self.finite_strain:
            raise UnsupportedError("the kernel's materials are for small strain; switch nlgeom off")

    @functools.cached_property
    def _law(self) -> Law:
        return self.law if self.finite_strain else self.law.at_small_strain()

    @property
    def _law_components(self) -> int:
        return 6 if self.formulation == "solid" else 4

    @property
    def _in_plane(self) -> bool:
        return self.formulation == "plane_stress"

    @property
    def components(self) -> int:
        return self._law_components

    @property
    def states(self) -> int:
        return self._law.states(self._law_components) + _PLANE_STRESS_STATES * self._in_plane

    @property
    def symmetric(self) -> bool:
        return self._law.symmetric

    @property
    def thickness_state(self) -> int | None:
        """Where plane stress keeps its strain 33, which at finite strain is the thickness stretch less one."""
        return self._law.states(4) if self._in_plane else None

    @property
    def output_states(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self._law.outputs)}

    def pack(self, stream: Stream) -> None:
        stream.text(self._law.routine)
        stream.reals(self._law.properties())
        stream.integer(self._law_components, self._law.states(self._law_components))
        stream.integer(self._in_plane, self.symmetric)

    @functools.cached_property
    def _packed(self) -> tuple[NDArray[np.int32], Floats]:
        stream = Stream()
        self.pack(stream)
        stream.real(0.0)  # f2py passes no empty array
        return stream.arrays()

    def virgin_tangent(self) -> Floats:
        """The instantaneous tangent (m, m) before any deformation."""
        return self.respond(np.zeros((1, self.components)), np.zeros((1, self.states)), 0.0)[1][0]

    def respond(
        self, strain: Floats, old: Floats, dt: float
    ) -> tuple[Floats, Floats, Floats, NDArray[np.int32]]:
        """Stress (n, m), tangent (n, m, m), new state (n, states) and outcome (n,).

        A point that fails returns zeros. The other outcomes are shared by a block of neighbouring points.
        """
        count, m, states = len(strain), self.components, self.states
        if np.shape(strain) != (count, m) or np.shape(old) != (count, states):
            raise InputError(
                f"law {self.law.name} got strain {np.shape(strain)} and state {np.shape(old)}; "
                f"give ({count}, {m}) and ({count}, {states})"
            )
        if count == 0:
            return np.empty((0, m)), np.empty((0, m, m)), np.empty((0, states)), np.empty(0, np.int32)
        rows = np.transpose(old) if states else np.zeros((1, count))
        stress, tangent, new, outcome, valid = kernel().materials_api.respond_at_points(
            *self._packed, np.transpose(strain), rows, dt, thread_count()
        )
        if not valid:
            raise InputError(f"the kernel cannot run law {self.law.name}; run `pip install .` again")
        return stress.T, tangent.T, new.T[:, :states], outcome


def tensor_indices(components: int) -> tuple[list[int], list[int]]:
    """The row and the column of each of 4 or 6 symmetric components, or of 5 or 9 of a gradient."""
    names = (COMPONENTS if components in (4, 6) else GRADIENT_COMPONENTS)[:components]
    return [int(name[0]) - 1 for name in names], [int(name[1]) - 1 for name in names]


def strain_rotation(axes: Floats, m: int) -> Floats:
    """The matrices (..., m, m) that take a generalised strain from the global frame to the material's.

    The columns of `axes` (..., 3, 3) are the material's axes. The transposed matrix takes the stress back.
    """
    if m in (10, 18):
        rotation = np.zeros((*np.shape(axes)[:-2], m, m))
        rotation[..., : m // 2, : m // 2] = rotation[..., m // 2 :, m // 2 :] = strain_rotation(axes, m // 2)
        return rotation
    rows = np.swapaxes(np.asarray(axes, np.float64), -1, -2)
    i, j = (np.array(indices) for indices in tensor_indices(m))
    rotation = rows[..., i[:, None], i] * rows[..., j[:, None], j]
    if m in (5, 9):
        return rotation
    rotation = rotation + rows[..., i[:, None], j] * rows[..., j[:, None], i]
    return rotation * np.where(i == j, 0.5, 1.0)[:, None]
