"""Fits a material to the structure that it serves: its frame, and its components."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np

from hyperfe2.basics import Floats, Scheme, log
from hyperfe2.errors import InputError
from hyperfe2.kernel.materials import strain_rotation
from hyperfe2.micro.points import Material, Points, Response
from hyperfe2.micro.thin_points import ThinPoints
from hyperfe2.micro.trials import Trials
from hyperfe2.problem.elements import Formulation

#: Axes are often typed with six digits.
_AXES_TOLERANCE = 1e-5


class ServedPoints(Points, Protocol):
    """Points in the structure's frame and components, which also tell what their material saw."""

    def inner_strain(self) -> Floats:
        """The last strain in the material's frame and components. At finite strain it is U - I."""

    def inner_stress(self) -> Floats:
        """The last stress in the material's frame and components. At finite strain it is Biot's."""


def serve(
    material: Material,
    formulation: Formulation,
    count: int,
    *,
    finite_strain: bool,
    scheme: Scheme,
    orientation: Floats | None = None,
) -> ServedPoints:
    """Points for a structure of that formulation.

    The columns of `orientation`, (3, 3) or (count, 3, 3), are the material's axes in the structure.
    """
    check_service(material, formulation)
    inner = 6 if material.formulation == "solid" else 4
    thin = formulation == "plane_stress" and material.formulation == "solid"
    outer = 6 if formulation == "solid" or thin else 4
    operator = np.eye(inner)
    if orientation is not None:
        operator = strain_rotation(checked_axes(orientation, count, plane=inner == 4), inner)
    operator = np.ascontiguousarray(operator[..., :outer])
    points = TurnedPoints(material.batch(count, finite_strain=finite_strain, scheme=scheme), operator)
    if not thin:
        return points
    stiffness = np.swapaxes(operator, -1, -2) @ material.stiffness() @ operator
    return ThinPoints(points, np.broadcast_to(stiffness, (count, 6, 6)), scheme)


def check_service(material: Material, formulation: Formulation) -> None:
    """Refuse a material that cannot serve a structure of that formulation."""
    if material.formulation in ("solid", formulation):
        return
    if (material.formulation, formulation) == ("axisymmetric", "plane_strain"):
        return
    # The hoop strain is then a uniform strain 33, which the cell must resist.
    if (material.formulation, formulation) == ("plane_strain", "axisymmetric") and material.stiffness()[
        2, 2
    ] > 0:
        log.info("a plane-strain cell serves an axisymmetric structure: its axis 3 runs round the hoop")
        return
    own, wanted = (name.replace("_", "-") for name in (material.formulation, formulation))
    remedy = "a three-dimensional cell" + (f" or a {wanted} one" if wanted.startswith("plane") else "")
    raise InputError(f"a {own} material cannot serve {wanted} elements; use {remedy}")


def checked_axes(orientation: Floats, count: int, plane: bool) -> Floats:
    axes = np.asarray(orientation, np.float64)
    if axes.shape not in ((3, 3), (count, 3, 3)):
        raise InputError(f"the orientation has the shape {axes.shape}; give (3, 3) or ({count}, 3, 3)")
    if not np.all(np.abs(np.swapaxes(axes, -1, -2) @ axes - np.eye(3)) <= _AXES_TOLERANCE):
        raise InputError(
            "the axes of an orientation are not orthonormal; give three perpendicular unit columns"
        )
    if plane and np.any(np.abs(axes[..., :2, 2]) > _AXES_TOLERANCE):
        raise InputError(
            "an orientation tilts a two-dimensional material out of its plane; "
            "turn it about axis 3 only, or use a three-dimensional cell"
        )
    return axes


class TurnedPoints:
    """Points whose strain is `operator`, (inner, outer) or (count, inner, outer), times the caller's."""

    def __init__(self, points: Points, operator: Floats) -> None:
        self._points = points
        self.count = points.count
        self.components = operator.shape[-1]
        self.symmetric = points.symmetric
        self._forth = None if np.array_equal(operator, np.eye(points.components)) else operator
        self._last = Trials(
            served_strain=np.zeros((self.count, self.components)),
            served_stress=np.zeros((self.count, points.components)),
        )

    def update(self, strain: Floats, dt: float) -> Response:
        strain = np.array(strain, np.float64)
        inner = strain if self._forth is None else (self._forth @ strain[:, :, None])[:, :, 0]
        stress, tangent, status = self._points.update(inner, dt)
        self._last.propose(served_strain=strain, served_stress=stress.copy())
        if self._forth is None:
            return Response(stress, tangent, status)
        back = np.swapaxes(self._forth, -1, -2)
        return Response((back @ stress[:, :, None])[:, :, 0], back @ tangent @ self._forth, status)

    def commit(self) -> None:
        self._points.commit()
        self._last.commit()

    def revert(self) -> None:
        self._points.revert()
        self._last.revert()

    def strain(self) -> Floats:
        strain = self._last.trial["served_strain"].copy()
        if self._points.components == 4:
            strain[:, 2] = self._points.strain()[:, 2]
        return strain

    def inner_strain(self) -> Floats:
        return self._points.strain()

    def inner_stress(self) -> Floats:
        return self._last.trial["served_stress"].copy()

    def save(self) -> dict[str, Floats]:
        return self._points.save() | self._last.save()

    def restore(self, saved: Mapping[str, Floats]) -> None:
        self._last.restore(saved, self._points)
