"""A plain law as a source of material points."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hyperfe2.basics import Floats, Scheme
from hyperfe2.errors import InputError
from hyperfe2.kernel.materials import UPDATE_FAILED, KernelMaterial
from hyperfe2.micro.points import CONVERGED, FAILED, Points, Response
from hyperfe2.problem.elements import Formulation
from hyperfe2.problem.laws import Law


@dataclass(frozen=True, eq=False)
class LawMaterial:
    law: Law
    formulation: Formulation = "solid"

    @property
    def rate_dependent(self) -> bool:
        return self.law.rate_dependent

    def stiffness(self) -> Floats:
        return KernelMaterial(self.law, self.formulation, False).virgin_tangent()

    def batch(self, count: int, *, finite_strain: bool = False, scheme: Scheme = "staggered") -> Points:
        """A law has no equilibrium of its own to find, so both schemes give the same points."""
        return LawPoints(KernelMaterial(self.law, self.formulation, finite_strain), count)


class LawPoints:
    """Points of a law. See `Points`."""

    def __init__(self, material: KernelMaterial, count: int) -> None:
        self._material = material
        self.count = count
        self.components = 6 if material.formulation == "solid" else 4
        self.symmetric = material.symmetric
        self._committed = {
            "strain": np.zeros((count, self.components)),
            "state": np.zeros((count, material.states)),
        }
        self._trial = self._committed

    def update(self, strain: Floats, dt: float) -> Response:
        strain = np.array(strain, np.float64)
        stress, tangent, state, outcome = self._material.respond(strain, self._committed["state"], dt)
        if self._material.thickness_state is not None:
            strain[:, 2] = state[:, self._material.thickness_state]
        self._trial = {"strain": strain, "state": state}
        return Response(
            stress, tangent, np.where(outcome == UPDATE_FAILED, FAILED, CONVERGED).astype(np.int32)
        )

    def commit(self) -> None:
        self._committed = self._trial

    def revert(self) -> None:
        self._trial = self._committed

    def strain(self) -> Floats:
        return self._trial["strain"].copy()

    def save(self) -> dict[str, Floats]:
        return {name: array.copy() for name, array in self._committed.items()}

    def restore(self, saved: Mapping[str, Floats]) -> None:
        self._trial = self._committed = restored(saved, self._committed)


def restored(saved: Mapping[str, Floats], like: Mapping[str, Floats]) -> dict[str, Floats]:
    """Copies of the saved arrays, which must have the names and shapes of those in `like`."""
    for name, array in like.items():
        if name not in saved or np.shape(saved[name]) != array.shape:
            raise InputError(
                f"the saved state has no array {name!r} of shape {array.shape}; "
                "restore it into points of the same material, number and kinematics"
            )
    return {name: np.array(saved[name], np.float64) for name in like}
