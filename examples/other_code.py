"""A trained cell as the material of a cantilever in scikit-fem.

    pip install scikit-fem
    python examples/other_code.py results/model.h5

The model is one of a two-dimensional cell at small strain, such as that of `hyperfe2 example beam`.
"""

import sys
from typing import Any

import numpy as np
import skfem

import hyperfe2 as fe2


def voigt(field: Any) -> np.ndarray:
    """The strain 11, 22, 12 (3, elements, points) of a displacement, with engineering shear."""
    return np.array([field.grad[0, 0], field.grad[1, 1], field.grad[0, 1] + field.grad[1, 0]])


@skfem.LinearForm
def internal_force(v: Any, w: Any) -> np.ndarray:
    return np.einsum("iep,iep->ep", voigt(v), w.stress)


@skfem.BilinearForm
def stiffness(u: Any, v: Any, w: Any) -> np.ndarray:
    return np.einsum("iep,ijep,jep->ep", voigt(v), w.tangent, voigt(u))


def bend(model: fe2.Model, mesh: skfem.MeshTri, deflections: np.ndarray) -> list[float]:
    """Clamp the left end, move the right one sideways, and return the force on it after each increment."""
    basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementTriP2()), intorder=2)
    root = basis.get_dofs(lambda x: np.isclose(x[0], mesh.p[0].min())).all()
    tip = basis.get_dofs(lambda x: np.isclose(x[0], mesh.p[0].max())).all("u^2")
    held, shape = np.concatenate([root, tip]), basis.dx.shape

    points = model.points(basis.dx.size)  # one cell for each integration point
    u, forces = basis.zeros(), []
    for deflection in deflections:
        for iteration in range(25):
            stress, tangent, status = points.update(voigt(basis.interpolate(u)).reshape(3, -1).T)
            if status.any():
                points.revert()
                raise RuntimeError("a cell found no equilibrium; take smaller increments")
            force = internal_force.assemble(basis, stress=stress.T.reshape(3, *shape))
            if iteration and np.abs(np.delete(force, held)).max() <= 1e-6 * np.abs(force).max():
                break
            matrix = stiffness.assemble(basis, tangent=np.moveaxis(tangent, 0, -1).reshape(3, 3, *shape))
            change = basis.zeros()
            change[tip] = deflection - u[tip]
            u = u + skfem.solve(*skfem.condense(matrix, -force, x=change, D=held))
        else:
            raise RuntimeError("the beam found no equilibrium; take smaller increments")
        points.commit()
        forces.append(float(force[tip].sum()))
    return forces


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    beam = skfem.MeshTri.init_tensor(np.linspace(0, 10, 21), np.linspace(0, 1, 4))
    moves = np.linspace(0.1, 1.5, 15)
    print("deflection,force")
    for move, reaction in zip(moves, bend(fe2.read_model(sys.argv[1]), beam, moves), strict=True):
        print(f"{move:g},{reaction:.6g}")
